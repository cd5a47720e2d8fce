"""The PyMC model: the priors, and the one likelihood as a ``pm.Potential``."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_alt._types import Tensor
from bayes_alt.errors import warn
from bayes_alt.model.coordinates import Coordinates
from bayes_alt.model.likelihood import log_likelihood
from bayes_alt.model.problem import Problem


def named_model(problem: Problem, flat: bool) -> pm.Model:
    """Build the model for a user: the data are constants, and each parameter has its name."""
    design = problem.design
    coordinates = Coordinates(Problem(design, problem.observations.merged()), flat)
    for message in coordinates.cuts():
        warn(message)
    with pm.Model(model=None) as model:
        constants = {name: pt.as_tensor(value) for name, value in inputs(coordinates).items()}
        sampled, quantile = _populate(coordinates, constants, flat)
        for i in coordinates.defaults:
            value = (coordinates.matrix[i] * sampled).sum() + coordinates.origin[i]
            value = value - quantile if coordinates.is_location[i] else value
            pm.Deterministic(design.names[i], pt.exp(value) if design.positive[i] else value)
    return model


def reusable_model(coordinates: Coordinates) -> pm.Model:
    """Build the same model with `inputs` as data, so that one compilation serves any test."""
    with pm.Model(model=None, check_bounds=False) as model:
        _populate(coordinates, {k: pm.Data(k, v) for k, v in inputs(coordinates).items()}, False)
    return model


def form(coordinates: Coordinates) -> tuple[Any, ...]:
    """Return all that decides the graph of `reusable_model`."""
    priors = tuple((each.name, each.form) for each in coordinates.beliefs)
    return coordinates.problem.structure, len(coordinates.mu), priors


def inputs(coordinates: Coordinates) -> dict[str, np.ndarray]:
    """Return the arrays that the model's graph reads."""
    problem = coordinates.problem
    observations, structure, shapes = (
        problem.observations,
        problem.structure,
        problem.design.log_shapes,
    )
    # The log scale in each (step,) history, as a function of the sampled vector.
    weights, offset = problem.log_scale.weights.swapaxes(0, 1), problem.log_scale.offset.T
    if not structure.stepped:
        weights, offset = weights[0], offset[0]
    rows = observations.inputs(structure.intervals)
    arrays = {
        "scale_weights": weights @ coordinates.matrix,
        "scale_offset": weights @ coordinates.origin + offset,
        "scale_by_quantile": weights @ coordinates.is_location,
        "shape_weights": shapes.weights @ coordinates.matrix,
        "shape_offset": shapes.offset,
        "standard_quantile": coordinates.standard_quantile,
        "prior_mu": coordinates.mu,
        "prior_sigma": coordinates.sigma,
        "history": observations.history,
        "units": observations.weight[0],
        **{name: rows[name][..., 0, :] for name in structure.inputs},
    }
    for each in coordinates.beliefs:
        arrays |= each.constants
    return {name: np.asarray(value) for name, value in arrays.items()}


def _populate(
    coordinates: Coordinates, data: Mapping[str, Tensor], flat: bool
) -> tuple[Tensor, Tensor]:
    """Fill the current model. Return the sampled vector, and the sampled quantile at unit scale."""
    problem = coordinates.problem
    design, parts = problem.design, []
    if size := len(coordinates.mu):
        if flat:
            parts.append(pm.Flat("centred", shape=size))
        else:
            parts.append(pm.Normal("centred", data["prior_mu"], data["prior_sigma"], shape=size))
    for each, i in zip(coordinates.beliefs, coordinates.order[size:], strict=True):
        value = each.variable(data)
        parts.append((pt.log(value) if design.positive[i] else value)[None])
    sampled = pt.concatenate(parts or [pt.zeros(0)])

    log_shapes = (data["shape_weights"] * sampled).sum(axis=-1) + data["shape_offset"]
    shapes = [pt.exp(log_shapes[i]) for i in range(len(design.life.shapes))]
    quantile = design.life.unstandardize(data["standard_quantile"], *shapes)
    log_scale = (data["scale_weights"] * sampled).sum(axis=-1) + data["scale_offset"]
    log_scale = log_scale - data["scale_by_quantile"] * quantile
    each_row = log_likelihood(problem.structure, log_scale[..., data["history"]], shapes, data)
    pm.Potential("likelihood", (data["units"] * each_row).sum())
    return sampled, quantile
