"""Read what happened to each row of a table: its time bounds and its count."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.columns import Faults, refuse_rows, require_plain_numbers, show
from bayes_alt.data.doubts import NAME_READOUTS
from bayes_alt.data.numerals import OPEN_BOUND, Notation, read_numerals
from bayes_alt.data.status import Labels, read_status
from bayes_alt.data.stresses import unit_of
from bayes_alt.data.time_units import TIME_UNIT, canonical_unit, require_same_unit, unit_in_header
from bayes_alt.data.vocabulary import RATIO, Kind, words
from bayes_alt.errors import NAME_ONLY, DataError, Message

MAX_COUNT = 10**11  # The units of the largest table then still fit a 64-bit integer.
_TIME_ROLES = ("time", "lower", "upper", "entry", "start")
_DATE = re.compile(r"\d+(:\d\d|[-/.]\w+[-/.]\d| days?\b.*:)")
_RANGE = re.compile(r"[\d.,]+ ?([-\u2013]|to|\.\.) ?[\d.,]+")
_NAME_BOUNDS = Message(
    "Give both ends, each in a column of its own, and name those with ",
    *({"lower": NAME_ONLY}, " and ", {"upper": NAME_ONLY}, "."),
)


class Outcomes(NamedTuple):
    """Each row's units failed after `lower` and by `upper`, which is infinite for survivors."""

    lower: Floats
    upper: Floats
    units: Floats

    @property
    def failed(self) -> Bools:
        """Mark the failures, at a known time or not."""
        return self.upper < np.inf

    @property
    def last_seen(self) -> Floats:
        """The time at which each row's record ends."""
        return np.where(self.failed, self.upper, self.lower)


@dataclass(frozen=True, eq=False)
class Times:
    """A column of times, and the cells that are marked as censored, like ``5448+`` or ``<24``."""

    column: pd.Series
    values: Floats
    above: Bools
    below: Bools

    def cell(self, row: int) -> str:
        """Quote one cell, for a message."""
        text = "empty" if np.isnan(self.values[row]) else show(self.column.iloc[row])
        return f"{self.column.name!r} is {text}"


