"""The PyMC model: the priors, and the one likelihood as a ``pm.Potential``."""

import itertools
from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import compile_lock
from bayes_alt.errors import warn
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.coordinates import Coordinates, quantile_shift
from bayes_alt.model.jeffreys import log_factor
from bayes_alt.model.likelihood import Structure, log_likelihood
from bayes_alt.model.parameters import variable_name
from bayes_alt.model.path_rows import Layout

# Marks the rows that Jeffreys's factor reads.
FACTOR = "survivor_"


def named_model(bounds: Mapping[str, BoundModel], default_priors: str, flat: bool) -> pm.Model:
    """Build the model for a user: the data are constants, and each parameter has its name.

    Each key of `bounds` goes before the names of its part.
    """
    with compile_lock(), pm.Model(model=None) as model:
        parts = [
            (b.structure, *add_parameters(b, default_priors, flat, k)) for k, b in bounds.items()
        ]
        pm.Potential("likelihood", pt.add(*(likelihood(*part) for part in parts), 0.0))
        add_factor(parts)
    return model


def add_parameters(
    bound: BoundModel, default_priors: str, flat: bool, prefix: str = ""
) -> tuple[Tensor, dict[str, Tensor]]:
    """Add named parameters to the current model, and return the sampled vector and the `inputs`."""
    coordinates, parameters = (
        Coordinates(bound.merged(), default_priors, flat),
        list(bound.parameters),
    )
    for message in coordinates.cuts():
        warn(message)
    data = {name: pt.as_tensor(value) for name, value in inputs(coordinates).items()}
    names = [*(each.name for each in coordinates.user_priors), "centred"]
    *names, vector = (variable_name(prefix + name) for name in names)
    sampled = priors(coordinates, prior_values(coordinates), names, flat, vector)
    values = unconstrained(bound.structure, sampled, data)
    for i in coordinates.defaults:
        value = pt.exp(values[i]) if parameters[i].positive else values[i]
        pm.Deterministic(variable_name(prefix + parameters[i].name), value)
    return sampled, data


def add_factor(parts: list[tuple[Structure, Tensor, dict[str, Tensor]]]) -> None:
    """Add Jeffreys's factor to the current model, if it covers anything."""
    if factors := [jeffreys_factor(*part) for part in parts if part[2]["design"].data.size]:
        pm.Potential("jeffreys_factor", pt.add(*factors, 0.0))


def prior_values(coordinates: Coordinates) -> Floats:
    """Return the numbers that `priors` reads."""
    own = [value for each in coordinates.user_priors for value in each.constants.values()]
    return np.array([*coordinates.mu, *coordinates.sigma, *own])


def priors(
    coordinates: Coordinates,
    values: Tensor,
    names: list[str],
    flat: bool = False,
    vector: str = "centred",
) -> Tensor:
    """Add the random variables to the current model, and return the sampled vector.

    `values` stands for `prior_values`, and `names` are for the variables with a user's prior.
    """
    parts, size = [], len(coordinates.mu)
    if size and flat:
        parts.append(pm.Flat(vector, shape=size))
    elif size:
        parts.append(pm.Normal(vector, values[:size], values[size : 2 * size], shape=size))
    position = itertools.count(2 * size)
    for each, name in zip(coordinates.user_priors, names, strict=True):
        value = each.variable({key: values[next(position)] for key in each.constants}, name)
        parts.append((pt.log(value) if each.positive else value)[None])
    return pt.concatenate(parts or [pt.zeros(0)])


def inputs(coordinates: Coordinates) -> dict[str, np.ndarray]:
    """Return the arrays that `likelihood` and `jeffreys_factor` read."""
    bound, factor = coordinates.bound, coordinates.factor
    shapes = bound.predictors.log_shapes
    rows: dict[str, np.ndarray] = {}
    for prefix, each in (("", bound.observations.terms), (FACTOR, factor.survivors)):
        scale, line, history, data = Layout.of(bound.structure, bound.predictors, each)
        own = {"scale_weights": scale.weights, "scale_offset": scale.offset, "line": line}
        rows |= {prefix + k: v for k, v in (own | {"history": history} | data).items()}
    if (batch := bound.observations.terms.batch) is not None:
        rows["batch"] = batch
    return {
        "matrix": coordinates.matrix,
        "origin": coordinates.origin,
        "is_location": coordinates.is_location.astype(float),
        "standard_quantile": np.asarray(coordinates.standard_quantile),
        "central_weights": coordinates.central_shapes.weights @ coordinates.matrix,
        "central_offset": coordinates.central_shapes.offset,
        "shape_weights": shapes.weights,
        "shape_offset": shapes.offset,
        "units": bound.observations.terms.weight[0],
        "terms": factor.terms,
        "design": factor.design,
        "factor_weights": factor.shape_weights,
        **rows,
    }


def likelihood(
    structure: Structure, sampled: Tensor, data: Mapping[str, Tensor], effects: Tensor = None
) -> Tensor:
    """Return the log-likelihood of a sampled vector, and of any batches' effects."""
    effect = 0.0 if effects is None else effects[data["batch"]]
    vector = unconstrained(structure, sampled, data)
    return (data["units"] * by_row(structure, vector, data, effect)).sum()


def jeffreys_factor(structure: Structure, sampled: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """Return the log of Jeffreys's factor at a sampled vector."""
    vector = unconstrained(structure, sampled, data)
    log_sf = by_row(structure, vector, {**data, **_survivors(data)})
    tilt = (data["factor_weights"] * vector).sum()
    return log_factor(pt, log_sf, data["terms"], data["design"]) + tilt


def _survivors(data: Mapping[str, Tensor]) -> dict[str, Tensor]:
    return {name.removeprefix(FACTOR): v for name, v in data.items() if name.startswith(FACTOR)}


def by_row(
    structure: Structure, vector: Tensor, data: Mapping[str, Tensor], effect: Tensor = 0.0
) -> Tensor:
    """Return each row's log-likelihood at an unconstrained vector, with an `effect` on life."""
    history = data["history"]
    log_scale = _predictor(data, "scale", vector)[data["line"]].T + effect
    log_shapes = _predictor(data, "shape", vector)[history if structure.varying_shape else 0].T
    return log_likelihood(structure, log_scale, log_shapes, data)


def unconstrained(structure: Structure, sampled: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """Map a sampled vector to the unconstrained one."""
    central = _predictor(data, "central", sampled)
    shift = quantile_shift(structure.life, data["standard_quantile"], central)
    return (data["matrix"] * sampled).sum(axis=-1) + data["origin"] - data["is_location"] * shift


def _predictor(data: Mapping[str, Tensor], name: str, vector: Tensor) -> Tensor:
    return (data[f"{name}_weights"] * vector).sum(axis=-1) + data[f"{name}_offset"]
