"""A model with a batch effect, bound to data."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Self, cast

import numpy as np

from bayes_alt._types import Floats, Ints, Objective, Values
from bayes_alt.data.histories import group
from bayes_alt.data.records import Records
from bayes_alt.errors import A_RANGE, A_VALUE, EstimationError, Message
from bayes_alt.families.batches.marginal import MarginalLikelihood
from bayes_alt.families.batches.mixture import BatchPredictors
from bayes_alt.families.batches.posterior import BatchPrior, BatchTarget
from bayes_alt.families.batches.review import BatchReview
from bayes_alt.families.batches.terms import BATCH_SD, batches_in, without_batches
from bayes_alt.families.regression.bound import RegressionBound
from bayes_alt.inference.sampling.target import Target
from bayes_alt.inference.search.estimability import Diagnosis, undetermined
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.description import design_of
from bayes_alt.model.links import LOG
from bayes_alt.model.parameters import Role
from bayes_alt.model.priors.bound_prior import BoundPrior, bind_prior
from bayes_alt.model.priors.joint import JointPrior
from bayes_alt.model.priors.stated import Prior
from bayes_alt.results.checks.review import Review

if TYPE_CHECKING:
    import pymc as pm


DEFAULT_PRIOR = Prior("HalfStudentT", nu=3, sigma=1)
# A stress whose scatter within batches is under this share of all of it is constant within them.
CONSTANT = 0.03


class BatchBound(RegressionBound):
    """Its observations have a `batch`, and its lives are those of units from new batches."""

    predictors: BatchPredictors
    centred_predictors: BatchPredictors
    has_exact_limits = False
    labels: Values | None = None
    """The batches' names, if the rows are a user's."""

    @property
    def batch(self) -> Ints:
        """Each row's batch."""
        assert self.observations.batch is not None
        return self.observations.batch

    @cached_property
    def size(self) -> int:
        """The number of batches."""
        return int(self.batch.max()) + 1 if self.labels is None else len(self.labels)

    @cached_property
    def without_effects(self) -> RegressionBound:
        """The same rows under the model of the median batch, whose vectors lack ``batch_sd``."""
        design = design_of(without_batches(self.design.model), self.design.tested)
        return cast(RegressionBound, design.bind(self.observations))

    def merged(self, replicate: int = 0) -> Self:
        """Return one replicate with its equal rows merged."""
        bound = super().merged(replicate)
        bound.labels = self.labels
        bound.size = self.size
        return bound

    def link_to_table(self, records: Records, order: Ints) -> None:
        """Keep the batches' names."""
        super().link_to_table(records, order)
        self.labels = batches_in(records, str(self.design.batch))[1]

    def objective(self) -> Objective:
        """Return the marginal log-likelihood with its gradient and Hessian."""
        return MarginalLikelihood(self)

    def log_likelihood_at(self, unconstrained: Floats) -> float:
        """Return one test's marginal log-likelihood at one vector."""
        value, _, _ = self.objective()(self.centred(unconstrained)[None], np.zeros(1, np.intp))
        return value.item()

    def explain(self, estimates: Estimates) -> Diagnosis | None:
        """Add batches that are too small to the regression's causes."""
        diagnosis = super().explain(estimates)
        if diagnosis or self.failures.sum() >= 2 * self.size:
            return diagnosis
        reason = "the batches have too few failures each to show the scatter within a batch"
        return undetermined(estimates), Message(reason, code="unclear-scatter")

    def prior(self, default_priors: str) -> JointPrior:
        """Return the regression's prior, times that of ``batch_sd``."""
        return BatchPrior(self, default_priors)

    def centre_of(self, draws: Floats) -> Floats:
        """Return the regression's centre, with the median of ``batch_sd``."""
        size = len(self.without_effects.parameters)
        centre = self.without_effects.centre_of(draws[:, :size])
        return np.append(centre, np.median(draws[:, size:], axis=0))

    def target(self, default_priors: str) -> Target:
        """Return the hierarchical model."""
        return BatchTarget(self, default_priors)

    def to_pymc(self, default_priors: str, flat: bool) -> pm.Model:
        """Build the PyMC model for a user."""
        from bayes_alt.families.batches.pymc_model import batch_model  # PyMC is slow to import.

        return batch_model(self, default_priors, flat)

    def review(self) -> Review:
        """Return the checks that do not rest on the units' independence."""
        return BatchReview(self)

    @property
    def sd_prior(self) -> BoundPrior | None:
        """The prior on ``batch_sd``, unless it is fixed."""
        model = self.design.model
        if BATCH_SD in model.fixed:
            return None
        return bind_prior(BATCH_SD, model.priors.get(BATCH_SD, DEFAULT_PRIOR), LOG)

    @cached_property
    def counts(self) -> tuple[int, int]:
        """Count the batches with units, and the coefficients that only batches can tell apart."""
        rows = self.observations.rows(self.observations.weight[0] > 0)
        _, pairs = group([np.asarray(rows.batch), rows.history], len(rows.history))
        history = rows.history[pairs]
        batch = np.asarray(rows.batch)[pairs]
        pair, step = self.reached[0, history].nonzero()
        matrix = self.centred_predictors.log_scale.weights[history[pair], step]
        batch = batch[pair]
        basis, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
        basis = basis[:, sizes > 1e-8 * sizes.max(initial=1.0)]
        sums = np.zeros((self.size, basis.shape[1]))
        np.add.at(sums, batch, basis)
        means = sums[batch] / np.bincount(batch)[batch, None]
        within = np.linalg.svd(basis - means, compute_uv=False) if basis.size else sizes[:0]
        return len(np.unique(batch)), int((within < CONSTANT).sum())

    def require_enough_batches(self, *, with_prior: bool = True) -> None:
        """Refuse a test whose coefficients can give each batch a life of its own."""
        batches, used = self.counts
        stated = with_prior and BATCH_SD in self.design.model.priors
        if batches <= used and self.parameters.having(Role.EFFECT_SD).any() and not stated:
            reason = (
                f"a stress is constant within each batch, and {batches} batches are "
                f"too few for the {used} coefficients that only the differences between "
                "batches can show"
            )
            raise EstimationError(
                Message(
                    f"The data do not determine {BATCH_SD}: "
                    f"{reason if batches > 1 else 'all units are from one batch'}. Test more "
                    "batches, or each batch at several stresses. Or supply a known value with ",
                    *({"fixed": {BATCH_SD: A_VALUE}}, ", or a prior with "),
                    *({"priors": {BATCH_SD: A_RANGE}, "method": "nuts"}, "."),
                ),
                code="too-few-batches",
            )
