"""Show what was read, so that a mistake is seen before any estimate is believed."""

from typing import Any

import pandas as pd

from bayes_alt.data import columns
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.families.regression.model import Model
from bayes_alt.model.interfaces.description import other_columns_of, stresses_of

MAX_LISTED = 40
_IGNORED = ("unused", "left out")


def as_text(model: Model, data: LifeData) -> str:
    """List each column's role and the reason for it, then count the units by condition."""
    roles = _roles(model, data)
    # The columns that the reader used come first, in the order of their roles.
    order = dict.fromkeys([*records_of(data).roles.values(), *roles.index])
    used = roles["role"][[header for header in order if header in roles.index]]
    used = used[~used.isin(_IGNORED)]
    ignored = roles.index[roles["role"].isin(_IGNORED)]
    lines = [
        f"Read {data.units:,} units, {data.failures:,} failed",
        f"Columns: {', '.join(f'{header!r} as {role}' for header, role in used.items())}",
        f"Ignored: {', '.join(map(repr, ignored)) or 'none'}",
        *(f"  {header!r}: {reason}" for header, reason in roles["reason"][:MAX_LISTED].items()),
        "",
        _summary(data, roles).to_string(float_format="{:.6g}".format, na_rep="-", max_rows=40),
    ]
    return "\n".join([*lines, ""])


def as_json(model: Model, data: LifeData) -> dict[str, Any]:
    """Return the same as plain values."""
    roles = _roles(model, data)
    is_ignored = roles["role"].isin(_IGNORED)
    table = _summary(data, roles)
    named = table.index.names != [None]
    conditions = table.index.to_frame().to_dict("records") if named else [{}]
    rows = zip(conditions, table.to_dict("records"), strict=True)
    return {
        "roles": roles["role"][~is_ignored].to_dict(),
        "ignored": roles.index[is_ignored].tolist(),
        "reasons": roles["reason"].to_dict(),
        "summary": [{"at": at, **row} for at, row in rows],
    }


def _roles(model: Model, data: LifeData) -> pd.DataFrame:
    """Return the data's roles, with those that the model gives to the other columns."""
    roles = data.roles
    roles.loc[roles["role"] == "mode", "role"] = "unused"
    given = dict.fromkeys(stresses_of(model), "stress")
    given |= {column: role for role, column in other_columns_of(model).items()}
    profiles = records_of(data).profiles
    for name, role in given.items():
        header = columns.find(name, roles.index)
        if header and not (profiles and all(columns.find(name, p.stress) for p in profiles)):
            roles.loc[header] = [role, "The model uses it."]
    return roles


def _summary(data: LifeData, roles: pd.DataFrame) -> pd.DataFrame:
    by = [h for role in ("stress", "profile") for h in roles.index[roles["role"] == role]]
    return data.summary(by or None)
