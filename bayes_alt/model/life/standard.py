"""The four standard distributions on the real line that life distributions are built from.

Every function here is finite, with finite derivatives, for any finite argument. Each branch of
a ``switch`` gets an argument at which it is harmless, because a gradient multiplies the branch
not taken by zero, and zero times infinity is NaN.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt

LOG_2 = math.log(2)
LOG_ROOT_2PI = math.log(2 * math.pi) / 2
# Below this, exp(x) is lost beside 1 in double precision.
NEGLIGIBLE = -37.0


def at_most(x: Tensor, limit: float) -> Tensor:
    """Return min(x, limit)."""
    return pt.switch(x < limit, x, np.float64(limit))


def at_least(x: Tensor, limit: float) -> Tensor:
    """Return max(x, limit)."""
    return pt.switch(x > limit, x, np.float64(limit))


def bounded_exp(x: Tensor) -> Tensor:
    """Return exp(x), continued along its tangent above 200 so that it cannot overflow."""
    capped = at_most(x, 200.0)
    return pt.exp(capped) * (1 + (x - capped))


def softplus(x: Tensor) -> Tensor:
    """Return log(1 + exp(x))."""
    positive = x > 0
    return pt.switch(positive, x, 0.0) + pt.log1p(pt.exp(pt.switch(positive, -x, x)))


def log_softplus(x: Tensor) -> Tensor:
    """Return log(log(1 + exp(x)))."""
    return pt.switch(x > NEGLIGIBLE, pt.log(softplus(at_least(x, NEGLIGIBLE))), x)


def log1mexp(x: Tensor) -> Tensor:
    """Return log(1 - exp(x)) for negative x, to full relative precision."""
    near_zero = pt.log(-pt.expm1(at_most(x, -1e-100)))
    return pt.switch(x < -LOG_2, pt.log1p(-pt.exp(at_most(x, -LOG_2))), near_zero)


class StandardDistribution(ABC):
    """A distribution without parameters."""

    @abstractmethod
    def log_pdf(self, w: Tensor) -> Tensor:
        """Return the log density."""

    @abstractmethod
    def log_sf(self, w: Tensor) -> Tensor:
        """Return the log probability of exceeding `w`."""

    def log_cdf(self, w: Tensor) -> Tensor:
        """Return the log probability of falling below `w`; this default is for symmetric ones."""
        return self.log_sf(-w)

    def log_tail(self, w: Tensor, upper: Tensor) -> Tensor:
        """Return `log_sf` where `upper`, else `log_cdf`; this default is for symmetric ones."""
        return self.log_sf(pt.switch(upper, w, -w))

    def log_hazard(self, w: Tensor) -> Tensor:
        """Return the log of density over survival."""
        return self.log_pdf(w) - self.log_sf(w)

    @abstractmethod
    def invert(self, log_sf: Floats) -> Floats:
        """Return the `w` with this log-survival. No likelihood needs it, so it takes arrays."""


class SmallestExtremeValue(StandardDistribution):
    """The law of the log of a unit exponential."""

    def log_pdf(self, w: Tensor) -> Tensor:
        """Return the log density."""
        return w - bounded_exp(w)

    def log_sf(self, w: Tensor) -> Tensor:
        """Return the log-survival."""
        return -bounded_exp(w)

    def log_cdf(self, w: Tensor) -> Tensor:
        """Return the log CDF."""
        inner = pt.exp(at_most(at_least(w, NEGLIGIBLE), 10.0))
        return pt.switch(w > NEGLIGIBLE, log1mexp(-inner), w)

    def log_tail(self, w: Tensor, upper: Tensor) -> Tensor:
        """Return the log probability of one tail."""
        return pt.switch(upper, self.log_sf(w), self.log_cdf(w))

    def log_hazard(self, w: Tensor) -> Tensor:
        """Return the log hazard."""
        return w

    def invert(self, log_sf: Floats) -> Floats:
        """Invert the log-survival."""
        return np.log(-log_sf)


class LargestExtremeValue(StandardDistribution):
    """The mirror image of the smallest extreme value law."""

    mirror = SmallestExtremeValue()

    def log_pdf(self, w: Tensor) -> Tensor:
        """Return the log density."""
        return self.mirror.log_pdf(-w)

    def log_sf(self, w: Tensor) -> Tensor:
        """Return the log-survival."""
        return self.mirror.log_cdf(-w)

    def log_cdf(self, w: Tensor) -> Tensor:
        """Return the log CDF."""
        return self.mirror.log_sf(-w)

    def log_tail(self, w: Tensor, upper: Tensor) -> Tensor:
        """Return the log probability of one tail."""
        return pt.switch(upper, self.log_sf(w), self.log_cdf(w))

    def invert(self, log_sf: Floats) -> Floats:
        """Invert the log-survival."""
        return np.where(log_sf < NEGLIGIBLE, -log_sf, -np.log(-_complement(log_sf)))


class Logistic(StandardDistribution):
    """The standard logistic law."""

    def log_pdf(self, w: Tensor) -> Tensor:
        """Return the log density."""
        return w - 2 * softplus(w)

    def log_sf(self, w: Tensor) -> Tensor:
        """Return the log-survival."""
        return -softplus(w)

    def invert(self, log_sf: Floats) -> Floats:
        """Invert the log-survival."""
        return _complement(log_sf) - log_sf


class Normal(StandardDistribution):
    """The standard normal law."""

    # Past this, erfc squared nears underflow, and the asymptotic series is exact to 1e-13.
    FAR = 20.0

    def log_pdf(self, w: Tensor) -> Tensor:
        """Return the log density."""
        return -w * w / 2 - LOG_ROOT_2PI

    def log_sf(self, w: Tensor) -> Tensor:
        """Return the log-survival."""
        positive = w > 0
        tail = pt.erfc(at_most(pt.switch(positive, w, -w), self.FAR) / math.sqrt(2)) / 2
        inverse = 1 / at_least(w, self.FAR)
        square = inverse * inverse
        series = 1.0
        for odd in (11, 9, 7, 5, 3, 1):
            series = 1 - odd * square * series
        far = self.log_pdf(w) + pt.log(series * inverse)
        upper = pt.switch(w < self.FAR, pt.log(tail), far)
        return pt.switch(positive, upper, pt.log1p(-tail))

    def invert(self, log_sf: Floats) -> Floats:
        """Invert the log-survival."""
        return -special.ndtri_exp(log_sf)


def _complement(log_p: Floats) -> Floats:
    return np.where(log_p < -LOG_2, np.log1p(-np.exp(log_p)), np.log(-np.expm1(log_p)))


STANDARD: dict[str, StandardDistribution] = {
    "smallest extreme value": SmallestExtremeValue(),
    "largest extreme value": LargestExtremeValue(),
    "logistic": Logistic(),
    "normal": Normal(),
}
