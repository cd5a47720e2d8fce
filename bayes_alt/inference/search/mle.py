"""Maximum likelihood for many replicates at once."""

from typing import NamedTuple, Self

import numpy as np

from bayes_alt._types import Floats, Ints, Objective
from bayes_alt.inference.search.geometry import geometry_of
from bayes_alt.inference.search.newton import TIE, OptimizeResult, Stop, maximize
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.parameters import ParameterTable, Role


class Estimates(NamedTuple):
    """The maximum of each replicate's likelihood; meaningless where the search found none."""

    bound: BoundModel
    search: OptimizeResult
    """In centred coordinates."""
    unconstrained: Floats
    cov_factor: Floats
    """A square root of the unconstrained vector's covariance, from the exact Hessian."""
    parts: tuple["Estimates", ...] = ()
    """Those of the likelihood's parts, if it has any."""
    others: tuple["Estimates", ...] = ()
    """Lower maxima that an interval could reach, the highest first. A replicate may lack them."""
    tried: tuple[OptimizeResult, Ints] | None = None
    """If the first search was in doubt, the end of every search, and the replicate of each."""

    @classmethod
    def at(cls, bound: BoundModel, search: OptimizeResult) -> Self:
        """Map the ends of a search out of centred coordinates."""
        cov_factor = bound.matrix @ search.cov_factor
        return cls(bound, search, bound.unconstrained(search.point), cov_factor)

    @classmethod
    def joined(cls, bound: BoundModel, parts: list["Estimates"]) -> Self:
        """Set the parts' maxima side by side."""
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
        point = point[None]
        cov_factor = cov_factor[None]
        axes = np.linalg.solve(bound.matrix, cov_factor)
        stop = np.array([Stop.MAXIMUM])
        ones = np.ones_like(point)
        value = np.array([loglik])
        return cls(
            bound, OptimizeResult(bound.centred(point), value, stop, ones, axes), point, cov_factor
        )


def _side_by_side(bound: BoundModel, parts: list[Estimates]) -> OptimizeResult:
    searches = [part.search for part in parts]
    point = np.hstack([search.point for search in searches])
    axes = np.zeros((*point.shape, point.shape[1]))
    for search, columns in zip(searches, bound.design.slices, strict=True):
        axes[:, columns, columns] = search.axes
    value = np.sum([search.value for search in searches], axis=0)
    stop = np.array([search.stop for search in searches]).max(axis=0)
    return OptimizeResult(point, value, stop, np.hstack([s.curvature for s in searches]), axes)


def refit_from(bound: BoundModel, truth: Floats) -> OptimizeResult:
    """Fit simulated tests, from the unconstrained vector that they were drawn at."""
    tests = np.arange(len(bound.observations))
    start = np.tile(bound.centred(truth), (len(tests), 1))
    return climb(bound, bound.objective(), [start], tests)


def maximize_likelihood(bound: BoundModel, near: Floats | None = None) -> Estimates:
    """Search from the family's starts, or from unconstrained vectors that are `near`."""
    if bound.parts:
        nears = [None if near is None else near[..., columns] for columns in bound.design.slices]
        return Estimates.joined(bound, list(map(maximize_likelihood, bound.parts, nears)))
    objective = bound.objective()
    starts = bound.starts()
    replicates = np.arange(len(bound.observations))
    first = starts.first()
    if len(first) == 1 and near is not None:
        points = np.atleast_2d(bound.centred(near))
        first = [np.tile(point, (len(replicates), 1)) for point in points]
    search = climb(bound, objective, first, replicates)
    is_settled = starts.settled(search, is_refit=near is not None)
    if is_settled.all():
        return Estimates.at(bound, search)
    doubtful = np.flatnonzero(~is_settled)
    further = [start[doubtful] for start in starts.further()]
    tests = np.tile(doubtful, len(further))
    known = search.take(tests) if starts.is_bounded else None
    ends = climb(
        bound, lambda x, i: objective(x, tests[i]), [np.concatenate(further)], tests, known
    )
    tried = search.take(doubtful).followed_by(ends), np.append(doubtful, tests)
    best = ends.height.reshape(len(further), -1).argmax(axis=0)
    again = ends.take(best * len(doubtful) + np.arange(len(doubtful)))
    is_higher = again.height > search.height[doubtful] + TIE / 10
    search.put(doubtful[is_higher], again.take(is_higher))
    return Estimates.at(bound, search)._replace(tried=tried)


def climb(
    bound: BoundModel,
    objective: Objective,
    starts: list[Floats],
    replicates: Ints,
    known: OptimizeResult | None = None,
) -> OptimizeResult:
    """Maximise in a model's centred coordinates. Each problem is about one of the `replicates`."""
    pinned = bound.unreached[replicates] if bound.is_stepped else None
    geometry = geometry_of(bound)
    is_sd = bound.parameters.having(Role.EFFECT_SD)
    if not np.count_nonzero(is_sd):
        return maximize(objective, starts, geometry, pinned, known)
    starts = [_off_zero(bound.parameters, start) for start in starts]
    search = maximize(objective, starts, geometry, pinned)
    # The likelihood is even in a deviation, and a search that ends this near to 0 is at 0.
    sign = np.where(is_sd & (search.point < 0), -1.0, 1.0)
    is_zero = is_sd & (np.abs(search.point) < 1e-6 * geometry.unit(search.point))
    search.point = np.where(is_zero, 0.0, search.point * sign)
    search.axes = search.axes * sign[..., None]
    return search


def _off_zero(parameters: ParameterTable, centred: Floats) -> Floats:
    """Move starting points away from a deviation of 0, where its slope is always 0."""
    least = 0.2 * np.exp(centred @ parameters.spread + parameters.fixed_spread)[:, None]
    return np.where(parameters.having(Role.EFFECT_SD), np.maximum(np.abs(centred), least), centred)
