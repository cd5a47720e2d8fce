"""Find a table's columns by name, and read their cells."""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.errors import DataError, listing

MAX_ROWS = 20_000_000
# What a spreadsheet shows in place of a value. As a stress it is missing, and never a label.
ERROR_CELLS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")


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
            f"The columns {listing(map(repr, matches))} could each be {name!r}. "
            "Give the exact header of the one you mean."
        )
    return matches[0] if matches else None


def with_text_headers(table: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of `table` whose headers are distinct strings."""
    table = table.copy()
    table.columns = pd.Index([str(header) for header in table.columns])
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise DataError(f"Two columns are called {twice!r}. Rename or remove one.")
    return table


def refuse_rows(bad: Bools, rows: pd.Index, problem: Callable[[int], str], remedy: str) -> None:
    """Raise for the first bad row, naming it by its label and listing the others."""
    if not bad.any():
        return
    found = np.flatnonzero(bad)
    others = ""
    if len(found) > 1:
        labels = [str(label) for label in rows[found[1:6]]]
        labels += [f"{len(found) - 6} more"] if len(found) > 6 else []
        others = f" The same goes for row{'s' * (len(found) > 2)} {listing(labels)}."
    raise DataError(f"Row {rows[found[0]]}: {problem(int(found[0]))}. {remedy}{others}")


def blank(column: pd.Series) -> Bools:
    """Mark the cells that are empty or hold only spaces."""
    empty = column.isna().to_numpy()
    if pd.api.types.is_numeric_dtype(column):
        return empty
    return empty | (column.astype(str).str.strip() == "").to_numpy()


def numbers(column: pd.Series) -> Floats:
    """Read a column of numbers; an empty cell becomes NaN."""
    if column.dtype.kind in "mMc":
        raise DataError(
            f"The column {column.name!r} holds {column.dtype} values. Convert it to plain "
            "numbers, such as the hours on test."
        )
    values = as_floats(column)
    refuse_rows(
        np.isnan(values) & ~blank(column),
        column.index,
        lambda i: f"{column.name!r} holds {column.iloc[i]!r}, which is not a number",
        "Correct the cell.",
    )
    return values


def stress_values(column: pd.Series) -> Values:
    """Read a stress column: floats if every cell is a number, else text. Empty is NaN or None."""
    empty = blank(column)
    if column.dtype.kind == "O":
        empty = empty | column.isin(ERROR_CELLS).to_numpy()
    if column.dtype.kind not in "mMc":
        values = as_floats(column)
        if not (np.isnan(values) & ~empty).any():
            return values
    labels = column.astype(str).str.strip().to_numpy(dtype=object, copy=True)
    labels[empty] = None
    return labels


def is_missing(values: Values) -> Bools:
    """Mark the stress values that are empty or infinite."""
    return pd.isna(values) if values.dtype == object else ~np.isfinite(values)


def show(value: object) -> str:
    """Write a stress value as people do: ``293``, ``2.25`` or the label itself."""
    if isinstance(value, float | np.floating):
        return repr(float(value) + 0.0).removesuffix(".0")
    return str(value)


def as_label(value: object, labels: Iterable[str]) -> str:
    """Return the label that a value means, where a label such as ``"85"`` was read as a number."""
    known = pd.Series(list(labels), dtype=object)
    same = known[as_floats(known) == value] if isinstance(value, float) else []
    return next(iter(same), show(value))


def as_floats(column: pd.Series) -> Floats:
    """Read the numbers in a column; any other cell becomes NaN."""
    if not pd.api.types.is_numeric_dtype(column):
        column = pd.to_numeric(column.astype(object), errors="coerce")
    return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
