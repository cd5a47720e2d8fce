"""Open a file of any supported kind, within the size limit."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from bayes_alt.data.io.delimited import read_delimited
from bayes_alt.data.io.layout import Request, Table, to_table
from bayes_alt.data.io.workbook import read_workbook
from bayes_alt.errors import NAME_ONLY, DataError, Message, message_of, shortened

MAX_BYTES = 500_000_000

_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF": "a PDF document",
    b"\x89HDF": "an HDF5 or netCDF file",
    b"PAR1": "a Parquet file",
}


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Begin the message of any `DataError` with the file that caused it."""
    try:
        yield
    except DataError as error:
        error.args = (shortened(Message(f"{os.fspath(path)}: ", message_of(error))),)
        raise


def read_table(path: str | os.PathLike[str], request: Request) -> Table:
    """Return the table in a file, indexed as a spreadsheet numbers its rows."""
    request = replace(request, path=os.fspath(path))
    raw = _contents(Path(os.path.expanduser(path)))
    # The content decides, since exports often carry the wrong extension.
    for signature, kind in _FOREIGN.items():
        if raw.startswith(signature):
            raise DataError(
                f"This is {kind}. Save the table as plain xlsx or CSV.", code="file-format"
            )
    try:
        return _parse(raw, request)
    except DataError as error:
        if error.code != "no-header" or request.named or request.profile:
            raise
        return _one_column(raw, request, error)


def _one_column(raw: bytes, request: Request, refusal: DataError) -> Table:
    """Read a file with no known header, if it has only one column and that must be the times."""
    try:
        table = _parse(raw, replace(request, one_column=True))
    except DataError as error:
        raise refusal if error.code in ("no-header", "several-sheets") else error from None
    if len(table.frame.columns) > 1:
        raise refusal
    return table


def _parse(raw: bytes, request: Request) -> Table:
    if raw.startswith(b"PK\x03\x04"):
        return to_table(read_workbook(raw, request), request)
    if request.sheet is not None:
        raise DataError(
            Message(
                "This is a text file, which has no sheets. Leave out ", {"sheet": NAME_ONLY}, "."
            ),
            code="conflicting-arguments",
        )
    return to_table(read_delimited(raw, request), request)


def _contents(path: Path) -> bytes:
    try:
        if not path.is_file():
            problem = "This is not a regular file" if path.exists() else "There is no such file"
            raise DataError(
                f"{problem}. Give the path of a CSV, TSV or xlsx file.", code="cannot-read"
            )
        size = path.stat().st_size
        if size > MAX_BYTES:
            raise DataError(
                f"The file has {size / 1e6:,.0f} MB; the limit is {MAX_BYTES / 1e6:,.0f} MB. "
                "Remove the columns not needed, or merge identical rows with a count.",
                code="too-large",
            )
        raw = path.read_bytes()
    except OSError as error:
        raise DataError(
            f"The file cannot be read ({error.strerror}). Check its permissions, and close it in "
            "other programs.",
            code="cannot-read",
        ) from None
    if not raw:
        raise DataError("The file is empty. Save the table again.", code="empty-file")
    return raw
