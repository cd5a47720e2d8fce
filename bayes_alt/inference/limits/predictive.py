"""The life of a new unit, as a mixture over what the parameters may be.

A posterior gives the mixture directly. For an estimate, the plug-in distribution is too narrow, and
repeats of the test, simulated at the estimate, show by how much.

`calibrated_draws` turns each repeat into one term. The repeat's estimate errs in some direction,
and its likelihood ratio says how far. The term lies in the opposite direction from the real
estimate, where the real test has the same likelihood ratio. For a complete lognormal test these
terms give the Student t interval. The size of the error itself would not serve: in a test stopped
by time, it depends on how many units fail at the lower stresses, and the ratio hardly does.

A bootstrap has only its refits r to the estimate e. Where a refit promises the share u, the share
``F(Q(u; r); e)`` really fails, with Q the quantile function. So its terms are
``F(Q(F(t; e); r); e)`` (Lawless and Fredette, Biometrika, 2005).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Self

import numpy as np

from bayes_alt._progress import progress
from bayes_alt._types import Floats, Ints
from bayes_alt.inference.limits.bootstrap import ROWS_AT_ONCE
from bayes_alt.inference.limits.calibration import Calibration
from bayes_alt.inference.search.geometry import geometry_of
from bayes_alt.inference.search.mle import maximize_likelihood
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.parameters import Role

# The least and the most repeats behind a prediction, and the rows that they may have in all.
REPEATS = (500, 10_000)
WORK = 800_000
# Where the likelihood never falls far enough, a term lies this many times its repeat's error away.
FARTHEST = 64.0


@dataclass(frozen=True, eq=False)
class Predictive:
    """Results are shaped (draw, history)."""

    vectors: Floats
    estimate: Floats | None = None
    """If it is given, the `vectors` are a bootstrap's refits to it."""
    is_posterior: bool = False

    def __len__(self) -> int:
        return len(self.vectors)

    def thinned(self, most: int) -> Self:
        """Keep so many draws, evenly spaced."""
        kept = np.linspace(0, len(self) - 1, min(most, len(self))).astype(int)
        return replace(self, vectors=self.vectors[kept])

    def cumulative_hazard(self, predictors: Predictors, time: Floats) -> Floats:
        """Return each draw's cumulative hazard by these ages."""
        drawn = predictors(self.vectors[:, None])
        if self.estimate is None:
            return drawn.cumulative_hazard(time)
        fitted = predictors(self.estimate[None])
        pairs = zip(fitted.causes, drawn.causes, strict=True)
        return reduce(np.add, (_corrected(*pair, time) for pair in pairs))

    def _met(self, predictors: Predictors, age: Floats) -> Floats:
        return self.cumulative_hazard(predictors, age) if age.any() else np.zeros(len(age))

    def failing(self, predictors: Predictors, age: Floats, further: Floats) -> Floats:
        """Return the chance that a unit of each age fails within some further time."""
        with np.errstate(all="ignore"):
            gained = self.cumulative_hazard(predictors, age + further) - self._met(predictors, age)
            return np.nan_to_num(-np.expm1(-np.maximum(gained, 0.0)), nan=1.0)


def _corrected(fitted: Lifetime, refitted: Lifetime, time: Floats) -> Floats:
    """Return one cause's cumulative hazard, taking its history for an equal constant stress."""
    log_u = fitted.log_exposure(time)
    w = fitted.functions.standardize(log_u, *fitted.shapes)
    error = refitted.functions.unstandardize(w, *refitted.shapes) - refitted.log_exposure(time)
    w = fitted.functions.standardize(log_u + error, *fitted.shapes)
    return -fitted.functions.log_sf(np.where(np.isinf(log_u), log_u, w))


def calibrated_draws(calibration: Calibration) -> Floats:
    """Run one test again as often as is cheap, and return an unconstrained vector for each run."""
    bound = calibration.estimates.bound.merged()
    plan = calibration.plan
    estimate = calibration.estimates.unconstrained[0]
    rng = np.random.default_rng(calibration.seed)
    rows = (bound.failures.sum() + len(plan.groups)) * bound.predictors.nodes
    cost = 20 if bound.design.batch else 1
    cost *= 10 if bound.parameters.having(Role.FORM, Role.OTHER).any() else 1
    total = int(np.clip(WORK / rows / cost, *REPEATS))
    size = max(int(ROWS_AT_ONCE / rows), 1)
    parts = list(zip(_parts(bound), bound.design.slices or [slice(None)], strict=True))
    draws = np.empty((total, len(estimate)))
    with progress("Calibration", total, calibration.progressbar) as advance:
        for block in np.split(draws, range(size, total, size)):
            tests = plan.draw(estimate[None], len(block), int(rng.integers(2**63)))
            repeats = _parts(bound.design.bind(tests))
            for (real, columns), repeated in zip(parts, repeats, strict=True):
                if len(real.parameters):
                    with np.errstate(all="ignore"):
                        block[:, columns] = _opposite(real, estimate[columns], repeated)
            advance(len(block))
    return draws


def _parts(bound: BoundModel) -> Sequence[BoundModel]:
    return bound.parts or [bound]


def _opposite(real: BoundModel, estimate: Floats, repeats: BoundModel) -> Floats:
    """Return the term of each repeat. One with no maximum counts too, by where its search ended."""
    from scipy.optimize.elementwise import find_root

    again = maximize_likelihood(repeats, estimate)
    tests = np.arange(len(repeats.observations))
    at_truth = repeats.objective()(np.tile(repeats.centred(estimate), (len(tests), 1)), tests)
    wanted = np.sqrt(2 * np.fmax(again.search.value - at_truth[0], 0.0))
    centre = real.centred(estimate)
    geometry = geometry_of(real)
    loglik = real.objective()
    error = (real.centred(again.unconstrained) - centre) * ~(real.unreached | repeats.unreached)
    step = geometry.opposite(error)
    (highest,) = loglik(centre[None], tests[:1])[0]

    def excess(length: Floats, i: Ints) -> Floats:
        fall = highest - loglik(geometry.move(centre, length[:, None] * step[i]), i * 0)[0]
        return np.fmin(np.sqrt(2 * np.maximum(fall, 0.0)) - wanted[i], 10.0)

    farthest = 1 / np.maximum(step @ geometry.spread * (1 + 1e-6), 1 / FARTHEST)
    near = np.minimum(1.5, farthest)
    beyond = excess(near, tests) < 0
    ends = np.where(beyond, near, 0.0), np.where(beyond, farthest, near)
    found = find_root(excess, ends, args=(tests,), tolerances={"fatol": 1e-3, "xrtol": 1e-4})
    length = np.where(found.success, found.x, np.where(beyond, farthest, 0.0))
    return real.unconstrained(geometry.move(centre, length[:, None] * step))
