"""Refuse the stresses at which a relation says nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayes_alt._types import Ints, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories
from bayes_alt.errors import DataError, ModelError, join_words
from bayes_alt.model.relations import TYPICAL, Relation, Stress

type Locate = Callable[[int, int], str]
"""Says where the stress of a (history, step) came from."""


def require_valid_stress(relation: Relation, histories: Histories, locate: Locate | None) -> None:
    """Refuse a stress at which a relation means nothing."""
    problem = None
    stress = histories.stress[relation.column]
    if (ends := histories.ramps.get(relation.column)) is not None:
        if relation.categorical:
            raise ModelError(
                f"{type(relation).__name__} knows {relation.column!r} only at separate levels, so "
                "it cannot follow a ramp. Use a relation such as Arrhenius or InversePower.",
                code="not-supported",
            )
        stress = ends.reshape(len(ends), -1)
    if stress.dtype != object:
        problem = relation.invalid(stress)
        if problem and stress.shape[1] > 1:
            off = np.broadcast_to(relation.is_off(stress), stress.shape)
            problem = problem[0] & (~off | off.all(axis=1, keepdims=True)), problem[1]
    elif not relation.categorical:
        text = np.vectorize(_is_text)(stress)
        reader = "the formula" if isinstance(relation, Stress) else type(relation).__name__
        reason = f"is not a number, as {reader} needs. Correct it."
        problem = text | ~text.any(), reason
    if problem is None or not problem[0].any():
        return
    history, step = np.argwhere(problem[0])[0]
    message = f"{relation.column!r} = {columns.show(stress[history, step])} {problem[1]}"
    if locate is None:
        raise ModelError(f"The stress {message}", code="stress-out-of-range")
    raise DataError(
        f"{locate(history, step if ends is None else (step + 1) // 2)}: {message}",
        code="stress-out-of-range",
    )


def _is_text(cell: str) -> bool:
    try:
        return not np.isfinite(float(cell))
    except ValueError:
        return True


def require_tested_level(relation: Relation, levels: tuple[Any, ...], stress: Values) -> None:
    """Refuse a level that the test did not have, under a relation that knows only those."""
    is_group = relation.use == TYPICAL
    if is_group and (stress != stress[:, :1]).any():
        raise ModelError(
            f"{relation.column!r} names a unit's batch, so it cannot change.", code="batch-changes"
        )
    known = {*levels, relation.use}
    asked = dict.fromkeys(stress.ravel().tolist()) if levels else ()
    unknown = next((columns.show(value) for value in asked if value not in known), None)
    if unknown is None:
        return
    tested = join_words(map(columns.show, levels))
    if is_group:
        raise ModelError(
            f"The test had no batch {unknown}, only {tested}. For a new batch, leave out "
            f"{relation.column!r}.",
            code="untested-level",
        )
    # With only use units tested, the accelerated level has no name yet.
    if len(levels) > 1 or relation.by_level:
        raise ModelError(
            f"{type(relation).__name__} knows {relation.column!r} only at {tested}, not at "
            f"{unknown}. To reach an untested stress, use a relation such as Arrhenius or "
            "InversePower.",
            code="untested-level",
        )


def batch_positions(
    column: str, labels: Values, error: type[DataError | ModelError]
) -> tuple[Values, Ints]:
    """Return the batches' names and each history's place among them."""
    if (labels != labels[:, :1]).any():
        raise error(
            f"{column!r} names a unit's batch, so it cannot change along a profile.",
            code="batch-changes",
        )
    return np.unique(labels[:, 0], return_inverse=True)
