"""What a model says, before it meets any data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.interaction import Term, factors_of
from bayes_alt.model.priors import Between, Prior
from bayes_alt.model.relations import BatchEffect, Relation

BATCH_SD = BatchEffect.parameter


@dataclass(frozen=True, init=False, repr=False)
class ModelParts:
    """The fields of a `Model`. Its `to_pymc` needs all of this package, which needs only these."""

    life: LifeDistribution
    relations: tuple[Term, ...]
    fixed: Mapping[str, float]
    priors: Mapping[str, Prior | Between]
    shape_relations: tuple[Term, ...]


@dataclass(frozen=True, init=False, repr=False)
class ModeParts:
    """The fields of a `CompetingModes`."""

    column: str
    modes: Mapping[Any, ModelParts]
    fixed: Mapping[str, float]
    priors: Mapping[str, Prior | Between]


type AnyParts = ModelParts | ModeParts


def batch_of(model: AnyParts) -> str | None:
    """Return the column of batches, if the model has a `BatchEffect`."""
    terms = model.relations if isinstance(model, ModelParts) else ()
    return next((term.column for term in terms if isinstance(term, BatchEffect)), None)


def terms_of(model: ModelParts) -> tuple[Term, ...]:
    """Return the terms of the log scale that have coefficients."""
    return tuple(term for term in model.relations if not isinstance(term, BatchEffect))


def without_batches[M: ModelParts](model: M, *instead: Term) -> M:
    """Return the model of the median batch, or of one with other terms in place of its effect."""
    fixed, priors = (
        {k: v for k, v in each.items() if k != BATCH_SD} for each in (model.fixed, model.priors)
    )
    return with_changes(model, relations=[*terms_of(model), *instead], fixed=fixed, priors=priors)


def relations_of(model: AnyParts) -> list[Relation]:
    """Return every relation of one stress, once, wherever in the model it stands."""
    if isinstance(model, ModeParts):
        return list(dict.fromkeys(r for each in model.modes.values() for r in relations_of(each)))
    found: list[Relation] = []
    for term in (*terms_of(model), *model.shape_relations):
        for relation in factors_of(term):
            found += [relation] * (relation not in found)
    return found


def stresses_of(model: AnyParts) -> dict[str, bool]:
    """Return the model's stress columns, and whether each must be numeric."""
    numeric: dict[str, bool] = {}
    for relation in relations_of(model):
        numeric[relation.column] = numeric.get(relation.column, False) or not relation.categorical
    return numeric


def columns_of(model: AnyParts) -> dict[str, bool]:
    """Return the stresses, and any other column that the model reads."""
    other = model.column if isinstance(model, ModeParts) else batch_of(model)
    return stresses_of(model) | ({} if other is None else {other: False})


def with_changes[M: ModelParts](model: M, **changes: Any) -> M:
    """Return a checked copy with other `relations`, `shape_relations`, `fixed` or `priors`."""
    parts, kind = vars(model) | changes, cast(Any, type(model))
    return kind(parts.pop("life"), *parts.pop("relations"), **parts)


def without_priors(model: AnyParts) -> AnyParts:
    """Return what maximum likelihood sees of a model."""
    if isinstance(model, ModelParts):
        return with_changes(model, priors=None)
    return cast(Any, type(model))(
        model.column, {k: without_priors(m) for k, m in model.modes.items()}
    )


def life_name(model: AnyParts) -> str:
    """Name the life distribution, or those of the modes."""
    if isinstance(model, ModelParts):
        return type(model.life).__name__
    return " and ".join(dict.fromkeys(map(life_name, model.modes.values())))
