"""Read what happened to each row of a table: its time bounds and its count."""

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats
from bayes_alt.data import columns
from bayes_alt.data.roles import ANSWER_WORDS, OUTCOME_WORDS, words
from bayes_alt.errors import DataError

MAX_COUNT = 10**11  # The units of the largest table then still fit a 64-bit integer.


def read_outcomes(table: pd.DataFrame, roles: dict[str, str]) -> tuple[Floats, Floats, Floats]:
    """Return each row's lower bound, upper bound and count."""
    if "time" in roles:
        lower, upper = _from_times(table, roles)
    else:
        lower, upper = _from_bounds(table[roles["lower"]], table[roles["upper"]])
    columns.refuse_rows(
        upper == 0,
        table.index,
        lambda _: "a failure at time 0 has no likelihood",
        "If the unit had failed by the first inspection, record it as left censored: use "
        "'lower' and 'upper' columns, with lower 0 and upper that inspection's time.",
    )
    count = _counts(table[roles["count"]]) if "count" in roles else np.ones(len(table))
    return lower, upper, count


def _from_times(table: pd.DataFrame, roles: dict[str, str]) -> tuple[Floats, Floats]:
    column = table[roles["time"]]
    time = _times(column)
    columns.refuse_rows(
        ~np.isfinite(time),
        table.index,
        lambda _: f"{column.name!r} is missing or infinite",
        "Give the time of failure, or the time at which the unit was last seen running.",
    )
    failed = np.ones(len(time), dtype=bool)
    for role, yes_means_failed in (("event", True), ("censored", False)):
        if role in roles:
            failed = _failed(table[roles[role]], yes_means_failed)
    return time, np.where(failed, time, np.inf)


def _from_bounds(low: pd.Series, high: pd.Series) -> tuple[Floats, Floats]:
    lower, upper = _times(low), _times(high)
    columns.refuse_rows(
        (np.isnan(lower) & ~np.isfinite(upper)) | np.isinf(lower),
        low.index,
        lambda _: f"neither {low.name!r} nor {high.name!r} gives a usable time",
        "Give at least one finite bound.",
    )
    columns.refuse_rows(
        lower > upper,
        low.index,
        lambda i: f"{low.name!r} ({lower[i]:g}) is above {high.name!r} ({upper[i]:g})",
        "Swap or correct them; leave the upper bound empty for a unit still running.",
    )
    return np.where(np.isnan(lower), 0.0, lower), np.where(np.isnan(upper), np.inf, upper)


def _times(column: pd.Series) -> Floats:
    time = columns.numbers(column)
    columns.refuse_rows(
        time < 0,
        column.index,
        lambda i: f"{column.name!r} is negative ({time[i]:g})",
        "Times count from the start of the test.",
    )
    return time


def _failed(column: pd.Series, yes_means_failed: bool) -> Bools:
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    cells = words(pd.Series(distinct))
    answers = ANSWER_WORDS
    if "t" in cells and set(cells) <= {"t", "f"}:  # Beside T, an F is false and not a failure.
        answers = {"t": True, "f": False}
    meaning = OUTCOME_WORDS | {word: yes == yes_means_failed for word, yes in answers.items()}
    columns.refuse_rows(
        np.array([cell not in meaning for cell in cells])[codes],
        column.index,
        lambda i: (
            f"{column.name!r} holds {columns.show(column.iloc[i])!r}, which is no status"
            if cells[codes[i]]
            else f"{column.name!r} is empty"
        ),
        "Use 1/0, yes/no, true/false, F/S or failed/suspended/censored.",
    )
    return np.array([meaning[cell] for cell in cells])[codes]


def _counts(column: pd.Series) -> Floats:
    count = columns.numbers(column)
    columns.refuse_rows(
        ~((count >= 0) & (count <= MAX_COUNT) & (count == np.round(count))),
        column.index,
        lambda i: f"{column.name!r} is {'empty' if np.isnan(count[i]) else columns.show(count[i])}",
        f"A count is the whole number of units that the row stands for, from 0 to {MAX_COUNT:,}.",
    )
    if not count.any():
        raise DataError(f"Every value of {column.name!r} is 0, so the table holds no units.")
    return count
