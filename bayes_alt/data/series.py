"""The readouts of groups of units in the order of time, and the ways in which they can be read."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.errors import Message


@dataclass(frozen=True, eq=False)
class Series:
    """Readouts sorted by group and then by time."""

    rows: Ints
    """Each readout's position in the table."""
    first: Bools
    """Marks each group's first readout."""
    time: Floats
    tested: Floats
    failed: Floats

    @classmethod
    def of(cls, groups: Ints, time: Floats, tested: Floats, failed: Floats) -> "Series":
        """Sort the rows of a table."""
        rows = np.lexsort((time, groups))
        first = np.diff(groups[rows], prepend=-1) != 0
        return cls(rows, first, time[rows], tested[rows], failed[rows])

    def previous(self, values: Floats) -> Floats:
        """Return each readout's predecessor in its group, and 0 for the first."""
        return np.where(self.first, 0.0, np.roll(values, 1))

    @cached_property
    def repeats_a_time(self) -> Bools:
        """Marks each second readout of a group at one time."""
        return ~self.first & (self.time == self.previous(self.time))

    @cached_property
    def drop(self) -> Floats:
        """How far `tested` has fallen since the previous readout."""
        return np.where(self.first, 0.0, np.roll(self.tested, 1) - self.tested)

    def new_failures(self, cumulative: bool) -> Floats:
        """Return the failures since the previous readout."""
        return self.failed - self.previous(self.failed) if cumulative else self.failed

    def running_total(self, values: Floats) -> Floats:
        """Sum values within each group, up to and with each readout."""
        total = np.cumsum(values)
        return total - (total - values)[self.first][np.cumsum(self.first) - 1]

    def on_test(self, cumulative: bool) -> Floats:
        """Return the units that go into each readout."""
        new = self.new_failures(cumulative)
        number = np.cumsum(self.first) - 1
        # A number tested that never changes is the group's size, and not the units still on test.
        is_size = (np.bincount(number, self.drop != 0) == 0)[number]
        return self.tested - np.where(is_size, self.running_total(new) - new, 0.0)

    def removals(self, cumulative: bool) -> Floats:
        """Return the units that leave unfailed after each readout. Below 0 is a contradiction."""
        on_test = self.on_test(cumulative)
        new = self.new_failures(cumulative)
        going_on = np.where(np.roll(self.first, -1), 0.0, np.roll(on_test, -1))
        return on_test - new - np.maximum(going_on, 0.0)

    def is_possible(self, cumulative: bool) -> bool:
        """Tell whether the numbers can be read in this way."""
        return bool(((self.new_failures(cumulative) >= 0) & (self.removals(cumulative) >= 0)).all())

    def drops_by_failures(self, cumulative: bool) -> bool:
        """Tell whether the units on test fall by just the failures, which is no accident."""
        lost = self.previous(self.new_failures(cumulative))
        return bool(lost.any() and (self.drop == lost).all())

    def could_be_either(self) -> bool:
        """Tell whether running totals and new failures both fit the numbers, and differ."""
        if self.drops_by_failures(False) and not self.drops_by_failures(True):
            return False
        differ = self.previous(self.failed).any()
        return bool(differ) and self.is_possible(True) and self.is_possible(False)

    def in_table_order(self, marked: Bools) -> Bools:
        """Move marks from the readouts to the table's rows."""
        return marked[np.argsort(self.rows)]


def ask_cumulative(header: str, series: Series, arguments: dict[str, Any]) -> Message:
    """Ask whether failures are running totals. `arguments` go into each remedy."""
    totals, new = (series.new_failures(cumulative).sum() for cumulative in (True, False))
    return Message(
        f"{header!r} never falls from one readout to the next, so it could hold running totals "
        f"({totals:,.0f} failed in all) or the new failures of each readout ({new:,.0f}). Pass ",
        arguments | {"cumulative": True},
        " for running totals, or ",
        arguments | {"cumulative": False},
        " for new failures. ",
        offer_one_shot(arguments),
        code="unclear-cumulative",
    )


def offer_one_shot(arguments: dict[str, Any]) -> Message:
    """Offer the reading in which no two rows are of the same units."""
    return Message(
        "If each row is a separate group of units, inspected once, pass ",
        arguments | {"one_shot": True},
        ".",
    )
