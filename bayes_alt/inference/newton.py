"""Newton's method for a batch of problems, which also tells a peak from a ridge.

Near a true maximum the steps shrink quadratically while the curvature settles. On a ridge the
least curvature is zero, and on the way to a limit at infinity it keeps shrinking while the steps
do not. So a point is accepted only if its step is tiny *and* its least curvature is positive and
steady. That one test serves every kind of data.

Steps follow straight lines in the locations over the spread, and one over the spread. In those, a
location-scale likelihood at constant stress is concave, and its paths to infinity are straight.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.inference.objective import Derivatives

type Objective = Callable[[Floats, Ints], Derivatives]

STEP_TOLERANCE = 1e-6
# Curvature below this share of the largest cannot be told from rounding error.
FLAT = 1e-11
# Curvature above this share of the largest cannot vanish within a tiny step.
FIRM = 1e-3
# Give up after this many steps in a row that promise no gain.
IDLE_STEPS = 4
MAX_STEPS = 200
DASH_STEPS = 10
# A life that varies by less than a millionth, or over a million decades, has run away.
MAX_LOG_SPREAD = 14.0
# One step may take away this share of one over the spread.
MAX_WIDENING = 0.9


@dataclass
class Peaks:
    """Where each search ended.

    Attributes
    ----------
    point, value
        The last point and the objective there.
    found
        Whether that is a strict local maximum.
    curvature, axes
        Eigenvalues, in rising order, and directions in columns, such that the inverse of minus the
        Hessian is ``axes @ diag(1 / curvature) @ axes.T``.
    """

    point: Floats
    value: Floats
    found: Bools
    curvature: Floats
    axes: Floats

    def take(self, index: Ints) -> "Peaks":
        """Select searches."""
        return Peaks(*(array[index] for array in vars(self).values()))

    def put(self, index: Ints, other: "Peaks") -> None:
        """Overwrite searches."""
        for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True):
            mine[index] = theirs

    @property
    def root(self) -> Floats:
        """A square root of each covariance; NaN where there is no maximum."""
        return self.axes / np.sqrt(np.where(self.found[:, None], self.curvature, np.nan))[:, None]


@dataclass(frozen=True)
class Geometry:
    """How to measure a step, and the path that it follows.

    The log of the spread of log life is ``point @ spread + fixed_spread``. Locations count in units
    of that spread.
    """

    spread: Floats
    fixed_spread: float
    is_location: Bools

    def unit(self, point: Floats) -> Floats:
        """Return the unit of each coordinate."""
        return np.exp((point @ self.spread + self.fixed_spread)[:, None] * self.is_location)

    def along_paths(self, gradient: Floats, hessian: Floats) -> Floats:
        """Return the second derivatives along the paths that `move` follows."""
        bend = (gradient @ self._bend)[..., None] * self.spread
        return hessian + bend + bend.mT

    def move(self, point: Floats, step: Floats) -> Floats:
        """Take a step, whose `spread` component must be below 1."""
        widening = (step @ self.spread)[..., None]
        narrowed = 1 - widening
        extra = (np.log(narrowed) + widening) * self._stretch
        return point + step / narrowed**self.is_location - extra

    @cached_property
    def _stretch(self) -> Floats:
        """The move that adds 1 to the log spread."""
        return self.spread / (float(self.spread @ self.spread) or 1)

    @cached_property
    def _bend(self) -> Floats:
        return np.diag(self.is_location) + self._stretch[:, None] * self.spread / 2


def maximize(
    objective: Objective,
    start: Floats,
    geometry: Geometry,
    pinned: Bools | None = None,
    max_steps: int = MAX_STEPS,
) -> Peaks:
    """Climb from each row of `start`.

    `objective` takes points and the rows of `start` that they descend from. `pinned` marks, for
    each row, coordinates on which the objective does not depend.
    """
    with np.errstate(all="ignore"):
        if len(start) == 1 and start.size and (peak := _dash(objective, start, geometry)):
            return peak
        return _climb(objective, start, geometry, pinned, max_steps)


def _dash(objective: Objective, point: Floats, geometry: Geometry) -> Peaks | None:
    """Try plain Newton steps, and give up unless they lead straight to a firm peak.

    For one small test, the safeguards of `_climb` would take most of the time.
    """
    only, height = np.zeros(1, dtype=np.intp), -np.inf
    for _ in range(DASH_STEPS):
        value, gradient, hessian = objective(point, only)
        _, step, indefinite = lapack.dposv(-hessian[0], gradient[0])
        length = math.hypot(*step.tolist())
        if indefinite or not (length < 2 and value[0] > height - _noise(height)):
            return None
        if length < STEP_TOLERANCE:
            unit = geometry.unit(point)
            curvature, vectors, _ = lapack.dsyev(hessian[0] * unit.T * -unit)
            if not curvature[0] > FIRM * curvature[-1]:
                return None
            if length < STEP_TOLERANCE * min(unit[0].tolist()):
                axes = (vectors * unit.T)[None]
                return Peaks(point + step, value, np.array([True]), curvature[None], axes)
        point, height = point + step, value[0]
    return None


def _climb(
    objective: Objective, start: Floats, geometry: Geometry, pinned: Bools | None, max_steps: int
) -> Peaks:
    count, size = start.shape
    live = np.arange(count)
    point, (value, gradient, hessian) = start, _finite(objective(start, live))
    if not size:
        return Peaks(point, value, value > -np.inf, gradient, hessian)
    peaks = Peaks(
        point.copy(), value.copy(), np.zeros(count, bool), gradient.copy(), hessian.copy()
    )
    radius, idle, least = np.full(count, 2.0), np.zeros(count), np.full(count, np.nan)
    for steps_left in range(max_steps, -1, -1):
        unit = geometry.unit(point)
        information = geometry.along_paths(gradient, hessian) * unit[:, :, None] * -unit[:, None]
        if pinned is not None:
            information += pinned[live, :, None] * np.eye(size)
        curvature, vectors = np.linalg.eigh(information)
        axes = vectors * unit[:, :, None]
        slope = (gradient[:, None] @ axes)[:, 0]
        # Taking the size of each curvature makes the step climb where the surface is convex.
        sizes = np.abs(curvature)
        floor = FLAT * sizes.max(axis=1) + 1e-300
        step = slope / np.maximum(sizes, floor[:, None])
        length = np.abs(step).max(axis=1)
        lowest = curvature[:, 0]
        found = (length < STEP_TOLERANCE) & (lowest > floor + 10 * np.abs(lowest - least))
        idle = (idle + 1) * ((slope * step).sum(axis=1) < floor + 1e-10)
        done = found | (idle > IDLE_STEPS) | (np.abs(point @ geometry.spread) > MAX_LOG_SPREAD)
        done |= radius < (1e-12 if steps_left else np.inf)
        step = np.minimum(np.maximum(step, -radius[:, None]), radius[:, None])
        # Limiting each axis first lets the others converge while one runs away.
        widening = geometry.spread @ axes / MAX_WIDENING
        step /= np.maximum(step * widening, 1)
        step /= np.maximum((step * widening).sum(axis=1, keepdims=True), 1)
        trial = geometry.move(point, (axes @ step[:, :, None])[:, :, 0])
        if done.any():
            ended = Peaks(np.where(found[:, None], trial, point), value, found, curvature, axes)
            peaks.put(live[done], ended.take(done.nonzero()[0]))
            if done.all():
                break
            state = (live, point, trial, value, gradient, hessian, radius, idle, lowest, step)
            live, point, trial, value, gradient, hessian, radius, idle, lowest, step = (
                array[~done] for array in state
            )

        new = _finite(objective(trial, live))
        better = new[0] > value - _noise(value)
        used = np.abs(step).max(axis=1)
        if better.all():
            point, (value, gradient, hessian), least = trial, new, lowest
            radius = np.maximum(radius, 2 * used)
        else:
            point = np.where(better[:, None], trial, point)
            value = np.where(better, new[0], value)
            gradient = np.where(better[:, None], new[1], gradient)
            hessian = np.where(better[:, None, None], new[2], hessian)
            least = np.where(better, lowest, np.nan)
            radius = np.where(better, np.maximum(radius, 2 * used), used / 4)
    return peaks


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
