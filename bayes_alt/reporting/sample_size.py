"""How a study's results change with the number of units."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_alt.errors import ModelError, require_choice, require_number
from bayes_alt.reporting import canvas
from bayes_alt.studies.results import Study

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MEASURES = {
    "coverage": "Coverage",
    "miss_low": "Share with the truth below the interval",
    "miss_high": "Share with the truth above the interval",
    "bias": "Bias",
    "rab": "Absolute bias over the true value",
    "mse": "Mean squared error",
    "rmse": "Root mean squared error",
    "mae": "Mean absolute error",
    "re": "Root mean squared error over the true value",
    "sd": "Standard deviation of the estimates",
    "se": "Mean standard error",
    "width": "Mean width of the interval",
}
SHARES = ("coverage", "miss_low", "miss_high")


def plot_study(
    *studies: Study | Sequence[Study] | Mapping[float, Study],
    measure: str = "coverage",
    quantity: str | Sequence[str] | None = None,
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot coverage or error against the number of units, for each quantity and interval.

    Bars reach two Monte Carlo standard errors each way, where the summary has one.

    Parameters
    ----------
    *studies
        Studies of plans of different sizes, or one mapping from each n to its study. Without a
        mapping, n is all the units in the plan.
    measure : str, default "coverage"
        A measure in `Study.summary`, such as ``"rmse"``, ``"bias"`` or ``"width"``.
    quantity : str or sequence of str, optional
        The quantities to show, such as ``"B10"``. The default is all of them.
    ax : matplotlib Axes, optional
        Where to draw. The default is a new figure.

    Returns
    -------
    matplotlib Axes
        Its coordinates are n and the measure.
    """
    from bayes_alt.reporting import ticks

    by_size = _by_size(studies)
    require_choice("measure", measure, MEASURES)
    table = pd.concat({n: study.summary() for n, study in by_size.items()}, names=["units"])
    known = list(table.index.unique("quantity"))
    names = known if quantity is None else [quantity] if isinstance(quantity, str) else quantity
    for name in names:
        require_choice("quantity", name, known)
    table = table.reset_index().assign(bar=2 * table.get(f"mcse_{measure}", table["n"] * 0).values)
    table = table[table["quantity"].isin(names) & np.isfinite(table[measure])]
    kinds = list(table["interval"].unique())
    entries: canvas.Entries = []

    ax = canvas.axes(ax)
    canvas.log_axis(ax, "x", list(by_size))
    ax.xaxis.set_major_locator(ticks.Spaced(list(by_size)))
    ax.tick_params(axis="x", which="minor", length=0)
    for i, name in enumerate(names):
        # Intervals around one estimator share its errors, and so share a line.
        lines: dict[bytes, list[str]] = {}
        own = table[table["quantity"] == name]
        for kind, rows in own.groupby("interval", sort=False):
            lines.setdefault(rows[["units", measure]].to_numpy().tobytes(), []).append(kind)
        for same in lines.values():
            rows = own[own["interval"] == same[0]]
            j = kinds.index(same[0])
            style = canvas.dots(i if len(names) > 1 else j)
            style["linestyle"] = canvas.line(j if len(kinds) > 1 else i)["linestyle"]
            drawn = ax.errorbar(
                rows["units"], rows[measure], rows["bar"].fillna(0), elinewidth=0.8, **style
            )
            entries.append((drawn.lines[0], f"{name}: {', '.join(same)}"))
    if measure in SHARES:
        for level in sorted({study.ci_prob for study in by_size.values()}):
            nominal = level if measure == "coverage" else (1 - level) / 2
            aim = ax.axhline(nominal, color=canvas.INK, linewidth=1, zorder=1)
            entries.append((aim, f"nominal {ticks.percent(nominal)}"))
        ax.yaxis.set_major_formatter(ticks.percent)
    elif measure == "bias":
        ax.axhline(0, color=canvas.INK, linewidth=1, zorder=1)
    elif len(table) and (table[measure] > 0).all():
        values = table[measure]
        bar = table["bar"]
        canvas.log_axis(ax, "y", np.fmax(values - bar, values / 2), values, values + bar)
    ax.set(xlabel="Units on test, n", ylabel=MEASURES[measure])
    canvas.legend(ax, entries)
    return ax


def _by_size(studies: tuple[Any, ...]) -> dict[float, Study]:
    given: Any = studies
    if len(studies) == 1 and isinstance(studies[0], Mapping | list | tuple):
        given = studies[0]
    each = list(given.values() if isinstance(given, Mapping) else given)
    if not each or not all(isinstance(study, Study) for study in each):
        raise ModelError(
            "plot_study takes results of study, as in plot_study(small, large) or "
            "plot_study({20: small, 80: large}).",
            code="bad-argument",
        )
    sizes: list[float] = [sum(study.plan.units) for study in each]
    if isinstance(given, Mapping):
        sizes = [require_number("Each key, an n,", n, positive=True) for n in given]
    if len(set(sizes)) < len(sizes):
        raise ModelError(
            "Two of the studies have the same number of units. Plot them in separate calls, or "
            "pass a mapping that gives each its own n.",
            code="bad-argument",
        )
    return {n: each[sizes.index(n)] for n in sorted(sizes)}
