"""Judge whether several rows are of one unit: its spells, its repairs or its readings."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data import vocabulary
from bayes_alt.data.checks.evidence import MAX_COLUMNS, UNLIKELY, Reading, Unused, latest_in_groups
from bayes_alt.data.doubts import NO_DEGRADATION, Doubt
from bayes_alt.errors import DataError, Message

MIN_READINGS = 8
_WITHOUT_STARTS = (
    ". That takes each time as the unit's total age, so first add them up if they are the spells' "
    "lengths. If the rows are inspections, give each unit one row with 'lower' and 'upper'."
)


@dataclass(frozen=True, eq=False)
class Repeats:
    """The rows of a table, sorted by the labels in one column and then by time."""

    column: Unused
    reading: Reading

    @cached_property
    def rows(self) -> Ints:
        """The positions in the table."""
        return np.lexsort((self.reading.outcomes.last_seen, self.column.codes))

    @cached_property
    def later(self) -> Bools:
        """Marks the rows that follow another of their label."""
        return np.diff(self.column.codes[self.rows], prepend=-1) == 0

    @cached_property
    def last(self) -> Bools:
        """Marks each label's last row."""
        return ~np.roll(self.later, -1)

    @cached_property
    def time(self) -> Floats:
        """The times."""
        return self.reading.outcomes.last_seen[self.rows]

    @cached_property
    def failed(self) -> Bools:
        """Marks the failures."""
        return self.reading.outcomes.failed[self.rows]

    def steps(self, values: np.ndarray) -> Floats:
        """Return the changes in a column of the table from each row of a label to the next."""
        return np.diff(values[self.rows], prepend=0)[self.later]

    @property
    def could_be_units(self) -> bool:
        """Whether labels repeat, but never at one time."""
        if len(self.column.sizes) < 2 or self.column.sizes.max() < 2 or self.column.has_gaps:
            return False
        return bool(self.steps(self.reading.outcomes.last_seen).all())

    @property
    def is_chronological(self) -> bool:
        """Whether the table lists each label's rows in the order of time."""
        return bool((self.steps(np.arange(len(self.rows))) > 0).all())

    @property
    def others(self) -> list[Unused]:
        """The other unused columns."""
        return [c for c in self.reading.unused[:MAX_COLUMNS] if c is not self.column]


def judge_repeats(reading: Reading) -> Iterator[Doubt]:
    """Doubt a table in which rows that were read as units seem to share a unit.

    Readings at time 0 cannot be failures, so such a table is refused.
    """
    if "time" not in reading.roles:
        return
    reading = reading.top
    for doubt in _doubts(reading):
        if doubt.code == "degradation-readings" and (reading.outcomes.upper == 0).any():
            raise DataError(doubt.message)
        yield doubt


def _doubts(reading: Reading) -> Iterator[Doubt]:
    # Where labels nest, as units do in ovens, the finest are the units.
    for column in sorted(reading.unused[:MAX_COLUMNS], key=lambda c: -len(c.sizes)):
        repeats = Repeats(column, reading)
        if repeats.could_be_units:
            yield from filter(None, [_spells(repeats) or _readings(repeats) or _repairs(repeats)])
        yield from filter(None, [_timed_spells(column, reading)])
    for column in reading.unused[:MAX_COLUMNS]:
        yield from filter(None, [_bare_spells(column, reading) or _specimens(column, reading)])


def _spells(repeats: Repeats) -> Doubt | None:
    """Notice labels whose rows follow each other, and of which only the last can be a failure."""
    if (repeats.failed & ~repeats.last).any():
        return None
    header = repeats.column.header
    start = next((c for c in repeats.others if _holds_starts(c, repeats)), None)
    if start is None and not _fail_last_by_design(repeats):
        return None
    arguments = {"id": header} | ({"start": start.header} if start else {})
    message = Message(
        f"{_several_rows(repeats)} They look like the spells of one unit. If they are, read the "
        "data with ",
        arguments,
        "." if start else _WITHOUT_STARTS,
        code="repeated-units",
    )
    return Doubt(tuple(arguments.values()), message)


