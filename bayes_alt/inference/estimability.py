"""Name the parameters that a failed search leaves open, and explain why.

The search has already decided that there is no maximum. This module only chooses the words.
"""

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.errors import A_RANGE, A_VALUE, NAME_ONLY, Message, listing
from bayes_alt.inference.mle import Estimates
from bayes_alt.model.problem import Problem

type Diagnosis = tuple[list[str], str]

# A centred coordinate beyond this is on its way to infinity.
FAR = 8.0


def moving_along(problem: Problem, directions: Floats, share: float = 1e-2) -> list[str]:
    """Name the parameters that change along the centred directions in the columns."""
    directions = directions / np.linalg.norm(directions, axis=0)
    moves = np.linalg.norm(_unit_rows(problem) @ directions, axis=1)
    names = problem.design.names
    return [name for name, move in zip(names, moves, strict=True) if move > share * moves.max()]


def undetermined(estimates: Estimates, test: int = 0) -> list[str]:
    """Name the parameters that move along the directions in which the search did not end."""
    peaks, design = estimates.peaks, estimates.problem.design
    if abs(peaks.point[test] @ design.spread) > FAR:
        return [name for name, power in zip(design.names, design.spread, strict=True) if power]
    curvature = np.abs(peaks.curvature[test])
    flat = curvature <= max(1e-7 * max(curvature.max(), 1.0), curvature.min())
    # The axes stretch locations by the spread, which would hide them or everything else.
    axes = peaks.axes[test] / estimates.geometry.unit(peaks.point[[test]]).T
    return moving_along(estimates.problem, axes[:, flat])


def cause(estimates: Estimates, test: int = 0) -> str:
    """Say in a few words why a test has no estimate, to count such tests by."""
    if not estimates.problem.failures[test].any():
        return "no failures"
    return f"no maximum in {listing(undetermined(estimates, test))}"


def diagnosis(estimates: Estimates) -> Diagnosis:
    """Return undetermined parameters of a single test, and the reason.

    Of several reasons, the one that lies nearest to the plan of the test is given.
    """
    problem = estimates.problem
    if not problem.failures.any():
        names = np.array(problem.design.names)[~problem.unreached[0]].tolist()
        return names, "no unit failed, so the likelihood rises for ever as life grows"
    return _confounded(problem) or _one_sided(estimates) or _runaway(estimates)


def refusal(estimates: Estimates) -> str:
    """Write the message for a test that has no maximum likelihood estimate."""
    design = estimates.problem.design
    if not np.isfinite(estimates.peaks.value[0]):
        return Message(
            "The likelihood cannot be computed at any starting point. Check the values in ",
            {"fixed": NAME_ONLY},
            " and their units, and the methods of a distribution of your own.",
        )
    names, reason = diagnosis(estimates)
    # The last one named is the most specific: a shape before a slope before the scale.
    name, nuts = names[-1], Message(" and use ", {"method": "nuts"})
    remedy = Message(
        *("Supply a known value with ", {"fixed": {name: A_VALUE}}),
        *(", or give it a prior with ", {"priors": {name: A_RANGE}}, nuts),
        ", or test more units, for longer or at more levels.",
    )
    if not estimates.problem.failures.any():
        remedy = Message(
            "Test for longer or at higher stress, or state what you know with ",
            *({"priors": dict.fromkeys(names[:3], A_RANGE)}, nuts, "."),
        )
    elif name in design.life.shapes and not design.life.spread:
        remedy = Message(remedy, " A distribution with fewer parameters may fit as well.")
    return Message(
        f"The data do not determine {listing(names)}: {reason}. There is no maximum likelihood "
        "estimate. ",
        remedy,
    )


def _confounded(problem: Problem) -> Diagnosis | None:
    """Look for a change of the parameters that alters life at no tested stress."""
    reached, histories = problem.reached[0], problem.observations.histories
    directions = _unseen(problem, reached)
    if not directions.size:
        return None
    names = moving_along(problem, directions)
    blamed = (problem.design.relation_of[name] for name in names)
    stresses = list(dict.fromkeys(relation.column for relation in blamed if relation))
    if single := [c for c in stresses if len(np.unique(histories.stress[c][reached])) == 1]:
        return names, f"all units ran at one level of {listing(map(repr, single))}"
    if len(stresses) > 1:
        return names, (
            f"{listing(map(repr, stresses))} move together in this test, so their effects "
            "cannot be told apart"
        )
    return names, "units ran at too few distinct stress levels for this model"


