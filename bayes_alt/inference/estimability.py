"""Name the parameters that a failed search leaves open, and explain why.

The search has already decided that there is no maximum. This module only chooses the words.
"""

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.columns import show
from bayes_alt.errors import A_RANGE, A_VALUE, NAME_ONLY, Message, join_words
from bayes_alt.inference.exact import exact_advice
from bayes_alt.inference.geometry import geometry_of
from bayes_alt.inference.mle import Estimates
from bayes_alt.inference.newton import MAX_STEPS, Stop
from bayes_alt.model.batches import BatchBound
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.confounding import confounding
from bayes_alt.model.parameters import SHAPES, Role

type Diagnosis = tuple[list[str], Message]

# A centred coordinate beyond this is on its way to infinity.
FAR = 8.0


def moving_along(bound: BoundModel, directions: Floats, share: float = 1e-2) -> list[str]:
    """Name the parameters that change along the centred directions in the columns."""
    directions = directions / np.linalg.norm(directions, axis=0)
    moves = np.linalg.norm(_unit_rows(bound) @ directions, axis=1)
    return bound.parameters.named(moves > share * moves.max())


def undetermined(estimates: Estimates, replicate: int = 0) -> list[str]:
    """Name the parameters that move along the directions in which the search did not end."""
    search, parameters = estimates.search, estimates.bound.parameters
    if search.stop[replicate] in (Stop.SPREAD_VANISHES, Stop.SPREAD_EXPLODES):
        return parameters.named(parameters.having(Role.SPREAD))
    curvature = np.abs(search.curvature[replicate])
    flat = curvature <= max(1e-7 * max(curvature.max(), 1.0), curvature.min())
    # The axes stretch locations by the spread, which would hide them or everything else.
    axes = search.axes[replicate] / geometry_of(estimates.bound).unit(search.point[[replicate]]).T
    return moving_along(estimates.bound, axes[:, flat])


def cause(estimates: Estimates, replicate: int = 0) -> str:
    """Say in a few words why a test has no estimate, to count such tests by."""
    for name, part in zip(
        getattr(estimates.bound.regression, "modes", ()), estimates.parts, strict=False
    ):
        if not part.search.found[replicate]:
            return f"{cause(part, replicate)} for the mode {show(name)}"
    if not estimates.bound.failures[replicate].any():
        return "no failures"
    return f"no maximum in {join_words(undetermined(estimates, replicate))}"


def diagnosis(estimates: Estimates) -> Diagnosis:
    """Return undetermined parameters of a single test, and the reason.

    Of several reasons, the one that lies nearest to the plan of the test is given.
    """
    bound = estimates.bound
    if not bound.failures.any():
        names = bound.parameters.named(~bound.unreached[0])
        return names, Message(
            "no unit failed, so the data give no upper limit on life", code="no-failures"
        )
    return _confounded(bound) or _one_sided(estimates) or _runaway(estimates)


def refusal(estimates: Estimates, *, exact: bool = True) -> str:
    """Write the message for a test with no maximum. `exact` says if exact limits are on offer."""
    regression = estimates.bound.regression
    if estimates.search.stop[0] == Stop.NOT_FINITE:
        return Message(
            "The likelihood cannot be computed at any starting point. Check the values in ",
            {"fixed": NAME_ONLY},
            " and their units, and the methods of a distribution of your own.",
            code="likelihood-not-finite",
        )
    names, reason = diagnosis(estimates)
    # The last one named is the most specific: a shape before a slope before the scale.
    name, nuts = names[-1], Message(" and use ", {"method": "nuts"})
    remedy = Message(
        *("Supply a known value with ", {"fixed": {name: A_VALUE}}),
        *(", or give it a prior with ", {"priors": {name: A_RANGE}}, nuts),
        ", or test more units, for longer or at more levels.",
    )
    if not estimates.bound.failures.any():
        remedy = (exact and exact_advice(regression.parameters)) or Message(
            "Test for longer or at higher stress, or state what you know with ",
            *({"priors": dict.fromkeys(names[:3], A_RANGE)}, nuts, "."),
        )
    elif name in regression.life.shapes and not regression.life.spread:
        remedy = Message(remedy, " A distribution with fewer parameters may fit as well.")
    return Message(
        f"The data do not determine {join_words(names)}: {reason}. There is no maximum likelihood "
        "estimate. ",
        remedy,
        code=reason.code,
    )


def _confounded(bound: BoundModel) -> Diagnosis | None:
    """Look for a change of the parameters that alters life at no tested stress."""
    reached, histories = bound.reached[0], bound.observations.histories
    directions = _unseen(bound, reached)
    if not directions.size and bound.regression.model.shape_relations:
        design = bound.centred_predictors.log_shapes.weights[reached.any(axis=1)].sum(axis=1)
        directions = _null(np.vstack([design, np.diag(~bound.parameters.having(*SHAPES))]))
    if not directions.size:
        return None
    names = moving_along(bound, directions)
    stress = {column: values[reached] for column, values in histories.stress.items()}
    return names, Message(confounding(bound.parameters, names, stress, "ran")[0], code="confounded")


