"""The things that people ask about, each written once for every kind of interval.

A quantity has rows, and is computed on an unbounded *link* scale that rises with it. Limits found
on that scale cannot leave the quantity's range.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy import special

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.histories import Histories, step_at
from bayes_alt.model.curves import curves, log_exposure, log_time_at
from bayes_alt.model.design import Design, Linear

# Rows times working vectors in one evaluation, which bounds the memory that it takes.
CHUNK = 20_000


@dataclass(frozen=True, eq=False)
class Quantity(ABC):
    """A function of the parameters. Every field but `design` has the rows on its first axis."""

    design: Design

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def _link(self, working: Floats) -> Floats: ...

    @abstractmethod
    def needs(self, working: Floats) -> Bools:
        """Mark the (row, parameter) pairs in which a scale or slope enters, at one estimate."""

    def __call__(self, working: Floats) -> Floats:
        """Map working vectors (..., row or 1, parameter) to links (..., row)."""
        with np.errstate(all="ignore"):
            return self._link(working)

    def at(self, working: Floats) -> Floats:
        """Map any number of working vectors (..., parameter) to every row's link (..., row)."""
        flat = working.reshape(int(np.prod(working.shape[:-1])), 1, working.shape[-1])
        size = max(CHUNK // max(len(self), 1), 1)
        parts = [self(flat[i : i + size]) for i in range(0, max(len(flat), 1), size)]
        return np.concatenate(parts).reshape(*working.shape[:-1], len(self))

    def natural(self, link: Floats) -> Floats:
        """Map links, with the rows on the last axis, to the quantity itself."""
        with np.errstate(over="ignore"):
            return np.exp(link)

    def slope(self, link: Floats) -> Floats:
        """Return the derivative of `natural`."""
        with np.errstate(over="ignore"):
            return np.exp(link)

    def take(self, rows: Ints) -> Self:
        """Select rows."""
        parts: dict[str, Any] = {f.name: getattr(self, f.name) for f in fields(self)[1:]}
        taken: dict[str, Any] = {
            name: part.take(rows) if isinstance(part, Linear) else part[rows]
            for name, part in parts.items()
        }
        return replace(self, **taken)


@dataclass(frozen=True, eq=False)
class Parameters(Quantity):
    """The free parameters themselves."""

    index: Ints

    @classmethod
    def of(cls, design: Design) -> Self:
        """Make a row for each free parameter."""
        return cls(design, np.arange(len(design.names)))

    def __len__(self) -> int:
        return len(self.index)

    def _link(self, working: Floats) -> Floats:
        if working.shape[-2] == 1:
            return working[..., 0, self.index]
        return working[..., np.arange(len(self)), self.index]

    def needs(self, working: Floats) -> Bools:
        """Mark each row's own parameter."""
        return self.index[:, None] == np.arange(len(self.design.names))

    def natural(self, link: Floats) -> Floats:
        """Undo the log of each positive parameter."""
        return np.where(self.design.positive[self.index], super().natural(link), link)

    def slope(self, link: Floats) -> Floats:
        """Return the derivative of `natural`."""
        return np.where(self.design.positive[self.index], super().slope(link), 1.0)


@dataclass(frozen=True, eq=False)
class Acceleration(Quantity):
    """Life at use conditions over life at a constant stress."""

    log_ratio: Linear

    @classmethod
    def of(cls, design: Design, use: Histories, stressed: Histories) -> Self:
        """Make a row for each history of `stressed`."""
        top, bottom = design.log_scale(use), design.log_scale(stressed)
        return cls(design, Linear(top.weights - bottom.weights, top.offset - bottom.offset))

    def __len__(self) -> int:
        return len(self.log_ratio.offset)

    def _link(self, working: Floats) -> Floats:
        return self.log_ratio(working)[..., 0]

    def needs(self, working: Floats) -> Bools:
        """Mark the parameters that do not cancel."""
        return self.log_ratio.weights[:, 0] != 0


@dataclass(frozen=True, eq=False)
class OfLife(Quantity):
    """A property of the life of a unit that follows a stress history, and has reached `given`."""

    log_scale: Linear
    start: Floats
    value: Floats
    given: Floats
    horizon: Floats
    """The start of the first step whose scale is unknown."""

    @classmethod
    def of(
        cls, design: Design, histories: Histories, values: Any = (np.inf,), given: float = 0.0
    ) -> Self:
        """Make a row for each history and value; the values change fastest."""
        rows = histories.take(np.repeat(np.arange(len(histories)), len(values)))
        value = np.tile(np.asarray(values, dtype=float), len(histories))
        ages = np.full(len(value), given), np.full(len(value), np.inf)
        return cls(design, design.log_scale(rows), rows.start, value, *ages)

    def without(self, unknown: Bools) -> Self:
        """Set the horizon, given the parameters that have no estimate."""
        blind = (self.log_scale.weights[..., unknown] != 0).any(axis=-1)
        return replace(self, horizon=np.where(blind, self.start, np.inf).min(axis=1))

    def __len__(self) -> int:
        return len(self.value)

    def needs(self, working: Floats) -> Bools:
        """Mark the parameters of the steps that a unit goes through."""
        passed = np.arange(self.start.shape[1]) <= step_at(self.start, self._end(working))[:, None]
        return ((self.log_scale.weights != 0) & passed[:, :, None]).any(axis=1)

    def _end(self, working: Floats) -> Floats:
        return self.value

    def _standard(self, working: Floats, time: Floats) -> Floats:
        """Return the point of the standard law that a unit reaches by `time`."""
        log_u, _ = log_exposure(self.log_scale(working), self.start, time)
        return curves(self.design.life).of_exposure(log_u, self.design.shapes(working))

    def _log_survived(self, working: Floats) -> Floats | float:
        if not self.given.any():
            return 0.0
        return curves(self.design.life).log_sf(self._standard(working, self.given))


class Quantiles(OfLife):
    """The age by which the share `value` has failed; the link is the log of the time left."""

    def _log_exposure(self, working: Floats) -> Floats:
        life = curves(self.design.life)
        w = life.invert(np.log1p(-self.value) + self._log_survived(working))
        return life.unstandardize(w, *self.design.shapes(working))

    def _link(self, working: Floats) -> Floats:
        log_time = log_time_at(self.log_scale(working), self.start, self._log_exposure(working))
        log_time = np.where(log_time > np.log(self.horizon), np.inf, log_time)
        return _log_difference(log_time, np.log(self.given)) if self.given.any() else log_time

    def _end(self, working: Floats) -> Floats:
        return self.natural(self.at(working))

    def natural(self, link: Floats) -> Floats:
        """Return the total age."""
        return self.given + super().natural(link)


@dataclass(frozen=True, eq=False)
class Margin(Quantiles):
    """The log of the exposure left until the quantile, over that left until the age `time`.

    It is 0 where `time` is the quantile. Unlike the quantile, it has no kink at a change of step.
    """

    time: Floats

    def _link(self, working: Floats) -> Floats:
        ages = self.given, np.minimum(self.time, self.horizon)
        begun, reached = (log_exposure(self.log_scale(working), self.start, t)[0] for t in ages)
        return _log_difference(self._log_exposure(working), begun) - _log_difference(reached, begun)


class Reliability(OfLife):
    """The chance of reaching the age `value`; the link is minus the standardised log time."""

    def _link(self, working: Floats) -> Floats:
        w = self._standard(working, self.value)
        if not self.given.any():
            return -w
        life = curves(self.design.life)
        return -life.invert(np.minimum(life.log_sf(w) - self._log_survived(working), 0.0))

    def natural(self, link: Floats) -> Floats:
        """Return the probability."""
        return np.exp(curves(self.design.life).log_sf(-link))

    def slope(self, link: Floats) -> Floats:
        """Return the standard law's density."""
        return np.exp(np.where(np.isinf(link), -np.inf, curves(self.design.life).log_pdf(-link)))


class Hazard(OfLife):
    """The failure rate at the age `value`."""

    # At time 0 the hazard is its limit, which this log exposure reaches in double precision.
    EARLIEST = -1e5

    def _link(self, working: Floats) -> Floats:
        life, shapes = curves(self.design.life), self.design.shapes(working)
        log_u, log_scale = log_exposure(self.log_scale(working), self.start, self.value)
        log_u = np.maximum(log_u, self.EARLIEST)
        log_rate = life.log_hazard(life.standardize(log_u, *shapes)) - log_u
        return log_rate + life.log_slope(log_u, *shapes) - log_scale


class MeanLife(OfLife):
    """The mean age at failure; the link is the log of the mean time left.

    In each step, the time left is integrated over the survival probability by the tanh-sinh rule.
    Its nodes are fixed, so that the result is smooth in the parameters, and held as logs, because
    a heavy tail has its mean at probabilities far too small for a float.
    """

    _NODES = np.arange(-14, 3.5, 0.125)
    _LOG_SHARE = special.log_expit(np.pi * np.sinh(_NODES))
    _LOG_WEIGHT = 2 * _LOG_SHARE - np.pi * np.sinh(_NODES) + np.log(np.pi * np.cosh(_NODES) / 8)

    def _link(self, working: Floats) -> Floats:
        life, shapes = curves(self.design.life), self.design.shapes(working)
        log_scale = self.log_scale(working)
        begin = np.maximum(self.start, self.given[:, None]).T
        entered = [log_exposure(log_scale, self.start, time)[0] for time in begin]
        log_sf = [life.log_sf(life.of_exposure(log_u, shapes)) for log_u in entered]
        log_sf.append(np.full_like(log_sf[0], -np.inf))
        total = log_sf[-1]
        ahead = (slice(None), *[None] * total.ndim)
        for step, time in enumerate(begin):
            log_width = _log_difference(log_sf[step], log_sf[step + 1])
            log_p = np.logaddexp(log_sf[step + 1], log_width + self._LOG_SHARE[ahead])
            log_p = np.minimum(log_p, np.minimum(log_sf[step], -1e-300))  # Rounding may reach 1.
            log_u = life.unstandardize(life.invert(log_p), *shapes)
            within = _log_difference(log_u, entered[step]) + log_scale[..., step]
            left = np.logaddexp(np.log(time - self.given), within)
            part = log_width + special.logsumexp(left + self._LOG_WEIGHT[ahead], axis=0)
            total = np.logaddexp(total, np.where(log_width > -np.inf, part, -np.inf))
        return np.where(self.tail(working) > 1, total - log_sf[0], np.inf)

    def tail(self, working: Floats) -> Floats:
        """Return the power with which survival falls. The mean exists if that is above 1."""
        life = self.design.life
        if life.tail is None:
            return np.full(working.shape[:-1], np.inf)
        return self.design.shapes(working)[list(life.shapes).index(life.tail)]

    def natural(self, link: Floats) -> Floats:
        """Return the total age."""
        return self.given + super().natural(link)


def _log_difference(log_larger: Floats, log_smaller: Floats) -> Floats:
    """Return the log of a difference, or minus infinity where it is not positive."""
    return log_larger + np.log(-np.expm1(np.fmin(log_smaller - log_larger, 0.0)))
