"""The records of a model with a batch effect.

They answer for a unit from a new batch. For the tested batches each has a second record, `known`,
of an ordinary model in which every batch's effect is a parameter.
"""

from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from bayes_alt._types import Floats
from bayes_alt.errors import A_RANGE, Message, ModelError, warn
from bayes_alt.inference.calibration import BATCH_DRAWS, Calibration
from bayes_alt.inference.chains import Chains
from bayes_alt.inference.marginal import MarginalLikelihood
from bayes_alt.model.batches import BatchBound, KnownBatch
from bayes_alt.model.binding import bind_data
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.parameters import SHAPES, Role
from bayes_alt.model.parts import BATCH_SD, without_batches
from bayes_alt.results import checks, diagnostics, inference_data, sensitivity
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.methods import Fitted, Maximum, Posterior
from bayes_alt.results.quantities import Parameters, Quantity
from bayes_alt.results.questions import At
from bayes_alt.results.verdicts import Verdict

if TYPE_CHECKING:
    from xarray import DataTree

# The batches, beyond the coefficients that they must show, that say enough about batch_sd.
ENOUGH = 4


def few_batches_warning(bound: BatchBound, method: str) -> list[str]:
    """Warn if the batches say little about how they differ."""
    batches, used = bound.counts
    if bound.prior is None or batches - used >= ENOUGH:
        return []
    coefficients = f" for {used} coefficients" if used > 1 else ""
    start = Message(f"With few batches ({batches}{coefficients}), ", code="few-batches")
    if method == "mle":
        problem = (
            f"{BATCH_SD} tends to be too small, and Wald and profile intervals too narrow. Use "
        )
        return [Message(start, problem, {"method": "nuts"}, ".")]
    problem = f"the answer for a new batch rests on the prior of {BATCH_SD}."
    if BATCH_SD in bound.regression.model.priors:
        return [Message(start, problem)]
    return [
        Message(start, problem, " State what you know with ", {"priors": {BATCH_SD: A_RANGE}}, ".")
    ]


class OfBatches(Fitted):
    """What the methods of fitting share under a batch effect."""

    bound: BatchBound

    @cached_property
    def _known_bound(self) -> BoundModel:
        model = without_batches(self.model, KnownBatch(str(self.regression.batch)))
        return bind_data(model, self.data)

    def _with_effects(self, vectors: Floats, effects: Floats) -> Floats:
        """Make vectors of the known batches' model, whose effects follow the other slopes."""
        first = int((~self.parameters.having(*SHAPES, Role.BATCH)).sum())
        last = len(self.bound.median.parameters)
        return np.concatenate([vectors[..., :first], effects, vectors[..., first:last]], axis=-1)

    @cached_property
    def _of_model(self) -> list[Verdict]:
        reason = (
            "Units of a batch are not independent. Compare a larger model by likelihood_ratio_test."
        )
        found = [
            Verdict(name, "not tested", reason) for name in ("common shape", "life-stress relation")
        ]
        doubts = few_batches_warning(self.bound, self.METHOD)
        enough = f"{self.bound.counts[0]:,} batches were tested."
        return [
            *found,
            Verdict("life distribution", "not tested", "Units of a batch are not independent."),
            Verdict("batches", "caution" if doubts else "ok", doubts[0] if doubts else enough),
        ]

    def verdicts(self, at: At = None) -> list[Verdict]:
        """Check what does not rest on the units' independence."""
        bound = self.for_question(at).bound
        return [
            *checks.of_columns(self.model, self.data),
            *checks.of_warnings(self.warnings),
            *self._of_model,
            *checks.extrapolation(bound, at),
        ]


