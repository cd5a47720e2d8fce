"""Jeffreys's factor in the default priors of the location parameters.

It is ``sqrt(det(sum n P x x'))``, summed over the steps of each tested history. x is the step's row
of the design matrix, n is the history's units, and P is the chance of failing in that step by the
latest time seen. For a Weibull life at constant stress, that is the expected information about
location. Where failures are seen only at inspections, P is multiplied by the chance of lasting to
the first one, since a test in which every unit fails before it also tells nothing.

A test that its failures stopped has a fixed number of them, so its factor is 1.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.observations import Observations
from bayes_alt.model.stopping import stopping_of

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
    def of(cls, bound: BoundModel, directions: Floats) -> Self:
        """Make the factor for the moves of the unconstrained vector in these columns."""
        rows, start = bound.observations, bound.observations.histories.start
        lower, upper, ran = rows.lower[0], rows.upper[0], rows.weight[0] > 0
        if not bound.structure.stepped and stopping_of(rows).by_failures:
            directions = directions[:, :0]
        latest, earliest = np.zeros(len(start)), np.full(len(start), np.inf)
        np.maximum.at(latest, rows.history[ran], np.where(upper < np.inf, upper, lower)[ran])
        np.minimum.at(earliest, rows.history[ran], np.where(lower < upper, rows.time[0], 0)[ran])

        cells = (
            bound.reached[0]
            & (np.arange(len(start)) % -(-len(start) // MAX_HISTORIES) == 0)[:, None]
        )
        cells[0, 0] |= not cells.any()  # The compiled model takes no empty array.
        history, step = cells.nonzero()
        stop = np.column_stack([start[:, 1:], latest])[cells]
        # Along a path, failures belong to no one step, so each step stands for the whole test.
        anew = np.full(len(step), bound.structure.nodes)
        stop, step = np.where(anew, np.inf, stop), np.where(anew, 0, step)
        ages = np.minimum(stop, np.where(latest > 0, latest, 1.0)[history])
        inspected = np.unique(history[np.isfinite(earliest[history]) & (earliest[history] > 0)])
        inspected = inspected if rows.has_intervals else inspected[:0]
        first = np.full(len(start), -1)
        first[inspected] = len(ages) + np.arange(len(inspected))
        own = np.arange(len(ages))
        terms = np.column_stack([np.where(step > 0, own - 1, -1), own, first[history]])
        ages = np.append(ages, earliest[inspected])[None]
        survivors = Observations(
            rows.histories, np.append(history, inspected), ages, ages + np.inf, 0 * ages
        )

        x = (
            np.sqrt(bound.ends[0].sum(axis=1))[history, None]
            * bound.predictors.log_scale.weights[cells]
        )
        basis, sizes, _ = np.linalg.svd(x @ directions, full_matrices=False)
        design = basis[:, sizes > 1e-7 * max(sizes.max(initial=0.0), 1.0)]
        timed = rows.weight[0] @ ((lower > 0) & (upper < np.inf))
        spread = bound.parameters.spread + bound.parameters.spread @ bound.shape_centring
        power = max(design.shape[1] - timed, 0)
        if not bound.structure.nodes and bound.regression.model.priors.keys().isdisjoint(
            bound.regression.life.shapes
        ):
            weights = bound.predictors.log_scale.weights
            changes = (weights[cells] - weights[history, 0]) @ directions
            power += min(np.linalg.matrix_rank(changes, 1e-7) if changes.size else 0, timed)
        shape_weights = -power * spread
        covered = directions.any(axis=1) & ~bound.unreached[0]
        return cls(survivors, terms, design, shape_weights, covered)

    def __call__(self, bound: BoundModel, unconstrained: Floats) -> Floats:
        """Return the log of the factor at vectors on the last axis."""
        flat, rows = unconstrained.reshape(-1, 1, unconstrained.shape[-1]), self.survivors
        predictors, parts = bound.predictors.take(rows.history), []
        size = max(1_000_000 // (predictors.start.size + self.design.size), 1)
        for i in range(0, len(flat), size):
            log_sf = -predictors(flat[i : i + size]).cumulative_hazard(rows.lower[0])
            parts.append(log_factor(np, log_sf, self.terms, self.design))
        determinant = np.concatenate(parts).reshape(unconstrained.shape[:-1])
        return determinant + unconstrained @ self.shape_weights


def log_factor(xp: Any, log_sf: Any, terms: Any, design: Any) -> Any:
    """Return half the log determinant. `xp` is ``numpy`` or ``pytensor.tensor``."""
    begin, end, first = (xp.where(terms[:, i] < 0, 0.0, log_sf[..., terms[:, i]]) for i in range(3))
    chance = xp.exp(first + begin) * -xp.expm1(xp.minimum(end - begin, 0.0))
    total = chance.sum(axis=-1, keepdims=True)
    weight = (chance + TINY) / (total + TINY) + FLOOR
    log_size = design.shape[1] * xp.log(total[..., 0] + TINY)
    return (xp.linalg.slogdet((design.T * weight[..., None, :]) @ design)[1] + log_size) / 2
