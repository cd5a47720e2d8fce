"""Sample the PyMC model with nutpie, compiling once for each form of model."""

import os
from collections import OrderedDict
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from bayes_alt._progress import progress
from bayes_alt._types import Floats
from bayes_alt.backend.cache import COMPILE_LOCK, despite_cache
from bayes_alt.backend.compiling import uninterrupted
from bayes_alt.errors import EstimationError, ModelError, require_number, require_whole
from bayes_alt.inference import shear
from bayes_alt.inference.mle import Estimates
from bayes_alt.inference.starts import Starts
from bayes_alt.model.coordinates import Coordinates

# The sampler's statistics that are kept: nutpie's names, and those that ArviZ looks for.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "step_size": "step_size",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "mean_tree_accept": "acceptance_rate",
}
# How each is combined over independent runs; the others take the least.
JOINED: dict[str, Any] = {
    "diverging": np.any,
    "energy": np.sum,
    "lp": np.sum,
    "tree_depth": np.max,
    "n_steps": np.sum,
}
MAX_COMPILED = 32
_compiled: OrderedDict[tuple[Any, ...], Any] = OrderedDict()


@dataclass(frozen=True)
class Settings:
    """How to run NUTS."""

    draws: int = 1000
    tune: int = 500
    chains: int = 4
    cores: int | None = None
    target_accept: float = 0.95

    def __post_init__(self) -> None:
        for name, least in (("draws", 4), ("tune", 10), ("chains", 1), ("cores", 1)):
            if name != "cores" or self.cores is not None:
                object.__setattr__(self, name, require_whole(name, getattr(self, name), least))
        if not 0 < require_number("target_accept", self.target_accept) < 1:
            raise ModelError(f"target_accept lies between 0 and 1; {self.target_accept} does not.")


@dataclass(frozen=True, eq=False)
class Chains:
    """Unconstrained vectors (chain, draw, parameter), and statistics (chain, draw)."""

    unconstrained: Floats
    statistics: dict[str, np.ndarray]

    @property
    def pooled(self) -> Floats:
        """The unconstrained vectors of all chains, shaped (draw, parameter)."""
        return self.unconstrained.reshape(-1, self.unconstrained.shape[-1])

    @classmethod
    def joined(cls, parts: list["Chains | None"]) -> "Chains":
        """Pair the draws of independent modes. A mode with no free parameter has none."""
        runs = {i: part for i, part in enumerate(parts) if part is not None}
        statistics = {}
        for name in STATISTICS.values():
            each = np.array([part.statistics[name] for part in runs.values()])
            statistics[name] = JOINED.get(name, np.min)(each, axis=0)
            statistics |= {f"mode{i}_{name}": part.statistics[name] for i, part in runs.items()}
        return cls(np.concatenate([p.unconstrained for p in runs.values()], axis=-1), statistics)

    def part(self, index: int, own: slice) -> "Chains":
        """Invert `joined` for one mode, given its parameters."""
        statistics = {name: self.statistics[f"mode{index}_{name}"] for name in STATISTICS.values()}
        return Chains(np.ascontiguousarray(self.unconstrained[..., own]), statistics)


def sample_replicate(
    estimates: Estimates,
    replicate: int,
    default_priors: str,
    settings: Settings,
    rng: np.random.Generator,
) -> Chains:
    """Sample the posterior of one of a batch of tests, under any kind of model."""
    if estimates.parts:
        run = partial(
            sample_replicate,
            replicate=replicate,
            default_priors=default_priors,
            settings=settings,
            rng=rng,
        )
        return Chains.joined([run(p) if len(p.bound.parameters) else None for p in estimates.parts])
    coordinates = Coordinates(estimates.bound.merged(replicate), default_priors)
    return sample(coordinates, estimates, settings, rng, replicate=replicate)


def sample(
    coordinates: Coordinates,
    estimates: Estimates,
    settings: Settings,
    rng: np.random.Generator,
    *,
    replicate: int = 0,
    progressbar: bool = False,
) -> Chains:
    """Sample one test's posterior. The chains start around its maximum, if it has one."""
    with uninterrupted():
        import nutpie
        import pymc  # noqa: F401

    structure, start = coordinates.bound.structure, _Start(coordinates, estimates, replicate)
    shearing = shear.shear_of(coordinates) if structure.stepped and len(coordinates.mu) else None
    if shearing is not None:
        start.undo(shearing)
    model = replace(_with_data(coordinates, shearing), initial_point_func=start)
    # Centring does not part a user's scale from the slopes, nor a step's scale from the shape.
    correlated = coordinates.user_priors or structure.stepped or structure.varying_shape
    done = [0]

    def count(chains: list[Any]) -> None:
        done[0] = sum(chain.finished_draws for chain in chains)

    # Left to wait by itself, nutpie would answer Ctrl-C with half a trace.
    sampler = nutpie.sample(
        model,
        draws=settings.draws,
        tune=settings.tune,
        chains=settings.chains,
        cores=settings.cores or min(settings.chains, os.cpu_count() or 1),
        target_accept=settings.target_accept,
        adaptation="low_rank" if correlated else "diag",
        seed=int(rng.integers(2**63)),
        progress_bar=False,
        progress_callback=count if progressbar else None,
        return_raw_trace=True,
        blocking=False,
    )
    total, shown = settings.chains * (settings.draws + settings.tune), 0
    with progress("Sampling", total, progressbar) as advance:
        while True:
            try:
                trace = sampler.wait(timeout=0.2)
                break
            except TimeoutError:
                finished = done[0]
                advance(finished - shown)
                shown = finished
            except RuntimeError as error:
                raise EstimationError(
                    f"NUTS failed: {str(error).splitlines()[0]} Check that each prior allows the "
                    "values that the data point to, in the data's units."
                ) from None
            except BaseException:
                sampler.cancel()
                raise
        advance(total - shown)
    return _chains(coordinates, trace, settings.draws, shearing)


