"""Split a text file into cells."""

import codecs
import csv
import io
import itertools
import re

import numpy as np
import pandas as pd

from bayes_alt.data.io import layout
from bayes_alt.data.io.layout import Grid, Request, Row
from bayes_alt.data.numerals import is_number
from bayes_alt.errors import NAME_ONLY, DataError, Message

# In order of trust: a comma also turns up inside headers and numbers.
_SEPARATORS = "\t;|,"
_NO_SEPARATOR = "\x1f"
# A cell between wide gaps may hold single spaces. Between single spaces, only a unit is kept on.
_SPACED_CELLS = (
    re.compile(r'"[^"]*"|\S+(?: \S+)*'),
    re.compile(r'"[^"]*"|\S+(?: [(\[][^()\[\]]*[)\]])?'),
)
_HEAD_CHARACTERS = 2_000_000
# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_delimited(raw: bytes, request: Request) -> Grid:
    """Return the cells of a text file, from its header down."""
    text, encoding = _decode(raw, request.encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise DataError(
            f"This is not a text file or an xlsx workbook: line {line} holds a NUL byte. "
            "Save it as CSV or xlsx.",
            code="file-format",
        )
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    # A spreadsheet obeys this line and does not show it, so it has no row number.
    if declared := re.match(r'"?sep=([\t -/:-@|])"?[,;\t ]*\n', text, re.IGNORECASE):
        text = text[declared.end() :]
    separator = declared[1] if declared else _separator(text[:_HEAD_CHARACTERS], request)
    loader = f"pd.read_csv({request.path!r}, sep={separator!r}, encoding={encoding!r}"
    if separator == " ":
        text = _with_tabs(text, request)
        separator = "\t"
    head, starts = _head(text[:_HEAD_CHARACTERS], separator, request)
    header = layout.require_header(head, request, loader, hidden_lines=bool(declared))
    if header < 0:
        titles = layout.with_time_header(head)
        text = f"{separator.join(titles)}\n{text}"
    else:
        titles = head[header]
        text = text[starts[header] :]
    width = max(map(len, head[max(header, 0) :]))
    layout.check_size(text.count("\n"), width)
    try:
        frame = pd.read_csv(
            io.BytesIO(text.encode()),
            sep=separator,
            header=None,
            names=range(width),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,  # Reading in chunks lets a long row at a chunk's start lose cells.
        )
    except pd.errors.ParserError as error:
        raise _explain(str(error), header, separator) from None
    cells = [frame[position].to_numpy() for position in frame]
    if len(frame) < text.count("\n") + (not text.endswith("\n")):  # Some cell spans lines.
        _refuse_swallowed_rows(cells, header + 1, len(titles), separator)
    return Grid(cells, header + 1, len(titles), separator)


def _decode(raw: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text, and the encoding that it was in."""
    known = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding)
    sample = raw[:1000]
    if known is None and sample.count(0) > len(sample) / 4:
        known = "utf-16-le" if sample[1::2].count(0) > sample[::2].count(0) else "utf-16-be"
    try:
        try:
            return raw.decode(known or "utf-8"), known or "utf-8"
        except UnicodeDecodeError:
            if known or not (b"\0" in raw or _is_western(raw)):
                raise
            western = "latin-1" if b"\0" in raw else "cp1252"
            return raw.decode(western), western
    except LookupError:
        raise DataError(
            f"Unknown encoding {encoding!r}. Give a name such as 'cp1250'.", code="encoding"
        ) from None
    except UnicodeDecodeError as error:
        line = raw[: error.start].decode(known or "latin-1", "ignore").count("\n") + 1
        raise DataError(
            Message(
                f"Line {line} is not {known or 'UTF-8 or Windows-1252'} text. Pass the file's "
                "encoding, such as cp1250, with ",
                *({"encoding": NAME_ONLY}, ", or save it as CSV UTF-8."),
            ),
            code="encoding",
        ) from None


def _is_western(raw: bytes) -> bool:
    """Tell whether bytes that are not UTF-8 may be Windows-1252."""
    # Runs of high bytes mean another alphabet, and valid UTF-8 among them a mix of encodings.
    foreign = re.search(rb"[\xc0-\xff]{3}|[\xa1-\xff]{4}", raw)
    return not foreign and raw.decode("utf-8", "ignore").isascii()


def _head(top: str, separator: str, request: Request) -> tuple[list[Row], list[int]]:
    """Return the first rows, and the place in the text at which each begins."""
    stream = io.StringIO(top)
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    rows = []
    starts = [0]
    try:
        for row in itertools.islice(reader, layout.HEAD_ROWS):
            rows.append(row)
            starts.append(stream.tell())
    except csv.Error:  # An endless cell. The full parse says where its quote opens.
        pass
    return layout.top_rows(rows, request), starts


def _separator(top: str, request: Request) -> str:
    heads = {mark: _head(top, mark, request)[0] for mark in _SEPARATORS if mark in top}
    headers = {mark: layout.find_header(head, request) for mark, head in heads.items()}
    for mark, header in headers.items():
        if header is not None and len(heads[mark][max(header, 0)]) > 1:
            # "Time, h;Event" has a time column when split at the comma, but only by accident.
            return next((m for m in heads if _splits(heads[m][header:])), mark)
    if layout.find_header(_head(top, _NO_SEPARATOR, request)[0], request) is not None:
        # One column. A comma in it is a missing header, unless the user says otherwise.
        return _NO_SEPARATOR if request.decimal else ","
    if any(_spaced_header(top, cell, request) is not None for cell in _SPACED_CELLS):
        return " "
    return max(heads, key=lambda m: sum(len(row) > 1 for row in heads[m]), default=",")


def _spaced_header(top: str, cell: re.Pattern[str], request: Request) -> int | None:
    """Return the position of the header among lines whose cells are set apart by spaces."""
    lines = top.split("\n", layout.HEAD_ROWS)[: layout.HEAD_ROWS]
    head = layout.top_rows([[c.strip('"') for c in cell.findall(line)] for line in lines], request)
    header = layout.find_header(head, request)
    # A title or a header of several words, in a file with another separator, is no such header.
    below = [] if header is None else [row for row in head[header + 1 :] if row][:3]
    return header if any(len(row) > 1 and any(map(is_number, row)) for row in below) else None


def _with_tabs(text: str, request: Request) -> str:
    """Put a tab for each gap between cells. Spaces cannot show an empty cell, so none may lack."""
    lines = text.split("\n")
    faults = []
    for cell in _SPACED_CELLS:
        header = _spaced_header(text[:_HEAD_CHARACTERS], cell, request)
        if header is None:
            continue
        rows = [[] if re.fullmatch(r"[-=+ ]*", line) else cell.findall(line) for line in lines]
        uneven = (
            (number, len(row), len(rows[header]))
            for number, row in enumerate(rows[header:], start=header + 1)
            if len(row) not in (0, len(rows[header]))
            and number not in request.skip_rows
            and any(map(is_number, row))
        )
        if not (fault := next(uneven, None)):
            return "\n".join(map("\t".join, rows))
        faults.append(fault)
    if not faults:
        return text
    raise DataError(
        "Row {} has {} cells set apart by spaces, but the header has {}. Write NA in each empty "
        "cell and put quotes around any that holds a space, or save the table as CSV.".format(
            *max(faults)
        ),
        code="uneven-row",
    )


def _splits(rows: list[Row]) -> bool:
    """Tell whether a header and the row under it both have several cells."""
    return all(len(row) > 1 for row in [row for row in rows if any(row)][:2])


def _explain(message: str, above: int, separator: str) -> DataError:
    if long := re.search(r"in line (\d+), saw (\d+)", message):
        return DataError(
            f"Row {int(long[1]) + above} has {long[2]} cells, which is more than the header. "
            f"Remove the extra cells, or put quotes around a cell that holds {separator!r}.",
            code="uneven-row",
        )
    if quote := re.search(r"inside string starting at row (\d+)", message):
        return DataError(
            f"Row {int(quote[1]) + above + 1}: a quotation mark is never closed. "
            "Close it or remove it.",
            code="open-quote",
        )
    return DataError(
        f"The text cannot be split into cells ({message.strip()}). Save it as CSV.",
        code="file-format",
    )


def _refuse_swallowed_rows(cells: list[np.ndarray], first: int, width: int, separator: str) -> None:
    """Refuse two stray quotes, such as ditto marks, that turn the rows between into one cell."""
    for column in cells:
        for row, cell in enumerate(column):
            if "\n" not in cell or not row or cell.count(separator) < width - 1:
                continue
            later = cell.partition("\n")[2].replace("\n", separator).split(separator)
            if any(is_number(part.strip()) for part in later):
                raise DataError(
                    f"Row {row + first}: a quotation mark opens a cell that takes in the rows "
                    "below it. Close it or remove it.",
                    code="open-quote",
                )
