"""Decide which columns hold the times, the status and the count."""

import re
import unicodedata
from typing import Literal

import numpy as np
import pandas as pd

from bayes_alt.data import columns
from bayes_alt.errors import DataError, choices

type Header = str | Literal[False] | None

# These words say what happened, whatever the column is called.
OUTCOME_WORDS = {
    **dict.fromkeys(["f", "fail", "failed", "failure"], True),
    **dict.fromkeys(["s", "susp", "suspended", "suspension", "c", "cens", "censored"], False),
    **dict.fromkeys(["right censored", "survived", "survivor", "running", "runout"], False),
}
# These answer the column's own question: "did it fail?" or "was it censored?".
ANSWER_WORDS = {
    **dict.fromkeys(["1", "1.0", "yes", "y", "true"], True),
    **dict.fromkeys(["0", "0.0", "no", "n", "false"], False),
}

# Headers are matched as lower-case words with single spaces between them.
_STATUS_HEADER = re.compile(
    r"status|censor|fail|suspen|surviv|outcome|run ?out|ausfall|zensiert"
    r"|\b(r?cens|cnsr|susp|events?|dead|death|died|alive|broken?)\b|^(f ?(or )?[sc]|s ?(or )?f)$"
)
# These may as well be stresses, so their cells decide.
_VAGUE_STATUS_HEADER = re.compile(r"\b(state|result|observed|running|indicator)\b|^(delta|d|c)$")
_STATUS_TEXT = re.compile(
    r"censor|suspen[ds]|surviv|run.?out|\b(un)?fail|\b(running|intact|alive|dead|broken?)\b"
    r"|\b(removed|withdrawn|working)\b|^(pass|passed|ok)$"
)
_THINGS = r"(units?|items?|samples?|specimens?|parts?|devices?|pieces?|obs|observations?|cases?)"
_COUNT_HEADER = re.compile(
    r"\b(counts?|qty|quantity|multiplicity|anzahl)\b"
    r"|^(n|freq|frequency|units|items|pieces|pcs|weights?|wt|reps|replicates|(group|sample) size)$"
    rf"|^(n|no|nr|num|number|#) ?(of )?({_THINGS}|in state|fail\w*|cens\w*|susp\w*)\b"
)
_COUNT_OR_SERIAL_HEADER = re.compile(r"number|num|failures")
_MEASURED = re.compile(r"hz\b|\b(cycles?|rpm|[mk]?g|lbs?|oz)\b")
_SURVIVED = r"cens|susp|surv|run"
_REVERSED = {
    "event": re.compile(rf"\b1 ({_SURVIVED}|no\b)|\b0 (fail|yes)"),
    "censored": re.compile(rf"\b1 (fail|no\b)|\b0 ({_SURVIVED}|yes)"),
}


def find_roles(table: pd.DataFrame, given: dict[str, Header]) -> dict[str, str]:
    """Return the header for each role, refusing a table that could be read in two ways."""
    roles = _named_roles(table, given)
    # What the user names outranks a column that merely has a default name.
    overruled = set()
    if roles.keys() & {"event", "censored"} or given["event"] is False:
        overruled |= {"event", "censored"}
    if "time" in roles:
        overruled |= {"lower", "upper"}
    if roles.keys() & {"lower", "upper"}:
        overruled |= {"time"}
    for role, name in given.items():
        if name is None and role not in overruled:
            header = columns.find(role, _others(table, roles))
            if header is None:
                continue
            if role in _REVERSED and _REVERSED[role].search(_spaced(header).partition(role)[2]):
                raise _unclear_status(header)
            roles[role] = header
    _check_combination(table, roles)

    # Never read one failure a row while a status or count column lies unused.
    if "time" in roles and _status_unsettled(given, roles):
        roles |= _unnamed_status(table, _others(table, roles))
    if "count" not in roles and given["count"] is not False:
        for header in _others(table, roles):
            if _seems_count(header, table[header]):
                raise DataError(
                    f"The column {header!r} looks like a number of units. Pass count={header!r} "
                    "to use it, or count=False if each row is one unit."
                )
    return roles


def possible_statuses(
    table: pd.DataFrame, given: dict[str, Header], roles: dict[str, str]
) -> list[str]:
    """Return the unused columns that could be a status, though they could be a stress too."""
    if not _status_unsettled(given, roles):
        return []
    found = []
    for header in _others(table, roles):
        cells = _distinct(table[header])
        if _is_flag(cells) or ("time" not in roles and _seems_status(header, cells)):
            found.append(header)
    return found


def words(cells: pd.Series) -> list[str]:
    """Write cells as bare lower-case words; an empty cell becomes the empty string."""
    return [
        "" if empty else _bare(columns.show(cell))
        for cell, empty in zip(cells.tolist(), cells.isna().tolist(), strict=True)
    ]


