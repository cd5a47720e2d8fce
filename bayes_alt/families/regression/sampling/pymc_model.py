"""The PyMC model: the priors, and the one likelihood as a ``pm.Potential``."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayes_alt._types import Tensor
from bayes_alt.backend.cache import compile_lock
from bayes_alt.families.regression.likelihood.path_rows import Layout
from bayes_alt.families.regression.row_likelihood import Structure, log_likelihood
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates, quantile_shift
from bayes_alt.families.regression.sampling.jeffreys import log_factor

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound

# Marks the rows that Jeffreys's factor reads.
FACTOR = "survivor_"


def named_model(bounds: Mapping[str, RegressionBound], default_priors: str, flat: bool) -> pm.Model:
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
    bound: RegressionBound, default_priors: str, flat: bool, prefix: str = ""
) -> tuple[Tensor, dict[str, Tensor]]:
    """Add named parameters to the current model, and return the sampled vector and the `inputs`."""
    coordinates = RegressionCoordinates(bound.merged(), default_priors, flat)
    data = {name: pt.as_tensor(value) for name, value in inputs(coordinates).items()}
    sampled = coordinates.add_named_variables(flat, prefix)
    coordinates.add_read_outs(unconstrained(bound.structure, sampled, data), prefix)
    return sampled, data


def add_factor(parts: list[tuple[Structure, Tensor, dict[str, Tensor]]]) -> None:
    """Add Jeffreys's factor to the current model, if it covers anything."""
    if factors := [jeffreys_factor(*part) for part in parts if part[2]["design"].data.size]:
        pm.Potential("jeffreys_factor", pt.add(*factors, 0.0))


def inputs(coordinates: RegressionCoordinates) -> dict[str, np.ndarray]:
    """Return the arrays that `likelihood` and `jeffreys_factor` read."""
    bound = coordinates.bound
    factor = coordinates.factor
    shapes = bound.predictors.log_shapes
    rows: dict[str, np.ndarray] = {}
    for prefix, test in (("", bound.observations.terms), (FACTOR, factor.survivors)):
        scale, line, history, data = Layout.of(bound.structure, bound.predictors, test)
        arrays = {"scale_weights": scale.weights, "scale_offset": scale.offset, "line": line}
        if scale.curve is not None:
            arrays["scale_stress"] = scale.stress
        rows |= {prefix + k: v for k, v in (arrays | {"history": history} | data).items()}
    if (batch := bound.observations.terms.batch) is not None:
        rows["batch"] = batch
    if (curve := bound.design.curve) is not None:
        rows |= {"curve_matrix": curve.matrix, "central_stress": coordinates.central_stresses}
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
    log_scale = _predictor(data, "scale", vector) + _curve(structure, data, "scale", vector)
    log_scale = log_scale[data["line"]].T + effect
    log_shapes = _predictor(data, "shape", vector)[history if structure.varying_shape else 0].T
    return log_likelihood(structure, log_scale, log_shapes, data)


def unconstrained(structure: Structure, sampled: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """Map a sampled vector to the unconstrained one."""
    central = _predictor(data, "central", sampled)
    shift = quantile_shift(structure.life, data["standard_quantile"], central)
    linear = (data["matrix"] * sampled).sum(axis=-1) + data["origin"]
    if structure.curve is not None:
        shift += _curve(structure, data, "central", linear).mean()
    return linear - data["is_location"] * shift


def _curve(structure: Structure, data: Mapping[str, Tensor], name: str, vector: Tensor) -> Tensor:
    """Return the part of the log scale that is not linear, at the stresses of that name."""
    formula = structure.curve
    if formula is None:
        return 0.0
    stress = (data[f"{name}_stress"][..., i] for i in range(len(formula.columns)))
    params = ((data["curve_matrix"][i] * vector).sum() for i in range(len(formula.names)))
    return formula(0.0, stress, params)


def _predictor(data: Mapping[str, Tensor], name: str, vector: Tensor) -> Tensor:
    return (data[f"{name}_weights"] * vector).sum(axis=-1) + data[f"{name}_offset"]
