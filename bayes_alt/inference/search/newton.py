"""Newton's method for many problems at once, which also tells a maximum from a ridge.

Near a true maximum the steps shrink quadratically while the curvature settles. On a ridge the
least curvature is zero, and on the way to a limit at infinity it keeps shrinking while the steps
do not. So a point is accepted only if its step is tiny *and* its least curvature is positive and
steady. That one test serves every kind of data.
"""

import math
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.linalg import lapack

from bayes_alt._types import Bools, Derivatives, Floats, Ints, Objective
from bayes_alt.inference.search.geometry import Geometry

STEP_TOLERANCE = 1e-6
# Log-likelihoods closer than this are the same height.
TIE = 1e-7
# Curvature below this share of the largest cannot be told from rounding error.
FLAT = 1e-11
# Curvature above this share of the largest cannot vanish within a tiny step.
MIN_EIGENVALUE_RATIO = 1e-3
# Give up after this many steps in a row that promise no gain.
IDLE_STEPS = 4
MAX_STEPS = 200
PLAIN_STEPS = 10
# A life that varies by less than a millionth, or over a million decades, has run away.
MAX_LOG_SPREAD = 14.0
# A search that finds no maximum, and ends beyond this log spread, was on its way there.
DIVERGING = 8.0
# One step may take away this share of one over the spread.
MAX_WIDENING = 0.9
# A search this near to a known maximum, in height and in every coordinate, has arrived there.
NEAR = 0.05
# So many steps fit the scale and the spread. A search that is then this far below is abandoned.
SETTLING_STEPS = 6
FAR_BELOW = 50.0


class Stop(IntEnum):
    """Why a search ended."""

    MAXIMUM = auto()
    """At a strict local maximum."""
    NOT_FINITE = auto()
    """The objective could not be computed."""
    SPREAD_VANISHES = auto()
    SPREAD_EXPLODES = auto()
    NO_GAIN = auto()
    """On a ridge, or near a supremum at infinity."""
    OUT_OF_STEPS = auto()


@dataclass
class OptimizeResult:
    """Where each search ended.

    Attributes
    ----------
    point, value, stop
        The last point, the objective there, and the `Stop`.
    curvature, axes
        Eigenvalues, in rising order, and directions in columns, such that the inverse of minus the
        Hessian is ``axes @ diag(1 / curvature) @ axes.T``.
    """

    point: Floats
    value: Floats
    stop: Ints
    curvature: Floats
    axes: Floats

    def take(self, index: Ints | Bools) -> Self:
        """Select searches."""
        return type(self)(*(array[index] for array in vars(self).values()))

    def followed_by(self, other: Self) -> Self:
        """Append searches."""
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*map(np.concatenate, pairs))

    def put(self, index: Ints, other: Self) -> None:
        """Overwrite searches."""
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[index] = theirs

    @property
    def found(self) -> Bools:
        """Mark the searches that ended at a maximum."""
        return self.stop == Stop.MAXIMUM.value

    @property
    def height(self) -> Floats:
        """Ranks the ends. A local maximum that a path to infinity exceeds is no maximum."""
        return np.where(self.found, self.value + TIE, self.value)

    @property
    def cov_factor(self) -> Floats:
        """A square root of each covariance; NaN where there is no maximum."""
        return self.axes / np.sqrt(np.where(self.found[:, None], self.curvature, np.nan))[:, None]


def maximize(
    objective: Objective,
    starts: list[Floats],
    geometry: Geometry,
    pinned: Bools | None = None,
    known: OptimizeResult | None = None,
) -> OptimizeResult:
    """Climb from each of the `starts`, which have a row for each problem, and keep the highest.

    `objective` takes points and the problems that they belong to. `pinned` marks, for each
    problem, coordinates on which the objective does not depend. Given a `known` end for each
    problem, a search is abandoned once it arrives at that maximum, or stays far below it.
    """
    count, size = starts[0].shape
    problem = np.arange(count * len(starts)) % count
    with np.errstate(all="ignore"):
        if len(problem) == 1 and size and (result := _plain_newton(objective, starts[0], geometry)):
            return result
        ends = _trust_region(objective, np.concatenate(starts), problem, geometry, pinned, known)
    best = ends.height.reshape(len(starts), count).argmax(axis=0)
    return ends.take(best * count + np.arange(count))