@dataclass(frozen=True, eq=False)
class OutcomeReader:
    """Reads the columns of one table, and gathers their faults."""

    table: pd.DataFrame
    notation: Notation
    faults: Faults

    def outcomes(self, roles: dict[str, str]) -> tuple[Outcomes, bool]:
        """Return each row's outcome, and whether its status column holds failure modes."""
        self.time_unit(roles)
        times = [self.times(roles[role]) for role in ("time", "lower", "upper") if role in roles]
        kinds = np.full(len(self.table), Kind.UNSTATED)
        has_modes = False
        status = next((role for role in ("event", "censored") if role in roles), None)
        labels = Labels(self.table[roles[status]]) if status else None
        if status and labels:
            kinds, has_modes = read_status(labels, status, self.faults, bounded="lower" in roles)
        if "time" in roles:
            lower, upper = self._from_times(times[0], kinds, labels)
        else:
            lower, upper = self._from_bounds(times[0], times[1], kinds, labels)
        units = self.counts(roles["count"]) if "count" in roles else np.ones(len(self.table))
        self.faults.refuse()
        if not units.any():
            raise DataError(
                f"Every value of {roles['count']!r} is 0, so the table holds no units.",
                code="no-units",
            )
        return Outcomes(lower, upper, units), has_modes

    def time_unit(self, roles: dict[str, str]) -> str | None:
        """Return the unit that the columns of times state, and refuse two different ones."""
        units = {}
        for header in (roles[role] for role in _TIME_ROLES if role in roles):
            in_cells = unit_of(self.table[header]).strip("+ ")
            stated = canonical_unit(in_cells) if in_cells not in ("", "S") else None
            units[f"the times in {header!r}"] = stated or unit_in_header(header, self.table.columns)
        require_same_unit(units, "Convert them to one unit.")
        return next(filter(None, units.values()), None)

    def times(self, header: str) -> Times:
        """Read a column of times; an empty cell becomes NaN."""
        column = require_plain_numbers(self.table[header])
        numerals = read_numerals(column, self.notation, OPEN_BOUND)
        unmarked = np.zeros(len(column), dtype=bool)
        times = Times(column, numerals.values, unmarked, unmarked)
        unreadable = numerals.unreadable
        if numerals.prefix is not None:
            before, after = pd.Series(numerals.prefix), pd.Series(numerals.suffix)
            units = after.str.strip("+ ")
            unit = next((text for text in units.unique() if TIME_UNIT.fullmatch(text)), "")
            above = before.str.contains("[>\u2265]") | after.str.contains("+", regex=False)
            below = before.str.contains("[<\u2264]")
            unreadable = unreadable | (above & below | ~units.isin(["", unit])).to_numpy(bool)
            bare = (units == "").to_numpy(bool) & (times.values > 0) & (times.values < np.inf)
            # Beside bare numbers, "30 days" is in another unit. An S is as likely a suspension.
            if unit == "S" or (bare.any() and unit.lower() not in words(header).split()):
                unreadable = unreadable | (units != "").to_numpy(bool)
            times = replace(times, above=above.to_numpy(bool), below=below.to_numpy(bool))
        self._not_numbers(
            column,
            unreadable,
            "Write each time as a number, all in one unit. For a unit still running at 500, "
            "write 500+.",
        )
        self.faults.add(
            times.values < 0,
            lambda i: f"{header!r} is negative ({times.values[i]:g})",
            "Times count from the start of the test.",
            code="negative-time",
        )
        return times

    def counts(self, header: str) -> Floats:
        """Read a column of numbers of units."""
        column = require_plain_numbers(self.table[header])
        numerals = read_numerals(column, self.notation)
        count = numerals.values
        unreadable = numerals.unreadable
        if numerals.prefix is not None:
            unreadable = unreadable | (numerals.prefix + numerals.suffix != "")
        self._not_numbers(column, unreadable, "Correct the cell.")
        self.faults.add(
            ~((count >= 0) & (count <= MAX_COUNT) & (count == np.round(count))),
            lambda i: f"{header!r} is {'empty' if np.isnan(count[i]) else show(count[i])}",
            f"A count is a whole number of units, from 0 to {MAX_COUNT:,}.",
            code="bad-count",
        )
        return count

    def _not_numbers(self, column: pd.Series, bad: Bools, remedy: str) -> None:
        example = str(column.iloc[int(np.argmax(bad))]) if bad.any() else ""
        if _DATE.match(example):
            remedy = "Convert dates and durations to plain numbers, such as the hours on test."
        elif RATIO.fullmatch(example):
            remedy = NAME_READOUTS
        elif _RANGE.fullmatch(example):
            remedy = _NAME_BOUNDS
        self.faults.add(
            bad,
            lambda i: f"{column.name!r} holds {str(column.iloc[i])[:60]!r}, which is not a number",
            remedy,
            code="not-a-number",
        )

    def _from_times(
        self, times: Times, kinds: Ints, labels: Labels | None
    ) -> tuple[Floats, Floats]:
        time = times.values
        header = times.column.name
        self.faults.add(
            ~np.isfinite(time),
            lambda _: f"{header!r} is missing or infinite",
            "Give the time of failure, or the time at which the unit was last seen running.",
            code="missing-time",
        )
        self.faults.add(
            kinds == Kind.INTERVAL,
            lambda _: f"the unit failed within an interval, but {header!r} gives only one end",
            _NAME_BOUNDS,
            code="bad-bounds",
        )
        right = times.above | (kinds == Kind.RIGHT)
        left = times.below | (kinds == Kind.LEFT)
        failed = (kinds == Kind.FAILED) | (kinds == Kind.EXACT)
        disagree = (right & (left | failed)) | (left & (kinds == Kind.EXACT))
        self._disagreement(disagree, labels, times)
        return np.where(left, 0.0, time), np.where(right, np.inf, time)

    def _from_bounds(
        self, low: Times, high: Times, kinds: Ints, labels: Labels | None
    ) -> tuple[Floats, Floats]:
        lower, upper = low.values, high.values
        self.faults.add(
            (np.isnan(lower) & ~np.isfinite(upper)) | np.isinf(lower),
            lambda _: f"neither {low.column.name!r} nor {high.column.name!r} gives a usable time",
            "Give at least one finite bound.",
            code="missing-time",
        )
        self.faults.add(
            lower > upper,
            lambda i: (
                f"{low.column.name!r} ({low.values[i]:g}) is above {high.column.name!r} "
                f"({high.values[i]:g})"
            ),
            "Swap or correct them; leave the upper bound empty for a unit still running.",
            code="bad-bounds",
        )
        # ">1000" as the only bound, or as both, is a survivor; "<24" likewise an early failure.
        alone = (lower == upper) | np.isnan(lower) | np.isnan(upper)
        above = low.above | high.above
        below = low.below | high.below
        self.faults.add(
            np.where(alone, above & below, high.above | low.below),
            lambda i: f"{low.cell(i)} and {high.cell(i)}, which do not make an interval",
            "Give the last time at which the unit ran, and the first at which it had failed.",
            code="bad-bounds",
        )
        only = np.fmax(lower, upper)
        lower = np.where(alone & below, 0.0, np.where(alone & above, only, np.nan_to_num(lower)))
        upper = np.where(alone & below, only, upper)
        upper = np.where((alone & above) | np.isnan(upper), np.inf, upper)
        if labels is None:
            return lower, upper

        running = upper == np.inf
        equal = lower == upper
        closed = ~running & ~equal
        censored = np.array([cell == "censored" for cell in labels.cells])[labels.codes]
        if running.any() and censored[closed].all() and not censored[equal].any():
            kinds = np.where(closed, Kind.FAILED, kinds)  # Here "censored" is any inexact time.
        agrees = {
            Kind.FAILED: ~running,
            Kind.EXACT: equal,
            Kind.LEFT: equal | (closed & (lower == 0)),
            Kind.INTERVAL: closed,
            Kind.RIGHT: running | equal,
        }
        disagree = ~np.select([kinds == kind for kind in agrees], list(agrees.values()), True)
        self._disagreement(disagree, labels, low, high)
        return np.where(kinds == Kind.LEFT, 0.0, lower), np.where(
            kinds == Kind.RIGHT, np.inf, upper
        )

    def _disagreement(self, bad: Bools, labels: Labels | None, *times: Times) -> None:
        if labels is None:
            return
        status = labels.column
        self.faults.add(
            bad,
            lambda i: (
                f"{status.name!r} is {show(status.iloc[i])!r}, but "
                f"{' and '.join(each.cell(i) for each in times)}"
            ),
            "The status and the times disagree. Correct the one that is wrong.",
            code="status-conflict",
        )


def refuse_failures_at_zero(outcomes: Outcomes, rows: pd.Index) -> None:
    """Refuse a unit that failed before it had run."""
    refuse_rows(
        outcomes.upper == 0,
        rows,
        lambda _: "a failure at time 0 has no likelihood",
        "If the unit had failed by the first inspection, record it as left censored: use "
        "'lower' and 'upper' columns, with lower 0 and upper that inspection's time.",
        code="failure-at-zero",
    )
