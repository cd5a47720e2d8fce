"""Kinds of interval, side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt._options import INTERVALS
from bayes_alt.errors import ModelError, require_choice
from bayes_alt.reporting import canvas
from bayes_alt.reporting.markup import number
from bayes_alt.results.answers.field_answers import Answers
from bayes_alt.results.comparison.tables import compare_intervals

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COLUMNS = ["estimate", "lower", "upper"]


def plot_intervals(
    *compared: pd.DataFrame | Answers,
    quantity: str | Sequence[str] | None = None,
    quantiles: ArrayLike = (),
    times: ArrayLike = (),
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot each kind of interval for each quantity, as a forest plot.

    One quantity is drawn in its own units. Several share the axis as ratios, each to its own first
    estimate. An arrow marks a limit that is off the axis.

    Parameters
    ----------
    *compared
        The table from `compare_intervals`, or the fits to pass to it.
    quantity : str or sequence of str, optional
        The quantities to show, such as ``"B10"``. The default is all that have an estimate.
    quantiles, times : array_like, optional
        With fits, as for `compare_intervals`.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        It has a row for each interval, with the numbers beside it.
    """
    table = _table(compared, quantiles, times)
    known = list(table.index.unique("quantity"))
    names = known if quantity is None else [quantity] if isinstance(quantity, str) else quantity
    for name in names:
        require_choice("quantity", name, known)
    blocks = {name: table[table.index.get_level_values("quantity") == name] for name in names}
    blocks = {name: rows for name, rows in blocks.items() if rows["estimate"].notna().any()}
    if not blocks:
        raise ModelError(
            "No quantity has an estimate to plot. Pass quantiles= or times=.",
            code="nothing-to-show",
        )
    scaled = {name: rows.to_numpy() for name, rows in blocks.items()}
    if ratios := len(blocks) > 1:
        bases = {name: rows["estimate"].dropna().iloc[0] for name, rows in blocks.items()}
        scaled = {k: v / (bases[k] if 0 < abs(bases[k]) < np.inf else 1) for k, v in scaled.items()}

    ax = canvas.axes(ax, size(len(blocks), sum(map(len, blocks.values()))))
    every = np.concatenate(list(scaled.values()))
    positive = every[(every > 0) & (every < np.inf)]
    if (every[:, 0] > 0).all() and len(positive) and positive.max() > 20 * positive.min():
        middle = every[:, :1]
        canvas.log_axis(ax, "x", np.where(every > 0, every.clip(middle / 1e4, middle * 1e4), 0))
    else:
        canvas.linear_axis(ax, "x", *canvas.limits(every))
    kinds = list(dict.fromkeys([*INTERVALS, *table.index.unique("interval")]))
    labels: list[str] = []
    for name, rows in blocks.items():
        labels.append(name)
        for kind, values, drawn in zip(
            rows.index.get_level_values("interval"), rows.to_numpy(), scaled[name], strict=True
        ):
            _row(ax, len(labels), drawn, kinds.index(kind))
            estimate, lower, upper = map(number, values)
            ax.annotate(
                f"{estimate}  ({lower} to {upper})",
                (1.02, len(labels)),
                xycoords=ax.get_yaxis_transform(),
                va="center",
                fontsize="small",
            )
            labels.append(kind)
    ax.set_yticks(range(len(labels)), [canvas.plain(text, 40) for text in labels], size="small")
    for row in np.cumsum([0, *(len(rows) + 1 for rows in blocks.values())])[:-1]:
        ax.get_yticklabels()[row].set_fontweight("bold")
        ax.axhspan(row - 0.4, row + 0.4, **canvas.shade(canvas.GREY))
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    ax.set_ylim(len(labels) - 0.3, -0.4)
    if ratios:
        ax.axvline(1, color=canvas.GREY, linewidth=0.8, zorder=1)
    ax.set_xlabel("Ratio to the first estimate" if ratios else canvas.plain(next(iter(blocks))))
    return ax


def size(quantities: int, intervals: int) -> tuple[float, float]:
    """Return the size of a figure with room for every row."""
    return canvas.SIZE[0], 0.9 + 0.2 * (quantities + intervals)


def _table(compared: tuple[Any, ...], quantiles: ArrayLike, times: ArrayLike) -> pd.DataFrame:
    if compared and all(isinstance(each, Answers) for each in compared):
        return compare_intervals(*compared, quantiles=quantiles, times=times)[COLUMNS]
    table = compared[0] if len(compared) == 1 else None
    if (
        not isinstance(table, pd.DataFrame)
        or list(table.index.names) != ["quantity", "interval"]
        or not set(COLUMNS) <= set(table.columns)
    ):
        raise ModelError(
            "plot_intervals takes the table from compare_intervals, or fits, as in "
            "plot_intervals(mle, post, quantiles=[0.1]). To show part of it, pass quantity=.",
            code="bad-argument",
        )
    if np.size(quantiles) or np.size(times):
        raise ModelError(
            "A table is drawn as it is. Pass quantiles= and times= to compare_intervals.",
            code="conflicting-arguments",
        )
    return table[COLUMNS]


def _row(ax: "Axes", row: int, values: Any, series: int) -> None:
    style = canvas.dots(series, markersize=5.5)
    left, right = ax.get_xlim()
    ax.plot(np.clip(values[1:], left, right), [row, row], color=style["color"], linewidth=1.6)
    ax.plot(values[0], row, **style)
    for edge, arrow, beyond in ((left, "<", min(values) < left), (right, ">", max(values) > right)):
        if beyond:
            ax.plot(edge, row, **canvas.dots(series, marker=arrow, mfc="white", clip_on=False))
