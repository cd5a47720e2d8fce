"""The answers for the tested batches.

A fit answers for a unit from a new batch. For the tested batches it has a second result, of an
ordinary regression in which every batch's effect is a parameter.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, cast

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from bayes_alt._types import Floats
from bayes_alt.errors import ModelError, warn
from bayes_alt.families.batches.marginal import MarginalLikelihood
from bayes_alt.families.batches.terms import BATCH_SD, KnownBatch, with_known_batches
from bayes_alt.families.regression.checks.crossing import CrossingLines
from bayes_alt.inference.sampling.chains import Chains
from bayes_alt.model.binding import bind_data
from bayes_alt.model.parameters import SHAPES, Role
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.methods.maximum import Maximum
from bayes_alt.results.methods.posterior import Posterior
from bayes_alt.results.quantities import Parameters, Quantity
from bayes_alt.results.result import Result

if TYPE_CHECKING:
    from xarray import DataTree

    from bayes_alt.families.batches.bound import BatchBound


class BatchAnswers(CrossingLines):
    """Adds ``batch_effects``, and every question at a tested batch."""

    def own_questions(self) -> Mapping[str, Callable[..., tuple[Result, Quantity, pd.Index]]]:
        """Return the question of the batches' effects."""
        return {"batch_effects": self._factors_on_life}

    def _factors_on_life(self, result: Result) -> tuple[Result, Quantity, pd.Index]:
        known = result.known
        is_effect = [isinstance(row.relation, KnownBatch) for row in known.parameters]
        index = pd.Index(_labels(result), name=self.design.batch)
        return known, Factors(known.design, np.flatnonzero(is_effect)), index

    def given_effects(self, result: Result) -> Result:
        """Return the result for the tested batches."""
        if not isinstance(result, Maximum | Posterior):
            raise ModelError(
                "A bootstrap answers only for a new batch. For a tested batch, ask the fit itself.",
                code="not-supported",
            )
        bound = bind_data(with_known_batches(self.design), result.data)
        if isinstance(result, Maximum):
            point, factor = self._conditional_law(result)
            return EmpiricalBayes(bound, result.data, point, factor, np.nan, result.warnings)
        vectors = self._with_effects(result.chains.unconstrained, np.asarray(result.chains.effects))
        chains = Chains(vectors, result.chains.statistics)
        return Posterior(bound, result.data, chains, result.default_priors, result.warnings)

    def _conditional_law(self, result: Maximum) -> tuple[Floats, Floats]:
        """Return the estimate with the effects' means, and a root of their joint covariance."""
        bound = cast("BatchBound", result.bound)
        size = len(result.unconstrained)
        effects = MarginalLikelihood(bound).effects(bound.centred(result.unconstrained))
        factor = block_diag(result.cov_factor, np.diag(effects.sd))
        factor[size:, :size] = effects.slope @ np.linalg.solve(bound.matrix, result.cov_factor)
        factor[size:] *= not result.is_on_boundary
        factor = self._with_effects(factor.T[:, :size], factor.T[:, size:]).T
        return self._with_effects(result.unconstrained, effects.mean), factor

    def _with_effects(self, vectors: Floats, effects: Floats) -> Floats:
        """Make vectors of the known batches' model, whose effects follow the other slopes."""
        parameters = self.design.parameters
        first = np.count_nonzero(~parameters.having(*SHAPES, Role.EFFECT_SD))
        last = np.count_nonzero(~parameters.having(Role.EFFECT_SD))
        return np.concatenate([vectors[..., :first], effects, vectors[..., first:last]], axis=-1)

    def add_to_idata(self, tree: DataTree, result: Result) -> None:
        """Add the effects on log life to the posterior, under the batches' own labels."""
        effects = ("chain", "draw", "batch"), np.asarray(cast(Posterior, result).chains.effects)
        posterior = tree["posterior"].to_dataset().assign(batch_effect=effects)
        tree["posterior"] = posterior.assign_coords(batch=_labels(result))


class Factors(Parameters):
    """Effects on log life, as factors on life."""

    def natural(self, link: Floats) -> Floats:
        """Undo the log."""
        return Quantity.natural(self, link)

    def slope(self, link: Floats) -> Floats:
        """Return the derivative of `natural`."""
        return Quantity.slope(self, link)


class EmpiricalBayes(Maximum):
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


def _labels(result: Result) -> np.ndarray:
    """Return the batches' names as text, or as whole numbers if they are such."""
    labels = np.asarray(cast("BatchBound", result.bound).labels)
    if labels.dtype == object:
        return labels.astype(str)
    is_whole = (labels % 1 == 0).all() and np.abs(labels).max() < 2**53
    return labels.astype(np.int64) if is_whole else labels
