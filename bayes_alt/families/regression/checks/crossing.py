"""Warn where lines of different shapes cross."""

from collections.abc import Callable

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories, group
from bayes_alt.errors import warn
from bayes_alt.results.extension import Extension
from bayes_alt.results.quantities import Quantiles
from bayes_alt.results.result import Result

MOST = 30


class CrossingLines(Extension):
    """Adds the warning to every question about life."""

    def warn_of_shares(
        self, result: Result, asked: Histories, shares: Callable[[], Floats]
    ) -> None:
        """Look for a crossing, if the shape varies."""
        if not self.design.has_one_shape:
            _warn_if_lines_cross(result, asked, shares())


def _warn_if_lines_cross(result: Result, asked: Histories, shares: Floats) -> None:
    """Compare the order of the lives at the shares failed that were asked about and at the median.

    Each condition is set against the others asked about, and the tested ones of its own groups.
    """
    design = result.design
    shares = np.clip(shares[np.isfinite(shares) & (shares > 0)], 1e-300, 1 - 1e-12)
    if not len(shares):
        return
    ends = [min(shares.min(), 0.5), max(shares.max(), 0.5)]
    both = [_some(asked), _some(result.bound.observations.histories)]
    lives = np.concatenate(
        [Quantiles.of(design, histories, ends).at(result.anchor) for histories in both]
    )
    lives = lives.reshape(-1, 2)
    size = len(both[0])
    with np.errstate(invalid="ignore"):
        crossed = (lives[:size, None] - lives).prod(axis=-1) < -1e-12
    keys = [r.column for r in design.relations if r.categorical]
    labels = [np.concatenate([histories.stress[key][:, 0] for histories in both]) for key in keys]
    groups = group(labels, len(lives))[0]
    crossed[:, size:] &= groups[:size, None] == groups[size:]
    for i, j in np.argwhere(crossed)[:1].tolist():
        other = both[0].label(j) if j < size else both[1].label(j - size)
        fact = (
            f"The fitted lines at {both[0].label(i)} and at {other} cross between the shares "
            f"failed {ends[0]:.3g} and {ends[1]:.3g}, because their shapes differ. So which lasts "
            "longer depends on the quantile."
        )
        if groups[i] == groups[j]:
            warn(
                f"{fact} Between levels of one stress, that is seldom a real effect. Compare the "
                "answer with that of a common shape.",
                code="lines-cross",
            )
        else:
            warn(f"{fact} Compare them at the one that matters to you.", code="groups-cross")


def _some(histories: Histories) -> Histories:
    return histories.take(np.unique(np.linspace(0, len(histories) - 1, MOST).astype(int)))
