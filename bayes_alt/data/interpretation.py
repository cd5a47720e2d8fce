"""From a table and the user's arguments to checked records."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Ints
from bayes_alt.data import columns
from bayes_alt.data.arguments import Arguments
from bayes_alt.data.checks import statuses
from bayes_alt.data.checks.profiles import judge_profiles
from bayes_alt.data.columns import MAX_ROWS, Faults
from bayes_alt.data.numerals import Notation
from bayes_alt.data.outcomes import OutcomeReader, Outcomes, refuse_failures_at_zero
from bayes_alt.data.profile import Profile, in_unit, require_testable, unit_of_profile
from bayes_alt.data.profile_tables import as_profile
from bayes_alt.data.readouts import read_readouts
from bayes_alt.data.records import Records
from bayes_alt.data.roles import find_roles, reasons_for
from bayes_alt.data.spells import join_spells
from bayes_alt.data.time_units import require_same_unit
from bayes_alt.data.unit_rows import read_units
from bayes_alt.errors import DataError, Message, join_words

MAX_ROW_STEPS = 100_000_000


def interpret(table: Any, arguments: Arguments, notation: Notation) -> Records:
    """Read a table."""
    frame = _as_frame(table)
    headers = list(frame.columns)
    # A status or a count may have been moved to the index, as groupby does.
    levels = [n for n in frame.index.names if isinstance(n, str) and n not in frame.columns]
    for name in levels:
        frame[name] = frame.index.get_level_values(name)
    arguments = _with_tested_column(frame, arguments)
    roles = find_roles(frame, arguments)
    reader = OutcomeReader(frame, notation, Faults(frame.index))
    records = _read_rows(reader, roles, arguments)
    if levels:
        records = replace(records, table=records.table.drop(columns=levels, errors="ignore"))
    if arguments.profile is not None:
        records = _with_profiles(records, arguments.profile)
    _require_within_limits(records)
    headers += [name for name in levels if name in records.roles.values()]
    if arguments.stopped == "failure":
        _require_timed_failures(records.outcomes)
    reasons = reasons_for(headers, records, arguments)
    return replace(records, reasons=reasons, stopped=arguments.stopped)


def running_units(table: Any, notation: Notation, profiles: Any = None) -> Records:
    """Read a table whose units are all still running, unless it has a status of its own.

    `profiles` are those that a ``profile`` column would refer to.
    """
    frame = _as_frame(table)
    named = (columns.find(role, frame.columns) for role in ("event", "censored", "lower"))
    if not any(named):
        roles = find_roles(frame.assign(event=0), Arguments())
        if status := statuses.find_status(frame, roles):
            statuses.refuse_units_that_left(frame[status])
        elif not statuses.find_flag(frame, roles):
            frame = frame.assign(event=0)
    if profiles is None or not columns.find("profile", frame.columns):
        return interpret(frame, Arguments(), notation)
    return interpret(frame, Arguments(profile=profiles), notation)


def _read_rows(reader: OutcomeReader, roles: dict[str, str], arguments: Arguments) -> Records:
    """Read the rows in whichever layout the roles imply."""
    if "failed" in roles:
        records, rows = read_readouts(reader, roles, arguments)
    else:
        records = read_units(reader, roles, arguments)
        rows = np.arange(len(reader.table))
    if "id" in roles:
        records, rows = join_spells(records, reader)
    if "entry" in roles:
        records = _with_entry(records, reader, rows)
    refuse_failures_at_zero(records.outcomes, records.table.index)
    return replace(records, notation=reader.notation, time_unit=reader.time_unit(roles))


def _with_tested_column(frame: pd.DataFrame, arguments: Arguments) -> Arguments:
    """Add a column to `frame` if ``tested=`` is one number for every row."""
    given = arguments.headers.get("tested", "")
    if not given.removesuffix(".0").isdecimal() or columns.find(given, frame.columns):
        return arguments
    header = f"{given} tested"
    frame[header] = float(given)
    return replace(arguments, tested=header)


def _with_entry(records: Records, reader: OutcomeReader, rows: Ints) -> Records:
    """Read the ages at entry, given the table's row for each of the records'."""
    lower, upper, units = records.outcomes
    times = reader.times(records.roles["entry"])
    reader.faults.refuse()
    entry = np.nan_to_num(times.values, posinf=np.inf, neginf=-1.0)[rows]
    last = records.outcomes.last_seen
    columns.refuse_rows(
        (entry < 0) | (times.above | times.below)[rows],
        records.table.index,
        lambda i: times.cell(rows[i]),
        "Give the age at entry as a number of at least 0, or leave it empty.",
        code="bad-entry",
    )
    columns.refuse_rows(
        ((entry > last) | ((entry == upper) & (lower < upper))) & (units > 0),
        records.table.index,
        lambda i: f"{times.cell(rows[i])}, but the unit's record ends at {last[i]:g}",
        "Times are total ages. If they count from entry, add the age at entry to them.",
        code="bad-entry",
    )
    entry = np.where(units > 0, entry, 0.0)
    return replace(records, outcomes=Outcomes(np.maximum(lower, entry), upper, units), entry=entry)


def _as_frame(table: Any) -> pd.DataFrame:
    table = columns.from_other_library(table)
    if isinstance(table, Mapping):
        try:
            table = pd.DataFrame(table)
        except (TypeError, ValueError) as error:
            raise DataError(
                f"The columns do not make a table: {error}.", code="bad-table"
            ) from None
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            f"The table must be a DataFrame or a mapping of columns, not {type(table).__name__}. "
            "For a file, use read_data.",
            code="bad-table",
        )
    if not len(table):
        raise DataError("The table has no rows.", code="no-units")
    if len(table) > MAX_ROWS:
        raise DataError(
            f"The table has {len(table):,} rows; the limit is {MAX_ROWS:,}. "
            "Merge identical rows, and give their number in a 'count' column.",
            code="too-large",
        )
    return columns.with_text_headers(table)


def _require_timed_failures(outcomes: Outcomes) -> None:
    failed = outcomes.failed & (outcomes.units > 0)
    if not failed.any() or (outcomes.lower < outcomes.upper)[failed].any():
        problem = "some were found only at inspections" if failed.any() else "no unit failed"
        raise DataError(
            Message(
                f"A test that its failures stopped has their exact times, but {problem}. Pass ",
                {"stopped": "time"},
                ".",
            ),
            code="conflicting-arguments",
        )


def _require_within_limits(records: Records) -> None:
    require_testable(records.profiles)
    rows = len(records.table)
    steps = max(map(len, records.profiles), default=1)
    if rows * steps > MAX_ROW_STEPS:
        raise DataError(
            f"{rows:,} rows times {steps:,} profile steps is past the limit of "
            f"{MAX_ROW_STEPS:,}. Merge identical rows with a count, or merge steps.",
            code="too-large",
        )


def _with_profiles(records: Records, given: Any) -> Records:
    """Give each row its profile, in the data's unit of time."""
    if isinstance(given, Mapping):
        records = _with_keyed_profiles(records, given)
    else:
        records = replace(records, profile=in_unit(as_profile(given), records.time_unit))
    return replace(records, doubts=(*judge_profiles(records), *records.doubts))


