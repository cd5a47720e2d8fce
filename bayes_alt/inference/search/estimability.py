"""Name the parameters that a failed search leaves open, and explain why.

The search has already decided that there is no maximum. This module only chooses the words.
"""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.errors import A_RANGE, A_VALUE, NAME_ONLY, Message, join_words
from bayes_alt.inference.search.geometry import geometry_of
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.inference.search.newton import MAX_STEPS, Stop
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.links import Link
from bayes_alt.model.parameters import SHAPES, ParameterTable, Role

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
    search = estimates.search
    parameters = estimates.bound.parameters
    if search.stop[replicate] in (Stop.SPREAD_VANISHES, Stop.SPREAD_EXPLODES):
        return parameters.named(parameters.having(Role.SPREAD))
    curvature = np.abs(search.curvature[replicate])
    flat = curvature <= max(1e-7 * max(curvature.max(), 1.0), curvature.min())
    # The axes stretch locations by the spread, which would hide them or everything else.
    axes = search.axes[replicate] / geometry_of(estimates.bound).unit(search.point[[replicate]]).T
    return moving_along(estimates.bound, axes[:, flat])


def cause(estimates: Estimates, replicate: int = 0) -> str:
    """Say in a few words why a test has no estimate, to count such tests by."""
    design = estimates.bound.design
    for label, part in zip(design.parts, estimates.parts, strict=False):
        if not part.search.found[replicate]:
            return f"{cause(part, replicate)} for {design.part_name(label)}"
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
    return bound.explain(estimates) or _runaway(estimates)


def exact_advice(parameters: ParameterTable) -> Message | None:
    """Say how to get exact limits, if the model can have them."""
    if "scale" not in parameters.names:
        return None
    others = dict.fromkeys((name for name in parameters.names if name != "scale"), A_VALUE)
    known = Message("give known values with ", {"fixed": others}, " and ") if others else ""
    return Message(
        "For a bound on life that needs no failures, ", known, "use ", {"method": "exact"}, "."
    )


def refusal(estimates: Estimates, *, exact: bool = True) -> str:
    """Write the message for a test with no maximum. `exact` says if exact limits are on offer."""
    design = estimates.bound.design
    if estimates.search.stop[0] == Stop.NOT_FINITE and not design.has_formula:
        return Message(
            "The likelihood cannot be computed at any starting point. Check the values in ",
            {"fixed": NAME_ONLY},
            " and their units, and the methods of a distribution of your own.",
            code="likelihood-not-finite",
        )
    names, reason = diagnosis(estimates)
    if reason.code == "likelihood-not-finite":
        return reason
    # The last one named is the most specific: a shape before a slope before the scale.
    name = names[-1]
    nuts = Message(" and use ", {"method": "nuts"})
    remedy = Message(
        *("Supply a known value with ", {"fixed": {name: A_VALUE}}),
        *(", or give it a prior with ", {"priors": {name: A_RANGE}}, nuts),
        ", or test more units, for longer or at more levels.",
    )
    if not estimates.bound.failures.any():
        remedy = (exact and exact_advice(design.parameters)) or Message(
            "Test for longer or at higher stress, or state what you know with ",
            *({"priors": dict.fromkeys(names[:3], A_RANGE)}, nuts, "."),
        )
    elif design.has_formula and reason.code in ("ridge", "runaway"):
        remedy = Message(
            remedy, " The cause may also be a formula's starts, or its rounding errors."
        )
    elif name in design.life.shapes and not design.life.spread:
        remedy = Message(remedy, " A distribution with fewer parameters may fit as well.")
    return Message(
        f"The data do not determine {join_words(names)}: {reason}. There is no maximum likelihood "
        "estimate. ",
        remedy,
        code=reason.code,
    )


def _runaway(estimates: Estimates) -> Diagnosis:
    """Describe where the search was heading."""
    bound = estimates.bound
    point = estimates.search.point[0]
    stop = estimates.search.stop[0]
    parameters = bound.parameters
    names = undetermined(estimates)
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
        if stop == Stop.SPREAD_VANISHES and not bound.observations.has_intervals:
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
    ends = [
        _end_of_range(row.link, rises) for row, rises in zip(parameters, travel > 0, strict=True)
    ]
    far = (np.abs(travel) > FAR) & np.isin(parameters.names, names)
    # Scales only follow where a shape or a slope leads.
    for kind in ([Role.OTHER], SHAPES, [Role.SLOPE], [Role.SCALE]):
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


def _end_of_range(link: Link, is_upper: bool) -> str:
    end = link.upper if is_upper else link.lower
    return f"{end:g}" if np.isfinite(end) else "infinity" if is_upper else "minus infinity"


def _unit_rows(bound: BoundModel) -> Floats:
    """Return the map from centred coordinates to the parameters, each in a unit of its own."""
    return bound.matrix / np.linalg.norm(bound.matrix, axis=1, keepdims=True)
