"""The checked record of a life test."""

import html
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints, Values
from bayes_alt.data import columns
from bayes_alt.data.columns import MAX_ROWS
from bayes_alt.data.histories import Histories, along_profiles, group, profile_stress
from bayes_alt.data.outcomes import read_outcomes
from bayes_alt.data.profile import Profile, as_profile
from bayes_alt.data.roles import Header, find_roles, possible_statuses
from bayes_alt.errors import DataError, choices, listing

MAX_ROW_STEPS = 100_000_000
ROLES = ("time", "event", "censored", "lower", "upper", "count")

type Outcomes = tuple[Floats, Floats, Floats]
"""Each row's lower bound, upper bound and count."""
type Steps = Profile | dict[Any, Profile] | None


class LifeData:
    """The times, outcomes and stresses of the units in a life test.

    Each argument but `profile` names a column, and defaults to its own name. Headers match
    whatever their case or padding. Every other column is kept, and may serve as a stress.

    Parameters
    ----------
    table : DataFrame or mapping of columns
        One row for each unit, or for each group of identical units. Errors name a row by its
        index label.
    time : str, optional
        The time of failure, or at which the unit was last seen running.
    event : str or False, optional
        1 for a failure, 0 for a unit still running. False says that every row is a failure.
    censored : str, optional
        The reverse of `event`.
    lower, upper : str, optional
        In place of `time`: the unit failed after `lower` and by `upper`. An empty or infinite
        `upper` is right censoring, an empty or zero `lower` is left censoring, and equal bounds
        are an exact failure.
    count : str or False, optional
        The number of units that the row stands for. False says that each row is one unit.
    profile : Profile, DataFrame, path or mapping, optional
        The step stress that all units followed, or a mapping from the values of a ``profile``
        column to profiles. A table or file has a ``start`` column and the stresses. A stress that
        the profile lacks is read from `table`.

    Raises
    ------
    DataError
        If a column is missing or a cell cannot be used, or if a column that was not named seems
        to hold a status or a count.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.LifeData({"time": [408, 1344, 1680], "event": [1, 1, 0], "temp_C": [220, 190, 190]})
    LifeData(3 units, 2 failed; other columns: temp_C)
    """

    def __init__(
        self,
        table: pd.DataFrame | Mapping[str, Any],
        *,
        time: str | None = None,
        event: Header = None,
        censored: Header = None,
        lower: str | None = None,
        upper: str | None = None,
        count: Header = None,
        profile: Any = None,
    ) -> None:
        frame = _as_frame(table)
        given = dict(zip(ROLES, (time, event, censored, lower, upper, count), strict=True))
        roles = find_roles(frame, given)
        outcomes, others = read_outcomes(frame, roles), frame.drop(columns=list(roles.values()))
        self._keep(outcomes, others, *_assign_profiles(profile, others))
        self._doubtful: list[str] = []
        if self._failures == self._units:
            keys = columns.find("profile", self._table) if isinstance(profile, Mapping) else None
            self._doubtful = [h for h in possible_statuses(frame, given, roles) if h != keys]
        self._bounded = "lower" in roles
        steps = max(map(len, self._profiles), default=1)
        if len(frame) * steps > MAX_ROW_STEPS:
            raise DataError(
                f"{len(frame):,} rows times {steps:,} profile steps is past the limit of "
                f"{MAX_ROW_STEPS:,}. Merge identical rows with a count, or merge steps."
            )

    def _keep(self, outcomes: Outcomes, table: pd.DataFrame, profile: Steps, which: Ints) -> None:
        self._lower, self._upper, self._count = outcomes
        self._table, self._profile, self._which = table, profile, which
        self._units = int(self._count.sum())
        self._failures = int(self._count[np.isfinite(self._upper)].sum())
        self._grouped: dict[tuple[str, ...], tuple[Histories, Ints]] = {}

    @classmethod
    def _restore(cls, outcomes: Outcomes, table: pd.DataFrame, profile: Steps, which: Ints) -> Self:
        """Rebuild saved data, whose columns' roles were settled once and are not guessed again."""
        data = cls.__new__(cls)
        data._keep(outcomes, table, profile, which)
        data._bounded, data._doubtful = False, []
        return data

    @property
    def units(self) -> int:
        """The number of units on test."""
        return self._units

    @property
    def failures(self) -> int:
        """The number of units that failed, at a known time or within an interval."""
        return self._failures

    @property
    def profile(self) -> Profile | dict[Any, Profile] | None:
        """The step stress: one profile, one for each value of the ``profile`` column, or None."""
        return dict(self._profile) if isinstance(self._profile, dict) else self._profile

    def to_frame(self) -> pd.DataFrame:
        """Return the tidy table, which `LifeData` accepts as it is.

        Returns
        -------
        DataFrame
            ``time``, ``event`` and ``count``, then the other columns. With left- or
            interval-censored rows, ``lower`` and ``upper`` replace the first two.
        """
        failed = np.isfinite(self._upper)
        outcome: dict[str, Any] = {"time": self._lower, "event": failed.astype(int)}
        if (failed & (self._lower < self._upper)).any():
            outcome = {"lower": self._lower, "upper": self._upper}
        tidy = pd.DataFrame({**outcome, "count": self._count.astype(int)})
        # A column that lost its role to another must not claim it when the table is read again.
        unused = {h: f"{h}_unused" for h in self._table if any(columns.find(r, [h]) for r in ROLES)}
        return pd.concat([tidy, self._table.rename(columns=unused).reset_index(drop=True)], axis=1)

    def __len__(self) -> int:
        return len(self._lower)

    def __repr__(self) -> str:
        about = f"{self.units:,} units, {self.failures:,} failed"
        if len(self._table.columns):
            about += f"; other columns: {listing(self._table.columns)}"
        if isinstance(self._profile, Profile):
            about += f"; {len(self._profile)} steps of {listing(self._profile.stress)}"
        elif self._profile:
            about += f"; {len(self._profile)} profiles"
        return f"LifeData({about})"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>{self.to_frame().to_html(max_rows=10)}"

    @property
    def _profiles(self) -> list[Profile]:
        if isinstance(self._profile, dict):
            return list(self._profile.values())
        return [] if self._profile is None else [self._profile]

    def _doubts(self, stress_names: tuple[str, ...]) -> list[str]:
        """Return a warning for each column that may be a status, unless it is a model's stress."""
        if not self._doubtful:
            return []
        used = {columns.find(name, self._table.columns) for name in stress_names}
        messages = []
        for header in (header for header in self._doubtful if header not in used):
            remedy = (
                "leave the upper bound empty for each unit still running"
                if self._bounded
                else f"pass event={header!r} (1 is failed) or censored={header!r} (1 is running)"
            )
            messages.append(
                f"Every row was read as a failure, but the unused column {header!r} could be a "
                f"status. If it is, {remedy}. If every unit failed, pass event=False. "
                "These are arguments of LifeData and read_data."
            )
        return messages

    def _histories(self, names: tuple[str, ...]) -> tuple[Histories, Ints]:
        """Return the distinct histories of the named stresses, and each row's history."""
        if names not in self._grouped:
            self._grouped[names] = self._group(names)
        return self._grouped[names]

    def _group(self, names: tuple[str, ...]) -> tuple[Histories, Ints]:
        profiles = self._profiles
        constant: dict[str, Values | None] = {}
        stepped = False
        for name in names:
            lacking = np.array([profile_stress(p, name) is None for p in profiles] or [True])
            constant[name] = self._stress(name, lacking[self._which]) if lacking.any() else None
            stepped |= not lacking.all()
        keys = {name: values for name, values in constant.items() if values is not None}
        number, example = group([self._which] * stepped + list(keys.values()), len(self))
        found = {name: values[example] for name, values in keys.items()}
        if stepped:
            return along_profiles(profiles, self._which[example], constant | found), number
        return Histories.constant(found, len(example)), number

    def _stress(self, name: str, needed: Bools) -> Values:
        header = columns.find(name, self._table.columns)
        if header is None:
            known = [*self._table.columns, *(n for p in self._profiles[:1] for n in p.stress)]
            raise DataError(f"The data have no stress column {name!r}. {choices(name, known)}")
        values = columns.stress_values(self._table[header])
        columns.refuse_rows(
            columns.is_missing(values) & needed,
            self._table.index,
            lambda _: f"{header!r} is missing or infinite",
            "Give the stress on every row.",
        )
        return values

    def _locate(self, names: tuple[str, ...], history: int, step: int) -> str:
        """Say where a stress value came from, to begin a message."""
        histories, number = self._histories(names)
        row = self._table.index[np.argmax(number == history)]
        return f"Row {row}" + (f", profile step {step + 1}" if histories.steps > 1 else "")


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, Mapping):
        try:
            table = pd.DataFrame(table)
        except (TypeError, ValueError) as error:
            raise DataError(f"The columns do not make a table: {error}.") from None
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"The table must be a DataFrame or a mapping of columns, not {type(table).__name__}. "
            "For a file, use read_data."
        )
    if not len(table):
        raise DataError("The table has no rows.")
    if len(table) > MAX_ROWS:
        raise DataError(
            f"The table has {len(table):,} rows; the limit is {MAX_ROWS:,}. "
            "Merge identical rows, and give their number in a 'count' column."
        )
    return columns.with_text_headers(table)


