"""The warnings and checks of a model with a batch effect."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt.errors import A_RANGE, EstimationError, Message, ModelError
from bayes_alt.families.batches.terms import BATCH_SD
from bayes_alt.families.regression.checks.review import RegressionReview
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.parameters import Role
from bayes_alt.results.checks.verdicts import Verdict
from bayes_alt.results.intervals import Level
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.methods.maximum import Maximum
from bayes_alt.results.quantities import Parameters

if TYPE_CHECKING:
    from bayes_alt.families.batches.bound import BatchBound

# The batches, beyond the coefficients that they must show, that say enough about batch_sd.
ENOUGH = 4
# The same for a bootstrap, which takes the tested batches for all batches.
ENOUGH_TO_RESAMPLE = 10


class BatchReview(RegressionReview):
    """Leaves out the tests that rest on the units' independence."""

    bound: BatchBound

    def before_fit(self, method: str) -> Iterator[str]:
        """Refuse or doubt too few batches."""
        yield from super().before_fit(method)
        if method == "exact":
            raise ModelError(
                "method='exact' does not cover a BatchEffect. Use method='nuts'.",
                code="not-supported",
            )
        self.bound.require_enough_batches(with_prior=method == "nuts")
        yield from _few_batches_warning(self.bound, method)

    def after_fit(self, result: Fitted) -> list[str]:
        """Say that the batches do not seem to differ, and how much they still might."""
        if not isinstance(result, Maximum) or not result.is_on_boundary:
            return []
        asked = Parameters(result.design, np.array([len(result.parameters) - 1]))
        limit = result.limits(asked, Level(0.95, "upper"), "profile").upper.item()
        message = Message(
            f"The estimate of {BATCH_SD} is 0: the batches differ no more than their units do. "
            f"Its one-sided 95% upper profile limit is {limit:.3g}. Wald intervals take it to "
            "be 0, so use ",
            *({"interval": "profile"}, ", or ", {"method": "nuts"}, "."),
            code="no-batch-spread",
        )
        return [message]

    def before_resampling(self, estimates: Estimates) -> list[str]:
        """Refuse or doubt the resampling of batches that are too few to stand for all batches."""
        remedy = "Use kind='parametric', the profile likelihood or NUTS."
        batches, used = self.bound.counts
        if batches - used < 2:
            raise EstimationError(
                f"{batches} batches are too few to resample for this model. {remedy}",
                code="too-few-batches",
            )
        if batches - used < ENOUGH_TO_RESAMPLE:
            text = f"With few batches ({batches}) to resample, the intervals are too narrow."
            return [Message(f"{text} {remedy}", code="few-batches")]
        if (estimates.unconstrained[0] == 0)[self.bound.parameters.having(Role.EFFECT_SD)].any():
            text = "Batches that hardly differ give resamples with a batch_sd of 0 too."
            return [Message(f"{text} {remedy}", code="no-batch-spread")]
        return []

    def of_model(self, result: Fitted) -> list[Verdict]:
        """Count the batches, and say why nothing else is tested."""
        reason = "Units of a batch are not independent."
        advice = f"{reason} Compare a larger model by likelihood_ratio_test."
        doubts = _few_batches_warning(self.bound, result.METHOD)
        detail = doubts[0] if doubts else f"{self.bound.counts[0]:,} batches were tested."
        return [
            Verdict("common shape", "not tested", advice),
            Verdict("life-stress relation", "not tested", advice),
            Verdict("life distribution", "not tested", reason),
            Verdict("batches", "caution" if doubts else "ok", detail),
        ]


def _few_batches_warning(bound: BatchBound, method: str) -> list[str]:
    """Warn if the batches say little about how they differ."""
    batches, used = bound.counts
    if bound.sd_prior is None or batches - used >= ENOUGH:
        return []
    coefficients = f" for {used} coefficients" if used > 1 else ""
    start = Message(f"With few batches ({batches}{coefficients}), ", code="few-batches")
    if method == "mle":
        problem = (
            f"{BATCH_SD} tends to be too small, and Wald and profile intervals too narrow. Use "
        )
        return [Message(start, problem, {"method": "nuts"}, ".")]
    problem = f"the answer for a new batch rests on the prior of {BATCH_SD}."
    if BATCH_SD in bound.design.model.priors:
        return [Message(start, problem)]
    return [
        Message(start, problem, " State what you know with ", {"priors": {BATCH_SD: A_RANGE}}, ".")
    ]
