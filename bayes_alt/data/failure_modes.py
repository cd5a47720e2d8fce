"""Read which modes each failure had."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Ints
from bayes_alt.data import columns
from bayes_alt.data.mode_columns import JOIN
from bayes_alt.data.records import BY_TIES, Records
from bayes_alt.errors import DataError, Message, choices, join_words


def _cells(column: pd.Series) -> tuple[Ints, list[str]]:
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    return codes, ["" if pd.isna(cell) else columns.show(cell).strip() for cell in distinct]


def is_status(records: Records, name: str) -> bool:
    """Tell whether a column was used up as a plain status."""
    header = records.roles.get("event")
    return header is not None and header not in records.table and bool(columns.find(name, [header]))


def _header(records: Records, name: str) -> str:
    header = columns.find(name, records.table.columns)
    if header is None and is_status(records, name):
        raise DataError(
            Message(
                f"{name!r} was read as the status, so its cells do not name modes. If they are "
                "modes and every unit failed, read the data with ",
                {"event": False},
                ". If some units were still running, write Censored for those.",
            ),
            code="modes-as-status",
        )
    if header is None:
        raise DataError(
            f"The data have no column {name!r} of failure modes. "
            f"{choices(name, records.table.columns)}",
            code="missing-column",
        )
    return header


def causes_of(records: Records, name: str, modes: Sequence[Any]) -> Ints:
    """Return, for each row, a bit for each of the `modes` that it names. A survivor has none."""
    header = _header(records, name)
    labels = [columns.show(mode).strip() for mode in modes]
    bits = {label.casefold(): 1 << i for i, label in enumerate(labels)}
    bits |= {label: 1 << i for i, label in enumerate(labels)}
    codes, cells = _cells(records.table[header])
    if "failed" in records.roles:
        raise DataError(
            "CompetingModes does not cover a table of readouts, where the modes would be taken for "
            "groups. Give each mode's failures a row with 'lower', 'upper' and 'count'.",
            code="not-supported",
        )

    def read(cell: str) -> int:
        whole = cell in bits or cell.casefold() in bits
        parts = [cell] if whole else [part.strip() for part in cell.split(JOIN)]
        found = {bits.get(part, bits.get(part.casefold(), 0)) for part in parts}
        return 0 if 0 in found else sum(found)

    causes = np.array([read(cell) for cell in cells], dtype=np.intp)[codes]
    failed = records.outcomes.failed
    empty = np.array([not cell for cell in cells])[codes]
    real = records.outcomes.units > 0
    faults = columns.Faults(records.table.index)
    faults.add(
        failed & real & empty,
        lambda _: f"the unit failed, but its mode in {header!r} is empty",
        "CompetingModes needs the mode of every failure. Find its mode, or fit a plain Model to "
        "all the failures. Leaving it out would overstate life. If it was still running, give the "
        "data a status column.",
        code="missing-mode",
    )
    faults.add(
        failed & real & ~empty & (causes == 0),
        lambda i: f"{header!r} is {cells[codes[i]]!r}, which is not a mode of the model",
        f"Its modes are {join_words(map(repr, labels))}. Add a model for that mode, or if the unit "
        f"was still running, write Censored and pass event={header!r}.",
        code="unknown-mode",
    )
    faults.add(
        ~failed & real & (causes > 0),
        lambda i: f"the unit was still running, but {header!r} names the mode {cells[codes[i]]!r}",
        "Correct its status, or leave its mode empty. Give each unit one row.",
        code="mode-of-survivor",
    )
    faults.refuse()
    return causes


def of_one_mode(records: Records, name: str, failed: Bools) -> Records:
    """Return the rows as one mode sees them: any other failure is a survivor when last seen."""
    outcomes = records.outcomes
    lower = np.where(failed, outcomes.lower, outcomes.last_seen)
    outcomes = outcomes._replace(lower=lower, upper=np.where(failed, outcomes.upper, np.inf))
    # The failures of all the modes stopped the test, and not those of one.
    stopped = BY_TIES if records.stopped == "failure" else records.stopped
    table = records.table.drop(columns=_header(records, name))
    return replace(records, outcomes=outcomes, table=table, doubts=(), stopped=stopped)
