"""The large-sample variances that a set of conditions gives, under one truth or a posterior."""

from collections.abc import Mapping, Sequence
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError, join_words
from bayes_alt.families.regression.design import Regression
from bayes_alt.families.regression.model import Model
from bayes_alt.inference.search.newton import FLAT
from bayes_alt.model.parameters import SHAPES
from bayes_alt.planning.coverage import require_plain
from bayes_alt.planning.information import NEGLIGIBLE, Condition, Expectation, conditions_of
from bayes_alt.plans.plan import (
    Plan,
    histories_of,
    require_plan,
)
from bayes_alt.results import questions
from bayes_alt.results.answers.field_answers import result_of
from bayes_alt.results.fits import Fit, NUTSFit
from bayes_alt.results.quantities import Quantiles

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
    unconstrained : ndarray
        The truths, shaped (truth, parameter): one, or a thinned posterior.
    names : list of str
        The quantities: the free parameters, then any quantiles.
    link : ndarray
        Each quantity's true value, or posterior median, on its unbounded scale.
    unit : ndarray
        For each truth, a change in each parameter that matters about as much as the others.
    gradient : ndarray
        Of each link in those units, shaped (truth, quantity, parameter).
    """

    def __init__(
        self, model: Model, truth: Truth, plan: Plan, quantile: Any, at: questions.At
    ) -> None:
        require_plain(model, "Large-sample planning")
        require_plan(plan)
        histories = histories_of(plan, model)
        self.design = design = Regression(model, histories)
        if not (table := design.parameters):
            raise ModelError(
                "The model fixes every parameter, so a test has nothing to estimate.",
                code="all-fixed",
            )
        self.conditions = conditions_of(plan, design)
        draws = _truths(truth, design, histories)
        chosen = np.linspace(0, len(draws) - 1, min(len(draws), POSTERIOR_DRAWS))
        self.unconstrained = draws[chosen.round().astype(int)]
        self.centre = np.median(draws, axis=0)
        self.expect = lru_cache(maxsize=4 * len(self.conditions))(
            partial(Expectation, design, unconstrained=self.unconstrained)
        )

        reach = np.abs(design.predictors(histories).log_scale.weights).max(axis=(0, 1))
        spread = np.exp(self.unconstrained @ table.spread + table.fixed_spread)[:, None]
        self.unit = np.where(table.having(*SHAPES), 1.0, spread / np.where(reach > 0, reach, 1.0))
        moves = self.unit[:, None] * np.eye(len(table))
        self.names = list(table.names)
        self.link = self.centre
        self.gradient = moves
        if quantile is None:
            if at is not None:
                raise ModelError(
                    "at= is the stress for the quantile, but none was asked for.",
                    code="conflicting-arguments",
                )
            return
        shares = list(dict.fromkeys(questions.probabilities(quantile).tolist()))
        where = questions.conditions(design, at)
        if len(where) > 1:
            raise ModelError(
                f"at= names {len(where)} conditions. Plan for one at a time.", code="one-condition"
            )
        quantiles = Quantiles.of(design, where, shares)
        points = self.unconstrained[:, None] + np.array([STEP, -STEP])[:, None, None, None] * moves
        if not quantiles.predictors.follows_paths:
            up, down = quantiles.at(points)
        else:
            each = (quantiles.near(u)(points[:, i]) for i, u in enumerate(self.unconstrained))
            up, down = np.stack(list(each), axis=1)
        self.names += [questions.quantile_name(p) for p in shares]
        self.link = np.concatenate([self.centre, np.median(quantiles.at(draws), axis=0)])
        self.gradient = np.hstack([moves, (up - down).swapaxes(1, 2) / (2 * STEP)])

    @classmethod
    def of_one_quantile(
        cls, model: Model, truth: Truth, plan: Plan, quantile: Any, at: questions.At
    ) -> "Planner":
        """Make a planner whose last quantity is the one to plan for."""
        if len(questions.probabilities(quantile)) > 1:
            raise ModelError(
                f"Plan for one quantile at a time, such as 0.1, not {quantile!r}.",
                code="bad-argument",
            )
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
        self.planner = planner
        self.units = np.asarray(units, dtype=float)
        self.expected = [planner.expect(condition) for condition in conditions]
        self._total = self.units.sum()
        unit = planner.unit
        information = sum(n * e.information for n, e in zip(self.units, self.expected, strict=True))
        information = information * unit[:, :, None] * unit[:, None, :] / self._total
        self.unreached = self._unreached()
        information += self.unreached[:, :, None] * np.eye(unit.shape[1])
        curvature, self._axes = np.linalg.eigh(information)
        self._flat = curvature <= FLAT * np.maximum(curvature[:, -1:], 1.0)
        self.singular: Bools = self._flat.any(axis=1)
        self._curvature = np.where(self._flat, np.nan, curvature)

    def _unreached(self) -> Bools:
        seen = np.zeros(self.planner.unit.shape, dtype=bool)
        planned = np.zeros(seen.shape[1], dtype=bool)
        for each in self.expected:
            begun = np.array(each.condition.start) < each.condition.stop
            uses = each.weights != 0
            left = each.condition.share + np.expm1(-each.hazard[:, :-1])
            seen |= ((left > NEGLIGIBLE) & begun) @ uses
            planned |= begun @ uses
        return self.planner.design.parameters.unreached(seen) & planned

    @property
    def cov_factor(self) -> Floats:
        """A square root of the links' covariance under each truth, NaN where there is none."""
        gradient = self.planner.gradient
        cov_factor = gradient @ self._axes / np.sqrt(self._total * self._curvature)[:, None]
        needs = np.abs(gradient) > 1e-6 * np.abs(gradient).max(axis=2, keepdims=True)
        cov_factor[(needs & self.unreached[:, None]).any(axis=2)] = np.nan
        return cov_factor

    @property
    def variances(self) -> Floats:
        """Of each link, shaped (truth, quantity); infinite where it cannot be estimated."""
        variances = (self.cov_factor**2).sum(axis=2)
        return np.where(np.isnan(variances), np.inf, variances)

    def undetermined(self, truth: int) -> list[str]:
        """Name the parameters that move along the directions without information."""
        moves = np.linalg.norm(self._axes[truth][:, self._flat[truth]], axis=1)
        return self.planner.design.parameters.named(moves > 1e-2 * moves.max())