def _bare(cell: str) -> str:
    word = unicodedata.normalize("NFKC", cell).strip().casefold()
    return word.removesuffix(".") or word


def _named_roles(table: pd.DataFrame, given: dict[str, Header]) -> dict[str, str]:
    roles: dict[str, str] = {}
    for role, name in given.items():
        if name is None or name is False:
            continue
        header = columns.find(str(name), table.columns)
        if header is None:
            raise DataError(
                f"{role}={name!r} names no column of the table. {choices(name, table.columns)}"
            )
        for other in (other for other in roles if roles[other] == header):
            raise DataError(f"{other}= and {role}= both name {header!r}. Give each its own column.")
        roles[role] = header
    return roles


def _check_combination(table: pd.DataFrame, roles: dict[str, str]) -> None:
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
        raise DataError(
            "The table has both an event and a censored column. "
            "Name just one, with event= or censored=."
        )
    if bounds and status:
        raise DataError(
            "With lower and upper, the bounds say which units failed, so the column "
            f"{roles[status.pop()]!r} would be ignored. Leave upper empty for a unit still "
            "running, and remove that column or pass event=False."
        )


def _others(table: pd.DataFrame, roles: dict[str, str]) -> list[str]:
    return [header for header in table.columns if header not in roles.values()]


def _status_unsettled(given: dict[str, Header], roles: dict[str, str]) -> bool:
    return not any(role in roles or given[role] is False for role in ("event", "censored"))


def _unnamed_status(table: pd.DataFrame, headers: list[str]) -> dict[str, str]:
    """Adopt the one column that spells out each outcome, and refuse any other likely status."""
    cells = {header: _distinct(table[header]) for header in headers}
    suspects = [header for header in headers if _seems_status(header, cells[header])]
    # Under another header, F and S might be fast and slow, and F and C temperature units.
    clear = [
        header
        for header in suspects
        if cells[header] <= OUTCOME_WORDS.keys()
        and (min(map(len, cells[header])) > 1 or _has_status_header(header))
    ]
    if len(clear) == 1:
        has_survivor = not all(OUTCOME_WORDS[word] for word in cells[clear[0]])
        if has_survivor or suspects == clear:
            return {"event": clear[0]}
    if suspects:
        raise _unclear_status(next((h for h in suspects if h not in clear), suspects[0]))
    return {}


def _unclear_status(header: str) -> DataError:
    return DataError(
        f"The column {header!r} looks like a status, but could point either way. Pass "
        f"event={header!r} if 1, yes or F means failed, censored={header!r} if 1 or yes means "
        "still running, or event=False if every row is a failure."
    )


def _spaced(header: str) -> str:
    """Split a header into words: ``isFailed`` and ``is_failed`` become ``is failed``."""
    split = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", header)
    return " ".join(re.findall(r"[^\W_]+|#", split.casefold()))


def _distinct(column: pd.Series) -> set[str]:
    if pd.api.types.is_numeric_dtype(column):
        # A few values are enough to show that numbers are not a flag.
        return set(words(column.drop_duplicates().head(10)))
    return set(words(column.astype(str).where(column.notna()).drop_duplicates()))


def _is_flag(cells: set[str]) -> bool:
    """Tell whether the cells split the rows in two, as 0/1, yes/no or a mark and a gap do."""
    return len(cells) > 1 and cells <= {*ANSWER_WORDS, "t", "f", "-1", "x", "*", "+", ""}


def _has_status_header(header: str) -> bool:
    name = _spaced(header)
    return bool(_STATUS_HEADER.search(name) or _VAGUE_STATUS_HEADER.search(name))


def _seems_status(header: str, cells: set[str]) -> bool:
    filled = cells - {""}
    if not filled:
        return False
    if _STATUS_HEADER.search(_spaced(header)):
        return True
    if _has_status_header(header) and (
        filled <= {"-1", "0", "1", "2"} or any(cell.isalpha() for cell in filled)
    ):
        return True
    letters = len(cells) > 1 and bool(filled & {"f", "s"}) and filled <= set("fscpr")
    return letters or any(_STATUS_TEXT.search(cell) for cell in filled)


def _seems_count(header: str, column: pd.Series) -> bool:
    name = _spaced(columns.without_unit(header))
    maybe_serial = _COUNT_OR_SERIAL_HEADER.fullmatch(name)
    if not (maybe_serial or _COUNT_HEADER.search(name)) or _MEASURED.search(_spaced(header)):
        return False
    values = columns.as_floats(column)
    values = values[np.isfinite(values)]
    if (values == 1).all() or (values != np.round(values)).any():
        return False
    return not (maybe_serial and np.array_equal(np.sort(values), np.arange(len(values)) + 1))
