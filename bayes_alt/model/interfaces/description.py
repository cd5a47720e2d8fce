"""What a model says before it meets any data.

Users hold these objects, so the methods are private, and shared code calls the functions below.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

from bayes_alt._types import Ints
from bayes_alt.data.histories import Histories
from bayes_alt.data.records import Records
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.relations import Relation
from bayes_alt.model.stress_ranges import Locate

if TYPE_CHECKING:
    from bayes_alt.model.interfaces.design import Design
    from bayes_alt.model.priors.stated import Between, Prior


class Description(ABC):
    """The first of the objects that a family supplies."""

    fixed: Mapping[str, float]
    priors: Mapping[str, Prior | Between]

    @abstractmethod
    def _relations(self) -> list[Relation]:
        """Return a relation for each stress, which holds its use value and its axis."""

    @abstractmethod
    def _design(self, tested: Histories, locate: Locate | None) -> Design:
        """Return the model at the stresses of a test."""

    @abstractmethod
    def _without_priors(self) -> Self:
        """Return what maximum likelihood sees of the model."""

    @abstractmethod
    def _life_name(self) -> str:
        """Name the life distribution."""

    @abstractmethod
    def _encode(self) -> dict[str, Any]:
        """Describe the model as strict JSON, for a saved fit."""

    @classmethod
    def _decode(cls, form: dict[str, Any], life: LifeDistribution | None) -> Self | None:
        """Invert `_encode`, or return None. The user must then give the model to `load`."""
        return None

    def _other_columns(self) -> dict[str, str]:
        """Return the columns that the model reads besides its stresses, by their roles."""
        return {}

    def _row_labels(self, records: Records) -> dict[str, Ints]:
        """Return the fields of `Observations` that those columns fill, in the table's order."""
        return {}

    def _fingerprints(self) -> list[str]:
        """Return a digest of each piece of the user's code in the model."""
        return []


def relations_of(model: Description) -> list[Relation]:
    """Return every relation of one stress, once, wherever in the model it stands."""
    return model._relations()


def design_of(model: Description, tested: Histories, locate: Locate | None = None) -> Design:
    """Return the model at the stresses of a test, which settle its parameters."""
    return model._design(tested, locate)


def without_priors[M: Description](model: M) -> M:
    """Return what maximum likelihood sees of a model."""
    return model._without_priors()


def life_name(model: Description) -> str:
    """Name the life distribution."""
    return model._life_name()


def encoded(model: Description) -> dict[str, Any]:
    """Describe a model by the public names of its parts and of their arguments."""
    return model._encode()


def decoded(form: dict[str, Any], life: LifeDistribution | None) -> Description | None:
    """Invert `encoded`, if any family can do so without the user's code."""
    kinds = Description.__subclasses__()
    for kind in kinds:
        if (model := kind._decode(form, life)) is not None:
            return model
        kinds.extend(kind.__subclasses__())
    return None


def other_columns_of(model: Description) -> dict[str, str]:
    """Return the columns that the model reads besides its stresses, by their roles."""
    return model._other_columns()


def row_labels_of(model: Description, records: Records) -> dict[str, Ints]:
    """Return the fields of `Observations` that those columns fill, in the table's order."""
    return model._row_labels(records)


def fingerprints_of(model: Description) -> list[str]:
    """Return a digest of each piece of the user's code in the model."""
    return model._fingerprints()


def stresses_of(model: Description) -> dict[str, bool]:
    """Return the model's stress columns, and whether each must be numeric."""
    numeric: dict[str, bool] = {}
    for relation in relations_of(model):
        numeric[relation.column] = numeric.get(relation.column, False) or not relation.categorical
    return numeric


def columns_of(model: Description) -> dict[str, bool]:
    """Return the stresses, and any other column that the model reads."""
    return stresses_of(model) | dict.fromkeys(other_columns_of(model).values(), False)
