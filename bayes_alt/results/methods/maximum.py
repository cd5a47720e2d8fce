"""The result of maximum likelihood."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, NamedTuple

import numpy as np
from scipy.linalg import block_diag

from bayes_alt._types import Floats
from bayes_alt.data.life_data import LifeData
from bayes_alt.inference.limits.bootstrap import refit, resampler
from bayes_alt.inference.limits.calibration import BATCH_DRAWS, DRAWS, Calibration
from bayes_alt.inference.limits.predictive import Predictive, calibrated_draws
from bayes_alt.inference.search.mle import Estimates, maximize_likelihood
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.parameters import Role
from bayes_alt.results import inference_data, intervals
from bayes_alt.results.checks import wald_check
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.methods.refitted import Refitted, run_bootstrap
from bayes_alt.results.quantities import Parameters, Quantity
from bayes_alt.results.result import Result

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
        self.cov_factor = cov_factor
        self.loglik = loglik
        self.others = tuple(others)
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
        draws = DRAWS if self.design.batch is None else BATCH_DRAWS
        return Calibration(self.estimates, draws=draws, progressbar=True)

    def assumption(self, interval: str) -> str | None:
        """Say how the test is taken to have been run."""
        return str(self.calibration) if interval == "calibrated" else None

    def criterion(self, penalty: float) -> float:
        """Return an information criterion, given its penalty for each parameter."""
        return penalty * self.size - 2 * self.loglik

    @property
    def is_on_boundary(self) -> bool:
        """Whether the deviation of an unobserved effect is estimated as 0."""
        return bool((self.parameters.having(Role.EFFECT_SD) & (self.unconstrained == 0)).any())

    def kinds(self, quantity: Quantity, interval: str) -> list[str]:
        """Give an effect's deviation its profile limits where the kind asked for has none."""
        if not isinstance(quantity, Parameters):
            return super().kinds(quantity, interval)
        is_lacking = interval == "calibrated" or self.is_on_boundary
        return ["profile" if is_sd and is_lacking else interval for is_sd in quantity.is_effect_sd]

    def limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return each row's limits of its own kind."""
        limits = self._limits(quantity, level, interval)
        rows = np.flatnonzero([kind != interval for kind in self.kinds(quantity, interval)])
        if not len(rows):
            return limits
        table = np.array(limits)
        table[..., rows] = self._limits(quantity.take(rows), level, "profile")
        return Limits(*table)

    def _limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return Wald, profile, calibrated or bootstrap limits."""
        if interval == "bootstrap":
            return self.refitted.limits(quantity, level, interval)
        if interval == "profile":
            return intervals.profile(quantity, self.estimates, level)
        if interval == "calibrated":
            return intervals.profile(quantity, self.estimates, level, None, self.calibration)
        point = self.unconstrained[None]
        factor = self.cov_factor[None]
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

    def _part(
        self, index: int, bound: BoundModel, data: LifeData, warnings: tuple[str, ...]
    ) -> Result:
        columns = self.design.slices[index]
        point = self.unconstrained[columns]
        loglik = float(maximize_likelihood(bound, point).search.value[0])
        others = [
            Peak(vector[columns], factor[columns, columns], loglik + height - self.loglik)
            for vector, factor, height in self.others
            if not np.allclose(vector[columns], point)
        ]
        return Maximum(
            bound, data, point, self.cov_factor[columns, columns], loglik, warnings, others
        )

    def _covariance(self) -> Floats:
        factor = self.parameters.slope(self.unconstrained)[:, None] * self.cov_factor
        return factor @ factor.T

    def tree(self) -> "DataTree":
        """Give the normal approximation as a posterior."""
        draws = np.stack(np.split(self.draws(), 4))
        return inference_data.of_draws(self.bound, self.data, draws, "Laplace approximation")

    def heading(self) -> list[str]:
        """State the maximum."""
        aic = self.criterion(2)
        bic = self.criterion(np.log(self.data.units))
        return [
            f"Maximum likelihood: log-likelihood {self.loglik:.3f}, AIC {aic:.2f}, BIC {bic:.2f}"
        ]


def side_by_side(bound: BoundModel, data: LifeData, parts: list[Maximum]) -> Maximum:
    """Join the maxima of a likelihood's parts. A lower maximum has one part at a lower one."""

    def joined(peaks: list[Peak]) -> Peak:
        vectors, factors, heights = zip(*peaks, strict=True)
        return Peak(np.concatenate(vectors), block_diag(*factors), sum(heights))

    highest = [Peak(part.unconstrained, part.cov_factor, part.loglik) for part in parts]
    others = [
        joined([*highest[:i], other, *highest[i + 1 :]])
        for i, part in enumerate(parts)
        for other in part.others
    ]
    warnings = tuple(message for part in parts for message in part.warnings)
    return Maximum(bound, data, *joined(highest), warnings, others)
