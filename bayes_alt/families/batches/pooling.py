"""Coordinates in which NUTS samples batches cleanly, however much or little the data say of each.

Given ``batch_sd`` and the spread, the coefficients and the effects are nearly normal, as in a
linear mixed model in which each batch's mean is known from its failures. The sampler moves each of
them in standard deviations of that normal law, from its mean. This is the centred form for a large
batch, and the non-centred form where batches hardly differ. The Jacobian keeps the posterior.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg

from bayes_alt._types import Floats
from bayes_alt.families.batches.marginal import MarginalLikelihood
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates
from bayes_alt.model.parameters import Role

if TYPE_CHECKING:
    from bayes_alt.families.batches.bound import BatchBound


def pooling_of(
    bound: BatchBound, coordinates: RegressionCoordinates, near: Floats
) -> dict[str, Floats]:
    """Return the matrices that `apply` reads, given an unconstrained vector `near` the posterior.

    A line of ``by_batch`` holds a batch's failures, its own estimate of its effect, and its mean
    covariates along the axes. A line of ``by_axis`` holds the axis's information within batches and
    from the prior, a coordinate's centre and its weight in the log spread, and the axis itself.
    """
    parameters = coordinates.bound.parameters
    rows = bound.observations
    size = len(coordinates.order)
    moved = parameters.having(Role.SCALE, Role.SLOPE)[coordinates.order] & (
        np.arange(size) < len(coordinates.mu)
    )
    x = (
        bound.without_effects.predictors.log_scale.weights[rows.history, rows.last_step[0]]
        @ coordinates.matrix
    )
    failed = rows.weight[0] * rows.has_failed[0]
    failures = np.bincount(bound.batch, failed, bound.size)
    means = np.zeros((bound.size, size))
    np.add.at(means, bound.batch, failed[:, None] * x / failures[bound.batch, None].clip(min=1e-9))
    within, between = (
        (w[:, None] * v).T @ v for w, v in ((failed, x - means[bound.batch]), (failures, means))
    )
    axes = np.zeros((size, size))
    block = np.ix_(moved, moved)
    if moved.any():
        axes[block] = linalg.eigh(
            within[block], (within + between)[block] + 1e-3 * np.eye(moved.sum())
        )[1]
    precision = np.zeros(size)
    precision[: len(coordinates.mu)] = coordinates.sigma**-2.0

    # Under a wide batch_sd, each effect is nearly the batch's own estimate.
    spread = np.exp(near[:size] @ parameters.spread + parameters.fixed_spread)
    wide = near.copy()
    wide[size:] = np.maximum(near[size:], spread)
    effects = MarginalLikelihood(bound).effects(bound.centred(wide))
    sd = bound.predictors.batch_sd(wide[None]).item()
    raw_effects = np.nan_to_num(effects.mean) * (1 + (spread / sd) ** 2 / failures.clip(min=1.0))
    by_axis = [
        np.einsum("ik,ij,jk->k", axes, within, axes),
        np.where(moved, precision @ axes**2, 1.0),
        coordinates.sampled(near[:size]) * moved,
        parameters.spread @ coordinates.matrix,
        ~moved,
    ]
    return {
        "by_batch": np.column_stack(
            [failures * np.exp(-2 * parameters.fixed_spread), raw_effects, means @ axes]
        ),
        "by_axis": np.column_stack(
            [by_axis[0] * np.exp(-2 * parameters.fixed_spread), *by_axis[1:], axes.T]
        ),
    }


def apply(
    xp: Any, vector: Any, standard: Any, sd: Any, data: Mapping[str, Any]
) -> tuple[Any, Any, Any]:
    """Return the sampled vector, the effects, and the log of their density times the Jacobian.

    `vector` and `standard` are what the sampler moves, and `sd` has a last axis of length 1. `xp`
    is ``numpy`` or ``pytensor.tensor``.
    """
    by_batch = data["by_batch"]
    by_axis = data["by_axis"]
    within, prior, centre, width, kept = (by_axis[:, i] for i in range(5))
    means = by_batch[:, 2:]
    axes = by_axis[:, 5:]
    unit = xp.exp(-2 * (vector * width * kept).sum(axis=-1, keepdims=True))
    information = by_batch[:, 0] * unit
    shrinkage = 1 / (1 + information * sd * sd)
    between = ((information * shrinkage)[..., None] * means * means).sum(axis=-2)
    deviation = 1 / xp.sqrt(within * unit + between + prior)
    along = vector * deviation
    sampled = vector * kept + centre + (along[..., None] * axes).sum(axis=-2)
    residual = by_batch[:, 1] - (along[..., None, :] * means).sum(axis=-1)
    z = information * shrinkage * sd * residual + xp.sqrt(shrinkage) * standard
    log_density = (xp.log(shrinkage) - z * z).sum(axis=-1) / 2 + xp.log(deviation).sum(axis=-1)
    return sampled, sd * z, log_density
