"""The result of NUTS."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.data.life_data import LifeData
from bayes_alt.errors import ModelError
from bayes_alt.inference.limits.predictive import Predictive
from bayes_alt.inference.sampling.chains import Chains
from bayes_alt.inference.search.maxima import find_maxima
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.priors.joint import JointPrior
from bayes_alt.results import inference_data, intervals
from bayes_alt.results.checks import diagnostics, sensitivity
from bayes_alt.results.checks.verdicts import Verdict
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.methods.maximum import Maximum
from bayes_alt.results.quantities import Quantity
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result

if TYPE_CHECKING:
    from xarray import DataTree


class Posterior(Fitted):
    """Draws from NUTS. A loaded fit has its `priors` and `log_prior` from its file."""

    METHOD = "nuts"
    INTERVALS = PREDICTIONS = ("eti", "hdi")

    def __init__(
        self,
        bound: BoundModel,
        data: LifeData,
        chains: Chains,
        default_priors: str,
        warnings: tuple[str, ...],
    ) -> None:
        self.chains = chains
        self.default_priors = default_priors
        super().__init__(bound, data, bound.centre_of(chains.pooled), warnings)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw unconstrained vectors from the priors that were sampled."""
        if not np.allclose(self.log_prior, self.prior.log_prior(self.chains.unconstrained)):
            raise ModelError(
                "This fit was saved by a release with other default priors, which this "
                "one cannot draw from. Fit its model to its data again.",
                code="old-priors",
            )
        return self.prior.draw_prior(size, rng)

    @cached_property
    def estimates(self) -> Estimates:
        """The search for a maximum, which the checks need."""
        return find_maxima(self.bound)

    @cached_property
    def prior(self) -> JointPrior:
        """The prior that was sampled."""
        return self.bound.prior(self.default_priors)

    @cached_property
    def diagnostics(self) -> diagnostics.Diagnostics:
        """Whether the chains converged."""
        return diagnostics.Diagnostics.of(self.chains, self.parameters.names)

    @cached_property
    def log_prior(self) -> Floats:
        """Each parameter's term in each draw."""
        return self.prior.log_prior(self.chains.unconstrained)

    @cached_property
    def priors(self) -> pd.DataFrame:
        """Each parameter's prior in words."""
        rows = self.prior.in_words()
        index = pd.Index(self.parameters.names, name="parameter")
        return pd.DataFrame([rows[name] for name in index], index, ["prior", "source"])

    def _part(
        self, index: int, bound: BoundModel, data: LifeData, warnings: tuple[str, ...]
    ) -> Result:
        if not len(bound.parameters):
            nothing = np.empty(0)
            loglik = bound.log_likelihood_at(nothing)
            return Maximum(bound, data, nothing, np.empty((0, 0)), loglik, warnings)
        chains = self.chains.part(index, self.design.slices[index])
        return Posterior(bound, data, chains, self.default_priors, warnings)

    def point(self) -> Floats:
        """Return the posterior medians."""
        medians = np.median(self.parameters.natural(self.chains.pooled), axis=0)
        return np.where(self.unreached, np.nan, medians)

    def limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return credible limits."""
        return intervals.posterior(quantity, self.chains.pooled[None], level, interval)

    def draws(self, interval: str | None = None) -> Floats:
        """Return all the chains' draws."""
        return self.chains.pooled

    @cached_property
    def _predictive(self) -> Predictive:
        return Predictive(self.chains.pooled, is_posterior=True)

    def predictive(self, interval: str, side: str) -> Predictive:
        """Return the posterior predictive distribution."""
        return self._predictive

    def verdicts(self, at: At = None) -> list[Verdict]:
        """Check the sampling and the priors too."""
        if self.design.parts:  # Each part checks its own.
            return super().verdicts(at)
        asked = at if self.for_question(at) is self else None
        prior = sensitivity.verdict(self.estimates, self.chains, self.log_prior, asked)
        return [*super().verdicts(at), diagnostics.verdict(self.diagnostics), prior]

    def tree(self) -> DataTree:
        """Give the draws, with each unit's log-likelihood unless that is too large."""
        draws = self.chains.unconstrained
        tree = inference_data.of_draws(self.bound, self.data, draws, "NUTS")
        inference_data.add_sampling(tree, self.bound, self.chains, self.log_prior)
        if self.data.units * len(self.chains.pooled) <= inference_data.MAX_AT_ONCE:
            tree["log_likelihood"] = inference_data.log_likelihood(*self.of_units)
        self.extension.add_to_idata(tree, self)
        return tree

    @property
    def of_units(self) -> tuple[BoundModel, LifeData, Floats]:
        """The model and the draws that the tested units follow."""
        known = cast(Posterior, self.known)
        return known.bound, self.data, known.chains.unconstrained

    def heading(self) -> list[str]:
        """State the chains and their diagnostics."""
        chains, draws, _ = self.chains.unconstrained.shape
        return [f"NUTS: {chains} chains of {draws:,} draws; {self.diagnostics}"]
