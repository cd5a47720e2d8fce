"""Read the cells of an xlsx workbook."""

import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from bayes_alt.data.io import layout
from bayes_alt.data.io.layout import Grid, Request, Row
from bayes_alt.errors import DataError, Message, choices, join_words

MAX_UNPACKED_BYTES = 250_000_000
_LAST_ROW = 1_048_576  # Of any Excel sheet.
# How a workbook stores a control character, a space or an underscore. openpyxl leaves these in.
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f]|0020|005[Ff])_")


def read_workbook(raw: bytes, request: Request) -> Grid:
    """Return the cells of the sheet that holds the table, from its header down."""
    try:
        with warnings.catch_warnings():
            # These concern styles and extensions that would be lost on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(raw, request)
    except (DataError, MemoryError):
        raise
    except Exception as error:  # A damaged file can fail anywhere in zip, XML or openpyxl.
        raise DataError(
            f"This is not a readable xlsx workbook ({type(error).__name__}). "
            "Open it in a spreadsheet program and save it as xlsx or CSV.",
            code="file-format",
        ) from error


def _read(raw: bytes, request: Request) -> Grid:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        # zipfile never unpacks more than a member declares, so the declared sizes are a bound.
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise DataError(
                f"The workbook unpacks to {size / 1e6:,.0f} MB; the limit is "
                f"{MAX_UNPACKED_BYTES / 1e6:,.0f} MB. Save the sheet as CSV.",
                code="too-large",
            )
        settings = b"".join(archive.read(n) for n in archive.namelist() if n == "xl/workbook.xml")
        if kind := _other_format(archive.namelist(), settings):
            raise DataError(
                f"This is {kind}, which cannot be read. Open it in a spreadsheet program, and "
                "save the table as CSV or as a plain Excel Workbook (.xlsx).",
                code="file-format",
            )

    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    with closing(load_workbook(io.BytesIO(raw), read_only=True, data_only=True)) as book:
        sheet = _choose_sheet(book.worksheets, request)
        # In read-only mode, openpyxl offers no other way to the merged ranges.
        with sheet._get_source() as source:  # noqa: SLF001
            xml = source.read()
        rows, unsure = _values(sheet, zeros=bool(re.search(rb'CalcOnLoad="(1|true)"', settings)))
    loader = f"pd.read_excel({request.path!r}, sheet_name={sheet.title!r}"
    header = layout.require_header(layout.top_rows(rows, request), request, loader)
    unsure = {(r, c) for r, c in unsure if r > header and r not in request.skip_rows}
    if unsure and re.search(rb"<(\w+:)?f[ >/]", xml):
        with closing(load_workbook(io.BytesIO(raw), read_only=True)) as book:
            _refuse_uncalculated(book[sheet.title], unsure)

    rows = rows[header:] if header >= 0 else [layout.with_time_header(rows), *rows]
    cells = np.full((len(rows), max(map(len, rows))), "", dtype=object)
    for target, row in zip(cells, rows, strict=True):
        target[: len(row)] = row
    ranges = re.findall(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""", xml)
    merged: list[Any] = [range_boundaries(found.decode()) for found in ranges]
    return Grid(list(cells.T), header + 1, cells.shape[1], merged=merged)


def _other_format(members: list[str], settings: bytes) -> str | None:
    """Name a format that is a zip archive too."""
    if b"purl.oclc.org/ooxml" in settings:
        return "a Strict Open XML workbook (strict OOXML)"
    if "mimetype" in members or "content.xml" in members:
        return "an OpenDocument file (.ods)"
    if "xl/workbook.bin" in members:
        return "a binary workbook (.xlsb)"
    return None if "[Content_Types].xml" in members else "a zip archive and not a workbook"


def _choose_sheet(sheets: list[Any], request: Request) -> Any:
    titles = [sheet.title for sheet in sheets]
    if isinstance(request.sheet, str):
        for spelling in (str, lambda title: title.strip().casefold()):
            for sheet in sheets:
                if spelling(sheet.title) == spelling(request.sheet):
                    return sheet
    elif request.sheet is not None and 0 <= request.sheet < len(sheets):
        return sheets[request.sheet]
    if request.sheet is not None:
        raise DataError(
            f"There is no sheet {request.sheet!r}. {choices(request.sheet, titles)}",
            code="unknown-sheet",
        )

    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    heads = {sheet: _top(sheet, request) for sheet in visible}
    tables = [sheet for sheet in visible if layout.find_header(heads[sheet], request) is not None]
    if request.profile and len(tables) > 1:  # The data's own "time" is a profile's last resort.
        sure = replace(
            request, keys=tuple(k for k in request.keys if k[0] not in ("time", "hours"))
        )
        tables = [s for s in tables if layout.find_header(heads[s], sure) is not None] or tables
    if len(tables) > 1:
        remedy = (
            "Save the profile in a file of its own."
            if request.profile
            else Message("Choose one, as in ", {"sheet": tables[0].title}, ".")
        )
        names = join_words(repr(sheet.title) for sheet in tables)
        raise DataError(
            Message(f"The sheets {names} could each be the table. ", remedy), code="several-sheets"
        )
    # With no table anywhere, the fullest sheet gives the most useful message.
    return tables[0] if tables else max(visible, key=lambda sheet: sum(map(len, heads[sheet])))


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs declare too small a range, which would lose rows.
    return sheet.iter_rows()


def _top(sheet: Any, request: Request) -> list[Row]:
    rows = itertools.islice(_rows(sheet), layout.HEAD_ROWS)
    return layout.top_rows([_row(cells) for cells in rows], request)


def _values(sheet: Any, *, zeros: bool) -> tuple[list[Row], set[tuple[int, int]]]:
    """Return the rows, and the places of the cells that may be formulas without a result.

    A program that cannot calculate stores no result, or stores 0 and asks for a recalculation.
    """
    rows: list[Row] = []
    unsure = set()
    width = walked = 0
    for number, cells in enumerate(_rows(sheet), start=1):
        rows.append(_row(cells))
        width = max(width, len(rows[-1]))
        walked = walked + len(cells)
        layout.check_size(number, width)
        if number > _LAST_ROW or walked > layout.MAX_CELLS:
            raise DataError(
                "The sheet's used range is too large. Copy the table to a new sheet.",
                code="too-large",
            )
        for cell in cells:
            empty = cell.value is None and hasattr(cell, "row")
            if cell.data_type == "n" and (empty or (zeros and cell.value == 0)):
                unsure.add((number, cell.column))
    return rows, unsure


def _row(cells: tuple[Any, ...]) -> Row:
    row = ["" if cell.value is None else _value(cell) for cell in cells]
    while row and row[-1] == "":
        row.pop()
    return row


def _value(cell: Any) -> str | float:
    """Return a number as it is, and anything else as text, which no time column accepts."""
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        text = _ESCAPE.sub(lambda found: chr(int(found[1], 16)), str(value))
        return text.replace("\r\n", "\n")
    # A cell that shows 85% stores 0.85, and either could be the one meant.
    if "%" in cell.number_format and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format):
        return f"{value * 100:g}%"
    # A format can mark a survivor, as in 2000+.
    shown = re.sub(r'["\\ ]', "", cell.number_format.partition(";")[0])
    if shown.endswith("+") or shown.startswith((">", "<")):
        digits = np.format_float_positional(value, min_digits=4 if value % 1 else 0, trim="k")
        return ("<" if shown.startswith("<") else ">") + digits.removesuffix(".")
    return float(value)


def _refuse_uncalculated(formulas: Any, unsure: set[tuple[int, int]]) -> None:
    for cell in itertools.chain.from_iterable(_rows(formulas)):
        if cell.data_type == "f" and (cell.row, cell.column) in unsure:
            raise DataError(
                f"Row {cell.row}: the formula in {cell.coordinate} has no saved result. Open the "
                "workbook in a spreadsheet program, recalculate it and save it.",
                code="uncalculated-formula",
            )
