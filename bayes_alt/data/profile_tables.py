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
from bayes_alt.data.profile import PERIOD, RAMP, Profile, checked_start, starts_of, with_unit
from bayes_alt.data.status import Labels
from bayes_alt.data.stresses import unit_of
from bayes_alt.data.time_units import canonical_unit, find_timed, require_same_unit, unit_in_header
from bayes_alt.data.vocabulary import (
    DURATION_HEADERS,
    END_HEADER,
    MEASURED_HEADER,
    SHARE_HEADERS,
    START_HEADERS,
    words,
)
from bayes_alt.errors import DataError, choices, warn

_YES = re.compile(r"1(\.0)?|true|yes")
_NO = re.compile(r"0(\.0)?|false|no")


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
        keys = tuple((header,) for header in (*START_HEADERS, *SHARE_HEADERS, *DURATION_HEADERS))
        request = Request(keys, profile=True, decimal=decimal, encoding=encoding)
        with naming(source):
            table, notation, _ = read_table(source, request)
            return _of_table(table, notation, period, ramp)
    source = columns.from_other_library(source)
    if not isinstance(source, pd.DataFrame):
        raise DataError(
            "A profile is a Profile, or a table or file with 'start' and stress columns, "
            f"not {type(source).__name__}.",
            code="bad-profile",
        )
    return _of_table(columns.with_text_headers(source), Notation(), period, ramp)


def _first(names: tuple[str, ...], table: pd.DataFrame) -> str | None:
    return next(filter(None, (find_timed(name, table.columns) for name in names)), None)


def _of_table(table: pd.DataFrame, notation: Notation, period: float | None, ramp: bool) -> Profile:
    stated_period = columns.find(PERIOD, table.columns)
    table, period, ramp = _settings(table, notation, period, ramp)
    table, in_column = _unit_column(table)
    kind, header = _timing_column(table)
    if len(table.columns) < 2 or not len(table):
        raise _no_stress(header)
    if kind == "share":
        if period is not None or ramp:
            raise DataError(
                "A profile of shares has no period and no ramps. Leave those out.",
                code="conflicting-arguments",
            )
        return Profile.from_shares(table[header], table.drop(columns=header))
    if kind == "duration" and ramp:
        raise DataError(
            "A ramp needs the time of each of its points. Give them in a column 'start'.",
            code="conflicting-arguments",
        )
    if kind == "duration":
        start = pd.Series(starts_of(table[header], notation), table.index)
        dropped = _step_numbers(table, header)
    else:
        start = pd.Series(checked_start(table[header], notation, jumps=ramp), table.index)
        dropped = []
    dropped += [h for h in table if h != header and _is_end(table[h], start, notation)]
    stress = table.drop(columns=[header, *dropped])
    if not len(stress.columns):
        raise _no_stress(header)
    unit = canonical_unit(unit_of(table[header])) or unit_in_header(header, table.columns)
    stated = {
        f"the times in {header!r}": unit,
        "those by its column of units": in_column,
        "the period's": unit_in_header(stated_period or ""),
    }
    require_same_unit(stated, "Convert them to one unit.")
    unit = unit or in_column
    return with_unit(Profile(start, stress, period=period, ramp=ramp), unit)


def _unit_column(table: pd.DataFrame) -> tuple[pd.DataFrame, str | None]:
    """Take out a column that gives the unit of the times. Single letters may be any labels."""
    for header in table:
        cells = Labels(table[header]).few
        units = {f"the times marked {cell!r}": canonical_unit(cell) for cell in sorted(cells)}
        if cells and all(units.values()) and (cells == {"h"} or max(map(len, cells)) > 1):
            require_same_unit(units, "Convert the profile's times to one unit.")
            return table.drop(columns=header), next(iter(units.values()))
    return table, None


def _timing_column(table: pd.DataFrame) -> tuple[str, str]:
    """Return what says when each stress applies, and that column's header."""
    start = _first(START_HEADERS, table)
    if start is not None:
        # In a mission profile, "Time (%)" is no start.
        return "share" if "%" in start else "start", start
    for kind, names in (("share", SHARE_HEADERS), ("duration", DURATION_HEADERS)):
        if header := _first(names, table):
            return "share" if "%" in header else kind, header
    raise DataError(
        "The profile needs a column 'start', with the time at which each step begins; or "
        "'duration', with its length; or 'share', with its share of the time. "
        f"{choices('start', table.columns)}",
        code="missing-column",
    )


def _no_stress(header: str) -> DataError:
    return DataError(
        f"The profile needs a row for each step, and a stress beside {header!r}.",
        code="bad-profile",
    )


def _step_numbers(table: pd.DataFrame, durations: str) -> list[str]:
    """Return the first column if it only numbers the steps, and a stress remains without it."""
    first = table.columns[0]
    if first == durations or len(table.columns) < 3 or words(first) == "level":
        return []
    is_numbered = table[first].tolist() == list(range(1, len(table) + 1))
    return [first] if is_numbered and not MEASURED_HEADER.search(words(first)) else []


def _settings(
    table: pd.DataFrame, notation: Notation, period: float | None, ramp: bool
) -> tuple[pd.DataFrame, float | None, bool]:
    """Take the period and the ramp out of their columns, which hold one value each."""
    for name in (PERIOD, RAMP):
        if (header := columns.find(name, table.columns)) is None:
            continue
        cells = table[header].dropna()
        cells = cells[cells.astype(str).str.strip() != ""]
        table = table.drop(columns=header)
        if not len(cells):
            continue
        if name == PERIOD:
            values = read_numerals(cells, notation).values
            values = values if period is None else np.append(values, period)
            period = float(values[0])
            agreed = (values == values[0]).all()
        else:
            texts = cells.astype(str).str.strip().str.lower()
            ramp = ramp or bool(_YES.fullmatch(texts.iloc[0]))
            agreed = all(map((_YES if ramp else _NO).fullmatch, texts))
        if not agreed:
            raise DataError(
                f"{header!r} takes one value for the whole profile: "
                f"{'a number' if name == PERIOD else 'yes or no'}. Give it once.",
                code="bad-profile",
            )
    return table, period, ramp


def _is_end(column: pd.Series, start: pd.Series, notation: Notation) -> bool:
    """Tell whether a column holds the time at which each step ends, which is no stress."""
    if not END_HEADER.search(words(column.name)):
        return False
    end = read_numerals(column, notation).values[:-1]
    following = start.to_numpy()[1:]
    apart = ~np.isclose(end, following, rtol=1e-9, atol=0)
    if apart.any():
        step = int(np.argmax(apart))
        warn(
            f"Row {column.index[step]} of the profile: {column.name!r} is {end[step]:g}, but the "
            f"next step starts at {following[step]:g}. Each step was read as lasting until the "
            "next. If the stress was another in between, give that time a step of its own.",
            code="gap-in-profile",
        )
    return not apart.any()
