"""What a model says, before it meets any data."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.priors import Between, Prior
from bayes_alt.model.relations import Relation


@dataclass(frozen=True, init=False, repr=False)
class ModelParts:
    """The fields of a `Model`. Its `to_pymc` needs all of this package, which needs only these."""

    life: LifeDistribution
    relations: tuple[Relation, ...]
    fixed: Mapping[str, float]
    priors: Mapping[str, Prior | Between]


def stresses_of(model: ModelParts) -> dict[str, bool]:
    """Return the model's stress columns, and whether each must be numeric."""
    return {relation.column: not relation.categorical for relation in model.relations}


def with_changes[M: ModelParts](model: M, **changes: Any) -> M:
    """Return a checked copy with other `relations`, `fixed` or `priors`."""
    parts, kind = vars(model) | changes, cast(Any, type(model))
    return kind(parts.pop("life"), *parts.pop("relations"), **parts)