def _holds_starts(column: Unused, repeats: Repeats) -> bool:
    if column.numbers is None:
        return False
    start = column.numbers[repeats.rows]
    previous_end = np.roll(repeats.time, 1)
    meets = np.isclose(start, previous_end)[repeats.later]
    return bool(meets.mean() > 0.7 and (start <= repeats.time).all())


def _fail_last_by_design(repeats: Repeats) -> bool:
    sizes = repeats.column.sizes[repeats.failed[repeats.last]]
    log_chance = -np.log(sizes).sum()
    if repeats.column.is_called(vocabulary.IDENTIFIER_HEADER):
        return bool(log_chance < 0) and repeats.is_chronological
    return bool(log_chance < np.log(UNLIKELY)) and repeats.is_chronological


def _timed_spells(column: Unused, reading: Reading) -> Doubt | None:
    """Notice labels that fail only on their last row in the table, whatever the times."""
    failed = reading.outcomes.failed
    rows = np.arange(len(column.codes))
    is_last = rows == latest_in_groups(rows.astype(float), column.codes)
    if not failed.any() or not is_last[failed].all() or column.has_gaps:
        return None
    # A table may list its failures last, so the labels must stand together.
    in_blocks = np.count_nonzero(np.diff(column.codes)) < len(column.sizes)
    chance = 0.1 if column.is_called(vocabulary.IDENTIFIER_HEADER) else UNLIKELY
    if not in_blocks or -np.log(column.sizes[column.codes[failed]]).sum() > np.log(chance):
        return None
    message = Message(
        f"Each row was read as a unit, but {column.header!r} repeats, and only the last of its "
        "rows is ever a failure. If they are the spells of one unit, and the times are their "
        "lengths, make them total ages:",
        [
            "table = data.to_frame()",
            f"table['time'] = table.groupby({column.header!r})['time'].cumsum()",
            f"data = alt.LifeData(table, id={column.header!r})",
        ],
        code="repeated-units",
    )
    return Doubt((column.header,), message)


def _bare_spells(column: Unused, reading: Reading) -> Doubt | None:
    """Notice rows that begin where the survivor above them ends, with no column of units."""
    time = reading.outcomes.last_seen
    failed = reading.outcomes.failed
    if failed.all() or column.numbers is None:
        return None
    start = column.numbers
    later = start > 0
    continues = (start == np.roll(time, 1)) & ~np.roll(failed, 1) & (start < time)
    if later.sum() < 2 or not continues[later].all():
        return None
    message = Message(
        f"Each row was read as a unit, but {column.header!r} begins where the row above ends, so "
        "a unit may have several rows. If so, give each row its unit in a column 'id', and read "
        "the data with ",
        {"id": "id", "start": column.header},
        ".",
        code="repeated-units",
    )
    return Doubt((column.header,), message)


def _repairs(repeats: Repeats) -> Doubt | None:
    """Notice units that fail again and again."""
    labels = len(repeats.column.sizes)
    if "count" in repeats.reading.roles or labels < 3 or not repeats.is_chronological:
        return None
    if any(repeats.steps(c.codes).any() for c in repeats.others if c.is_setting):
        return None
    # Of each repaired unit, only the last row is no failure.
    ends_running = labels >= 5 and bool((repeats.failed != repeats.last).all())
    if not ends_running and not repeats.column.is_called(vocabulary.IDENTIFIER_HEADER):
        return None
    message = Message(
        f"{_several_rows(repeats)} If a unit was repaired or inspected again, keep only its first "
        "failure, or its last row if it never failed. If they are different units, remove "
        f"{repeats.column.header!r}.",
        code="repeated-units",
    )
    return Doubt((repeats.column.header,), message)


