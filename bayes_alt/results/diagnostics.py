"""Whether NUTS worked, and how much the posterior owes to the prior."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.errors import NAME_ONLY, Message, join_words, sentences
from bayes_alt.inference.nuts import Chains
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.bound_priors import bind_prior
from bayes_alt.model.regression import Regression
from bayes_alt.results import questions
from bayes_alt.results.checks import Verdict
from bayes_alt.results.quantities import Quantiles

MAX_R_HAT = 1.01
MIN_ESS = 400
# The powers and the threshold of ArviZ's ``psense``.
POWERS = (0.99, 1.01)
SENSITIVE = 0.05
# A bound within this many posterior deviations of the median cuts the posterior short.
NEAR = 2.5


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """ArviZ's convergence diagnostics. They use ranks, so the unconstrained scale serves."""

    names: list[str]
    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    divergences: int
    draws: int

    @classmethod
    def of(cls, chains: Chains, names: list[str]) -> Self:
        """Compute the diagnostics."""
        from arviz_stats.base import array_stats

        values = np.moveaxis(chains.unconstrained, -1, 0)
        halves = values
        if values.shape[1] == 1:  # ArviZ needs two chains for R-hat.
            halves = values[..., values.shape[2] % 2 :].reshape(len(names), 2, -1)
        with np.errstate(all="ignore"):
            return cls(
                names,
                array_stats.rhat(halves),
                array_stats.ess(values, method="bulk"),
                array_stats.ess(values, method="tail", prob=(0.05, 0.95)),
                int(chains.statistics["diverging"].sum()),
                len(chains.pooled),
            )

    def table(self) -> pd.DataFrame:
        """Return a row for each parameter."""
        columns = {"r_hat": self.r_hat, "ess_bulk": self.ess_bulk, "ess_tail": self.ess_tail}
        return pd.DataFrame(columns, index=pd.Index(self.names, name="parameter"))

    def problems(self) -> list[str]:
        """Describe each sign of trouble, with what to do about it."""
        names, found = np.array(self.names), list[str]()
        if self.divergences:
            found.append(
                Message(
                    f"{self.divergences:,} of {self.draws:,} draws diverged, so the posterior's "
                    "tails may be wrong. Pass ",
                    {"target_accept": 0.99},
                    "; if that is not enough, give a prior to a parameter that the data barely "
                    "determine, or fix it.",
                )
            )
        if (mixed := ~(self.r_hat <= MAX_R_HAT)).any():
            found.append(
                Message(
                    f"R-hat is above {MAX_R_HAT} for {join_words(names[mixed])} (up to "
                    f"{self.r_hat.max():.3f}): the chains disagree. Raise ",
                    *({"tune": NAME_ONLY}, " and ", {"draws": NAME_ONLY}),
                    "; if that is not enough, add a prior or simplify the model.",
                )
            )
        ess = np.minimum(self.ess_bulk, self.ess_tail)
        if (few := ~(ess >= MIN_ESS)).any():
            found.append(
                Message(
                    f"The effective sample size (ESS) is below {MIN_ESS} for "
                    f"{join_words(names[few])} (down to {ess.min():.0f}), so the limits are "
                    "imprecise. Raise ",
                    *({"draws": NAME_ONLY}, "."),
                )
            )
        return found

    def __str__(self) -> str:
        return (
            f"{self.divergences:,} divergent, R-hat at most {self.r_hat.max():.3f}, "
            f"bulk ESS at least {self.ess_bulk.min():,.0f}"
        )


def verdict(diagnostics: Diagnostics) -> Verdict:
    """Sum the diagnostics up."""
    if problems := diagnostics.problems():
        return Verdict("sampling", "caution", sentences(problems))
    return Verdict("sampling", "ok", f"{diagnostics}.")


def sensitivity(bound: BoundModel, chains: Chains, prior_terms: Floats) -> list[Verdict]:
    """Measure how far a slightly stronger or weaker prior would move each posterior."""
    from arviz_stats.base import array_stats

    regression, unknown = bound.regression, bound.unreached[0]
    values = dict(zip(bound.parameters.named(~unknown), chains.pooled.T[~unknown], strict=True))
    if questions.has_use(regression):
        b10 = Quantiles.of(regression, questions.conditions(regression), [0.1])
        if not (b10.needs(chains.pooled[0]) & unknown).any():
            values["B10 life at use"] = b10.at(chains.pooled)[:, 0]
    if pressed := _pressed(regression, chains.pooled):
        detail = f"The posterior presses against its prior's bound for {join_words(pressed)}."
        return [Verdict("prior sensitivity", "caution", f"{detail} Be ready to defend it.")]
    log_prior = prior_terms.sum(axis=-1).ravel()
    try:
        weights = [np.exp(array_stats.power_scale_lw(log_prior, alpha=a)) for a in POWERS]
    except ValueError as error:  # Pareto smoothing refuses a flat prior, or too few draws.
        return [
            Verdict("prior sensitivity", "not tested", f"Power scaling is not possible: {error}.")
        ]
    sense = {
        name: float(
            array_stats.power_scale_sense(
                draws[None], *((w / w.sum())[None] for w in weights), *POWERS
            )
        )
        for name, draws in values.items()
        if np.ptp(draws) > 0
    }
    worst = max(sense.values())
    moved = [f"{name} ({value:.2f})" for name, value in sense.items() if value > SENSITIVE]
    if moved:
        detail = f"The prior shapes the answer for {join_words(moved)}. Be ready to defend it."
        return [Verdict("prior sensitivity", "caution", detail, worst)]
    return [
        Verdict("prior sensitivity", "ok", "The data, not the prior, decide the answer.", worst)
    ]


def _pressed(regression: Regression, draws: Floats) -> list[str]:
    """Name the parameters that a prior's bound holds back. No power of the prior would move it."""
    names = []
    for parameter, values in zip(regression.parameters, draws.T, strict=True):
        name, positive = parameter.name, parameter.positive
        if name in regression.model.priors:
            prior = bind_prior(name, regression.model.priors[name], positive)
            with np.errstate(divide="ignore"):
                bounds = (np.log if positive else np.asarray)([prior.low, prior.high])
            if (np.abs(bounds - np.median(values)) < NEAR * values.std()).any():
                names.append(name)
    return names
