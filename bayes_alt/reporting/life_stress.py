"""Life against stress."""

from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_alt._types import Floats, Values
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError, require_choice
from bayes_alt.model.relations import Relation
from bayes_alt.reporting import canvas, conditions, labels, markers
from bayes_alt.results import questions
from bayes_alt.results.answers.field_answers import Answers, result_of
from bayes_alt.results.intervals import Level
from bayes_alt.results.quantities import Quantiles
from bayes_alt.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_life_stress(
    fit: Answers,
    *,
    stress: str | None = None,
    quantiles: ArrayLike = (0.1, 0.5, 0.9),
    at: Mapping[str, Any] | None = None,
    interval: str | None = None,
    ci_prob: float = 0.95,
    side: str = "both",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot failures and survivors against one stress, with quantiles out to use conditions.

    The stress axis is the one on which the relation is straight. Any other stress is held at one
    value, and each unit is plotted at its equivalent time there. Under step stress a unit stands
    at the last stress that it met, at its equivalent time at that stress.

    Parameters
    ----------
    fit : MLEFit, NUTSFit or Bootstrap
        The result to draw.
    stress : str, optional
        The stress on the horizontal axis. The default is the model's first.
    quantiles : float or array_like, default (0.1, 0.5, 0.9)
        The shares failed that get a line. The first gets the band.
    at : mapping, optional
        One value for each other stress; the default is use conditions. A value of `stress` itself
        extends the lines that far.
    interval, ci_prob, side, ax
        As for `plot_probability`.

    Returns
    -------
    matplotlib Axes
        Its coordinates are the stress and the age. Levels with no order stand at 0, 1, 2, ...
    """
    result = result_of(fit).for_question(at)
    level = Level(ci_prob, side)
    if stress is not None:
        require_choice("stress", stress, result.design.columns)
    relation = next((r for r in result.design.relations if stress in (None, r.column)), None)
    column = relation.column if relation else ""
    rows = result.bound.observations
    shares = questions.probabilities(quantiles)
    held = _held(result, relation, at)

    def along(values: Values) -> Histories:
        others = {name: np.repeat(v[0], len(values)) for name, v in held.stress.items()}
        return Histories.constant(others | ({column: values} if column else {}), len(values))

    met: Values = np.full(len(rows.history), "all units", dtype=object)
    grid = met[:1]
    if relation is not None:
        met = rows.histories.stress_at(column, rows.history, rows.end[0])
        if np.any(off := relation.is_off(met)):
            met = np.where(off, rows.histories.stress[column].max(axis=1)[rows.history], met)
        grid = np.unique(conditions.tested(result).stress[column])
        if not relation.categorical:
            value = held.stress[column].item()
            marked = [value if relation.use is None else relation.use, value, grid[-1], *grid]
            if column in rows.histories.ramps:
                marked[2:] = [float(f"{end:.3g}") for end in (met.max(), met.min())]
            ends = relation.to_axis(np.array([min(marked), max(marked)]))
            grid = relation.from_axis(np.linspace(ends[0], ends[1], 25))
        elif relation.use is not None and conditions.has_use(result):
            grid = np.array(list(dict.fromkeys([relation.use, *grid])), dtype=grid.dtype)
            grid = grid if grid.dtype == object else np.sort(grid)
    lines = conditions.curve(result, Quantiles, along(grid), shares)[0].T
    band = conditions.curve(result, Quantiles, along(grid), shares[:1], interval, level)[1:, :, 0]
    times = conditions.equivalent_times(result, along(met))

    ax = canvas.axes(ax)
    main = canvas.central(np.array([lines[0], *band]))
    canvas.log_axis(ax, "y", times, lines, np.clip(band, main / 100, main * 100))
    band = canvas.drawable(band)
    use = relation.use if relation else None
    if relation is None or relation.categorical:
        markers.level_axis(ax, "x", grid)
        position = {value: i for i, value in enumerate(grid)}
        met = np.array([position[value] for value in met], dtype=float)
        use = position.get(use)
        # Each level gets a short stretch of line, and nothing joins one to the next.
        grid = (np.arange(len(grid))[:, None] + [-0.3, 0.3, np.nan]).ravel()
        lines = np.repeat(lines, 3, axis=1)
        band = np.repeat(band, 3, axis=1)
    else:
        _stress_axis(ax, relation, marked, ends)
    names, codes = conditions.groups(result, but=column)
    entries: canvas.Entries = []
    for i, name in enumerate(names):
        drawn = markers.draw(ax, met, times, rows.count[0] * (codes == i), series=i)
        entries += [
            (artist, f"{text}, {name}" if len(names) > 1 else text) for artist, text in drawn
        ]
    for i in np.argsort(-shares):
        style = canvas.line(i, color=canvas.INK, linewidth=1.0 if i else 1.6)
        name = f"{questions.quantile_name(shares[i])} life"
        entries.append((ax.plot(grid, lines[i], **style)[0], name))
    shaded = ax.fill_between(grid, *band, **canvas.shade(canvas.INK))
    name = conditions.band_name(result, interval, level)
    entries.append((shaded, f"{name}, {questions.quantile_name(shares[0])}"))
    if use is not None:
        entries.append((ax.axvline(use, color=canvas.COLOURS[2], linestyle=":"), "use"))
    others = Histories(held.start, {k: v for k, v in held.stress.items() if k != column})
    label = "Equivalent time" if result.bound.is_stepped else "Time"
    label = f"Equivalent time at {others.label(0)}" if others.stress else label
    ax.set_xlabel(canvas.plain(column and labels.stress_axis(result.data, column, result)))
    ax.set_ylabel(canvas.plain(labels.time_axis(result.data, label), 45))
    canvas.legend(ax, entries)
    return ax


def _held(result: Result, relation: Relation | None, at: Any) -> Histories:
    """Return the one condition from which the other stresses take their values."""
    if at is None:
        return conditions.first(conditions.steady(result, None))
    if isinstance(at, Mapping) and relation is not None and relation.use is None:
        at = {relation.column: conditions.tested(result).stress[relation.column][0, 0], **at}
    held = conditions.steady(result, at)
    if len(held) > 1:
        raise ModelError(
            "plot_life_stress takes one condition in at=. Call it once for each.",
            code="one-condition",
        )
    return held


def _stress_axis(ax: "Axes", relation: Relation, marked: list[float], ends: Floats) -> None:
    from bayes_alt.reporting import ticks

    forward, inverse = (partial(_quietly, way) for way in (relation.to_axis, relation.from_axis))
    ax.set_xlim(*inverse(canvas.limits(ends, 0.07)))
    ax.set_xscale("function", functions=(forward, inverse))
    many = len(set(marked)) > conditions.MAX_CONDITIONS
    ax.xaxis.set_major_locator(ticks.Spaced(marked[:2] if many else marked, fill=many))
    ax.xaxis.set_major_formatter(ticks.Numbers())


def _quietly(function: Any, values: Any) -> Floats:
    with np.errstate(all="ignore"):
        return function(np.asarray(values, dtype=float))
