"""Read numbers as people write them: decimal commas, thousands separators, NA, units."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints, Values
from bayes_alt.data.vocabulary import MEASURED_HEADER, words
from bayes_alt.errors import NAME_ONLY, DataError, Message

_GAPS = " '\u2019\u00a0\u2009\u202f"
_MINUS = "\u2212\u2013"
_MISSING = frozenset(["", "na", "n/a", "nan", "<na>", "null", "-", "--", "\u2013", "\u2014"])
OPEN_BOUND = ("*", ".")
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
_AFFIXED = re.compile(
    rf"([<>\u2264\u2265]=?|)\s*([-+{_MINUS}]?[.,]?\d(?:[\d.,{_GAPS}]*\d)?(?:e[-+]?\d+)?)\s*(\D*)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Notation:
    """What is known of a table's decimal mark. The default suits a table in memory."""

    given: str | None = None
    """The user's ``decimal=``."""
    proved: tuple[str, ...] = ()
    """The marks that some cell of the file proves, as ``2,25`` does."""
    implies_point: bool = True
    """Whether ``1.234`` has a decimal point unless a cell says otherwise."""
    open_columns: tuple[str, ...] = ()
    """The columns that were left as text, because their decimal mark is unclear."""


def is_number(cell: object) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    if isinstance(cell, str):
        return any(pattern.fullmatch(cell) for pattern in _NUMBER.values())
    return isinstance(cell, int | float)


def is_numeral(cell: object) -> bool:
    """Tell whether a cell is a number, perhaps with a mark or a unit: ``500+``, ``85 C``."""
    return is_number(split_cell(cell)[1])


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

    def __init__(self, cells: Cells, *, numeric: bool = False) -> None:
        self.cells = cells
        self.values = _read_plain(cells.distinct) or {
            mark: np.array([_read(cell, mark) for cell in cells.distinct]) for mark in _OTHER
        }
        point, comma = (~np.isnan(self.values[mark]) for mark in ".,")
        self.missing = np.zeros(len(point), dtype=bool)
        rest = np.flatnonzero(~point & ~comma)
        self.missing[rest] = [str(cell).casefold() in _MISSING for cell in cells.distinct[rest]]
        numbers = (point | comma)[cells.codes].sum()
        texts = (~point & ~comma & ~self.missing)[cells.codes].sum()
        self.is_text = not numeric and numbers <= texts
        self.either = point & comma & (self.values["."] != self.values[","])
        self.votes = {
            ".": (point & ~comma)[cells.codes].sum(),
            ",": (comma & ~point)[cells.codes].sum(),
        }
        self.marks = {mark for mark in _OTHER if self.votes[mark] and not self.is_text}


def typed_columns(
    table: dict[str, Cells],
    rows: pd.Index,
    notation: Notation,
    numeric: Collection[str],
    *,
    all_needed: bool,
) -> tuple[dict[str, Values], Notation]:
    """Turn each column of a file into numbers, booleans or text, and say what that proved.

    A cell that is a number under one decimal mark only, such as ``2,25``, settles the mark for
    its column, and for the columns that have no such cell. Numerals that are labels stay text,
    except in the `numeric` columns. So do those whose mark is unclear, unless they are needed.
    """
    readings = {header: _Readings(cells) for header, cells in table.items()}
    proved = sorted({mark for column in readings.values() for mark in column.marks})
    notation = replace(notation, proved=tuple(proved))
    typed = {}
    unclear = []
    for header, column in readings.items():
        distinct = column.cells.distinct
        try:
            mark = _decimal_mark(header, column, rows, notation)
        except DataError:
            if all_needed or header in numeric:
                raise
            unclear.append(header)
            mark = None
        if not mark or (
            header not in numeric and are_labels(header, distinct, column.values[mark])
        ):
            cells = np.where(distinct == "", np.array(None), distinct)
        else:
            cells = _typed(column, mark)
        typed[header] = cells[column.cells.codes]
    return typed, replace(notation, open_columns=tuple(unclear))


def are_labels(header: str, distinct: Values, numbers: Floats) -> bool:
    """Tell whether numerals name things, because two differ only as text: 1.1 and 1.10."""
    ranked = np.sort(numbers)
    shared = np.isin(numbers, ranked[1:][ranked[1:] == ranked[:-1]]) & np.isfinite(numbers)
    if not shared.any() or MEASURED_HEADER.search(words(header)):
        return False
    # Nobody tells 85 from 85.0, or 1200 from 1,200.
    spellings = {
        (number, re.sub(r"[.,]0{0,2}$|[^\de]", "", cell) if isinstance(cell, str) else None)
        for cell, number in zip(distinct[shared], numbers[shared], strict=True)
    }
    digits = {(n, re.sub(r"\.0$|\D", "", repr(float(n))) if s is None else s) for n, s in spellings}
    return len(digits) > len(set(numbers[shared]))


