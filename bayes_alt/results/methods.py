"""The records of maximum likelihood and of NUTS."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple, cast

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.data.life_data import LifeData
from bayes_alt.errors import ModelError
from bayes_alt.inference.bootstrap import refit, resampler
from bayes_alt.inference.calibration import Calibration
from bayes_alt.inference.chains import Chains
from bayes_alt.inference.maxima import find_maxima
from bayes_alt.inference.mle import Estimates
from bayes_alt.inference.predictive import Predictive, calibrated_draws
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.coordinates import Coordinates
from bayes_alt.model.parameters import Role
from bayes_alt.results import (
    checks,
    diagnostics,
    inference_data,
    intervals,
    sensitivity,
    wald_check,
)
from bayes_alt.results.bootstrap import Refitted, run_bootstrap
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.quantities import Quantity
from bayes_alt.results.questions import At, quantile_name
from bayes_alt.results.result import Result
from bayes_alt.results.verdicts import Verdict

if TYPE_CHECKING:
    from xarray import DataTree


# A lower maximum with under this share of the likelihood moves no prediction limit.
NEGLIGIBLE_PEAK = 0.005


class Peak(NamedTuple):
    """A lower maximum of one test's likelihood."""

    unconstrained: Floats
    cov_factor: Floats
    loglik: float


def lower_peaks(estimates: Estimates) -> list[Peak]:
    """Return the maxima of a single test, other than the highest."""
    return [
        Peak(other.unconstrained[0], other.cov_factor[0], float(other.search.value[0]))
        for other in estimates.others
    ]


class Fitted(Result):
    """A result that can be checked, saved and given to ArviZ."""

    METHOD: ClassVar[str]

    @property
    @abstractmethod
    def estimates(self) -> Estimates:
        """The search for a maximum of the likelihood."""

    @abstractmethod
    def tree(self) -> "DataTree":
        """Build the groups for ArviZ."""

    @cached_property
    def _of_model(self) -> list[Verdict]:
        return checks.of_model(self.estimates, self.unconstrained)

    def verdicts(self, at: At = None) -> list[Verdict]:
        """Run the checks, for the conditions asked about."""
        return [
            *checks.of_columns(self.model, self.data),
            *checks.of_warnings(self.warnings),
            *self._of_model,
            *checks.extrapolation(self.bound, at),
        ]


