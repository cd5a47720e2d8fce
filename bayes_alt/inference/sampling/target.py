"""`Target`: the PyMC model that nutpie samples, compiled once for each form of model."""

from abc import ABC, abstractmethod
from collections import OrderedDict
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar

import numpy as np

from bayes_alt._loading import without_collection
from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import compile_lock, despite_cache
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.priors.coordinates import Coordinates

MAX_COMPILED = 32
# The chains start within about this far of a maximum, in each sampled coordinate.
START_SPREAD = 0.3

_compiled: OrderedDict[tuple[Any, ...], Any] = OrderedDict()


class Target(ABC):
    """One test's posterior. Its variables are ``centred``, and ``own<i>`` for the user's priors.

    The test and the priors' numbers are data, so tests of one `form` share their machine code.
    """

    MODULES: ClassVar[tuple[str, ...]] = ()
    """Slow imports of the family, which Ctrl-C must not cut short."""

    def __init__(self, bound: BoundModel, coordinates: Coordinates) -> None:
        self.bound = bound
        self.coordinates = coordinates
        # Named by position, so that models can share a form.
        self.stated = [f"own{i}" for i in range(len(coordinates.user_priors))]

    @abstractmethod
    def arrays(self) -> dict[str, Any]:
        """Return the data that `add_likelihood` reads."""

    @abstractmethod
    def add_likelihood(self, data: Mapping[str, Tensor]) -> None:
        """Add the variables and the potentials to the current PyMC model."""

    def form(self) -> tuple[Any, ...]:
        """Return all that decides the graph. A subclass adds what decides its likelihood's."""
        priors = (prior.form for prior in self.coordinates.user_priors)
        return type(self), len(self.coordinates.mu), *priors

    @property
    def transformed(self) -> list[str]:
        """The scalar variables whose natural values `read` needs."""
        return self.stated

    @property
    def is_correlated(self) -> bool:
        """Whether the sampled coordinates may be far from independent."""
        return True

    def log_density(self, unconstrained: Floats) -> Floats:
        """Return the log posterior at vectors, but for a constant."""
        loglik = self.bound.unit_log_likelihood(unconstrained) @ self.bound.observations.weight[0]
        return loglik + self.coordinates.log_prior(unconstrained).sum(axis=-1)

    def prepare(self, estimates: Estimates, replicate: int) -> tuple[Floats, Floats]:
        """Settle the sampler's coordinates, and return where to start and how widely."""
        near, spread = self._near(estimates, replicate)
        sampled, stated = self._start(near)
        return np.append(sampled[: len(self.coordinates.mu)], stated), spread

    def _near(self, estimates: Estimates, replicate: int) -> tuple[Floats, Floats]:
        """Return an unconstrained vector near the posterior, and a spread for each coordinate."""
        coordinates = self.coordinates
        spread = np.full(len(self.bound.parameters), START_SPREAD)
        if estimates.search.found[replicate]:
            near = estimates.unconstrained[replicate]
            errors = np.linalg.norm(estimates.search.cov_factor[replicate], axis=1)
            spread = np.minimum(2 * errors, spread)
        else:
            near = self.bound.unconstrained(self.bound.starts().first()[0][0])
        is_centred = coordinates.bound.parameters.positive | ~coordinates.is_stated
        unit = np.where(is_centred, 1.0, np.minimum(coordinates.unit, 1.0))
        return near, (spread[: len(unit)] * unit)[coordinates.order]

    def _start(self, near: Floats) -> tuple[Floats, list[float]]:
        """Return a sampled vector, and where the variables with a user's prior start."""
        coordinates = self.coordinates
        size = len(coordinates.mu)
        vector = near[: len(coordinates.order)]
        sampled = coordinates.sampled(vector)
        # A maximum may lie far out along a ridge, where the prior allows nothing.
        reach = 3 * coordinates.sigma
        sampled[:size] = sampled[:size].clip(coordinates.mu - reach, coordinates.mu + reach)
        values = coordinates.bound.parameters.natural(vector)[coordinates.order[size:]]
        pairs = zip(coordinates.user_priors, values, strict=True)
        return sampled, [prior.start(value) for prior, value in pairs]

    def compiled(self, start: Callable[[int], Floats]) -> Any:
        """Return nutpie's model for this test, given a function from a seed to a start."""
        with compile_lock():
            form = self.form()
            arrays = self.arrays()
            compiled = _compiled.pop(form, None) or despite_cache(partial(self._compile, arrays))
            _compiled[form] = compiled
            if len(_compiled) > MAX_COMPILED:
                _compiled.popitem(last=False)
        return compiled.given(arrays, start)

    def _compile(self, arrays: Mapping[str, Any]) -> Any:
        import pymc as pm
        import pytensor

        from bayes_alt.backend import public_sampler, sampler

        # Only the log density needs machine code; that is asked for by name. With fast math, code
        # that is loaded from the disk would round differently from new code.
        flags = pytensor.config.change_flags(mode="FAST_COMPILE", numba__fastmath=False)
        with without_collection(), flags:
            with pm.Model(model=None, check_bounds=False) as model:
                self.add_likelihood({name: pm.Data(name, array) for name, array in arrays.items()})
            if not sampler.knows_nutpie():
                return public_sampler.Uncompiled(model)
            return sampler.compile_model(model, self.transformed)

    def read(self, column: Callable[[str], Floats]) -> tuple[Floats, Floats | None]:
        """Return the draws' unconstrained vectors and any effects, given each variable's draws."""
        return self.coordinates.unconstrained(self._vectors(column)), None

    def _vectors(self, column: Callable[[str], Floats]) -> Floats:
        """Return the vectors that the sampler moved, shaped (chain, draw, coordinate)."""
        stated = [column(name) for name in self.stated]
        if len(self.coordinates.mu):
            return self.coordinates.join(column("centred"), stated)
        return self.coordinates.join(np.empty((*stated[0].shape, 0)), stated)
