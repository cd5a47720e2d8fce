"""Plots of the residuals."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.life_data import records_of
from bayes_alt.errors import ModelError, require_choice
from bayes_alt.model.binding import observe
from bayes_alt.model.life.functions import DistributionFunctions
from bayes_alt.reporting import canvas, conditions, labels, markers, nonparametric
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABEL = "Standardised residual"


def plot_residuals(fit: Answers, *, against: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Plot the standardised residuals on probability paper, or against a column.

    On the paper, all units together should follow the line. Against a column they should show no
    trend; remember that a survivor's true residual lies above its marker. So a line joins the
    levels' medians, which allow for that.

    Parameters
    ----------
    fit : MLEFit, NUTSFit or Bootstrap
        The result to draw.
    against : str, optional
        A constant stress, or any other column, such as a batch that the model leaves out.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        Its coordinates are the residual and the share below it, or the column and the residual.
    """
    result = result_of(fit)
    rows = result.bound.observations
    lifetime = result.bound.lifetime(result.anchor)
    life = lifetime.functions
    count = rows.count[0]
    bounds = np.stack([lifetime.standardized(time[0]) for time in (rows.lower, rows.upper)])
    if against is None:
        entry = None if rows.entry is None else lifetime.standardized(rows.entry[0])
        before = 0.0 if entry is None else -np.expm1(life.log_sf(entry.min()).item())
        residual, share = nonparametric.estimate(
            bounds[0], bounds[1], count, entry, before
        ).positions()
        span = canvas.paper_span(life, share)
        ax = canvas.axes(ax)
        law = life.of_probability(span)
        canvas.paper(ax, life, span)
        ax.set(xlim=canvas.limits([*residual, *law], 0.02), xlabel=LABEL)
        ax.set_ylabel(canvas.plain(f"Share below ({result.design.paper_name} paper)"))
        entries = [(canvas.points(ax, residual, share, **canvas.dots(0), zorder=3), "all units")]
        entries.append((ax.plot(law, span, color=canvas.INK)[0], "if the model holds"))
    else:
        place = _column(result, against)
        median = float(life.of_probability(0.5))
        ax = canvas.axes(ax)
        if place.dtype == object:
            levels, place = np.unique(place, return_inverse=True)
            markers.level_axis(ax, "x", levels)
        else:
            canvas.stress_axis(ax, "x", place, 0.08)
        ax.set(ylim=canvas.limits([*bounds.ravel(), median]), ylabel=LABEL)
        ax.set_xlabel(canvas.plain(labels.stress_axis(result.data, against, result)))
        entries = markers.draw(ax, place.astype(float), bounds, count, origin=-np.inf)
        if len(levels := np.unique(place)) <= conditions.MAX_CONDITIONS:
            centres = [_centre(life, bounds[:, place == v], count[place == v]) for v in levels]
            (line,) = ax.plot(levels, centres, color=canvas.COLOURS[2], marker="_", markersize=14)
            entries.append((line, "median, allowing for censoring"))
        entries.append((ax.axhline(median, color=canvas.INK, linewidth=1), "the model's median"))
    canvas.legend(ax, entries)
    return ax


def _centre(life: DistributionFunctions, bounds: Floats, count: Floats) -> float:
    """Return the median residual, with each censored unit spread as the model has it."""
    from scipy.optimize import brentq

    hazard = -life.log_sf(bounds)
    width = -np.expm1(hazard[0] - hazard[1])

    def excess(w: float) -> float:
        part = -np.expm1(np.minimum(hazard[0] + life.log_sf(w), 0.0))
        below = np.where(
            width > 0, np.minimum(part / np.where(width > 0, width, 1.0), 1.0), bounds[0] <= w
        )
        return float(below @ count - count.sum() / 2)

    return brentq(excess, -50, 50, xtol=1e-4) if excess(-50) < 0 < excess(50) else np.nan


def _column(result: Result, name: str) -> Values:
    """Return a column's value for each of the bound model's rows."""
    rows = result.bound.observations
    records = records_of(result.data)
    table = records.table
    if isinstance(name, str) and name in rows.histories.stress:
        stress = rows.histories.stress[name]
        if (stress != stress[:, :1]).any() or name in rows.histories.ramps:
            raise ModelError(
                f"{name!r} changes during the test, and only long-lived units meet its later "
                "steps, so their residuals would show a trend under any model. Leave out "
                "against=, or use plot_predictive.",
                code="not-supported",
            )
        return stress[rows.history, 0]
    header = columns.find(str(name), table.columns)
    if header is None:
        require_choice("column", name, dict.fromkeys([*result.design.columns, *table.columns]))
    return records.stress(name)[observe(result.data, result.model)[1]]
