"""Read life data from a file."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

from bayes_alt.data.arguments import Arguments, Header
from bayes_alt.data.interpretation import interpret
from bayes_alt.data.io.files import naming, read_table
from bayes_alt.data.io.layout import Request
from bayes_alt.data.life_data import LifeData, life_data_of
from bayes_alt.data.profile_tables import as_profile
from bayes_alt.errors import DataError


def read_data(
    path: str | os.PathLike[str],
    *,
    sheet: str | int | None = None,
    time: str | None = None,
    event: Header = None,
    censored: Header = None,
    lower: str | None = None,
    upper: str | None = None,
    count: Header = None,
    tested: str | int | None = None,
    failed: str | None = None,
    cumulative: bool | None = None,
    one_shot: bool = False,
    entry: str | None = None,
    id: str | None = None,
    start: str | None = None,
    censored_at: float | Sequence[float] | None = None,
    stopped: str | None = None,
    profile: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: Iterable[int] = (),
) -> LifeData:
    r"""Read life data from a delimited text file or an xlsx workbook.

    The encoding, the separator, the decimal mark and the header row are found from the content.
    A title above the header, a row of units under it, and empty rows and columns are allowed.
    A calculation beside or below the table is left out, as `LifeData.roles` then shows.
    Errors name a row as a spreadsheet numbers it.

    Parameters
    ----------
    path : str or path-like
        A local file of up to 500 MB. A workbook may unpack to 250 MB.
    sheet : str or int, optional
        A sheet's name, or its position from 0. Needed only if several sheets hold a table.
    time, event, censored, lower, upper, count, tested, failed, entry, id, start : str, optional
        The columns, as for `LifeData`.
    cumulative, one_shot, censored_at, stopped : optional
        How the rows are to be read, as for `LifeData`.
    profile : Profile, DataFrame, path or mapping, optional
        The step stress, as for `LifeData`.
    decimal : {".", ","}, optional
        The decimal mark, here and in profile files. Needed only if no cell settles whether
        ``1,234`` is a little over one or over a thousand.
    encoding : str, optional
        The encoding of text files without a byte-order mark, such as ``"cp1250"``. Needed only
        if it is not UTF-8, UTF-16 or Windows-1252.
    skip_rows : iterable of int, optional
        Rows that are not data, such as notes and totals, as a spreadsheet numbers them.

    Returns
    -------
    LifeData

    Raises
    ------
    DataError
        If the file is missing, too large or ambiguous, or a cell cannot be used.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import bayes_alt as alt
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "oven.csv")
    ...     _ = path.write_text("Hours;Status;Volts\n408,5;F;12\n1680;S;9\n")
    ...     alt.read_data(path, time="Hours")
    LifeData(2 units, 1 failed; other columns: Volts)
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(
            f"read_data needs the path of a file, not {type(path).__name__}. "
            "For a table in memory, use LifeData.",
            code="bad-argument",
        )
    if decimal not in (None, ".", ","):
        raise DataError(f"decimal must be '.' or ',', not {decimal!r}.", code="bad-argument")
    if not isinstance(encoding, str | None):
        raise DataError(
            f"encoding must be a name such as 'cp1250', not {encoding!r}.", code="bad-argument"
        )
    if isinstance(sheet, bool) or not isinstance(sheet, str | Integral | None):
        raise DataError(
            f"sheet must be a sheet's name, or its position from 0, not {sheet!r}.",
            code="bad-argument",
        )
    if isinstance(profile, Mapping):
        profile = {k: as_profile(p, decimal=decimal, encoding=encoding) for k, p in profile.items()}
    elif profile is not None:
        profile = as_profile(profile, decimal=decimal, encoding=encoding)
    arguments = Arguments(
        time=time,
        event=event,
        censored=censored,
        lower=lower,
        upper=upper,
        count=count,
        tested=tested,
        failed=failed,
        cumulative=cumulative,
        one_shot=one_shot,
        entry=entry,
        id=id,
        start=start,
        censored_at=censored_at,
        stopped=stopped,
        profile=profile,
    )
    request = Request(
        _keys(time, lower, upper),
        count=None if count is False else str(failed or count or "count"),
        named=tuple(arguments.headers.values()),
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        skip_rows=_row_numbers(skip_rows),
    )
    with naming(path):
        table, notation, left_out = read_table(path, request)
        records = interpret(table, arguments, notation)
    reasons = records.reasons | {place: ("left out", why) for place, why in left_out.items()}
    return life_data_of(replace(records, reasons=reasons))


def _keys(time: str | None, lower: str | None, upper: str | None) -> tuple[tuple[str, ...], ...]:
    """Return the groups of names by which the header row is known."""
    bounds = (str(lower or "lower"), str(upper or "upper"))
    if time:
        return ((str(time),),)
    return (bounds,) if lower or upper else (("time",), bounds)


def _row_numbers(given: Iterable[int]) -> frozenset[int]:
    rows = list(given) if isinstance(given, Iterable) else [None]
    if not all(isinstance(row, Integral) and int(row) >= 1 for row in rows):
        raise DataError(
            f"skip_rows must be a list of row numbers from 1, as in [12, 13], not {given!r}.",
            code="bad-argument",
        )
    return frozenset(row for row in rows if row)
