"""Find the table in a grid of cells: its header, its units and its rows."""

import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_alt._types import Values
from bayes_alt.data import columns
from bayes_alt.data.io.calculations import calculation_below, calculation_beside
from bayes_alt.data.io.footers import refuse_notes, refuse_totals
from bayes_alt.data.numerals import Cells, Notation, is_number, is_numeral, typed_columns
from bayes_alt.data.roles import NAME_TIMES
from bayes_alt.data.time_units import TIME_UNIT, find_timed
from bayes_alt.data.wide import Source, wide_layout
from bayes_alt.errors import DataError, Message, choices, join_words

HEAD_ROWS = 200
MAX_COLUMNS = 1_000
MAX_CELLS = 100_000_000

type Row = Sequence[Any]

_PADDING = " \t\n\r\u00a0\u2009\u202f\u3000\u200b\u200e\u200f\ufeff"
_ODD_SPACES = dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), " ")
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}
_AROUND_UNIT = "()[]- "
_UNIT = re.compile(rf"{TIME_UNIT.pattern}|[°º]\s?[cf]|deg\.? ?[cf]|[km]?v|%", re.IGNORECASE)


@dataclass(frozen=True)
class Request:
    """What to look for in a file, and the user's answers to what the file leaves open."""

    keys: tuple[tuple[str, ...], ...]
    """The header row holds all the names in one of these groups, over columns of times."""
    count: str | None = None
    named: tuple[str, ...] = ()
    """All the columns that the user named."""
    one_column: bool = False
    """Whether any header will do, or none, over a single column of times."""
    profile: bool = False
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: frozenset[int] = frozenset()
    path: str = ""


@dataclass(frozen=True)
class Grid:
    """The cells of a file from its header row down. An empty cell is the empty string."""

    cells: list[Values]
    """One array for each column."""
    header_row: int
    header_width: int
    """How many cells the header's line has, empty ones included."""
    separator: str | None = None
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    """The first column, first row, last column and last row of each range, counted from 1."""


class Table(NamedTuple):
    """The rows under the header, numbered as in a spreadsheet."""

    frame: pd.DataFrame
    notation: Notation
    left_out: dict[str, str]
    """The parts of the file that are not data, and why."""


def trim(cell: Any) -> Any:
    """Strip a cell of padding, visible or not, and write alike what reads alike."""
    if not isinstance(cell, str):
        return cell
    cell = cell.strip(_PADDING)
    if cell.isascii():
        return cell
    # Else two labels that look the same would be two levels of stress.
    cell = unicodedata.normalize("NFC", cell).translate(_ODD_SPACES)
    narrow = cell.translate(_FULL_WIDTH)
    return narrow if is_number(narrow) else cell


def check_size(rows: int, width: int) -> None:
    """Refuse a grid that is too wide or too large to hold."""
    if width > MAX_COLUMNS:
        raise DataError(
            f"There are {width:,} columns; the limit is {MAX_COLUMNS:,}. Remove those not needed.",
            code="too-large",
        )
    if rows > columns.MAX_ROWS + HEAD_ROWS:
        raise DataError(
            f"The file has {rows:,} rows; the limit is {columns.MAX_ROWS:,}. "
            "Merge identical rows, and give their number in a 'count' column.",
            code="too-large",
        )
    if rows * width > MAX_CELLS:
        raise DataError(
            f"{rows:,} rows times {width:,} columns is past the limit of {MAX_CELLS:,} cells. "
            "Remove the columns not needed, or merge identical rows with a count.",
            code="too-large",
        )


def top_rows(rows: Sequence[Row], request: Request) -> list[Row]:
    """Return the rows in which the header may be, trimmed, with the skipped ones emptied."""
    return [
        [] if number in request.skip_rows else [trim(cell) for cell in row]
        for number, row in enumerate(rows[:HEAD_ROWS], start=1)
    ]