def _plain_newton(objective: Objective, point: Floats, geometry: Geometry) -> OptimizeResult | None:
    """Try full Newton steps, and give up unless they lead straight to a well-curved maximum.

    For one small test, the safeguards of the trust region would take most of the time.
    """
    only = np.zeros(1, dtype=np.intp)
    height = -np.inf
    for _ in range(PLAIN_STEPS):
        value, gradient, hessian = objective(point, only)
        _, step, indefinite = lapack.dposv(-hessian[0], gradient[0])
        length = math.hypot(*step.tolist())
        before = height
        height = value.item()
        if indefinite or not (length < 2 and height > before - _noise(before)):
            return None
        if length < STEP_TOLERANCE:
            unit = geometry.unit(point)
            curvature, vectors, _ = lapack.dsyev(hessian[0] * unit.T * -unit)
            if not curvature[0] > MIN_EIGENVALUE_RATIO * curvature[-1]:
                return None
            if length < STEP_TOLERANCE * min(unit[0].tolist()):
                stop = only + Stop.MAXIMUM.value
                axes = (vectors * unit.T)[None]
                return OptimizeResult(point + step, value, stop, curvature[None], axes)
        point = point + step
    return None


class _State(NamedTuple):
    """The searches that are still running."""

    search: Ints
    point: Floats
    value: Floats
    gradient: Floats
    hessian: Floats
    radius: Floats
    idle: Floats
    """The steps in a row that promised no gain."""
    least: Floats
    """The least curvature at the point before, or NaN after a rejected step."""


class _Proposal(NamedTuple):
    """The next step of each search, and what the Hessian says of the point that it leaves."""

    point: Floats
    length: Floats
    curvature: Floats
    axes: Floats
    converged: Bools
    gains: Bools


def _trust_region(
    objective: Objective,
    start: Floats,
    problem: Ints,
    geometry: Geometry,
    pinned: Bools | None,
    known: OptimizeResult | None,
) -> OptimizeResult:
    """Run a trust-region search (Nocedal and Wright, Numerical Optimization, chapter 4).

    A step that does not lower the objective is taken, and may double the radius. Any other is
    rejected, and the radius becomes a quarter of its length.
    """
    count, size = start.shape
    value, gradient, hessian = _finite(objective(start, problem))
    if not size:
        stop = np.where(value > -np.inf, Stop.MAXIMUM, Stop.NOT_FINITE)
        return OptimizeResult(start, value, stop, gradient, hessian)
    ends = OptimizeResult(
        start.copy(), value.copy(), problem.copy(), gradient.copy(), hessian.copy()
    )
    radius, idle, least = (np.full(count, first) for first in (2.0, 0.0, np.nan))
    state = _State(np.arange(count), start, value, gradient, hessian, radius, idle, least)
    for steps_left in range(MAX_STEPS, -1, -1):
        step = _propose(state, geometry, None if pinned is None else pinned[problem[state.search]])
        state = state._replace(idle=np.where(step.gains, 0, state.idle + 1))
        stalled = (state.idle > IDLE_STEPS) | (state.radius < 1e-12)
        if known is not None:
            stalled |= _is_futile(state, known.take(problem[state.search]), MAX_STEPS - steps_left)
        log_spread = state.point @ geometry.spread
        done = step.converged | stalled | (np.abs(log_spread) > MAX_LOG_SPREAD) | (not steps_left)
        if done.any():
            reasons = {
                Stop.MAXIMUM: step.converged,
                Stop.NOT_FINITE: state.value == -np.inf,
                Stop.SPREAD_VANISHES: log_spread < -DIVERGING,
                Stop.SPREAD_EXPLODES: log_spread > DIVERGING,
                Stop.NO_GAIN: stalled,
            }
            stop = np.full(len(done), Stop.OUT_OF_STEPS.value)
            for reason, holds in reversed(reasons.items()):
                stop[holds] = reason.value
            point = np.where(step.converged[:, None], step.point, state.point)
            ended = OptimizeResult(point, state.value, stop, step.curvature, step.axes)
            ends.put(state.search[done], ended.take(done))
            if done.all():
                break
            state = _State._make(a[~done] for a in state)
            step = _Proposal._make(a[~done] for a in step)
        state = _advance(state, step, _finite(objective(step.point, problem[state.search])))
    return ends


