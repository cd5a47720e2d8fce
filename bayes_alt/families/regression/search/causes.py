"""Say what in the plan of a test leaves a regression's parameters undetermined."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.errors import Message, join_words
from bayes_alt.families.regression.search.confounding import confounding
from bayes_alt.inference.search.estimability import Diagnosis, moving_along, undetermined
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.parameters import SHAPES, Role

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound


def confounded(bound: RegressionBound) -> Diagnosis | None:
    """Look for a change of the parameters that alters life at no tested stress."""
    reached = bound.reached[0]
    histories = bound.observations.histories
    directions = _unseen(bound, reached)
    if not directions.size and bound.design.model.shape_relations:
        matrix = bound.centred_predictors.log_shapes.weights[reached.any(axis=1)].sum(axis=1)
        directions = _null(np.vstack([matrix, np.diag(~bound.parameters.having(*SHAPES))]))
    if not directions.size:
        return None
    names = moving_along(bound, directions)
    stress = {column: values[reached] for column, values in histories.stress.items()}
    return names, Message(confounding(bound.parameters, names, stress, "ran")[0], code="confounded")


def one_sided(bound: RegressionBound, estimates: Estimates) -> Diagnosis | None:
    """Look for a change that alters life only where the data bound it from one side."""
    rows = bound.observations
    survivors = rows.by_step(rows.weight * (rows.lower > 0))[0]
    failed = bound.failures[0] > 0
    survived = survivors[:, ::-1].cumsum(axis=1)[:, ::-1] > 0
    directions = _unseen(bound, failed & survived)
    if not directions.size:
        return None
    from scipy.optimize import linprog

    cells = np.argwhere(bound.reached[0] & ~(failed & survived))
    sign = np.where(failed[*cells.T], -1.0, 1.0)
    gain = sign[:, None] * bound.centred_predictors.log_scale.weights[*cells.T] @ directions
    best = linprog(-gain.sum(axis=0), -gain, np.zeros(len(gain)), bounds=(-1, 1))
    if not best.success or not (moved := gain @ best.x > 1e-6).any():
        return None
    names = moving_along(bound, directions @ best.x[:, None])
    # A step without failures still ages the units, so it can be known from the later ones.
    if bound.is_stepped and set(names).isdisjoint(undetermined(estimates)):
        return None
    if (empty := moved & (sign > 0)).any():
        where = _at(bound, cells[empty])
        return names, Message(
            f"no unit failed{where}, so the data give no upper limit on life there",
            code="no-failures-at-level",
        )
    return names, (
        Message(
            f"every unit{_at(bound, cells[moved])} had failed by its first inspection, "
            "so the data give no lower limit on life there",
            code="all-failed-early",
        )
    )


def _unseen(bound: RegressionBound, cells: Bools) -> Floats:
    """Return, in columns, the centred directions that leave the scale in these cells as it is."""
    held = np.eye(len(bound.origin))[
        bound.parameters.having(*SHAPES, Role.EFFECT_SD) | bound.unreached[0]
    ]
    return _null(np.concatenate([bound.centred_predictors.log_scale.weights[cells], held]))


def _null(constraints: Floats) -> Floats:
    squares, directions = np.linalg.eigh(constraints.T @ constraints)
    return directions[:, squares < 1e-11 * max(squares.max(), 1.0)]


def _at(bound: RegressionBound, cells: Ints) -> str:
    """Name the stresses of some (history, step) cells, if the model has stresses."""
    at_step = bound.observations.histories.at_step
    labels = dict.fromkeys(", ".join(at_step(*cell)) for cell in cells[:1000].tolist())
    return f" at {join_words(labels, most=4)}" if any(labels) else ""
