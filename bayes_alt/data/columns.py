"""Find a table's columns by name, and refuse its rows by their labels."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Bools
from bayes_alt.errors import DataError, Message, join_words

MAX_ROWS = 20_000_000


def plain(name: str) -> str:
    """Reduce a header to its letters and digits, so that ``Temp (°C)`` equals ``temp_C``."""
    letters = unicodedata.normalize("NFKC", name.replace("º", ""))  # Spells out signs such as ℃.
    return re.sub(r"[\W_]+", "", letters.casefold()) or name


def without_unit(name: str) -> str:
    """Drop a trailing unit in brackets: ``Time (h)`` becomes ``Time``."""
    return re.sub(r"\s*[(\[][^()\[\]]*[)\]]\s*$", "", name)


def find(name: str, headers: Iterable[str]) -> str | None:
    """Return the header that `name` means, ignoring case, padding and a bracketed unit."""
    known = list(headers)
    if name in known:
        return name
    wanted = plain(name)
    matches = [header for header in known if plain(header) == wanted] or [
        header for header in known if plain(without_unit(header)) == wanted
    ]
    if len(matches) > 1:
        raise DataError(
            f"The columns {join_words(map(repr, matches))} could each be {name!r}. "
            "Give the exact header of the one you mean.",
            code="ambiguous-column",
        )
    return matches[0] if matches else None


def from_other_library(table: Any) -> Any:
    """Turn a polars or Arrow table into a pandas one, and leave anything else as it is."""
    is_foreign = hasattr(table, "to_pandas") and hasattr(table, "columns")
    return table.to_pandas() if is_foreign else table


def with_text_headers(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of `table` whose headers are distinct strings."""
    table = table.copy()
    table.columns = pd.Index([str(header) for header in table.columns])
    if table.columns.has_duplicates:
        raise repeated_header(table.columns[table.columns.duplicated()][0])
    return table


def repeated_header(header: str) -> DataError:
    """Describe two columns of one name."""
    return DataError(
        f"Two columns are called {header!r}. If several tables stand side by side, put them under "
        "each other, with a column for the stress of each. Otherwise rename one column.",
        code="repeated-header",
    )


class Faults:
    """The faults found in a table's rows, of which the earliest is the one to report."""

    def __init__(self, rows: pd.Index) -> None:
        self._rows = rows
        self._first: tuple[int, Message] | None = None

    def add(self, bad: Bools, problem: Callable[[int], str], remedy: str, *, code: str) -> None:
        """Note a fault of the marked rows. `problem` describes it, given a row's position."""
        found = np.flatnonzero(bad)
        if not len(found) or (self._first and self._first[0] <= found[0]):
            return
        row = int(found[0])
        others = ""
        if len(found) > 1:
            labels = [str(label) for label in self._rows[found[1:6]]]
            labels += [f"{len(found) - 6} more"] if len(found) > 6 else []
            others = f" The same goes for row{'s' if len(found) > 2 else ''} {join_words(labels)}."
        place = f"Row {self._rows[row]}: "
        self._first = row, Message(place, problem(row), ". ", remedy, others, code=code)

    def __bool__(self) -> bool:
        return self._first is not None

    def refuse(self) -> None:
        """Raise for the earliest bad row, if there is one."""
        if self._first:
            raise DataError(self._first[1])


def refuse_rows(
    bad: Bools, rows: pd.Index, problem: Callable[[int], str], remedy: str, *, code: str
) -> None:
    """Raise for the first bad row, naming it by its label and listing the others."""
    faults = Faults(rows)
    faults.add(bad, problem, remedy, code=code)
    faults.refuse()


def show(value: object) -> str:
    """Write a stress value as people do: ``293``, ``2.25`` or the label itself."""
    if isinstance(value, float | np.floating):
        return repr(float(value) + 0.0).removesuffix(".0")
    return str(value)


def require_plain_numbers(column: pd.Series) -> pd.Series:
    """Refuse a column of dates or durations where numbers are needed."""
    if column.dtype.kind in "mMc":
        raise DataError(
            f"The column {column.name!r} holds {column.dtype} values. Convert it to plain "
            "numbers, such as the hours on test.",
            code="dates-as-times",
        )
    return column
