"""Maximum likelihood for a batch of replicates."""

from typing import NamedTuple, Self

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.inference.geometry import geometry_of
from bayes_alt.inference.newton import TIE, Objective, OptimizeResult, Stop, maximize
from bayes_alt.inference.objective import log_likelihood_of
from bayes_alt.inference.starts import Starts
from bayes_alt.model.batches import BatchBound
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.parameters import Role
from bayes_alt.model.system import SystemBound

# Where there can be several maxima, one with less curvature than this is not trusted at once.
SHALLOW = 4.0
# With more rows than this, the distant starts wait until they are needed.
MANY_ROWS = 2_000
# With no more timed failures than this, a varying shape or a late entry may give a second maximum.
FEW_FAILURES = 30


class Estimates(NamedTuple):
    """The maximum of each replicate's likelihood; meaningless where the search found none."""

    bound: BoundModel
    search: OptimizeResult
    """In centred coordinates."""
    unconstrained: Floats
    cov_factor: Floats
    """A square root of the unconstrained vector's covariance, from the exact Hessian."""
    parts: tuple["Estimates", ...] = ()
    """Under competing modes, each mode's own."""
    others: tuple["Estimates", ...] = ()
    """Lower maxima that an interval could reach, the highest first. A replicate may lack them."""

    @classmethod
    def at(cls, bound: BoundModel, search: OptimizeResult) -> Self:
        """Map the ends of a search out of centred coordinates."""
        cov_factor = bound.matrix @ search.cov_factor
        return cls(bound, search, bound.unconstrained(search.point), cov_factor)

    @classmethod
    def joined(cls, bound: SystemBound, parts: list["Estimates"]) -> Self:
        """Set the modes' maxima side by side."""
        others = [
            cls.at(bound, _side_by_side(bound, [*parts[:i], other, *parts[i + 1 :]]))
            for i, part in enumerate(parts)
            for other in part.others
        ]
        others.sort(key=lambda other: -other.search.value.max())
        best = cls.at(bound, _side_by_side(bound, parts))
        return best._replace(parts=tuple(parts), others=tuple(others))

    def maxima(self, replicate: int = 0) -> list["Estimates"]:
        """Return this and the `others` that one replicate has."""
        return [self, *(other for other in self.others if other.search.found[replicate])]

    @classmethod
    def known(cls, bound: BoundModel, point: Floats, cov_factor: Floats, loglik: float) -> Self:
        """Stand at one test's known maximum, for profiles and refits to start from."""
        point, cov_factor = point[None], cov_factor[None]
        axes, stop = np.linalg.solve(bound.matrix, cov_factor), np.array([Stop.MAXIMUM])
        ones, value = np.ones_like(point), np.array([loglik])
        return cls(
            bound, OptimizeResult(bound.centred(point), value, stop, ones, axes), point, cov_factor
        )


def _side_by_side(bound: SystemBound, parts: list[Estimates]) -> OptimizeResult:
    searches = [part.search for part in parts]
    point = np.hstack([search.point for search in searches])
    axes = np.zeros((*point.shape, point.shape[1]))
    for search, own in zip(searches, bound.slices, strict=True):
        axes[:, own, own] = search.axes
    value = np.sum([search.value for search in searches], axis=0)
    stop = np.array([search.stop for search in searches]).max(axis=0)
    return OptimizeResult(point, value, stop, np.hstack([s.curvature for s in searches]), axes)


def refit_from(bound: BoundModel, truth: Floats) -> OptimizeResult:
    """Fit simulated tests, from the unconstrained vector that they were drawn at."""
    tests = np.arange(len(bound.observations))
    start = np.tile(bound.centred(truth), (len(tests), 1))
    return climb(bound, log_likelihood_of(bound), [start], tests)


def maximize_likelihood(bound: BoundModel, near: Floats | None = None) -> Estimates:
    """Search from least squares, or from one or more unconstrained vectors that are `near`."""
    if isinstance(bound, SystemBound):
        nears = [None if near is None else near[..., own] for own in bound.slices]
        return Estimates.joined(bound, list(map(maximize_likelihood, bound.parts, nears)))
    objective, starts = log_likelihood_of(bound), Starts(bound)
    replicates = np.arange(len(bound.observations))
    first, distant = starts.first(), list[Floats]()
    if len(first) == 1 and near is not None:
        first = [np.tile(each, (len(replicates), 1)) for each in np.atleast_2d(bound.centred(near))]
    elif len(first) > 1 and len(bound.observations.history) > MANY_ROWS:
        first, distant = starts.first(reach=2.0), first
    search = climb(bound, objective, first, replicates)
    settled = search.found
    varied = bound.structure.varying_shape or bound.observations.entry is not None
    if bound.structure.stepped or distant or varied:
        # An unreached coordinate has curvature 1, and no bearing on this.
        settled &= (search.curvature < SHALLOW).sum(axis=1) <= bound.unreached.sum(axis=1)
        if varied and near is None:
            timed = (
                bound.observations.weight
                * bound.observations.has_failed
                * (bound.observations.lower > 0)
            )
            settled &= timed.sum(axis=1) > FEW_FAILURES
        # A fixed scale makes even a poor maximum sharp.
        settled &= "scale" not in bound.regression.model.fixed
    if not settled.all():
        open_ = (~settled).nonzero()[0]
        further = [start[open_] for start in starts.further() + distant]
        # In other models, a search may start far down and still rise without end.
        bounded = not (
            varied
            or bound.structure.intervals
            or bound.parameters.having(Role.FORM, Role.BATCH).any()
        )
        known = search.take(open_) if bounded else None
        again = climb(bound, lambda points, i: objective(points, open_[i]), further, open_, known)
        improved = again.height > search.height[open_] + TIE / 10
        search.put(open_[improved], again.take(improved))
    return Estimates.at(bound, search)


def climb(
    bound: BoundModel,
    objective: Objective,
    starts: list[Floats],
    replicates: Ints,
    known: OptimizeResult | None = None,
) -> OptimizeResult:
    """Maximise in a model's centred coordinates. Each problem is about one of the `replicates`."""
    pinned = bound.unreached[replicates] if bound.structure.stepped else None
    if not isinstance(bound, BatchBound):
        return maximize(objective, starts, geometry_of(bound), pinned, known)
    geometry, is_sd = geometry_of(bound), bound.parameters.having(Role.BATCH)
    search = maximize(objective, list(map(bound.off_boundary, starts)), geometry, pinned)
    # The likelihood is even in batch_sd, and a search that ends this near to 0 is at 0.
    sign = np.where(is_sd & (search.point < 0), -1.0, 1.0)
    zero = is_sd & (np.abs(search.point) < 1e-6 * geometry.unit(search.point))
    search.point, search.axes = (
        np.where(zero, 0.0, search.point * sign),
        search.axes * sign[..., None],
    )
    return search
