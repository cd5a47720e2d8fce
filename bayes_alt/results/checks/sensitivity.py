"""How much the posterior owes to the prior."""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.errors import join_words
from bayes_alt.inference.sampling.chains import Chains
from bayes_alt.inference.search.estimability import diagnosis
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.priors.bound_prior import bind_prior
from bayes_alt.results import questions
from bayes_alt.results.checks.verdicts import Verdict
from bayes_alt.results.quantities import Quantiles
from bayes_alt.results.questions import At

CHECK = "prior sensitivity"
# The powers and the threshold of ArviZ's ``psense``.
POWERS = (0.99, 1.01)
SENSITIVE = 0.05
# Another diffuse prior may move an answer by this many posterior deviations.
SHIFT = 0.33
# A bound within this many posterior deviations of the median cuts the posterior short.
NEAR = 2.5


def verdict(estimates: Estimates, chains: Chains, prior_terms: Floats, at: At) -> Verdict:
    """Measure how far a stronger, a weaker or another diffuse prior would move each posterior."""
    bound = estimates.bound
    draws = chains.pooled
    values = {name: v for name, v in _answers(bound, draws, at).items() if np.ptp(v) > 0}
    if pressed := _pressed(bound.design, draws):
        detail = f"The posterior is close to a bound of the prior for {join_words(pressed)}."
        return Verdict(CHECK, "caution", f"{detail} Justify the prior when you report the answer.")
    try:
        sense = _power_scaling(values, prior_terms.sum(axis=-1).ravel())
    except ValueError as error:  # Pareto smoothing refuses a flat prior, or too few draws.
        return Verdict(CHECK, "not tested", f"Power scaling is not possible: {error}.")
    worst = max(sense.values())
    found = []
    if moved := [f"{name} ({value:.2f})" for name, value in sense.items() if value > SENSITIVE]:
        found.append(f"The prior affects the answer for {join_words(moved)}.")
    lives = {name: v for name, v in values.items() if name not in bound.parameters.names}
    shifts = _shifts(bound, draws, lives or values)
    if shifts and max(shifts.values()) > SHIFT:
        name = max(shifts, key=shifts.__getitem__)
        found.append(
            f"The failures are so few that another diffuse prior would move {name} by about "
            f"{shifts[name]:.1f} posterior standard deviations."
        )
    if not found and not estimates.search.found[0]:
        found.append(f"Only the prior keeps {join_words(diagnosis(estimates)[0])} finite.")
    if found:
        return Verdict(
            CHECK,
            "caution",
            f"{' '.join(found)} Justify the prior when you report the answer.",
            worst,
        )
    return Verdict(CHECK, "ok", "The data, not the prior, decide the answer.", worst)


def _answers(bound: BoundModel, draws: Floats, at: At) -> dict[str, Floats]:
    """Return the draws of each parameter, and of log B10 life at the conditions asked about."""
    design = bound.design
    unknown = bound.unreached[0]
    values = dict(zip(bound.parameters.named(~unknown), draws.T[~unknown], strict=True))
    if at is not None or questions.has_use(design):
        histories = questions.conditions(design, at)
        # Log life is linear in the stresses, so a few of very many conditions stand for all.
        histories = histories.take(np.unique(np.linspace(0, len(histories) - 1, 20).astype(int)))
        b10 = Quantiles.of(design, histories, [0.1])
        links = b10.at(draws)
        for i in (~(b10.needs(draws[0]) & unknown).any(axis=1)).nonzero()[0]:
            values[f"B10 life at {'use' if at is None else histories.label(i)}"] = links[:, i]
    return values


def _power_scaling(values: dict[str, Floats], log_prior: Floats) -> dict[str, float]:
    from arviz_stats.base import array_stats

    weights = [np.exp(array_stats.power_scale_lw(log_prior, alpha=a)) for a in POWERS]
    weights = [(w / w.sum())[None] for w in weights]
    return {
        name: float(array_stats.power_scale_sense(draws[None], *weights, *POWERS))
        for name, draws in values.items()
    }


def _shifts(bound: BoundModel, draws: Floats, values: dict[str, Floats]) -> dict[str, float]:
    """Return the most that the usual rivals of the default priors would move each mean.

    A power of a diffuse prior is as diffuse, so power scaling cannot see this. Multiplying the
    prior by w moves a mean by its covariance with log w, to first order.
    """
    logs = bound.prior("jeffreys").rivals(draws)
    if not logs.size:
        return {}
    logs -= logs.mean(axis=0)
    return {name: float(np.abs(v @ logs).max() / len(v) / v.std()) for name, v in values.items()}


def _pressed(design: Design, draws: Floats) -> list[str]:
    """Name the parameters that a prior's bound holds back. No power of the prior would move it."""
    names = []
    for row, values in zip(design.parameters, draws.T, strict=True):
        if row.name not in design.model.priors:
            continue
        prior = bind_prior(row.name, design.model.priors[row.name], row.range)
        ends = np.array([prior.low, prior.high])
        ends = row.link.unconstrained(ends[(ends > row.range.lower) & (ends < row.range.upper)])
        if (np.abs(ends - np.median(values)) < NEAR * values.std()).any():
            names.append(row.name)
    return names
