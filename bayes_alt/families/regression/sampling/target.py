"""What NUTS samples for a regression."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_alt._types import Floats, Ints, Tensor
from bayes_alt.backend.cache import pt
from bayes_alt.families.regression.sampling import shear
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates
from bayes_alt.inference.sampling.target import Target
from bayes_alt.inference.search.mle import Estimates

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound

# Draws times numbers in one step of mapping them back.
CHUNK = 4_000_000


class RegressionTarget(Target):
    """Under step stress, the sampler moves the image of the sampled vector under a `shear`."""

    MODULES = (
        "bayes_alt.families.regression.sampling.fused",
        "bayes_alt.families.regression.sampling.pymc_model",
    )
    bound: RegressionBound
    coordinates: RegressionCoordinates

    def __init__(self, bound: RegressionBound, default_priors: str) -> None:
        super().__init__(bound, RegressionCoordinates(bound.without_effects, default_priors))
        self._maps: dict[str, Floats] = {}
        """The matrices of any map from the sampler's vectors to the sampled ones."""

    @property
    def is_correlated(self) -> bool:
        """Whether centring leaves some coordinates tied, as a user's scale is to the slopes."""
        structure = self.bound.structure
        return bool(self.stated or structure.stepped or structure.varying_shape or structure.curve)

    @property
    def _is_fused(self) -> bool:
        from bayes_alt.families.regression.sampling import fused

        return fused.is_possible(self.bound.structure)

    @property
    def _route(self) -> Any:
        """The module that builds the likelihood: the fused one wherever it can."""
        from bayes_alt.families.regression.sampling import fused, pymc_model

        return fused if self._is_fused else pymc_model

    @property
    def _has_separate_factor(self) -> bool:
        return not self._is_fused and self.coordinates.factor.design.size > 0

    def form(self) -> tuple[Any, ...]:
        """Return all that decides the graph."""
        return *super().form(), self.bound.structure, self._has_separate_factor

    def arrays(self) -> dict[str, Any]:
        """Return the test, the priors' numbers and any map."""
        inputs = self._route.inputs(self.coordinates)
        return {"priors": self._prior_values()[None], **inputs, **self._maps}

    def _prior_values(self) -> Floats:
        return self.coordinates.prior_values()

    def prepare(self, estimates: Estimates, replicate: int) -> tuple[Floats, Floats]:
        """Settle any shear, and return where to start and how widely."""
        near, spread = self._near(estimates, replicate)
        sampled, stated = self._start(near)
        size = len(self.coordinates.mu)
        if self.bound.is_stepped and size and not self.bound.structure.curve:
            self._maps = {"shear": shear.shear_of(self.coordinates)}
            sampled = shear.invert(sampled, self._maps["shear"])
        return np.append(sampled[:size], stated), spread

    def add_likelihood(self, data: Mapping[str, Tensor]) -> None:
        """Add the variables and the potentials to the current PyMC model."""
        import pymc as pm

        structure = self.bound.structure
        values = data["priors"][0]
        sampled = self.coordinates.add_variables(values, self.stated, flat=bool(self._maps))
        effects = None
        if self._maps:
            sampled, effects, log_density = self._mapped(sampled, data)
            size = len(self.coordinates.mu)
            z = (sampled[:size] - values[:size]) / values[size : 2 * size]
            pm.Potential("default_priors", log_density - (z * z).sum() / 2)
        pm.Potential("likelihood", self._route.likelihood(structure, sampled, data, effects))
        if self._has_separate_factor:
            pm.Potential("jeffreys_factor", self._route.jeffreys_factor(structure, sampled, data))

    def _mapped(self, vector: Tensor, data: Mapping[str, Tensor]) -> tuple[Tensor, Tensor, Tensor]:
        """Return the sampled vector, any effects, and the log density that the map adds."""
        sampled, log_jacobian = shear.apply(pt, vector, data["shear"])
        return sampled, None, log_jacobian

    def read(self, column: Callable[[str], Floats]) -> tuple[Floats, Floats | None]:
        """Return the draws' unconstrained vectors, given each variable's draws."""
        if not self._maps:
            return super().read(column)
        vectors = self._vectors(column)
        matrix = self._maps["shear"]
        sampled = [shear.apply(np, vectors[:, part], matrix)[0] for part in self._chunks(vectors)]
        return self.coordinates.unconstrained(np.hstack(sampled)), None

    def _chunks(self, vectors: Floats) -> list[Ints]:
        """Split the draws of each chain, to bound the memory that the map takes."""
        work = vectors[..., :1].size * sum(array.size for array in self._maps.values())
        return np.array_split(np.arange(vectors.shape[1]), 1 + work // CHUNK)
