"""The likely mistakes and weak spots that a fit warns of."""

import numpy as np
from scipy import special

from bayes_alt._types import Bools, Floats
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import NAME_ONLY, Message, counted, join_words
from bayes_alt.inference.limits.exact import UNBOUNDED, ExactLimits, pooled
from bayes_alt.inference.search.estimability import diagnosis, exact_advice
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.stopping import stopping_of
from bayes_alt.model.units import column_warnings
from bayes_alt.results.questions import one_cycle_warning

# Wald intervals need about this many failures, in all and for each parameter.
FEW_FAILURES = 10
FAILURES_PER_PARAMETER = 5
# The log of the largest number whose square, a variance, is still a float.
MAX_LOG = 350.0


def input_warnings(bound: BoundModel, data: LifeData) -> list[str]:
    """Return the doubts that need no estimate."""
    model = bound.design.model
    stress = bound.observations.histories.stress
    texts = (r.input_warning(stress[r.column]) for r in bound.design.relations)
    doubts = [Message(text, code="unlikely-stress") for text in texts if text]
    return [
        *dict.fromkeys([*column_warnings(model, records_of(data)), *doubts]),
        *_unreached_warning(bound),
        *_cycle_warning(data),
        *_late_survivors_warning(bound),
    ]


def signs_shown(bound: BoundModel, unconstrained: Floats, cov_factor: Floats) -> Bools:
    """Mark the estimates that differ from 0 by more than noise, by a t test at 5%."""
    failures = float(bound.failures.sum())
    freedom = max(failures - len(unconstrained), 1.0)
    critical = special.stdtrit(freedom, 0.975) ** 2 * max(failures / freedom, 1.0)
    return unconstrained**2 > critical * np.vecdot(cov_factor, cov_factor)


def extreme_warnings(bound: BoundModel, unconstrained: Floats) -> list[Message]:
    """Name the estimates that are too large or too small to compute with."""
    return [
        Message(
            f"{row.name} is about 1e{value / np.log(10):.0f}, too extreme to compute with. Check "
            "each relation's use value and units: it lies very far from the tested stresses.",
            code="extreme-estimate",
        )
        for row, value in zip(bound.parameters, unconstrained.tolist(), strict=True)
        if row.positive and abs(value) > MAX_LOG
    ]


def _cycle_warning(data: LifeData) -> list[Message]:
    """Notice a test that ran far past the end of what may be one cycle."""
    records = records_of(data)
    for i, profile in enumerate(records.profiles):
        end = records.outcomes.last_seen[records.profile_index == i].max()
        if len(profile) > 2 and (message := one_cycle_warning(profile, end, "test")):
            return [message]
    return []


def _late_survivors_warning(bound: BoundModel) -> list[Message]:
    """Notice a test that is said to have ended at a failure, but ran on after the last one."""
    rows = bound.observations
    if rows.stopped != "failure":
        return []
    ran = rows.count > 0
    last = rows.upper[rows.has_failed & ran].max(initial=0.0)
    end = rows.end[ran].max()
    if end <= 1.02 * last:
        return []
    message = Message(
        f"The test is said to have ended at a failure, but the last was at {last:g}, and units "
        f"ran until {end:g}. That makes the limits too optimistic. Use ",
        {"stopped": "time"},
        ".",
        code="stopping-rule",
    )
    return [message]


def _unreached_warning(bound: BoundModel) -> list[Message]:
    """Name the scales of the steps that no unit reached."""
    if not bound.is_stepped or not bound.unreached.any():
        return []
    names = bound.parameters.named(bound.unreached[0])
    return [
        Message(
            f"No unit reached the step of {join_words(names)}, so it has no estimate and is NaN. "
            "The other parameters are not affected. To learn it, change the stress sooner or "
            "test longer.",
            code="unreached-step",
        )
    ]


def few_failures_warning(bound: BoundModel, data: LifeData, *, exact: bool = True) -> list[Message]:
    """Warn if the failures are too few for the large-sample intervals."""
    size = len(bound.parameters) - int(bound.unreached.sum())
    if not size or data.failures >= max(FEW_FAILURES, FAILURES_PER_PARAMETER * size):
        return []
    return [
        Message(
            f"With few failures ({data.failures} for {counted(size, 'parameter')}), Wald "
            "intervals are too narrow and can mislead. Use ",
            Message({"method": "exact"}, ", ")
            if exact and bound.parameters.names == ["scale"]
            else "",
            *({"interval": "calibrated"}, ", or ", {"method": "nuts"}, "."),
            code="few-failures",
        )
    ]


def stopping_warning(bound: BoundModel) -> list[Message]:
    """Say which rule was taken, where the data do not show how the test ended."""
    stopping = stopping_of(pooled(bound.observations))
    if not stopping.is_doubtful:
        return []
    taken = "at a planned time, which gives the more cautious limits"
    if stopping.by_failures:
        taken = "because of it, which gives the more optimistic limits"
    return [
        Message(
            f"The survivors left at the time of a failure. The test is taken to have ended {taken}"
            ". Read the data with ",
            {"stopped": "time"},
            " if the time was planned, or with ",
            {"stopped": "failure"},
            " if a planned number of failures ended it.",
            code="stopping-rule",
        )
    ]


def exact_warnings(bound: BoundModel, exact: ExactLimits, log_scale: float) -> list[Message]:
    """Warn where the exact limits may rest on a wrong reading of the test, or waste its data."""
    found = stopping_warning(bound)
    if exact.by_count and exact.failures and abs(log_scale) < UNBOUNDED:
        lower, upper = exact.lower(0.1), exact.upper(0.1)
        if not -UNBOUNDED < lower < log_scale < upper:
            found.append(
                Message(
                    "These exact limits use only the number of failures, but here the "
                    "failure times hold more information, or disagree with that number. "
                    "Check the fixed values, and compare with ",
                    *({"method": "mle", "interval": "calibrated"}, "."),
                    code="count-only",
                )
            )
    return found


def prior_warning(estimates: Estimates, *, exact: bool = True) -> list[Message]:
    """Name the parameters that only their priors keep finite."""
    if estimates.search.found[0]:
        return []
    names, reason = diagnosis(estimates)
    priors = estimates.bound.design.model.priors
    remedy = "The answer is only as good as that prior."
    if priors.keys().isdisjoint(names):
        remedy = Message(
            "The default prior is too vague for that. State what you know with ",
            *({"priors": NAME_ONLY}, " or ", {"fixed": NAME_ONLY}, "."),
        )
    if (
        exact
        and not estimates.bound.failures.any()
        and (advice := exact_advice(estimates.bound.parameters))
    ):
        remedy = Message(
            "Its limits are not confidence limits, and with a default prior on scale "
            "they are more optimistic than those. ",
            advice,
        )
    return [
        Message(
            f"The posterior of {join_words(names)} rests on the prior, because the data do not "
            f"determine it: {reason}. ",
            remedy,
            code="rests-on-prior",
        )
    ]
