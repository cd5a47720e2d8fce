"""Compare the units that a table states with those that a model assumes."""

import re

import numpy as np

from bayes_alt._types import Values
from bayes_alt.data.columns import find, show
from bayes_alt.data.mode_columns import ModeColumn
from bayes_alt.data.records import Records
from bayes_alt.data.stresses import temperature_unit
from bayes_alt.data.vocabulary import HUMIDITY_HEADER, words
from bayes_alt.errors import DataError, Message
from bayes_alt.model.interfaces.description import (
    Description,
    columns_of,
    other_columns_of,
    relations_of,
    stresses_of,
)
from bayes_alt.model.relations import Arrhenius, Relation

# "T_K" is probably in kelvin, but "T_C" may be a case temperature and "oven C" a name.
_LAST_LETTER = re.compile(r"[\s_/]([CKF])$")
# A humidity above this is in percent.
PERCENT = 5


def column_warnings(model: Description, records: Records) -> list[str]:
    """Return the doubts about a table's columns, and refuse a temperature in the wrong unit."""
    doubts = records.warnings(columns_of(model))
    modes = pooled_modes(model, records)
    if modes and modes.only_on_failures and modes.header != records.roles.get("event"):
        doubts.append(modes.message)
    for relation in (r for r in relations_of(model) if not r.categorical and r.use is not None):
        stated = records.stated_units(relation.column)
        says_percent = any(in_cells == "%" for _, in_cells in stated) and 0 < relation.use < 1
        if _is_humidity(relation) and not says_percent:
            tested = records.histories(stresses_of(model))[0].stress[relation.column]
            doubts += filter(None, [humidity_warning(relation, tested)])
        for header, in_cells in stated:
            if in_cells == "%" and 0 < relation.use < 1:
                doubts.append(
                    Message(
                        f"{header!r} was read in percent, so 85% is 85, but "
                        f"use={show(relation.use)} looks like a fraction. If it is, give "
                        f"use={100 * relation.use:g}.",
                        code="percent-or-fraction",
                    )
                )
            if not isinstance(relation, Arrhenius):
                continue
            for unit in filter(None, map(temperature_unit, (in_cells, header))):
                if unit != relation.unit:
                    raise DataError(
                        _contradiction(relation, header, unit, "is in"), code="stress-units"
                    )
            letter = _LAST_LETTER.search(header)
            if letter and letter[1] != relation.unit:
                doubts.append(_contradiction(relation, header, letter[1], "may be in"))
    return doubts


def pooled_modes(model: Description, records: Records) -> ModeColumn | None:
    """Return a column of several failure modes that the model makes no use of."""
    modes = None if "mode" in other_columns_of(model) else records.mode_column
    if modes is None or any(find(name, [modes.header]) for name in columns_of(model)):
        return None
    return modes


def humidity_warning(relation: Relation, stress: Values) -> str | None:
    """Notice a humidity that is in percent in one place and a fraction in the other."""
    if relation.categorical or relation.use is None:
        return None
    if stress.dtype == object or not _is_humidity(relation):
        return None
    name = relation.column
    use = relation.use
    most = np.max(stress, initial=0.0)
    if 0 < use < 1 and most > PERCENT:
        return Message(
            f"{name!r} reaches {most:g}, as in percent, but use={show(use)} looks like a fraction. "
            f"Give both in one unit: in percent, give use={100 * use:g}.",
            code="percent-or-fraction",
        )
    if use > PERCENT and 0 < most <= 1:
        return Message(
            f"{name!r} is at most {most:g}, which looks like a fraction, but use={show(use)} is in "
            f"percent. Give both in one unit: in percent, {most:g} is {100 * most:g}.",
            code="percent-or-fraction",
        )
    return None


def _is_humidity(relation: Relation) -> bool:
    return bool(HUMIDITY_HEADER.search(words(relation.column)))


def _contradiction(relation: Arrhenius, header: str, unit: str, verb: str) -> str:
    use = Arrhenius(relation.column, 300, unit).from_axis(relation.to_axis(relation.use))
    return Message(
        f"The column {header!r} {verb} {unit}, but {type(relation).__name__} has "
        f"unit={relation.unit!r}. Give it unit={unit!r}, with the use temperature in {unit} too: "
        f"{show(relation.use)} {relation.unit} is use={use:.6g}. If the values are in "
        f"{relation.unit}, rename the column.",
        code="stress-units",
    )
