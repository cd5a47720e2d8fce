"""Compile a PyMC model by nutpie's public route, for a release whose internals differ.

It gives the same posterior, but compiles anew for every fit.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import nutpie
import pymc as pm

from bayes_alt._types import Floats
from bayes_alt.backend.cache import compile_lock


@dataclass(frozen=True)
class Uncompiled:
    """A model that is compiled once its data are known."""

    model: pm.Model

    def given(self, arrays: Mapping[str, Any], start: Callable[[int], Floats]) -> Any:
        """Return nutpie's model for these values of the data, and a function from seed to start."""
        with compile_lock():
            for variable in self.model.data_vars:
                variable.set_value(np.asarray(arrays[variable.name], variable.dtype))
            # The public route takes one starting point for all chains.
            starts = self._by_variable(start(0))
            return nutpie.compile_pymc_model(self.model, initial_points=starts, jitter_rvs=set())

    def _by_variable(self, point: Floats) -> dict[str, Floats]:
        values = {}
        begin = 0
        for name, example in self.model.initial_point().items():
            values[name] = point[begin : begin + example.size].reshape(example.shape)
            begin += example.size
        return values