@dataclass(frozen=True, eq=False)
class Numerals:
    """A column's numbers, with the text around them, as in ``>1000`` or ``85 °C``."""

    values: Floats
    """NaN where a cell is empty or holds no number."""
    unreadable: Bools
    prefix: Values | None = None
    suffix: Values | None = None
    """Both are None if no cell has either."""


def read_numerals(column: pd.Series, notation: Notation, missing: Collection[str] = ()) -> Numerals:
    """Read the numbers of a column whose cells may be text. `missing` adds words for no value."""
    if pd.api.types.is_numeric_dtype(column) and column.dtype.kind != "c":
        values = column.astype(float) if column.dtype.kind == "O" else column  # Arrow's decimals.
        values = values.to_numpy(dtype=float, na_value=np.nan, copy=True)
        return Numerals(values, np.zeros(len(values), dtype=bool))
    codes, distinct = factorize(column)
    prefix, core, suffix = (
        np.array(part, dtype=object) for part in zip(*map(split_cell, distinct), strict=True)
    )
    core[np.isin(core, list(missing))] = ""
    reading = _Readings(Cells(core, codes), numeric=True)
    values = reading.values[_decimal_mark(str(column.name), reading, column.index, notation)]
    unreadable = np.isnan(values) & ~reading.missing
    if not (prefix + suffix != "").any():
        return Numerals(values[codes], unreadable[codes])
    return Numerals(values[codes], unreadable[codes], prefix[codes], suffix[codes])


def factorize(column: pd.Series) -> tuple[Ints, list[object]]:
    """Return each row's position among the distinct cells, and those. An empty cell is ``""``."""
    try:
        codes, distinct = pd.factorize(column)
    except (TypeError, NotImplementedError):  # Cells such as lists cannot be hashed.
        codes, distinct = pd.factorize(column.astype(object).map(str))
    cells = distinct.tolist()
    if (codes < 0).any():
        return np.where(codes < 0, len(cells), codes), [*cells, ""]
    return codes, cells


def split_cell(cell: object) -> tuple[str, str | float, str]:
    """Return a cell's prefix, its number and its suffix; or all of it in the middle."""
    if not isinstance(cell, str):
        try:
            return "", float(cell), ""  # type: ignore[arg-type]
        except (TypeError, ValueError):
            return "", str(cell), ""
    cell = cell.strip()
    parts = None if is_number(cell) else _AFFIXED.fullmatch(cell)
    return (parts[1], parts[2], parts[3]) if parts and is_number(parts[2]) else ("", cell, "")


def _decimal_mark(header: str, column: _Readings, rows: pd.Index, notation: Notation) -> str:
    """Return a column's decimal mark, refusing cells that leave it open or contradict it."""
    marks = {notation.given} if notation.given else column.marks or set(notation.proved)
    cells = column.cells
    unsure = column.cells.distinct[column.either]
    # Commas between the cells imply a decimal point, as long as no number holds a comma.
    implied = not marks and notation.implies_point and not any("," in cell for cell in unsure)
    if len(marks) != 1 and len(unsure) and not (column.is_text or implied):
        first = int(np.argmax(column.either[cells.codes]))
        point, comma = (column.values[mark][cells.codes[first]] for mark in ".,")
        raise DataError(
            Message(
                f"Row {rows[first]}: {header!r} holds {cells.at(first)!r}, which could be "
                f"{point:g} or {comma:g}. Read the file with ",
                {"decimal": "."},
                " for the first or ",
                {"decimal": ","},
                " for the second.",
            ),
            code="unclear-decimal",
        )
    mark = max(sorted(marks, reverse=True), key=column.votes.__getitem__, default=".")
    stray = np.isnan(column.values[mark]) & ~np.isnan(column.values[_OTHER[mark]])
    if stray.any() and not column.is_text:
        first = int(np.argmax(stray[cells.codes]))
        raise DataError(
            Message(
                f"Row {rows[first]}: {header!r} holds {cells.at(first)!r}, but the decimal mark "
                f"is {mark!r}. Use one mark in the whole column, and check ",
                {"decimal": NAME_ONLY},
                " if you passed it.",
            ),
            code="mixed-decimals",
        )
    return mark


def _typed(column: _Readings, mark: str) -> Values:
    values = column.values[mark]
    distinct = column.cells.distinct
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


def holds_no_number(column: Cells) -> Bools:
    """Mark the rows whose cell is text, and no word for a missing value."""
    if _read_plain(column.distinct):
        return np.zeros(len(column.codes), dtype=bool)
    gaps = _MISSING | set(OPEN_BOUND)
    text = [not is_numeral(cell) and str(cell).casefold() not in gaps for cell in column.distinct]
    return np.array(text)[column.codes]
