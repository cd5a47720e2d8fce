"""Plots of the residuals."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Values
from bayes_alt.data import columns
from bayes_alt.data.life_data import records_of
from bayes_alt.errors import ModelError, require_choice
from bayes_alt.model.curves import curves
from bayes_alt.model.problem import observe
from bayes_alt.reporting import canvas, conditions, nonparametric, outcomes
from bayes_alt.results.answers import Answers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LABEL = "Standardised residual"


def plot_residuals(fit: Answers, *, against: str | None = None, ax: "Axes | None" = None) -> "Axes":
    """Plot the standardised residuals on probability paper, or against a column.

    On the paper, all units together should follow the line. Against a column they should show no
    trend; remember that a survivor's true residual lies above its marker.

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
    conditions.require_fit(fit)
    life, count = curves(fit.model.life), fit._problem.observations.count[0]
    bounds = life.of_exposure(conditions.log_exposures(fit), fit._design.shapes(fit._working))
    if against is None:
        residual, share = nonparametric.estimate(bounds[0], bounds[1], count).positions()
        span = canvas.paper_span(life, share)
        ax, law = canvas.axes(ax), life.of_probability(span)
        canvas.paper(ax, life, span)
        ax.set(xlim=canvas.limits([*residual, *law], 0.02), xlabel=LABEL)
        ax.set_ylabel(canvas.plain(f"Share below ({type(fit.model.life).__name__} paper)"))
        entries = [(canvas.points(ax, residual, share, **canvas.dots(0), zorder=3), "all units")]
        entries.append((ax.plot(law, span, color=canvas.INK)[0], "if the model holds"))
    else:
        place, median = _column(fit, against), float(life.of_probability(0.5))
        ax = canvas.axes(ax)
        if place.dtype == object:
            levels, place = np.unique(place, return_inverse=True)
            outcomes.level_axis(ax, "x", levels)
        else:
            canvas.stress_axis(ax, "x", place, 0.08)
        ax.set(ylim=canvas.limits([*bounds.ravel(), median]), ylabel=LABEL)
        ax.set_xlabel(canvas.plain(against))
        entries = outcomes.draw(ax, place.astype(float), bounds, count, origin=-np.inf)
        entries.append((ax.axhline(median, color=canvas.INK, linewidth=1), "the model's median"))
    canvas.legend(ax, entries)
    return ax


def _column(fit: Answers, name: str) -> Values:
    """Return a column's value for each of the problem's rows."""
    rows, records = fit._problem.observations, records_of(fit.data)
    table = records.table
    if isinstance(name, str) and name in rows.histories.stress:
        stress = rows.histories.stress[name]
        if (stress != stress[:, :1]).any():
            raise ModelError(
                f"{name!r} changes during the test, and only long-lived units meet its later "
                "steps, so their residuals would show a trend under any model. Leave out "
                "against=, or use plot_predictive."
            )
        return stress[rows.history, 0]
    header = columns.find(str(name), table.columns)
    if header is None:
        require_choice("column", name, dict.fromkeys([*fit.model._columns, *table.columns]))
    return records.stress(name)[observe(fit.data, fit.model)[1]]
