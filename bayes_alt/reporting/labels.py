"""Name times, stresses and conditions for a reader, with their units where those are known."""

import re
from dataclasses import replace

from bayes_alt.data import columns
from bayes_alt.data.histories import Histories
from bayes_alt.data.life_data import LifeData, records_of, time_unit_of
from bayes_alt.data.vocabulary import words
from bayes_alt.model.relations import Arrhenius
from bayes_alt.results.result import Result

_DEGREES = {"C": "°C", "F": "°F", "K": "K"}
# The units that may end a header, as in voltage_kV.
_SUFFIX = re.compile(r"(.+)_([mk]?V|[mk]?A|[kM]?Pa|[mk]?W|[kM]?Hz|mm|[CFK])")


def with_unit(name: str, unit: str | None) -> str:
    """Write a name for an axis or a column."""
    return f"{name} ({unit})" if unit else name


def time_axis(data: LifeData, name: str = "Time") -> str:
    """Name an axis of time."""
    return with_unit(name, time_unit_of(data))


def hazard_axis(unit: str | None) -> str:
    """Name an axis of failure rates."""
    return (
        f"Hazard (per {unit.removesuffix('s')})" if unit else "Hazard, in failures per unit of time"
    )


def stress_parts(
    data: LifeData, column: str, result: Result | None = None
) -> tuple[str, str | None]:
    """Return a stress's name and unit, from its relation or its header."""
    records = records_of(data)
    heats = {
        r.column: r for r in (result.design.relations if result else ()) if isinstance(r, Arrhenius)
    }
    headers = [*records.table.columns, *(name for p in records.profiles[:1] for name in p.stress)]
    header = columns.find(column, dict.fromkeys(headers)) or column
    name = columns.without_unit(header)
    unit: str | None = header.removeprefix(name).strip(" ()[]") or None
    if unit is None and (match := _SUFFIX.fullmatch(header)):
        is_letter = match[2] in _DEGREES
        if not is_letter or words(match[1]).startswith("temp"):
            name = match[1].replace("_", " ").capitalize()
            unit = _DEGREES.get(match[2], match[2])
    name = "Temperature" if words(name) in ("temp", "t") and unit in _DEGREES.values() else name
    if column in heats:
        return "Temperature" if len(heats) == 1 else name, _DEGREES[heats[column].unit]
    return name or header, unit


def in_sentence(result: Result, column: str) -> str:
    """Name a stress within a sentence."""
    name = stress_parts(result.data, column, result)[0]
    return name.lower() if name == "Temperature" else name


def stress_axis(data: LifeData, column: str, result: Result | None = None) -> str:
    """Name an axis of stress."""
    return with_unit(*stress_parts(data, column, result))


def legend(histories: Histories, i: int) -> str:
    """Name a history as `Histories.label` does, but with its steps joined by a word."""
    return (
        histories.label(i).replace(" > ", " then ") if histories.steps > 1 else histories.label(i)
    )


def condition(result: Result, histories: Histories, i: int) -> str:
    """Name a condition in words, as in ``130 °C and 50 V``."""
    parts = []
    for column, values in histories.stress.items():
        name, unit = stress_parts(result.data, column, result)
        alone = replace(histories, stress={column: values})
        value, _, timing = legend(alone, i).removeprefix(f"{column} = ").partition(" (")
        if histories.steps == 1:
            value = legend(alone, i).removeprefix(f"{column} = ")
            timing = ""
        text = f"{value} {unit}" if unit else f"{name} = {value}"
        parts.append(text + f" ({timing}" * bool(timing))
    return " and ".join(parts)