def _is_futile(state: _State, known: OptimizeResult, steps: int) -> Bools:
    gap = np.where(known.found, known.value - state.value, -1.0)
    arrived = (gap > 0) & (gap < NEAR) & (np.abs(state.point - known.point).max(axis=1) < NEAR)
    return arrived | ((gap > FAR_BELOW) & (steps >= SETTLING_STEPS))


def _propose(state: _State, geometry: Geometry, pinned: Bools | None) -> _Proposal:
    """Step by slope / |curvature| along each of the Hessian's axes, cut off at the radius.

    That is Newton's step where the surface is concave, and still climbs where it is not.
    """
    unit = geometry.unit(state.point)
    hessian = geometry.along_paths(state.point, state.gradient, state.hessian)
    information = hessian * unit[:, :, None] * -unit[:, None]
    if pinned is not None:
        information += pinned[:, :, None] * np.eye(unit.shape[1])
    curvature, vectors = np.linalg.eigh(information)
    axes = vectors * unit[:, :, None]
    sizes = np.abs(curvature)
    lowest = curvature[:, 0]
    slope = (state.gradient[:, None] @ axes)[:, 0]
    floor = FLAT * sizes.max(axis=1) + 1e-300
    step = slope / np.maximum(sizes, floor[:, None])
    steady = lowest > floor + 10 * np.abs(lowest - state.least)
    converged = steady & (np.abs(step).max(axis=1) < STEP_TOLERANCE)
    gains = ~((slope * step).sum(axis=1) < floor + 1e-10)

    step = np.minimum(np.maximum(step, -state.radius[:, None]), state.radius[:, None])
    # Limiting each axis first lets the others converge while one runs away.
    widening = geometry.spread @ axes / MAX_WIDENING
    step /= np.maximum(step * widening, 1)
    step /= np.maximum((step * widening).sum(axis=1, keepdims=True), 1)
    point = geometry.move(state.point, (axes @ step[:, :, None])[:, :, 0])
    return _Proposal(point, np.abs(step).max(axis=1), curvature, axes, converged, gains)


def _advance(state: _State, step: _Proposal, there: Derivatives) -> _State:
    """Take or reject each step."""
    radius = np.maximum(state.radius, 2 * step.length)
    taken = _State(state.search, step.point, *there, radius, state.idle, step.curvature[:, 0])
    better = taken.value > state.value - _noise(state.value)
    if better.all():
        return taken
    rejected = state._replace(radius=step.length / 4, least=np.full(len(better), np.nan))
    return _State(*(np.where(better, a.T, b.T).T for a, b in zip(taken, rejected, strict=True)))


def _noise(value: Any) -> Any:
    """Return the most by which rounding could lower a value of the objective."""
    return 1e-11 * (10 + abs(value))


def _finite(derivatives: Derivatives) -> Derivatives:
    """Make a point with any non-finite derivative the worst possible."""
    value, gradient, hessian = derivatives
    if np.isfinite(value.sum() + gradient.sum() + hessian.sum()):
        return derivatives
    good = np.isfinite(value + gradient.sum(axis=1) + hessian.sum(axis=(1, 2)))
    return (
        np.where(good, value, -np.inf),
        np.where(good[:, None], gradient, 0.0),
        np.where(good[:, None, None], hessian, 0.0),
    )
