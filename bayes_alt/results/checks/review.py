"""`Review`: the warnings and checks of a fit, to which a family may add."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.results.checks import cautions, fit_of_distribution, general
from bayes_alt.results.checks.verdicts import Verdict
from bayes_alt.results.questions import At

if TYPE_CHECKING:
    from bayes_alt.results.methods.fitted import Fitted


class Review:
    """The defaults need nothing but the interfaces, so they serve any family."""

    def __init__(self, bound: BoundModel) -> None:
        self.bound = bound
        self._of_model: list[Verdict] | None = None

    def before_fit(self, method: str) -> Iterator[str]:
        """Yield the doubts that need no estimate, and refuse a method that cannot serve."""
        yield from ()

    def of_estimate(self, unconstrained: Floats, is_significant: Bools) -> list[str]:
        """Return the doubts about an estimate, given which of its values differ from 0."""
        return list(cautions.extreme_warnings(self.bound, unconstrained))

    def after_fit(self, result: Fitted) -> list[str]:
        """Return the doubts that need the finished result."""
        return []

    def before_resampling(self, estimates: Estimates) -> list[str]:
        """Return the doubts about a bootstrap that resamples the data, or refuse it."""
        return []

    def verdicts(self, result: Fitted, at: At) -> list[Verdict]:
        """Run the checks, for the conditions asked about."""
        if self._of_model is None:
            self._of_model = self.of_model(result)
        return [
            *general.of_columns(result.model, result.data),
            *general.of_warnings(result.warnings),
            *self._of_model,
            *general.extrapolation(result.for_question(at).bound, at),
        ]

    def of_model(self, result: Fitted) -> list[Verdict]:
        """Run the checks that do not depend on the question."""
        return [
            fit_of_distribution.distribution(result.estimates),
            *general.failures(self.bound, result.unconstrained, saturated=self.is_saturated()),
        ]

    def is_saturated(self) -> bool:
        """Tell whether the model may be able to match any count of failures at each condition."""
        conditions = np.count_nonzero(self.bound.failures[0].any(axis=1))
        return bool(conditions < max(len(self.bound.parameters), 2))