def find_header(head: Sequence[Row], request: Request) -> int | None:
    """Return the position of the header: the last row with the key names before any data."""
    if request.one_column:
        return _header_of_one_column(head)
    found = None
    keys: list[int] = []
    for position, row in enumerate(head):
        if _has_number(row, keys):
            break
        here = _key_columns(row, request)
        # A title such as "Time, 12:30" gives way to a later header, but not to a row of data.
        if here and (found is None or not any(map(is_number, row))):
            found = position
            keys = here
    return found


def _header_of_one_column(head: Sequence[Row]) -> int | None:
    """Return the position of a lone cell above a column of numbers, or -1 if there is none."""
    filled = [(position, row) for position, row in enumerate(head) if _filled(row)]
    first = next((i for i, (_, row) in enumerate(filled) if is_numeral(_first_cell(row))), None)
    if first is None:
        return None
    if first == 0:
        return -1 if all(_filled(row) == 1 for _, row in filled) else None
    position, header = filled[first - 1]
    if _filled(header) > 1:
        return None
    is_unit = _UNIT.fullmatch(str(_first_cell(header)).strip(_AROUND_UNIT))
    has_header_above = position > 0 and _filled(head[position - 1]) == 1
    return position - 1 if is_unit and has_header_above else position


def _first_cell(row: Row) -> Any:
    return next(cell for cell in row if cell != "")


def with_time_header(rows: Sequence[Row]) -> Row:
    """Return a header for a single column of times that has none."""
    first = next(row for row in rows if _filled(row))
    return ["" if cell == "" else "time" for cell in first]


def require_header(
    head: Sequence[Row], request: Request, loader: str, *, hidden_lines: int = 0
) -> int:
    """Return the position of the header, refusing a file with none or with data above it.

    `loader` begins the call with which pandas would read the file.
    """
    found = find_header(head, request)
    if found is None:
        raise _wide(head, request, loader, hidden_lines) or _no_header(head, request)
    if request.one_column:
        return found
    keys = _key_columns(head[found], request)
    width = _filled(head[found])
    for position, row in enumerate(head[:found]):
        filled = [cell for cell in row if cell != ""]
        if not _has_number(row, keys):
            continue
        is_setting = len(filled) == 2 and not is_number(filled[0])  # As in "Lot, 17".
        is_full = len(filled) >= width and not is_setting
        if is_full or (len(filled) > 1 and all(map(is_number, filled))):
            raise DataError(
                f"Row {position + 1} looks like data, but is above the header in row {found + 1}. "
                "Move it below, or remove it if it is not part of the table.",
                code="data-above-header",
            )
    return found


def to_table(grid: Grid, request: Request) -> Table:
    """Return the table in a grid, without the calculations around it."""
    cells = [_column(column) for column in grid.cells]
    headers = [" ".join(columns.show(column.at(0)).split()) for column in cells]
    keys = _key_columns(headers, request)
    left_out = {}
    needed = [*keys, *(headers.index(h) for n in request.named if (h := _find(n, headers)))]
    if beside := calculation_beside(cells, after=max(needed)):
        place = "-".join(dict.fromkeys([_letter(beside), _letter(len(cells) - 1)]))
        left_out[f"columns {place}"] = "They hold a calculation beside the table."
        cells = cells[:beside]
        headers = headers[:beside]
    numbers = np.arange(len(grid.cells[0])) + grid.header_row
    kept = np.any([(column.distinct != "")[column.codes] for column in cells], axis=0)
    body = np.flatnonzero(kept & ~np.isin(numbers, list(request.skip_rows)))[1:]
    counted = columns.find(request.count, headers) if request.count else None
    counts = [headers.index(counted)] if counted else []
    if len(body) and _is_units_row(units := [column.at(body[0]) for column in cells], keys):
        headers = [_with_unit(*pair) for pair in zip(headers, units, strict=True)]
        body = body[1:]
    if not len(body):
        raise DataError(
            f"There are no rows under the header in row {grid.header_row}.", code="no-units"
        )
    if below := calculation_below(cells, body, keys):
        place = "-".join(dict.fromkeys(map(str, numbers[body[[below, -1]]])))
        left_out[f"rows {place}"] = "They hold a calculation below the table."
        body = body[:below]
    rows = pd.Index(numbers[body])
    _fill_merged(cells, grid, rows, counts)
    table = _named_columns([c.take(body) for c in cells], headers, keys, grid, rows, request)
    times = [headers[position] for position in keys]
    numeric = [headers[position] for position in keys + counts]
    return Table(*_typed_table(table, times, numeric, rows, grid, request), left_out)


