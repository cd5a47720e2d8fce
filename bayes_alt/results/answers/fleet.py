"""The running units that a forecast is about."""

import difflib
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Ints
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories, conditions_table, group
from bayes_alt.data.interpretation import running_units
from bayes_alt.data.io.files import naming, read_table
from bayes_alt.data.io.layout import Request
from bayes_alt.data.life_data import LifeData, life_data_of, records_of, time_unit_of
from bayes_alt.data.numerals import Notation
from bayes_alt.data.outcomes import Outcomes
from bayes_alt.data.profile import Profile
from bayes_alt.data.records import Records
from bayes_alt.data.status import Labels
from bayes_alt.data.time_units import require_same_unit
from bayes_alt.errors import DataError, Message, ModelError, join_words, message_of, warn
from bayes_alt.model.interfaces.description import stresses_of
from bayes_alt.model.interfaces.design import Design
from bayes_alt.results import questions
from bayes_alt.results.questions import At


class Fleet(NamedTuple):
    """Groups of units of one history and one age."""

    histories: Histories
    history: Ints
    age: Floats
    units: Floats

    @classmethod
    def of(cls, design: Design, fleet: LifeData, at: At) -> "Fleet":
        """Read a fleet, whose missing stresses are those of `at`."""
        stresses = stresses_of(design.model)
        records = records_of(fleet).for_stresses(stresses)
        for message in [*records.warnings(stresses), *_other_statuses(records, stresses)]:
            if Message(message).code != "tied-at-end":  # Units of one age are no surprise here.
                warn(_with_hint(message))
        stated = (
            records.roles.keys() & {"event", "censored", "lower"}
            or not records.outcomes.failed.all()
        )
        running = ~(records.outcomes.failed & bool(stated)) & (records.outcomes.units > 0)
        if not running.any():
            raise DataError(
                "Every unit in the fleet is marked as failed. Give a table of the running units, "
                "with their ages in 'time'.",
                code="no-running-units",
            )
        if records.profiles:
            if at is not None:
                raise ModelError(
                    "The fleet has a profile of its own. Leave out at=.",
                    code="conflicting-arguments",
                )
            histories, history = records.histories(stresses)
            design.check_question(histories)
            history = history[running]
        else:
            histories, history = _histories(design, records.table[running], at)
        age = records.outcomes.lower[running]
        count = records.outcomes.units[running]
        number, example = group([history, age], len(age))
        return cls(histories, history[example], age[example], np.bincount(number, count))


def _with_hint(message: str) -> str:
    if not any(isinstance(part, dict) for part in getattr(message, "parts", ())):
        return message
    return Message(
        message,
        " But forecast has no such arguments. Rename the fleet's columns to 'time' and 'count', "
        "and drop any other that is not a stress.",
    )


def _other_statuses(records: Records, stresses: Mapping[str, bool]) -> list[str]:
    """Doubt a status in unknown words, if every unit is taken to be running."""
    labels = (Labels(records.table[header]) for header in records.unused(stresses))
    return [
        Message(
            f"Every row of the fleet was read as running, whatever its {cells.column.name!r}. "
            "Leave out the units that have failed or been retired.",
            code="ignored-fleet-column",
        )
        for cells in labels
        if cells.has_status_header and len(cells.few) > 1 and len(set(records.outcomes.failed)) == 1
    ]


def as_running(fleet: Any, test: LifeData, at: At) -> LifeData:
    """Read a fleet's table, whose ``profile`` column refers to the profiles of the test."""
    profiles = test.profile if isinstance(test.profile, dict) and at is None else None
    try:
        running = _as_data(fleet, profiles)
    except DataError as error:
        raise DataError(_with_hint(message_of(error)), code=error.code) from None
    require_same_unit(
        {"the fleet's ages": time_unit_of(running), "the test's times": time_unit_of(test)},
        f"Give the ages and the horizon in {time_unit_of(test)}.",
    )
    if at is None and running.profile is None:
        _doubt_lost_profile(records_of(running), records_of(test))
    return running


