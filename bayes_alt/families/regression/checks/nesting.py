"""Decide by linear algebra whether one regression is a special case of another."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories
from bayes_alt.model.life.distributions import Exponential, Weibull

if TYPE_CHECKING:
    from bayes_alt.families.regression.design import Regression


def is_linear_special_case(small: Regression, large: Regression, conditions: Histories) -> bool:
    """Tell whether the larger model can give every scale and shape that the smaller can."""
    if small.life != large.life and (small.life, large.life) != (Exponential(), Weibull()):
        return False
    weights, offset = _stacked(small, conditions, large)
    basis, origin = _stacked(large, conditions, large)
    wanted = np.column_stack([weights, offset - origin])
    basis = basis / np.linalg.norm(basis, axis=0).clip(min=1e-300)
    left = wanted - basis @ np.linalg.lstsq(basis, wanted)[0]
    sizes = np.append(np.linalg.norm(weights, axis=0), np.linalg.norm([offset, origin]) + 1)
    return bool((np.linalg.norm(left, axis=0) <= 1e-7 * sizes).all())


def _stacked(design: Regression, conditions: Histories, like: Regression) -> tuple[Floats, Floats]:
    """Stack the log scale and the log shapes. An exponential's log shape is 0."""
    predictors = design.predictors(conditions)
    count = len(design.life.shapes)
    weights = np.zeros((len(conditions), 1 + len(like.life.shapes), len(design.parameters)))
    offset = np.zeros(weights.shape[:2])
    weights[:, :1], weights[:, 1 : 1 + count] = (
        predictors.log_scale.weights,
        predictors.log_shapes.weights,
    )
    offset[:, :1], offset[:, 1 : 1 + count] = (
        predictors.log_scale.offset,
        predictors.log_shapes.offset,
    )
    return weights.reshape(offset.size, weights.shape[-1]), offset.ravel()
