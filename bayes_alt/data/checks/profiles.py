"""Judge whether the table's own column of stress agrees with the profile."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data import columns
from bayes_alt.data.checks.evidence import MAX_COLUMNS, UNLIKELY, Unused
from bayes_alt.data.columns import show
from bayes_alt.data.doubts import Doubt
from bayes_alt.data.histories import along_profiles
from bayes_alt.data.numerals import read_numerals
from bayes_alt.data.outcomes import Outcomes
from bayes_alt.data.profile import Profile, is_steps
from bayes_alt.data.records import Records
from bayes_alt.data.vocabulary import words
from bayes_alt.errors import DataError, Message

MAX_ROWS = 2_000
MAX_PROFILES = 20
# A measured stress may miss the profile by this share of its range.
TOLERANCE = 0.05


@dataclass(frozen=True, eq=False)
class Comparison:
    """A column of the table beside one stress of the profile that its rows followed."""

    column: pd.Series
    values: Floats
    outcomes: Outcomes
    profile: Profile
    name: str

    @cached_property
    def levels(self) -> Floats:
        """The profile's stress in each step."""
        return self.profile.stress[self.name]

    @cached_property
    def tolerance(self) -> float:
        """How far a value may lie from a level and still mean it."""
        gaps = np.diff(np.unique(self.levels))
        least = TOLERANCE * (np.ptp(self.levels) or abs(self.levels[0]))
        return float(least if self.profile.ramp or not len(gaps) else max(least, gaps.min() / 2))

    def stress_at(self, time: Floats) -> Floats:
        """Return the profile's stress at these ages."""
        history = np.zeros(len(time), dtype=np.intp)
        histories = along_profiles([self.profile], history[:1], {self.name: None})
        return histories.stress_at(self.name, history, time)

    @cached_property
    def contradicts(self) -> Bools:
        """Marks the rows whose value is not the profile's when their record ends."""
        lower = self.outcomes.lower
        last = self.outcomes.last_seen
        ends = [self.stress_at(time) for time in (lower, last, last * (1 + 1e-9))]
        low, high = np.min(ends, axis=0), np.max(ends, axis=0)
        if not (np.diff(self.levels) >= 0).all() or self.profile.period:
            # Between two inspections, such a profile may have been anywhere.
            low = np.where(lower < last, self.levels.min(), low)
            high = np.where(lower < last, self.levels.max(), high)
        return (self.values < low - self.tolerance) | (self.values > high + self.tolerance)

    @cached_property
    def names_profile(self) -> bool:
        """Whether the column only labels the profile, by its first, last or highest stress."""
        is_constant = np.nanmin(self.values) == np.nanmax(self.values)
        return is_constant and self.values[0] in (*self.levels[[0, -1]], self.levels.max())

    @cached_property
    def steps(self) -> Ints | None:
        """The step that each row's value names, if the values name steps beyond doubt."""
        distinct = len(np.unique(self.levels)) == len(self.levels)
        if (
            not distinct
            or not is_steps(self.profile)
            or not np.isin(self.values, self.levels).all()
        ):
            return None
        return (self.values[:, None] == self.levels).argmax(axis=1)

    def chance_of_fitting(self) -> float:
        """Return the chance that each time is within its step's length, or 1 if one is not."""
        if self.steps is None:
            return 1.0
        time = self.outcomes.last_seen
        length = np.diff(self.profile.start, append=np.inf)[self.steps]
        if (time > length).any():
            return 1.0
        return float(np.prod(np.searchsorted(np.sort(time), length, side="right") / len(time)))


def judge_profiles(records: Records) -> Iterator[Doubt]:
    """Doubt the first column that gives a stress, or a step, other than the profile's."""
    for number, profile in enumerate(records.profiles[:MAX_PROFILES]):
        rows = np.flatnonzero(records.profile_index == number)[:MAX_ROWS]
        for comparison in _comparisons(records, profile, rows):
            if comparison.contradicts.any() and not comparison.names_profile:
                yield Doubt((), _describe(comparison, records))
                return


def _comparisons(records: Records, profile: Profile, rows: Ints) -> Iterator[Comparison]:
    """Pair columns with the profile's stresses, by their headers or by their values."""
    if profile.shares is not None:
        return
    outcomes = Outcomes(*(values[rows] for values in records.outcomes))
    stresses = {name: v for name, v in profile.stress.items() if v.dtype != object}
    for header in records.table.columns[: 4 * MAX_COLUMNS]:
        column = records.table[header].iloc[rows]
        values = _numbers(column, records)
        if values is None or header in records.roles.values():
            continue
        for name, levels in stresses.items():
            comparison = Comparison(column, values, outcomes, profile, name)
            has_levels = len(np.unique(values)) > 1 and np.isin(values, levels).all()
            # Small whole numbers may as well be lots.
            by_values = has_levels and (
                values.min() > 1 or comparison.chance_of_fitting() < UNLIKELY
            )
            if by_values or _is_same_name(header, name):
                yield comparison
        if is_steps(profile) and len(profile) > 1 and Unused(column, records.notation).few:
            numbered = Profile(profile.start, {"step": np.arange(len(profile)) + 1})
            comparison = Comparison(column, values, outcomes, numbered, "step")
            is_named = "step" in words(header).split() and comparison.steps is not None
            if is_named or comparison.chance_of_fitting() < UNLIKELY:
                yield comparison


def _is_same_name(header: str, name: str) -> bool:
    return bool(columns.find(name, [header]) or columns.find(header, [name]))


def _numbers(column: pd.Series, records: Records) -> Floats | None:
    if column.dtype.kind in "bmMc":
        return None
    try:
        numerals = read_numerals(column, records.notation)
    except DataError:  # The decimal mark is open.
        return None
    return None if numerals.unreadable.any() or np.isnan(numerals.values).all() else numerals.values


def _describe(comparison: Comparison, records: Records) -> Message:
    column = comparison.column
    time = comparison.outcomes.last_seen
    row = int(np.argmax(comparison.contradicts))
    problem = (
        f"{column.name!r} contradicts the profile in {comparison.contradicts.sum():,} of "
        f"{len(time):,} rows, and was ignored. In row {column.index[row]} it is "
        f"{show(column.iloc[row])}, but at {show(time[row])} the profile's {comparison.name} is "
        f"{comparison.stress_at(time)[row]:g}. "
    )
    remedy = Message(
        "Times must be total ages, in the unit of the profile's start times. Correct the times or "
        "the profile. If the column is something else, rename or remove it."
    )
    if _counts_from_steps(comparison) and isinstance(records.profile, Profile):
        levels = comparison.levels.tolist()
        starts = comparison.profile.start.tolist()
        pairs = ", ".join(f"{show(k)}: {show(v)}" for k, v in zip(levels, starts, strict=True))
        remedy = Message(
            "The times seem to count from the start of each step. If so, make them total ages:",
            [
                "table = data.to_frame()",
                f"table['time'] += table[{column.name!r}].map({{{pairs}}})",
                "data = alt.LifeData(table, profile=data.profile)",
            ],
        )
    return Message(problem, remedy, code="contradicts-profile")


def _counts_from_steps(comparison: Comparison) -> bool:
    """Tell whether plain times fit within the steps that a column of plain numbers names."""
    lower, upper, _ = comparison.outcomes
    is_plain = (
        comparison.column.dtype.kind in "iuf" and ((lower == upper) | (upper == np.inf)).all()
    )
    if comparison.steps is None or not is_plain or len(comparison.levels) > 20:
        return False
    return bool((lower <= np.diff(comparison.profile.start, append=np.inf)[comparison.steps]).all())
