"""A model bound to the stress levels of a test, which settles its parameters."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories
from bayes_alt.data.stresses import as_level
from bayes_alt.errors import DataError, ModelError, join_words
from bayes_alt.model.distributions import as_it_is_now
from bayes_alt.model.interaction import Interaction, Term, factors_of
from bayes_alt.model.parameters import ParameterTable, Role, list_parameters
from bayes_alt.model.parts import ModelParts, batch_of, relations_of, terms_of, with_changes
from bayes_alt.model.paths import Nodes, Path
from bayes_alt.model.predictors import LinearPredictor, Paths, Predictors
from bayes_alt.model.relations import PerLevel, Relation

type Locate = Callable[[int, int], str]
"""Says where the stress of a (history, step) came from."""


class Regression:
    """The regression of the life distribution's parameters on stress.

    Attributes
    ----------
    columns : tuple of str
        The stresses, each once.
    relations : list
        Every relation of one stress, wherever in the model it stands.
    levels : list of tuple
        For each of those, the tested levels of a categorical stress.
    tested : Histories
        The stresses of the test.
    """

    batch: str | None = None
    """The column of batches, which is no stress."""
    time_unit: str | None = None
    """The unit that the data state for their times."""
    ignored: tuple[str, ...] = ()
    """The stresses that a question may give although they play no part: those of other modes."""

    def __init__(self, model: ModelParts, tested: Histories, locate: Locate | None = None) -> None:
        self.model = model = _with_labels(model, tested)
        self.life = as_it_is_now(model.life)
        self.relations, self.tested = relations_of(model), tested
        self.columns = tuple(dict.fromkeys(relation.column for relation in self.relations))
        for relation in self.relations:
            _check_stress(relation, tested, locate)
        self.levels = [r.levels(tested.stress[r.column]) for r in self.relations]
        self._carrier = next((r for r in model.relations if isinstance(r, PerLevel)), None)
        self._terms, self.batch = terms_of(model), batch_of(model)
        self._ageing = [r for term in self._terms for r in factors_of(term)]
        self.parameters = ParameterTable(model, list_parameters(model, self._own_levels))
        if model.shape_relations:
            self._log_shapes(tested)

    def _own_levels(self, relation: Relation, carries: bool) -> tuple[Any, ...]:
        """Only the first `PerLevel` carries the scale; any other is neutral at one level."""
        levels = self.levels[self.relations.index(relation)]
        if carries or not isinstance(relation, PerLevel):
            return levels
        neutral = levels[0] if relation.use is None else relation.use
        return tuple(level for level in levels if level != neutral)

    def _covariates(
        self, term: Term, stress: Mapping[str, Values], carries: bool = False
    ) -> Floats:
        if not isinstance(term, Interaction):
            return term.covariates(stress[term.column], self._own_levels(term, carries))
        a, b = (self._covariates(part, stress) for part in (term.a, term.b))
        return (a[..., None] * b[..., None, :]).reshape(*a.shape[:-1], a.shape[-1] * b.shape[-1])

    def _log_shapes(self, histories: Histories) -> LinearPredictor:
        shapes, names = self.life.shapes, list(self.parameters.every)
        weights = np.array([[name == shape for name in names] for shape in shapes], dtype=float)
        weights, terms = weights.reshape(1, len(shapes), len(names)), self.model.shape_relations
        if terms:
            for relation in (r for term in terms for r in factors_of(term)):
                _require_constant(relation.column, histories)
            first = {name: values[:, 0] for name, values in histories.stress.items()}
            slopes = np.concatenate([self._covariates(term, first) for term in terms], axis=-1)
            is_slope = [p.role is Role.SHAPE_SLOPE for p in self.parameters.every.values()]
            weights, shape = weights.repeat(len(histories), axis=0), next(iter(self.life.spread))
            weights[:, list(shapes).index(shape), is_slope] = slopes
        return self._predictor(weights, np.zeros(weights.shape[:2]))

    def predictors(self, histories: Histories) -> Predictors:
        """Return the distribution's parameters along these histories, as linear predictors."""
        if self.batch is None:
            return self._in_median_batch(histories)
        last = np.eye(len(self.parameters.every))[None, -1:]
        return replace(
            self._in_median_batch(histories), batch_sd=self._predictor(last, np.zeros((1, 1)))
        )

    def _in_median_batch(self, histories: Histories) -> Predictors:
        log_shapes, paths = self._log_shapes(histories), None
        if histories.steps == 1:
            log_scale = self._log_scale(histories.stress, histories.start.shape)
            return Predictors(self.life, histories.start, log_scale, log_shapes)
        nodes = self._nodes(histories.stress, histories.start.shape)
        if histories.timing or not nodes.on.all():
            every, free = np.arange(len(histories)), len(self.parameters)
            distinct = (Path(histories, i, self._ageing, self._nodes) for i in every.tolist())
            paths = Paths(tuple(distinct), every, np.eye(free), np.zeros(free))
        return Predictors(
            self.life, histories.start, LinearPredictor(*nodes[:2]), log_shapes, paths
        )

    def is_on(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> Bools:
        """Mark the stresses at which units age."""
        on = np.ones(shape, dtype=bool)
        for relation in self._ageing:
            on &= np.logical_not(relation.is_off(stress[relation.column]))
        return on

    def _nodes(self, stress: Mapping[str, Values], shape: tuple[int, ...] | None = None) -> Nodes:
        shape = next(iter(stress.values())).shape if shape is None else shape
        on, usable = self.is_on(stress, shape), dict(stress)
        for relation in () if on.all() else self._ageing:
            values = stress[relation.column]
            if np.any(off := relation.is_off(values)):
                usable[relation.column] = np.where(off, relation.use, values)
        log_scale = self._log_scale(usable, shape)
        return Nodes(log_scale.weights, log_scale.offset, on)

    def _log_scale(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> LinearPredictor:
        blocks = [] if self._carrier else [np.ones((*shape, 1))]
        offset = np.zeros(shape)
        for term in self._terms:
            blocks.append(self._covariates(term, stress, term is self._carrier))
            if isinstance(term, Relation):
                offset += term.offset(stress[term.column])
        others = len(self.parameters.every) - sum(block.shape[-1] for block in blocks)
        blocks.append(np.zeros((*shape, others)))
        return self._predictor(np.concatenate(blocks, axis=-1), offset)

    def _predictor(self, weights: Floats, offset: Floats) -> LinearPredictor:
        free, fixed = self.parameters.without_fixed(weights)
        return LinearPredictor(free, offset + fixed)

    def check_question(self, histories: Histories) -> None:
        """Refuse stresses at which the model says nothing."""
        for relation, levels in zip(self.relations, self.levels, strict=True):
            stress = histories.stress[relation.column]
            _check_stress(relation, histories, None)
            is_batch = relation.by_level and not isinstance(relation, PerLevel)
            if is_batch and (stress != stress[:, :1]).any():
                raise ModelError(
                    f"{relation.column!r} names a unit's batch, so it cannot change.",
                    code="batch-changes",
                )
            known = {*levels, relation.use}
            unknown = (
                [v for v in dict.fromkeys(stress.ravel().tolist()) if v not in known]
                if levels
                else []
            )
            # With only use units tested, the accelerated level has no name yet.
            if unknown and is_batch:
                raise ModelError(
                    f"The test had no batch {columns.show(unknown[0])}, only "
                    f"{join_words(map(columns.show, levels))}. For a new batch, leave out "
                    f"{relation.column!r}.",
                    code="untested-level",
                )
            if unknown and (len(levels) > 1 or isinstance(relation, PerLevel)):
                raise ModelError(
                    f"{type(relation).__name__} knows {relation.column!r} only at "
                    f"{join_words(map(columns.show, levels))}, not at {columns.show(unknown[0])}. "
                    "To reach an untested stress, use a relation such as Arrhenius or "
                    "InversePower.",
                    code="untested-level",
                )


def _with_labels(model: ModelParts, tested: Histories) -> ModelParts:
    """Write each categorical use value as the data write that level."""

    def written(term: Term) -> Term:
        if isinstance(term, Interaction):
            return Interaction(written(term.a), written(term.b))
        if (
            not term.categorical
            or term.use is None
            or (term.by_level and not isinstance(term, PerLevel))
        ):
            return term
        levels, text = np.unique(tested.stress[term.column]).tolist(), columns.show(term.use)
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


def _check_stress(relation: Relation, histories: Histories, locate: Locate | None) -> None:
    problem, stress = None, histories.stress[relation.column]
    if (ends := histories.ramps.get(relation.column)) is not None:
        if relation.categorical:
            raise ModelError(
                f"{type(relation).__name__} knows {relation.column!r} only at separate levels, so "
                "it cannot follow a ramp. Use a relation such as Arrhenius or InversePower.",
                code="not-supported",
            )
        stress = ends.reshape(len(ends), -1)
    if stress.dtype != object:
        problem = relation.invalid(stress)
        if problem and stress.shape[1] > 1:
            off = np.broadcast_to(relation.is_off(stress), stress.shape)
            problem = problem[0] & (~off | off.all(axis=1, keepdims=True)), problem[1]
    elif not relation.categorical:
        text = np.vectorize(_is_text)(stress)
        reason = f"is not a number, as {type(relation).__name__} needs. Correct it."
        problem = text | ~text.any(), reason
    if problem is None or not problem[0].any():
        return
    history, step = np.argwhere(problem[0])[0]
    message = f"{relation.column!r} = {columns.show(stress[history, step])} {problem[1]}"
    if locate is None:
        raise ModelError(f"The stress {message}", code="stress-out-of-range")
    raise DataError(
        f"{locate(history, step if ends is None else (step + 1) // 2)}: {message}",
        code="stress-out-of-range",
    )


def _is_text(cell: str) -> bool:
    try:
        return not np.isfinite(float(cell))
    except ValueError:
        return True
