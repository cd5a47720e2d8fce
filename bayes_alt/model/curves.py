"""The likelihood's pieces as functions of arrays, for predictions and simulation."""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np

from bayes_alt._types import Floats, Tensor
from bayes_alt.data.histories import step_at, time_in_steps
from bayes_alt.model.cache import pt
from bayes_alt.model.compiling import Compiled, Elementwise, Graph
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.laws import LAWS
from bayes_alt.model.likelihood import exposure


def _elementwise(function: Callable[..., Tensor], arity: int) -> Callable[..., Floats]:
    compiled = cache(lambda: Elementwise(lambda *inputs: [function(*inputs)], arity))

    def call(*arguments: Floats | float) -> Floats:
        arrays = [np.asarray(argument, dtype=float) for argument in arguments]
        return compiled()(np.broadcast(*arrays).shape, *arrays)[0, ...]

    return call


class Curves:
    """A life distribution's functions, which broadcast like NumPy's."""

    def __init__(self, life: LifeDistribution) -> None:
        self._law = law = LAWS[life.law]
        arity = 1 + len(life.shapes)
        self.standardize = _elementwise(life.standardize, arity)
        self.unstandardize = _elementwise(life.unstandardize, arity)
        self.log_slope = _elementwise(life.log_slope, arity)
        self.log_pdf = _elementwise(law.log_pdf, 1)
        self.log_hazard = _elementwise(law.log_hazard, 1)
        self._log_sf = _elementwise(law.log_sf, 1)

    def log_sf(self, w: Floats | float) -> Floats:
        """Return the standard law's log-survival, at infinite arguments too."""
        return np.where(np.isinf(w), np.minimum(-w, 0.0), self._log_sf(w))

    def invert(self, log_sf: Floats | float) -> Floats:
        """Return the point of the standard law with this log-survival."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._law.invert(np.asarray(log_sf, dtype=float))

    def of_probability(self, p: Floats | float) -> Floats:
        """Return the standard law's quantile: the vertical axis of probability paper."""
        with np.errstate(divide="ignore"):
            return self.invert(np.log1p(-np.asarray(p, dtype=float)))

    def of_exposure(self, log_u: Floats, shapes: Sequence[Floats]) -> Floats:
        """Standardise log exposure, at no exposure and at infinite exposure too."""
        return np.where(np.isinf(log_u), log_u, self.standardize(log_u, *shapes))


@lru_cache(maxsize=32)
def curves(life: LifeDistribution) -> Curves:
    """Return the distribution's functions, compiled once."""
    return Curves(life)


@cache
def _exposure() -> Compiled:
    def build() -> Graph:
        inputs = [pt.dmatrix() for _ in range(2)]
        return inputs, [exposure(*inputs)]

    return Compiled(build)


def log_exposure(log_scale: Floats, start: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Return the log exposure by `time`, and the log scale then. Steps are on the last axis."""
    steps = start.shape[-1]
    if steps == 1:
        with np.errstate(divide="ignore"):
            log_u = np.log(time) - log_scale[..., 0]
        return log_u, np.broadcast_to(log_scale[..., 0], log_u.shape)
    usable = (time > 0) & np.isfinite(time)
    spent = time_in_steps(start, 0.0, np.where(usable, time, 1.0))
    current = (step_at(start, time)[..., None] == np.arange(steps)).astype(float)
    arrays = np.broadcast_arrays(log_scale, spent)
    log_u = _exposure()(*(array.reshape(-1, steps).T for array in arrays))[0]
    log_u = np.where(usable, log_u.reshape(arrays[0].shape[:-1]), np.where(time, np.inf, -np.inf))
    return log_u, (log_scale * current).sum(axis=-1)


def log_exposure_at_starts(log_scale: Floats, start: Floats) -> Floats:
    """Return the log exposure with which each step begins."""
    each = [log_exposure(log_scale, start, start[..., j])[0] for j in range(start.shape[-1])]
    return np.stack(each, axis=-1)


def log_time_at(log_scale: Floats, start: Floats, log_u: Floats) -> Floats:
    """Return the log of the time at which the log exposure reaches `log_u`."""
    if start.shape[-1] == 1:
        return log_u + log_scale[..., 0]
    entered = log_exposure_at_starts(log_scale, start)
    step = step_at(entered, log_u)[..., None]
    begin, before, scale = (
        np.take_along_axis(np.broadcast_to(a, (*step.shape[:-1], a.shape[-1])), step, -1)[..., 0]
        for a in (start, entered, log_scale)
    )
    with np.errstate(divide="ignore", invalid="ignore"):
        rest = log_u + np.log(-np.expm1(np.fmin(before - log_u, 0.0))) + scale
        return np.logaddexp(np.log(begin), rest)
