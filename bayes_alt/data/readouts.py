"""Turn a table of readouts, with the units tested and failed at each, into outcomes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Ints
from bayes_alt.data import vocabulary
from bayes_alt.data.arguments import Arguments
from bayes_alt.data.columns import Faults, refuse_rows, show
from bayes_alt.data.doubts import Doubt
from bayes_alt.data.outcomes import OutcomeReader, Outcomes
from bayes_alt.data.readout_groups import Grouping, Readouts, find_groups
from bayes_alt.data.records import Records
from bayes_alt.data.series import Series, ask_cumulative, offer_one_shot
from bayes_alt.data.status import Labels
from bayes_alt.errors import DataError, Message, warn

_DESCRIPTIONS = (
    vocabulary.NOTE_HEADER,
    vocabulary.MODE_HEADER,
    vocabulary.CUMULATIVE_HEADER,
    vocabulary.FAILED_HEADER,
    vocabulary.LABEL_HEADER,
    vocabulary.MEASURED_HEADER,
)


def read_readouts(
    reader: OutcomeReader, roles: dict[str, str], arguments: Arguments
) -> tuple[Records, Ints]:
    """Return the records, and the position in the table that each comes from."""
    table = reader.table
    readouts = _read_numbers(reader, roles)
    # Units that entered at different ages are different groups.
    numbers = [header for role, header in roles.items() if role != "entry"]
    others = [Labels(table[header]) for header in table if header not in numbers]
    grouping = find_groups(others, readouts, one_shot=arguments.one_shot)
    series = readouts.in_groups(grouping.numbers)
    _refuse_repeats(series, readouts, table.index, _one_shot_remedy(readouts, arguments))
    cumulative = arguments.cumulative
    if cumulative is None:
        cumulative = _is_cumulative(series, Labels(table[roles["failed"]]))
    _refuse_impossible(
        series, cumulative, roles, table.index, _one_shot_remedy(readouts, arguments)
    )

    outcomes, rows = _outcomes(series, cumulative)
    if not len(rows):
        raise DataError(
            f"Every value of {roles['tested']!r} is 0, so the table holds no units.",
            code="no-units",
        )
    doubts = (*grouping.doubts, *_unread_removals(others, series, cumulative, roles["tested"]))
    kept = table.drop(columns=list(roles.values())).iloc[rows]
    reasons = _reasons(grouping, roles, arguments, cumulative=cumulative)
    index = np.zeros(len(rows), dtype=np.intp)
    return Records(outcomes, kept, None, index, roles, doubts, reasons=reasons), rows


def _read_numbers(reader: OutcomeReader, roles: dict[str, str]) -> Readouts:
    times = reader.times(roles["time"])
    reader.faults.add(
        ~np.isfinite(times.values) | times.above | times.below,
        lambda i: f"{times.cell(i)}, which is not a readout time",
        "Give the time at which the units were inspected.",
        code="missing-time",
    )
    readouts = Readouts(
        times.values, reader.counts(roles["tested"]), reader.counts(roles["failed"])
    )
    reader.faults.refuse()
    return readouts


def _outcomes(series: Series, cumulative: bool) -> tuple[Outcomes, Ints]:
    """Give each readout a row of failures and a row of removals, if it has any."""
    lower = np.column_stack([series.previous(series.time), series.time])
    upper = np.column_stack([series.time, np.full(len(series.time), np.inf)])
    units = np.column_stack([series.new_failures(cumulative), series.removals(cumulative)])
    order = np.argsort(series.rows)
    kept = units[order] > 0
    return Outcomes(*(array[order][kept] for array in (lower, upper, units))), kept.nonzero()[0]


def _reasons(
    grouping: Grouping, roles: dict[str, str], arguments: Arguments, *, cumulative: bool
) -> dict[str, tuple[str, str]]:
    meaning = "running totals" if cumulative else "the new failures of each readout"
    if arguments.one_shot:
        meaning = "the failures in a separate group on each row"
    reasons = {roles["failed"]: ("failed", f"It was named, and holds {meaning}.")}
    for header in grouping.keys:
        reasons[header] = ("group", "It tells groups of units apart, and may serve as a stress.")
    return reasons


def _unread_removals(
    others: list[Labels], series: Series, cumulative: bool, tested: str
) -> Iterator[Doubt]:
    """Doubt each column that counts units leaving the test which `tested` does not show."""
    removals = series.removals(cumulative)
    new = series.new_failures(cumulative)
    last = np.roll(series.first, -1)
    # What such a column may hold if the reading is right.
    known = [removals, removals + new, series.on_test(cumulative) - new]
    known += [series.running_total(values) for values in known[:2]]
    known += [series.previous(values) for values in known] + [series.tested - series.failed, new]
    for column in others:
        values = pd.to_numeric(column.column, errors="coerce").to_numpy(float, na_value=np.nan)
        values = np.nan_to_num(values, posinf=0, neginf=0)[series.rows]
        by_values = "" in column.cells and not any(p.search(column.name) for p in _DESCRIPTIONS)
        if (values % 1).any() or not values[~last].any() or (values > series.tested).any():
            continue
        if (by_values or vocabulary.REMOVED_HEADER.search(column.name)) and not any(
            (values == each)[~last].all() for each in known
        ):
            yield Doubt(
                (str(column.column.name),),
                Message(
                    f"{column.column.name!r} may count units that were taken off test, but "
                    f"{tested!r} does not fall by them, so they were read as staying on test. If "
                    f"they left, write in {tested!r} the units that went into each readout.",
                    code="possible-removals",
                ),
            )


def _is_cumulative(series: Series, failed: Labels) -> bool:
    """Work out whether the failures are running totals, and ask if they could be either."""
    if vocabulary.CUMULATIVE_HEADER.search(failed.name):
        return True
    if series.could_be_either():
        raise DataError(ask_cumulative(str(failed.column.name), series, {}))
    return series.is_possible(True) and not series.is_possible(False)


def _one_shot_remedy(readouts: Readouts, arguments: Arguments) -> Message:
    """Offer separate groups, if the numbers allow them."""
    if (readouts.failed > readouts.tested).any():
        return Message()
    undone: dict[str, Any] = {} if arguments.cumulative is None else {"cumulative": None}
    return Message(" ", offer_one_shot(undone))


def _refuse_repeats(series: Series, readouts: Readouts, rows: pd.Index, one_shot: str) -> None:
    refuse_rows(
        series.in_table_order(series.repeats_a_time),
        rows,
        lambda i: f"this is a second readout at {show(readouts.time[i])} for the same group",
        Message(
            "Rows that agree in every other column are one group. Fill in the stresses on every "
            "row, and add a column, such as the lot, that tells the groups apart.",
            one_shot,
        ),
        code="repeated-readout",
    )


def _refuse_impossible(
    series: Series, cumulative: bool, roles: dict[str, str], rows: pd.Index, one_shot: str
) -> None:
    tested = repr(roles["tested"])
    failed = repr(roles["failed"])
    remedy = Message("Correct the numbers.", one_shot)
    if series.is_possible(not cumulative):
        meaning = "the new failures of each readout" if cumulative else "running totals"
        other_way = Message(f"If {failed} holds {meaning}, pass ", {"cumulative": not cumulative})
        remedy = Message(other_way, ".", one_shot, " If not, correct the numbers.")
    faults = Faults(rows)
    faults.add(
        series.in_table_order(series.new_failures(cumulative) < 0),
        lambda _: f"{failed} is less than at the readout before, but a running total cannot fall",
        remedy,
        code="impossible-readouts",
    )
    short = series.removals(cumulative) < 0
    too_many = np.roll(short, 1) & (series.drop != 0)
    faults.add(
        series.in_table_order(short & ~np.roll(too_many, -1)),
        lambda _: f"{failed} gives more failures than {tested} leaves on test",
        Message(f"{tested} is the group's size in every row, or the units on test. ", remedy),
        code="impossible-readouts",
    )
    faults.add(
        series.in_table_order(too_many),
        lambda _: f"{tested} is more than the units that were left after the readout before",
        remedy,
        code="impossible-readouts",
    )
    if _falls_by_own_failures(series, series.new_failures(cumulative), cumulative):
        warn(
            f"{tested} falls by each readout's own failures, so it may be the units left after "
            "the readout. It was read as the units that went into it. If it is the units left, "
            "add each readout's new failures to it.",
            code="tested-after-readout",
        )
    faults.refuse()


def _falls_by_own_failures(series: Series, new: Floats, cumulative: bool) -> bool:
    later = ~series.first
    own = np.count_nonzero(new[later]) > 1 and (series.drop == new)[later].all()
    return bool(own) and not series.drops_by_failures(cumulative)
