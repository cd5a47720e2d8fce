"""Decide which rows of a readout table are of the same units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.data import vocabulary
from bayes_alt.data.doubts import Doubt
from bayes_alt.data.histories import group
from bayes_alt.data.series import Series, offer_one_shot
from bayes_alt.data.status import Labels
from bayes_alt.errors import NAME_ONLY, DataError, Message

_OF_FAILURES = (
    vocabulary.CUMULATIVE_HEADER,
    vocabulary.FAILED_HEADER,
    vocabulary.REMOVED_HEADER,
)


@dataclass(frozen=True, eq=False)
class Readouts:
    """The numbers in each row, in the table's order."""

    time: Floats
    tested: Floats
    failed: Floats

    def number(self, keys: list[Labels], *more: Floats) -> Ints:
        """Number the rows that agree in all these columns."""
        return group([*(key.codes for key in keys), *more], len(self.time))[0]

    def in_groups(self, groups: Ints) -> Series:
        """Sort the rows by group and by time."""
        return Series.of(groups, self.time, self.tested, self.failed)

    def series(self, keys: list[Labels]) -> Series:
        """Sort the rows, with a group for each combination of these columns."""
        return self.in_groups(self.number(keys))


class Grouping(NamedTuple):
    """Each row's group, the columns that tell the groups apart, and any doubts about them."""

    numbers: Ints
    keys: list[str]
    doubts: list[Doubt]


def find_groups(others: list[Labels], readouts: Readouts, *, one_shot: bool) -> Grouping:
    """Number the groups, and notice a column that may cut one group's readouts apart."""
    if one_shot:
        return Grouping(np.arange(len(readouts.time)), [], _judge_one_shot(others, readouts))
    keys, optional = _needed_keys(others, readouts)
    joined = readouts.series(keys)
    doubts = []
    for column in optional:
        if readouts.series([*keys, column]).first.sum() == joined.first.sum():
            continue
        if _has_own_schedules(column, keys, readouts) and not _adds_up(joined):
            keys = [*keys, column]
            joined = readouts.series(keys)
    cutting = [c for c in optional if c not in keys and not _is_remark(c, readouts)]
    for column in cutting:
        if readouts.series([*keys, column]).first.sum() == joined.first.sum():
            continue
        if _adds_up(joined):
            raise DataError(_ask_groups(column))
        if not vocabulary.LOT_HEADER.search(column.name):
            doubts.append(Doubt((str(column.column.name),), _ask_groups(column)))
    headers = [str(key.column.name) for key in (*keys, *cutting) if key.codes.any()]
    return Grouping(readouts.number([*keys, *cutting]), headers, doubts)


def _needed_keys(others: list[Labels], readouts: Readouts) -> tuple[list[Labels], list[Labels]]:
    """Split the columns into those that the groups need, and those that they can do without.

    Without one of the latter, no group has two readouts at one time, or gains units.
    """
    keys = list(others)
    optional = []
    for column in sorted(others, key=lambda c: (not _is_remark(c, readouts), -len(c.cells))):
        rest = [key for key in keys if key is not column]
        series = readouts.series(rest)
        if not series.repeats_a_time.any() and (series.drop >= 0).all():
            keys = rest
            optional.append(column)
    return keys, optional


def _adds_up(series: Series) -> bool:
    return series.drops_by_failures(False) or series.drops_by_failures(True)


def _has_own_schedules(column: Labels, keys: list[Labels], readouts: Readouts) -> bool:
    """Tell whether the table lists each label's readouts together, with time starting afresh."""
    groups = readouts.number([*keys, column])
    begins = np.diff(groups, prepend=-1) != 0
    if begins.sum() > groups.max() + 1 or np.bincount(groups).min() < 2:
        return False
    rising = np.diff(readouts.time, prepend=0) > 0
    continues = np.diff(readouts.number(keys), prepend=-1) == 0
    return bool(rising[~begins].all() and not rising[begins & continues].any())


def _is_remark(column: Labels, readouts: Readouts) -> bool:
    """Tell whether a column describes a readout, as a date, a mode or a share failed does."""
    if "" in column.cells or vocabulary.NOTE_HEADER.search(column.name):
        return True
    if vocabulary.MODES_HEADER.search(column.name):
        return True
    if any(pattern.search(column.name) for pattern in _OF_FAILURES):
        # A label that several readouts share may name a group.
        return column.column.dtype.kind in "iuf" or np.bincount(column.codes).min() == 1
    # Among failure modes, one label marks the readouts with no failure.
    marks_none = (np.bincount(column.codes, readouts.failed) == 0).any()
    return bool(vocabulary.MODE_HEADER.search(column.name) and marks_none)


def _ask_groups(column: Labels) -> Message:
    header = column.column.name
    one_shot = Message(" ", offer_one_shot({})) if np.bincount(column.codes).max() == 1 else ""
    return Message(
        f"{header!r} changes from one readout to the next, so the rows count as different "
        f"groups of units. If they are the same units, remove {header!r} from the table. If "
        "it counts units that were taken off test, first take them out of the units tested at "
        "the later readouts. Give a stress that changes with ",
        {"profile": NAME_ONLY},
        ".",
        one_shot,
        code="split-readouts",
    )


def _judge_one_shot(others: list[Labels], readouts: Readouts) -> list[Doubt]:
    """Doubt separate groups whose sizes fall by just the failures of the group before."""
    series = readouts.series(_needed_keys(others, readouts)[0])
    if not _adds_up(series) or np.count_nonzero(series.drop) < 2:
        return []
    message = Message(
        "Each row was read as a separate group, but the units tested fall by just the failures "
        "before, as when the same units are inspected again. If they are, read the data with ",
        {"one_shot": False},
        ".",
        code="split-readouts",
    )
    return [Doubt((), message)]
