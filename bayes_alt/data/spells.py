"""Join the rows of each unit, which are its spells at changing stress, into one record."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints, Values
from bayes_alt.data import columns
from bayes_alt.data.columns import refuse_rows, show
from bayes_alt.data.doubts import NO_DEGRADATION
from bayes_alt.data.numerals import factorize
from bayes_alt.data.outcomes import OutcomeReader, Outcomes
from bayes_alt.data.profile import Profile, of_checked_steps
from bayes_alt.data.records import Records
from bayes_alt.data.roles import status_role
from bayes_alt.data.stresses import is_missing, stress_values
from bayes_alt.errors import NAME_ONLY, Message


@dataclass(frozen=True, eq=False)
class Spells:
    """The rows of a table, sorted by unit and then by age."""

    rows: Ints
    """Each spell's position in the table."""
    unit: Ints
    identifiers: pd.Series
    start: Floats
    end: Floats

    @cached_property
    def first(self) -> Bools:
        """Marks each unit's first spell."""
        return np.diff(self.unit, prepend=-1) != 0

    @cached_property
    def last(self) -> Bools:
        """Marks each unit's last spell."""
        return np.roll(self.first, -1)

    @cached_property
    def previous_end(self) -> Floats:
        """The end of the unit's spell before each, and 0 for its first."""
        return np.where(self.first, 0.0, np.roll(self.end, 1))

    def changes(self, values: Values) -> Bools:
        """Mark the spells whose value differs from that of the unit's spell before."""
        codes = pd.factorize(values[self.rows])[0]
        return ~self.first & (codes != np.roll(codes, 1))

    def refuse(self, bad: Bools, problem: str, remedy: str) -> None:
        """Raise for the first marked spell. `problem` may name its start, end and previous_end."""

        def describe(i: int) -> str:
            times = {n: show(getattr(self, n)[i]) for n in ("start", "end", "previous_end")}
            return f"the unit {show(self.identifiers.iloc[i])} {problem.format(**times)}"

        refuse_rows(bad, self.identifiers.index, describe, remedy, code="bad-spells")


def join_spells(records: Records, reader: OutcomeReader) -> tuple[Records, Ints]:
    """Return a record for each unit, and the position in the table of its first spell."""
    spells = _read_spells(records, reader)
    _require_whole_histories(spells, has_starts="start" in records.roles)
    _require_one_outcome(spells, records)
    stresses = _changing_stresses(spells, records, reader)
    last_rows = spells.rows[spells.last]
    joined = replace(
        records,
        outcomes=Outcomes(*(values[last_rows] for values in records.outcomes)),
        table=_unit_table(spells, records, stresses),
        profile_index=np.zeros(len(last_rows), dtype=np.intp),
        count_is_guessed=False,
    )
    if stresses:
        joined = _with_profiles(joined, spells, stresses, reader.time_unit(records.roles))
    return joined, spells.rows[spells.first]


def _read_spells(records: Records, reader: OutcomeReader) -> Spells:
    identifiers = reader.table[records.roles["id"]]
    unit, labels = factorize(identifiers)
    reader.faults.add(
        np.array([not show(label).strip() for label in labels])[unit],
        lambda _: f"{identifiers.name!r} is empty",
        "Give the unit's identifier on each of its rows.",
        code="bad-spells",
    )
    end = records.outcomes.last_seen
    if "start" not in records.roles:
        reader.faults.refuse()
        rows = np.argsort(unit, kind="stable")
        spells = Spells(rows, unit[rows], identifiers.iloc[rows], end[rows], end[rows])
        return replace(spells, start=spells.previous_end)
    start = reader.times(records.roles["start"])
    reader.faults.add(
        ~np.isfinite(start.values) | start.above | start.below,
        start.cell,
        "Give the age at which each spell begins.",
        code="missing-time",
    )
    reader.faults.refuse()
    rows = np.lexsort((start.values, unit))
    return Spells(rows, unit[rows], identifiers.iloc[rows], start.values[rows], end[rows])


