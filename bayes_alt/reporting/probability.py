"""The data and the fit on probability paper."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_alt.model.life.functions import functions_of
from bayes_alt.reporting import canvas, conditions, labels
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.intervals import Level
from bayes_alt.results.quantities import Quantiles
from bayes_alt.results.questions import At

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_probability(
    fit: Answers,
    *,
    at: At = None,
    interval: str | None = None,
    ci_prob: float = 0.95,
    side: str = "both",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each condition's failures and fitted line on the distribution's probability paper.

    The points use no model: they are Kaplan and Meier's estimate, or Turnbull's for intervals.
    Under step stress, or with too many conditions to tell apart, each unit is plotted at its
    equivalent time: the age at the first condition in `at` that would do it as much harm.

    Parameters
    ----------
    fit : MLEFit, NUTSFit or Bootstrap
        The result to draw.
    at : mapping or DataFrame, optional
        The stresses whose lines get a band. The default is use conditions.
    interval : str, optional
        The kind of band, as for the fit's ``quantile``.
    ci_prob : float, default 0.95
        The band's probability at each point.
    side : {"both", "lower", "upper"}, default "both"
        With one side, the band runs from that limit to the estimate.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        Its coordinates are the age and the share failed.
    """
    result = result_of(fit).for_question(at)
    level = Level(ci_prob, side)
    moved = result.bound.is_stepped or conditions.is_crowded(result)
    banded = conditions.steady(result, at)
    at_use = at is None and conditions.has_use(result)
    if at is None and not at_use:
        banded = conditions.first(banded, int(moved))
    samples = conditions.samples(result, conditions.first(banded) if moved else None)
    positions = [sample.jumps().positions() for sample in samples]
    life = functions_of(result.design.life)
    shares = canvas.paper_span(life, np.concatenate([share for _, share in positions]))
    lines = [conditions.curve(result, Quantiles, s.history, shares)[0, 0] for s in samples]
    bands = np.empty((3, 0, len(shares)))
    if len(banded):
        bands = conditions.curve(result, Quantiles, banded, shares, interval, level)

    ax = canvas.axes(ax)
    middle = len(shares) // 2
    canvas.paper(ax, life, shares)
    # A line far from every point, as at a condition with no failures, must still cross the plot.
    crossing = [ages[middle] for ages in lines]
    main = canvas.central(bands)
    reach = np.clip(bands[1:, :, middle], main[:, middle] / 100, main[:, middle] * 100)
    canvas.log_axis(ax, "x", *(age for age, _ in positions), crossing, main, reach)
    entries: canvas.Entries = []
    for i, (sample, (age, share)) in enumerate(zip(samples, positions, strict=True)):
        artists = [canvas.points(ax, age, share, **canvas.dots(i), zorder=3)]
        note = "" if np.isfinite(sample.upper).any() else " (no failures)"
        # A tested condition that gets a band has one line, not one upon another.
        if has_line := not moved and sample.history.label(0) not in map(
            banded.label, range(len(banded))
        ):
            artists += ax.plot(lines[i], shares, **canvas.line(i), linewidth=1.2)
        entries.append((tuple(artists[bool(note) and has_line :]), sample.name + note))
    for i, (ages, lower, upper) in enumerate(bands.swapaxes(0, 1)):
        label = conditions.name(banded, i, use=at_use) if banded.stress else "fit"
        (drawn,) = ax.plot(ages, shares, **canvas.line(i, color=canvas.INK))
        lower, upper = canvas.drawable(lower), canvas.drawable(upper)
        band = ax.fill_betweenx(shares, lower, upper, **canvas.shade(canvas.INK))
        entries.append((drawn, label))
    if len(banded):
        entries.append((band, conditions.band_name(result, interval, level)))
    name = f"Equivalent time at {banded.label(0)}" if moved else "Time"
    ax.set_xlabel(canvas.plain(labels.time_axis(result.data, name)))
    ax.set_ylabel(canvas.plain(f"Share failed ({result.design.paper_name} paper)"))
    canvas.legend(ax, entries, conditions.heading(result))
    return ax
