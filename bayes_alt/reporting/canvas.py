"""What all the plots share: axes, styles, scales and the legend."""

import textwrap
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from bayes_alt._types import Floats, Ints
from bayes_alt.errors import ModelError
from bayes_alt.model.life.functions import DistributionFunctions

if TYPE_CHECKING:
    from matplotlib.axes import Axes

type Entries = list[tuple[Any, str]]
"""Artists for a legend, each with its text."""

SIZE = (7.5, 4.5)
# Okabe and Ito's colours, less the yellow that paper hides, and then two of Tol's.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933")
MARKERS = "osD^vPX<>p*h"
DASHES = ("-", "--", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))
INK, GREY = "#222222", "#777777"
# Past this many points, those that would print on top of each other are drawn once.
MAX_POINTS = 1000
GRID = 300


def axes(ax: "Axes | None", size: tuple[float, float] = SIZE) -> "Axes":
    """Return the axes to draw on, in a new figure if none is given."""
    from matplotlib.axes import Axes

    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    elif not isinstance(ax, Axes):
        raise ModelError(
            f"ax= takes one matplotlib Axes, not {type(ax).__name__}. From a grid of subplots, "
            "pass one of them.",
            code="bad-argument",
        )
    ax.grid(True, color=GREY, alpha=0.25, linewidth=0.5)
    ax.set_axisbelow(True)
    return ax


def plain(text: object, width: int = 60) -> str:
    """Wrap a user's text, and keep matplotlib from reading mathematics into it."""
    from matplotlib import rcParams

    wrapped = textwrap.fill(str(text), width, max_lines=3, placeholder="...")
    return wrapped.replace("$", r"\$") if rcParams["text.parse_math"] else wrapped


def line(series: int, **changes: Any) -> dict[str, Any]:
    """Return the style of a series' line."""
    colour = COLOURS[series % len(COLOURS)]
    dashes = DASHES[series % len(DASHES)]
    return {"color": colour, "linestyle": dashes, **changes}


def dots(series: int, **changes: Any) -> dict[str, Any]:
    """Return the style of a series' points."""
    marker = MARKERS[series % len(MARKERS)]
    return line(series, linestyle="none", marker=marker, markersize=4.5) | changes


def shade(colour: str, bands: int = 1) -> dict[str, Any]:
    """Return the style of a band, which is paler if it is one of many."""
    return {"color": colour, "alpha": min(0.15, 0.5 / bands), "linewidth": 0}


def legend(ax: "Axes", entries: Entries, title: str = "") -> None:
    """Add (artist, text) entries to the legend, beside the axes if the figure will make room."""
    entries = [(artist, plain(text, 30)) for artist, text in entries]
    if (old := ax.get_legend()) is not None:
        texts = [text.get_text() for text in old.get_texts()]
        entries = [*zip(old.legend_handles, texts, strict=True), *entries]
    if not entries:
        return
    figure: Any = ax.get_figure(root=True)
    place: dict[str, Any] = {"loc": "best"}
    if figure.get_layout_engine() is not None:
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "frameon": False}
    ax.legend(
        *zip(*entries, strict=True),
        title=plain(title, 30) or None,
        fontsize="small",
        title_fontsize="small",
        alignment="left",
        handlelength=2.6,
        **place,
    )


