"""Newton's method for a batch of problems, which also tells a peak from a ridge.

Near a true maximum the steps shrink quadratically while the curvature settles. On a ridge the
least curvature is zero, and on the way to a limit at infinity it keeps shrinking while the steps
do not. So a point is accepted only if its step is tiny *and* its least curvature is positive and
steady. That one test serves every kind of data.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.inference.objective import Derivatives

STEP_TOLERANCE = 1e-6
# Curvature below this share of the largest cannot be told from rounding error.
FLAT = 1e-11
# Give up after this many steps in a row that promise no gain.
IDLE_STEPS = 4
MAX_STEPS = 200
# A life that varies by less than a millionth, or over a million decades, has run away.
MAX_LOG_SPREAD = 14.0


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
    """How to measure a step: locations count in units of the spread of log life."""

    spread: Floats
    fixed_spread: float
    is_location: Bools


def maximize(
    objective: Callable[[Floats, Ints], Derivatives],
    start: Floats,
    geometry: Geometry,
    pinned: Bools | None = None,
    max_steps: int = MAX_STEPS,
) -> Peaks:
    """Climb from each row of `start`.

    `objective` takes points and the rows of `start` that they descend from. `pinned` marks, for
    each row, coordinates on which the objective does not depend.
    """
    count, size = start.shape
    peaks = Peaks(
        start.copy(),
        np.full(count, -np.inf),
        np.zeros(count, dtype=bool),
        np.zeros((count, size)),
        np.zeros((count, size, size)),
    )
    live, point = np.arange(count), start
    radius, idle, least = np.full(count, 2.0), np.zeros(count), np.full(count, np.nan)
    with np.errstate(all="ignore"):
        value, gradient, hessian = _finite(objective(point, live))
        for steps_left in range(max_steps, -1, -1):
            log_spread = point @ geometry.spread
            unit = np.exp((log_spread + geometry.fixed_spread)[:, None] * geometry.is_location)
            information = hessian * unit[:, :, None] * -unit[:, None, :]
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
            done = found | (idle > IDLE_STEPS) | (np.abs(log_spread) > MAX_LOG_SPREAD)
            done |= radius < (1e-12 if steps_left else np.inf)
            step = np.minimum(np.maximum(step, -radius[:, None]), radius[:, None])
            trial = point + (axes @ step[:, :, None])[:, :, 0]
            if done.any():
                ended = Peaks(np.where(found[:, None], trial, point), value, found, curvature, axes)
                if len(live) == count and done.all():
                    return ended
                peaks.put(live[done], ended.take(done.nonzero()[0]))
                if done.all():
                    break
                state = (live, point, trial, value, gradient, hessian, radius, idle, lowest, length)
                live, point, trial, value, gradient, hessian, radius, idle, lowest, length = (
                    array[~done] for array in state
                )

            new = _finite(objective(trial, live))
            better = new[0] > value - 1e-11 * (10 + np.abs(value))
            used = np.minimum(length, radius)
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
