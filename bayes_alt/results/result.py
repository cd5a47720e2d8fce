"""What each method of fitting leaves behind. The public fits wrap these classes."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.life_data import LifeData
from bayes_alt.errors import EstimationError, ModelError, join_words, require_choice
from bayes_alt.inference.limits.predictive import Predictive
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.life_model import model_of
from bayes_alt.results.extension import Extension, of_part
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.quantities import Quantity
from bayes_alt.results.questions import names_column


class Result(ABC):
    """An estimate, and a way to put limits on any quantity.

    Attributes
    ----------
    unreached : ndarray of bool
        The parameters with no estimate, because no unit reached their step.
    versions : dict or None
        For a loaded fit, the releases that made it.
    """

    INTERVALS: ClassVar[tuple[str, ...]]
    """The kinds of interval on offer; the first is the default."""
    PREDICTIONS: ClassVar[tuple[str, ...]]
    """Those that also serve as prediction intervals."""

    def __init__(
        self, bound: BoundModel, data: LifeData, unconstrained: Floats, warnings: tuple[str, ...]
    ) -> None:
        self.bound = bound
        self.design = bound.design
        self.parameters = bound.parameters
        self.model = model_of(bound.design)
        self.data = data
        self.warnings = warnings
        self.unconstrained = unconstrained
        self.unreached = bound.unreached[0]
        self.versions: dict[str, str] | None = None

    @abstractmethod
    def limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return a quantity's limits, shaped (1, row)."""

    @abstractmethod
    def draws(self, interval: str | None = None) -> Floats:
        """Return parameter draws, on the unconstrained scale, for this kind of interval."""

    @abstractmethod
    def predictive(self, interval: str, side: str) -> Predictive:
        """Return the life of a new unit, for the ``"lower"`` or the ``"upper"`` limit on it."""

    @abstractmethod
    def heading(self) -> list[str]:
        """Return the lines that say how the result was obtained."""

    @property
    def anchor(self) -> Floats:
        """A finite unconstrained vector at which to lay a plot out."""
        return self.unconstrained

    @cached_property
    def extension(self) -> Extension:
        """What the model's family adds to the answers."""
        return self.design.extension()

    @property
    def known(self) -> "Result":
        """The result that answers for the tested units, given any unobserved effects on them."""
        return self if self.design.batch is None else self._given_effects

    @cached_property
    def _given_effects(self) -> "Result":
        return self.extension.given_effects(self)

    @cached_property
    def parts(self) -> dict[Any, "Result"]:
        """The result for each part of the likelihood alone, if it has parts."""
        found = {}
        for index, (label, (bound, data)) in enumerate(
            self.extension.bind_parts(self.data).items()
        ):
            warnings = of_part(self.design, label, self.warnings)
            found[label] = self._part(index, bound, data, warnings)
            found[label].versions = self.versions
        return found

    def _part(
        self, index: int, bound: BoundModel, data: LifeData, warnings: tuple[str, ...]
    ) -> "Result":
        """Return the result for one part, given its model bound to the data as it sees them."""
        raise NotImplementedError

    def for_question(self, *conditions: Any) -> "Result":
        """Return the result that answers at these: `known`, if any of them names a batch."""
        batch = self.design.batch
        return self.known if batch and any(names_column(at, batch) for at in conditions) else self

    def kinds(self, quantity: Quantity, interval: str) -> list[str]:
        """Return the kind of interval that each row gets."""
        return [interval] * len(quantity)

    def plausible(self) -> Floats:
        """Return unconstrained vectors under which to simulate the test again."""
        return self.draws()

    def assumption(self, interval: str) -> str | None:
        """Say what a kind of interval takes for granted that the data do not state."""
        return None

    def point(self) -> Floats:
        """Return the natural parameters."""
        return np.where(self.unreached, np.nan, self.parameters.natural(self.unconstrained))

    def covariance(self) -> Floats:
        """Return the covariance of the natural parameters."""
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(self.unreached | self.unreached[:, None], np.nan, self._covariance())

    def _covariance(self) -> Floats:
        return np.atleast_2d(np.cov(self.parameters.natural(self.draws()), rowvar=False))

    def interval(self, name: str | None) -> str:
        """Check a kind of interval, or return the default."""
        if name is None:
            return self.INTERVALS[0]
        try:
            require_choice("interval", name, self.INTERVALS)
        except ModelError as error:
            raise ModelError(
                f"{error} Each method of fitting has intervals of its own.", code="unknown-option"
            ) from None
        return name

    def prediction(self, name: str | None) -> str:
        """Check a kind of prediction interval, or return the default."""
        if name is not None and self.interval(name) not in self.PREDICTIONS:
            raise ModelError(
                f"A {name} interval is for an estimate, and leaves out the scatter between units. "
                f"For a prediction, use interval={self.PREDICTIONS[0]!r}, which is the default.",
                code="not-supported",
            )
        return name or self.PREDICTIONS[0]

    def answer(self, quantity: Quantity, level: Level, interval: str | None) -> Limits:
        """Return `limits`, unless the quantity needs a parameter that has no estimate."""
        interval = self.interval(interval)
        self.require_known(quantity)
        return self.limits(quantity, level, interval)

    def check_default(self, quantity: Quantity, level: Level) -> None:
        """Warn if the default interval, which the user did not choose, misleads for a quantity."""
        return

    def require_known(self, quantity: Quantity) -> None:
        """Refuse a quantity that needs a parameter with no estimate."""
        if self.unreached.any():
            needed = self.unreached & quantity.needs(self.unconstrained).any(axis=0)
            if needed.any():
                raise EstimationError(
                    f"This question needs {join_words(self.parameters.named(needed))}, but no "
                    "unit reached that step. Ask about the steps that were reached, or use a "
                    "life-stress relation in place of PerLevel.",
                    code="unreached-step",
                )
