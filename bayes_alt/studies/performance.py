"""Measures of how well an estimator and its interval did, with their Monte Carlo errors."""

import numpy as np

from bayes_alt._types import Floats


def measures(true: float, limits: Floats) -> dict[str, float]:
    """Summarise (replication, 4) estimates, standard errors and limits of one quantity."""
    estimate, se, lower, upper = limits.T
    # Infinite limits and a true value of 0 have infinite summaries, and no Monte Carlo error.
    with np.errstate(all="ignore"):
        error = estimate - true
        size = np.abs(true)
        unknown = np.nan if np.isnan(true) else 0.0
        low, high = (true < lower) + unknown, (true > upper) + unknown
        covered = 1 - low - high
        squared = error**2
        width = upper - lower
        rmse = np.sqrt(_mean(squared))
        return {
            "true": true,
            "mean": _mean(estimate),
            "median": np.median(estimate) if len(estimate) else np.nan,
            "bias": _mean(error),
            "rab": np.abs(_mean(error)) / size,
            "mse": _mean(squared),
            "rmse": rmse,
            "mae": _mean(np.abs(error)),
            "re": rmse / size,
            "sd": _deviation(estimate),
            "se": _mean(se),
            "lower": _mean(lower),
            "upper": _mean(upper),
            "width": _mean(width),
            "coverage": _mean(covered),
            "miss_low": _mean(low),
            "miss_high": _mean(high),
            "n": len(estimate),
            "mcse_bias": _error_of_mean(estimate),
            "mcse_mse": _error_of_mean(squared),
            "mcse_rmse": _error_of_mean(squared) / (2 * rmse),
            "mcse_mae": _error_of_mean(np.abs(error)),
            "mcse_width": _error_of_mean(width),
            "mcse_coverage": _error_of_mean(covered),
            "mcse_miss_low": _error_of_mean(low),
            "mcse_miss_high": _error_of_mean(high),
        }


def _mean(values: Floats) -> float:
    return values.mean() if len(values) else np.nan


def _deviation(values: Floats) -> float:
    return values.std(ddof=1) if len(values) > 1 else np.nan


def _error_of_mean(values: Floats) -> float:
    return _deviation(values) / np.sqrt(len(values))
