"""What the results of `fit` share."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

from bayes_alt.inference.search.mle import Estimates
from bayes_alt.results.checks.review import Review
from bayes_alt.results.checks.verdicts import Verdict
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result

if TYPE_CHECKING:
    from xarray import DataTree


class Fitted(Result):
    """A result that can be checked, saved and given to ArviZ."""

    METHOD: ClassVar[str]

    @property
    @abstractmethod
    def estimates(self) -> Estimates:
        """The search for a maximum of the likelihood."""

    @abstractmethod
    def tree(self) -> DataTree:
        """Build the groups for ArviZ."""

    @cached_property
    def review(self) -> Review:
        """The warnings and checks that the model's family has."""
        return self.bound.review()

    def verdicts(self, at: At = None) -> list[Verdict]:
        """Run the checks, for the conditions asked about."""
        return self.review.verdicts(self, at)