def limits(values: ArrayLike, margin: float = 0.05) -> tuple[float, float]:
    """Return a range that holds the finite values, with a margin."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    low, high = (finite.min(), finite.max()) if len(finite) else (0.0, 0.0)
    spare = margin * (high - low) or 0.1 * abs(high) or 0.5
    return low - spare, high + spare


def log_axis(ax: "Axes", which: str, *shown: ArrayLike) -> None:
    """Make the ``"x"`` or ``"y"`` axis logarithmic, over the values that it can show."""
    from matplotlib.ticker import NullFormatter

    from bayes_alt.reporting import ticks

    values = np.concatenate([np.ravel(part) for part in shown])
    ends = np.clip(limits(np.log10(values[values > 0]), 0.04), -250, 250)
    # The limits come first, because a log axis warns if it finds nothing positive to show.
    ax.set(**{f"{which}lim": 10**ends})
    ax.set(**{f"{which}scale": "log"})
    axis = getattr(ax, f"{which}axis")
    axis.set_major_locator(ticks.Decades())
    axis.set_major_formatter(ticks.Numbers())
    axis.set_minor_formatter(NullFormatter())


def linear_axis(ax: "Axes", which: str, low: float, high: float) -> None:
    """Give a linear axis its limits and plain numbers."""
    from matplotlib.ticker import MaxNLocator

    from bayes_alt.reporting import ticks

    ax.set(**{f"{which}lim": (low, high)})
    axis = getattr(ax, f"{which}axis")
    if axis.get_scale() == "linear":
        axis.set_major_locator(MaxNLocator(6, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(ticks.Numbers())


def stress_axis(ax: "Axes", which: str, values: Floats, margin: float) -> None:
    """Give a linear axis a tick at each of these values, unless they are many."""
    from bayes_alt.reporting import ticks

    linear_axis(ax, which, *limits(values, margin))
    if len(levels := np.unique(values)) <= len(MARKERS):
        getattr(ax, f"{which}axis").set_major_locator(ticks.Spaced(levels.tolist()))


def drawable(values: Floats) -> Floats:
    """Bring a band's edge, which may be infinite or below 0, within what a log axis can map."""
    return np.clip(values, 1e-280, 1e280)


def central(curves: Floats) -> Floats:
    """Return the estimate of (estimate, lower, upper), or a limit where it is unbounded."""
    estimate, lower, upper = curves
    return np.where(np.isinf(estimate), lower, np.where(estimate == 0, upper, estimate))


def paper_span(life: DistributionFunctions, shares: Floats) -> Floats:
    """Return shares that run evenly up a sheet of probability paper with room for these."""
    top = 0.9 if shares.max(initial=0.0) > 0.2 else 0.5
    w = np.linspace(*limits(life.of_probability(np.append(shares, [0.01, top]))), 41)
    return np.minimum(-np.expm1(life.log_sf(w)), 1 - 1e-15)


def paper(ax: "Axes", life: DistributionFunctions, span: Floats) -> None:
    """Make the vertical axis probability paper."""
    from bayes_alt.reporting import ticks

    # Functions of the module, unlike local ones, let the figure be pickled.
    ax.set_yscale("function", functions=(partial(_to_paper, life), partial(_from_paper, life)))
    ax.set_ylim(span[0], span[-1])
    ax.yaxis.set_major_locator(ticks.Spaced(ticks.SHARES))
    ax.yaxis.set_major_formatter(ticks.percent)


def _to_paper(life: DistributionFunctions, share: Any) -> Floats:
    return life.of_probability(np.clip(share, 1e-300, 1 - 1e-16))


def _from_paper(life: DistributionFunctions, w: Any) -> Floats:
    return -np.expm1(life.log_sf(np.asarray(w, dtype=float)))


def distinct(ax: "Axes", x: Floats, y: Floats) -> Ints:
    """Pick the points that can be told apart, once the axes have their scales and limits."""
    if len(x) <= MAX_POINTS:
        return np.arange(len(x))
    places = (ax.transScale + ax.transLimits).transform(np.column_stack([x, y]))
    cells = np.round(np.nan_to_num(places).clip(-1, 2) * GRID)
    return np.sort(np.unique(cells @ [4 * GRID, 1], return_index=True)[1])


def points(ax: "Axes", x: Floats, y: Floats, **style: Any) -> Any:
    """Draw points, however many, and return their artist."""
    shown = distinct(ax, x, y)
    return ax.plot(x[shown], y[shown], rasterized=len(shown) > MAX_POINTS, **style)[0]
