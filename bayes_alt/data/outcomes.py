"""Read what happened to each row of a table: its time bounds and its count."""

from typing import Literal

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats
from bayes_alt.data import columns
from bayes_alt.errors import DataError, choices

type Header = str | Literal[False] | None

# These words say what happened, whatever the column is called.
OUTCOME_WORDS = {
    **dict.fromkeys(["f", "fail", "failed", "failure"], True),
    **dict.fromkeys(["s", "susp", "suspended", "suspension", "c", "censored", "survived"], False),
}
# These answer the column's own question: "did it fail?" or "was it censored?".
ANSWER_WORDS = {
    **dict.fromkeys(["1", "1.0", "yes", "y", "true"], True),
    **dict.fromkeys(["0", "0.0", "no", "n", "false"], False),
}
STATUS_HEADERS = {"status", "state", "cens", "censor", "censoring", "failed", "failure", "delta"}
COUNT_HEADERS = {"counts", "n", "qty", "quantity", "freq", "frequency", "units", "weight"}


def read_outcomes(
    table: pd.DataFrame, given: dict[str, Header]
) -> tuple[Floats, Floats, Floats, list[str]]:
    """Return each row's lower bound, upper bound and count, and the headers that held them."""
    roles = _find_roles(table, given)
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
    return lower, upper, count, list(roles.values())


def _find_roles(table: pd.DataFrame, given: dict[str, Header]) -> dict[str, str]:
    named = {role for role, name in given.items() if name}
    roles = {}
    for role, name in given.items():
        if name:
            header = columns.find(str(name), table.columns)
            if header is None:
                raise DataError(
                    f"{role}={name!r} names no column of the table. {choices(name, table.columns)}"
                )
            roles[role] = header
    # What the user names outranks a column that merely has a default name.
    overruled = set()
    if named & {"event", "censored"}:
        overruled |= {"event", "censored"}
    if named & {"time"}:
        overruled |= {"lower", "upper"}
    if named & {"lower", "upper"}:
        overruled |= {"time"}
    for role, name in given.items():
        if name is None and role not in overruled:
            header = columns.find(role, [h for h in table.columns if h not in roles.values()])
            if header is not None:
                roles[role] = header

    bounds = {"lower", "upper"} & roles.keys()
    if "time" in roles and bounds:
        raise DataError(
            "The table has both a time column and lower or upper bounds. "
            "Name the ones to use: time=, or lower= and upper=."
        )
    if "time" not in roles and len(bounds) < 2:
        raise DataError(
            "The table needs a 'time' column, or both 'lower' and 'upper'. Name yours with time=, "
            f"or with lower= and upper=. {choices('time', table.columns)}"
        )
    status = {"event", "censored"} & roles.keys()
    if len(status) > 1:
        raise DataError("The table has both an event and a censored column. Name just one.")
    if bounds and status:
        raise DataError(
            "With lower and upper, the bounds say which units failed, so the column "
            f"{roles[status.pop()]!r} would be ignored. Leave upper empty for a unit still "
            "running, and remove that column or pass event=False."
        )
    _guard_unnamed(table, given, roles)
    return roles


def _guard_unnamed(table: pd.DataFrame, given: dict[str, Header], roles: dict[str, str]) -> None:
    """Never read one failure a row while a status or count column lies unused."""
    for header in (h for h in table.columns if h not in roles.values()):
        name = columns.plain(columns.without_unit(header))
        has_status = {"event", "censored", "lower"} & roles.keys()
        if not has_status and False not in (given["event"], given["censored"]):
            if name in STATUS_HEADERS and _words(table[header]).isin(OUTCOME_WORDS).all():
                roles["event"] = header
            elif name in STATUS_HEADERS:
                raise DataError(
                    f"The column {header!r} looks like a status, but could point either way. Pass "
                    f"event={header!r} if 1 means failed, censored={header!r} if 1 means still "
                    "running, or event=False if every row is a failure."
                )
        if "count" not in roles and given["count"] is not False and name in COUNT_HEADERS:
            raise DataError(
                f"The column {header!r} looks like a number of units. Pass count={header!r} "
                "to use it, or count=False if each row is one unit."
            )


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


def _words(column: pd.Series) -> pd.Series:
    return column.astype(str).str.strip().str.casefold()


def _failed(column: pd.Series, yes_means_failed: bool) -> Bools:
    meaning = OUTCOME_WORDS | {word: yes == yes_means_failed for word, yes in ANSWER_WORDS.items()}
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    failed = _words(pd.Series(distinct)).map(meaning)
    columns.refuse_rows(
        failed.isna().to_numpy()[codes],
        column.index,
        lambda i: f"{column.name!r} holds {columns.show(column.iloc[i])!r}, which is no status",
        "Use 1/0, yes/no, true/false, F/S or failed/suspended/censored.",
    )
    return failed.to_numpy(dtype=bool)[codes]


def _counts(column: pd.Series) -> Floats:
    count = columns.numbers(column)
    columns.refuse_rows(
        ~(np.isfinite(count) & (count >= 0) & (count == np.round(count))),
        column.index,
        lambda i: f"{column.name!r} is {count[i]:g}",
        "A count is the whole number of units that the row stands for.",
    )
    if not count.any():
        raise DataError(f"Every value of {column.name!r} is 0, so the table holds no units.")
    return count
