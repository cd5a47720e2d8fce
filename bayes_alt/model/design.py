"""A model's parameters, and the linear map from them to log scales.

Code inside the package handles the free parameters as a *working* vector, in which each positive
parameter is replaced by its log. The log scale at any stress is linear in that vector.
"""

import copy
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories
from bayes_alt.data.stresses import as_level
from bayes_alt.errors import DataError, ModelError, choices, listing, require_number
from bayes_alt.model.relations import PerLevel, Relation
from bayes_alt.model.specification import Model

type Locate = Callable[[int, int], str]


@dataclass(frozen=True, eq=False)
class Linear:
    """A linear function of the working vector, whose axis comes last in `weights`."""

    weights: Floats
    offset: Floats

    def __call__(self, working: Floats) -> Floats:
        """Map working vectors (..., row or 1, parameter) to values (..., row, step)."""
        return np.einsum("...p,...jp->...j", working, self.weights) + self.offset

    def take(self, rows: Any) -> "Linear":
        """Select rows."""
        return Linear(self.weights[rows], self.offset[rows])


class Design:
    """A model bound to the stress levels of a test, which settles its parameters.

    Attributes
    ----------
    names : list of str
        The free parameters: scales, then the relations' parameters, then shapes.
    positive, is_scale, is_slope, is_shape : ndarray of bool
        For each free parameter. The scales' columns sum to one, so they act as the intercept.
    spread : ndarray
        The log of the width of log life is ``spread @ working + fixed_spread``.
    log_shapes : Linear
        All the distribution's log shapes, free or fixed.
    """

    def __init__(self, model: Model, tested: Histories, locate: Locate | None = None) -> None:
        self.model = model = _with_labels(model, tested)
        self.life = model.life
        for relation in model.relations:
            _check_stress(relation, tested.stress[relation.column], locate)
        self.levels = [r.levels(tested.stress[r.column]) for r in model.relations]
        self._per_level = [r for r in model.relations if isinstance(r, PerLevel)]
        parameters: dict[str, tuple[bool, Relation | None]] = {}
        if not self._per_level:
            parameters["scale"] = True, None
        for relation, stem, levels in zip(model.relations, model._stems, self.levels, strict=True):
            names = [stem]
            if isinstance(relation, PerLevel):
                names = [f"{stem}[{columns.show(v)}]" for v in self._own_levels(relation, levels)]
            parameters |= dict.fromkeys(names, (relation.positive, relation))
        self._coefficients = len(parameters)
        parameters |= dict.fromkeys(self.life.shapes, (True, None))
        for name in (*model.fixed, *model.priors):
            if name not in parameters:
                raise ModelError(
                    f"The model names {name!r}, but the data have no such level. "
                    f"{choices(name, parameters)}"
                )

        self.relation_of = {name: relation for name, (_, relation) in parameters.items()}
        self.names = [name for name in parameters if name not in model.fixed]
        self._free = np.array([name not in model.fixed for name in parameters])
        self._fixed = np.zeros(len(parameters))
        for index, (name, (positive, _)) in enumerate(parameters.items()):
            if name in model.fixed:
                self._fixed[index] = np.log(model.fixed[name]) if positive else model.fixed[name]
        carrier = self._per_level[0] if self._per_level else None
        shapes = self.life.shapes
        self.positive = np.array([parameters[name][0] for name in self.names], dtype=bool)
        self.is_shape = np.array([name in shapes for name in self.names], dtype=bool)
        self.is_scale = ~self.is_shape & np.array(
            [self.relation_of[n] is carrier for n in self.names], dtype=bool
        )
        self.is_slope = ~(self.is_scale | self.is_shape)
        powers = np.array([self.life.spread.get(name, 0.0) for name in parameters])
        self.spread, self.fixed_spread = powers[self._free], float(powers @ self._fixed)
        self.log_shapes = Linear(
            np.eye(len(parameters))[self._coefficients :, self._free],
            self._fixed[self._coefficients :],
        )

    def _own_levels(self, relation: Relation, levels: tuple[Any, ...]) -> tuple[Any, ...]:
        """Only the first `PerLevel` carries the scale; a later one is neutral at one level."""
        if relation not in self._per_level[1:]:
            return levels
        neutral = levels[0] if relation.use is None else relation.use
        return tuple(level for level in levels if level != neutral)

    def log_scale(self, histories: Histories) -> Linear:
        """Return the log scale in each step of each history."""
        shape = histories.start.shape
        blocks = [] if self._per_level else [np.ones((*shape, 1))]
        offset = np.zeros(shape)
        for relation, levels in zip(self.model.relations, self.levels, strict=True):
            stress = histories.stress[relation.column]
            blocks.append(relation.covariates(stress, self._own_levels(relation, levels)))
            offset += relation.offset(stress)
        blocks.append(np.zeros((*shape, len(self.life.shapes))))
        weights = np.concatenate(blocks, axis=-1)
        if self.model.fixed:
            return Linear(weights[..., self._free], offset + weights @ self._fixed)
        return Linear(weights, offset)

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
                    f"{listing(map(columns.show, levels))}, not at {columns.show(unknown[0])}. "
                    "To reach an untested stress, use a relation such as Arrhenius or InversePower."
                )

    def shapes(self, working: Floats) -> list[Floats]:
        """Return each of the distribution's shapes, for working vectors on the last axis."""
        return list(np.moveaxis(np.exp(self.log_shapes(working)), -1, 0))

    def natural(self, working: Floats) -> Floats:
        """Return parameter values on their natural scale."""
        with np.errstate(over="ignore"):
            return np.where(self.positive, np.exp(working), working)

    def working(self, values: Mapping[str, Any]) -> Floats:
        """Return the working vector for true parameter values, given by name."""
        if not hasattr(values, "items"):
            raise ModelError(f"The truth is a mapping with a value for {listing(self.names)}.")
        for name, value in values.items():
            if name not in self.relation_of:
                raise ModelError(
                    f"The truth names {name!r}, which is no parameter of this model. "
                    f"{choices(name, self.names)}"
                )
            if name in self.model.fixed and self.model.fixed[name] != value:
                raise ModelError(
                    f"The model fixes {name} at {self.model.fixed[name]:g}, but the truth says "
                    f"{value}. Change one of them."
                )
        if missing := [name for name in self.names if name not in values]:
            raise ModelError(f"The truth lacks {listing(missing)}. Give every free parameter.")
        given = [
            require_number(f"The true {name}", values[name], positive=positive)
            for name, positive in zip(self.names, self.positive, strict=True)
        ]
        return np.log(given, out=np.array(given), where=self.positive)

    @property
    def is_level(self) -> Bools:
        """Mark the free parameters that belong to one level of a `PerLevel`."""
        return np.array([isinstance(self.relation_of[n], PerLevel) for n in self.names], dtype=bool)


def variable_name(parameter: str) -> str:
    """Name a parameter for PyMC and netCDF, which allow no slash."""
    return parameter.replace("/", "\N{DIVISION SLASH}")


def _with_labels(model: Model, tested: Histories) -> Model:
    """Write each categorical use value as the data write that level."""
    relations = list(model.relations)
    for i, relation in enumerate(relations):
        if relation.categorical and relation.use is not None:
            levels = np.unique(tested.stress[relation.column]).tolist()
            written = columns.show(relation.use)
            relations[i] = copy.copy(relation)
            use = written if written in levels else as_level(relation.use, levels)
            object.__setattr__(relations[i], "use", use)
    return model if tuple(relations) == model.relations else model._replace(relations=relations)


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
