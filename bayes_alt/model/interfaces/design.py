"""`Design`: a model at the stresses of a test."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from bayes_alt._types import Bools, Floats, Ints, Values
from bayes_alt.data.histories import Histories
from bayes_alt.model.interfaces.description import Description, relations_of
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.model.life.distributions import Exponential, LifeDistribution
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import ParameterTable
from bayes_alt.model.stress_ranges import Locate, require_tested_level, require_valid_stress

if TYPE_CHECKING:
    from bayes_alt.model.interfaces.bound import BoundModel
    from bayes_alt.results.extension import Extension


class Passage(NamedTuple):
    """A part of the report's description of a model."""

    text: str
    formula: Sequence[str] = ()


class Design(ABC):
    """The second of the objects that a family supplies.

    Attributes
    ----------
    parameters : ParameterTable
        The subclass sets it, since the tested levels may decide what parameters there are.
    columns : tuple of str
        The stresses, each once.
    relations : list
        Every relation of one stress, wherever in the model it stands.
    levels : list of tuple
        For each of those, the tested levels of a categorical stress.
    tested : Histories
        The stresses of the test.
    """

    parameters: ParameterTable
    life: LifeDistribution = Exponential()
    """The law of exposure at failure. By default, exposure is the cumulative hazard."""
    has_one_shape = False
    """Whether equal exposures are equally harmful at all stresses."""
    has_formula = False
    """Whether life comes from a formula that may have no value at some times or stresses."""
    batch: str | None = None
    """The column that groups units with one unobserved effect. It is no stress."""
    parts: Mapping[Any, Design] = MappingProxyType({})
    """If the likelihood is a product of factors that share no parameter, each by its label."""
    slices: tuple[slice, ...] = ()
    """Where each part's parameters stand in a vector."""
    time_unit: str | None = None
    """The unit that the data state for their times."""
    ignored: tuple[str, ...] = ()
    """The stresses that a question may give although they play no part: those of other parts."""

    def __init__(self, model: Description, tested: Histories, locate: Locate | None = None) -> None:
        self.model = model
        self.tested = tested
        self.relations = relations_of(model)
        self.columns = tuple(dict.fromkeys(relation.column for relation in self.relations))
        for relation in self.relations:
            require_valid_stress(relation, tested, locate)
        self.levels = [r.levels(tested.stress[r.column]) for r in self.relations]

    @abstractmethod
    def predictors(self, histories: Histories) -> Predictors:
        """Return life along these histories, as a function of the parameters."""

    @abstractmethod
    def bind(self, observations: Observations) -> BoundModel:
        """Return the likelihood of a test, or of some replicates of one."""

    @abstractmethod
    def extension(self) -> Extension:
        """Return what the family adds to the answers."""

    @abstractmethod
    def in_words(self, name_of: Callable[[str], str]) -> list[Passage]:
        """Describe the model for the report, given a reader's name for each stress."""

    @property
    def paper_name(self) -> str:
        """The name of the probability paper on which `life` is straight."""
        return "Weibull"

    @property
    def tail_name(self) -> str:
        """The name of the power with which survival falls."""
        return "the power of time with which survival falls"

    def part_name(self, label: Any, *, quoted: bool = False) -> str:
        """Name one of the `parts` in a message."""
        return f"the part {label!r}" if quoted else f"the part {label}"

    def is_on(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> Bools:
        """Mark the stresses at which units age."""
        return np.ones(shape, dtype=bool)

    def check_question(self, histories: Histories) -> None:
        """Refuse stresses at which the model says nothing."""
        for relation, levels in zip(self.relations, self.levels, strict=True):
            require_valid_stress(relation, histories, None)
            require_tested_level(relation, levels, histories.stress[relation.column])

    def check_truth(self, unconstrained: Floats) -> None:
        """Refuse true values from which no test can be simulated."""
        return

    def check_plan(self, batch: Ints | None) -> None:
        """Refuse to study a plan from which the model can never be estimated."""
        return

    def not_cancelling(self, *histories: Histories) -> Bools:
        """Mark the parameters on which a ratio of lives along these histories may depend."""
        return np.ones(len(self.parameters), dtype=bool)

    def nests(self, smaller: Design, conditions: Histories) -> bool | None:
        """Tell whether another model is a special case of this one. None leaves it to a search."""
        return None

    def with_causes(
        self, rows: Observations, vectors: Floats, rng: np.random.Generator
    ) -> Observations:
        """Draw the cause of each simulated failure, if the model has causes."""
        return rows

    def other_cells(self, rows: Observations) -> dict[str, Any]:
        """Return any columns of a simulated table that its plan does not give."""
        return {}
