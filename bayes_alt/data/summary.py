"""Count the units and the failures at each condition."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayes_alt.data import columns, vocabulary
from bayes_alt.data.records import Records
from bayes_alt.data.status import Labels
from bayes_alt.data.stresses import stress_values
from bayes_alt.errors import DataError, choices

MAX_LEVELS = 30


def summarize(records: Records, by: Sequence[str] | None) -> pd.DataFrame:
    """Return the table that `LifeData.summary` describes."""
    outcomes = records.outcomes
    table = records.table
    failed = outcomes.failed & (outcomes.units > 0)
    rows = pd.DataFrame(
        {
            "units": outcomes.units,
            "failures": outcomes.units * failed,
            "survivors": outcomes.units * ~failed,
            "first_failure": np.where(failed, outcomes.upper, np.nan),
            "last_time": np.where(outcomes.units > 0, outcomes.last_seen, np.nan),
        }
    ).astype(dict.fromkeys(["units", "failures", "survivors"], "int64"))
    keys = [
        _key(table, name, legacy=records.legacy_levels)
        for name in dict.fromkeys(_conditions(records) if by is None else by)
    ]
    grouped = rows.groupby(keys or np.full(len(rows), "all units"), dropna=False)
    return grouped.agg(dict(zip(rows, ["sum", "sum", "sum", "min", "max"], strict=True)))


def _key(table: pd.DataFrame, name: str, *, legacy: bool) -> pd.Series:
    header = columns.find(str(name), table.columns)
    if header is None:
        raise DataError(
            f"The data have no column {name!r}. {choices(name, table.columns)}",
            code="missing-column",
        )
    if table[header].dtype.kind in "biu":
        return table[header].reset_index(drop=True)
    return pd.Series(stress_values(table[header], legacy=legacy), name=header)


def _conditions(records: Records) -> list[str]:
    """Return the headers of the columns whose values many units share."""
    most = min(MAX_LEVELS, max(records.outcomes.units.sum() / 2, 1))
    remarks = vocabulary.NOTE_HEADER, vocabulary.MODE_HEADER, vocabulary.STATUS_HEADER
    found = []
    for header in records.table:
        labels = Labels(records.table[header])
        if header == records.roles.get("profile") or (
            header not in records.roles.values()
            and 0 < len(labels.few) <= most
            and "" not in labels.few
            and not any(pattern.search(labels.name) for pattern in remarks)
        ):
            found.append(header)
    return found
