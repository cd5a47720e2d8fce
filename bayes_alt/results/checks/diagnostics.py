"""Whether NUTS worked."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.errors import NAME_ONLY, Message, join_words, sentences
from bayes_alt.inference.sampling.chains import Chains
from bayes_alt.results.checks.verdicts import Verdict

MAX_R_HAT = 1.01
MIN_ESS = 400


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
        names = np.array(self.names)
        found: list[str] = []
        if self.divergences:
            found.append(
                Message(
                    f"{self.divergences:,} of {self.draws:,} draws diverged, so the posterior's "
                    "tails may be wrong. Pass ",
                    {"target_accept": 0.99},
                    "; if that is not enough, give a prior to a parameter that the data barely "
                    "determine, or fix it.",
                    code="divergences",
                )
            )
        if (mixed := ~(self.r_hat <= MAX_R_HAT)).any():
            found.append(
                Message(
                    f"R-hat is above {MAX_R_HAT} for {join_words(names[mixed])} (up to "
                    f"{self.r_hat.max():.3f}): the chains disagree. Raise ",
                    *({"tune": NAME_ONLY}, " and ", {"draws": NAME_ONLY}),
                    "; if that is not enough, add a prior or simplify the model.",
                    code="r-hat",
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
                    code="low-ess",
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