def _readings(repeats: Repeats) -> Doubt | None:
    """Notice units that were measured on one schedule, or whose measurement drifts."""
    rows = len(repeats.rows)
    if "count" in repeats.reading.roles or rows < MIN_READINGS:
        return None
    schedule = len(np.unique(repeats.time))
    is_scheduled = schedule >= 3 and rows >= 0.75 * schedule * len(repeats.column.sizes)
    for column in (c for c in repeats.others if _is_measurement(c, repeats.reading)):
        drifts = _drifts(column, repeats)
        in_order = repeats.is_chronological
        if (is_scheduled and (in_order or drifts)) or (
            drifts and in_order and repeats.failed.all()
        ):
            message = Message(
                f"{_several_rows(repeats)} They look like repeated measurements of "
                f"{column.header!r} in a degradation test, and not like lives. ",
                NO_DEGRADATION,
                code="degradation-readings",
            )
            return Doubt((repeats.column.header, column.header), message)
    return None


def _is_measurement(column: Unused, reading: Reading) -> bool:
    """Tell whether a column has many values, and is neither a serial number nor the time again."""
    values = column.numbers
    if values is None or 3 * len(column.sizes) <= len(values) or column.numbers_rows:
        return False
    steps = np.diff(values[np.lexsort((values, reading.outcomes.last_seen))])
    ties = np.diff(np.sort(reading.outcomes.last_seen)) == 0
    follows_time = (steps >= 0).all() or (steps <= 0).all()
    return not (follows_time and not steps[ties].any())


def _drifts(column: Unused, repeats: Repeats) -> bool:
    assert column.numbers is not None
    steps = repeats.steps(column.numbers)
    steps = steps[np.isfinite(steps)]
    rates = repeats.steps(column.numbers) / repeats.steps(repeats.reading.outcomes.last_seen)
    # A rank rises in equal steps, and a date in proportion to the time.
    if len(steps) < 2 or _are_few(steps, len(repeats.column.sizes)) or _are_few(rates, 1):
        return False
    agreeing = max((steps > 0).sum(), (steps < 0).sum())
    chance = 2 * special.bdtrc(agreeing - 1, len(steps), 0.5)
    return bool(agreeing >= 0.75 * len(steps) and chance < UNLIKELY)


def _are_few(values: Floats, most: int) -> bool:
    """Tell whether the values are at most so many distinct ones, but for rounding."""
    ordered = np.sort(values)
    return bool(np.count_nonzero(np.diff(ordered) > 0.01 * np.abs(ordered[1:])) < most)


def _specimens(column: Unused, reading: Reading) -> Doubt | None:
    """Notice specimens that were aged for a few set times, and then measured once."""
    time = reading.outcomes.last_seen
    failed = reading.outcomes.failed
    if not (failed.all() or (time[failed] == 0).any()) or len(time) < MIN_READINGS:
        return None
    if 3 * len(np.unique(time)) > len(time) or column.counts is not None:
        return None
    if not _is_measurement(column, reading):
        return None
    *_, conditions = reading.groupings(column)
    table = pd.DataFrame({"time": time, "value": column.numbers}).groupby(conditions)
    ranks = table.rank(pct=True)
    if abs(np.nan_to_num(ranks.corr().iloc[0, 1])) * np.sqrt(len(time)) < -special.ndtri(UNLIKELY):
        return None
    message = Message(
        f"Each row was read as a life, but the times are a few set ones, and {column.header!r} "
        "drifts with them. The rows look like the measurements of a destructive degradation test. "
        "To fit lives, count the specimens tested and those past the limit at each time, and read "
        "that table with one_shot=True.",
        code="degradation-readings",
    )
    return Doubt((column.header,), message)


def _several_rows(repeats: Repeats) -> str:
    sizes = repeats.column.sizes
    return (
        f"Each row was read as a unit, but {repeats.column.header!r} repeats with rising times: "
        f"{(sizes > 1).sum():,} of its {len(sizes):,} values have several rows."
    )
