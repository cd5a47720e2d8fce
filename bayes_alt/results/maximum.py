"""A maximum of the likelihood, in terms that do not depend on how it was found."""

from typing import NamedTuple, Self

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.inference.mle import Estimates
from bayes_alt.inference.newton import Peaks
from bayes_alt.model.problem import Problem


class Maximum(NamedTuple):
    """All that an MLE fit keeps of its search, so that a saved fit answers as a fresh one does."""

    working: Floats
    root: Floats
    """A square root of the working vector's covariance."""
    loglik: float

    @classmethod
    def of(cls, estimates: Estimates) -> Self:
        """Take the maximum of a single test."""
        return cls(estimates.working[0], estimates.root[0], float(estimates.peaks.value[0]))


class KnownEstimates(Estimates):
    """A search that stands at a known maximum, for profiles and refits to start from."""

    def __init__(self, problem: Problem, maximum: Maximum) -> None:
        self._maximum = maximum
        peaks = Peaks(
            point=problem.centred(self.working),
            value=np.array([maximum.loglik]),
            found=np.array([True]),
            curvature=np.ones_like(self.working),
            axes=np.linalg.solve(problem.matrix, self.root),
        )
        super().__init__(problem, peaks)

    @property
    def working(self) -> Floats:
        """The estimate, which a trip through centred coordinates would round."""
        return self._maximum.working[None]

    @property
    def root(self) -> Floats:
        """The square root of its covariance, likewise."""
        return self._maximum.root[None]
