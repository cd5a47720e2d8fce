"""Resample a test's units, and refit the resamples together."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayes_alt._progress import progress
from bayes_alt._types import Floats
from bayes_alt.errors import ModelError
from bayes_alt.inference.search.estimability import cause
from bayes_alt.inference.search.mle import Estimates, maximize_likelihood
from bayes_alt.model.observations import Observations

type Resampler = Callable[[int, np.random.Generator], Observations]
"""Draws so many replicates."""

KINDS = ("weighted", "resample", "half-sample", "parametric")
# The rows of the resamples that are refitted at once.
ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Refits:
    """The unconstrained vectors of the refits that have an estimate, and the others by cause."""

    unconstrained: Floats
    failed: Counter[str]


def resampler(observations: Observations, kind: str) -> Resampler:
    """Return the function that reweighs one test's units, for any kind but the parametric."""
    rows = observations.merged()
    count = rows.count[0]
    if rows.batch is not None:
        return partial(_batches, rows, kind)
    groups = [] if kind == "weighted" else np.split(count.astype(np.int64), rows.runs[1][1:])
    if sum(group.sum() == 1 for group in groups) > count.sum() / 10:
        raise ModelError(
            f"kind={kind!r} draws units within each condition, but many conditions here have "
            "only one unit, so its intervals would be too narrow. Use kind='weighted'.",
            code="bootstrap-kind",
        )
    within = _with_replacement if kind == "resample" else _half

    def draw(replicates: int, rng: np.random.Generator) -> Observations:
        if kind == "weighted":
            # The sum of a unit exponential weight for each unit on the row.
            return replace(rows, count=rng.gamma(count, size=(replicates, len(count))))
        drawn = np.concatenate([within(group, replicates, rng) for group in groups], axis=1)
        return replace(rows, count=drawn.astype(float))

    return draw


def _batches(
    rows: Observations, kind: str, replicates: int, rng: np.random.Generator
) -> Observations:
    """Reweigh whole batches, since units within one are not independent."""
    present = np.bincount(np.asarray(rows.batch)).clip(max=1)
    weight: np.ndarray = rng.gamma(present, size=(replicates, len(present)))
    if kind != "weighted":
        weight = (_with_replacement if kind == "resample" else _half)(present, replicates, rng)
    return replace(rows, count=rows.count.repeat(replicates, axis=0), batch_weight=weight * 1.0)


def _with_replacement(count: np.ndarray, replicates: int, rng: np.random.Generator) -> np.ndarray:
    return rng.multinomial(count.sum(), count / count.sum(), size=replicates)


def _half(count: np.ndarray, replicates: int, rng: np.random.Generator) -> np.ndarray:
    half = rng.multivariate_hypergeometric(count, count.sum() // 2, size=replicates)
    # Either half will do, and so an odd number of units is split evenly on average.
    return np.where(rng.random((replicates, 1)) < 0.5, half, count - half)


def refit(
    estimates: Estimates,
    draw: Resampler,
    draws: int,
    rng: np.random.Generator,
    *,
    replicate: int = 0,
    progressbar: bool = False,
) -> Refits:
    """Refit `draws` resamples of one test, starting from its estimate."""
    original = estimates.bound
    near = np.array([maximum.unconstrained[replicate] for maximum in estimates.maxima(replicate)])
    rows = len(original.observations.history) * original.predictors.nodes
    size = max(ROWS_AT_ONCE // rows, 1)
    parts = []
    failed = Counter[str]()
    with progress("Bootstrap", draws, progressbar) as advance:
        for done in range(0, draws, size):
            bound = original.design.bind(draw(min(size, draws - done), rng))
            again = maximize_likelihood(bound, near)
            found = again.search.found
            short = found & (bound.unreached & ~original.unreached[replicate]).any(axis=1)
            failed.update(cause(again, lost) for lost in (~found).nonzero()[0].tolist())
            failed.update(["a step that no unit reached"] * int(short.sum()))
            parts.append(again.unconstrained[found & ~short])
            advance(len(found))
    return Refits(np.concatenate(parts), failed)
