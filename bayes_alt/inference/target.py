"""The PyMC model that nutpie samples, compiled once for each form of model."""

from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from bayes_alt._loading import without_collection
from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import compile_lock, despite_cache
from bayes_alt.inference import pooling, shear
from bayes_alt.inference.mle import Estimates
from bayes_alt.inference.objective import unit_log_likelihood
from bayes_alt.inference.starts import Starts
from bayes_alt.model.batches import BatchBound
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.coordinates import Coordinates
from bayes_alt.model.parts import BATCH_SD

MAX_COMPILED = 32
# Draws times numbers in one step of mapping them back.
CHUNK = 4_000_000
_compiled: OrderedDict[tuple[Any, ...], Any] = OrderedDict()


class Target:
    """One test's posterior.

    Its variables are ``centred``, the users' ``own<i>``, and with batches ``standard`` effects
    and ``batch_sd``. Under a `shear` or `pooling`, the sampler moves images of the vectors.
    """

    def __init__(self, bound: BoundModel, default_priors: str) -> None:
        self.bound, self._batches = bound, bound if isinstance(bound, BatchBound) else None
        plain = bound if self._batches is None else self._batches.median
        self.coordinates = Coordinates(plain, default_priors)
        self._sd_prior = self._batches and self._batches.prior
        # Named by position, so that models can share a form.
        self._own = [f"own{i}" for i in range(len(self.coordinates.user_priors))]
        self._arrays: dict[str, Floats] = {}

    @property
    def is_correlated(self) -> bool:
        """Whether centring leaves some coordinates tied, as a user's scale is to the slopes."""
        structure = self.bound.structure
        return bool(self._own) or structure.stepped or structure.varying_shape

    def log_density(self, unconstrained: Floats) -> Floats:
        """Return the log posterior at vectors, but for a constant. It does not cover batches."""
        loglik = unit_log_likelihood(self.bound, unconstrained) @ self.bound.observations.weight[0]
        return loglik + self.coordinates.log_prior(unconstrained).sum(axis=-1)

    def prepare(self, estimates: Estimates, replicate: int) -> tuple[Floats, Floats]:
        """Settle the sampler's coordinates, and return where to start and how widely."""
        coordinates, size = self.coordinates, len(self.coordinates.mu)
        parameters, spread = coordinates.bound.parameters, np.full(len(self.bound.parameters), 0.3)
        if estimates.search.found[replicate]:
            near = estimates.unconstrained[replicate]
            spread = np.minimum(
                2 * np.linalg.norm(estimates.search.cov_factor[replicate], axis=1), spread
            )
        else:
            near = self.bound.unconstrained(Starts(self.bound).first()[0][0])
        sampled = coordinates.sampled(near[: len(parameters)])
        # A maximum may lie far out along a ridge, where the prior allows nothing.
        reach = 3 * coordinates.sigma
        sampled[:size] = sampled[:size].clip(coordinates.mu - reach, coordinates.mu + reach)
        values = parameters.natural(near[: len(parameters)])[coordinates.order[size:]]
        own = [each.start(v) for each, v in zip(coordinates.user_priors, values, strict=True)]
        unit = np.where(parameters.positive, 1.0, np.minimum(coordinates.bound.unit, 1.0))
        unit[coordinates.defaults] = 1.0
        spread = (spread[: len(parameters)] * unit)[coordinates.order]
        if self._batches is None:
            if self.bound.structure.stepped and size:
                self._arrays = {"shear": shear.shear_of(coordinates)}
                sampled = shear.invert(sampled, self._arrays["shear"])
            return np.append(sampled[:size], own), spread

        self._arrays = pooling.pooling_of(self._batches, coordinates, near)
        kept, sd = self._arrays["by_axis"][:size, 4] > 0, []
        if self._sd_prior:
            width = np.exp(near @ self.bound.parameters.spread)
            sd = [self._sd_prior.start(max(near[-1], 0.3 * width))]
        centre = np.concatenate([sampled[:size] * kept, own, sd, np.zeros(self._batches.size)])
        return centre, np.pad(spread, (0, len(centre) - len(spread)), constant_values=0.3)

    def compiled(self, start: Callable[[int], Floats]) -> Any:
        """Return nutpie's model, with the test and the priors' values as data, and these starts."""
        import pymc as pm
        import pytensor

        from bayes_alt.backend import public_sampler, sampler
        from bayes_alt.inference import fused
        from bayes_alt.model import pymc_model

        coordinates, structure, sd_prior = self.coordinates, self.bound.structure, self._sd_prior
        names = [*self._own, *([BATCH_SD] if sd_prior else [])]

        def compile_() -> Any:
            # Only the log density needs machine code; that is asked for by name. With fast
            # math, code that is loaded from the disk would round differently from new code.
            with (
                without_collection(),
                pytensor.config.change_flags(mode="FAST_COMPILE", numba__fastmath=False),
            ):
                with pm.Model(model=None, check_bounds=False) as model:
                    data = {name: pm.Data(name, array) for name, array in arrays.items()}
                    sampled, effects = self._add_priors(data)
                    pm.Potential("likelihood", route.likelihood(structure, sampled, data, effects))
                    if route is pymc_model and covers:
                        pm.Potential(
                            "jeffreys_factor", route.jeffreys_factor(structure, sampled, data)
                        )
                if not sampler.knows_nutpie():
                    return public_sampler.Uncompiled(model)
                return sampler.compile_model(model, names)

        with compile_lock():
            route: Any = fused if fused.is_possible(structure) else pymc_model
            covers = route is fused or coordinates.factor.design.size > 0
            priors = [each.form for each in (*coordinates.user_priors, sd_prior) if each]
            batches = self._batches and (self._batches.size, sd_prior is None)
            form = structure, covers, len(coordinates.mu), batches, *priors
            values = np.append(pymc_model.prior_values(coordinates), self._sd_values())
            arrays = {"priors": values[None], **route.inputs(coordinates), **self._arrays}
            _compiled[form] = compiled = _compiled.pop(form, None) or despite_cache(compile_)
            if len(_compiled) > MAX_COMPILED:
                _compiled.popitem(last=False)
        return compiled.given(arrays, start)

    def _sd_values(self) -> list[float]:
        if self._sd_prior:
            return list(self._sd_prior.constants.values())
        return [] if self._batches is None else [self.bound.regression.model.fixed[BATCH_SD]]

    def _add_priors(self, data: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        """Add the variables to the current model, and return the sampled vector and any effects."""
        import pymc as pm
        import pytensor.tensor as pt

        from bayes_alt.model import pymc_model

        values, size = data["priors"][0], len(self.coordinates.mu)
        vector = pymc_model.priors(self.coordinates, values, self._own, flat=bool(self._arrays))
        if not self._arrays:
            return vector, None
        if self._batches is None:
            (sampled, log_density), effects = shear.apply(pt, vector, data["shear"]), None
        else:
            sd, keys = values[-1], list(self._sd_prior.constants) if self._sd_prior else []
            if self._sd_prior:
                sd = self._sd_prior.variable(
                    {k: values[i - len(keys)] for i, k in enumerate(keys)}, BATCH_SD
                )
            standard = pm.Flat("standard", shape=self._batches.size)
            sampled, effects, log_density = pooling.apply(pt, vector, standard, sd[None], data)
        z = (sampled[:size] - values[:size]) / values[size : 2 * size]
        pm.Potential("default_priors", log_density - (z * z).sum() / 2)
        return sampled, effects

    def read(self, column: Callable[[str], Floats]) -> tuple[Floats, Floats | None]:
        """Return the draws' unconstrained vectors and any effects, given each variable's draws."""
        coordinates, own = self.coordinates, [column(name) for name in self._own]
        standard = None if self._batches is None else column("standard")
        if len(coordinates.mu):
            vectors = coordinates.join(column("centred"), own)
        else:
            cells = (own[0] if standard is None else standard).shape[:2]
            vectors = coordinates.join(np.empty((*cells, 0)), own)
        if not self._arrays:
            return coordinates.unconstrained(vectors), None
        work = vectors[..., :1].size * sum(array.size for array in self._arrays.values())
        parts = np.array_split(np.arange(vectors.shape[1]), 1 + work // CHUNK)
        if standard is None:
            sampled = [
                shear.apply(np, vectors[:, part], self._arrays["shear"])[0] for part in parts
            ]
            return coordinates.unconstrained(np.hstack(sampled)), None
        sd = (
            column(BATCH_SD) if self._sd_prior else np.full(vectors.shape[:2], self._sd_values()[0])
        )[..., None]
        found = [
            pooling.apply(np, vectors[:, p], standard[:, p], sd[:, p], self._arrays) for p in parts
        ]
        unconstrained = coordinates.unconstrained(np.hstack([each[0] for each in found]))
        effects = np.hstack([each[1] for each in found])
        return np.concatenate(
            [unconstrained, sd], axis=-1
        ) if self._sd_prior else unconstrained, effects