class Maximum(Fitted):
    """A maximum of the likelihood. It forgets its search, so a saved fit answers as a fresh one."""

    METHOD = "mle"
    INTERVALS: ClassVar[tuple[str, ...]] = (
        "log-wald",
        "wald",
        "profile",
        "calibrated",
        "bootstrap",
    )
    PREDICTIONS = ("calibrated", "bootstrap")

    def __init__(
        self,
        bound: BoundModel,
        data: LifeData,
        unconstrained: Floats,
        cov_factor: Floats,
        loglik: float,
        warnings: tuple[str, ...],
        others: Sequence[Peak] = (),
    ) -> None:
        super().__init__(bound, data, unconstrained, warnings)
        self.cov_factor, self.loglik, self.others = cov_factor, loglik, tuple(others)
        self.size = len(unconstrained) - int(np.count_nonzero(self.unreached))

    @cached_property
    def estimates(self) -> Estimates:
        """A search that stands at the maximum."""
        best = Estimates.known(self.bound, self.unconstrained, self.cov_factor, self.loglik)
        return best._replace(others=tuple(Estimates.known(self.bound, *p) for p in self.others))

    @cached_property
    def refitted(self) -> Refitted:
        """The bootstrap behind ``interval="bootstrap"``."""
        return run_bootstrap(self.estimates, self.data, random_seed=0)

    @cached_property
    def calibration(self) -> Calibration:
        """The simulation behind ``interval="calibrated"``."""
        return Calibration(self.estimates, progressbar=True)

    def assumption(self, interval: str) -> str | None:
        """Say how the test is taken to have been run."""
        return str(self.calibration) if interval == "calibrated" else None

    def criterion(self, penalty: float) -> float:
        """Return an information criterion, given its penalty for each parameter."""
        return penalty * self.size - 2 * self.loglik

    def limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return Wald, profile, calibrated or bootstrap limits."""
        if interval == "bootstrap":
            return self.refitted.limits(quantity, level, interval)
        if interval == "profile":
            return intervals.profile(quantity, self.estimates, level)
        if interval == "calibrated":
            return intervals.profile(quantity, self.estimates, level, None, self.calibration)
        point, factor = self.unconstrained[None], self.cov_factor[None]
        return intervals.wald(quantity, point, factor, level, log=interval == "log-wald")

    def check_default(self, quantity: Quantity, level: Level) -> None:
        """Warn if Wald limits are far from the profile's."""
        if "profile" in self.INTERVALS:
            wald_check.warn_if_far(quantity, self.estimates, level, self.warnings)

    def draws(self, interval: str | None = None) -> Floats:
        """Return the refits, or else draws from the normal approximation, the same every time."""
        if interval == "bootstrap":
            return self.refitted.draws()
        normal = np.random.default_rng(0).standard_normal((4000, self.cov_factor.shape[1]))
        return self.unconstrained + normal @ self.cov_factor.T

    @cached_property
    def _reweighted(self) -> Floats:
        draw = resampler(self.bound.observations, "weighted")
        return refit(
            self.estimates, draw, 500, np.random.default_rng(0), progressbar=True
        ).unconstrained

    def plausible(self) -> Floats:
        """Return refits. With few failures, the normal approximation strays far from the data."""
        if "bootstrap" not in self.INTERVALS or not self.calibration.is_needed:
            return self.draws()
        return self._reweighted if len(self._reweighted) else self.unconstrained[None]

    @cached_property
    def _predictive(self) -> Predictive:
        """Mix the draws around each maximum, in proportion to its likelihood."""
        parts = [self._predictive_draws()]
        for peak in self.others:
            if (share := np.exp(peak.loglik - self.loglik)) > NEGLIGIBLE_PEAK:
                draws = Maximum(self.bound, self.data, *peak, ())._predictive_draws()  # noqa: SLF001
                parts.append(draws[: round(share * len(draws))])
        return Predictive(np.concatenate(parts))

    def _predictive_draws(self) -> Floats:
        return calibrated_draws(self.calibration) if self.calibration.is_needed else self.draws()

    def predictive(self, interval: str, side: str) -> Predictive:
        """Calibrate by repeats of the test, or with many failures use the normal approximation."""
        if interval == "bootstrap":
            return self.refitted.predictive(interval, side)
        return self._predictive

    def _covariance(self) -> Floats:
        factor = self.parameters.slope(self.unconstrained)[:, None] * self.cov_factor
        return factor @ factor.T

    def tree(self) -> "DataTree":
        """Give the normal approximation as a posterior."""
        draws = np.stack(np.split(self.draws(), 4))
        return inference_data.of_draws(self.bound, self.data, draws, "Laplace approximation")

    def heading(self) -> list[str]:
        """State the maximum."""
        aic, bic = self.criterion(2), self.criterion(np.log(self.data.units))
        return [
            f"Maximum likelihood: log-likelihood {self.loglik:.3f}, AIC {aic:.2f}, BIC {bic:.2f}"
        ]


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
        self.chains, self.default_priors = chains, default_priors
        super().__init__(bound, data, self._centre(bound, chains.pooled), warnings)

    def _centre(self, bound: BoundModel, draws: Floats) -> Floats:
        # The parameters' own medians may lie off a curved ridge, where the data do not fit.
        centred = Coordinates(bound, flat=True)
        return centred.unconstrained(np.median(centred.sampled(draws), axis=0))

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw unconstrained vectors from the priors that were sampled."""
        if not np.allclose(self.log_prior, self.coordinates.log_prior(self.chains.unconstrained)):
            raise ModelError(
                "This fit was saved by a release with other default priors, which this "
                "one cannot draw from. Fit its model to its data again.",
                code="old-priors",
            )
        return self.coordinates.draw_prior(size, rng)

    @cached_property
    def estimates(self) -> Estimates:
        """The search for a maximum, which the checks need."""
        return find_maxima(self.bound)

    @cached_property
    def coordinates(self) -> Coordinates:
        """What was sampled."""
        return Coordinates(self.bound.merged(), self.default_priors)

    @cached_property
    def diagnostics(self) -> diagnostics.Diagnostics:
        """Whether the chains converged."""
        return diagnostics.Diagnostics.of(self.chains, self.parameters.names)

    @cached_property
    def log_prior(self) -> Floats:
        """Each parameter's term in each draw."""
        return self.coordinates.log_prior(self.chains.unconstrained)

    @cached_property
    def priors(self) -> pd.DataFrame:
        """Each parameter's prior in words."""
        coordinates, parameters = self.coordinates, list(self.parameters)
        rows = {
            each.name: (f"{each.prior!r}, cut off at 0" if each.cut else repr(each.prior), "user")
            for each in coordinates.user_priors
        }
        for i, mu, sigma in zip(
            coordinates.defaults, coordinates.mu, coordinates.sigma, strict=True
        ):
            family = "LogNormal" if parameters[i].positive else "Normal"
            text = f"{family}(mu={mu:.3g}, sigma={sigma * coordinates.bound.unit[i]:.3g})"
            if parameters[i].role is Role.SCALE:
                text += (
                    f" on {quantile_name(float(f'{coordinates.share:.2g}'))} life at the centre "
                    "of the test, over the geometric mean of its times"
                )
            if coordinates.factor.covered[i]:
                text += ", times Jeffreys's factor"
            rows[parameters[i].name] = text, "default"
        index = pd.Index(self.parameters.names, name="parameter")
        return pd.DataFrame([rows[name] for name in index], index, ["prior", "source"])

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
        prior = sensitivity.verdict(self.estimates, self.chains, self.log_prior, at)
        return [*super().verdicts(at), diagnostics.verdict(self.diagnostics), prior]

    def tree(self) -> "DataTree":
        """Give the draws, with each unit's log-likelihood unless that is too large."""
        draws = self.chains.unconstrained
        tree = inference_data.of_draws(self.bound, self.data, draws, "NUTS")
        inference_data.add_sampling(tree, self.bound, self.chains, self.log_prior)
        if self.data.units * len(self.chains.pooled) <= inference_data.MAX_AT_ONCE:
            tree["log_likelihood"] = inference_data.log_likelihood(*self.of_units)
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
