"""Judge whether an unused column says when the units failed, or when they were first seen."""

from collections.abc import Iterator

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data import vocabulary
from bayes_alt.data.checks.evidence import Reading, Unused
from bayes_alt.data.doubts import Doubt
from bayes_alt.data.time_units import TIME_UNIT
from bayes_alt.data.wide import numbered_alike
from bayes_alt.errors import Message


def judge_times(reading: Reading) -> Iterator[Doubt]:
    """Doubt each column that may be the other end of an interval, or further times."""
    header = reading.roles.get("time")
    siblings = numbered_alike([header or "", *(column.header for column in reading.unused)])
    for column in reading.unused:
        if "entry" not in reading.roles and _is_entry(column, reading):
            message: str = Message(
                f"The unused column {column.header!r} looks like the age at which units came "
                "under observation. The fit takes every unit as observed from age 0, so it "
                "overstates the early life. If it is that age, read the data with ",
                {"entry": column.header},
                ". If earlier failures are in the table too, remove the column.",
            )
            yield Doubt((column.header,), Message(message, code="possible-entry"))
        elif _holds_units(column):
            message = (
                f"The unused column {column.header!r} seems to give each time's unit, but the "
                "times were read as all in one. Convert them to one unit, and remove that column."
            )
            yield Doubt((column.header,), Message(message, code="time-units"))
        elif any({header, column.header} <= set(family) for family in siblings):
            message = (
                f"Only the times in {header!r} were read, and the unused column {column.header!r} "
                "looks like more. To fit them all, stack them, with a column for the stress."
            )
            yield Doubt((column.header,), Message(message, code="further-times"))
        elif header and (side := _other_bound(column, reading)):
            bounds = {"lower": header, "upper": header} | {side: column.header}
            message = Message(
                f"Each failure was read as exact, at {header!r}, but the unused column "
                f"{column.header!r} could be its {side} bound. If the units failed between the "
                "two, read the data with ",
                *({"time": None, **bounds}, "."),
            )
            yield Doubt((column.header,), Message(message, code="possible-bound"))


def _holds_units(column: Unused) -> bool:
    """Tell whether the cells are several units of time. Single letters may be any labels."""
    stems = {cell[0] for cell in column.few if cell}
    known = all(map(TIME_UNIT.fullmatch, column.few))
    return known and len(stems) > 1 and max(map(len, column.few)) > 1


def _is_entry(column: Unused, reading: Reading) -> bool:
    if not column.is_called(vocabulary.ENTRY_HEADER) or column.numbers is None or column.is_serial:
        return False
    ages = np.nan_to_num(column.numbers)
    return bool(ages.any() and (ages <= reading.outcomes.last_seen).all())


def _other_bound(column: Unused, reading: Reading) -> str | None:
    """Return "lower" or "upper" if the values go as the neighbouring inspections do."""
    exact = reading.outcomes.lower == reading.outcomes.upper
    if column.numbers is None or not exact.any():
        return None
    time = reading.outcomes.lower[exact]
    other = column.numbers[exact]
    if not (other > time).any() and (other < time).any() and np.nanmax(column.numbers) > 0:
        named = column.is_called(vocabulary.LOWER_HEADER)
        return "lower" if named or _are_neighbours(other, time) else None
    if not (other < time).any() and (other > time).any():
        named = column.is_called(vocabulary.UPPER_HEADER)
        return "upper" if named or _are_neighbours(time, other) else None
    return None


def _are_neighbours(lower: Floats, upper: Floats) -> bool:
    """Tell whether pairs of times follow each other in one schedule of inspections."""
    pairs = lower < upper
    lower, upper = lower[pairs], upper[pairs]
    schedule = np.unique(np.concatenate([lower, upper]))
    adjacent = np.searchsorted(schedule, upper) - np.searchsorted(schedule, lower) == 1
    chained = np.isin(lower[lower > 0], upper)
    if adjacent.mean() > 0.6 and chained.any() and chained.mean() >= 0.5:
        return True
    # Inspections at a fixed spacing, of which most found nothing.
    spacing = upper[0] - lower[0]
    return len(set(lower)) > 2 and (upper - lower == spacing).all() and not (lower % spacing).any()
