"""A model bound to the stress levels of a test, which settles its parameters."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_alt._types import Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories
from bayes_alt.data.stresses import as_level
from bayes_alt.errors import DataError, ModelError, join_words
from bayes_alt.model.parameters import ParameterTable, list_parameters
from bayes_alt.model.parts import ModelParts, stresses_of, with_changes
from bayes_alt.model.predictors import LinearPredictor, Predictors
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
            _check_stress(relation, tested.stress[relation.column], locate)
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
        cells, size = histories.start.shape, len(self.life.shapes)
        blocks = [] if self._per_level else [np.ones((*cells, 1))]
        offset = np.zeros(cells)
        for relation, levels in zip(self.model.relations, self.levels, strict=True):
            stress = histories.stress[relation.column]
            blocks.append(relation.covariates(stress, self._own_levels(relation, levels)))
            offset += relation.offset(stress)
        weights = np.concatenate([*blocks, np.zeros((*cells, size))], axis=-1)
        of_shapes = np.eye(size, weights.shape[-1], weights.shape[-1] - size)[None]
        log_scale = self._predictor(weights, offset)
        log_shapes = self._predictor(of_shapes, np.zeros((1, size)))
        return Predictors(self.life, histories.start, log_scale, log_shapes)

    def _predictor(self, weights: Floats, offset: Floats) -> LinearPredictor:
        free, fixed = self.parameters.without_fixed(weights)
        return LinearPredictor(free, offset + fixed)

    def check_question(self, histories: Histories) -> None:
        """Refuse stresses at which the model says nothing."""
        for relation, levels in zip(self.model.relations, self.levels, strict=True):
            stress = histories.stress[relation.column]
            _check_stress(relation, stress, None)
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


def _check_stress(relation: Relation, stress: Values, locate: Locate | None) -> None:
    problem = None
    if stress.dtype != object:
        problem = relation.invalid(stress)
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
    raise DataError(f"{locate(history, step)}: {message}")


def _is_text(cell: str) -> bool:
    try:
        return not np.isfinite(float(cell))
    except ValueError:
        return True
