"""`Starts`: where a family wants the search for a maximum to begin."""

from abc import ABC, abstractmethod

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.inference.search.newton import OptimizeResult
from bayes_alt.model.interfaces.bound import BoundModel


class Starts(ABC):
    """Lists of points in centred coordinates, each with a row for each replicate."""

    is_bounded = False
    """Whether a search that stays far below a known maximum may be given up."""

    @abstractmethod
    def first(self) -> list[Floats]:
        """Return the points that every search tries. A refit replaces a single one by its own."""

    @abstractmethod
    def further(self) -> list[Floats]:
        """Return the points to try before trusting a doubtful maximum, or the lack of any."""

    def settled(self, search: OptimizeResult, *, is_refit: bool) -> Bools:
        """Mark the replicates whose first search can be trusted."""
        return search.found


def profile_starts(bound: BoundModel) -> list[Floats]:
    """Return the `first` starts, with those of any parts side by side."""
    by_part = [part.starts().first() for part in bound.parts or [bound]]
    count = max(map(len, by_part))
    return [np.hstack([starts[i % len(starts)] for starts in by_part]) for i in range(count)]