def _truths(truth: Truth, design: Regression, histories: Histories) -> Floats:
    """Return unconstrained vectors: the one that was given, a fit's estimate, or its posterior."""
    if not isinstance(truth, Fit):
        return design.parameters.unconstrained(truth)[None]
    pilot = result_of(truth)
    table = design.parameters
    theirs = truth.model
    ours = design.model
    forms = [
        (m.life, {*m.relations}, {*m.shape_relations})
        for m in (theirs, ours)
        if isinstance(m, Model)
    ]
    if len(forms) < 2 or forms[0] != forms[1]:
        raise ModelError(
            f"The truth is a fit of {theirs!r}, whose parameters do not mean what those of "
            f"{ours!r} do. Both need the same distribution, relations and use conditions: plan "
            "with fit.model, or fit this model to the pilot data.",
            code="bad-truth",
        )
    pilot.design.check_question(histories)
    if lacking := [n for n in pilot.parameters.every if n not in table.every]:
        raise ModelError(
            f"The fit has {join_words(lacking)}, but the plan has no such level. Plan for the same "
            "levels, or give the truth as a mapping of values.",
            code="bad-truth",
        )
    if unknown := pilot.parameters.named(pilot.unreached):
        raise ModelError(
            f"The fit has no estimate of {join_words(unknown)}, as no unit reached that step. Give "
            "the truth as a mapping, with your best guess for it.",
            code="bad-truth",
        )
    point = table.unconstrained({**theirs.fixed, **truth.params.to_dict()})
    if not isinstance(truth, NUTSFit):
        return point[None]
    pooled = pilot.draws()
    draws = np.tile(point, (len(pooled), 1))
    for name, column in zip(pilot.parameters.names, pooled.T, strict=True):
        if name in table.names:
            draws[:, table.names.index(name)] = column
    return draws
