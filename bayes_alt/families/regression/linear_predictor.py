"""`LinearPredictor`: a log scale or a log shape, as a function of the parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import select
from bayes_alt.families.regression.curve import Curve


@dataclass(frozen=True, eq=False)
class LinearPredictor:
    """``weights @ parameters + offset``, plus any `curve` at the `stress`.

    The offset is shaped (history, step or shape).
    """

    weights: Floats
    offset: Floats
    curve: Curve | None = None
    stress: Any = None

    def __call__(self, parameters: Floats) -> Floats:
        """Map vectors (..., history or 1, parameter) to values (..., history, step or shape)."""
        values = np.einsum("...p,...jp->...j", parameters, self.weights) + self.offset
        if self.curve is None:
            return values
        return values + self.curve(self.stress, parameters[..., None, :])

    def take(self, histories: Any) -> "LinearPredictor":
        """Select histories."""
        stress = None if self.curve is None else self.stress[histories]
        return LinearPredictor(
            select(self.weights, histories), select(self.offset, histories), self.curve, stress
        )

    def compose(self, matrix: Floats, origin: Floats) -> "LinearPredictor":
        """Return the predictor in terms of x, where the parameters are ``matrix @ x + origin``."""
        flat = self.weights.reshape(self.offset.size, len(origin))
        weights = (flat @ matrix).reshape(self.weights.shape)
        offset = (flat @ origin).reshape(self.offset.shape) + self.offset
        curve = self.curve and self.curve.compose(matrix, origin)
        return LinearPredictor(weights, offset, curve, self.stress)
