"""The stress over the course of a test."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_alt.data.histories import group, step_at
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import ModelError
from bayes_alt.model.parts import stresses_of
from bayes_alt.reporting import canvas, conditions, markers
from bayes_alt.results.answers import Answers

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_profile(
    data: Answers | LifeData, *, stress: str | None = None, ax: "Axes | None" = None
) -> "Axes":
    """Plot the steps of stress against time, with the failures and survivors on them.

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
    data = data.data if isinstance(data, Answers) else data
    if not isinstance(data, LifeData):
        raise ModelError(f"plot_profile takes a fit or a LifeData, not {type(data).__name__}.")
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

    ax = canvas.axes(ax)
    if histories.steps == 1 and last > 100 * end[end > 0].min(initial=last):
        canvas.log_axis(ax, "x", end)
        last = ax.get_xlim()[1]
    else:
        canvas.linear_axis(ax, "x", 0.0, last)
    if level.dtype == object:
        names, codes = np.unique(level, return_inverse=True)
        level = codes.reshape(level.shape).astype(float)
        markers.level_axis(ax, "y", names)
    else:
        canvas.stress_axis(ax, "y", level, 0.12)
    _, shown = group([*histories.start.T, *level.T], len(histories))
    entries = []
    stepped, few = histories.steps > 1, len(shown) <= conditions.MAX_CONDITIONS
    for series, i in enumerate(np.sort(shown) if few or stepped else []):
        style = canvas.line(series if stepped and few else 0, color=canvas.GREY)
        starts = np.append(np.minimum(histories.start[i], last), last)
        (drawn,) = ax.step(starts, [*level[i], level[i, -1]], where="post", linewidth=1.2, **style)
        if stepped and few and isinstance(data.profile, dict):
            key = list(data.profile)[records.profile_index[np.argmax(history == i)]]
            entries.append((drawn, f"profile {key}"))
    place = level[history, step_at(histories.start[history], end)]
    entries += markers.draw(ax, place, records.outcomes[:2], records.outcomes.units, upright=False)
    ax.set(xlabel="Time", ylabel=canvas.plain(stress or "", 45))
    canvas.legend(ax, entries)
    return ax
