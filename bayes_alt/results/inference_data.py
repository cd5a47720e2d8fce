"""A fit's groups for ArviZ. A row with a count becomes that many units, in the data's order."""

from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import ModelError
from bayes_alt.inference.sampling.chains import Chains
from bayes_alt.model.binding import observe
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.parameters import ParameterTable, variable_name
from bayes_alt.plans.drawing import Survivor

if TYPE_CHECKING:
    from xarray import Dataset, DataTree

ON_REQUEST = ("log_likelihood", "prior_predictive", "posterior_predictive")
# Units times draws in a group that is made unasked, and in one that is asked for (8 GB).
MAX_AT_ONCE = 20_000_000
MAX_ON_REQUEST = 1_000_000_000


def of_draws(bound: BoundModel, data: LifeData, unconstrained: Floats, method: str) -> "DataTree":
    """Return the posterior and the data, given unconstrained vectors (chain, draw, parameter)."""
    from xarray import DataTree

    known = ~bound.unreached[0]
    posterior = by_name(bound.parameters, bound.parameters.natural(unconstrained), known)
    posterior.attrs |= {"inference_library": "bayes_alt", "method": method}
    groups = {"posterior": posterior}
    if data.units <= MAX_AT_ONCE:
        rows = records_of(data).outcomes
        lower, upper = (np.repeat(bound, rows.units.astype(int)) for bound in rows[:2])
        failed = np.isfinite(upper)
        groups["observed_data"] = _dataset({"life": np.where(failed, upper, lower)}, ("unit",))
        # ArviZ's plots for censored data look for the status under the name of the time.
        status = {"life": failed.astype(np.int8), "lower": lower, "upper": upper}
        groups["constant_data"] = _dataset(status, ("unit",))
    return DataTree.from_dict(groups)


def add_sampling(tree: "DataTree", bound: BoundModel, chains: Chains, log_prior: Floats) -> None:
    """Add the sampler's statistics and the log prior."""
    tree["sample_stats"] = _dataset(chains.statistics, ("chain", "draw"))
    tree["log_prior"] = by_name(bound.parameters, log_prior, ~bound.unreached[0])


def by_name(parameters: ParameterTable, values: Floats, keep: Any = True) -> "Dataset":
    """Name the last axis of (chain, draw, parameter) values."""
    kept = np.broadcast_to(keep, len(parameters)).nonzero()[0]
    named = {variable_name(parameters.names[i]): values[..., i] for i in kept}
    return _dataset(named, ("chain", "draw"))


def log_likelihood(bound: BoundModel, data: LifeData, unconstrained: Floats) -> "Dataset":
    """Return each unit's log-likelihood, which PyMC cannot work out from a Potential."""
    rows = _unit_rows(bound, data, unconstrained)
    values = bound.unit_log_likelihood(unconstrained.reshape(-1, unconstrained.shape[-1]))
    return _by_unit(values[:, rows], unconstrained)


def predictive(
    bound: BoundModel, data: LifeData, unconstrained: Floats, rng: np.random.Generator
) -> "Dataset":
    """Draw a life for each unit under its own stress, for each unconstrained vector."""
    rows = bound.observations.at_entry().rows(_unit_rows(bound, data, unconstrained))
    history = rows.history
    entry = rows.lower[0]
    pooled = unconstrained.reshape(-1, 1, unconstrained.shape[-1])
    lives = np.empty((len(pooled), len(history)))
    size = max(1_000_000 // (len(history) * bound.predictors.nodes), 1)
    for i in range(0, len(pooled), size):
        vectors = pooled[i : i + size]
        life: Any = bound.predictors(vectors).take(history)
        if rows.batch is not None:
            life = bound.predictors.take(history).in_tests(vectors, rows.batch, len(vectors), rng)
        life = Survivor(life, entry) if entry.any() else life
        lives[i : i + size] = life.time_for(rng.standard_exponential(lives[i : i + size].shape))
    return _by_unit(lives, unconstrained)


def completed(
    bound: BoundModel, data: LifeData, unconstrained: Floats, rng: np.random.Generator
) -> Floats:
    """Return each unit's life. A censored one is drawn within its bounds."""
    rows = bound.observations.rows(_unit_rows(bound, data, unconstrained))
    pooled = unconstrained.reshape(-1, unconstrained.shape[-1])
    lower, upper = (rows.lower[0], rows.upper[0])
    life = bound.predictors.take(rows.history)(pooled[rng.integers(len(pooled), size=len(lower))])
    met = life.cumulative_hazard(lower)
    within = rng.random(len(lower)) * np.expm1(met - life.cumulative_hazard(upper))
    return life.time_for(met - np.log1p(within)).clip(lower, upper)


def for_checks(tree: "DataTree", lives: Floats, predicted: "Dataset") -> "DataTree":
    """Set completed lives beside predicted ones, as logs."""
    from xarray import DataTree

    groups = {name: tree[name].to_dataset() for name in ("posterior", "sample_stats")}
    groups["log_likelihood"] = tree["log_likelihood"].to_dataset().rename(life="log_life")
    groups["observed_data"] = _dataset({"log_life": np.log(lives.clip(1e-300, 1e300))}, ("unit",))
    groups["posterior_predictive"] = (
        predicted.clip(1e-300, 1e300).map(np.log).rename(life="log_life")
    )
    return DataTree.from_dict(groups)


def _unit_rows(bound: BoundModel, data: LifeData, unconstrained: Floats) -> Ints:
    """Return each unit's row among the bound model's observations."""
    draws = unconstrained.shape[0] * unconstrained.shape[1]
    if data.units * draws > MAX_ON_REQUEST:
        raise ModelError(
            f"A value for each of {data.units:,} units in each of {draws:,} draws is past the "
            f"limit of {MAX_ON_REQUEST:,}. Fit with fewer draws; to compare models with this "
            "many units, the AIC of MLE fits serves as well as LOO.",
            code="too-large",
        )
    position = np.argsort(observe(data, bound.design.model)[1])
    return np.repeat(position, records_of(data).outcomes.units.astype(int))


def _by_unit(values: Floats, unconstrained: Floats) -> "Dataset":
    return _dataset(
        {"life": values.reshape(*unconstrained.shape[:2], -1)}, ("chain", "draw", "unit")
    )


def _dataset(arrays: dict[str, Any], dims: tuple[str, ...]) -> "Dataset":
    from xarray import Dataset

    dataset = Dataset(
        {
            name: (dims, np.array(array, copy=array.ndim < 3 or None))
            for name, array in arrays.items()
        }
    )
    return dataset.assign_coords({dim: np.arange(size) for dim, size in dataset.sizes.items()})