def _one_sided(estimates: Estimates) -> Diagnosis | None:
    """Look for a change that alters life only where the data bound it from one side."""
    bound, rows = estimates.bound, estimates.bound.observations
    survivors = rows.by_step(rows.weight * (rows.lower > 0))[0]
    failed, survived = bound.failures[0] > 0, survivors[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    directions = _unseen(bound, failed & survived)
    if not directions.size:
        return None
    from scipy.optimize import linprog

    cells = np.argwhere(bound.reached[0] & ~(failed & survived))
    sign = np.where(failed[*cells.T], -1.0, 1.0)
    gain = sign[:, None] * bound.centred_predictors.log_scale.weights[*cells.T] @ directions
    best = linprog(-gain.sum(axis=0), -gain, np.zeros(len(gain)), bounds=(-1, 1))
    if not best.success or not (moved := gain @ best.x > 1e-6).any():
        return None
    names = moving_along(bound, directions @ best.x[:, None])
    # A step without failures still ages the units, so it can be known from the later ones.
    if bound.structure.stepped and set(names).isdisjoint(undetermined(estimates)):
        return None
    if (empty := moved & (sign > 0)).any():
        where = _at(bound, cells[empty])
        return names, Message(
            f"no unit failed{where}, so the data give no upper limit on life there",
            code="no-failures-at-level",
        )
    return names, (
        Message(
            f"every unit{_at(bound, cells[moved])} had failed by its first inspection, "
            "so the data give no lower limit on life there",
            code="all-failed-early",
        )
    )


def _runaway(estimates: Estimates) -> Diagnosis:
    """Describe where the search was heading."""
    bound, point, stop = estimates.bound, estimates.search.point[0], estimates.search.stop[0]
    parameters, names = bound.parameters, undetermined(estimates)
    if (
        bound.observations.entry is not None
        and stop != Stop.SPREAD_VANISHES
        and (bound.observations.entry > 0).all()
    ):
        return names, (
            Message(
                "every unit came under observation late, and the likelihood keeps rising as "
                "more failures are assumed before the entry",
                code="only-late-entry",
            )
        )
    if isinstance(bound, BatchBound) and bound.failures.sum() < 2 * bound.size:
        return names, Message(
            "the batches have too few failures each to show the scatter within a batch",
            code="unclear-scatter",
        )
    if any(parameters.every[name].role is Role.SHAPE_SLOPE for name in names):
        return names, Message(
            "the failures at some conditions are too few to show their own scatter",
            code="unclear-scatter",
        )
    if stretching := [name for name in names if parameters.every[name].role is Role.SPREAD]:
        # A likelihood that flattens out as the scatter grows can stall the search early.
        if stop == Stop.SPREAD_EXPLODES or point @ parameters.spread > FAR / 2:
            return stretching, (
                Message(
                    "the share that failed does not rise with time, so the scatter has no upper "
                    "limit",
                    code="failures-do-not-rise",
                )
            )
        if stop == Stop.SPREAD_VANISHES and not bound.structure.intervals:
            return stretching, (
                Message(
                    "the failures are tied within each level, or so few that the model passes "
                    "through them all, so the estimated scatter is zero",
                    code="tied-failures",
                )
            )
        return stretching, (
            Message(
                "the failures are too few, or seen at too few inspections, to show how much life "
                "scatters",
                code="unclear-scatter",
            )
        )
    travel = _unit_rows(bound) @ point
    ends = np.where(travel > 0, "infinity", np.where(parameters.positive, "0", "minus infinity"))
    far = (np.abs(travel) > FAR) & np.isin(parameters.names, names)
    # Scales only follow where a shape or a slope leads.
    for kind in (SHAPES, [Role.SLOPE], [Role.SCALE]):
        if running := (far & parameters.having(*kind)).nonzero()[0].tolist():
            paths = join_words(f"{parameters.names[i]} runs to {ends[i]}" for i in running)
            last = parameters.names[running[-1]]
            return sorted(names, key=last.__eq__), Message(
                f"the likelihood keeps rising as {paths}", code="runaway"
            )
    if stop == Stop.OUT_OF_STEPS:
        return names, Message(
            f"the likelihood was still rising after {MAX_STEPS} steps of the search", code="runaway"
        )
    return names, Message(
        "the likelihood is flat along a ridge, so many values fit equally well", code="ridge"
    )


def _unseen(bound: BoundModel, cells: Bools) -> Floats:
    """Return, in columns, the centred directions that leave the scale in these cells as it is."""
    held = np.eye(len(bound.origin))[
        bound.parameters.having(*SHAPES, Role.BATCH) | bound.unreached[0]
    ]
    return _null(np.concatenate([bound.centred_predictors.log_scale.weights[cells], held]))


def _null(constraints: Floats) -> Floats:
    squares, directions = np.linalg.eigh(constraints.T @ constraints)
    return directions[:, squares < 1e-11 * max(squares.max(), 1.0)]


def _unit_rows(bound: BoundModel) -> Floats:
    """Return the map from centred coordinates to the parameters, each in a unit of its own."""
    return bound.matrix / np.linalg.norm(bound.matrix, axis=1, keepdims=True)


def _at(bound: BoundModel, cells: Ints) -> str:
    """Name the stresses of some (history, step) cells, if the model has stresses."""
    at_step = bound.observations.histories.at_step
    labels = dict.fromkeys(", ".join(at_step(*cell)) for cell in cells[:1000].tolist())
    return f" at {join_words(labels, most=4)}" if any(labels) else ""
