"""Read a table whose rows are units or groups of units, and judge its other columns."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bayes_alt.data import columns
from bayes_alt.data.arguments import Arguments
from bayes_alt.data.checks import counts, end_times, identifiers, readouts, statuses, times
from bayes_alt.data.checks.evidence import MAX_ROWS, Reading, Unused
from bayes_alt.data.doubts import Doubt
from bayes_alt.data.outcomes import OutcomeReader, Outcomes
from bayes_alt.data.records import Records
from bayes_alt.data.roles import status_role
from bayes_alt.data.status import Labels
from bayes_alt.errors import NAME_ONLY, DataError, Message


def read_units(reader: OutcomeReader, roles: dict[str, str], arguments: Arguments) -> Records:
    """Return a record for each row, with the doubts that the reading leaves."""
    doubts: list[Doubt] = []
    is_settled = arguments.declines_status or status_role(roles) is not None
    if not is_settled:
        roles, doubts = _with_status(reader, roles)
    outcomes, has_modes = reader.outcomes(roles)
    if arguments.declines_status and "time" in roles and not status_role(roles):
        _refuse_survivors(outcomes, reader)
    if arguments.censored_at is not None:
        outcomes = _censored_at(outcomes, arguments)
    reading = Reading.of(reader.table, outcomes, roles, reader.notation)

    if "id" not in roles:
        doubts += identifiers.judge_repeats(reading)
    if not is_settled and outcomes.failed.all():
        doubts += readouts.judge_readouts(reading)
        doubts += statuses.judge_statuses(reading)
    if not arguments.declines_status:
        doubts += _judge_failures(reader, reading, arguments, has_modes=has_modes)
    doubts += times.judge_times(reading)
    count = None
    if arguments.count is not False:
        doubts += counts.judge_other_units(reading)
        if "count" not in roles:
            count = counts.find_count(reading)
            doubts += counts.judge_guess(count, reading) if count else counts.judge_counts(reading)

    used = set(roles.values())
    if has_modes or (not is_settled and _only_confirms(reader, reading)):
        used.remove(roles["event"])
    table = reader.table.drop(columns=list(used))
    index = np.zeros(len(table), dtype=np.intp)
    records = Records(outcomes, table, None, index, roles, tuple(doubts))
    return _with_count(records, reader, count.header) if count else records


def _with_status(
    reader: OutcomeReader, roles: dict[str, str]
) -> tuple[dict[str, str], list[Doubt]]:
    """Add the role of a status that needs no naming, if the table has one."""
    if header := statuses.find_status(reader.table, roles):
        column = Unused(reader.table[header], reader.notation)
        return roles | {"event": header}, list(statuses.judge_initials(column))
    flag = statuses.find_flag(reader.table, roles)
    if not flag or "time" not in roles:
        return roles, []
    # Beside the units tested, zeros and ones are numbers of failures.
    plain = Reading.of(reader.table, reader.outcomes(roles)[0], roles, reader.notation)
    return roles | flag, list(readouts.judge_readouts(plain))


def _judge_failures(
    reader: OutcomeReader, reading: Reading, arguments: Arguments, *, has_modes: bool
) -> Iterator[Doubt]:
    """Doubt which units were read as failed."""
    yield from statuses.second_statuses(reading, status_named=bool(arguments.event))
    if role := status_role(reading.roles):
        status = reader.table[reading.roles[role]]
        if has_modes:
            yield from statuses.judge_modes(Unused(status, reader.notation), reading)
        elif Labels(status.iloc[:MAX_ROWS]).is_flag and "id" not in reading.roles:
            yield from end_times.judge_direction(reading, role, named=role in arguments.headers)
    yield from end_times.judge_ties(reading)


def _refuse_survivors(outcomes: Outcomes, reader: OutcomeReader) -> None:
    columns.refuse_rows(
        ~outcomes.failed,
        reader.table.index,
        lambda _: "the time is marked as that of a unit still running",
        Message("Leave out ", {"event": NAME_ONLY}, ", which says that every row failed."),
        code="status-conflict",
    )


def _censored_at(outcomes: Outcomes, arguments: Arguments) -> Outcomes:
    """Make survivors of the units that were recorded at the given times."""
    ends = arguments.end_times
    for end in ends[~np.isin(ends, outcomes.lower)]:
        raise DataError(
            Message(
                {"censored_at": NAME_ONLY},
                f" has {columns.show(end)}, but no row has that time. The largest is "
                f"{columns.show(outcomes.lower.max())}.",
            ),
            code="bad-argument",
        )
    ended = np.isin(outcomes.lower, ends) & (outcomes.lower == outcomes.upper)
    return outcomes._replace(upper=np.where(ended, np.inf, outcomes.upper))


def _only_confirms(reader: OutcomeReader, reading: Reading) -> bool:
    """Tell whether the bounds say all that a status does, which then stays a plain column."""
    if not reading.roles.keys() >= {"lower", "event"}:
        return False
    alone, _ = reader.outcomes({role: h for role, h in reading.roles.items() if role != "event"})
    return all(map(np.array_equal, alone, reading.outcomes))


def _with_count(records: Records, reader: OutcomeReader, header: str) -> Records:
    """Take a column that was not named as the count."""
    units = reader.counts(header)
    reader.faults.refuse()
    doubts = [d for d in records.doubts if header not in d.columns or d.code == "guessed-count"]
    return replace(
        records,
        outcomes=records.outcomes._replace(units=units),
        table=records.table.drop(columns=header),
        roles=records.roles | {"count": header},
        doubts=tuple(doubts),
        count_is_guessed=True,
    )
