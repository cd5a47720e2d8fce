"""Accelerated life testing on PyMC."""

from bayes_alt.data.life_data import LifeData
from bayes_alt.data.profile import Profile
from bayes_alt.errors import AltWarning, DataError, EstimationError, ModelError, SamplingWarning

__all__ = [
    "AltWarning",
    "DataError",
    "EstimationError",
    "LifeData",
    "ModelError",
    "Profile",
    "SamplingWarning",
]
