"""The likely mistakes and weak spots that a fit warns of."""

import numpy as np
from scipy import special

from bayes_alt._types import Bools, Floats
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.data.vocabulary import FREQUENCY_HEADER, words
from bayes_alt.errors import NAME_ONLY, Message, ModelError, counted, join_words
from bayes_alt.inference.estimability import diagnosis
from bayes_alt.inference.exact import UNBOUNDED, ExactLimits, exact_advice, pooled
from bayes_alt.inference.mle import Estimates
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.distributions import DISTRIBUTIONS, LifeDistribution
from bayes_alt.model.functions import functions_of
from bayes_alt.model.interaction import factors_of
from bayes_alt.model.parameters import Parameter, Role
from bayes_alt.model.relations import InversePower, Relation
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
    model, stress = bound.regression.model, bound.observations.histories.stress
    texts = (r.input_warning(stress[r.column]) for r in bound.regression.relations)
    doubts = [Message(text, code="unlikely-stress") for text in texts if text]
    return [
        *dict.fromkeys([*column_warnings(model, records_of(data)), *doubts]),
        *_unreached_warning(bound),
        *_cycle_warning(data),
        *_late_survivors_warning(bound),
        *(
            text
            for part in getattr(bound, "parts", [bound])
            for text in (
                *_own_life_warnings(part),
                *_levelling_warning(part),
                *_fixed_sign_warnings(part),
            )
        ),
    ]


def _signed_relation(bound: BoundModel, parameter: Parameter) -> Relation | None:
    """Return the relation of a slope, unless two share its stress and neither's sign tells."""
    relation, terms = parameter.relation, bound.regression.model.relations
    if not isinstance(relation, Relation) or parameter.role is not Role.SLOPE:
        return None
    sharing = [r for term in terms for r in factors_of(term) if r.column == relation.column]
    return relation if len(sharing) == 1 else None


def _is_frequency(relation: Relation) -> bool:
    """Tell whether a stress is a rate of cycling, which may lengthen a life counted in cycles."""
    return bool(FREQUENCY_HEADER.search(words(relation.column)))


def _fixed_sign_warnings(bound: BoundModel) -> list[Message]:
    """Notice a fixed slope whose sign may follow another convention."""
    found = []
    for name, value in bound.regression.model.fixed.items():
        parameter = bound.parameters.every[name]
        if (relation := _signed_relation(bound, parameter)) is None:
            continue
        start = f"{name} is fixed at {value:g}, so life"
        if not _is_frequency(relation):
            if (np.log(value) if parameter.positive else value) * relation.expected_sign < 0:
                found.append(
                    Message(
                        f"{start} grows with the stress {relation.column!r}. That is rare: compare "
                        f"your source's formula with that of {type(relation).__name__}.",
                        code="fixed-sign",
                    )
                )
        elif isinstance(relation, InversePower) and 0 < value < 1:
            found.append(
                Message(
                    f"{start} falls as {relation.column!r} rises. In Norris-Landzberg the cycles "
                    f"to failure rise with the frequency. For that model, fix it at {-value:g}.",
                    code="fixed-sign",
                )
            )
    return found


def _own_life_warnings(bound: BoundModel) -> list[Message]:
    """Check that the methods of a user's distribution describe one distribution."""
    life = bound.regression.life
    if type(life) in DISTRIBUTIONS.values():
        return []
    functions, shapes = functions_of(life), [1.1 * value for value in life.shapes.values()]
    with np.errstate(all="ignore"):
        shares = np.array([0.01, 0.1, 0.5, 0.9]) * functions.share_that_fails(shapes)
        w = functions.of_probability(shares)
        log_u = functions.unstandardize(w, *shapes)
        down, back, up = functions.standardize(log_u + np.array([[-1e-5], [0], [1e-5]]), *shapes)
        errors = {
            "unstandardize is not the inverse of standardize": back - w,
            "log_slope is not the log of the slope of standardize": np.log((up - down) / 2e-5)
            - functions.log_slope(log_u, *shapes),
        }
    return [
        Message(
            f"In {type(life).__name__}, {fault}, so the answers are wrong. Correct it and fit "
            "again.",
            code="inconsistent-distribution",
        )
        for fault, error in errors.items()
        if (np.abs(error) > 1e-3).any()
    ]


def _levels_off(life: LifeDistribution) -> bool:
    is_own = type(life) not in DISTRIBUTIONS.values()
    return is_own and bool(functions_of(life).share_that_fails(life.shapes.values()) < 1)


def _levelling_warning(bound: BoundModel) -> list[Message]:
    life = bound.regression.life
    if not _levels_off(life):
        return []
    text = (
        f"Survival under {type(life).__name__} levels off above 0, so some units never fail. The "
        "mean life is infinite, and so is each quantile beyond the share that can fail."
    )
    return [Message(text, code="survival-levels-off")]


def require_all_to_fail(bound: BoundModel) -> None:
    """Refuse to sample a life with quantiles that are infinite, since NUTS moves one of them."""
    life = bound.regression.life
    if _levels_off(life):
        raise ModelError(
            Message(
                f"Survival under {type(life).__name__} levels off above 0, and NUTS needs a "
                "LifeDistribution under which every unit fails in the end. Use ",
                {"method": "mle"},
                ".",
            ),
            code="survival-levels-off",
        )


def signs_shown(bound: BoundModel, unconstrained: Floats, cov_factor: Floats) -> Bools:
    """Mark the estimates that differ from 0 by more than noise, by a t test at 5%."""
    failures = float(bound.failures.sum())
    freedom = max(failures - len(unconstrained), 1.0)
    critical = special.stdtrit(freedom, 0.975) ** 2 * max(failures / freedom, 1.0)
    return unconstrained**2 > critical * np.vecdot(cov_factor, cov_factor)


def estimate_warnings(bound: BoundModel, unconstrained: Floats, shown: Bools) -> list[Message]:
    """Return the doubts that an estimate raises, given which of its signs the data show."""
    found = []
    for parameter, value, sure in zip(bound.parameters, unconstrained.tolist(), shown, strict=True):
        name, positive = parameter.name, parameter.positive
        if positive and abs(value) > MAX_LOG:
            found.append(
                Message(
                    f"{name} is about 1e{value / np.log(10):.0f}, too extreme to compute with. "
                    "Check each relation's use value and units: it lies very far from the tested "
                    "stresses.",
                    code="extreme-estimate",
                )
            )
        elif (
            sure
            and (relation := _signed_relation(bound, parameter))
            and value * relation.expected_sign < 0
            and not _is_frequency(relation)
        ):
            text = relation.wrong_sign_warning(name, np.exp(value) if positive else value)
            if bound.structure.stepped:
                text += " Along a profile, it also happens if only a few weak units can fail."
            found.append(Message(text, code="wrong-sign"))
    return found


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
    if not bound.structure.stepped or not bound.unreached.any():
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
    priors = estimates.bound.regression.model.priors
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
