"""The expected Fisher information of one unit, from the one likelihood.

An expectation over lives is a weighted sum over quadrature nodes. So it is the log-likelihood of
pseudo-data with fractional counts, and minus its Hessian at the truth is the information.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_alt._types import Floats
from bayes_alt.backend.compiling import fixed_backend
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError
from bayes_alt.families.regression.design import Regression
from bayes_alt.families.regression.exposure.step_lifetime import StepLifetime
from bayes_alt.families.regression.predictors import RegressionPredictors
from bayes_alt.model.observations import Observations
from bayes_alt.plans.censoring import Inspections, TypeI, TypeII
from bayes_alt.plans.plan import Plan, histories_of, schemes_of

# The tanh-sinh rule on (0, 1), which is not troubled by the logarithms at a distribution's ends.
_GRID = np.linspace(-3, 3, 37)
_LOGITS = np.pi * np.sinh(_GRID)
_WEIGHTS = np.cosh(_GRID) * special.expit(_LOGITS) * special.expit(-_LOGITS)
_WEIGHTS /= _WEIGHTS.sum()
# A share of the units too small to tell anything.
NEGLIGIBLE = 1e-9
PARTS = 16


class Condition(NamedTuple):
    """What happens to the units at one condition of a plan, however many they are.

    `stress` has each of the model's stresses in each step. The condition ends at the time `stop`,
    or when the `share` of its units has failed: in large samples, that is type II censoring.
    """

    start: tuple[float, ...]
    stress: tuple[tuple[Any, ...], ...]
    stop: float = math.inf
    share: float = 1.0
    inspections: tuple[float, ...] = ()
    path: Histories | None = None
    """A history that cycles, ramps or switches off. Here it counts as one step."""

    def history(self, design: Regression) -> Histories:
        """Return the stress history."""
        if self.path is not None:
            return self.path
        stress = {
            name: np.array([values], dtype=object if isinstance(values[0], str) else float)
            for name, values in zip(design.columns, self.stress, strict=True)
        }
        return Histories(np.array([self.start]), stress)

    def among(self, units: float) -> "Condition":
        """Round `share` to whole failures among so many units."""
        return self._replace(share=max(round(self.share * units), 1) / units)


def conditions_of(plan: Plan, design: Regression) -> list[Condition]:
    """Split a plan into its conditions."""
    if plan.entry:
        raise ModelError(
            "Large-sample planning does not cover entry=. Simulate this plan with "
            "study(model, truth, plan, quantiles=[0.1]).",
            code="not-supported",
        )
    histories = histories_of(plan, design.model)
    found = []
    for index, (scheme, units) in enumerate(zip(schemes_of(plan), plan.units, strict=True)):
        real = np.isfinite(histories.start[index])
        own = histories.take(np.array([index]))
        whole = own if design.predictors(own).paths else None
        real &= (histories.start[index] == 0) | (whole is None)
        stress = (histories.stress[name][index, real].tolist() for name in design.columns)
        path = tuple(histories.start[index, real].tolist()), tuple(map(tuple, stress))
        if isinstance(scheme, TypeI):
            found.append(Condition(*path, stop=scheme.time, path=whole))
        elif isinstance(scheme, TypeII):
            found.append(Condition(*path, share=scheme.failures / units, path=whole))
        elif isinstance(scheme, Inspections):
            found.append(Condition(*path, scheme.times[-1], inspections=scheme.times, path=whole))
        else:
            raise ModelError(
                f"Large-sample planning does not cover {type(scheme).__name__} censoring, only "
                "complete tests, TypeI, TypeII and Inspections. Simulate this plan with "
                "study(model, truth, plan, quantiles=[0.1]).",
                code="not-supported",
            )
    return found


class Expectation:
    """What one unit at a condition gives on average, under each of a batch of truths.

    Attributes
    ----------
    weights : ndarray
        The derivatives of each step's log scale, shaped (step, parameter).
    hazard : ndarray
        The cumulative hazard as each step begins and as the last ends, shaped (truth, step + 1).
        It stops growing at the condition's stopping time, but knows nothing of its `share`.
    failing : ndarray
        The share of a large sample that fails in each step, shaped (truth, step).
    information : ndarray
        In unconstrained coordinates, shaped (truth, parameter, parameter).
    """

    def __init__(self, design: Regression, condition: Condition, unconstrained: Floats) -> None:
        self.condition = condition
        history = condition.history(design)
        predictors = design.predictors(history)
        self._start = np.array(condition.start)
        self.weights = predictors.log_scale.weights[0]
        self._life = predictors(unconstrained[:, None])
        if condition.path is not None:
            self.weights = _typical_weights(predictors, unconstrained[0], condition.stop)
        # A plan's few rows never repay compiling, and a search needs the same bits throughout.
        with fixed_backend(native=False), np.errstate(all="ignore"):
            self.hazard = self._life.cumulative_hazard(
                np.minimum([*self._start, np.inf], condition.stop)
            )
            edges = np.minimum(self.hazard, -np.log1p(-condition.share))
            self.failing = shares_between(edges)
            rows = self._cells() if condition.inspections else self._nodes(edges)
            index = np.zeros(rows[-1].shape[1], dtype=np.intp)
            bound = design.bind(Observations(history, index, *rows))
            replicates = np.arange(len(unconstrained))
            hessian = bound.objective()(bound.centred(unconstrained), replicates)[2]
        if not np.isfinite(hessian).all():
            raise _out_of_range()
        inverse = np.linalg.inv(bound.matrix)
        self.information: Floats = -inverse.T @ hessian @ inverse

    def _cells(self) -> tuple[Floats, Floats, Floats]:
        """Return a row for each outcome of the inspections, which needs no quadrature."""
        bounds = np.array([0.0, *self.condition.inspections, np.inf])
        return (
            bounds[None, :-1],
            bounds[None, 1:],
            shares_between(self._life.cumulative_hazard(bounds)),
        )

    def _nodes(self, edges: Floats) -> tuple[Floats, Floats, Floats]:
        """Return failures spread over each step's probability, and then the survivors."""
        if self.condition.path is not None:
            # The steps of a path put kinks anywhere, so its probability is cut into many parts.
            with np.errstate(divide="ignore"):
                cuts = -np.log1p(np.expm1(-edges[:, -1:]) * np.arange(PARTS) / PARTS)
            edges = np.hstack([cuts, edges[:, -1:]])
        entered = edges[:, :-1, None]
        gained = np.diff(edges)[:, :, None]
        part = -np.expm1(-gained) * special.expit(_LOGITS)
        rest = np.logaddexp(special.log_expit(-_LOGITS), special.log_expit(_LOGITS) - gained)
        hazard = entered - np.where(part < 0.5, np.log1p(-part), rest)
        hazard = np.hstack([hazard.reshape(len(edges), -1), edges[:, -1:]])
        count = (shares_between(edges)[:, :, None] * _WEIGHTS).reshape(len(edges), -1)
        count = np.hstack([count, np.exp(-edges[:, -1:])])

        log_time = self._life.log_time_for(hazard)
        if self.condition.stop < np.inf:
            log_time[:, -1] = np.log(self.condition.stop)
        # Under step stress the derivatives hold powers of the time itself, not only its log.
        usable = (
            np.abs(log_time)
            < (700 if isinstance(self._life, StepLifetime) and len(self._start) == 1 else 150)
        ) & (count > 0)
        if np.where(usable, 0.0, count).sum(axis=1).max() > NEGLIGIBLE:
            raise _out_of_range()
        time = np.exp(np.where(usable, log_time, 0.0))
        # Rounding must not move a failure into the next step or the one before.
        first = np.repeat(np.nextafter(self._start, np.inf), len(_GRID))
        last = np.repeat([*self._start[1:], np.inf], len(_GRID))
        if self.condition.path is None:
            time[:, :-1] = time[:, :-1].clip(first, last)
        upper = time.copy()
        upper[:, -1] = np.inf
        return time, upper, np.where(usable, count, 0.0)


def _typical_weights(predictors: RegressionPredictors, truth: Floats, stop: float) -> Floats:
    """Return the derivatives of the log scale that is equivalent to a path, over the test."""
    age = np.minimum(predictors(truth[None]).time_for(np.ones(1)), min(stop, 1e100))
    moves = 1e-6 * np.eye(len(truth))[:, None]
    down, up = (predictors(truth + sign * moves).log_exposure(age) for sign in (-1, 1))
    return np.nan_to_num((down - up).T / 2e-6).round(6)


def shares_between(hazard: Floats) -> Floats:
    """Return the chance of failing between successive cumulative hazards on the last axis."""
    with np.errstate(invalid="ignore"):
        return np.exp(-hazard[..., :-1]) * -np.expm1(-np.fmax(np.diff(hazard), 0.0))


def _out_of_range() -> ModelError:
    return ModelError(
        "These parameters give lives too long or too short to compute with. Check the truth "
        "against the stresses and their units.",
        code="truth-out-of-range",
    )
