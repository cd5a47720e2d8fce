"""Straighten the posterior of a test whose stress changes.

Such a test pins down the mean and the scatter of the failures' log exposures. Both are curved
functions of the slopes, so the location and the shape follow curved ridges, on which NUTS diverges.
The sampler therefore moves those two relative to that mean and that scatter. The location is also
counted in units of the spread, with the Jacobian of that, so the posterior is the same.
"""

from typing import Any

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.backend.cache import pytensor
from bayes_alt.families.regression.likelihood.path_rows import Layout
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates

# So many failures stand for them all.
FAILURES = 12
# With fewer than this many, and one more for each slope, the scatter could vanish.
FEW = 3


def shear_of(coordinates: RegressionCoordinates) -> Floats:
    """Return the matrix that `apply` reads, shaped (3 + failure, step, 1 + coordinate).

    For each step of a failure it holds the log exposure's offset and weights. The first three lines
    hold the moves that follow the mean and the log of the scatter, and the log spread's weights.
    """
    bound = coordinates.bound
    rows = coordinates.bound.observations
    failed = (rows.has_failed[0] & (rows.weight[0] > 0)).nonzero()[0]
    ends = rows.weight[0, failed].cumsum()
    places = (np.arange(FAILURES) + 0.5) / FAILURES * ends.max(initial=0)
    chosen = failed[ends.searchsorted(places)] if len(failed) else np.zeros(FAILURES, dtype=np.intp)
    log_scale, line, _, data = Layout.of(bound.structure, bound.predictors, rows.rows(chosen))
    lines = log_scale.take(line).compose(coordinates.matrix, coordinates.origin)
    location = coordinates.is_location[coordinates.order] * 1.0
    if not (len(failed) and np.allclose(lines.weights @ location, 1.0)):
        location = 0 * location
    width = bound.parameters.spread[coordinates.order]
    spread = width * (np.arange(len(width)) < len(coordinates.mu))
    spread *= len(np.unique(rows.time[0, chosen])) > FEW + lines.weights.any(axis=(0, 1)).sum() - 1
    matrix = np.zeros((3 + FAILURES, *lines.offset.shape[1:], 1 + len(location)))
    matrix[:3, 0, 1:] = location, spread, width * location.any()
    with np.errstate(divide="ignore"):
        matrix[3:, :, 0] = np.maximum(np.log(data["spent"].T) - lines.offset, -1e3)
    matrix[3:, :, 1:] = location / max(location.sum(), 1.0) - lines.weights
    return matrix


def apply(xp: Any, vector: Any, matrix: Any) -> tuple[Any, Any]:
    """Map the sampler's vectors to sampled ones, with the log Jacobian. `xp` may be PyTensor's."""
    location = matrix[0, 0, 1:]
    width = matrix[2, 0, 1:]
    mean, moved = _shifts(xp, vector, matrix)
    log_spread = ((vector + moved) * width).sum(axis=-1, keepdims=True)
    position = (vector * location).sum(axis=-1, keepdims=True) / xp.maximum(location.sum(), 1.0)
    return vector + moved + location * (mean + position * xp.expm1(log_spread)), log_spread[..., 0]


def invert(sampled: Floats, matrix: Floats) -> Floats:
    """Invert `apply`."""
    location = matrix[0, 0, 1:]
    mean, moved = _shifts(np, sampled, matrix)
    position = sampled @ location / max(location.sum(), 1.0)
    return (
        sampled
        - moved
        + location * ((position - mean) * np.exp(-sampled @ matrix[2, 0, 1:]) - position)
    )


def _shifts(xp: Any, vector: Any, matrix: Any) -> tuple[Any, Any]:
    """Return the mean log exposure, and the shape's move. Both depend only on the slopes."""
    terms = matrix[3:, :, 0] + (matrix[3:, :, 1:] * vector[..., None, None, :]).sum(axis=-1)
    most = terms.max(axis=-1, keepdims=True)
    most = most if xp is np else pytensor.gradient.disconnected_grad(most)
    log_u = xp.log(xp.exp(terms - most).sum(axis=-1)) + most[..., 0]
    mean = log_u.sum(axis=-1, keepdims=True) / FAILURES
    variance = ((log_u - mean) ** 2).sum(axis=-1, keepdims=True) / FAILURES
    return mean, xp.log(variance + 1e-12) / 2 * matrix[1, 0, 1:]
