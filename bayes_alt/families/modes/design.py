"""Competing modes at the stresses of a test."""

from collections.abc import Callable, Mapping
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.data.columns import show
from bayes_alt.data.histories import Histories
from bayes_alt.data.mode_columns import JOIN
from bayes_alt.families.modes.answers import ModeAnswers
from bayes_alt.families.modes.bound import SystemBound, prefix_of
from bayes_alt.families.modes.lifetime import SystemPredictors
from bayes_alt.families.modes.simulation import draw_causes
from bayes_alt.families.regression.design import Regression
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.description import Description
from bayes_alt.model.interfaces.design import Design, Passage
from bayes_alt.model.life.distributions import Exponential
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import ParameterTable
from bayes_alt.results.extension import Extension


class SystemDesign(Design):
    """The regressions of all the modes, on the stresses that any of them has."""

    parts: Mapping[Any, Regression]

    def __init__(
        self, model: Description, column: str, modes: Mapping[Any, Regression], tested: Histories
    ) -> None:
        super().__init__(model, tested)
        self.column = column
        self.parts = modes
        self._only = next(iter(modes.values())) if len(modes) == 1 else None
        self.life = self._only.life if self._only else Exponential()
        self.has_formula = any(part.has_formula for part in modes.values())
        rows = [
            row._replace(name=prefix_of(mode) + row.name)
            for mode, part in modes.items()
            for row in part.parameters.every.values()
        ]
        self.parameters = ParameterTable(model, {row.name: row for row in rows})
        ends = accumulate((len(part.parameters) for part in modes.values()), initial=0)
        self.slices = tuple(slice(*pair) for pair in pairwise(ends))

    def predictors(self, histories: Histories) -> SystemPredictors:
        """Return the modes' parameters along these histories."""
        parts = tuple(part.predictors(histories) for part in self.parts.values())
        return SystemPredictors(histories.start, parts, self.slices)

    def bind(self, observations: Observations) -> BoundModel:
        """Return the product of the modes' likelihoods."""
        return SystemBound(self, observations)

    def extension(self) -> Extension:
        """Return the answers for each mode."""
        return ModeAnswers(self)

    def in_words(self, name_of: Callable[[str], str]) -> list[Passage]:
        """Describe each mode."""
        passages = [
            passage._replace(text=f"Mode {show(mode)}: {passage.text}")
            for mode, part in self.parts.items()
            for passage in part.in_words(name_of)
        ]
        return [
            *passages,
            Passage("The modes are independent, and the first to strike fails the unit."),
        ]

    @property
    def paper_name(self) -> str:
        """That of several modes is the Weibull's."""
        return self._only.paper_name if self._only else super().paper_name

    @property
    def tail_name(self) -> str:
        """The name of the power with which survival falls."""
        return self._only.tail_name if self._only else "the sum of the modes' shapes"

    def part_name(self, label: Any, *, quoted: bool = False) -> str:
        """Name a mode in a message."""
        return f"the mode {show(label)!r}" if quoted else f"the mode {show(label)}"

    def is_on(self, stress: Mapping[str, Values], shape: tuple[int, ...]) -> Bools:
        """Mark the stresses at which no mode is off."""
        return np.logical_and.reduce([part.is_on(stress, shape) for part in self.parts.values()])

    def check_question(self, histories: Histories) -> None:
        """Refuse stresses at which any mode's model says nothing."""
        for part in self.parts.values():
            part.check_question(histories)

    def not_cancelling(self, *histories: Histories) -> Bools:
        """Mark each mode's parameters that do not act alike at all these stresses."""
        return np.concatenate([part.not_cancelling(*histories) for part in self.parts.values()])

    def nests(self, smaller: Design, conditions: Histories) -> bool | None:
        """Tell whether each of another model's modes is a special case of this one's."""
        modes = {show(mode): part for mode, part in self.parts.items()}
        answers = [
            modes[show(mode)].nests(part, conditions) for mode, part in smaller.parts.items()
        ]
        if False in answers:
            return False
        return None if None in answers else True

    def with_causes(
        self, rows: Observations, vectors: Floats, rng: np.random.Generator
    ) -> Observations:
        """Draw the modes of the failures."""
        return draw_causes(rows, self.predictors(rows.histories), vectors, rng)

    def other_cells(self, rows: Observations) -> dict[str, Any]:
        """Return the column of modes."""
        causes = np.asarray(rows.causes)[0].tolist()
        labels = [show(mode) for mode in self.parts]
        cells = {
            bits: JOIN.join(label for i, label in enumerate(labels) if bits >> i & 1)
            for bits in set(causes)
        }
        return {self.column: [cells[bits] or None for bits in causes]}
