"""Judge whether a table that was read as units is one of readouts."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Ints
from bayes_alt.data import vocabulary
from bayes_alt.data.checks.counts import has_count_header
from bayes_alt.data.checks.evidence import MAX_COLUMNS, Reading, Unused
from bayes_alt.data.doubts import Doubt
from bayes_alt.data.histories import group
from bayes_alt.data.series import Series, ask_cumulative, offer_one_shot
from bayes_alt.errors import DataError, Message

# Readout tables are short, and the search for one tries every pair of columns.
MAX_READOUTS = 10_000
MAX_PLANNED = 60


@dataclass(frozen=True, eq=False)
class Pair:
    """Two columns, taken on trial as the units tested and failed."""

    tested: Unused
    failed: Unused
    reading: Reading

    @property
    def unused(self) -> list[Unused]:
        """Those of the two that were not read as the count."""
        return [c for c in (self.tested, self.failed) if c in self.reading.unused]

    @cached_property
    def groups(self) -> Ints:
        """Each row's group."""
        return group(self.reading.conditions(*self.unused), len(self.tested.codes))[0]

    @cached_property
    def series(self) -> Series:
        """The rows as readouts."""
        numbers: Any = self.tested.numbers, self.failed.numbers
        return Series.of(self.groups, self.reading.outcomes.upper, *numbers)

    @cached_property
    def readings(self) -> list[bool]:
        """The values of ``cumulative`` under which the same units can be followed."""
        if self.series.repeats_a_time.any():
            return []
        return [each for each in (False, True) if self.series.is_possible(each)]

    @property
    def says_failed(self) -> bool:
        """Whether the second header is that of failures."""
        return self.failed.is_called(vocabulary.FAILED_HEADER)

    @property
    def says_tested(self) -> bool:
        """Whether the first header is that of the units tested."""
        return self.tested.is_called(vocabulary.TESTED_HEADER)

    @property
    def is_sure(self) -> bool:
        """Whether the rows can hardly be anything but readouts."""
        series = self.series
        adds_up = any(map(series.drops_by_failures, self.readings)) and (~series.first).sum() > 1
        has_size = self.says_tested or (
            self.tested in self.unused and has_count_header(self.tested)
        )
        several = bool(self.readings) and series.failed.max() > 1
        return bool(adds_up or (self.says_failed and (has_size or several)))

    @property
    def is_likely(self) -> bool:
        """Whether the values alone suggest readouts."""
        if len(self.unused) < 2:
            return False
        if self._is_planned_throughout and not self._failed_is_rank:
            return True
        if self.failed.numbers_rows:
            return False
        if self.shares_rise:
            return True
        time = self.series.time
        failed = self.series.failed
        groups = self.series.first.sum()
        one_schedule = groups > 1 and len(set(time)) * groups == len(time) > 5
        return bool(self.readings and (one_schedule or failed.min() == 0 < failed.max()))

    @property
    def _failed_is_rank(self) -> bool:
        series = self.series
        return len(set((series.failed - series.previous(series.failed))[~series.first])) == 1

    @property
    def _is_planned_throughout(self) -> bool:
        """Whether the times are all round, and the units tested stay or fall within each group."""
        series = self.series
        if not 3 <= len(series.time) <= MAX_PLANNED or series.repeats_a_time.any():
            return False
        is_round = all(float(f"{t:.2g}") == t or t % 24 == 0 for t in series.time.tolist())
        follows = (~series.first).sum() >= len(series.time) / 2 and (series.drop >= 0).all()
        return bool(is_round and follows and len(self.failed.sizes) > 1)

    @property
    def shares_rise(self) -> bool:
        """Whether the share failed rises with time, in a few groups of a planned size."""
        series = self.series
        is_planned = len(set(series.tested)) <= max(1, len(series.time) // 3)
        if (
            not 4 <= len(series.time) <= MAX_PLANNED
            or not is_planned
            or series.repeats_a_time.any()
        ):
            return False
        if (~series.first).sum() < 3 or self._failed_is_rank:
            return False
        shares = pd.DataFrame({"time": series.time, "share": series.failed / series.tested})
        ranks = shares.groupby(np.cumsum(series.first)).rank(pct=True)
        return bool(ranks.corr().iloc[0, 1] > 0.75)


def judge_readouts(reading: Reading) -> Iterator[Doubt]:
    """Refuse or doubt a table with no survivors in which two columns go as tested and failed do."""
    if len(reading.outcomes.units) > MAX_READOUTS:
        return
    # A stress, such as 85 C, may be above the failures too. The nearest number is the likeliest.
    for pair in sorted(_pairs(reading), key=lambda p: (not p.says_tested, p.series.tested.max())):
        is_sure = pair.is_sure
        if not (is_sure or pair.is_likely or (pair.says_tested and pair.readings)):
            continue
        if is_sure and "count" not in reading.roles:
            raise DataError(_name_readouts(pair))
        yield Doubt(tuple(column.header for column in pair.unused), _name_readouts(pair))


def _pairs(reading: Reading) -> Iterator[Pair]:
    numeric = [c for c in reading.unused if c.numbers is not None and not c.is_descriptive]
    candidates = numeric[:MAX_COLUMNS]
    if header := reading.roles.get("count"):
        candidates.append(Unused(pd.Series(reading.outcomes.units, name=header), reading.notation))
    for tested, failed in permutations(candidates, 2):
        assert tested.numbers is not None
        assert failed.numbers is not None
        if not _are_readout_numbers(tested.numbers, failed.numbers) or _numbers_rows(tested):
            continue
        pair = Pair(tested, failed, reading)
        # With a count, the table may be right as it is: every unit of the sample failed.
        if failed not in pair.unused and not pair.series.removals(False).any():
            continue
        yield pair


def _numbers_rows(column: Unused) -> bool:
    """Tell a serial number from units on test that happen to fall by one each time."""
    if not column.is_serial or column.is_called(vocabulary.TESTED_HEADER):
        return False
    assert column.numbers is not None
    return bool(column.numbers.min() <= 1 or len(column.numbers) > 5)


def _are_readout_numbers(tested: Floats, failed: Floats) -> bool:
    whole = not (np.concatenate([tested, failed]) % 1 != 0).any()
    return bool(whole and (failed >= 0).all() and (failed <= tested).all() and tested.max() > 1)


def _name_readouts(pair: Pair) -> Message:
    roles = pair.reading.roles
    series = pair.series
    # The arguments that were given for a table of units must go.
    arguments: dict[str, Any] = {role: None for role in roles if role not in ("time", "entry")}
    arguments["time"] = roles.get("time") or roles["upper"]
    arguments |= {"tested": pair.tested.header, "failed": pair.failed.header}
    if not pair.readings:
        remedy = offer_one_shot(arguments)
    elif series.could_be_either():
        remedy = ask_cumulative(pair.failed.header, series, arguments)
    elif any(map(series.drops_by_failures, pair.readings)) or series.first.all():
        remedy = Message("Pass ", arguments, ".")
    else:
        same = Message("If the same units were inspected each time, pass ", arguments, ". ")
        remedy = Message(same, offer_one_shot(arguments))
    return Message(
        f"The rows look like readouts, with the units tested in {pair.tested.header!r} and the "
        f"units failed in {pair.failed.header!r}. ",
        remedy,
        code="possible-readouts",
    )
