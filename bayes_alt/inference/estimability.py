"""Name the parameters that a failed search leaves open, and explain why."""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.errors import listing
from bayes_alt.inference.mle import Estimates
from bayes_alt.inference.newton import MAX_LOG_SPREAD
from bayes_alt.model.problem import Problem


def moving_along(problem: Problem, directions: Floats, share: float = 1e-2) -> list[str]:
    """Name the parameters that change along the centred directions in the columns."""
    directions = directions / np.linalg.norm(directions, axis=0)
    matrix = problem.matrix / np.linalg.norm(problem.matrix, axis=1, keepdims=True)
    moves = np.linalg.norm(matrix @ directions, axis=1)
    names = problem.design.names
    return [name for name, move in zip(names, moves, strict=True) if move > share * moves.max()]


def undetermined(estimates: Estimates, test: int = 0) -> list[str]:
    """Name the parameters that move along the directions in which the search did not end."""
    peaks, design = estimates.peaks, estimates.problem.design
    if abs(peaks.point[test] @ design.spread) > MAX_LOG_SPREAD:
        return [name for name, power in zip(design.names, design.spread, strict=True) if power]
    curvature = np.abs(peaks.curvature[test])
    flat = curvature <= max(1e-7 * max(curvature.max(), 1.0), curvature.min())
    return moving_along(estimates.problem, peaks.axes[test][:, flat])


def cause(estimates: Estimates, test: int = 0) -> str:
    """Say in a few words why a test has no estimate, to count such tests by."""
    if not estimates.problem.failures[test].any():
        return "no failures"
    return f"no maximum in {listing(undetermined(estimates, test))}"


def diagnosis(estimates: Estimates) -> tuple[list[str], str]:
    """Return the undetermined parameters of a single test, and the likely reason.

    The search has already decided that there is no maximum. This only chooses the words.
    """
    problem = estimates.problem
    design, histories = problem.design, problem.observations.histories
    names = undetermined(estimates)
    failed, reached = problem.failures[0] > 0, problem.reached[0]
    if not failed.any():
        return names, "no unit failed, so the likelihood rises for ever as life grows"

    locations = ~design.is_shape & ~problem.unreached[0]
    covariates = (problem.log_scale.weights @ problem.matrix)[..., locations]
    needed = int(locations.sum())
    blamed = [design.relation_of[name] for name in names]
    stresses = list(dict.fromkeys(relation.column for relation in blamed if relation))
    if needed and np.linalg.matrix_rank(covariates[reached], tol=1e-5) < needed:
        single = [c for c in stresses if len(np.unique(histories.stress[c][reached])) == 1]
        if single:
            return names, f"all units ran at one level of {listing(map(repr, single))}"
        if len(stresses) > 1:
            return names, (
                f"{listing(map(repr, stresses))} move together in this test, so their effects "
                "cannot be told apart"
            )
        return names, "the test has too few distinct stress levels for this model"
    if stresses and np.linalg.matrix_rank(covariates[failed], tol=1e-5) < needed:
        empty = [
            ", ".join(histories.at_step(history, step))
            for history, step in np.argwhere(reached & ~failed)[:9]
        ]
        return names, (
            f"no unit failed at {listing(empty, most=4)}, and the likelihood rises for ever as "
            "life there grows"
        )

    point = dict(zip(design.names, estimates.peaks.point[0], strict=True))
    if any(name in design.life.spread for name in names):
        if estimates.peaks.point[0] @ design.spread > 2:
            return names, "the share that failed does not rise with time, so the scatter runs away"
        return names, (
            "the failures can be fitted with no scatter at all, or do not show how much there "
            "is: they are tied within each level, too few, or seen at too few inspections"
        )
    running = [
        f"{name} runs to {'infinity' if point[name] > 0 else '0'}"
        for name in names
        if name in design.life.shapes and abs(point[name]) > 10
    ]
    if running:
        return names, f"the likelihood keeps rising as {listing(running)}"
    return names, "the likelihood has a ridge along which they trade off, or rises without end"


def refusal(estimates: Estimates) -> str:
    """Write the message for a test that has no maximum likelihood estimate."""
    names, reason = diagnosis(estimates)
    design = estimates.problem.design
    # The last one named is the most specific: a shape before a slope before the scale.
    slopes = [name for name in names if design.relation_of[name] is not None]
    name = (slopes or names)[-1]
    return (
        f"The data do not determine {listing(names)}: {reason}. There is no maximum likelihood "
        f"estimate. Supply a known value with fixed={{{name!r}: ...}}, or give it a prior with "
        f"priors={{{name!r}: Between(low, high)}} and use method='nuts', or test more units, "
        "for longer or at more levels."
    )
