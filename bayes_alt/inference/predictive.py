"""The life of a new unit, as a mixture over what the parameters may be.

A posterior gives the mixture directly. For an estimate e, the plug-in distribution F(t; e) is too
narrow, and refits r to repeats of the test show by how much: where a refit promises the share u,
the share ``F(Q(u; r); e)`` really fails, with Q the quantile function. So the calibrated
distribution is the mean over the refits of ``F(Q(F(t; e); r); e)`` (Lawless and Fredette,
Biometrika, 2005). For a complete lognormal test it gives the Student t interval. A count of
failures is mixed over the same terms.

A repeat with fewer failures errs by more for that reason alone. So each term's error is scaled by
the root of its failures over the real test's, as the bootstrap-t scales by standard errors.
"""

from dataclasses import dataclass, replace
from functools import reduce
from itertools import repeat
from typing import Any, Self

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.lifetime import Lifetime
from bayes_alt.model.predictors import Predictors


@dataclass(frozen=True, eq=False)
class Predictive:
    """Results are shaped (draw, history)."""

    vectors: Floats
    estimate: Floats | None = None
    """If it is given, the `vectors` are refits that calibrate it."""
    failures: Floats | None = None
    """Each (refit, mode)'s failures over the real test's."""
    is_posterior: bool = False

    def __len__(self) -> int:
        return len(self.vectors)

    def thinned(self, most: int) -> Self:
        """Keep so many draws, evenly spaced."""
        kept = np.linspace(0, len(self) - 1, min(most, len(self))).astype(int)
        failures = None if self.failures is None else self.failures[kept]
        return replace(self, vectors=self.vectors[kept], failures=failures)

    def cumulative_hazard(self, predictors: Predictors, time: Floats) -> Floats:
        """Return each draw's cumulative hazard by these ages."""
        drawn = predictors(self.vectors[:, None])
        if self.estimate is None:
            return drawn.cumulative_hazard(time)
        fitted = predictors(self.estimate[None])
        pairs = zip(
            getattr(fitted, "modes", [fitted]), getattr(drawn, "modes", [drawn]), strict=True
        )
        scales = repeat(1.0) if self.failures is None else np.sqrt(self.failures.T[..., None])
        terms = zip(pairs, scales, strict=False)
        return reduce(np.add, (_calibrated(*pair, time, scale) for pair, scale in terms))

    def _met(self, predictors: Predictors, age: Floats) -> Floats:
        return self.cumulative_hazard(predictors, age) if age.any() else np.zeros(len(age))

    def failing(self, predictors: Predictors, age: Floats, further: Floats) -> Floats:
        """Return the chance that a unit of each age fails within some further time."""
        with np.errstate(all="ignore"):
            gained = self.cumulative_hazard(predictors, age + further) - self._met(predictors, age)
            return np.nan_to_num(-np.expm1(-np.maximum(gained, 0.0)), nan=1.0)


def _calibrated(fitted: Lifetime, refitted: Lifetime, time: Floats, scale: Any) -> Floats:
    """Return one mode's cumulative hazard, taking its history for an equal constant stress."""
    log_u = fitted.log_exposure(time)
    w = fitted.functions.standardize(log_u, *fitted.shapes)
    error = refitted.functions.unstandardize(w, *refitted.shapes) - refitted.log_exposure(time)
    w = fitted.functions.standardize(log_u + scale * error, *fitted.shapes)
    return -fitted.functions.log_sf(np.where(np.isinf(log_u), log_u, w))
