"""The life of a new unit, as a mixture over what the parameters may be.

A posterior gives the mixture directly. For an estimate e, the plug-in distribution F(t; e) is too
narrow, and refits r to repeats of the test show by how much: where a refit promises the share u,
the share ``F(Q(u; r); e)`` really fails, with Q the quantile function. So the calibrated
distribution is the mean over the refits of ``F(Q(F(t; e); r); e)`` (Lawless and Fredette,
Biometrika, 2005). For a complete lognormal test it gives the Student t interval. A count of
failures is mixed over the same terms.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.predictors import Predictors


@dataclass(frozen=True, eq=False)
class Predictive:
    """Results are shaped (draw, history)."""

    vectors: Floats
    estimate: Floats | None = None
    """If it is given, the `vectors` are refits that calibrate it."""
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
        return fitted.cumulative_hazard(drawn.time_for(fitted.cumulative_hazard(time)))

    def _met(self, predictors: Predictors, age: Floats) -> Floats:
        return self.cumulative_hazard(predictors, age) if age.any() else np.zeros(len(age))

    def failing(self, predictors: Predictors, age: Floats, further: Floats) -> Floats:
        """Return the chance that a unit of each age fails within some further time."""
        with np.errstate(all="ignore"):
            gained = self.cumulative_hazard(predictors, age + further) - self._met(predictors, age)
            return np.nan_to_num(-np.expm1(-np.maximum(gained, 0.0)), nan=1.0)

    def log_time_left(self, predictors: Predictors, age: Floats, share: Floats) -> Floats:
        """Invert `failing`, giving the log of the further time."""
        with np.errstate(all="ignore"):
            due, life = (
                self._met(predictors, age) - np.log1p(-share),
                predictors(self.vectors[:, None]),
            )
            if self.estimate is not None:
                drawn, life = life, predictors(self.estimate[None])
                due = drawn.cumulative_hazard(life.time_for(due))
            return np.log(np.maximum(life.time_for(due) - age, 0.0))
