"""Type aliases shared by every part."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.intp]
type Bools = NDArray[np.bool_]
type Values = NDArray[Any]
"""Stress values: floats, or labels in an object array."""
type Tensor = Any
"""A PyTensor variable."""
type Seed = int | np.random.Generator | None
