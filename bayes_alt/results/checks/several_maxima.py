"""Say that the data fit two answers, and which test would tell them apart."""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories, group
from bayes_alt.errors import Message, join_words
from bayes_alt.inference.sampling.chains import Chains
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.parameters import Role
from bayes_alt.results import questions
from bayes_alt.results.quantities import Quantiles

# The deviance of a 95% interval.
CLOSE = 3.84
# A peak with this share of the posterior reaches into a 95% interval.
NOTICEABLE = 0.025
# A further test may run this many times as long as the first.
AFFORDABLE = 3


def maxima_warning(estimates: Estimates) -> list[Message]:
    """Describe a second maximum that the data do not rule out."""
    best = float(estimates.search.value[0])
    for other in estimates.others[:1]:
        second = float(other.search.value[0])
        if 2 * (best - second) < CLOSE:
            first = estimates.unconstrained[0]
            rival = other.unconstrained[0]
            return [
                Message(
                    "The likelihood has two maxima, and the data cannot tell which is right: "
                    f"{_answer(estimates.bound, first)} at a log-likelihood of {best:.3f}, and "
                    f"{_answer(estimates.bound, rival)} at {second:.3f}. The estimate is the "
                    "first, and Wald and bootstrap limits may see only it. "
                    f"{_deciding_test(estimates)}Use ",
                    {"interval": "profile"},
                    " or ",
                    {"interval": "calibrated"},
                    ", which span both.",
                    code="several-maxima",
                )
            ]
    return []


def peaks_warning(estimates: Estimates, chains: Chains) -> list[Message]:
    """Describe a posterior with several peaks."""
    weights = chains.peak_weights
    if weights is None or (weights >= NOTICEABLE).sum() == 1:
        return []
    answers = [_answer(estimates.bound, e.unconstrained[0]) for e in (estimates, *estimates.others)]
    if np.isnan(weights).any():
        return [
            Message(
                f"The posterior has several peaks, near {'; and '.join(answers)}. NUTS started "
                "from each, but cannot weigh them, so do not rely on its limits. "
                f"{_deciding_test(estimates)}Use ",
                {"method": "mle", "interval": "profile"},
                ", which spans them.",
                code="unweighed-peaks",
            )
        ]
    shares = (f"{w:.0%} near {a}" for a, w in zip(answers, weights, strict=True) if w >= NOTICEABLE)
    return [
        Message(
            f"The posterior has several peaks: {'; and '.join(shares)}. The draws are in those "
            f"shares, so the median may lie at either. {_deciding_test(estimates)}".strip(),
            code="several-maxima",
        )
    ]


def _answer(bound: BoundModel, vector: Floats) -> str:
    """State the slopes, or else the parameters, and B10 life at use."""
    parameters = bound.parameters
    is_shown = parameters.having(Role.SLOPE) if bound.is_stepped else ~bound.unreached[0]
    is_shown = is_shown if is_shown.any() else ~bound.unreached[0]
    pairs = zip(parameters.named(is_shown), parameters.natural(vector)[is_shown], strict=True)
    text = join_words((f"{name} = {value:.3g}" for name, value in pairs), most=4)
    if not questions.has_use(bound.design):
        return text
    b10 = Quantiles.of(bound.design, questions.conditions(bound.design), [0.1])
    return f"{text} (B10 life {b10.natural(b10.at(vector)).item():,.5g} at use)"


def _deciding_test(estimates: Estimates) -> str:
    """Name the constant stress, among those met, at which two maxima differ most in good time."""
    bound = estimates.bound
    conditions = _stresses_met(bound)
    if len(conditions) < 2:
        return ""
    vectors = np.concatenate([estimates.unconstrained, estimates.others[0].unconstrained])
    lives = Quantiles.of(bound.design, conditions, [0.1])
    log_lives = lives.at(vectors)
    shorter = log_lives.min(axis=0)
    gaps = np.nan_to_num(np.ptp(log_lives, axis=0))
    is_soon = shorter <= max(np.log(AFFORDABLE * bound.observations.end.max()), shorter.min())
    best = int(np.argmax(gaps * is_soon))
    one, other = lives.natural(log_lives)[:, best]
    return (
        f"A test at a constant {conditions.label(best)} would tell them apart, since B10 life "
        f"there is {one:,.3g} or {other:,.3g}. "
    )


def _stresses_met(bound: BoundModel) -> Histories:
    histories = bound.observations.histories
    reached = bound.reached[0]
    ends = {
        name: histories.ramps.get(name, np.stack([values] * 2, axis=-1))[reached].ravel()
        for name, values in histories.stress.items()
    }
    size = 2 * int(reached.sum())
    is_on = bound.design.is_on(ends, (size,))
    ends = {name: values[is_on] for name, values in ends.items()}
    _, example = group(list(ends.values()), int(is_on.sum()))
    return Histories.constant({name: v[example] for name, v in ends.items()}, len(example))
