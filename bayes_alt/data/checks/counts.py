"""Judge whether an unused column says how many units a row stands for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_alt._types import Floats, Ints
from bayes_alt.data import vocabulary
from bayes_alt.data.checks.evidence import Reading, Unused, latest_in_groups, resolution
from bayes_alt.data.doubts import NAME_READOUTS, Doubt
from bayes_alt.data.histories import group
from bayes_alt.errors import DataError, Message

# A test with no failures has more units than this, so such rows are groups.
FEW_GROUPS = 8
# Grouped tables are short.
MAX_GROUPED_ROWS = 10_000


def find_count(reading: Reading) -> Unused | None:
    """Return the column whose header and values both say that it is the count."""
    named = [c for c in reading.unused if c.counts is not None and has_count_header(c)]
    if len(named) != 1 or named[0].has_gaps:
        return None
    column = named[0]
    if column.is_called(vocabulary.FAILED_HEADER, vocabulary.REMOVED_HEADER):
        return None
    if not column.is_called(vocabulary.COUNT_HEADER) and _has_set_levels(column, reading):
        return None
    has_survivors = not reading.outcomes.failed.all()
    return column if has_survivors and _looks_grouped(column, reading) else None


def _has_set_levels(column: Unused, reading: Reading) -> bool:
    """Tell whether the failures share a few values far apart, as a setting gives and chance not."""
    assert column.counts is not None
    values = column.counts[reading.outcomes.failed]
    levels, repeats = np.unique(values[values > 1], return_counts=True)
    if not len(levels) or repeats.sum() < 3 * len(levels):
        return False
    return bool(levels.max() > 2 * len(levels) + 2 or values.min() > 1)


def judge_guess(guessed: Unused, reading: Reading) -> Iterator[Doubt]:
    """Doubt a count that may be a measurement, where the values cannot tell the two apart."""
    running = np.count_nonzero(~reading.outcomes.failed)
    two_settings = len(guessed.sizes) == 2 and running > len(
        np.unique(_conditions(guessed, reading))
    )
    if not guessed.is_called(vocabulary.COUNT_OR_MEASURE_HEADER):
        return
    if reading.outcomes.failed.any() and not two_settings:
        return
    message = Message(
        f"The column {guessed.header!r} was read as the number of units in each row. Pass ",
        {"count": guessed.header},
        " if that is right, or ",
        {"count": False},
        " if each row is one unit.",
        code="guessed-count",
    )
    yield Doubt((guessed.header,), message)
    others = [column for column in reading.unused if column is not guessed]
    yield from judge_counts(replace(reading, unused=others))


def judge_counts(reading: Reading) -> Iterator[Doubt]:
    """Refuse or doubt each column that may be the count, in a table that was read without one."""
    for column in reading.unused:
        if column.counts is None or _counts_others(column):
            continue
        if _follows_conditions(column, reading):
            continue
        if has_count_header(column):
            # A stress is set at levels that several rows share, and is not mostly 1.
            plain = column.is_called(vocabulary.COUNT_HEADER) or (column.counts == 1).mean() > 0.5
            if plain and column.sizes.min() == 1:
                raise DataError(_ask_count(column, "looks like"))
        elif not column.is_called(vocabulary.TESTED_HEADER) and not _could_count(column, reading):
            continue
        yield Doubt((column.header,), _ask_count(column, "is unused, and could be"))


def judge_other_units(reading: Reading) -> Iterator[Doubt]:
    """Doubt each column that seems to count failures or survivors that have no row."""
    for column in (c for c in reading.unused if c.counts is not None and _counts_others(c)):
        as_count = Message()
        if "count" not in reading.roles and _signs_of_small_counts(column, reading) >= 2:
            as_count = Message(
                " If it is the units in each row, pass ", {"count": column.header}, "."
            )
        message = Message(
            f"The unused column {column.header!r} could be a number of units that the rows do not "
            "include. If so, give those units rows of their own, with a status and a count. ",
            NAME_READOUTS,
            as_count,
            code="uncounted-units",
        )
        yield Doubt((column.header,), message)


def _follows_conditions(column: Unused, reading: Reading) -> bool:
    """Tell whether a column such as ``frequency`` has one value at each of several conditions."""
    if not column.is_called(vocabulary.COUNT_OR_MEASURE_HEADER):
        return False
    groups = _conditions(column, reading)
    cells = len(np.unique(groups * len(column.sizes) + column.codes))
    return bool(1 < cells == groups.max() + 1 and np.bincount(groups).min() > 2)


def _could_count(column: Unused, reading: Reading) -> bool:
    """Tell from the values alone. Under the header of a label or a measurement, it takes more."""
    if column.is_descriptive:
        return _signs_of_small_counts(column, reading) >= 4
    if _looks_grouped(column, reading):
        return _has_rows_for_each_condition(column, reading)
    return _signs_of_small_counts(column, reading) >= 2


def _has_rows_for_each_condition(column: Unused, reading: Reading) -> bool:
    """Tell grouped readouts from single units that differ only by their lots and sockets."""
    assert column.counts is not None
    lower, upper, _ = reading.outcomes
    if not (reading.outcomes.failed & (lower < upper)).any():
        return True
    conditions = len(group(reading.conditions(column), len(lower))[1])
    return bool(len(lower) >= 1.8 * conditions and column.counts.min() < 1_000)


def _conditions(column: Unused, reading: Reading) -> Ints:
    *_, finest = reading.groupings(column)
    return finest


def _signs_of_small_counts(column: Unused, reading: Reading) -> int:
    """Weigh the signs that small whole numbers count units, and do not label them."""
    values = column.counts
    if values is None or len(values) > MAX_GROUPED_ROWS or column.has_gaps:
        return 0
    if values.min() > 2 or np.median(values) > 10 or column.is_serial:
        return 0
    groups = _conditions(column, reading)
    running = ~reading.outcomes.failed
    if _is_label(column, groups) or not values[running].all():
        return 0
    if not reading.are_distinct(np.ones(len(values), dtype=bool), column):
        return 0
    rows = np.bincount(groups)
    totals = np.bincount(groups, values)
    several = len(rows) > 1 and rows.min() > 2
    uneven = several and np.ptp(rows) > 0
    signs = [
        # The survivors leave together, so a grouped table has one row of them at each condition.
        (1 + several) * _has_one_row_of_survivors(reading, groups),
        # Times so coarse that many are neighbours would also be tied, if rows were single units.
        min(_neighbouring_failures(reading, groups) // 3, 3),
        2 * (values.min() == 0 and len(column.sizes) > 2),
        # A test gives its conditions equal numbers of units.
        uneven,
        2 * (uneven and np.ptp(totals) == 0),
        _is_mostly_ones(values),
        running.any() and not running.all() and values[running].min() > values[~running].max(),
    ]
    return int(sum(map(int, signs)))


def _is_label(column: Unused, groups: Ints) -> bool:
    """Tell whether values were dealt out in turn or in blocks, or number the rows of a group."""
    is_balanced = np.ptp(column.sizes) <= 1 and column.sizes.min() > 1
    in_blocks = np.count_nonzero(np.diff(column.codes)) < len(column.sizes)
    cells = np.unique(groups * len(column.sizes) + column.codes, return_counts=True)[1]
    is_crossed = np.ptp(cells) == 0 or len(cells) == groups.max() + 1
    return bool(is_balanced or in_blocks or is_crossed)


def _has_one_row_of_survivors(reading: Reading, groups: Ints) -> bool:
    time = reading.outcomes.last_seen
    running = ~reading.outcomes.failed
    at_end = (time == latest_in_groups(time, groups))[running].all()
    return bool(at_end and (np.bincount(groups, running) == 1).all())


def _neighbouring_failures(reading: Reading, groups: Ints) -> int:
    """Count the exact failures that come one step of the rounding after another."""
    lower, upper, _ = reading.outcomes
    time = lower[lower == upper]
    groups = groups[lower == upper]
    if len(time) < 2:
        return 0
    order = np.lexsort((time, groups))
    gaps = np.diff(time[order])[np.diff(groups[order]) == 0]
    # The last time may be the end of the test, which need not be on the grid.
    return int(np.isclose(gaps, resolution(time[time <= np.median(time)])).sum())


def _is_mostly_ones(values: Floats) -> bool:
    """Tell whether each number is rarer than the one below it, as ties are."""
    ones, twos, threes = (np.count_nonzero(values == n) for n in (1, 2, 3))
    return bool(2 * ones >= len(values) and twos > threes > 0)


def has_count_header(column: Unused) -> bool:
    """Tell whether the header is that of a number of units, and the values are no serial number."""
    if column.is_called(vocabulary.COUNT_HEADER):
        return not (column.name == "n" and column.is_serial and len(column.codes) > 3)
    vague = column.is_called(vocabulary.VAGUE_COUNT_HEADER)
    return vague and not column.is_serial and not column.is_called(vocabulary.MEASURED_HEADER)


def _counts_others(column: Unused) -> bool:
    """Tell whether the header is that of a number of failures or of survivors."""
    called = column.is_called(vocabulary.FAILED_HEADER, vocabulary.REMOVED_HEADER)
    other = column.is_descriptive or column.is_called(
        vocabulary.MODE_HEADER, vocabulary.CODE_HEADER
    )
    return called and not other and column.few != {"1", "2"}


def _ask_count(column: Unused, verb: str) -> Message:
    start = Message(
        f"The column {column.header!r} {verb} a number of units. ", code="possible-count"
    )
    single = Message({"count": False}, " if each row is one unit.")
    if column.is_called(vocabulary.TESTED_HEADER):
        return Message(start, NAME_READOUTS, " Pass ", single)
    if column.counts is not None and (column.counts == 0).mean() > 0.5:
        rows = "If it counts units that were taken off test, give those rows of their own. Pass "
        return Message(start, rows, single)
    return Message(start, "Pass ", {"count": column.header}, " to use it, or ", single)


def _looks_grouped(column: Unused, reading: Reading) -> bool:
    """Tell whether the values go as the sizes of groups do.

    Grouped data have one row for each outcome, whereas a table of single units repeats its
    survivors. Exact failures then seldom share a row, and survivors do.
    """
    values = column.counts
    lower, upper, _ = reading.outcomes
    failed = reading.outcomes.failed
    if values is None or column.is_serial:
        return False
    inspected = failed & (lower < upper)
    everywhere = np.ones(len(values), dtype=bool)
    if inspected.sum() > failed.sum() / 2:
        # Unless the inspections are shared, single units have distinct rows too.
        shared = bool(np.isin(lower, np.append(upper, 0)).mean() > 0.5)
        return shared and len(column.sizes) > 1 and reading.are_distinct(everywhere, column)
    if not failed.any():
        return len(values) <= FEW_GROUPS or reading.are_distinct(everywhere, column)
    mostly_single = bool((values[failed] <= 1).mean() > 0.6)
    if failed.all():
        is_sorted = (np.diff(values) >= 0).all() and len(column.sizes) < values.max() + 1 < 5
        varied = len(column.sizes) > 2 or float(values.max()) > 4
        return mostly_single and varied and not is_sorted and reading.are_distinct(failed, column)
    most_failed = float(values[failed].max())
    most_running = float(values[~failed].max())
    if most_failed <= 1 and failed.sum() > 4 and (values[~failed] > 1).mean() > 0.5:
        return len(column.sizes) > 3 or most_running > 4 or reading.are_distinct(~failed, column)
    if mostly_single and (most_running > most_failed or len(column.sizes) > 3):
        return reading.are_distinct(~failed, column)
    larger = float(values[failed].min()) <= 10 and most_running >= 3 * most_failed
    return larger and reading.are_distinct(everywhere, column)
