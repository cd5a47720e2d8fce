"""The PyMC model: the priors, and the one likelihood as a ``pm.Potential``."""

import itertools
from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_alt._types import Floats, Tensor
from bayes_alt.errors import warn
from bayes_alt.model.coordinates import Coordinates
from bayes_alt.model.design import variable_name
from bayes_alt.model.likelihood import Structure, log_likelihood
from bayes_alt.model.problem import Problem


def named_model(problem: Problem, flat: bool) -> pm.Model:
    """Build the model for a user: the data are constants, and each parameter has its name."""
    design = problem.design
    coordinates = Coordinates(Problem(design, problem.observations.merged()), flat)
    for message in coordinates.cuts():
        warn(message)
    data = {name: pt.as_tensor(value) for name, value in inputs(coordinates).items()}
    with pm.Model(model=None) as model:
        names = [variable_name(each.name) for each in coordinates.beliefs]
        sampled = priors(coordinates, prior_values(coordinates), names, flat)
        pm.Potential("likelihood", likelihood(problem.structure, sampled, data))
        _, quantile = _shapes(problem.structure, sampled, data)
        for i in coordinates.defaults:
            value = (coordinates.matrix[i] * sampled).sum() + coordinates.origin[i]
            value = value - quantile if coordinates.is_location[i] else value
            value = pt.exp(value) if design.positive[i] else value
            pm.Deterministic(variable_name(design.names[i]), value)
    return model


def prior_values(coordinates: Coordinates) -> Floats:
    """Return the numbers that `priors` reads."""
    own = [value for each in coordinates.beliefs for value in each.constants.values()]
    return np.array([*coordinates.mu, *coordinates.sigma, *own])


def priors(
    coordinates: Coordinates, values: Tensor, names: list[str], flat: bool = False
) -> Tensor:
    """Add the random variables to the current model, and return the sampled vector.

    `values` stands for `prior_values`, and `names` are for the variables with a user's prior.
    """
    parts, size = [], len(coordinates.mu)
    if size and flat:
        parts.append(pm.Flat("centred", shape=size))
    elif size:
        parts.append(pm.Normal("centred", values[:size], values[size : 2 * size]))
    position = itertools.count(2 * size)
    for each, name in zip(coordinates.beliefs, names, strict=True):
        value = each.variable({key: values[next(position)] for key in each.constants}, name)
        parts.append((pt.log(value) if each.positive else value)[None])
    return pt.concatenate(parts or [pt.zeros(0)])


def inputs(coordinates: Coordinates) -> dict[str, np.ndarray]:
    """Return the arrays that `likelihood` reads."""
    problem = coordinates.problem
    observations, structure = problem.observations, problem.structure
    # The log scale in each (step,) history, as a function of the sampled vector.
    weights, offset = problem.log_scale.weights.swapaxes(0, 1), problem.log_scale.offset.T
    if not structure.stepped:
        weights, offset = weights[0], offset[0]
    rows = observations.inputs(structure.intervals)
    return {
        "scale_weights": weights @ coordinates.matrix,
        "scale_offset": weights @ coordinates.origin + offset,
        "scale_by_quantile": weights @ coordinates.is_location,
        "shape_weights": problem.design.log_shapes.weights @ coordinates.matrix,
        "shape_offset": problem.design.log_shapes.offset,
        "standard_quantile": np.asarray(coordinates.standard_quantile),
        "history": observations.history,
        "units": observations.weight[0],
        **{name: rows[name][..., 0, :] for name in structure.inputs},
    }


def likelihood(structure: Structure, sampled: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """Return the log-likelihood of a sampled vector."""
    shapes, quantile = _shapes(structure, sampled, data)
    log_scale = (data["scale_weights"] * sampled).sum(axis=-1) + data["scale_offset"]
    log_scale = log_scale - data["scale_by_quantile"] * quantile
    each_row = log_likelihood(structure, log_scale[..., data["history"]], shapes, data)
    return (data["units"] * each_row).sum()


def _shapes(
    structure: Structure, sampled: Tensor, data: Mapping[str, Tensor]
) -> tuple[list[Tensor], Tensor]:
    """Return the shapes, and the log of the sampled quantile at unit scale."""
    log_shapes = (data["shape_weights"] * sampled).sum(axis=-1) + data["shape_offset"]
    shapes = [pt.exp(log_shapes[i]) for i in range(len(structure.life.shapes))]
    return shapes, structure.life.unstandardize(data["standard_quantile"], *shapes)
