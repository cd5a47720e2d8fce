"""Draw each row of a test as what it is: a failure, a survivor or an interval."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Values
from bayes_alt.data.columns import show
from bayes_alt.reporting import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# More counts than this, written beside the survivors, would bury the points.
MAX_COUNTS = 16


def draw(
    ax: "Axes",
    place: Floats,
    bounds: Floats | tuple[Floats, Floats],
    count: Floats,
    *,
    upright: bool = True,
    origin: float = 0.0,
    series: int = 0,
) -> canvas.Entries:
    """Draw rows at their `place` on one axis and their `bounds` on the other; return the legend.

    The bounds run up the plot if `upright`. A lower bound at `origin` is no bound. A marker's
    size grows with the units that it stands for. Each `series` has its own colours, and its own
    marker for a failure.
    """
    rows = pd.DataFrame({"place": place, "lower": bounds[0], "upper": bounds[1], "count": count})
    merged = rows[count > 0].groupby(["place", "lower", "upper"], as_index=False).sum()
    place, lower, upper, count = merged.to_numpy().T
    failed = upper < np.inf
    bounded = lower > origin
    red, blue = (canvas.COLOURS[i] for i in ((1, 0), (3, 2), (4, 5), (6, 7))[series])
    kinds = {
        "failed": (lower == upper, upper, "oDPX"[series], red),
        "failed in the interval": (failed & bounded & (lower < upper), upper, "s", red),
        "failed by then": (failed & ~bounded, upper, "v" if upright else "<", red),
        "still running": (~failed & bounded, lower, "^" if upright else ">", blue),
    }
    entries = []
    for text, (chosen, time, marker, colour) in kinds.items():
        if not chosen.any():
            continue
        x, y = (place, time) if upright else (time, place)
        shown = chosen.nonzero()[0][canvas.distinct(ax, x[chosen], y[chosen])]
        many = len(shown) > canvas.MAX_POINTS
        style: dict[str, Any] = {
            "zorder": 0.8 if many else 3,
            "rasterized": many,
            "linewidths": 0.9,
        }
        if marker == "s":
            (ax.vlines if upright else ax.hlines)(
                place[shown], lower[shown], upper[shown], colors=colour, alpha=0.5, **style
            )
        area = (5 if many else 18) * np.minimum(count[shown], 16) ** 0.5
        # A test often stops at a failure, which a filled marker would hide.
        face, area = (colour, area) if colour == red else ("none", 1.6 * area)
        style |= {"marker": marker, "facecolors": face, "edgecolors": colour, "alpha": 0.8}
        entries.append((ax.scatter(x[shown], y[shown], area, **style), text))
        if colour == blue and (count[shown] > 1).sum() <= MAX_COUNTS:
            for i in shown[count[shown] > 1]:
                ax.annotate(
                    f"{count[i]:,.0f}",
                    (x[i], y[i]),
                    (7, 0) if upright else (0, 7),
                    textcoords="offset points",
                    ha="left" if upright else "center",
                    va="center" if upright else "bottom",
                    color=colour,
                    fontsize="x-small",
                    zorder=4,
                    bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.6},
                )
    return entries


def level_axis(ax: "Axes", which: str, levels: Values) -> None:
    """Give each level, a number or a label, a place of its own on the ``"x"`` or ``"y"`` axis."""
    stride = -(-len(levels) // 20)
    names = [canvas.plain(show(level), 16) for level in levels[::stride]]
    slanted = which == "x" and sum(len(name) + 2 for name in names) > 55
    turn = {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}
    getattr(ax, f"{which}axis").set_ticks(np.arange(len(levels))[::stride], names, **turn)
    ax.set(**{f"{which}lim": (-0.6, len(levels) - 0.4)})