def _find(name: str, headers: list[str]) -> str | None:
    return columns.find(name, dict.fromkeys(filter(None, headers)))


def _named_columns(
    cells: list[Cells],
    headers: list[str],
    keys: list[int],
    grid: Grid,
    rows: pd.Index,
    request: Request,
) -> dict[str, Cells]:
    """Give each column that holds anything its header, or its letter if it has none."""
    table: dict[str, Cells] = {}
    for position, (header, column) in enumerate(zip(headers, cells, strict=True)):
        is_empty = (column.distinct == "").all()
        if not header and not is_empty:
            _check_unnamed(column, position, grid, rows, leftmost=not any(headers[:position]))
        # In a profile, row labels and notes are not stresses.
        if not header and (is_empty or request.profile):
            continue
        header = header or f"column {_letter(position)}"
        if header in table:
            raise columns.repeated_header(header)
        if not (request.profile and position not in keys and is_empty):
            table[header] = column
    return table


def _typed_table(
    table: dict[str, Cells],
    times: list[str],
    numeric: list[str],
    rows: pd.Index,
    grid: Grid,
    request: Request,
) -> tuple[pd.DataFrame, Notation]:
    """Turn cells into numbers where they are such, and refuse the rows that are not data."""
    skipped = None if request.profile else request.skip_rows
    refuse_notes(table, times, rows, skipped)
    notation = Notation(request.decimal, implies_point=grid.separator == ",")
    typed, notation = typed_columns(table, rows, notation, numeric, all_needed=request.profile)
    refuse_totals(table, typed, times, rows, skipped)
    # A truth value must not pass for the time 1.
    typed |= {header: typed[header].astype(str) for header in times if typed[header].dtype == bool}
    return pd.DataFrame(typed, index=rows), notation


def _column(column: Values) -> Cells:
    codes, distinct = pd.factorize(column)
    return Cells(np.array([trim(cell) for cell in distinct], dtype=object), codes)


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row)


def _has_number(row: Row, positions: list[int]) -> bool:
    return any(is_numeral(row[position]) for position in positions if position < len(row))


def _key_columns(row: Row, request: Request) -> list[int]:
    texts = [" ".join(columns.show(cell).split()) for cell in row[:MAX_COLUMNS]]
    names = [text for text in dict.fromkeys(texts) if 0 < len(text) < 200]
    if request.one_column:
        return [texts.index(names[0])] if names else []
    find = find_timed if request.profile else columns.find
    for group in request.keys:
        found = [find(" ".join(name.split()), names) for name in group]
        if all(found):
            return [texts.index(header) for header in found if header]
    return []


def _wide(head: Sequence[Row], request: Request, loader: str, hidden: int) -> DataError | None:
    """Describe a wide layout, if the file has one where a column of times should be."""
    if request.profile:
        return None
    for position, row in enumerate(head):
        if position and _filled(row) <= _filled(head[position - 1]):
            if sum(map(is_number, row)) > 1:  # The data have begun.
                return None
            continue
        headers = [" ".join(columns.show(cell).split()) for cell in row]
        source = _source(request, loader, position + hidden)
        if _filled(row) > 1 and (error := wide_layout(headers, head[position + 1 :], source)):
            return error
    return None