class KnownMaximum(Maximum):
    """The effects' means given the estimate, with a joint normal law for them and the estimate."""

    INTERVALS = ("log-wald", "wald")

    def interval(self, name: str | None) -> str:
        """Refuse the kinds that need a likelihood of the effects."""
        if name in Maximum.INTERVALS and name not in self.INTERVALS:
            raise ModelError(
                f"A tested batch's effect is not a parameter of the likelihood, so it has no "
                f"{name} interval. Use the default, or method='nuts'.",
                code="not-supported",
            )
        return super().interval(name)

    def prediction(self, name: str | None) -> str:
        """Refuse, for the same reason."""
        raise ModelError(
            "For a prediction about a tested batch, use method='nuts'.", code="not-supported"
        )

    def limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return Wald limits, and warn if they leave the batches no room to differ."""
        if not self.cov_factor.any(axis=1).all():
            warn(
                f"The estimate of {BATCH_SD} is 0, so these intervals take the tested batches to "
                "be all alike. Use method='nuts' to allow for the uncertainty of that.",
                code="no-batch-spread",
            )
        return super().limits(quantity, level, interval)


class BatchMaximum(OfBatches, Maximum):
    """The maximum of the marginal likelihood."""

    @cached_property
    def known(self) -> Fitted:
        """The record for the tested batches."""
        bound = self.bound
        effects = MarginalLikelihood(bound).effects(bound.centred(self.unconstrained))
        moves = effects.slope @ np.linalg.solve(bound.matrix, self.cov_factor)
        factor = block_diag(self.cov_factor, np.diag(effects.sd))
        factor[len(self.unconstrained) :, : len(self.unconstrained)] = moves
        factor[len(self.unconstrained) :] *= not self.is_on_boundary
        factor = self._with_effects(*np.split(factor.T, [len(self.unconstrained)], axis=1)).T
        point = self._with_effects(self.unconstrained, effects.mean)
        return KnownMaximum(self._known_bound, self.data, point, factor, np.nan, self.warnings)

    @cached_property
    def calibration(self) -> Calibration:
        """The simulation behind ``interval="calibrated"``."""
        return Calibration(self.estimates, draws=BATCH_DRAWS, progressbar=True)

    @property
    def is_on_boundary(self) -> bool:
        """Whether ``batch_sd`` is estimated as 0."""
        return bool((self.parameters.having(Role.BATCH) & (self.unconstrained == 0)).any())

    def boundary_warning(self) -> list[str]:
        """Say that the batches do not seem to differ, and how much they still might."""
        if not self.is_on_boundary:
            return []
        asked = Parameters(self.regression, np.array([len(self.parameters) - 1]))
        limit = self.limits(asked, Level(0.95, "upper"), "profile").upper.item()
        return [
            Message(
                f"The estimate of {BATCH_SD} is 0: the batches differ no more than their units do. "
                f"Its one-sided 95% upper profile limit is {limit:.3g}. Wald intervals take it to "
                "be 0, so use ",
                *({"interval": "profile"}, ", or ", {"method": "nuts"}, "."),
                code="no-batch-spread",
            )
        ]

    def kinds(self, quantity: Quantity, interval: str) -> list[str]:
        """Give ``batch_sd`` its profile limits where the kind asked for has none."""
        replaced = interval == "calibrated" or (self.is_on_boundary and interval != "profile")
        rows = getattr(quantity, "is_batch_sd", np.zeros(len(quantity), dtype=bool))
        return ["profile" if row and replaced else interval for row in rows]

    def limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return each row's limits of its own kind."""
        found = np.array(super().limits(quantity, level, interval))
        if len(rows := (np.array(self.kinds(quantity, interval)) != interval).nonzero()[0]):
            found[..., rows] = super().limits(quantity.take(rows), level, "profile")
        return Limits(*found)


class BatchPosterior(OfBatches, Posterior):
    """The posterior of the hierarchical model."""

    def _centre(self, bound: BoundModel, draws: Floats) -> Floats:
        median = cast(BatchBound, bound).median
        size = len(median.parameters)
        return np.append(
            super()._centre(median, draws[:, :size]), np.median(draws[:, size:], axis=0)
        )

    @cached_property
    def _median(self) -> Posterior:
        """The same draws, without ``batch_sd``."""
        bound = self.bound.median
        chains = Chains(
            self.chains.unconstrained[..., : len(bound.parameters)], self.chains.statistics
        )
        return Posterior(bound, self.data, chains, self.default_priors, ())

    @cached_property
    def known(self) -> Fitted:
        """The record for the tested batches."""
        vectors = self._with_effects(self.chains.unconstrained, np.asarray(self.chains.effects))
        chains = Chains(vectors, self.chains.statistics)
        return Posterior(self._known_bound, self.data, chains, self.default_priors, self.warnings)

    @cached_property
    def log_prior(self) -> Floats:
        """Each parameter's term in each draw; that of ``batch_sd`` is for its log."""
        if (prior := self.bound.prior) is None:
            return self._median.log_prior
        sd = self.chains.unconstrained[..., -1:]
        return np.concatenate([self._median.log_prior, prior.log_density(sd) + np.log(sd)], axis=-1)

    @cached_property
    def priors(self) -> pd.DataFrame:
        """Each parameter's prior in words."""
        table = self._median.priors.copy()
        if (prior := self.bound.prior) is not None:
            table.loc[BATCH_SD] = (
                repr(prior.prior),
                "user" if BATCH_SD in self.model.priors else "default",
            )
        return table

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw unconstrained vectors from the priors."""
        vectors, prior = self._median.draw_prior(size, rng), self.bound.prior
        return vectors if prior is None else np.column_stack([vectors, prior.draw(size, rng)])

    def verdicts(self, at: At = None) -> list[Verdict]:
        """Check the sampling and the priors too."""
        asked = at if self.for_question(at) is self else None
        prior = sensitivity.verdict(self.estimates, self.chains, self.log_prior, asked)
        return [*super().verdicts(at), diagnostics.verdict(self.diagnostics), prior]

    def tree(self) -> "DataTree":
        """Give the effects too, under the batches' own labels."""
        tree = super().tree()
        inference_data.add_effects(
            tree, np.asarray(self.chains.effects), np.asarray(self.bound.labels)
        )
        return tree