def _assign_profiles(profile: Any, table: pd.DataFrame) -> tuple[Steps, Ints]:
    """Return the checked profiles, and the position of each row's profile among them."""
    which = np.zeros(len(table), dtype=np.intp)
    if profile is None:
        return None, which
    if not isinstance(profile, Mapping):
        return as_profile(profile), which
    header = columns.find("profile", table.columns)
    if header is None:
        raise DataError(
            "With a mapping of profiles, the table needs a 'profile' column that holds each "
            "row's key. For a single profile, pass Profile(start, stress)."
        )
    # A file cannot tell the key 1 from "1", so a key also matches by how it is written.
    position = {columns.show(key): i for i, key in enumerate(profile)}
    position |= {key: i for i, key in enumerate(profile)}
    codes, cells = pd.factorize(table[header], use_na_sentinel=False)
    found = [position.get(cell, position.get(columns.show(cell).strip(), -1)) for cell in cells]
    which = np.array(found, dtype=np.intp)[codes]
    columns.refuse_rows(
        which < 0,
        table.index,
        lambda i: f"{header!r} is {columns.show(table[header].iloc[i])!r}, which has no profile",
        f"The profiles are {listing(map(repr, profile)) or 'none'}.",
    )
    used, which = np.unique(which, return_inverse=True)
    keys = list(profile)
    return {keys[i]: as_profile(profile[keys[i]]) for i in used}, which