def _source(request: Request, loader: str, skipped: int) -> Source:
    stacked = f"{os.path.splitext(request.path)[0]}_long.csv"
    marks = re.search(r"sep='[^,]", loader)  # The stacked file must leave the same marks open.
    return Source(
        f"{loader}, skiprows={skipped}, dtype=str",
        (f"long.to_csv({stacked!r}, sep={';' if marks else ','!r}, index=False)",),
        f"alt.read_data({stacked!r}",
    )


def _no_header(head: Sequence[Row], request: Request) -> DataError:
    if not any(map(_filled, head)):
        return DataError(
            f"The first {HEAD_ROWS} rows are empty. Put the table at the top.", code="empty-file"
        )
    texts = [[str(c)[:40] for c in row if c != "" and not is_number(c)] for row in head]
    groups = request.keys[:1] if request.profile else request.keys
    wanted = ", or ".join(join_words(map(repr, group)) for group in groups)
    remedy = (
        "A profile needs that column, with the time at which each step begins; or 'duration', "
        "with its length; or 'share', with its share of the time."
        if request.profile
        else NAME_TIMES
    )
    likely = max(texts, key=len)
    seen = choices(request.keys[0][0], likely) if likely else "There seems to be no header row."
    return DataError(
        Message(f"No header in the first {HEAD_ROWS} rows has {wanted}. ", remedy, f" {seen}"),
        code="no-header",
    )


def _is_units_row(row: Row, keys: list[int]) -> bool:
    if any(map(is_numeral, row)):
        return False
    units = [cell.strip(_AROUND_UNIT) for cell in row]
    if any(units[key] for key in keys):
        return all(_UNIT.fullmatch(units[key]) for key in keys if units[key])
    # Away from the times, an S is a suspended unit and not seconds.
    return all(_UNIT.fullmatch(unit) and unit not in "sS" for unit in units if unit)


def _with_unit(header: str, unit: Any) -> str:
    unit = unit.strip(_AROUND_UNIT)
    last_word = re.split(r"[_ ]", header)[-1]
    has_unit = columns.without_unit(header) != header or (
        last_word != header and columns.plain(last_word) == columns.plain(unit)
    )
    return f"{header} ({unit})" if header and unit and not has_unit else header


def _letter(position: int) -> str:
    return (_letter(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def _fill_merged(cells: list[Cells], grid: Grid, rows: pd.Index, counts: list[int]) -> None:
    """Give a cell that is merged downwards to each of its rows."""
    for left, top, right, bottom in grid.merged:
        covered = rows.searchsorted(bottom, side="right") - rows.searchsorted(top)
        if top <= grid.header_row or not covered or left > len(cells):
            continue
        column = cells[left - 1]
        first = top - grid.header_row
        if column.at(first) == "":
            continue
        if min(right, len(cells)) > left or (left - 1 in counts and covered > 1):
            raise DataError(
                f"Row {top}: the cells {_letter(left - 1)}{top}:{_letter(right - 1)}{bottom} are "
                "merged, so it is unclear what each holds. Unmerge them and fill in each cell, or "
                "remove the row if it is a note.",
                code="merged-cells",
            )
        column.codes[first : bottom - grid.header_row + 1] = column.codes[first]


def _check_unnamed(
    column: Cells, position: int, grid: Grid, rows: pd.Index, *, leftmost: bool
) -> None:
    """Let row labels and notes go without a header, but no other values."""
    if leftmost and len(column.distinct) == len(rows):
        return
    past_header = position >= grid.header_width
    bad = [cell != "" and (past_header or is_number(cell)) for cell in column.distinct]
    remedy = "Give the column a header."
    if past_header:
        remedy = Message(
            f"{remedy} If a cell holds {grid.separator!r}, put it in quotes; for a single column "
            "with decimal commas, pass ",
            {"decimal": ","},
            ", and with commas between thousands, ",
            {"decimal": "."},
            ".",
        )
    columns.refuse_rows(
        np.array(bad)[column.codes],
        rows,
        lambda i: f"{columns.show(column.at(i))!r} in column {_letter(position)} has no header",
        remedy,
        code="unnamed-column",
    )