def _with_data(coordinates: Coordinates, shearing: Floats | None) -> Any:
    """Return the compiled PyMC model, which takes the test and the priors' values as data."""
    import nutpie
    import pymc as pm
    import pytensor

    from bayes_alt.inference import fused
    from bayes_alt.model import pymc_model

    structure, sheared = coordinates.bound.structure, shearing is not None

    def compile_() -> Any:
        # Only the log density needs machine code; nutpie asks for that by name.
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            with pm.Model(model=None, check_bounds=False) as model:
                data = {name: pm.Data(name, array) for name, array in arrays.items()}
                values = pytensor.tensor.specify_shape(data["priors"], arrays["priors"].shape)[0]
                sampled = pymc_model.priors(coordinates, values, _own(coordinates), sheared)
                if sheared:
                    size = len(coordinates.mu)
                    sampled, jacobian = shear.apply(pytensor.tensor, sampled, data["shear"])
                    normal = pm.Normal.dist(values[:size], values[size : 2 * size])
                    pm.Potential("default_priors", pm.logp(normal, sampled[:size]).sum() + jacobian)
                pm.Potential("likelihood", route.likelihood(structure, sampled, data))
                if route is pymc_model and covers:
                    pm.Potential("jeffreys_factor", route.jeffreys_factor(structure, sampled, data))
            return nutpie.compile_pymc_model(model, var_names=_own(coordinates))

    with COMPILE_LOCK:
        route: Any = fused if fused.is_possible(structure) else pymc_model
        covers = route is fused or coordinates.factor.design.size > 0
        priors = (each.form for each in coordinates.user_priors)
        form = structure, covers, len(coordinates.mu), *priors
        arrays = {"priors": pymc_model.prior_values(coordinates)[None], **route.inputs(coordinates)}
        if shearing is not None:
            arrays["shear"] = shearing
        _compiled[form] = compiled = _compiled.pop(form, None) or despite_cache(compile_)
        if len(_compiled) > MAX_COMPILED:
            _compiled.popitem(last=False)
    return compiled.with_data(**{v.name: arrays[v.name] for v in compiled.shared_var_keys})


def _own(coordinates: Coordinates) -> list[str]:
    """Name the variables with a user's prior by position, so that models can share a form."""
    return [f"own{i}" for i in range(len(coordinates.user_priors))]


class _Start:
    """Give each chain its own starting point, spread more widely than the posterior."""

    def __init__(self, coordinates: Coordinates, estimates: Estimates, replicate: int) -> None:
        bound, size = coordinates.bound, len(coordinates.mu)
        parameters = bound.parameters
        spread = np.full(len(parameters), 0.3)
        if estimates.search.found[replicate]:
            unconstrained = estimates.unconstrained[replicate]
            spread = np.minimum(
                2 * np.linalg.norm(estimates.search.cov_factor[replicate], axis=1), spread
            )
        else:
            unconstrained = bound.unconstrained(Starts(bound).first()[0][0])
        # A maximum may lie far out along a ridge, where the prior allows nothing.
        reach = 3 * coordinates.sigma
        centred = coordinates.sampled(unconstrained)[:size].clip(
            coordinates.mu - reach, coordinates.mu + reach
        )
        values = parameters.natural(unconstrained)[coordinates.order[size:]]
        own = [
            each.start(value) for each, value in zip(coordinates.user_priors, values, strict=True)
        ]
        self._centre = np.concatenate([centred, own])
        self._sampled = np.append(centred, unconstrained[coordinates.order[size:]])
        unit = np.where(parameters.positive, 1.0, np.minimum(bound.unit, 1.0))
        unit[coordinates.defaults] = 1.0
        self._spread = (spread * unit)[coordinates.order]

    def undo(self, shearing: Floats) -> None:
        """Move to the sampler's side of a shear."""
        self._centre = self._centre + (shear.invert(self._sampled, shearing) - self._sampled)

    def __call__(self, seed: int) -> Floats:
        return np.random.default_rng(seed).normal(self._centre, self._spread)


def _chains(coordinates: Coordinates, trace: Any, draws: int, shearing: Floats | None) -> Chains:
    """Read nutpie's Arrow tables; its own conversion to xarray takes as long as sampling."""
    import pyarrow

    def column(tables: list[Any], name: str) -> np.ndarray:
        arrays = (pyarrow.array(table.column(name))[-draws:] for table in tables)
        flat = (array.flatten() if hasattr(array, "flatten") else array for array in arrays)
        return np.stack([array.to_numpy(zero_copy_only=False) for array in flat])

    values, statistics = trace.get_arrow_trace()
    size = len(coordinates.mu)
    centred = column(values, "centred") if size else np.empty(0)
    own = [column(values, name) for name in _own(coordinates)]
    sampled = coordinates.join(centred.reshape(len(values), draws, size), own)
    if shearing is not None:
        parts = np.array_split(
            sampled, 1 + sampled[..., 0].size * shearing.size // 4_000_000, axis=1
        )
        sampled = np.hstack([shear.apply(np, part, shearing)[0] for part in parts])
    unconstrained = coordinates.unconstrained(sampled)
    return Chains(
        unconstrained, {ours: column(statistics, its) for its, ours in STATISTICS.items()}
    )
