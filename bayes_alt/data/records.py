"""The checked rows of a life test, as the rest of the package uses them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints, Values
from bayes_alt.data import columns
from bayes_alt.data.doubts import Doubt, remaining
from bayes_alt.data.histories import Histories, along_profiles, group, profile_stress
from bayes_alt.data.mode_columns import ModeColumn, find_modes
from bayes_alt.data.numerals import Notation, read_numerals
from bayes_alt.data.outcomes import Outcomes
from bayes_alt.data.profile import PERIOD, RAMP, Profile, with_stress
from bayes_alt.data.stresses import as_numbers, is_missing, stress_values, unit_of
from bayes_alt.errors import DataError, Message, choices

type Steps = Profile | dict[Any, Profile] | None
type Stresses = Mapping[str, bool]
"""The names of some stresses, and whether each must be numeric."""

# The stopping rule of a test whose times are so precise that a tie shows a stop by failure.
BY_TIES = "ties"
# A profile does not remember its file, so a cell such as "1.500 V" is not guessed at.
_PROFILE_NOTATION = Notation(implies_point=False)


@dataclass(frozen=True, eq=False)
class Records:
    """The outcome of each row, its other columns and its profile."""

    outcomes: Outcomes
    table: pd.DataFrame
    """The columns that a model may use, under the labels of the rows that they came from."""
    profile: Steps
    profile_index: Ints
    """The position of each row's profile among `profiles`."""
    roles: dict[str, str] = field(default_factory=dict)
    """The header of the column that had each role."""
    doubts: tuple[Doubt, ...] = ()
    count_is_guessed: bool = False
    notation: Notation = field(default_factory=Notation)
    legacy_levels: bool = False
    """Whether the data were saved by the first release, whose levels they keep."""
    entry: Floats | None = None
    """The age at which each row's units came under observation. No lower bound is below it."""
    stopped: str | None = None
    """What ended the test, if that is known: "time", "failure" or `BY_TIES`."""
    time_unit: str | None = None
    """The unit that the headers or the cells of the times state."""
    reasons: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The role of each column of the user's table, and the reason for it."""
    _grouped: dict[Any, tuple[Histories, Ints]] = field(default_factory=dict, init=False)
    _units: dict[str, list[tuple[str, str]]] = field(default_factory=dict, init=False)

    @property
    def profiles(self) -> list[Profile]:
        """The distinct profiles."""
        if isinstance(self.profile, dict):
            return list(self.profile.values())
        return [] if self.profile is None else [self.profile]

    def for_stresses(self, names: Stresses) -> "Records":
        """Take back a guess at the count if a model uses that column as a stress."""
        if not self.count_is_guessed:
            return self
        header = self.roles["count"]
        if header not in {columns.find(name, [*self.table.columns, header]) for name in names}:
            return self
        units = self.outcomes.units
        return replace(
            self,
            outcomes=self.outcomes._replace(units=np.ones(len(units))),
            table=self.table.assign(**{header: units.astype(int)}),
            roles={role: each for role, each in self.roles.items() if role != "count"},
            count_is_guessed=False,
            reasons=self.reasons | {header: ("stress", "The model uses it as a stress.")},
        )

    def unused(self, names: Stresses) -> list[str]:
        """Return the headers that have no role and are none of these stresses."""
        used = {columns.find(name, self.table.columns) for name in names}
        return [h for h in self.table.columns if h not in used and h not in self.roles.values()]

    def warnings(self, names: Stresses) -> list[str]:
        """Return the doubts that remain when a model uses these stresses."""
        found: list[str] = [
            Message(
                f"The profile's column {header!r} is not a stress of the model, and was ignored. "
                f"If it says that the profile {meaning}, call it {column!r}.",
                code="ignored-profile-column",
            )
            for word, column, meaning in (("period", PERIOD, "repeats"), ("ramp", RAMP, "ramps"))
            for profile in self.profiles[:1]
            if (header := columns.find(word, profile.stress)) and not columns.find(word, names)
        ]
        if self.doubts:
            used = {columns.find(name, self.table.columns) for name in names}
            found += [doubt.message for doubt in remaining(self.doubts, used)]
        return found

    @cached_property
    def mode_column(self) -> ModeColumn | None:
        """The column that gives the failures several modes, if there is one."""
        return find_modes(self.table, self.outcomes, self.roles.get("event"))

    def require_clear_decimals(self, header: str, notation: Notation) -> None:
        """Refuse to use a column whose numbers were left as text, since ``1,234`` is open."""
        if header in notation.open_columns:
            read_numerals(self.table[header], notation)

    def histories(self, names: Stresses) -> tuple[Histories, Ints]:
        """Return the distinct histories of the named stresses, and each row's history."""
        key = tuple(names.items())
        if key not in self._grouped:
            self._grouped[key] = self._group(names)
        return self._grouped[key]

    def _group(self, names: Stresses) -> tuple[Histories, Ints]:
        profiles = [with_numbers(profile, names) for profile in self.profiles]
        constant: dict[str, Values | None] = {}
        stepped = False
        for name, numeric in names.items():
            lacking = np.array([profile_stress(p, name) is None for p in profiles] or [True])
            needed = lacking[self.profile_index]
            constant[name] = self.stress(name, needed, numeric=numeric) if lacking.any() else None
            stepped |= not lacking.all()
        keys = {name: values for name, values in constant.items() if values is not None}
        by_profile = [self.profile_index] if stepped else []
        number, example = group([*by_profile, *keys.values()], len(self.table))
        found = {name: values[example] for name, values in keys.items()}
        if stepped:
            return along_profiles(profiles, self.profile_index[example], constant | found), number
        return Histories.constant(found, len(example)), number

    def stress(self, name: str, needed: Bools | bool = True, *, numeric: bool = False) -> Values:
        """Return a column as a stress, which the `needed` rows must have."""
        header = columns.find(name, self.table.columns)
        if header is None:
            known = [*self.table.columns, *(n for p in self.profiles[:1] for n in p.stress)]
            raise DataError(
                f"The data have no stress column {name!r}. {choices(name, known)}",
                code="missing-column",
            )
        self.require_clear_decimals(header, self.notation)
        column = self.table[header]
        faults = columns.Faults(self.table.index)
        values = stress_values(column, legacy=self.legacy_levels)
        if numeric and values.dtype == object:
            values = as_numbers(column, self.notation, faults)
        faults.add(
            is_missing(values) & needed,
            lambda _: f"{header!r} is missing or infinite",
            "Give the stress on every row.",
            code="missing-stress",
        )
        faults.refuse()
        return values

    def stated_units(self, name: str) -> list[tuple[str, str]]:
        """Return each header that a stress has, in the table or a profile, and its cells' unit."""
        if name not in self._units:
            tables = [self.table, *(pd.DataFrame(profile.stress) for profile in self.profiles)]
            found = ((table, columns.find(name, table.columns)) for table in tables)
            self._units[name] = [(h, unit_of(table[h])) for table, h in found if h]
        return self._units[name]

    def locate(self, names: Stresses, history: int, step: int) -> str:
        """Say where a stress value came from, to begin a message."""
        histories, number = self.histories(names)
        row = self.table.index[np.argmax(number == history)]
        return f"Row {row}" + (f", profile step {step + 1}" if histories.steps > 1 else "")


def with_numbers(profile: Profile, names: Stresses) -> Profile:
    """Return a profile whose numeric stresses are numbers, even if their cells carry a unit."""
    stress = profile.stress
    headers = (columns.find(name, stress) for name, numeric in names.items() if numeric)
    texts = [header for header in headers if header and stress[header].dtype == object]
    steps = pd.Index([f"{step + 1} of the profile" for step in range(len(profile) if texts else 0)])
    for header in texts:
        faults = columns.Faults(steps)
        column = pd.Series(stress[header], steps, name=header)
        stress[header] = as_numbers(column, _PROFILE_NOTATION, faults)
        faults.refuse()
    return with_stress(profile, stress) if texts else profile
