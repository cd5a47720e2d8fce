"""Stress that changes in steps."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt._types import Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.io.files import naming, read_table
from bayes_alt.data.io.layout import Request
from bayes_alt.data.numerals import Notation, read_numerals
from bayes_alt.data.stresses import is_missing, stress_values
from bayes_alt.data.vocabulary import END_HEADER, START_HEADERS, TIME_UNIT, words
from bayes_alt.errors import DataError, choices, warn

MAX_STEPS = 1_000


class Profile:
    """A stress history made of steps.

    The last step goes on. A failure exactly at a change belongs to the earlier step.

    Parameters
    ----------
    start : array_like
        The time at which each step begins. The first is 0.
    stress : mapping or DataFrame
        For each stress column, its value in each step, or one value for all steps.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Profile([0, 96], {"voltage_V": [2.25, 2.44]})
    Profile([0.0, 96.0], {'voltage_V': [2.25, 2.44]})
    """

    def __init__(self, start: ArrayLike, stress: Mapping[str, Any] | pd.DataFrame) -> None:
        stress = columns.from_other_library(stress)
        if not isinstance(stress, Mapping | pd.DataFrame) or not len(stress.keys()):
            raise DataError(
                "A profile's stress is a mapping from column names to values, as in "
                "Profile([0, 96], {'voltage_V': [2.25, 2.44]})."
            )
        if np.ndim(start) != 1 or not np.size(start):
            raise DataError("A profile's start is a list with one time for each step.")
        steps = np.size(start)
        if steps > MAX_STEPS:
            raise DataError(
                f"The profile has {steps:,} steps; the limit is {MAX_STEPS:,}. "
                "Merge neighbouring steps of nearly equal stress."
            )
        rows = start.index if isinstance(start, pd.Series) else pd.RangeIndex(1, steps + 1)
        self._start = _checked_start(pd.Series(np.asarray(start), rows, name="start"), Notation())
        self._stress = {
            str(name): _checked_stress(str(name), values, rows) for name, values in stress.items()
        }

    @property
    def start(self) -> Floats:
        """The time at which each step begins."""
        return self._start.copy()

    @property
    def stress(self) -> dict[str, Values]:
        """Each stress column's value in each step."""
        return {name: values.copy() for name, values in self._stress.items()}

    def to_frame(self) -> pd.DataFrame:
        """Return the steps as a table with ``start`` and the stress columns."""
        return pd.DataFrame({"start": self._start, **self._stress})

    def __len__(self) -> int:
        return len(self._start)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and as_plain(self) == as_plain(other)

    def __hash__(self) -> int:
        return hash(self._start.tobytes())

    def __repr__(self) -> str:
        return f"Profile{tuple(as_plain(self).values())}"


def as_plain(profile: Profile) -> dict[str, Any]:
    """Return the arguments that make this profile, as plain Python values."""
    stress = {name: values.tolist() for name, values in profile.stress.items()}
    return {"start": profile.start.tolist(), "stress": stress}


def as_profile(source: Any, *, decimal: str | None = None, encoding: str | None = None) -> Profile:
    """Accept a profile, or a table or file with ``start`` and stress columns."""
    if isinstance(source, Profile):
        return source
    if isinstance(source, str | os.PathLike):
        keys = tuple((header,) for header in START_HEADERS)
        request = Request(keys, profile=True, decimal=decimal, encoding=encoding)
        with naming(source):
            return _of_table(*read_table(source, request))
    source = columns.from_other_library(source)
    if not isinstance(source, pd.DataFrame):
        raise DataError(
            "A profile is a Profile, or a table or file with 'start' and stress columns, "
            f"not {type(source).__name__}."
        )
    return _of_table(columns.with_text_headers(source), Notation())


def _of_table(table: pd.DataFrame, notation: Notation) -> Profile:
    header = next(filter(None, (columns.find(h, table.columns) for h in START_HEADERS)), None)
    if header is None:
        raise DataError(
            "The profile has no 'start' column, with the time at which each step begins. "
            f"{choices('start', table.columns)}"
        )
    if len(table):
        start = pd.Series(_checked_start(table[header], notation), table.index)
        ends = [h for h in table if h != header and _is_end(table[h], start, notation)]
        if len(table.columns) > len(ends) + 1:
            return Profile(start, table.drop(columns=[header, *ends]))
    raise DataError(f"The profile needs a row for each step, and a stress beside {header!r}.")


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


def _checked_start(column: pd.Series, notation: Notation) -> Floats:
    numerals = read_numerals(columns.require_plain_numbers(column), notation)
    start, unreadable = numerals.values, numerals.unreadable
    if numerals.suffix is not None:
        unit = next((text for text in numerals.suffix if TIME_UNIT.fullmatch(text)), "")
        unreadable = unreadable | (numerals.prefix != "") | ~np.isin(numerals.suffix, ["", unit])
    columns.refuse_rows(
        unreadable,
        column.index,
        lambda i: f"{column.name!r} holds {column.iloc[i]!r}, which is not a number",
        "Give the time at which each step begins as a number, in the unit of the data.",
    )
    columns.refuse_rows(
        ~np.isfinite(start),
        column.index,
        lambda _: "the profile's start is missing or infinite",
        "Give the time at which the step begins.",
    )
    if start[0] != 0:
        raise DataError(
            f"Row {column.index[0]}: the profile's first step starts at {start[0]:g}. "
            "It must start at 0: give the time at which each step begins, not ends."
        )
    columns.refuse_rows(
        np.diff(start, prepend=-1) <= 0,
        column.index,
        lambda i: f"the profile's start {start[i]:g} does not come after {start[i - 1]:g}",
        "List the steps in order, each with the time at which it begins.",
    )
    return start


def _checked_stress(name: str, given: Any, rows: pd.Index) -> Values:
    if name == "start":
        raise DataError("A profile's stress cannot be called 'start'. Rename it.")
    cells = [given] * len(rows) if np.ndim(given) == 0 else list(given)
    if len(cells) != len(rows):
        raise DataError(
            f"The profile has {len(rows)} start times but {len(cells)} values of {name!r}. "
            "Give one value for each step."
        )
    values = stress_values(pd.Series(cells, name=name))
    columns.refuse_rows(
        is_missing(values),
        rows,
        lambda _: f"the profile's {name!r} is missing or infinite",
        "Give the stress in every step.",
    )
    return values
