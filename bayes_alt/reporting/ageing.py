"""Reliability and hazard against age."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories
from bayes_alt.data.life_data import time_unit_of
from bayes_alt.reporting import canvas, conditions, labels
from bayes_alt.results import questions
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.intervals import Level
from bayes_alt.results.quantities import Hazard, OfLife, Quantiles, Reliability
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINTS = 80
MANY_CYCLES = 10
MAX_CHANGES = 1000


def plot_reliability(
    fit: Answers,
    *,
    at: At = None,
    times: ArrayLike | None = None,
    interval: str | None = None,
    ci_prob: float = 0.95,
    side: str = "both",
    label: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the chance that a unit is still running against its age, with a band.

    Drawing a second fit on the same axes sets the two side by side.

    Parameters
    ----------
    fit : MLEFit, NUTSFit or Bootstrap
        The result to draw.
    at : mapping, DataFrame or Profile, optional
        The conditions, a curve for each. The default is use conditions, or the tested levels if
        the model has none.
    times : array_like, optional
        The ages to draw. By default they run from 1% failed to 99%.
    label : str, optional
        The fit's name in the legend.
    interval, ci_prob, side, ax
        As for `plot_probability`.

    Returns
    -------
    matplotlib Axes
        Its coordinates are the age and the reliability.
    """
    ax, _ = _draw(fit, Reliability, at, times, interval, Level(ci_prob, side), label, ax)
    ax.set(ylim=(-0.02, 1.02), ylabel="Reliability")
    return ax


def plot_hazard(
    fit: Answers,
    *,
    at: At = None,
    times: ArrayLike | None = None,
    interval: str | None = None,
    ci_prob: float = 0.95,
    side: str = "both",
    label: str = "",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the failure rate of the units still running against their age, with a band.

    Parameters
    ----------
    fit, at, times, interval, ci_prob, side, label, ax
        As for `plot_reliability`.

    Returns
    -------
    matplotlib Axes
        Its coordinates are the age and the hazard, on a log scale.
    """
    earlier = ax.get_ylim() if getattr(ax, "lines", None) and ax is not None else ()
    ax, rates = _draw(fit, Hazard, at, times, interval, Level(ci_prob, side), label, ax)
    # Some hazards start from nothing, and would stretch the axis over dozens of decades.
    middle = canvas.central(rates)
    floor = middle.max(axis=1, keepdims=True) / 1e5
    shown = np.fmax(np.clip(rates, middle / 30, middle * 30), floor)
    canvas.log_axis(ax, "y", shown, earlier)
    ax.set_ylabel(labels.hazard_axis(time_unit_of(fit.data)))
    return ax


def _draw(
    fit: Answers,
    kind: type[OfLife],
    at: At,
    times: Any,
    interval: str | None,
    level: Level,
    label: str,
    ax: "Axes | None",
) -> tuple["Axes", Floats]:
    """Draw a curve for each condition, and return the values that were drawn."""
    result = result_of(fit).for_question(at)
    histories = conditions.asked(result, at)
    title = conditions.heading(result)
    if at is None and (size := len(histories)) > conditions.MAX_CONDITIONS:
        histories = conditions.first(histories, conditions.MAX_CONDITIONS)
        title = f"{title} (the first {len(histories)} of {size} levels)".strip()
    ages = ages_of(result, histories) if times is None else np.sort(questions.times(times))
    questions.warn_if_one_cycle(at, ages[[len(ages) // 2]])
    if kind is Hazard and (ages[-1] > MANY_CYCLES * histories.period).any():
        # Single points would show whichever step they happened to fall in.
        histories = histories.averaged()
        title = f"{title} (averaged over a cycle)".strip()
    values = conditions.curve(result, kind, histories, ages, interval, level)
    ax = canvas.axes(ax)
    drawn = len(ax.lines)
    earlier = ax.get_xlim() if drawn else ()
    if ax.get_xscale() == "log" or (not drawn and ages[0] > 0 and ages[-1] > 50 * ages[0]):
        canvas.log_axis(ax, "x", ages)
        ax.set_xlim(min((ages[ages > 0][0], *earlier)), max((ages[-1], *earlier)))
    else:
        canvas.linear_axis(ax, "x", 0.0, max((ages[-1], *earlier)) or 1.0)
    entries: canvas.Entries = []
    for i, (estimate, *band) in enumerate(values.swapaxes(0, 1)):
        style = canvas.line(drawn + i)
        tint = canvas.shade(style["color"], len(histories))
        shaded = ax.fill_between(ages, *canvas.drawable(np.array(band)), **tint)
        name = conditions.name(histories, i, use=at is None and conditions.has_use(result))
        name = ": ".join(filter(None, [label, name])) if histories.stress else label or "fit"
        entries.append((ax.plot(ages, estimate, **style)[0], name))
    entries.append((shaded, conditions.band_name(result, interval, level)))
    ax.set_xlabel(labels.time_axis(result.data))
    canvas.legend(ax, entries, title)
    return ax, values


def ages_of(result: Result, histories: Histories, asked: Any = ()) -> Floats:
    """Return ages that span the lives and those `asked`, and flank each change of stress."""
    quantiles = Quantiles.of(result.design, histories, [0.01, 0.99])
    ends = quantiles.natural(quantiles.at(result.anchor))
    if histories.steps > 1:  # A profile that ends switched off has no late failures.
        ends = np.where(
            np.isinf(ends), 1.5 * histories.start[np.isfinite(histories.start)].max(), ends
        )
    low, high = canvas.drawable(ends).min(), canvas.drawable(ends).max()
    asked = np.asarray(asked)[np.asarray(asked) > 0]
    low, high = min(low, asked.min(initial=np.inf) / 1.5), max(high, 1.1 * asked.max(initial=0))
    # The curve stops where a step begins that no unit reached.
    horizon = quantiles.predictors.horizon(result.unreached)
    high = horizon[horizon > 0].min(initial=high)
    ages = np.geomspace(low, high, POINTS)
    if high <= 50 * low:
        ages = np.linspace(high / 49, high, POINTS)
    changes = histories.start[np.isfinite(histories.start)]
    if histories.timing and (period := histories.period[0]) < np.inf:
        few = high <= MANY_CYCLES * period and not histories.timing.mixed[0]
        changes = (period * np.arange(MANY_CYCLES * few)[:, None] + changes).ravel()
    changes = changes[(changes > ages[0]) & (changes < high)]
    changes = changes[:0] if len(changes) > MAX_CHANGES else changes
    return np.unique([*ages, *changes, *np.nextafter(changes, np.inf)])
