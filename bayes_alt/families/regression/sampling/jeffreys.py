"""Jeffreys's factor in the default priors of the location parameters.

It is ``sqrt(det(sum n P x x'))``, summed over the steps of each tested history. x is the step's row
of the design matrix, n is the history's units, and P is the chance of failing in that step by the
latest time seen. For a Weibull life at constant stress, that is the expected information about
location. Where failures are seen only at inspections, P is multiplied by the chance of lasting to
the first one, since a test in which every unit fails before it also tells nothing.

A test that its failures stopped has a fixed number of them, so its factor is 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.model.observations import Observations
from bayes_alt.model.stopping import stopping_of

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound

# Each P gains this share of their sum, which keeps the determinant clear of rounding error.
FLOOR = 1e-10
TINY = 1e-200
# More histories than this are thinned evenly. With so many, the factor hardly matters.
MAX_HISTORIES = 256


@dataclass(frozen=True, eq=False)
class JeffreysFactor:
    """The factor for one test, as a function of the log-survival at some ages.

    Attributes
    ----------
    survivors
        Rows with no units, whose log-likelihoods are those log-survivals.
    terms
        For each step, the rows at its start, at its end and at the first inspection. -1 is age 0.
    design
        An orthonormal basis for the rows ``sqrt(n) x``, so that the factor is at most 1.
    shape_weights
        The log of the factor gains ``shape_weights @ unconstrained``. Integrating a location out
        multiplies the posterior by the spread, and each failure time divides it again. Where the
        failure times are too few for that, this term does, so that no prior on a shape is tilted.
        Steps show mainly a slope over the spread, so the prior is made flat in that ratio, by one
        more power for each such slope.
    covered
        The parameters that the factor is for.
    """

    survivors: Observations
    terms: Ints
    design: Floats
    shape_weights: Floats
    covered: Bools

    @classmethod
    def of(cls, bound: RegressionBound, directions: Floats) -> Self:
        """Make the factor for the moves of the unconstrained vector in these columns."""
        if not bound.is_stepped and stopping_of(bound.observations).by_failures:
            directions = directions[:, :0]
        cells = _cells(bound)
        survivors, terms = _survivors(bound, cells)
        design = _basis(bound, cells, directions)
        parameters = bound.parameters
        spread = parameters.spread + parameters.spread @ bound.centring.shape_means
        power = _power_of_shape(bound, cells, directions, design.shape[1])
        covered = directions.any(axis=1) & ~bound.unreached[0]
        return cls(survivors, terms, design, -power * spread, covered)

    def __call__(self, bound: RegressionBound, unconstrained: Floats) -> Floats:
        """Return the log of the factor at vectors on the last axis."""
        flat = unconstrained.reshape(-1, 1, unconstrained.shape[-1])
        rows = self.survivors
        predictors = bound.predictors.take(rows.history)
        parts = []
        size = max(1_000_000 // (predictors.start.size + self.design.size), 1)
        for i in range(0, len(flat), size):
            log_sf = -predictors(flat[i : i + size]).cumulative_hazard(rows.lower[0])
            parts.append(log_factor(np, log_sf, self.terms, self.design))
        determinant = np.concatenate(parts).reshape(unconstrained.shape[:-1])
        return determinant + unconstrained @ self.shape_weights


def _cells(bound: RegressionBound) -> Bools:
    """Mark the (history, step) pairs that have a term."""
    count = len(bound.observations.histories)
    is_kept = np.arange(count) % math.ceil(count / MAX_HISTORIES) == 0
    cells = bound.reached[0] & is_kept[:, None]
    cells[0, 0] |= not cells.any()  # The compiled model takes no empty array.
    return cells


def _times_seen(rows: Observations) -> tuple[Floats, Floats]:
    """Return each history's first inspection, which is 0 if a failure has a time, and its end."""
    ran = rows.weight[0] > 0
    first = np.full(len(rows.histories), np.inf)
    last = np.zeros(len(rows.histories))
    np.minimum.at(first, rows.history[ran], np.where(rows.lower < rows.upper, rows.time, 0)[0, ran])
    np.maximum.at(last, rows.history[ran], rows.end[0, ran])
    return first, last


def _survivors(bound: RegressionBound, cells: Bools) -> tuple[Observations, Ints]:
    """Return the `survivors` and the `terms` of these cells."""
    rows = bound.observations
    earliest, latest = _times_seen(rows)
    history, step = cells.nonzero()
    stop = np.column_stack([rows.histories.start[:, 1:], latest])[cells]
    if bound.follows_paths:  # Failures belong to no one step, so each stands for the whole test.
        stop = np.full(len(step), np.inf)
        step = np.zeros_like(step)
    ages = np.minimum(stop, np.where(latest > 0, latest, 1.0)[history])

    is_inspected = np.isfinite(earliest) & (earliest > 0) & rows.has_intervals
    inspected = np.unique(history[is_inspected[history]])
    inspection_row = np.full(len(earliest), -1)
    inspection_row[inspected] = len(ages) + np.arange(len(inspected))
    end_row = np.arange(len(ages))
    terms = np.column_stack([np.where(step > 0, end_row - 1, -1), end_row, inspection_row[history]])

    ages = np.append(ages, earliest[inspected])[None]
    history = np.append(history, inspected)
    return Observations(rows.histories, history, ages, ages + np.inf, 0 * ages), terms


def _basis(bound: RegressionBound, cells: Bools, directions: Floats) -> Floats:
    """Return an orthonormal basis for the rows ``sqrt(n) x``."""
    units = bound.ends[0].sum(axis=1)[cells.nonzero()[0], None]
    x = np.sqrt(units) * bound.predictors.log_scale.weights[cells]
    basis, sizes, _ = np.linalg.svd(x @ directions, full_matrices=False)
    return basis[:, sizes > 1e-7 * max(sizes.max(initial=0.0), 1.0)]


def _power_of_shape(bound: RegressionBound, cells: Bools, directions: Floats, rank: int) -> float:
    """Count the powers of the shape in the factor, as `shape_weights` describes."""
    rows = bound.observations
    timed = rows.weight[0] @ ((rows.lower[0] > 0) & rows.has_failed[0])
    power = max(rank - timed, 0)
    has_prior = not bound.design.model.priors.keys().isdisjoint(bound.design.life.shapes)
    if bound.follows_paths or has_prior:
        return power
    weights = bound.predictors.log_scale.weights
    changes = (weights[cells] - weights[cells.nonzero()[0], 0]) @ directions
    return power + min(np.linalg.matrix_rank(changes, 1e-7) if changes.size else 0, timed)


def log_factor(xp: Any, log_sf: Any, terms: Any, design: Any) -> Any:
    """Return half the log determinant. `xp` is ``numpy`` or ``pytensor.tensor``."""
    begin, end, first = (xp.where(terms[:, i] < 0, 0.0, log_sf[..., terms[:, i]]) for i in range(3))
    chance = xp.exp(first + begin) * -xp.expm1(xp.minimum(end - begin, 0.0))
    total = chance.sum(axis=-1, keepdims=True)
    weight = (chance + TINY) / (total + TINY) + FLOOR
    log_size = design.shape[1] * xp.log(total[..., 0] + TINY)
    return (xp.linalg.slogdet((design.T * weight[..., None, :]) @ design)[1] + log_size) / 2
