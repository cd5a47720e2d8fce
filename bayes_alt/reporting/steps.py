"""The stress over the course of a test."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories, group, split_cycles
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import ModelError
from bayes_alt.model.interfaces.description import stresses_of
from bayes_alt.reporting import canvas, conditions, labels, markers
from bayes_alt.results.answers.field_answers import Answers, result_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A test of more cycles than this is folded onto one.
MANY_CYCLES = 20
MAX_LINES = 1000


def plot_profile(
    data: Answers | LifeData, *, stress: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot the stress against time, with the failures and survivors on them.

    A test of many cycles is folded onto one.

    Parameters
    ----------
    data : LifeData, or a fit
        The test. At constant stress, each condition is a level line.
    stress : str, optional
        The stress to draw. The default is the first that changes, or else the first there is.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        Its coordinates are the time and the stress. Labels stand at 0, 1, 2, ...
    """
    modelled = stresses_of(data.model) if isinstance(data, Answers) else {}
    result = result_of(data) if isinstance(data, Answers) else None
    data = data.data if isinstance(data, Answers) else data
    if not isinstance(data, LifeData):
        raise ModelError(
            f"plot_profile takes a fit or a LifeData, not {type(data).__name__}.",
            code="bad-argument",
        )
    records = records_of(data)
    if stress is None:
        changing = [k for p in records.profiles for k, v in p.stress.items() if len(set(v)) > 1]
        steady = [name for profile in records.profiles for name in profile.stress]
        stress = next(iter([*changing, *steady, *modelled, *records.table.columns]), None)
    histories, history = records.histories(
        {} if stress is None else {stress: modelled.get(stress, False)}
    )
    level = np.full((1, 1), "all units", dtype=object)
    level = level if stress is None else histories.stress[stress]
    end = records.outcomes.last_seen
    # A step that no unit reached is still part of the plan, so it is shown.
    last = 1.06 * max(end.max(), histories.start[np.isfinite(histories.start)].max()) or 1.0
    bounds = np.array(records.outcomes[:2])
    label = "Time"
    if histories.timing and histories.timing.mixed.any():
        raise ModelError(
            "A profile of shares has no order in time to draw. Use its to_frame().",
            code="nothing-to-show",
        )
    if histories.ramps and np.isinf(histories.period).all():
        last = 1.15 * end.max() or last  # A ramp often goes on far beyond its last unit.
    if (last > MANY_CYCLES * histories.period).any() and np.isfinite(histories.period).all():
        last = histories.period.max()
        label = "Time within the cycle"
        folded = split_cycles(end, histories.period[history])[1]
        bounds = np.array([folded, np.where(records.outcomes.failed, folded, np.inf)])

    ax = canvas.axes(ax)
    if histories.steps == 1 and last > 100 * end[end > 0].min(initial=last):
        canvas.log_axis(ax, "x", end)
        last = ax.get_xlim()[1]
    else:
        canvas.linear_axis(ax, "x", 0.0, last)
    name = stress or ""
    if level.dtype == object:
        names, codes = np.unique(level, return_inverse=True)
        level = codes.reshape(level.shape).astype(float)
        markers.level_axis(ax, "y", names)
    histories = replace(histories, stress={name: level})
    ends = histories.ramps.get(name, level).reshape(len(histories), -1)
    _, shown = group([histories.period, *histories.start.T, *ends.T], len(histories))
    lines = {i: _line(histories, name, i, last) for i in shown[:MAX_LINES].tolist()}
    if ax.yaxis.isDefault_majloc:
        seen = np.concatenate([y for _, y in lines.values()]) if histories.ramps else level
        canvas.stress_axis(ax, "y", seen, 0.12)
    entries = []
    stepped = histories.steps > 1
    few = len(shown) <= conditions.MAX_CONDITIONS
    for series, i in enumerate(sorted(lines) if few or stepped else []):
        style = canvas.line(series if stepped and few else 0, color=canvas.GREY)
        way = "default" if histories.ramps else "steps-post"
        (drawn,) = ax.plot(*lines[i], drawstyle=way, linewidth=1.2, **style)
        if stepped and few and isinstance(data.profile, dict):
            key = list(data.profile)[records.profile_index[np.argmax(history == i)]]
            entries.append((drawn, f"profile {key}"))
    place = histories.stress_at(name, history, end)
    entries += markers.draw(ax, place, bounds, records.outcomes.units, upright=False)
    ax.set_xlabel(labels.time_axis(data, label))
    ax.set_ylabel(canvas.plain(name and labels.stress_axis(data, name, result), 45))
    canvas.legend(ax, entries)
    return ax


def _line(histories: Histories, name: str, i: int, last: float) -> tuple[Floats, Floats]:
    """Return the corners of one history's line, up to the time `last`."""
    starts = histories.start[i]
    period = histories.period[i]
    if period < np.inf:
        last = min(last, MANY_CYCLES * period)  # More would fill the plot.
        cycles = np.arange(np.ceil(last / period))[:, None]
        starts = (period * cycles + starts[np.isfinite(starts)]).ravel()
    edges = np.append(np.minimum(starts, last), last)
    if not histories.timing:
        return edges, np.append(histories.stress[name][i], histories.stress[name][i, -1])
    edges = np.unique(edges)
    ends = np.column_stack([edges[:-1], edges[1:]])
    inside = ends + np.diff(ends) * [1e-9, -1e-9]
    return ends.ravel(), histories.stress_at(name, np.full(ends.size, i), inside.ravel())
