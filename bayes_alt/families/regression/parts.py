"""The parts of a `Model`, and the list of parameters that they give."""

import itertools
from abc import abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, cast

import numpy as np

from bayes_alt._types import Floats, Ints, Values
from bayes_alt.data.columns import show
from bayes_alt.data.histories import Histories
from bayes_alt.data.records import Records
from bayes_alt.errors import ModelError
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life_model import LifeModel
from bayes_alt.model.links import IDENTITY, LOG
from bayes_alt.model.parameters import ParameterRow, Role
from bayes_alt.model.priors.stated import Between, Prior
from bayes_alt.model.relations import PerLevel, Relation, Stress
from bayes_alt.model.stress_ranges import Locate
from bayes_alt.model.terms import Interaction, NonlinearTerm, Term, factors_of


@dataclass(frozen=True, init=False, repr=False)
class ModelParts(LifeModel):
    """The fields of a `Model`, which is all that the rest of this folder needs of it."""

    life: LifeDistribution
    relations: tuple[Term, ...]
    fixed: Mapping[str, float]
    priors: Mapping[str, Prior | Between]
    shape_relations: tuple[Term, ...]

    @cached_property
    def _sorted(self) -> "_Sorted":
        return _sort(self)


@dataclass(frozen=True)
class Wrapper(Relation):
    """A term with no coefficient, which hands the model to a family that wraps the regression."""

    role: ClassVar[str]
    """What its column is called among the roles of a table's columns."""

    @abstractmethod
    def check_place(self, relations: tuple[Term, ...], shape_relations: tuple[Term, ...]) -> None:
        """Refuse a model in which this term cannot stand."""

    @abstractmethod
    def parameter_rows(self) -> list[ParameterRow]:
        """Return the parameters that it adds after all the others."""

    @abstractmethod
    def row_labels(self, records: Records) -> dict[str, Ints]:
        """Return the fields of `Observations` that its column fills."""

    @abstractmethod
    def design(self, model: ModelParts, tested: Histories, locate: Locate | None) -> Design:
        """Return the whole model at the stresses of a test."""

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return none."""
        return np.zeros((*stress.shape, 0))


class _Sorted(NamedTuple):
    """A model's terms by their kinds. A small fit asks for these many times."""

    wrapper: Wrapper | None
    terms: tuple[Term, ...]
    carrier: PerLevel | None
    relations: tuple[Relation, ...]


def _sort(model: ModelParts) -> _Sorted:
    wrapper = next((term for term in model.relations if isinstance(term, Wrapper)), None)
    terms = tuple(term for term in model.relations if not isinstance(term, Wrapper))
    carrier = next((term for term in terms if isinstance(term, PerLevel)), None)
    relations: list[Relation] = []
    for relation in (r for term in (*terms, *model.shape_relations) for r in factors_of(term)):
        if relation not in relations:
            relations.append(relation)
    # One with an axis of its own serves a plot better than a formula's.
    relations.sort(key=lambda relation: isinstance(relation, Stress))
    return _Sorted(wrapper, terms, carrier, tuple(relations))


def wrapper_of(model: ModelParts) -> Wrapper | None:
    """Return the term that wraps the regression, if there is one."""
    return model._sorted.wrapper  # noqa: SLF001


def terms_of(model: ModelParts) -> tuple[Term, ...]:
    """Return the terms of the log scale."""
    return model._sorted.terms  # noqa: SLF001


def carrier_of(model: ModelParts) -> PerLevel | None:
    """Return the first `PerLevel`, whose levels have scales in place of ``scale``."""
    return model._sorted.carrier  # noqa: SLF001


def with_changes[M: ModelParts](model: M, **changes: Any) -> M:
    """Return a checked copy with other `relations`, `shape_relations`, `fixed` or `priors`."""
    parts = {field.name: getattr(model, field.name) for field in fields(model)} | changes
    return cast(Any, type(model))(parts.pop("life"), *parts.pop("relations"), **parts)


type Levels = Callable[[Relation, bool], Iterable[Any]]
"""Gives a `PerLevel`'s levels: all, or if the second argument is false, all but one."""


def list_parameters(model: ModelParts, levels: Levels) -> dict[str, ParameterRow]:
    """List the scale, the slopes, the shapes, and the slopes of the shape."""
    life = model.life
    rows = [] if carrier_of(model) else [ParameterRow("scale", LOG, Role.SCALE)]
    rows += _rows_of(model, terms_of(model), Role.SLOPE, levels)
    for name in life.shapes:
        rows.append(ParameterRow(name, LOG, Role.SPREAD if life.spread.get(name) else Role.FORM))
    if model.shape_relations:
        rows += _rows_of(model, model.shape_relations, Role.SHAPE_SLOPE, levels)
    if wrapper := wrapper_of(model):
        rows += wrapper.parameter_rows()
    table = {row.name: row for row in rows}
    if len(table) < len(rows):
        twice = Counter(row.name for row in rows).most_common(1)[0][0]
        raise ModelError(
            f"Two of the model's terms would both be called {twice}. Keep one, or rename the "
            "parameter of a CustomRelation.",
            code="repeated-term",
        )
    return table


def _rows_of(
    model: ModelParts, terms: tuple[Term, ...], role: Role, levels: Levels
) -> Iterator[ParameterRow]:
    """Yield the parameters of the terms of the log scale, or of the log shape."""
    stems = [_stem(model, term, role) for term in terms]
    uses = Counter([*stems, *model.life.shapes])
    for term, stem in zip(terms, stems, strict=True):
        if isinstance(term, NonlinearTerm):
            yield from (ParameterRow.stated(*item, term) for item in term.parameters.items())
            continue
        factors = factors_of(term)
        carries = role is Role.SLOPE and term is carrier_of(model)
        name = "_".join([stem, *(r.column for r in factors)]) if uses[stem] > 1 else stem
        is_positive = role is Role.SLOPE and getattr(term, "positive", False)
        link = LOG if is_positive or isinstance(term, PerLevel) else IDENTITY
        groups = [levels(relation, carries) for relation in factors if relation.by_level]
        for cell in itertools.product(*groups):
            full_name = f"{name}[{', '.join(map(show, cell))}]" if groups else name
            yield ParameterRow(full_name, link, Role.SCALE if carries else role, term)


def _stem(model: ModelParts, term: Term, role: Role) -> str:
    """Return what the names of a term's parameters begin with."""
    if role is Role.SHAPE_SLOPE:
        word = {PerLevel: "ratio", Interaction: "interaction"}.get(type(term), "slope")
        return f"{next(iter(model.life.spread))}_{word}"
    if isinstance(term, Interaction):
        return "interaction"
    return term.parameter if isinstance(term, Relation) else ""
