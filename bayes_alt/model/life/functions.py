"""A life distribution's PyTensor functions, compiled to take arrays."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache
from typing import Any

import numpy as np

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.compiling import Elementwise
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life.standard import STANDARD

# A log exposure that stands for the end of time.
ENDLESS = 1e5


def _elementwise(function: Callable[..., Tensor], arity: int) -> Callable[..., Floats]:
    compiled = cache(lambda: Elementwise(lambda *inputs: [function(*inputs)], arity))

    def call(*arguments: Floats | float) -> Floats:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        return compiled()(np.broadcast(*arrays).shape, *arrays)[0, ...]

    return call


class DistributionFunctions:
    """A life distribution's functions, which broadcast like NumPy's."""

    def __init__(self, life: LifeDistribution) -> None:
        self._life = life
        self._law = law = STANDARD[life.law]
        arity = 1 + len(life.shapes)
        self.standardize = _elementwise(life.standardize, arity)
        self._unstandardize = _elementwise(life.unstandardize, arity)
        self.unstandardize: Callable[..., Floats] = self._inverse
        self.log_slope = _elementwise(life.log_slope, arity)
        self.log_pdf = _elementwise(law.log_pdf, 1)
        self.log_hazard = _elementwise(law.log_hazard, 1)
        self._log_sf = _elementwise(law.log_sf, 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._life,)

    def _inverse(self, w: Floats | float, *shapes: Floats | float) -> Floats:
        """Invert `standardize`. Where survival levels off, the exposure beyond that is infinite."""
        log_u = self._unstandardize(w, *shapes)
        if not np.isnan(log_u).any():
            return log_u
        return np.where(np.isnan(log_u) & (w >= self.standardize(ENDLESS, *shapes)), np.inf, log_u)

    def share_that_fails(self, shapes: Iterable[Floats | float]) -> Floats:
        """Return the share of the units that fail in the end: 1, unless survival levels off."""
        share = -np.expm1(self.log_sf(self.standardize(ENDLESS, *shapes)))
        return np.where(share < 1 - 1e-9, share, 1.0)

    def log_sf(self, w: Floats | float) -> Floats:
        """Return the standard distribution's log-survival, at infinite arguments too."""
        return np.where(np.isinf(w), np.minimum(-w, 0.0), self._log_sf(w))

    def invert(self, log_sf: Floats | float) -> Floats:
        """Return the point of the standard distribution with this log-survival."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._law.invert(np.asarray(log_sf, dtype=float))

    def of_probability(self, p: Floats | float) -> Floats:
        """Return the standard distribution's quantile: the vertical axis of probability paper."""
        with np.errstate(divide="ignore"):
            return self.invert(np.log1p(-np.asarray(p, dtype=float)))

    def log_quantile(self, p: Floats | float, shapes: Iterable[Floats]) -> Floats:
        """Return the log of a quantile of life at unit scale."""
        return self.unstandardize(self.of_probability(p), *shapes)


@lru_cache(maxsize=32)
def functions_of(life: LifeDistribution) -> DistributionFunctions:
    """Return the distribution's functions, compiled once."""
    return DistributionFunctions(life)
