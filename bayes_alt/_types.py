"""Type aliases shared by every part."""

from collections.abc import Callable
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


type Derivatives = tuple[Floats, Floats, Floats]
"""The value, gradient and Hessian at each of some points."""
type Objective = Callable[[Floats, Ints], Derivatives]
"""Evaluates each point on the replicate, or the problem, that is named beside it."""
