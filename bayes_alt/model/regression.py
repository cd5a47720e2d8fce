"""A model bound to the stress levels of a test, which settles its parameters."""

import copy
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories
from bayes_alt.data.stresses import as_level
from bayes_alt.errors import DataError, ModelError, join_words
from bayes_alt.model.parameters import ParameterTable, list_parameters
from bayes_alt.model.parts import ModelParts, stresses_of, with_changes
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
    levels : list of tuple
        For each relation, the tested levels of a categorical stress.
    """

    def __init__(self, model: ModelParts, tested: Histories, locate: Locate | None = None) -> None:
        self.model = model = _with_labels(model, tested)
        self.life, self.columns = model.life, tuple(stresses_of(model))
        for relation in model.relations:
            _check_stress(relation, tested, locate)
        self.levels = [r.levels(tested.stress[r.column]) for r in model.relations]
        self._per_level = [r for r in model.relations if isinstance(r, PerLevel)]
        every = list_parameters(
            model, lambda r: self._own_levels(r, self.levels[model.relations.index(r)])
        )
        self.parameters = ParameterTable(model, every)

    def _own_levels(self, relation: Relation, levels: tuple[Any, ...]) -> tuple[Any, ...]:
        """Only the first `PerLevel` carries the scale; a later one is neutral at one level."""
        if relation not in self._per_level[1:]:
            return levels
        neutral = levels[0] if relation.use is None else relation.use
        return tuple(level for level in levels if level != neutral)

    def predictors(self, histories: Histories) -> Predictors:
        """Return the distribution's parameters along these histories, as linear predictors."""
        size, total, paths = len(self.life.shapes), len(self.parameters.every), None
        log_shapes = self._predictor(np.eye(size, total, total - size)[None], np.zeros((1, size)))
        if histories.steps == 1:
            log_scale = self._log_scale(histories.stress, histories.start.shape)
            return Predictors(self.life, histories.start, log_scale, log_shapes)
        nodes = self._nodes(histories.stress, histories.start.shape)
        if histories.timing or not nodes.on.all():
            every, free = np.arange(len(histories)), len(self.parameters)
            distinct = (
                Path(histories, i, self.model.relations, self._nodes) for i in every.tolist()
            )
            paths = Paths(tuple(distinct), every, np.eye(free), np.zeros(free))
        return Predictors(
            self.life, histories.start, LinearPredictor(*nodes[:2]), log_shapes, paths
        )

    def is_on(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> Bools:
        """Mark the stresses at which units age."""
        on = np.ones(shape, dtype=bool)
        for relation in self.model.relations:
            on &= np.logical_not(relation.is_off(stress[relation.column]))
        return on

    def _nodes(self, stress: Mapping[str, Values], shape: tuple[int, ...] | None = None) -> Nodes:
        shape = next(iter(stress.values())).shape if shape is None else shape
        on, usable = self.is_on(stress, shape), dict(stress)
        for relation in () if on.all() else self.model.relations:
            values = stress[relation.column]
            if np.any(off := relation.is_off(values)):
                usable[relation.column] = np.where(off, relation.use, values)
        log_scale = self._log_scale(usable, shape)
        return Nodes(log_scale.weights, log_scale.offset, on)

    def _log_scale(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> LinearPredictor:
        blocks = [] if self._per_level else [np.ones((*shape, 1))]
        offset = np.zeros(shape)
        for relation, levels in zip(self.model.relations, self.levels, strict=True):
            values = stress[relation.column]
            blocks.append(relation.covariates(values, self._own_levels(relation, levels)))
            offset += relation.offset(values)
        blocks.append(np.zeros((*shape, len(self.life.shapes))))
        return self._predictor(np.concatenate(blocks, axis=-1), offset)

    def _predictor(self, weights: Floats, offset: Floats) -> LinearPredictor:
        free, fixed = self.parameters.without_fixed(weights)
        return LinearPredictor(free, offset + fixed)

    def check_question(self, histories: Histories) -> None:
        """Refuse stresses at which the model says nothing."""
        for relation, levels in zip(self.model.relations, self.levels, strict=True):
            stress = histories.stress[relation.column]
            _check_stress(relation, histories, None)
            unknown = [v for v in np.unique(stress).tolist() if v not in levels] if levels else []
            # With only use units tested, the accelerated level has no name yet.
            if unknown and (len(levels) > 1 or isinstance(relation, PerLevel)):
                raise ModelError(
                    f"{type(relation).__name__} knows {relation.column!r} only at "
                    f"{join_words(map(columns.show, levels))}, not at {columns.show(unknown[0])}. "
                    "To reach an untested stress, use a relation such as Arrhenius or InversePower."
                )


def _with_labels(model: ModelParts, tested: Histories) -> ModelParts:
    """Write each categorical use value as the data write that level."""
    relations = list(model.relations)
    for i, relation in enumerate(relations):
        if relation.categorical and relation.use is not None:
            levels = np.unique(tested.stress[relation.column]).tolist()
            written = columns.show(relation.use)
            relations[i] = copy.copy(relation)
            use = written if written in levels else as_level(relation.use, levels)
            object.__setattr__(relations[i], "use", use)
    return (
        model if tuple(relations) == model.relations else with_changes(model, relations=relations)
    )


def _check_stress(relation: Relation, histories: Histories, locate: Locate | None) -> None:
    problem, stress = None, histories.stress[relation.column]
    if (ends := histories.ramps.get(relation.column)) is not None:
        if relation.categorical:
            raise ModelError(
                f"{type(relation).__name__} knows {relation.column!r} only at separate levels, so "
                "it cannot follow a ramp. Use a relation such as Arrhenius or InversePower."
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
        raise ModelError(f"The stress {message}")
    raise DataError(f"{locate(history, step if ends is None else (step + 1) // 2)}: {message}")


def _is_text(cell: str) -> bool:
    try:
        return not np.isfinite(float(cell))
    except ValueError:
        return True