def _as_data(fleet: Any, profiles: dict[Any, Profile] | None) -> LifeData:
    if isinstance(fleet, LifeData):
        return fleet
    if isinstance(fleet, str | os.PathLike):
        with naming(fleet):
            request = Request((("time",), ("lower", "upper")))
            table, notation, _ = read_table(fleet, request)
            return life_data_of(running_units(table, notation, profiles))
    if isinstance(fleet, Mapping) and not any(map(pd.api.types.is_list_like, fleet.values())):
        fleet = {name: [value] for name, value in fleet.items()}
    return life_data_of(running_units(fleet, Notation(), profiles))


def _doubt_lost_profile(fleet: Records, test: Records) -> None:
    """Notice units that follow a profile, but whose table does not bring it along."""
    if columns.find("profile", fleet.table.columns):
        problem = "The fleet's column 'profile' was ignored"
    elif test.profiles and _are_survivors_of(fleet.outcomes, test.outcomes):
        problem = "The fleet has the test's own survivors, but not their profile"
    else:
        return
    warn(
        f"{problem}, so its units are taken to have been at constant stress all their lives. If "
        "they follow a profile, give the fleet as LifeData(table, profile=...), or give that "
        "profile in at=.",
        code="ignored-fleet-column",
    )


def _are_survivors_of(fleet: Outcomes, test: Outcomes) -> bool:
    ages = [np.sort(outcomes.lower[~outcomes.failed]) for outcomes in (fleet, test)]
    units = [outcomes.units[~outcomes.failed].sum() for outcomes in (fleet, test)]
    return np.array_equal(ages[0], ages[1]) and units[0] == units[1]


def _histories(design: Design, table: pd.DataFrame, at: At) -> tuple[Histories, Ints]:
    stated: Any = {}
    if at is not None:
        if len(questions.conditions(design, at)) > 1:
            raise ModelError(
                "forecast takes one condition in at=. Give each row's in the fleet.",
                code="one-condition",
            )
        stated = at.stress if isinstance(at, Profile) else at
        stated = (
            records_of(at).table if isinstance(at, LifeData) else columns.from_other_library(stated)
        )
    stress_headers = {name: columns.find(name, table.columns) for name in design.columns}
    given = {name: columns.find(name, map(str, stated.keys())) for name in stress_headers}
    if both := [name for name in stress_headers if stress_headers[name] and given[name]]:
        raise ModelError(
            f"Both the fleet and at= give {join_words(map(repr, both))}. Keep one.",
            code="conflicting-arguments",
        )
    _doubt_others(
        table,
        [name for name in stress_headers if not stress_headers[name] and not given[name]],
        stress_headers,
    )
    table = table[list(filter(None, stress_headers.values()))]
    number, example = group([v.to_numpy() for _, v in conditions_table(table).items()], len(table))
    table = table.iloc[example]
    if isinstance(at, Profile):
        return questions.along(design, at, table), number
    fixed = conditions_table(stated, as_written=True).iloc[0] if len(stated) else {}
    table = table.assign(**{name: fixed[header] for name, header in given.items() if header})
    return questions.conditions(design, table), number


def _doubt_others(table: pd.DataFrame, lacking: list[str], own: Mapping[str, str | None]) -> None:
    """A stress under another header must not mean use conditions in silence."""
    for header in (h for h in table if lacking and h not in own.values()):
        column = table[header]
        plain = columns.plain(header)
        for name in lacking:
            if difflib.SequenceMatcher(None, plain[:4], columns.plain(name)[:4]).ratio() > 0.8:
                raise ModelError(
                    f"The fleet has {header!r}, but the model's stress is {name!r}. Rename the "
                    "column and give it in the model's unit, or drop it if the fleet runs at use "
                    "conditions.",
                    code="unknown-stress",
                )
        is_serial = column.dtype.kind in "iu" and len(column) > 5 and column.is_unique
        if column.dtype.kind in "iuf" and not is_serial:
            warn(
                f"The fleet's column {header!r} was ignored, and {join_words(map(repr, lacking))} "
                "taken to be at use. If it holds a stress or a count, rename it.",
                code="ignored-fleet-column",
            )
