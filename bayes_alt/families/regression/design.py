"""A model bound to the stress levels of a test, which settles its parameters."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories
from bayes_alt.data.stresses import as_level
from bayes_alt.errors import ModelError
from bayes_alt.families.regression import wording
from bayes_alt.families.regression.bound import RegressionBound
from bayes_alt.families.regression.checks.crossing import CrossingLines
from bayes_alt.families.regression.checks.nesting import is_linear_special_case
from bayes_alt.families.regression.curve import NonlinearPart
from bayes_alt.families.regression.exposure.paths import Nodes, Path
from bayes_alt.families.regression.linear_predictor import LinearPredictor
from bayes_alt.families.regression.parts import (
    ModelParts,
    carrier_of,
    list_parameters,
    terms_of,
    with_changes,
)
from bayes_alt.families.regression.predictors import Paths, RegressionPredictors
from bayes_alt.model.interfaces.design import Design, Passage
from bayes_alt.model.life.distributions import as_it_is_now
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import ParameterTable, Role
from bayes_alt.model.relations import TYPICAL, PerLevel, Relation
from bayes_alt.model.stress_ranges import Locate
from bayes_alt.model.terms import Interaction, NonlinearTerm, Term, factors_of
from bayes_alt.results.extension import Extension


class Regression(Design):
    """The regression of the life distribution's parameters on stress."""

    model: ModelParts

    def __init__(self, model: ModelParts, tested: Histories, locate: Locate | None = None) -> None:
        model = _with_labels(model, tested)
        super().__init__(model, tested, locate)
        self.life = as_it_is_now(model.life)
        self.has_one_shape = not model.shape_relations
        every = list_parameters(model, self._own_levels)
        self.parameters = ParameterTable(model, every, model.life.spread)
        self._carrier = carrier_of(model)
        self._terms = terms_of(model)
        self._ageing = [r for term in self._terms for r in factors_of(term)]
        nonlinear = [term for term in self._terms if isinstance(term, NonlinearTerm)]
        self._nonlinear = (
            NonlinearPart(nonlinear, self.parameters, model.fixed) if nonlinear else None
        )
        self.curve = self._nonlinear.curve if self._nonlinear else None
        self.has_formula = bool(nonlinear)
        if self._nonlinear:
            self._nonlinear.require_finite(tested)
        if model.shape_relations:
            self._log_shapes(tested)

    def bind(self, observations: Observations) -> RegressionBound:
        """Return the likelihood of a test, or of some replicates of one."""
        return RegressionBound(self, observations)

    def extension(self) -> Extension:
        """Return the warning of lines that cross."""
        return CrossingLines(self)

    def in_words(self, name_of: Callable[[str], str]) -> list[Passage]:
        """Describe the model in words and as a formula."""
        return [Passage(wording.sentences(self, name_of), wording.formula(self))]

    @property
    def paper_name(self) -> str:
        """The name of the life distribution."""
        return type(self.life).__name__

    @property
    def tail_name(self) -> str:
        """The shape that is the power with which survival falls."""
        return str(self.life.tail)

    def check_question(self, histories: Histories) -> None:
        """Refuse stresses at which the model says nothing."""
        super().check_question(histories)
        if self._nonlinear:
            self._nonlinear.require_finite(histories)

    def not_cancelling(self, *histories: Histories) -> Bools:
        """Mark the parameters that do not act alike at all these stresses."""
        weights = [self.predictors(each).log_scale.weights for each in histories]
        first = weights[0][0, 0]
        varies = np.any([(each != first).any(axis=(0, 1)) for each in weights], axis=0)
        has_ramps = any(each.ramps for each in histories)
        return (
            varies
            | self.parameters.having(Role.OTHER)
            | (self.parameters.having(Role.SLOPE) & has_ramps)
        )

    def nests(self, smaller: Design, conditions: Histories) -> bool | None:
        """Tell by linear algebra whether another regression is a special case of this one."""
        if not isinstance(smaller, Regression) or self.curve or smaller.curve:
            return None
        return is_linear_special_case(smaller, self, conditions)

    def _own_levels(self, relation: Relation, carries: bool) -> tuple[Any, ...]:
        """Only the first `PerLevel` carries the scale; any other is neutral at one level."""
        levels = self.levels[self.relations.index(relation)]
        if carries or not isinstance(relation, PerLevel):
            return levels
        neutral = levels[0] if relation.use is None else relation.use
        return tuple(level for level in levels if level != neutral)

    def _covariates(self, term: Any, stress: Mapping[str, Values], carries: bool = False) -> Floats:
        if not isinstance(term, Interaction):
            return term.covariates(stress[term.column], self._own_levels(term, carries))
        a, b = (self._covariates(part, stress) for part in (term.a, term.b))
        return (a[..., None] * b[..., None, :]).reshape(*a.shape[:-1], a.shape[-1] * b.shape[-1])

    def _log_shapes(self, histories: Histories) -> LinearPredictor:
        shapes = self.life.shapes
        names = list(self.parameters.every)
        weights = np.array([[name == shape for name in names] for shape in shapes], dtype=float)
        weights = weights.reshape(1, len(shapes), len(names))
        terms = self.model.shape_relations
        if terms:
            for relation in (r for term in terms for r in factors_of(term)):
                _require_constant(relation.column, histories)
            first = {name: values[:, 0] for name, values in histories.stress.items()}
            slopes = np.concatenate([self._covariates(term, first) for term in terms], axis=-1)
            is_slope = [p.role is Role.SHAPE_SLOPE for p in self.parameters.every.values()]
            weights = weights.repeat(len(histories), axis=0)
            shape = next(iter(self.life.spread))
            weights[:, list(shapes).index(shape), is_slope] = slopes
        return self._predictor(weights, np.zeros(weights.shape[:2]))

    def predictors(self, histories: Histories) -> RegressionPredictors:
        """Return the distribution's parameters along these histories, as linear predictors."""
        start = histories.start
        log_shapes = self._log_shapes(histories)
        if histories.steps == 1:
            log_scale = self._log_scale(histories.stress, start.shape)
            return RegressionPredictors(self.life, start, log_scale, log_shapes)
        nodes = self._nodes(histories.stress, start.shape)
        paths = None
        if histories.timing or self.curve or not nodes.on.all():
            paths = self._paths(histories)
        log_scale = LinearPredictor(nodes.weights, nodes.offset, self.curve, nodes.stress)
        return RegressionPredictors(self.life, start, log_scale, log_shapes, paths)

    def _paths(self, histories: Histories) -> Paths:
        count = len(histories)
        size = len(self.parameters)
        distinct = (Path(histories, i, self._ageing, self._nodes, self.curve) for i in range(count))
        return Paths(tuple(distinct), np.arange(count), np.eye(size), np.zeros(size))

    def is_on(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> Bools:
        """Mark the stresses at which units age."""
        on = np.ones(shape, dtype=bool)
        for relation in self._ageing:
            on &= np.logical_not(relation.is_off(stress[relation.column]))
        return on

    def _nodes(self, stress: Mapping[str, Values], shape: tuple[int, ...] | None = None) -> Nodes:
        shape = next(iter(stress.values())).shape if shape is None else shape
        on = self.is_on(stress, shape)
        usable = dict(stress)
        for relation in () if on.all() else self._ageing:
            values = stress[relation.column]
            if np.any(off := relation.is_off(values)):
                usable[relation.column] = np.where(off, relation.use, values)
        log_scale = self._log_scale(usable, shape)
        read = np.empty((*shape, 0)) if self.curve is None else log_scale.stress
        return Nodes(log_scale.weights, log_scale.offset, on, read)

    def _log_scale(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> LinearPredictor:
        blocks = [] if self._carrier else [np.ones((*shape, 1))]
        offset = np.zeros(shape)
        for term in self._terms:
            if isinstance(term, NonlinearTerm):
                blocks.append(np.zeros((*shape, len(term.parameters))))
                continue
            blocks.append(self._covariates(term, stress, term is self._carrier))
            if isinstance(term, Relation):
                offset += term.offset(stress[term.column])
        others = len(self.parameters.every) - sum(block.shape[-1] for block in blocks)
        blocks.append(np.zeros((*shape, others)))
        linear = self._predictor(np.concatenate(blocks, axis=-1), offset)
        if self._nonlinear is None:
            return linear
        read = self._nonlinear.stresses(stress, shape)
        weights, offset = self._nonlinear.tangent(read)
        return LinearPredictor(linear.weights + weights, linear.offset + offset, self.curve, read)

    def _predictor(self, weights: Floats, offset: Floats) -> LinearPredictor:
        free, fixed = self.parameters.without_fixed(weights)
        return LinearPredictor(free, offset + fixed)


def _with_labels(model: ModelParts, tested: Histories) -> ModelParts:
    """Write each categorical use value as the data write that level."""

    def written(term: Term) -> Any:
        if isinstance(term, Interaction):
            return Interaction(written(term.a), written(term.b))
        if isinstance(term, NonlinearTerm) or not term.categorical or term.use in (None, TYPICAL):
            return term
        levels = np.unique(tested.stress[term.column]).tolist()
        text = columns.show(term.use)
        relation = copy.copy(term)
        object.__setattr__(relation, "use", text if text in levels else as_level(term.use, levels))
        return relation

    terms = {k: tuple(map(written, getattr(model, k))) for k in ("relations", "shape_relations")}
    return (
        model
        if tuple(terms.values()) == (model.relations, model.shape_relations)
        else with_changes(model, **terms)
    )


def _require_constant(column: str, histories: Histories) -> None:
    stress = histories.stress[column]
    if column in histories.ramps or (stress != stress[:, :1]).any():
        raise ModelError(
            f"The shape depends on {column!r}, which changes along a profile. Cumulative exposure "
            "has no agreed meaning when one unit's shape changes. Leave that stress out of "
            "shape_relations=, or keep it constant.",
            code="not-supported",
        )
