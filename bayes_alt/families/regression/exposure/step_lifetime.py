"""The `Lifetime` at constant stress, or along a few steps."""

from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
from scipy import special

from bayes_alt._types import Floats
from bayes_alt.backend.cache import pt
from bayes_alt.backend.compiling import Compiled, Graph
from bayes_alt.data.histories import step_at, time_in_steps
from bayes_alt.families.regression.row_likelihood import log_exposure
from bayes_alt.model.life.lifetime import Lifetime, log_difference

# The tanh-sinh rule on (0, 1), as logs of its nodes and weights.
_GRID = np.arange(-14, 3.5, 0.125)
_LOG_NODES = special.log_expit(np.pi * np.sinh(_GRID))
_LOG_WEIGHTS = 2 * _LOG_NODES - np.pi * np.sinh(_GRID) + np.log(np.pi * np.cosh(_GRID) / 8)


@dataclass(frozen=True, eq=False)
class StepLifetime(Lifetime):
    """The life at constant stress, or along a few steps."""

    start: Floats
    """The age at which each (history, step) begins."""
    log_scale: Floats
    """Shaped (..., history, step)."""

    def take(self, histories: Any) -> Self:
        """Select histories."""
        shapes = self._shapes_of(histories)
        scale = self.log_scale[..., histories, :]
        return type(self)(self.functions, shapes, self.start[histories], scale)

    def changes(self, age: float) -> Floats:
        """Return the changes of stress after an age, along the first history."""
        return self.start[0, (self.start[0] > age) & (self.start[0] < np.inf)]

    def held_at(self, step: int) -> Self:
        """Return the life under one step's stress, held from age 0."""
        return replace(self, start=self.start[:, :1], log_scale=self.log_scale[..., [step]])

    def log_exposure(self, time: Floats) -> Floats:
        """Return the log of the exposure by these ages."""
        steps = self.start.shape[-1]
        if steps == 1:
            with np.errstate(divide="ignore"):
                return np.log(time) - self.log_scale[..., 0]
        usable = (time > 0) & np.isfinite(time)
        spent = time_in_steps(self.start, 0.0, np.where(usable, time, 1.0))
        arrays = np.broadcast_arrays(self.log_scale, spent)
        (log_u,) = _log_exposure()(*(array.reshape(-1, steps).T for array in arrays))
        ends = np.where(time, np.inf, -np.inf)
        return np.where(usable, log_u.reshape(arrays[0].shape[:-1]), ends)

    def log_rate(self, time: Floats) -> Floats:
        """Return the log of the rate at which exposure accrues."""
        return -_in_step(self.log_scale, step_at(self.start, time))

    def log_time_at(self, log_u: Floats) -> Floats:
        """Invert `log_exposure`, giving the log of the age."""
        if self.start.shape[-1] == 1:
            return log_u + self.log_scale[..., 0]
        entered = np.stack([self.log_exposure(start) for start in self.start.T], axis=-1)
        step = step_at(entered, log_u)
        begin, before, scale = (_in_step(a, step) for a in (self.start, entered, self.log_scale))
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.logaddexp(np.log(begin), log_difference(log_u, before) + scale)

    def log_mean_left(self, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists.

        It is the integral of ``t(S) - given`` over the survival probability S, over ``S(given)``.
        Each step has its own range of S. The nodes are fixed, so that the result is smooth in the
        parameters, and are logs, because a heavy tail has its mean at an S too small for a float.
        """
        begin = np.maximum(self.start, given[:, None]).T
        log_sf = [-self.cumulative_hazard(time) for time in begin]
        log_sf.append(total := np.full_like(log_sf[0], -np.inf))
        ahead = (slice(None), *[None] * total.ndim)
        for step, time in enumerate(begin):
            log_width = log_difference(log_sf[step], log_sf[step + 1])
            log_p = np.logaddexp(log_sf[step + 1], log_width + _LOG_NODES[ahead])
            log_p = np.minimum(log_p, np.minimum(log_sf[step], -1e-300))  # Rounding may reach 1.
            gained = log_difference(self.log_exposure_for(-log_p), self.log_exposure(time))
            left = np.logaddexp(np.log(time - given), gained + self.log_scale[..., step])
            # A user's inverse may overflow in the far tail, where the nodes have no weight.
            left = np.where((left == np.inf) & (log_p < -700), -np.inf, left)
            part = log_width + special.logsumexp(left + _LOG_WEIGHTS[ahead], axis=0)
            total = np.logaddexp(total, np.where(log_width > -np.inf, part, -np.inf))
        return total - log_sf[0]


def _in_step(values: Floats, step: Any) -> Floats:
    """Pick one value from the last axis, which holds the steps."""
    values, step = np.broadcast_arrays(values, step[..., None])
    return np.take_along_axis(values, step[..., :1], axis=-1)[..., 0]


@cache
def _log_exposure() -> Compiled:
    def build() -> Graph:
        inputs = [pt.dmatrix() for _ in range(2)]
        return inputs, [log_exposure(*inputs)]

    return Compiled(build)