def _one_sided(estimates: Estimates) -> Diagnosis | None:
    """Look for a change that alters life only where the data bound it from one side."""
    problem, rows = estimates.problem, estimates.problem.observations
    survivors = rows.by_step(rows.weight * (rows.lower > 0))[0]
    failed, survived = problem.failures[0] > 0, survivors[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    directions = _unseen(problem, failed & survived)
    if not directions.size:
        return None
    from scipy.optimize import linprog

    cells = np.argwhere(problem.reached[0] & ~(failed & survived))
    sign = np.where(failed[*cells.T], -1.0, 1.0)
    gain = sign[:, None] * problem.centred_log_scale.weights[*cells.T] @ directions
    best = linprog(-gain.sum(axis=0), -gain, np.zeros(len(gain)), bounds=(-1, 1))
    if not best.success or not (moved := gain @ best.x > 1e-6).any():
        return None
    names = moving_along(problem, directions @ best.x[:, None])
    # A step without failures still ages the units, so it can be known from the later ones.
    if problem.structure.stepped and set(names).isdisjoint(undetermined(estimates)):
        return None
    if (empty := moved & (sign > 0)).any():
        where = _at(problem, cells[empty])
        return names, f"no unit failed{where}, and the likelihood rises for ever as that life grows"
    return names, (
        f"every unit{_at(problem, cells[moved])} had failed by its first inspection, and the "
        "likelihood rises for ever as that life shrinks"
    )


def _runaway(estimates: Estimates) -> Diagnosis:
    """Describe where the search was heading."""
    problem, point = estimates.problem, estimates.peaks.point[0]
    design, names = problem.design, undetermined(estimates)
    if stretching := [name for name in names if name in design.life.spread]:
        if point @ design.spread > FAR / 2:
            return stretching, (
                "the share that failed does not rise with time, so the scatter grows without end"
            )
        if point @ design.spread < -FAR and not problem.structure.intervals:
            return stretching, (
                "the failures are tied within each level, or so few that the model passes through "
                "them all, so the scatter shrinks to nothing"
            )
        return stretching, (
            "the failures are too few, or seen at too few inspections, to show how much life "
            "scatters"
        )
    travel = _unit_rows(problem) @ point
    ends = np.where(travel > 0, "infinity", np.where(design.positive, "0", "minus infinity"))
    far = (np.abs(travel) > FAR) & np.isin(design.names, names)
    # Scales only follow where a shape or a slope leads.
    for kind in (design.is_shape, design.is_slope, design.is_scale):
        if running := (far & kind).nonzero()[0].tolist():
            paths = listing(f"{design.names[i]} runs to {ends[i]}" for i in running)
            last = design.names[running[-1]]
            return sorted(names, key=last.__eq__), f"the likelihood keeps rising as {paths}"
    return names, "the likelihood levels off along a ridge, where no one value is best"


def _unseen(problem: Problem, cells: Bools) -> Floats:
    """Return, in columns, the centred directions that leave the scale in these cells as it is."""
    held = np.eye(len(problem.origin))[problem.design.is_shape | problem.unreached[0]]
    constraints = np.concatenate([problem.centred_log_scale.weights[cells], held])
    squares, directions = np.linalg.eigh(constraints.T @ constraints)
    return directions[:, squares < 1e-11 * max(squares.max(), 1.0)]


def _unit_rows(problem: Problem) -> Floats:
    """Return the map from centred coordinates to the parameters, each in a unit of its own."""
    return problem.matrix / np.linalg.norm(problem.matrix, axis=1, keepdims=True)


def _at(problem: Problem, cells: Ints) -> str:
    """Name the stresses of some (history, step) cells, if the model has stresses."""
    at_step = problem.observations.histories.at_step
    labels = dict.fromkeys(", ".join(at_step(*cell)) for cell in cells[:1000].tolist())
    return f" at {listing(labels, most=4)}" if any(labels) else ""