def _with_keyed_profiles(records: Records, given: Mapping[Any, Any]) -> Records:
    header = columns.find("profile", records.table.columns)
    if header is None:
        raise DataError(
            "With a mapping of profiles, the table needs a 'profile' column that holds each "
            "row's key. For a single profile, pass Profile(start, stress).",
            code="missing-column",
        )
    keys = list(given)
    used, index = np.unique(_positions(records.table[header], keys), return_inverse=True)
    profiles: dict[Any, Profile] = {
        keys[i]: in_unit(as_profile(given[keys[i]]), records.time_unit) for i in used
    }
    require_same_unit(
        {f"the times of the profile {key!r}": unit_of_profile(p) for key, p in profiles.items()},
        "State the data's unit in its header, as in 'time (h)', and both will be converted.",
    )
    return replace(
        records,
        profile=profiles,
        profile_index=index,
        roles=records.roles | {"profile": header},
        doubts=tuple(doubt for doubt in records.doubts if header not in doubt.columns),
    )


def _positions(column: pd.Series, keys: list[Any]) -> Ints:
    """Return the position of each row's key."""
    # A file cannot tell the key 1 from "1", so a key also matches by how it is written.
    position = {columns.show(key): i for i, key in enumerate(keys)}
    position |= {key: i for i, key in enumerate(keys)}
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    found = [position.get(cell, position.get(columns.show(cell).strip(), -1)) for cell in cells]
    positions = np.array(found, dtype=np.intp)[codes]
    columns.refuse_rows(
        positions < 0,
        column.index,
        lambda i: f"{column.name!r} is {columns.show(column.iloc[i])!r}, which has no profile",
        f"The profiles are {join_words(map(repr, keys)) or 'none'}.",
        code="unknown-profile",
    )
    return positions
