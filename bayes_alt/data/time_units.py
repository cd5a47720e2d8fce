"""The units of time: how they are written, and how they convert."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from bayes_alt.data.columns import find, without_unit
from bayes_alt.data.vocabulary import words
from bayes_alt.errors import DataError


class Unit(NamedTuple):
    """A unit in which age is counted. It converts to the others of its `kind`."""

    kind: str
    size: float
    names: str
    """A pattern for the spellings that can mean nothing else."""
    symbols: str = ""
    """A pattern for those that can, as ``min`` may be a minimum."""


# A month has no fixed number of hours, so calendar time is a kind of its own.
UNITS = {
    "microseconds": Unit("clock", 1e-6, "microseconds?|[\u00b5\u03bc]s"),
    "milliseconds": Unit("clock", 1e-3, "milliseconds?|msecs?", "ms"),
    "seconds": Unit("clock", 1, "secs?|seconds|sekunden|secondes|segundos", "s|second"),
    "minutes": Unit("clock", 60, "mins|minutes?|minuten|minutos", "min"),
    "hours": Unit("clock", 3_600, "hrs?|hours?|stunden|heures|horas", "h|std"),
    "days": Unit("clock", 86_400, "days?|tage|jours|dias", "d"),
    "weeks": Unit("clock", 604_800, "weeks?|wks?|wochen|semaines|semanas"),
    "months": Unit("calendar", 1, "months?|monate|mois|meses"),
    "years": Unit("calendar", 12, "years?|yrs?|jahre"),
    "kilocycles": Unit("cycles", 1_000, "k ?cycles?|kilocycles|(?:thousands of|1000) cycles"),
    "cycles": Unit("cycles", 1, "cycles?|zyklen|ciclos"),
    "km": Unit("distance", 1, "km"),
    "miles": Unit("distance", 1.609344, "miles?"),
}
_SPELLINGS = {
    name: re.compile("|".join(filter(None, [unit.names, unit.symbols])))
    for name, unit in UNITS.items()
}
_NAMES = re.compile("|".join(rf"\b(?P<{name}>{unit.names})\b" for name, unit in UNITS.items()))
TIME_UNIT = re.compile("|".join(each.pattern for each in _SPELLINGS.values()), re.IGNORECASE)
_MULTIPLE = re.compile(r"\d|thousand|million|hundred")


def canonical_unit(text: str) -> str | None:
    """Return the usual name of a unit of time."""
    bare = words(text)
    return next((name for name, forms in _SPELLINGS.items() if forms.fullmatch(bare)), None)


def unit_in_header(header: str, others: Iterable[str] = ()) -> str | None:
    """Return the unit that a header states beyond doubt, given the table's `others`."""
    bracketed = header.removeprefix(without_unit(header))
    if bracketed and (unit := canonical_unit(bracketed)):
        return unit
    bare = words(header)
    if _MULTIPLE.search(_NAMES.sub("", bare)):  # "100 hours" is no plain unit.
        return None
    named = {found.lastgroup for found in _NAMES.finditer(bare)}
    if named:
        return named.pop() if len(named) == 1 else None
    *stem, last = bare.split() or [""]
    if last == "min" and _may_be_minimum(header, stem, others):
        return None
    return canonical_unit(last)


def _may_be_minimum(header: str, stem: list[str], others: Iterable[str]) -> bool:
    has_maximum = any(words(other).split() == [*stem, "max"] for other in others)
    is_subscript = len("".join(stem)) <= 1 and not re.search("[,/]", header)
    return has_maximum or is_subscript


def find_timed(name: str, headers: Iterable[str]) -> str | None:
    """Find a header as `columns.find` does, or else with a unit after it, as in ``start_min``."""
    known = list(headers)
    stems = {re.sub(r"[\W_]+[^\W_]+$", "", h): h for h in known if unit_in_header(h, known)}
    return find(name, known) or stems.get(find(name, stems) or "")


def require_same_unit(units: dict[str, str | None], remedy: str) -> None:
    """Refuse times that state different units. `units` maps their descriptions to their units."""
    stated = {unit: subject for subject, unit in units.items() if unit}
    if len(stated) > 1:
        (one, first), (other, second) = list(stated.items())[:2]
        problem = f"{first} are in {one}, but {second} are in {other}"
        raise DataError(f"{problem[0].upper()}{problem[1:]}. {remedy}", code="time-units")


def can_convert(source: str, target: str) -> bool:
    """Tell whether one unit is a fixed multiple of the other."""
    return UNITS[source].kind == UNITS[target].kind


def converted[T](times: T, source: str, target: str) -> T:
    """Convert times between two units of one kind."""
    # Multiplying first keeps whole results whole, so a failure at a change stays in its step.
    return times * UNITS[source].size / UNITS[target].size  # type: ignore[operator, return-value]
