"""The large-sample variances that a set of conditions gives, under one truth or a posterior."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError, listing
from bayes_alt.inference.newton import FLAT
from bayes_alt.model.design import Design
from bayes_alt.model.specification import Model, require_model
from bayes_alt.plans.plan import Plan, require_plan
from bayes_alt.results import questions
from bayes_alt.results.fits import Fit, NUTSFit
from bayes_alt.results.quantities import Quantiles
from bayes_alt.studies.information import NEGLIGIBLE, Condition, Expectation, conditions_of

type Truth = Mapping[str, float] | pd.Series | Fit

POSTERIOR_DRAWS = 200
# The step of the central differences, in the units of `Planner.unit`.
STEP = 1e-5


class Planner:
    """A model, the truths to plan for, and the quantities to estimate.

    Attributes
    ----------
    conditions : list of Condition
        Those of the plan that was given.
    working : ndarray
        The truths, shaped (truth, parameter): one, or a thinned posterior.
    names : list of str
        The quantities: the free parameters, then any quantiles.
    link : ndarray
        Each quantity's true value, or posterior median, on its unbounded scale.
    unit : ndarray
        For each truth, a change in each working value that matters about as much as the others.
    gradient : ndarray
        Of each link in those units, shaped (truth, quantity, parameter).
    """

    def __init__(
        self, model: Model, truth: Truth, plan: Plan, quantile: Any, at: questions.At
    ) -> None:
        require_model(model)
        require_plan(plan)
        histories = plan._histories(model._columns)
        self.design = design = Design(model, histories)
        if not design.names:
            raise ModelError("The model fixes every parameter, so a test has nothing to estimate.")
        self.conditions = conditions_of(plan, design)
        draws = _truths(truth, design, histories)
        chosen = np.linspace(0, len(draws) - 1, min(len(draws), POSTERIOR_DRAWS))
        self.working = draws[chosen.round().astype(int)]
        self.centre = np.median(draws, axis=0)
        self.expect = lru_cache(maxsize=4 * len(self.conditions))(
            partial(Expectation, design, working=self.working)
        )

        reach = np.abs(design.log_scale(histories).weights).max(axis=(0, 1))
        spread = np.exp(self.working @ design.spread + design.fixed_spread)[:, None]
        self.unit = np.where(design.is_shape, 1.0, spread / np.where(reach > 0, reach, 1.0))
        moves = self.unit[:, None] * np.eye(len(design.names))
        self.names, self.link, self.gradient = list(design.names), self.centre, moves
        if quantile is None:
            if at is not None:
                raise ModelError("at= is the stress for the quantile, but none was asked for.")
            return
        shares = list(dict.fromkeys(questions.probabilities(quantile).tolist()))
        where = questions.conditions(design, at)
        if len(where) > 1:
            raise ModelError(f"at= names {len(where)} conditions. Plan for one at a time.")
        quantiles = Quantiles.of(design, where, shares)
        up, down = (quantiles.at(self.working[:, None] + s * moves) for s in (STEP, -STEP))
        self.names += [questions.quantile_name(p) for p in shares]
        self.link = np.concatenate([self.centre, np.median(quantiles.at(draws), axis=0)])
        self.gradient = np.hstack([moves, (up - down).swapaxes(1, 2) / (2 * STEP)])

    @classmethod
    def of_one_quantile(
        cls, model: Model, truth: Truth, plan: Plan, quantile: Any, at: questions.At
    ) -> "Planner":
        """Make a planner whose last quantity is the one to plan for."""
        if len(questions.probabilities(quantile)) > 1:
            raise ModelError(f"Plan for one quantile at a time, such as 0.1, not {quantile!r}.")
        return cls(model, truth, plan, quantile, at)


class Precision:
    """The inverse of the information in so many units at each condition.

    Attributes
    ----------
    unreached : ndarray of bool
        By truth, the parameters of `PerLevel` steps that a large sample ends before. As in a fit,
        the other parameters do without them.
    singular : ndarray of bool
        The truths under which those others cannot be estimated.
    """

    def __init__(self, planner: Planner, conditions: Sequence[Condition], units: Any) -> None:
        self.planner, self.units = planner, np.asarray(units, dtype=float)
        self.expected = [planner.expect(condition) for condition in conditions]
        self._total, unit = self.units.sum(), planner.unit
        information = sum(n * e.information for n, e in zip(self.units, self.expected, strict=True))
        information = information * unit[:, :, None] * unit[:, None, :] / self._total
        self.unreached = self._unreached()
        information += self.unreached[:, :, None] * np.eye(unit.shape[1])
        curvature, self._axes = np.linalg.eigh(information)
        self._flat = curvature <= FLAT * np.maximum(curvature[:, -1:], 1.0)
        self.singular: Bools = self._flat.any(axis=1)
        self._curvature = np.where(self._flat, np.nan, curvature)

    def _unreached(self) -> Bools:
        is_level = self.planner.design.is_level
        seen, planned = np.zeros(self.planner.unit.shape, dtype=bool), np.zeros_like(is_level)
        if is_level.any():
            for each in self.expected:
                start, uses = np.array(each.condition.start), each.weights != 0
                left = each.condition.share + np.expm1(-each.hazard[:, :-1])
                seen |= ((left > NEGLIGIBLE) & (start < each.condition.stop)) @ uses
                planned |= (start < each.condition.stop) @ uses
        return is_level & planned & ~seen

    @property
    def root(self) -> Floats:
        """A square root of the links' covariance under each truth, NaN where there is none."""
        gradient = self.planner.gradient
        root = gradient @ self._axes / np.sqrt(self._total * self._curvature)[:, None]
        needs = np.abs(gradient) > 1e-6 * np.abs(gradient).max(axis=2, keepdims=True)
        root[(needs & self.unreached[:, None]).any(axis=2)] = np.nan
        return root

    @property
    def variances(self) -> Floats:
        """Of each link, shaped (truth, quantity); infinite where it cannot be estimated."""
        variances = (self.root**2).sum(axis=2)
        return np.where(np.isnan(variances), np.inf, variances)

    def undetermined(self, truth: int) -> list[str]:
        """Name the parameters that move along the directions without information."""
        moves = np.linalg.norm(self._axes[truth][:, self._flat[truth]], axis=1)
        return np.array(self.planner.design.names)[moves > 1e-2 * moves.max()].tolist()


