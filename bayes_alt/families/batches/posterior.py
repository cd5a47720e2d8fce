"""The prior of the hierarchical model, and what NUTS samples for it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt
from bayes_alt.families.batches import pooling
from bayes_alt.families.batches.terms import BATCH_SD
from bayes_alt.families.regression.sampling.target import RegressionTarget
from bayes_alt.inference.sampling.target import START_SPREAD
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.priors.joint import JointPrior

if TYPE_CHECKING:
    from bayes_alt.families.batches.bound import BatchBound


class BatchPrior(JointPrior):
    """The regression's prior, and an independent one on ``batch_sd`` unless that is fixed."""

    def __init__(self, bound: BatchBound, default_priors: str) -> None:
        self._regression = bound.without_effects.prior(default_priors)
        self._sd = bound.sd_prior
        self._source = "user" if BATCH_SD in bound.design.model.priors else "default"

    def log_prior(self, unconstrained: Floats) -> Floats:
        """Return each parameter's term. That of ``batch_sd`` is for its log."""
        if self._sd is None:
            return self._regression.log_prior(unconstrained)
        sd = unconstrained[..., -1:]
        terms = self._regression.log_prior(unconstrained[..., :-1])
        return np.concatenate([terms, self._sd.log_density(sd) + np.log(sd)], axis=-1)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw vectors."""
        vectors = self._regression.draw_prior(size, rng)
        return vectors if self._sd is None else np.column_stack([vectors, self._sd.draw(size, rng)])

    def in_words(self) -> dict[str, tuple[str, str]]:
        """Return each parameter's prior, and its source."""
        rows = self._regression.in_words()
        return rows if self._sd is None else rows | {BATCH_SD: (repr(self._sd.prior), self._source)}


class BatchTarget(RegressionTarget):
    """Adds ``batch_sd`` and the ``standard`` effects, all in the coordinates of `pooling`."""

    bound: BatchBound

    def __init__(self, bound: BatchBound, default_priors: str) -> None:
        super().__init__(bound, default_priors)
        self._sd_prior = bound.sd_prior

    @property
    def transformed(self) -> list[str]:
        """The scalar variables whose natural values `read` needs."""
        return [*self.stated, BATCH_SD] if self._sd_prior else self.stated

    def form(self) -> tuple[Any, ...]:
        """Return all that decides the graph."""
        return *super().form(), self.bound.size, self._sd_prior and self._sd_prior.form

    def _prior_values(self) -> Floats:
        if self._sd_prior is None:
            return np.append(super()._prior_values(), self.bound.design.model.fixed[BATCH_SD])
        return np.append(super()._prior_values(), list(self._sd_prior.constants.values()))

    def prepare(self, estimates: Estimates, replicate: int) -> tuple[Floats, Floats]:
        """Settle the pooling, and return where to start and how widely."""
        near, spread = self._near(estimates, replicate)
        sampled, stated = self._start(near)
        size = len(self.coordinates.mu)
        self._maps = pooling.pooling_of(self.bound, self.coordinates, near)
        is_kept = self._maps["by_axis"][:size, 4] > 0
        if self._sd_prior:
            width = np.exp(near @ self.bound.parameters.spread)
            stated.append(self._sd_prior.start(float(max(near[-1], 0.3 * width))))
        centre = np.concatenate([sampled[:size] * is_kept, stated, np.zeros(self.bound.size)])
        return centre, np.pad(spread, (0, len(centre) - len(spread)), constant_values=START_SPREAD)

    def _mapped(self, vector: Tensor, data: Mapping[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        import pymc as pm

        values = data["priors"][0]
        sd = values[-1]
        if self._sd_prior:
            keys = list(self._sd_prior.constants)
            constants = {key: values[i - len(keys)] for i, key in enumerate(keys)}
            sd = self._sd_prior.variable(constants, BATCH_SD)
        standard = pm.Flat("standard", shape=self.bound.size)
        return pooling.apply(pt, vector, standard, sd[None], data)

    def read(self, column: Callable[[str], Floats]) -> tuple[Floats, Floats | None]:
        """Return the draws' unconstrained vectors, and the batches' effects."""
        standard = column("standard")
        cells = standard.shape[:2]
        vectors = self._vectors(column) if len(self.coordinates.order) else np.empty((*cells, 0))
        sd = column(BATCH_SD) if self._sd_prior else np.full(cells, self._prior_values()[-1])
        parts = [
            pooling.apply(np, vectors[:, part], standard[:, part], sd[:, part, None], self._maps)
            for part in self._chunks(vectors)
        ]
        unconstrained = self.coordinates.unconstrained(np.hstack([part[0] for part in parts]))
        if self._sd_prior:
            unconstrained = np.concatenate([unconstrained, sd[..., None]], axis=-1)
        return unconstrained, np.hstack([part[1] for part in parts])
