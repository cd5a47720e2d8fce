"""The PyMC models with a batch effect: the hierarchical one, and the marginal one."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt

from bayes_alt._types import Tensor
from bayes_alt.backend.cache import compile_lock
from bayes_alt.families.batches.marginal import zoom
from bayes_alt.families.batches.terms import BATCH_SD
from bayes_alt.families.regression.sampling import pymc_model

if TYPE_CHECKING:
    from bayes_alt.families.batches.bound import BatchBound

# A graph cannot loop until it has converged. It narrows the range of each batch's standardised
# effect so many times, from this far on each side, on grids of so many nodes.
ZOOMS = 3
REACH = 60.0
COARSE = 49
FINE = 161


def batch_model(bound: BatchBound, default_priors: str, flat: bool) -> pm.Model:
    """Build the model for a user. With flat priors the effects are integrated out."""
    with compile_lock(), pm.Model(model=None, coords={"batch": np.asarray(bound.labels)}) as model:
        structure = bound.structure
        sampled, data = pymc_model.add_parameters(bound.without_effects, default_priors, flat)
        if (prior := bound.sd_prior) is None:
            sd = bound.design.model.fixed[BATCH_SD]
        else:
            sd = pm.HalfFlat(BATCH_SD) if flat else prior.variable(prior.constants, BATCH_SD)
        if flat:
            vector = pymc_model.unconstrained(structure, sampled, data)
            pm.Potential("likelihood", _marginal(bound, vector, sd, data))
            return model
        standard = pm.Normal("standardized_effect", dims="batch")
        effects = pm.Deterministic("batch_effect", sd * standard, dims="batch")
        pm.Potential("likelihood", pymc_model.likelihood(structure, sampled, data, effects))
        pymc_model.add_factor([(structure, sampled, data)])
    return model


def _marginal(bound: BatchBound, vector: Tensor, sd: Tensor, data: Mapping[str, Tensor]) -> Tensor:
    """Integrate each batch's likelihood by the trapezoid rule, over the range where it lies."""
    effect = pt.dvector()
    rows = data["units"] * pymc_model.by_row(bound.structure, vector, data, effect)

    def heights(low: Tensor, high: Tensor, size: int) -> tuple[Tensor, Tensor]:
        grid = pt.as_tensor(low + (high - low) * np.linspace(0, 1, size)[:, None])
        values = pytensor.graph.vectorize_graph(rows, {effect: sd * grid[:, data["batch"]]})
        return grid, pt.zeros((size, bound.size))[:, data["batch"]].inc(values) - grid * grid / 2

    low, high = np.full(bound.size, -REACH), np.full(bound.size, REACH)
    for _ in range(ZOOMS):
        low, high = map(pytensor.gradient.disconnected_grad, zoom(pt, *heights(low, high, COARSE)))
    log_step = pt.log((high - low) / (FINE - 1) / np.sqrt(2 * np.pi))
    return (pt.logsumexp(heights(low, high, FINE)[1], axis=0) + log_step).sum()
