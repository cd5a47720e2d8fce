"""The tested batches, side by side."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_alt.reporting import canvas, conditions, markers
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.intervals import Level

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_batches(
    fit: Answers, *, interval: str | None = None, ci_prob: float = 0.95, ax: "Axes | None" = None
) -> "Axes":
    """Plot each tested batch's factor on life with its interval, from the shortest life up.

    Parameters
    ----------
    fit : MLEFit or NUTSFit
        Of a model with a `BatchEffect`.
    interval, ci_prob, ax
        As for `plot_probability`.

    Returns
    -------
    matplotlib Axes
        Its coordinates are the factor and the batch's rank, from 0.
    """
    known = result_of(fit).known
    table = fit.batch_effects(interval=interval, ci_prob=ci_prob).sort_values("estimate")
    ax = canvas.axes(ax)
    place = np.arange(len(table))
    canvas.log_axis(ax, "x", table["lower"], table["upper"], [0.95, 1.05])
    markers.level_axis(ax, "y", table.index.to_numpy())
    bars = ax.hlines(place, table["lower"], table["upper"], color=canvas.COLOURS[0])
    (dots,) = ax.plot(table["estimate"], place, **canvas.dots(0))
    median = ax.axvline(1.0, color=canvas.INK, linestyle=":")
    ax.set(xlabel="Life over that of the median batch", ylabel=canvas.plain(table.index.name, 45))
    band = conditions.band_name(known, interval, Level(ci_prob))
    canvas.legend(ax, [(dots, "estimate"), (bars, band), (median, "median batch")])
    return ax
