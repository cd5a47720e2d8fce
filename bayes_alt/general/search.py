"""Where to look for the maximum of a formula's likelihood, and why there may be none."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.errors import Message
from bayes_alt.general.lifetime import generic_vector
from bayes_alt.general.validity import circumstances
from bayes_alt.inference.search.estimability import Diagnosis
from bayes_alt.inference.search.starts import Starts
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.predictors import Predictors

if TYPE_CHECKING:
    from bayes_alt.general.bound import FormulaBound

# A search starts from these changes in each parameter: in its link's scale, or its own unit.
DISTANCES = (-2.0, 2.0)
FAR_DISTANCES = (-6.0, 6.0)
STEP = 1e-5
# A change of the parameters that moves life by under this share of the most does not move it.
UNSEEN = 1e-7
MAX_ROWS = 500


class FormulaStarts(Starts):
    """The user's rough values, and points around them."""

    def __init__(self, bound: FormulaBound) -> None:
        self._shape = len(bound.observations), len(bound.parameters)
        is_linked = np.array([row.link.ends > 0 for row in bound.parameters], dtype=bool)
        self._axes = np.diag(np.where(is_linked, 1 / bound.unit, 1.0))

    def first(self) -> list[Floats]:
        """Return the rough values."""
        return [np.zeros(self._shape)]

    def further(self) -> list[Floats]:
        """Return the rough values, and points near them and far from them."""
        return [*self.first(), *self.around(DISTANCES + FAR_DISTANCES)]

    def around(self, distances: Sequence[float]) -> list[Floats]:
        """Move each parameter by itself."""
        return [
            np.broadcast_to(size * axis, self._shape) for axis in self._axes for size in distances
        ]


def effects_on_life(predictors: Predictors, time: Floats, vector: Floats) -> Floats:
    """Return the slopes of the log cumulative hazard, shaped (time, parameter), where finite."""
    steps = STEP * np.clip(np.abs(vector), 1e-3, 1.0)
    moves = np.diag(steps)[:, None]
    with np.errstate(invalid="ignore"):
        up, down = (predictors(vector + sign * moves).log_exposure(time) for sign in (1, -1))
        slopes = (up - down).T / (2 * steps)
    return slopes[np.isfinite(slopes).all(axis=1)]


def sampled_rows(bound: BoundModel) -> tuple[Predictors, Floats]:
    """Return the predictors and the times of some rows, spread evenly over the first test."""
    rows = bound.observations
    real = np.flatnonzero(rows.weight[0] > 0)
    chosen = real[:: max(len(real) // MAX_ROWS, 1)]
    return bound.predictors.take(rows.history[chosen]), rows.end[0, chosen]


def unit_of(bound: BoundModel) -> Floats:
    """Return the change in each parameter that moves the log cumulative hazard by about 1."""
    parameters = bound.parameters
    slopes = effects_on_life(*sampled_rows(bound), parameters.start)
    size = np.sqrt((slopes**2).sum(axis=0) / max(len(slopes), 1))
    rough = np.where(parameters.start != 0, np.abs(parameters.start), 1.0)
    unit = np.divide(1.0, size, out=rough, where=size > 1e-9)
    is_linked = np.array([row.link.ends > 0 for row in parameters], dtype=bool)
    return np.where(is_linked, np.minimum(unit, 1.0), unit)


def impossible_row(bound: FormulaBound) -> Diagnosis:
    """Name a row that has no likelihood at the rough values."""
    rows = bound.observations
    values = bound.unit_log_likelihood(bound.origin[None])[0]
    where = circumstances(bound.design, rows.histories, 0, bound.origin, "the starts")
    problem = "The derivatives of the likelihood are not finite"
    for i in np.flatnonzero(~np.isfinite(values))[:1]:
        where = circumstances(
            bound.design, rows.histories, rows.history[i], bound.origin, "the starts"
        )
        outcome = "failure" if rows.has_failed[0, i] else "survivor"
        problem = f"The formula gives no chance to the {outcome} at time {rows.end[0, i]:g}"
    message = Message(
        f"{problem}{where}. Give each Parameter a start nearer to the data, in their units. If "
        "survival is rounded to 0 or 1, write the formula in logs, with pt.log1p and pt.expm1. In "
        "a pt.switch, both branches must stay finite.",
        code="likelihood-not-finite",
    )
    return bound.parameters.names, message


def inseparable(bound: FormulaBound) -> Diagnosis | None:
    """Look for a change of the parameters that alters survival at no tested stress."""
    predictors, time = sampled_rows(bound)
    vector = generic_vector(bound.origin)
    slopes = np.vstack([effects_on_life(predictors, share * time, vector) for share in (0.3, 1, 3)])
    slopes *= bound.unit
    padded = np.vstack([slopes, np.zeros((len(vector), len(vector)))])
    _, sizes, axes = np.linalg.svd(padded, full_matrices=False)
    unseen = axes[sizes <= UNSEEN * sizes.max()]
    if not len(slopes) or not len(unseen):
        return None
    is_moved = np.linalg.norm(unseen, axis=0) > 0.01
    reason = "some change of them together leaves survival the same at every tested stress"
    if is_moved.sum() == len(unseen):
        reason = "the formula does not depend on that at any tested stress"
    return bound.parameters.named(is_moved), Message(reason, code="confounded")
