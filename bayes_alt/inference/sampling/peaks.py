"""Join runs of NUTS that began at different peaks, each peak with its share of the posterior.

A chain seldom crosses a deep valley, so the time that chains spend at each peak says nothing of its
weight. That is found by importance sampling from a Student's t at each peak.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import special

from bayes_alt._types import Floats, Ints
from bayes_alt.inference.sampling.chains import Chains

DRAWS = 10_000
FREEDOM = 4
# So many draws show the shape of a peak, and give its weight.
MIN_DRAWS = 100
# A peak with less weight than this needs no draws.
NEGLIGIBLE = 0.002


def join_peaks(
    runs: list[Chains],
    peaks: Floats,
    factors: Floats,
    log_density: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Chains:
    """Return chains that visit the `peaks` in the right shares, given their covariances' roots.

    If the shares cannot be found, each run gives an equal part, and the weights are NaN.
    """

    def peak_of(vectors: Floats) -> Ints:
        errors = np.linalg.solve(factors[:, None], (vectors[None] - peaks[:, None])[..., None])
        return np.linalg.norm(errors[..., 0], axis=-1).argmin(axis=0)

    both = _end_to_end(runs)
    labels = peak_of(both.pooled).reshape(both.unconstrained.shape[:2])
    samples = [both.pooled[labels.ravel() == k] for k in range(len(peaks))]
    laws = [_student(*peak) for peak in zip(samples, peaks, factors, strict=True)]
    weights = _weights(laws, peak_of, log_density, rng)
    is_missed = np.array([len(sample) < MIN_DRAWS for sample in samples])
    if np.isnan(weights).any() or (weights[is_missed] > NEGLIGIBLE).any():
        return unweighted(runs)
    weights = np.where(is_missed, 0.0, weights) / weights[~is_missed].sum()
    chosen = rng.choice(len(peaks), runs[0].unconstrained.shape[:2], p=weights)
    return replace(_taken(both, _positions(labels, chosen, rng)), peak_weights=weights)


def unweighted(runs: list[Chains]) -> Chains:
    """Take chains from the runs in turn, so that the diagnostics show where they disagree."""
    chains, draws = runs[0].unconstrained.shape[:2]
    begins = np.arange(chains) * (len(runs) * draws) + np.arange(chains) % len(runs) * draws
    taken = _taken(_end_to_end(runs), begins[:, None] + np.arange(draws))
    return replace(taken, peak_weights=np.full(len(runs), np.nan))


def _student(sample: Floats, peak: Floats, factor: Floats) -> Any:
    from scipy.stats import multivariate_t

    if len(sample) < MIN_DRAWS:
        return multivariate_t(peak, factor @ factor.T, FREEDOM, allow_singular=True)
    shape = np.atleast_2d(np.cov(sample, rowvar=False))
    return multivariate_t(sample.mean(axis=0), shape, FREEDOM, allow_singular=True)


def _weights(
    laws: list[Any],
    peak_of: Callable[[Floats], Ints],
    log_density: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Floats:
    """Return each peak's share of the posterior, or NaN if a few draws would decide it."""
    draws = np.concatenate([law.rvs(DRAWS, random_state=rng).reshape(DRAWS, -1) for law in laws])
    log_proposal = special.logsumexp([law.logpdf(draws) for law in laws], axis=0)
    with np.errstate(all="ignore"):
        log_ratios = log_density(draws) - log_proposal
        ratios = special.softmax(np.where(np.isfinite(log_ratios), log_ratios, -np.inf))
    if not 1 / (ratios @ ratios) >= MIN_DRAWS:
        return np.full(len(laws), np.nan)
    return np.bincount(peak_of(draws), ratios, len(laws))


def _positions(labels: Ints, chosen: Ints, rng: np.random.Generator) -> Ints:
    """Fill each chain with the next draws from the chosen peaks: its own first, then others'."""
    positions = np.empty_like(chosen)
    for chain, wanted in enumerate(chosen):
        for peak in np.unique(wanted):
            pool = np.flatnonzero(labels.ravel() == peak)
            is_own = pool // labels.shape[1] == chain
            pool = np.append(pool[is_own], rng.permutation(pool[~is_own]))
            positions[chain, wanted == peak] = np.resize(pool, np.count_nonzero(wanted == peak))
    return positions


def _end_to_end(runs: list[Chains]) -> Chains:
    statistics = {k: np.hstack([run.statistics[k] for run in runs]) for k in runs[0].statistics}
    effects = [run.effects for run in runs if run.effects is not None]
    vectors = np.hstack([run.unconstrained for run in runs])
    return Chains(vectors, statistics, np.hstack(effects) if effects else None)


def _taken(chains: Chains, positions: Ints) -> Chains:
    """Select draws by their positions among the pooled ones."""
    index = np.unravel_index(positions, chains.unconstrained.shape[:2])
    statistics = {name: values[index] for name, values in chains.statistics.items()}
    effects = None if chains.effects is None else chains.effects[index]
    return Chains(chains.unconstrained[index], statistics, effects)
