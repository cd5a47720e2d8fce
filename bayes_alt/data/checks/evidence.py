"""The unused columns of a table, and the facts about them that the judgements share."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data import vocabulary
from bayes_alt.data.histories import group
from bayes_alt.data.numerals import OPEN_BOUND, Notation, read_numerals
from bayes_alt.data.outcomes import Outcomes
from bayes_alt.data.status import Labels
from bayes_alt.data.time_units import unit_in_header
from bayes_alt.errors import DataError

# A pattern that chance gives less often than this is a sign.
UNLIKELY = 0.002
# A check that tries pairs of columns looks at this many.
MAX_COLUMNS = 12
# So many rows of a long table stand for it.
MAX_ROWS = 5_000
# Past this many rows, groups are formed by one column at a time.
MAX_JOINT_ROWS = 100_000


@dataclass(frozen=True, eq=False)
class Unused(Labels):
    """A column that has no role."""

    notation: Notation

    @property
    def header(self) -> str:
        """The header, as written."""
        return str(self.column.name)

    @cached_property
    def numbers(self) -> Floats | None:
        """The values, if the column holds nothing but numbers and gaps."""
        if self.column.dtype.kind in "bmMc":
            return None
        # Where the decimal mark is open, whole numbers matter most: they could be a count.
        for notation in (self.notation, Notation("."), Notation(",")):
            with suppress(DataError):
                values = self._numbers_in(notation)
                if notation is self.notation or (values is not None and not np.nansum(values % 1)):
                    return values
        return None

    def _numbers_in(self, notation: Notation) -> Floats | None:
        # A look at the top spares a long column of text the full reading.
        if read_numerals(self.column.iloc[:20], notation, OPEN_BOUND).unreadable.any():
            return None
        numerals = read_numerals(self.column, notation, OPEN_BOUND)
        plain = numerals.prefix is None and not numerals.unreadable.any()
        return numerals.values if plain and not np.isnan(numerals.values).all() else None

    @cached_property
    def counts(self) -> Floats | None:
        """The values, if they could be numbers of units other than all ones. A gap is 0."""
        if self.numbers is None:
            return None
        values = np.nan_to_num(self.numbers, posinf=-1, neginf=-1)
        return values if values.min() >= 0 and values.max() > 1 and not (values % 1).any() else None

    def is_called(self, *patterns: re.Pattern[str]) -> bool:
        """Tell whether the header matches any of these."""
        return any(pattern.search(self.name) for pattern in patterns)

    @property
    def is_descriptive(self) -> bool:
        """Whether the header is that of a note, a name or a measurement."""
        return bool(unit_in_header(self.header)) or self.is_called(
            vocabulary.NOTE_HEADER, vocabulary.LABEL_HEADER, vocabulary.MEASURED_HEADER
        )

    @cached_property
    def sizes(self) -> Ints:
        """The number of rows that hold each distinct cell."""
        return np.bincount(self.codes)

    @property
    def has_gaps(self) -> bool:
        """Whether some cells are empty."""
        return "" in self._factorized[1]

    @cached_property
    def is_setting(self) -> bool:
        """Whether the values are a few levels that many rows share, as those of a stress are."""
        if self.is_called(vocabulary.NOTE_HEADER) or not self.few:
            return False
        return 1 < len(self.sizes) <= len(self.codes) / 2

    @property
    def numbers_rows(self) -> bool:
        """Whether the values number the rows, of the table or afresh in each long group."""
        values = self.counts
        is_unbroken = values is not None and values.min() == 1 and values.max() == len(self.sizes)
        return self.is_serial or bool(is_unbroken and len(self.sizes) >= 8)

    @property
    def is_serial(self) -> bool:
        """Whether the values run through consecutive numbers, each once."""
        values = self.counts
        if values is None or len(values) == 1:
            return False
        return bool(self.sizes.max() == 1 and np.ptp(values) == len(values) - 1)


@dataclass(frozen=True, eq=False)
class Reading:
    """A table as it has been read so far."""

    outcomes: Outcomes
    roles: dict[str, str]
    unused: list[Unused]
    notation: Notation

    @classmethod
    def of(
        cls, table: pd.DataFrame, outcomes: Outcomes, roles: dict[str, str], notation: Notation
    ) -> "Reading":
        """Gather the columns that `roles` leaves over."""
        unused = [Unused(table[h], notation) for h in table if h not in roles.values()]
        return cls(outcomes, roles, unused, notation)

    def take(self, rows: slice) -> "Reading":
        """Return some of the rows."""
        outcomes = Outcomes(*(values[rows] for values in self.outcomes))
        unused = [Unused(each.column.iloc[rows], self.notation) for each in self.unused]
        return Reading(outcomes, self.roles, unused, self.notation)

    @cached_property
    def top(self) -> "Reading":
        """The first rows, which show a long table's layout."""
        return self.take(slice(MAX_ROWS)) if len(self.outcomes.units) > MAX_ROWS else self

    @cached_property
    def thinned(self) -> "Reading":
        """Evenly spaced rows, which show a long table's distribution."""
        step = len(self.outcomes.units) // MAX_ROWS
        # An odd step is less likely to be that of a pattern in the rows.
        return self.take(slice(None, None, step | 1)) if step > 1 else self

    def groupings(self, *without: Unused) -> Iterator[Ints]:
        """Number the groups that the test may have had: one, those of each setting, and of all."""
        size = len(self.outcomes.units)
        yield np.zeros(size, dtype=np.intp)
        settings = [c.codes for c in self.unused[:MAX_COLUMNS] if c not in without and c.is_setting]
        yield from settings
        if len(settings) > 1 and size <= MAX_JOINT_ROWS:
            yield group(settings, size)[0]

    def conditions(self, *without: Unused) -> list[Ints]:
        """Return the codes of the other columns that may tell one condition from another."""
        return [
            column.codes
            for column in self.unused
            if column not in without
            and column.sizes.max() > 1
            and not column.is_called(vocabulary.NOTE_HEADER)
        ]

    def are_distinct(self, rows: Bools, *without: Unused) -> bool:
        """Tell whether no two of these rows agree in their times and their conditions."""
        keys = [self.outcomes.lower, self.outcomes.upper, *self.conditions(*without)]
        return len(group([key[rows] for key in keys], int(rows.sum()))[1]) == rows.sum()


def latest_in_groups(time: Floats, groups: Ints) -> Floats:
    """Return, for each row, the largest time in its group."""
    latest = np.zeros(groups.max() + 1)
    np.maximum.at(latest, groups, time)
    return latest[groups]


def resolution(times: Floats) -> float:
    """Return the largest step of which all these times are multiples."""
    digits = 10.0 ** (9 - np.ceil(np.log10(times.max() or 1.0)))
    return float(np.gcd.reduce(np.round(times * digits).astype(np.int64)) / digits)
