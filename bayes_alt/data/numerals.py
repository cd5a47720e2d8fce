"""Read numbers as people write them: decimal commas, thousands separators, NA."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Ints, Values
from bayes_alt.errors import DataError

_GAPS = " '\u2019\u00a0\u2009\u202f"
_MINUS = "\u2212\u2013"
_MISSING = frozenset(["", "na", "n/a", "nan", "<na>", "null", "-", "--", "\u2013", "\u2014"])
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    group = f"[{_OTHER[mark]}{_GAPS}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
    digits = rf"(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+{_MINUS}]?\d+)?"
    return re.compile(rf"[-+{_MINUS}]?(?:{digits}|inf(?:inity)?|\u221e)", re.I | re.ASCII)


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}
_TO_PLAIN = {
    mark: str.maketrans(
        dict.fromkeys(other + _GAPS, "") | dict.fromkeys(_MINUS, "-") | {mark: ".", "\u221e": "inf"}
    )
    for mark, other in _OTHER.items()
}


def is_number(cell: object) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())
    return isinstance(cell, int | float)


@dataclass(frozen=True)
class Cells:
    """A column as its distinct cells, and the position of each row's cell among them."""

    distinct: Values
    codes: Ints

    def take(self, rows: Ints) -> "Cells":
        """Select rows, keeping only the cells that they hold."""
        codes = self.codes[rows]
        kept = np.bincount(codes, minlength=len(self.distinct)) > 0
        return Cells(self.distinct[kept], (np.cumsum(kept) - 1)[codes])

    def at(self, row: int) -> str | float:
        """Return one row's cell."""
        return self.distinct[self.codes[row]]


class _Readings:
    """A column's distinct cells as numbers under each decimal mark, NaN where they are none."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.values = _read_plain(cells.distinct) or {
            mark: np.array([_read(cell, mark) for cell in cells.distinct]) for mark in _OTHER
        }
        point, comma = (~np.isnan(self.values[mark]) for mark in ".,")
        self.missing = np.zeros(len(point), dtype=bool)
        rest = np.flatnonzero(~point & ~comma)
        self.missing[rest] = [str(cell).casefold() in _MISSING for cell in cells.distinct[rest]]
        numeric = point | comma
        self.is_text = numeric[cells.codes].sum() <= (~numeric & ~self.missing)[cells.codes].sum()
        self.either = point & comma & (self.values["."] != self.values[","])
        self.votes = {
            ".": (point & ~comma)[cells.codes].sum(),
            ",": (comma & ~point)[cells.codes].sum(),
        }
        self.marks = {mark for mark in _OTHER if self.votes[mark] and not self.is_text}


def typed_columns(
    table: dict[str, Cells], rows: pd.Index, decimal: str | None, *, comma_separated: bool
) -> dict[str, Values]:
    """Turn each column into numbers, booleans or text.

    A cell that is a number under one decimal mark only, such as ``2,25``, settles the mark for
    its column, and for the columns that have no such cell.
    """
    readings = {header: _Readings(cells) for header, cells in table.items()}
    in_file = {mark for column in readings.values() for mark in column.marks}
    typed = {}
    for header, column in readings.items():
        marks = {decimal} if decimal else column.marks or in_file
        if len(marks) != 1 and column.either.any() and not column.is_text:
            first = int(np.argmax(column.either[column.cells.codes]))
            unsure = column.cells.distinct[column.either]
            # Commas between the cells imply a decimal point, as long as no number holds a comma.
            if marks or not comma_separated or any("," in cell for cell in unsure):
                point, comma = (column.values[m][column.cells.codes[first]] for m in ".,")
                raise DataError(
                    f"Row {rows[first]}: {header!r} holds {column.cells.at(first)!r}, which could "
                    f"be {point:g} or {comma:g}. Pass decimal='.' for the first or decimal=',' "
                    "for the second, to read_data."
                )
        mark = max(sorted(marks, reverse=True), key=column.votes.__getitem__, default=".")
        if not column.is_text:
            _refuse_other_mark(header, column, mark, rows)
        typed[header] = _typed(column, mark)[column.cells.codes]
    return typed


def _refuse_other_mark(header: str, column: _Readings, mark: str, rows: pd.Index) -> None:
    stray = np.isnan(column.values[mark]) & ~np.isnan(column.values[_OTHER[mark]])
    if stray.any():
        first = int(np.argmax(stray[column.cells.codes]))
        raise DataError(
            f"Row {rows[first]}: {header!r} holds {column.cells.at(first)!r}, but the decimal "
            f"mark is {mark!r}. Use one mark in the whole column, and check decimal= if you "
            "passed it."
        )


def _typed(column: _Readings, mark: str) -> Values:
    values, distinct = column.values[mark], column.cells.distinct
    numeric = ~np.isnan(values)
    if (numeric | column.missing).all():
        whole = numeric.all() and (np.abs(values) < 2**53).all() and not (values % 1).any()
        return values.astype(np.int64) if whole else values
    if len(distinct) < 10 and {str(cell).casefold() for cell in distinct} <= {"true", "false"}:
        return np.array([cell.casefold() == "true" for cell in distinct])
    cells = np.where(distinct == "", np.array(None), distinct)
    if not column.is_text:
        # Convert what can be, so that a later error points at the stray cell.
        cells[numeric] = [int(v) if v.is_integer() else v for v in values[numeric].tolist()]
    return cells


def _read(cell: str | float, mark: str) -> float:
    if not isinstance(cell, str):
        return cell
    return float(cell.translate(_TO_PLAIN[mark])) if _NUMBER[mark].fullmatch(cell) else np.nan


def _read_plain(distinct: Values) -> dict[str, Floats] | None:
    """Read a column quickly if its cells have one mark, and some cell proves it a decimal one."""
    try:
        text = "\n".join(distinct)
    except TypeError:  # A workbook's numbers are not text.
        return None
    mark = "," if "," in text else "."
    proof = rf"[{mark}](?:\d{{0,2}}|\d{{4,}})$"
    if re.search(rf"[^-+0-9eE\n{mark}]", text) or not re.search(proof, text, re.MULTILINE):
        return None
    cells = distinct if mark == "." else text.replace(",", ".").split("\n")
    try:
        values = np.fromiter((float(cell or "nan") for cell in cells), float, len(distinct))
    except ValueError:
        return None
    return {mark: values, _OTHER[mark]: np.full(len(values), np.nan)}
