"""Prediction intervals, for one unit's life and for the failures in a fleet."""

from collections.abc import Callable

import numpy as np
from scipy import special

from bayes_alt._progress import progress
from bayes_alt._types import Floats, Ints
from bayes_alt.inference.limits.predictive import Predictive
from bayes_alt.model.interfaces.predictors import Predictors
from bayes_alt.results.answers.fleet import Fleet
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.quantities import Quantiles, Reliability
from bayes_alt.results.result import Result

# Draws times rows in one evaluation, and in a whole forecast unless that leaves too few draws.
CHUNK = 250_000
WORK = 50_000_000
LEAST_DRAWS = 1000
# A small fleet is simulated this many times in all.
FLEETS = 100_000
# The shortest interval is the best of so many ways to split its tails.
SPLITS = np.linspace(0, 1, 41)


def _tails(level: Level, interval: str) -> Floats:
    """Return pairs of shares, shaped (side, pair), among which to choose the interval."""
    if interval == "hdi" and level.side == "both":
        below = (1 - level.ci_prob) * SPLITS
        return np.array([below, np.minimum(below + level.ci_prob, 1.0)])
    return special.ndtr(level.z)[:, None]


def _shortest(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    with np.errstate(invalid="ignore"):
        best = np.fmin(upper - lower, np.inf).argmin(axis=0)[None]
    return np.take_along_axis(lower, best, 0)[0], np.take_along_axis(upper, best, 0)[0]


def of_life(result: Result, median: Quantiles, level: Level, interval: str) -> Limits:
    """Return the limits for one unit on each row."""
    estimate = result.answer(median, Level(), None).estimate[0]
    ends = []
    for shares, side in zip(_tails(level, interval), ("lower", "upper"), strict=True):
        one_sd = special.ndtr(1.0 if side == "upper" else -1.0)
        ends.append(_ages(result.predictive(interval, side), median, np.append(shares, one_sd)))
    with np.errstate(invalid="ignore"):
        return Limits(
            estimate, (ends[1][-1] - ends[0][-1]) / 2, *_shortest(ends[0][:-1], ends[1][:-1])
        )


def _ages(predictive: Predictive, asked: Quantiles, shares: Floats) -> Floats:
    """Return the quantiles of the mixture of the draws' lives, shaped (share, row)."""
    from scipy.optimize.elementwise import bracket_root, find_root

    def excess(log_left: Floats, row: Ints, share: Floats) -> Floats:
        rows = asked.take(row.ravel())
        left = np.exp(log_left.ravel().clip(max=700))
        failing = predictive.failing(rows.predictors, rows.given, left).mean(axis=0)
        return special.logit(failing.clip(1e-300, 1 - 1e-16)).reshape(row.shape) - special.logit(
            share
        )

    start = np.nan_to_num(asked.at(predictive.vectors[0]), posinf=0.0, neginf=0.0)

    share = shares.repeat(len(asked))
    row = np.tile(np.arange(len(asked)), len(shares))
    left = np.where(share > 0, np.inf, 0.0)
    size = max(CHUNK // len(predictive), 1)
    inner = ((share > 0) & (share < 1)).nonzero()[0]
    for part in (inner[i : i + size] for i in range(0, len(inner), size)):
        arguments = (row[part], share[part])
        guess = start[row[part]]
        ends = bracket_root(excess, guess - 1, guess + 1, args=arguments, maxiter=9)
        found = find_root(excess, ends.bracket, args=arguments, tolerances={"xatol": 1e-9})
        beyond = np.where(ends.f_bracket[1] < 0, np.inf, 0.0)
        left[part] = np.where(ends.success, np.exp(np.where(ends.success, found.x, 0.0)), beyond)
    return asked.given + left.reshape(len(shares), -1)


def of_fleet(result: Result, fleet: Fleet, horizons: Floats, level: Level, interval: str) -> Limits:
    """Return the limits for the failures within each horizon."""
    predictors = result.design.predictors(fleet.histories).take(fleet.history)
    never = np.full(len(fleet.age), np.inf)
    result.require_known(
        Reliability(result.design, predictors, fleet.age + horizons.max(), fleet.age, never)
    )
    sides = [result.predictive(interval, side) for side in ("upper", "lower")]  # Of life.
    draws = max(WORK // len(fleet.age), LEAST_DRAWS)
    rows = []
    with progress("Forecast", len(horizons) * len(fleet.age) * len(set(sides)), True) as advance:
        for horizon in horizons.tolist():
            runs = {
                s: _failures(s.thinned(draws), predictors, fleet, horizon, advance)
                for s in sides[: len(set(sides))]
            }
            (_, fewest), (expected, most) = (runs[side] for side in sides)
            if sides[0].is_posterior:
                estimate = np.median(expected)
            else:
                at_estimate = Predictive(result.unconstrained[None])
                estimate = (
                    at_estimate.failing(predictors, fleet.age, np.array(horizon))[0] @ fleet.units
                )
            below, above = _tails(level, interval)
            lower = np.where(below > 0, np.quantile(fewest, below, method="inverted_cdf"), 0.0)
            upper = np.quantile(most, above, method="inverted_cdf")
            upper = np.where(above < 1, upper, fleet.units.sum())
            rows.append((estimate, most.std(), *_shortest(lower, upper)))
    return Limits(*np.array(rows, dtype=float).T)


def _failures(
    predictive: Predictive,
    predictors: Predictors,
    fleet: Fleet,
    horizon: float,
    advance: Callable[[int], None],
) -> tuple[Floats, Floats]:
    """Return each draw's expected failures, and simulated counts, the same every time."""
    rng = np.random.default_rng(0)
    size = max(CHUNK // len(predictive), 1)
    repeats = max(min(FLEETS, 20 * CHUNK // len(fleet.age)) // len(predictive), 1)
    expected = np.zeros(len(predictive))
    counts = np.zeros((repeats, len(predictive)))
    for i in range(0, len(fleet.age), size):
        part = np.arange(i, min(i + size, len(fleet.age)))
        count = fleet.units[part]
        chance = predictive.failing(predictors.take(part), fleet.age[part], np.array(horizon))
        expected += chance @ count
        shape = repeats, *chance.shape
        if (count == 1).all():
            counts += np.count_nonzero(rng.random(shape) < chance, axis=-1)
        else:
            counts += rng.binomial(count.astype(np.int64), chance, shape).sum(axis=-1)
        advance(len(part))
    return expected, counts.ravel()