def _require_whole_histories(spells: Spells, *, has_starts: bool) -> None:
    """Refuse spells that leave a unit's stress unknown at some age, or give it twice."""
    remedy = "Times are total ages. If they are the lengths of the spells, add the start to each."
    if not has_starts:
        remedy = (
            "List each unit's rows in order, with its total age at the end of each. If different "
            "units share an identifier, give each its own."
        )
    spells.refuse(spells.end <= spells.start, "has a spell from {start} to {end}", remedy)
    spells.refuse(
        spells.first & (spells.start > 0),
        "has no spell before {start}, so its stress until then is unknown",
        Message(
            "Add a row from 0, with the stress at that time. If a failure then would have gone "
            "unrecorded, also give the age at which records began, with ",
            {"entry": NAME_ONLY},
            ".",
        ),
    )
    meets = np.isclose(spells.start, spells.previous_end, rtol=1e-9, atol=0)
    spells.refuse(
        ~meets & (spells.start < spells.previous_end),
        "begins a spell at {start}, but its spell before runs to {previous_end}",
        "Correct the times. If different units share an identifier, give each its own.",
    )
    spells.refuse(
        ~meets,
        "has no spell from {previous_end} to {start}",
        "Add a row for that time with its stress, or count only the time on test.",
    )


def _require_one_outcome(spells: Spells, records: Records) -> None:
    lower, upper, _ = (values[spells.rows] for values in records.outcomes)
    remedy = "A unit fails once. If it was repaired, keep only its rows up to the first failure."
    if not status_role(records.roles):
        remedy = Message(
            "Add a column 'event', with 1 on the row in which a unit failed and 0 on the others. "
            "If the rows are readings of a degradation test: ",
            NO_DEGRADATION,
        )
    spells.refuse((upper < np.inf) & ~spells.last, "failed at {end}, but has later rows", remedy)
    spells.refuse(
        (upper < np.inf) & (lower < upper),
        "failed at an unknown time before {end}",
        "Spells need exact times. Give each unit one row with bounds, and its own profile.",
    )
    spells.refuse(
        spells.changes(records.outcomes.units),
        "has different counts in its rows",
        "Give units that part ways an identifier each.",
    )


def _changing_stresses(
    spells: Spells, records: Records, reader: OutcomeReader
) -> dict[str, Values]:
    """Return the columns that change within a unit and are filled in every spell."""
    stresses = {}
    for header in records.table:
        if header in records.roles.values() or header == "start":
            continue
        values = stress_values(reader.table[header])
        if not spells.changes(values).any():
            continue
        missing = is_missing(values)[spells.rows]
        if not missing.any():
            records.require_clear_decimals(header, reader.notation)
            stresses[header] = values
        elif values.dtype != object and not missing[~spells.last].all():
            name = repr(header).replace("{", "{{").replace("}", "}}")
            remedy = "Give it in every spell, or remove the column."
            spells.refuse(missing, f"has no {name} from {{start}} to {{end}}", remedy)
    return stresses


def _unit_table(spells: Spells, records: Records, stresses: dict[str, Values]) -> pd.DataFrame:
    """Return each unit's last row, without the cells that hold for only a part of its life."""
    table = records.table.iloc[spells.rows[spells.last]].copy()
    for header in table.columns.difference([*stresses, *records.roles.values()]):
        values = stress_values(records.table[header])
        earlier = ~is_missing(values)[spells.rows] & ~spells.last
        changed = np.bincount(spells.unit, spells.changes(values)) > 0
        unclear = changed & (np.bincount(spells.unit, earlier) > 0)
        if unclear.any():
            table[header] = table[header].mask(unclear)
    identifiers = spells.identifiers[spells.last]
    table.insert(0, str(identifiers.name), identifiers.array)
    return table


def _with_profiles(
    records: Records, spells: Spells, stresses: dict[str, Values], time_unit: str | None
) -> Records:
    """Make a profile of each distinct history, and number them in a ``profile`` column."""
    begins = spells.first | np.any([spells.changes(v) for v in stresses.values()], axis=0)
    bounds = np.flatnonzero(spells.first[begins])[1:]
    starts = np.split(spells.start[begins], bounds)
    levels = {h: np.split(values[spells.rows[begins]], bounds) for h, values in stresses.items()}
    numbers: dict[Any, int] = {}
    profiles: dict[Any, Profile] = {}
    index = np.empty(len(starts), dtype=np.intp)
    for unit, start in enumerate(starts):
        stress = {header: values[unit] for header, values in levels.items()}
        history = tuple(tuple(values.tolist()) for values in (start, *stress.values()))
        index[unit] = number = numbers.setdefault(history, len(numbers))
        if number == len(profiles):
            profiles[number + 1] = of_checked_steps(start, stress, time_unit)
    table = records.table
    if taken := columns.find("profile", table.columns):
        table = table.rename(columns={taken: f"{taken}_unused"})
    return replace(
        records,
        table=table.assign(profile=index + 1),
        profile=profiles,
        profile_index=index,
        roles=records.roles | {"profile": "profile"},
    )
