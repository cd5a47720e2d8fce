"""Maximum likelihood for a batch of tests."""

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.inference.newton import Geometry, Peaks, maximize
from bayes_alt.inference.objective import LogLikelihood
from bayes_alt.inference.starts import Starts
from bayes_alt.model.problem import Problem

# Log-likelihoods closer than this are the same height.
TIE = 1e-7
# Where there can be several peaks, one with less curvature than this is not trusted at once.
SHALLOW = 4.0
# With more rows than this, the distant starts wait until they are needed.
MANY_ROWS = 2_000


class Estimates:
    """The maximum of the likelihood for each test of a problem, where there is one.

    Parameters
    ----------
    problem
        The tests.
    peaks
        The result of an earlier search, if there was one.
    near
        A working vector known to be close, to start from in place of least squares.
    """

    def __init__(
        self, problem: Problem, peaks: Peaks | None = None, near: Floats | None = None
    ) -> None:
        self.problem = problem
        design = problem.design
        self.geometry = Geometry(design.spread, design.fixed_spread, ~design.is_shape)
        self.objective = LogLikelihood(problem)
        self.peaks = peaks or self._search(near)

    @property
    def working(self) -> Floats:
        """The estimates as working vectors; meaningless where no maximum was found."""
        return self.problem.working(self.peaks.point)

    @property
    def root(self) -> Floats:
        """A square root of the working vectors' covariance, from the exact Hessian."""
        return self.problem.matrix @ self.peaks.root

    def pinned(self, tests: Ints) -> Bools | None:
        """Mark the coordinates that these tests say nothing about."""
        return self.problem.unreached[tests] if self.problem.structure.stepped else None

    def _search(self, near: Floats | None) -> Peaks:
        starts = Starts(self.problem)
        tests = np.arange(len(self.problem.observations))
        first, distant = starts.first(), list[Floats]()
        if len(first) == 1 and near is not None:
            first = [np.tile(self.problem.centred(near), (len(tests), 1))]
        elif len(first) > 1 and len(self.problem.observations.history) > MANY_ROWS:
            first, distant = starts.first(reach=2.0), first
        peaks = self._climb(first, tests)
        settled = peaks.found
        if self.problem.structure.stepped or distant:
            # A pinned coordinate has curvature 1, and no bearing on this.
            shallow = (peaks.curvature < SHALLOW).sum(axis=1)
            settled = settled & (shallow <= self.problem.unreached.sum(axis=1))
            # A fixed scale makes even a poor peak sharp.
            settled &= "scale" not in self.problem.design.model.fixed
        if not settled.all():
            open_ = (~settled).nonzero()[0]
            again = self._climb([start[open_] for start in starts.further() + distant], open_)
            improved = (_height(again) > _height(peaks)[open_] + TIE / 10).nonzero()[0]
            peaks.put(open_[improved], again.take(improved))
        return peaks

    def _climb(self, starts: list[Floats], tests: Ints) -> Peaks:
        """Climb from several starts on each test, and keep each test's highest end."""
        if len(starts) == 1 and len(tests) == len(self.problem.observations):
            return maximize(self.objective, starts[0], self.geometry, self.pinned(tests))
        each = np.tile(tests, len(starts))
        peaks = maximize(
            lambda points, rows: self.objective(points, each[rows]),
            np.concatenate(starts),
            self.geometry,
            self.pinned(each),
        )
        best = _height(peaks).reshape(len(starts), -1).argmax(axis=0)
        return peaks.take(best * len(tests) + np.arange(len(tests)))


def _height(peaks: Peaks) -> Floats:
    """Rank ends by height. A peak that a path to infinity overtops is no maximum."""
    return peaks.value + TIE * peaks.found
