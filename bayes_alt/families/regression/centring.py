"""The centred coordinates of a regression.

Raw parameters are nearly collinear, because use conditions lie far from the tested ones. Centred, a
scale is the log life at the centre of the tested stresses, counted from the centre of the log
times, and a slope is per standard deviation of its covariate. They are the same in any units.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.parameters import Role

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound


class Centring(NamedTuple):
    """The unconstrained vector is ``matrix @ centred + origin``."""

    weight: Floats
    """Each (history, step)'s share of the centre, flattened."""
    mean: Floats
    """Each slope's covariate at the centre."""
    shape_means: Floats
    """The same for the shape's slopes, on the shape's own line of a matrix."""
    unit: Floats
    matrix: Floats
    origin: Floats


def centring_of(bound: RegressionBound) -> Centring:
    """Centre the scale and the shape where the failures are, since life is known best there."""
    parameters = bound.parameters
    log_scale = bound.predictors.log_scale
    is_scale = parameters.having(Role.SCALE)
    reached = bound.reached.any(axis=0).ravel()
    tested = reached / (np.count_nonzero(reached) or 1)
    weight = bound.failures.sum(axis=0).ravel() + tested
    weight /= weight.sum() or 1

    covariates = log_scale.weights.reshape(len(weight), len(parameters))
    covariates = covariates * parameters.having(Role.SLOPE, Role.OTHER)
    mean = weight @ covariates
    # With a fixed scale, a slope turns about use conditions and not about the centre.
    pivot = tested @ covariates if np.count_nonzero(is_scale) else 0.0
    unit = _unit(covariates - pivot, tested, np.abs(mean))
    if bound.design.curve is not None:
        unit = np.where(
            [row.role is Role.OTHER and row.link.ends for row in parameters],
            np.minimum(unit, 1.0),
            unit,
        )

    shape_means = np.zeros((len(parameters), len(parameters)))
    if bound.design.model.shape_relations:
        by_history = (
            shares.reshape(log_scale.offset.shape).sum(axis=1) for shares in (weight, tested)
        )
        shape_means, shape_unit = _centre_shape(bound, *by_history)
        unit = np.where(parameters.having(Role.SHAPE_SLOPE), shape_unit, unit)

    log_life = weight @ log_scale.offset.ravel() + mean @ parameters.start
    origin = is_scale * (_mean_log_time(bound) - log_life) + parameters.start
    matrix = (np.eye(len(unit)) - is_scale[:, None] * mean - shape_means) * unit
    return Centring(weight, mean, shape_means, unit, matrix, origin)


def _unit(deviations: Floats, tested: Floats, distance: Floats) -> Floats:
    """Return one over each covariate's standard deviation."""
    deviation = np.sqrt(tested @ (deviations * deviations))
    # At a single level, the distance from use conditions is the only yardstick there is.
    deviation = np.where(deviation > 1e-12 * distance, deviation, distance)
    return 1 / np.where(deviation, deviation, 1.0)


def _centre_shape(bound: RegressionBound, weight: Floats, tested: Floats) -> tuple[Floats, Floats]:
    """Return the `shape_means` and the units of the shape's slopes, given each history's shares."""
    parameters = bound.parameters
    covariates = bound.predictors.log_shapes.weights.sum(axis=1) * parameters.having(
        Role.SHAPE_SLOPE
    )
    means = parameters.having(Role.SPREAD)[:, None] * (weight @ covariates)
    pivot = tested @ covariates
    return means, _unit(covariates - pivot, tested, np.abs(pivot))


def _mean_log_time(bound: RegressionBound) -> float:
    """Return the mean log time of the failures, or with none, of all the units."""
    rows = bound.observations
    counted = rows.weight * rows.has_failed if np.count_nonzero(bound.failures) else rows.weight
    return (counted * rows.log_time).sum() / (counted.sum() or 1)
