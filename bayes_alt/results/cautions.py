"""The likely mistakes and weak spots that a fit warns of."""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import NAME_ONLY, Message, listing
from bayes_alt.inference.estimability import diagnosis
from bayes_alt.inference.mle import Estimates
from bayes_alt.model.problem import Problem
from bayes_alt.model.units import check_units

# Wald intervals need about this many failures, in all and for each parameter.
FEW_FAILURES = 10
FAILURES_PER_PARAMETER = 5
# The log of the largest number whose square, a variance, is still a float.
MAX_LOG = 350.0


def of_inputs(problem: Problem, data: LifeData) -> list[str]:
    """Return the doubts that need no estimate."""
    model, stress = problem.design.model, problem.observations.histories.stress
    doubts = (relation.doubt(stress[relation.column]) for relation in model.relations)
    records = records_of(data)
    about_columns = [*records.warnings(model._stresses), *check_units(model, records)]
    return [*about_columns, *filter(None, doubts), *_of_steps(problem)]


def of_estimate(problem: Problem, working: Floats) -> list[str]:
    """Return the doubts that an estimate raises, by either method."""
    design, found = problem.design, []
    columns = [relation.column for relation in design.model.relations]
    for name, value, positive in zip(design.names, working.tolist(), design.positive, strict=True):
        relation = design.relation_of[name]
        if positive and abs(value) > MAX_LOG:
            found.append(
                f"{name} is about 1e{value / np.log(10):.0f}, too extreme to compute with. Check "
                "each relation's use value and units: it lies very far from the tested stresses."
            )
        # Where two relations share a stress, the sign of either alone means nothing.
        elif relation and value * relation.harm < 0 and columns.count(relation.column) == 1:
            found.append(relation.backwards(name, np.exp(value) if positive else value))
    return found


def _of_steps(problem: Problem) -> list[str]:
    """Name the scales of the steps that no unit reached."""
    if not problem.structure.stepped or not problem.unreached.any():
        return []
    names = np.array(problem.design.names)[problem.unreached[0]]
    return [
        f"No unit reached the step of {listing(names)}, so it has no estimate and is NaN. The "
        "other parameters are not affected. To learn it, change the stress sooner or test longer."
    ]


def of_wald(problem: Problem, data: LifeData) -> list[str]:
    """Warn if the failures are too few for the large-sample intervals."""
    size = len(problem.design.names) - int(problem.unreached.sum())
    if not size or data.failures >= max(FEW_FAILURES, FAILURES_PER_PARAMETER * size):
        return []
    return [
        Message(
            f"With few failures ({data.failures} for {size} parameter{'s' * (size > 1)}), Wald "
            "intervals are too narrow and can mislead. Use ",
            *({"interval": "profile"}, ", or ", {"method": "nuts"}, "."),
        )
    ]


def of_prior(estimates: Estimates) -> list[str]:
    """Name the parameters that only their priors keep finite."""
    if estimates.peaks.found[0]:
        return []
    names, reason = diagnosis(estimates)
    priors = estimates.problem.design.model.priors
    remedy = "The answer is only as good as that prior."
    if priors.keys().isdisjoint(names):
        remedy = Message(
            "The default prior is not meant to carry that weight: state what you know with ",
            *({"priors": NAME_ONLY}, " or ", {"fixed": NAME_ONLY}, "."),
        )
    return [
        Message(
            f"The posterior of {listing(names)} rests on the prior, because the data do not "
            f"determine it: {reason}. ",
            remedy,
        )
    ]
