"""Critical values for the signed root of the likelihood ratio, from simulation.

A value of a quantity is tested by running the test again at the maximum that is constrained to that
value, and counting the simulated tests whose signed root is as extreme as the real one's (Davison
and Hinkley, Bootstrap Methods and their Application, sections 4.2 and 5.5). A limit is the value at
which that share is the tail asked for. It is a profile limit at another critical value, and the
secant method finds that value in two or three rounds.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from bayes_alt._progress import progress
from bayes_alt._types import Floats
from bayes_alt.inference.limits.profile import Function, PenalizedLikelihood, among, profile_limits
from bayes_alt.inference.search.mle import Estimates, climb
from bayes_alt.plans.replication import ObservedPlan

DRAWS = 1999
# A fit with batches takes some fifty times as long as one without.
BATCH_DRAWS = 499
ROUNDS = 4
# A round that moves the critical value by less than this is the last.
SETTLED = 0.12
# Signed roots this close are tied, and a tie counts as extreme.
TIE = 0.005
# The penalty's variance, in squared standard errors: stiff enough to stand for a constraint.
VARIANCE = 0.01
# A tail is counted no further out than this many simulated tests, and extended from there.
LEAST_COUNT = 5
# With this many failures for each parameter, the correction is below the simulation's own error.
MANY_FAILURES = 100
# The rows of the simulated tests that are fitted at once.
ROWS_AT_ONCE = 400_000


@dataclass(frozen=True, eq=False)
class Calibration:
    """How to calibrate the limits of one replicate."""

    estimates: Estimates
    replicate: int = 0
    draws: int = DRAWS
    seed: int = 0
    progressbar: bool = False

    @cached_property
    def plan(self) -> ObservedPlan:
        """The plan that the simulated tests follow."""
        return ObservedPlan(self.estimates.bound, self.replicate)

    @property
    def is_needed(self) -> bool:
        """Whether the failures are few enough for the large-sample law to be in doubt."""
        bound = self.estimates.bound
        batch = bound.observations.batch
        if batch is not None and batch.max() + 1 < MANY_FAILURES:
            return True
        return bool(bound.failures[self.replicate].sum() < MANY_FAILURES * len(bound.parameters))

    def __str__(self) -> str:
        if not self.is_needed:
            return "The failures are so many that the calibrated limits are the profile's."
        return f"The calibrated limits come from simulated repeats of the test. {self.plan}"

    def critical_values(self, function: Function, z: Floats) -> Floats:
        """Return the signed root deviances that have the tails of these normal quantiles."""
        if not self.is_needed:
            return z
        side = np.sign(z)
        farthest = -special.ndtri(min(LEAST_COUNT / (self.draws + 1), 0.3))
        wanted = np.minimum(np.abs(z), farthest)
        root = wanted.copy()
        live = np.arange(len(z))
        before, missed = np.full((2, len(z)), np.nan)
        with progress("Calibration", len(z), self.progressbar) as advance:
            for _ in range(ROUNDS):
                tail, lost = self._tails(among(function, live), side[live], root[live])
                miss = np.where(np.isnan(tail), 0.0, wanted[live] + special.ndtri(tail))
                with np.errstate(all="ignore"):
                    slope = (root[live] - before[live]) / (missed[live] - miss)
                step = miss * np.where(slope > 0, slope.clip(0.5, 2.5), 1.15)
                # Where tests often have no maximum, counts are too discrete to narrow a limit.
                least = np.where(lost > special.ndtr(-wanted[live]), wanted[live], -np.inf)
                step = np.maximum(root[live] + step, least) - root[live]
                before[live] = root[live]
                missed[live] = miss
                root[live] += step
                advance(int((np.abs(step) < SETTLED).sum()))
                if not len(live := live[np.abs(step) >= SETTLED]):
                    break
        return z * np.where(np.abs(root) < 1e-3, 1e-3, root) / wanted

    def _tails(self, function: Function, side: Floats, root: Floats) -> Floats:
        """Return the share of tests that reach each root, and the share that have no maximum.

        Both are NaN where the profile never falls that far.
        """
        repeated = np.full(len(root), self.replicate)
        z = side * np.where(np.abs(root) < 1e-3, 1e-3, root)
        limits, points = profile_limits(self.estimates, function, repeated, z)
        found = np.full((2, len(root)), np.nan)
        closed = np.isfinite(limits).nonzero()[0]
        rows = 2 * self.estimates.bound.failures[self.replicate].sum() + 4 * len(self.plan.groups)
        size = max(
            int(ROWS_AT_ONCE / (rows * self.estimates.bound.predictors.nodes * self.draws)), 1
        )
        for part in (closed[i : i + size] for i in range(0, len(closed), size)):
            found[:, part] = self._simulate(
                among(function, part), points[part], side[part], root[part]
            )
        return found

    def _simulate(self, function: Function, points: Floats, side: Floats, root: Floats) -> Floats:
        """Do the work of `_tails` for tests drawn at these unconstrained vectors."""
        bound = self.estimates.bound.design.bind(self.plan.draw(points, self.draws, self.seed))
        limit = np.arange(len(points)).repeat(self.draws)
        tests = np.arange(len(bound.observations))
        loglik = bound.objective()
        start = bound.centred(points)[limit]
        with np.errstate(all="ignore"):
            truth, _, hessian = loglik(start, tests)
            best = climb(bound, loglik, [start], tests)
            information = (
                -np.nan_to_num(hessian)
                .reshape(len(points), self.draws, *hessian.shape[1:])
                .mean(axis=1)
            )
            covariance = np.linalg.pinv(information, hermitian=True)
            step = 1e-4 * np.sqrt(np.abs(np.einsum("nii->ni", covariance))).clip(1e-3, 1.0)
            penalized = PenalizedLikelihood(
                bound, among(function, limit), tests, step[limit], VARIANCE
            )
            first = tests[:: self.draws]
            value, gradient, _ = penalized.expand(start[first], first)
            variance = np.abs(np.einsum("np,npq,nq->n", gradient, covariance, gradient))
            # A real test lies on the near side of its limit, so g is counted towards that side.
            penalized.origin = value[limit]
            penalized.se = (-side * np.sqrt(variance))[limit]

            # The truth meets the constraint, so a test's fall to it bounds its signed root.
            threshold = root[limit] - TIE
            beyond = (penalized.reached(best, tests) > 0) | ~best.found
            bound_on_root = np.where(beyond, np.sqrt(2 * np.fmax(best.value - truth, 0.0)), 0.0)
            signed = np.full(len(tests), -np.inf)
            if len(open_ := (bound_on_root >= threshold).nonzero()[0]):
                search = penalized.maximize([start[open_]], np.zeros(len(tests)), open_)
                pull = penalized.reached(search, open_)
                fall = best.value[open_] - search.value + pull**2 / (2 * VARIANCE)
                signed[open_] = np.sign(pull) * np.sqrt(2 * np.fmax(fall, 0.0))
        extreme, lost = (
            m.reshape(len(points), -1).sum(axis=1) for m in (signed >= threshold, ~best.found)
        )
        return np.array([(extreme + 1) / (self.draws + 2), lost / self.draws])
