"""Stress that changes in steps."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt._types import Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.files import naming, read_table
from bayes_alt.data.layout import Request
from bayes_alt.errors import DataError, choices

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
        self._start = _checked_start(pd.Series(np.asarray(start), index=rows, name="start"))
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

    def _plain(self) -> tuple[list[float], dict[str, list[Any]]]:
        return self._start.tolist(), {name: v.tolist() for name, v in self._stress.items()}

    def __len__(self) -> int:
        return len(self._start)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and self._plain() == other._plain()

    def __hash__(self) -> int:
        return hash(self._start.tobytes())

    def __repr__(self) -> str:
        return f"Profile{self._plain()}"


def as_profile(source: Any, *, decimal: str | None = None, encoding: str | None = None) -> Profile:
    """Accept a profile, or a table or file with ``start`` and stress columns."""
    if isinstance(source, Profile):
        return source
    if isinstance(source, str | os.PathLike):
        request = Request((("start",),), profile=True, decimal=decimal, encoding=encoding)
        with naming(source):
            return as_profile(read_table(source, request))
    if not isinstance(source, pd.DataFrame):
        raise DataError(
            "A profile is a Profile, or a table or file with 'start' and stress columns, "
            f"not {type(source).__name__}."
        )
    table = columns.with_text_headers(source)
    start = columns.find("start", table.columns)
    if start is None:
        raise DataError(f"The profile has no 'start' column. {choices('start', table.columns)}")
    if not len(table) or len(table.columns) < 2:
        raise DataError("The profile needs a row for each step, and a stress beside 'start'.")
    return Profile(table[start], table.drop(columns=start))


def _checked_start(column: pd.Series) -> Floats:
    start = columns.numbers(column)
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
    values = columns.stress_values(pd.Series(cells))
    columns.refuse_rows(
        columns.is_missing(values),
        rows,
        lambda _: f"the profile's {name!r} is missing or infinite",
        "Give the stress in every step.",
    )
    return values
