"""Sample the PyMC model with nutpie."""

import os
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from bayes_alt import _options
from bayes_alt._loading import load, uninterrupted
from bayes_alt._progress import progress
from bayes_alt.errors import MAX_REPEATS, EstimationError, ModelError, require_number, require_whole
from bayes_alt.inference.sampling import peaks
from bayes_alt.inference.sampling.chains import STATISTICS, Chains
from bayes_alt.inference.sampling.target import Target
from bayes_alt.inference.search.mle import Estimates

MAX_CHAINS = 1000


@dataclass(frozen=True)
class Settings:
    """How to run NUTS."""

    draws: int = _options.DRAWS
    tune: int = _options.TUNE
    chains: int = _options.CHAINS
    cores: int | None = None
    target_accept: float = _options.TARGET_ACCEPT

    def __post_init__(self) -> None:
        for name, least in (("draws", 4), ("tune", 10), ("chains", 1), ("cores", 1)):
            if name != "cores" or self.cores is not None:
                object.__setattr__(self, name, require_whole(name, getattr(self, name), least))
        require_whole("chains", self.chains, most=MAX_CHAINS)
        total = self.chains * (self.draws + self.tune)
        require_whole("chains times the sum of draws and tune", total, most=MAX_REPEATS)
        if not 0 < require_number("target_accept", self.target_accept) < 1:
            raise ModelError(
                f"target_accept lies between 0 and 1; {self.target_accept} does not.",
                code="bad-argument",
            )


def sample_replicate(
    estimates: Estimates,
    replicate: int,
    default_priors: str,
    settings: Settings,
    rng: np.random.Generator,
) -> Chains:
    """Sample the posterior of one replicate, under any kind of model."""
    if estimates.parts:
        run = partial(
            sample_replicate,
            replicate=replicate,
            default_priors=default_priors,
            settings=settings,
            rng=rng,
        )
        return Chains.joined([run(p) if len(p.bound.parameters) else None for p in estimates.parts])
    target = estimates.bound.merged(replicate).target(default_priors)
    return sample(target, estimates, settings, rng, replicate=replicate)


def sample(
    target: Target,
    estimates: Estimates,
    settings: Settings,
    rng: np.random.Generator,
    *,
    replicate: int = 0,
    progressbar: bool = False,
) -> Chains:
    """Sample one test's posterior. The chains start around each maximum that it has."""
    maxima = estimates.maxima(replicate)
    runs = [_run(target, maximum, settings, rng, replicate, progressbar) for maximum in maxima]
    if len(runs) == 1:
        return runs[0]
    if runs[0].effects is not None:  # Their density is not known without the effects.
        return peaks.unweighted(runs)
    points = np.array([maximum.unconstrained[replicate] for maximum in maxima])
    factors = np.array([maximum.cov_factor[replicate] for maximum in maxima])
    return peaks.join_peaks(runs, points, factors, target.log_density, rng)


def _run(
    target: Target,
    estimates: Estimates,
    settings: Settings,
    rng: np.random.Generator,
    replicate: int,
    progressbar: bool,
) -> Chains:
    """Run the chains from around one maximum, or from a rough start if there is none."""
    nutpie = load(
        "nutpie",
        "bayes_alt.backend.sampler",
        "bayes_alt.backend.public_sampler",
        *target.MODULES,
    )
    centre, spread = target.prepare(estimates, replicate)
    model = target.compiled(lambda seed: np.random.default_rng(seed).normal(centre, spread))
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
        adaptation="low_rank" if target.is_correlated else "diag",
        seed=int(rng.integers(2**63)),
        progress_bar=False,
        progress_callback=count if progressbar else None,
        return_raw_trace=True,
        blocking=False,
    )
    total = settings.chains * (settings.draws + settings.tune)
    reported = 0
    with progress("Sampling", total, progressbar) as advance:
        while True:
            try:
                trace = sampler.wait(timeout=0.2)
                break
            except TimeoutError:
                finished = done[0]
                advance(finished - reported)
                reported = finished
            except RuntimeError as error:
                raise EstimationError(
                    f"NUTS failed: {str(error).splitlines()[0]} Check that each prior allows the "
                    "values that the data point to, in the data's units.",
                    code="nuts-failed",
                ) from None
            except BaseException:
                sampler.cancel()
                raise
        advance(total - reported)
    values, statistics = trace.get_arrow_trace()
    with uninterrupted():  # Reading the first column imports an Arrow library.
        kept = {ours: _column(statistics, settings.draws, its) for its, ours in STATISTICS.items()}
    unconstrained, effects = target.read(partial(_column, values, settings.draws))
    return Chains(unconstrained, kept, effects)


def _column(tables: list[Any], draws: int, name: str) -> np.ndarray:
    """Read nutpie's Arrow tables; its own conversion to xarray takes as long as sampling."""
    import pyarrow

    arrays = [pyarrow.array(table.column(name))[-draws:] for table in tables]
    if hasattr(arrays[0], "flatten"):
        return np.stack(
            [a.flatten().to_numpy(zero_copy_only=False).reshape(draws, -1) for a in arrays]
        )
    return np.stack([array.to_numpy(zero_copy_only=False) for array in arrays])
