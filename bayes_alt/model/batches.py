"""A model with a batch effect, bound to data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_alt._types import Floats, Ints, Values
from bayes_alt.data.histories import group
from bayes_alt.data.records import Records
from bayes_alt.errors import A_RANGE, A_VALUE, DataError, EstimationError, Message
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.bound_priors import BoundPrior, bind_prior
from bayes_alt.model.parameters import Role
from bayes_alt.model.parts import BATCH_SD, without_batches
from bayes_alt.model.priors import Prior
from bayes_alt.model.regression import Regression
from bayes_alt.model.relations import Relation

DEFAULT_PRIOR = Prior("HalfStudentT", nu=3, sigma=1)
# The integrand of a batch is followed until its log has fallen by this much.
DEPTH = 26.0
# A stress whose scatter within batches is under this share of all of it is constant within them.
CONSTANT = 0.03


@dataclass(frozen=True)
class KnownBatch(Relation):
    """An effect on log life for each tested batch. Its use value is the median batch, with none."""

    use: Any = "(median)"

    parameter = "batch_effect"
    categorical = True
    by_level = True
    expected_sign = 0

    def levels(self, stress: Values) -> tuple[Any, ...]:
        """Return the batches, in order."""
        return tuple(np.unique(stress).tolist())

    def covariates(self, stress: Values, levels: tuple[Any, ...]) -> Floats:
        """Return an indicator for each batch."""
        position = {level: i for i, level in enumerate(levels)}
        codes = np.array(
            [position.get(value, -1) for value in stress.ravel().tolist()], dtype=np.intp
        )
        return (codes.reshape(*stress.shape, 1) == np.arange(len(levels))).astype(float)


def batches_in(records: Records, column: str) -> tuple[Ints, Values]:
    """Return each row's position among the batches, and their labels."""
    histories, history = records.histories({column: False})
    labels = histories.stress[column]
    if (labels != labels[:, :1]).any():
        raise DataError(
            f"{column!r} names a unit's batch, so it cannot change along a profile.",
            code="batch-changes",
        )
    names, codes = np.unique(labels[:, 0], return_inverse=True)
    return codes[history], names


class BatchBound(BoundModel):
    """Its observations have a `batch`, and its lives are those of units from new batches."""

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
    def median(self) -> BoundModel:
        """The same rows under the model of the median batch, whose vectors lack ``batch_sd``."""
        regression = Regression(without_batches(self.regression.model), self.regression.tested)
        return BoundModel(regression, self.observations)

    def merged(self, replicate: int = 0) -> "BatchBound":
        """Return one replicate with its equal rows merged."""
        bound = BatchBound(self.regression, self.observations.take(np.array([replicate])).merged())
        bound.labels, bound.size = self.labels, self.size
        return bound

    @property
    def prior(self) -> BoundPrior | None:
        """The prior on ``batch_sd``, unless it is fixed."""
        model = self.regression.model
        if BATCH_SD in model.fixed:
            return None
        return bind_prior(BATCH_SD, model.priors.get(BATCH_SD, DEFAULT_PRIOR), True)

    @cached_property
    def counts(self) -> tuple[int, int]:
        """Count the batches with units, and the coefficients that only batches can tell apart."""
        rows = self.observations.rows(self.observations.weight[0] > 0)
        _, pairs = group([np.asarray(rows.batch), rows.history], len(rows.history))
        history, batch = rows.history[pairs], np.asarray(rows.batch)[pairs]
        pair, step = self.reached[0, history].nonzero()
        design, batch = self.centred_predictors.log_scale.weights[history[pair], step], batch[pair]
        basis, sizes, _ = np.linalg.svd(design, full_matrices=False)
        basis = basis[:, sizes > 1e-8 * sizes.max(initial=1.0)]
        sums = np.zeros((self.size, basis.shape[1]))
        np.add.at(sums, batch, basis)
        means = sums[batch] / np.bincount(batch)[batch, None]
        within = np.linalg.svd(basis - means, compute_uv=False) if basis.size else sizes[:0]
        return len(np.unique(batch)), int((within < CONSTANT).sum())

    def require_enough_batches(self, *, with_prior: bool = True) -> None:
        """Refuse a test whose coefficients can give each batch a life of its own."""
        batches, used = self.counts
        stated = with_prior and BATCH_SD in self.regression.model.priors
        if batches <= used and self.parameters.having(Role.BATCH).any() and not stated:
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

    def off_boundary(self, centred: Floats) -> Floats:
        """Move starting points away from a ``batch_sd`` of 0, where its slope is always 0."""
        least = (
            0.2 * np.exp(centred @ self.parameters.spread + self.parameters.fixed_spread)[:, None]
        )
        return np.where(
            self.parameters.having(Role.BATCH), np.maximum(np.abs(centred), least), centred
        )


def zoom(xp: Any, grid: Any, heights: Any) -> tuple[Any, Any]:
    """Return the range in which a function is within `DEPTH` of its top, from an even grid.

    The grid is on the first axis. `xp` is ``numpy`` or ``pytensor.tensor``.
    """
    within, step = heights >= heights.max(axis=0) - DEPTH, grid[1] - grid[0]
    low = xp.where(within, grid, grid[-1]).min(axis=0) - step
    return low, xp.where(within, grid, grid[0]).max(axis=0) + step