def _truths(truth: Truth, design: Design, histories: Histories) -> Floats:
    """Return working vectors: the one that was given, a fit's estimate, or its posterior."""
    if not isinstance(truth, Fit):
        return design.working(truth)[None]
    theirs, ours = truth.model, design.model
    if theirs.life != ours.life or set(theirs.relations) != set(ours.relations):
        raise ModelError(
            f"The truth is a fit of {theirs!r}, whose parameters do not mean what those of "
            f"{ours!r} do. Both need the same distribution, relations and use conditions: plan "
            "with fit.model, or fit this model to the pilot data."
        )
    truth._design.check_question(histories)
    if lacking := [n for n in truth._design.relation_of if n not in design.relation_of]:
        raise ModelError(
            f"The fit has {listing(lacking)}, but the plan has no such level. Plan for the same "
            "levels, or give the truth as a mapping of values."
        )
    if unknown := truth.params.index[truth._problem.unreached[0]].tolist():
        raise ModelError(
            f"The fit has no estimate of {listing(unknown)}, as no unit reached that step. Give "
            "the truth as a mapping, with your best guess for it."
        )
    point = design.working({**theirs.fixed, **truth.params.to_dict()})
    if not isinstance(truth, NUTSFit):
        return point[None]
    pooled = truth._chains.pooled
    draws = np.tile(point, (len(pooled), 1))
    for name, column in zip(truth._design.names, pooled.T, strict=True):
        if name in design.names:
            draws[:, design.names.index(name)] = column
    return draws
