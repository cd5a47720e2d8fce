"""`JointPrior`: the prior of all of a model's free parameters."""

from abc import ABC, abstractmethod

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.parameters import ParameterTable

# The deviations of the default priors for a formula's parameters: see `default_deviations`.
DEVIATIONS = {0: 10.0, 1: 5.0, 2: 2.5}


class JointPrior(ABC):
    """What a posterior needs to know of its prior. Vectors are unconstrained."""

    @abstractmethod
    def log_prior(self, unconstrained: Floats) -> Floats:
        """Return each parameter's term in the log prior density."""

    @abstractmethod
    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw vectors."""

    @abstractmethod
    def in_words(self) -> dict[str, tuple[str, str]]:
        """Return each parameter's prior, and whether it is the "user"'s or a "default"."""

    def rivals(self, draws: Floats) -> Floats:
        """Return, in columns, the log of each factor that would give another diffuse prior."""
        return np.empty((len(draws), 0))


def default_deviations(parameters: ParameterTable, unit: Floats) -> Floats:
    """Return the deviations of normal priors about the parameters' starts, on their links' scales.

    A parameter with no bound has no scale of its own. It is measured against its start, or the
    `unit` that changes life moderately, whichever is larger.
    """
    sizes = np.maximum(np.abs(parameters.start), unit)
    ends = [row.link.ends for row in parameters]
    return np.array([DEVIATIONS[n] for n in ends]) * np.where(ends, 1.0, sizes)
