"""The mean life as the integral of survival over time."""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.life.quadrature import rule

# The most panels of log time across the body of the lives, and the most values in an array.
PANELS = 200
CHUNK = 2_000_000


def log_mean_by_time(lives: Lifetime, given: Floats) -> Floats:
    """Return the log of the mean time left along each history, given the age along each.

    The nodes lie on a lattice, since nodes that moved with the parameters would slide over the
    steps, and make the result rough.
    """
    means = []
    for row, age in enumerate(given.tolist()):
        life = lives.take([row])
        met = life.cumulative_hazard(np.array([age]))
        ahead = (slice(None), *[None] * met.ndim)
        body = life.time_for(met + np.array([1e-4, 0.7, 12.0])[ahead]) - age
        left, weights = _panels(np.log(body), life.changes(age) - age)
        total = np.zeros(met.shape)
        size = max(CHUNK // met.size, 1)
        for i in range(0, len(left), size):
            survival = np.exp(met - life.cumulative_hazard(age + left[i : i + size][ahead]))
            total += np.tensordot(weights[i : i + size], survival, 1)
        # Where the profile ends switched off, some units never fail.
        ages = life.log_exposure(np.array([1e200])) < life.log_exposure(np.array([1e300]))
        ages |= life.cumulative_hazard(np.array([1e200])) > 700
        means.append(np.where(ages, np.log(total), np.inf))
    return np.concatenate(means, axis=-1)


def _panels(body: Floats, changes: Floats) -> tuple[Floats, Floats]:
    """Return times left and weights, given the log time to early, median and late failure."""
    body = np.nan_to_num(body, nan=0.0).clip(-600, 600)
    low, high = body[0].min(), body[2].max()
    width = max((high - low) / PANELS, np.median(body[2] - body[1]) / 16, 1e-9)
    width = min(2 ** np.ceil(np.log2(width)), 0.5)
    inner = width * np.arange(np.floor(low / width), np.ceil(high / width) + 1)
    outer = width * np.cumsum(1.15 ** np.arange(200))
    edges = np.concatenate([inner[0] - outer[outer < 40], inner, inner[-1] + outer])
    edges = np.append(edges, np.log(changes))
    edges = np.unique(edges[edges < 690])
    x, w = rule(4)
    left = np.exp(edges[:-1, None] + np.diff(edges)[:, None] * x)
    return left.ravel(), (left * np.diff(edges)[:, None] * w).ravel()
