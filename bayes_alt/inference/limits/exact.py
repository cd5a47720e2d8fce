"""Exact limits on the scale, when every other parameter is known.

With r failures, let H be the cumulative hazard that all the units met while on test. In a test
stopped at a failure, 2H is chi-square with 2r degrees of freedom, for any life. For a Weibull life
stopped by time, failures are a Poisson process in H, and the lower limit on life takes 2r + 2. For
other lives, and for inspections, the limits invert the distribution of the count of failures, as
Clopper and Pearson's do (Meeker and Escobar, Statistical Methods for Reliability Data, chapter 7).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from bayes_alt._types import Floats
from bayes_alt.errors import Message, ModelError, join_words
from bayes_alt.inference.search.estimability import exact_advice
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.life.distributions import Exponential, Weibull
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import ParameterTable
from bayes_alt.model.stopping import stopping_of
from bayes_alt.plans.drawing import Survivor
from bayes_alt.plans.replication import ObservedPlan

# A log scale this far out stands for infinity, and keeps the arithmetic finite.
UNBOUNDED = 1e6


def require_only_scale(parameters: ParameterTable) -> None:
    """Refuse a model with any other free parameter."""
    if parameters.names != ["scale"]:
        free = join_words(parameters.names) or "nothing"
        advice = (
            exact_advice(parameters) or "Leave scale free, and use a relation other than PerLevel."
        )
        raise ModelError(
            Message(
                f"Exact limits need scale to be the only free parameter, but the model "
                f"leaves {free} free. ",
                advice,
            ),
            code="exact-needs-fixed",
        )


class ExactLimits:
    """The limits on the log scale for one test."""

    def __init__(self, bound: BoundModel) -> None:
        self._bound = bound
        self._plan = ObservedPlan(bound, by_time=True)
        rows = self._plan.rows
        lower = rows.lower[0]
        upper = rows.upper[0]
        count = rows.count[0]
        running = np.isinf(upper)
        timed = not rows.has_intervals
        self.failures = int(count[~running].sum())
        self.stopped_at_failure = bool(self.failures) and stopping_of(pooled(rows)).by_failures
        together = set(lower[running]) == {lower.max(initial=0)}
        self._by_hazard = (timed and bound.design.life in (Weibull(), Exponential())) or (
            self.stopped_at_failure and not together
        )

    @property
    def by_count(self) -> bool:
        """Whether the limits rest on the count of failures alone."""
        return not self._by_hazard

    def __str__(self) -> str:
        if not self._by_hazard:
            plan = "It is assumed that the test was stopped at its last failure."
            return "The exact limits invert the distribution of the count of failures. " + (
                plan if self.stopped_at_failure else str(self._plan)
            )
        freedom = 2 * self.failures + (0 if self.stopped_at_failure else 2)
        return (
            f"The exact limits are chi-square, with {freedom} degrees of freedom for the lower "
            "limit on life. It is assumed that the test was stopped "
            f"{'at a failure' if self.stopped_at_failure else 'by time'}."
        )

    def lower(self, tail: float) -> float:
        """Return the log scale at which a result as good as this one has the chance `tail`."""
        most = self.failures - 1 if self.stopped_at_failure else self.failures
        return self._solve(lambda log_scale: self._at_most(most, log_scale) - tail)

    def upper(self, tail: float) -> float:
        """Return the log scale at which a result as bad as this one has the chance `tail`."""
        if not self.failures:
            return UNBOUNDED
        return self._solve(lambda log_scale: self._at_most(self.failures - 1, log_scale) - 1 + tail)

    def _at_most(self, failures: int, log_scale: float) -> float:
        """Return the chance of so many failures or fewer, in the time that the test ran."""
        plan = self._plan
        predictors = self._bound.predictors
        vector = np.array([log_scale])
        if self._by_hazard:
            life = Survivor(
                predictors.take(plan.rows.history)(vector), plan.rows.at_entry().lower[0]
            )
            hazard = life.cumulative_hazard(plan.rows.lower[0])
            return float(special.pdtr(failures, min(plan.rows.count[0] @ hazard, 1e300)))
        stop = (
            np.minimum(plan.stop, plan.rows.lower.max()) if self.stopped_at_failure else plan.stop
        )
        hazard = Survivor(predictors.take(plan.history)(vector), plan.entry).cumulative_hazard(stop)
        return count_cdf(failures, plan.units, -np.expm1(-hazard))

    def _solve(self, rising: Callable[[float], float]) -> float:
        from scipy.optimize import brentq

        centre = float(self._bound.origin[0])
        with np.errstate(all="ignore"):
            direction = -1.0 if rising(centre) > 0 else 1.0
            near = centre
            for distance in 2.0 ** np.arange(14):
                far = centre + direction * distance
                if direction * rising(far) > 0:
                    return float(brentq(rising, *sorted([near, far]), xtol=1e-13))
                near = far
        return direction * UNBOUNDED


def pooled(rows: Observations) -> Observations:
    """Forget the conditions, since a failure at one may have stopped the test at all of them."""
    return replace(rows, history=np.zeros_like(rows.history))


def count_cdf(failures: int, units: Floats, chance: Floats) -> float:
    """Return the distribution function of a sum of binomials, from its generating function."""
    mean = float(units @ chance)
    if failures >= units.sum() or mean > failures + 40 * np.sqrt(failures + 10):
        return float(failures >= units.sum())
    size = int(failures + mean + 12 * np.sqrt(mean) + 40)
    circle = np.expm1(-2j * np.pi * np.arange(size) / size)
    logs = np.zeros(size, dtype=complex)
    with np.errstate(divide="ignore", invalid="ignore"):
        for n, p in zip(units, chance, strict=True):
            logs += n * special.log1p(p * circle)
    return float(np.fft.ifft(np.nan_to_num(np.exp(logs))).real[: failures + 1].sum())
