"""The record of an exact fit."""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayes_alt._types import Floats
from bayes_alt.data.life_data import LifeData
from bayes_alt.inference.limits.exact import UNBOUNDED, ExactLimits
from bayes_alt.inference.limits.predictive import Predictive
from bayes_alt.inference.search.mle import Estimates, maximize_likelihood
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.results import inference_data, intervals
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.quantities import Quantity

if TYPE_CHECKING:
    from xarray import DataTree

# A hazard need not be monotone in the scale, so it is followed between the limits.
BETWEEN = np.linspace(0, 1, 201)


class Exact(Fitted):
    """The maximum likelihood estimate of the scale, which may be unbounded, with exact limits."""

    METHOD = "exact"
    INTERVALS = PREDICTIONS = ("exact",)

    def __init__(self, bound: BoundModel, data: LifeData, warnings: tuple[str, ...]) -> None:
        self.bound = bound
        self.exact = ExactLimits(bound)
        point = np.array([-UNBOUNDED if self.exact.failures else UNBOUNDED])
        self._factor = np.full((1, 1, 1), np.nan)
        if self.exact.failures and self.estimates.search.found[0]:
            point = self.estimates.unconstrained[0]
            self._factor = self.estimates.cov_factor
        super().__init__(bound, data, point, warnings)

    @cached_property
    def estimates(self) -> Estimates:
        """The search for a maximum."""
        return maximize_likelihood(self.bound)

    @cached_property
    def anchor(self) -> Floats:
        """The estimate, or for an unbounded one, the 95% limit that the data do give."""
        if np.isfinite(self._factor).all():
            return self.unconstrained
        return np.array([(self.exact.upper if self.exact.failures else self.exact.lower)(0.05)])

    def assumption(self, interval: str) -> str:
        """Say how the test is taken to have been stopped."""
        return str(self.exact)

    def limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return the range of the quantity between the scale's limits."""
        tail = (1 - level.ci_prob) / (2 if level.side == "both" else 1)
        low, high = self.exact.lower(tail), self.exact.upper(tail)
        inner = np.clip([low, high], self.anchor - 30, self.anchor + 30)
        path = np.array([low, *(inner[0] + BETWEEN * (inner[1] - inner[0])), high])
        links = quantity.at(path[:, None])
        ends = np.stack([np.fmin.reduce(links), np.fmax.reduce(links)])[:: 1 if low <= high else -1]
        link, link_se = intervals.delta_method(
            quantity, self.unconstrained[None], np.nan_to_num(self._factor)
        )
        with np.errstate(invalid="ignore", over="ignore"):
            se = quantity.slope(link) * link_se + 0 * self._factor.item()
        return level.limits(quantity, quantity.natural(link), se, quantity.natural(ends[:, None]))

    def draws(self, interval: str | None = None) -> Floats:
        """Return draws whose quantiles are the lower limits on the scale, the same every time."""
        return _between(self.exact.lower, np.random.default_rng(0).standard_normal((4000, 1)))

    def predictive(self, interval: str, side: str) -> Predictive:
        """Mix over the limits on that side, which errs on the wide side as they do."""
        z = special.ndtri((np.arange(4000)[:, None] + 0.5) / 4000)
        return Predictive(_between(getattr(self.exact, side), z))

    def _covariance(self) -> Floats:
        return (np.exp(self.unconstrained) * self._factor[0]) ** 2

    def tree(self) -> "DataTree":
        """Give the confidence distribution as a posterior."""
        draws = np.stack(np.split(self.draws(), 4))
        return inference_data.of_draws(self.bound, self.data, draws, "confidence distribution")

    def heading(self) -> list[str]:
        """State the method."""
        lines = [str(self.exact)[:-1]]
        if not self.exact.failures:
            lines.append("No unit failed, so life has a lower limit, but no finite estimate")
        return lines


def _between(limit: Callable[[float], float], z: Floats) -> Floats:
    """Interpolate a limit at the tails of these normal quantiles."""
    grid = np.linspace(-4.5, 4.5, 19)
    return np.interp(z, grid, [limit(tail) for tail in special.ndtr(grid)])
