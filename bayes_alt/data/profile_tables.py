"""Read a profile from a table or a file."""

import os
import re
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt.data import columns
from bayes_alt.data.io.files import naming, read_table
from bayes_alt.data.io.layout import Request
from bayes_alt.data.numerals import Notation, read_numerals
from bayes_alt.data.profile import PERIOD, RAMP, Profile, checked_start
from bayes_alt.data.vocabulary import END_HEADER, SHARE_HEADERS, START_HEADERS, words
from bayes_alt.errors import DataError, choices, warn

_YES, _NO = re.compile(r"1(\.0)?|true|yes"), re.compile(r"0(\.0)?|false|no")


def as_profile(
    source: Any,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    period: float | None = None,
    ramp: bool = False,
) -> Profile:
    """Accept a profile, or a table or file with ``start`` or ``share``, and stress columns.

    `period` and `ramp` are for a table that does not state them.
    """
    if isinstance(source, Profile):
        return source
    if isinstance(source, str | os.PathLike):
        keys = tuple((header,) for header in (*START_HEADERS, *SHARE_HEADERS))
        request = Request(keys, profile=True, decimal=decimal, encoding=encoding)
        with naming(source):
            return _of_table(*read_table(source, request), period, ramp)
    source = columns.from_other_library(source)
    if not isinstance(source, pd.DataFrame):
        raise DataError(
            "A profile is a Profile, or a table or file with 'start' and stress columns, "
            f"not {type(source).__name__}."
        )
    return _of_table(columns.with_text_headers(source), Notation(), period, ramp)


def _first(names: tuple[str, ...], table: pd.DataFrame) -> str | None:
    return next(filter(None, (columns.find(name, table.columns) for name in names)), None)


def _of_table(table: pd.DataFrame, notation: Notation, period: float | None, ramp: bool) -> Profile:
    table, period, ramp = _settings(table, notation, period, ramp)
    header, share = _first(START_HEADERS, table), _first(SHARE_HEADERS, table)
    # In a mission profile, "Time (%)" is no start.
    if header is not None and "%" in header:
        header, share = None, header
    if header is None and share is not None and len(table) and len(table.columns) > 1:
        if period is not None or ramp:
            raise DataError("A profile of shares has no period and no ramps. Leave those out.")
        return Profile.from_shares(table[share], table.drop(columns=share))
    if (header := header or share) is None:
        raise DataError(
            "The profile has no 'start' column, with the time at which each step begins, and no "
            f"'share' column, with each step's share of the time. {choices('start', table.columns)}"
        )
    if len(table) and header != share:
        start = pd.Series(checked_start(table[header], notation, jumps=ramp), table.index)
        ends = [h for h in table if h != header and _is_end(table[h], start, notation)]
        if len(table.columns) > len(ends) + 1:
            return Profile(start, table.drop(columns=[header, *ends]), period=period, ramp=ramp)
    raise DataError(f"The profile needs a row for each step, and a stress beside {header!r}.")


def _settings(
    table: pd.DataFrame, notation: Notation, period: float | None, ramp: bool
) -> tuple[pd.DataFrame, float | None, bool]:
    """Take the period and the ramp out of their columns, which hold one value each."""
    for name in (PERIOD, RAMP):
        if (header := columns.find(name, table.columns)) is None:
            continue
        cells = table[header].dropna()
        cells, table = cells[cells.astype(str).str.strip() != ""], table.drop(columns=header)
        if not len(cells):
            continue
        if name == PERIOD:
            values = read_numerals(cells, notation).values
            values = values if period is None else np.append(values, period)
            period, agreed = float(values[0]), (values == values[0]).all()
        else:
            texts = cells.astype(str).str.strip().str.lower()
            ramp = ramp or bool(_YES.fullmatch(texts.iloc[0]))
            agreed = all(map((_YES if ramp else _NO).fullmatch, texts))
        if not agreed:
            raise DataError(
                f"{header!r} takes one value for the whole profile: "
                f"{'a number' if name == PERIOD else 'yes or no'}. Give it once."
            )
    return table, period, ramp


def _is_end(column: pd.Series, start: pd.Series, notation: Notation) -> bool:
    """Tell whether a column holds the time at which each step ends, which is no stress."""
    if not END_HEADER.search(words(column.name)):
        return False
    end, following = read_numerals(column, notation).values[:-1], start.to_numpy()[1:]
    apart = ~np.isclose(end, following, rtol=1e-9, atol=0)
    if apart.any():
        step = int(np.argmax(apart))
        warn(
            f"Row {column.index[step]} of the profile: {column.name!r} is {end[step]:g}, but the "
            f"next step starts at {following[step]:g}. Each step was read as lasting until the "
            "next. If the stress was another in between, give that time a step of its own."
        )
    return not apart.any()
