"""The life that a log-survival formula gives: hazards, quantiles and the mean."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self

import numpy as np

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt
from bayes_alt.backend.compiling import Elementwise
from bayes_alt.model.formula import Formula
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.model.life.distributions import Exponential
from bayes_alt.model.life.functions import functions_of
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.life.mean_life import log_mean_by_time
from bayes_alt.model.life.roots import solve_log_time

# Ages are sought between one over this and this, which stand for 0 and for the end of time.
LAST = 1e100
# Past this cumulative hazard, a formula may overflow without harm.
CERTAIN = 30.0
# A root is an age at which the log cumulative hazard is this close to the one wanted.
ROOT = 1e-6
# Survival that falls with a lower power of time than this has levelled off.
LEVEL = 1e-9


@dataclass(frozen=True, eq=False)
class FormulaLifetime(Lifetime):
    """Its exposure is the cumulative hazard, and its law the exponential."""

    formula: Formula
    stress: Floats
    """Shaped (history, column)."""
    vectors: Floats
    """Unconstrained, and shaped (..., history or 1, parameter)."""

    def take(self, histories: Any) -> Self:
        """Select histories."""
        vectors = self.vectors[..., histories, :] if self.vectors.shape[-2] > 1 else self.vectors
        return replace(self, stress=self.stress[histories], vectors=vectors)

    def _run(self, kernel: Elementwise, time: Floats) -> Floats:
        shape = np.broadcast_shapes(np.shape(time), self.stress.shape[:1], self.vectors.shape[:-1])
        arguments = [*self.stress.T, *np.moveaxis(self.vectors, -1, 0)]
        return kernel(shape, np.asarray(time, dtype=float), *arguments)[0]

    def log_survival(self, time: Floats) -> Floats:
        """Return the formula's own values, whatever they are."""
        return self._run(_log_survival(self.formula), time)

    def cumulative_hazard(self, time: Floats) -> Floats:
        """Return minus the log of the chance of surviving to these ages."""
        hazard = np.maximum(-self.log_survival(time), 0.0)
        return np.where(time > 0, np.where(np.isinf(time), np.inf, hazard), 0.0)

    def log_exposure(self, time: Floats) -> Floats:
        """Return the log of the cumulative hazard."""
        with np.errstate(divide="ignore"):
            return np.log(self.cumulative_hazard(time))

    def log_rate(self, time: Floats) -> Floats:
        """Return the log of the hazard."""
        hazard = self._run(_hazard(self.formula), np.maximum(time, 1 / LAST))
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(hazard, 0.0))

    def log_hazard(self, time: Floats) -> Floats:
        """Return the log of the hazard."""
        return self.log_rate(time)

    def changes(self, age: float) -> Floats:
        """Return none, since stress is constant."""
        return np.empty(0)

    def log_mean_left(self, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists."""
        return log_mean_by_time(
            _Overflowing(**vars(self)), np.broadcast_to(given, len(self.stress))
        )

    def log_time_at(self, log_u: Floats) -> Floats:
        """Invert `log_exposure`. Beyond the level at which survival stays, the age is infinite."""
        life = _Overflowing(**vars(self))
        with np.errstate(all="ignore"):
            is_never = (life.log_exposure(np.array(LAST)) < log_u) | (log_u == np.inf)
            is_at_once = (self.log_exposure(np.array(1 / LAST)) > log_u) | (log_u == -np.inf)
            end = np.where(is_never | is_at_once, 0.0, np.log(LAST))
            log_time, gap = solve_log_time(life, log_u, -end, end, np.zeros(end.shape))
            # A formula that rounds to 0 early on still has a root, to within its own precision.
            is_root = (np.abs(gap) < ROOT) | (np.abs(np.expm1(gap)) * np.exp(log_u) < 1e-14)
            log_time = np.where(is_root | (log_u > np.log(CERTAIN)), log_time, np.nan)
        return np.where(is_never, np.inf, np.where(is_at_once, -np.inf, log_time))


class _Overflowing(FormulaLifetime):
    """Takes a NaN for an overflow in the far tail, where every unit has failed."""

    def cumulative_hazard(self, time: Floats) -> Floats:
        hazard = super().cumulative_hazard(time)
        return np.where(np.isnan(hazard), np.where(time > 1e-20, np.inf, 0.0), hazard)


@dataclass(frozen=True, eq=False)
class FormulaPredictors(Predictors):
    """A formula at some constant stresses."""

    start: Floats
    formula: Formula
    stress: Floats
    rough: Floats
    """The unconstrained vector of the parameters' starts."""

    def __call__(self, parameters: Floats) -> FormulaLifetime:
        """Return the lives under vectors shaped (..., history or 1, parameter)."""
        functions = functions_of(Exponential())
        return FormulaLifetime(functions, [], self.formula, self.stress, np.atleast_2d(parameters))

    def take(self, histories: Any) -> Self:
        """Select histories."""
        return replace(self, start=self.start[histories], stress=self.stress[histories])

    def tail(self, parameters: Floats) -> Floats:
        """Return the slope of the cumulative hazard against log time, far out."""
        life = self(parameters)
        early, late = np.array(np.sqrt(LAST)), np.array(LAST)
        with np.errstate(invalid="ignore"):
            power = (life.cumulative_hazard(late) - life.cumulative_hazard(early)) / np.log(early)
        return np.where(power < 100, np.maximum(power, 1e-300), np.inf)

    @cached_property
    def levels_off(self) -> bool:
        """Whether survival stays above 0, at the parameters' starts."""
        return bool((self.tail(self.rough[None]) < LEVEL).any())

    def differs_in_form(self, other: Self) -> bool:
        """Compare the ratios of several quantiles, at the starts and at a vector near them."""
        vectors = np.array([self.rough, generic_vector(self.rough)])[:, None, None]
        hazards = np.array([1e-3, 1e-2, 0.1, 1.0])[:, None]
        with np.errstate(invalid="ignore"):
            ratios = self(vectors).log_time_for(hazards) - other(vectors).log_time_for(hazards)
            return bool((np.abs(ratios - ratios[:, :1]) > 1e-6).any())


def generic_vector(rough: Floats) -> Floats:
    """Return a vector near this one, at which no coincidence of round values holds."""
    return rough + 0.1 * np.sin(np.arange(1.0, len(rough) + 1)) * np.clip(np.abs(rough), 1e-3, 1.0)


@lru_cache(maxsize=64)
def _log_survival(formula: Formula) -> Elementwise:
    size = len(formula.columns)
    return Elementwise(lambda t, *x: [formula(t, x[:size], x[size:])], len(formula.inputs))


@lru_cache(maxsize=64)
def _hazard(formula: Formula) -> Elementwise:
    size = len(formula.columns)

    def hazard(time: Tensor, *x: Tensor) -> list[Tensor]:
        return [-pt.grad(formula(time, x[:size], x[size:]), time)]

    return Elementwise(hazard, len(formula.inputs))
