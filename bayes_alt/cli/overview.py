"""Show what was read, so that a mistake is seen before any estimate is believed."""

from typing import Any

from bayes_alt.data import columns
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.data.readouts import is_remark
from bayes_alt.data.status import Labels
from bayes_alt.model.parts import ModeParts, batch_of, columns_of, stresses_of
from bayes_alt.model.specification import Model


def as_text(model: Model, data: LifeData) -> str:
    """List each column's role and the ignored columns, then count the units by condition."""
    roles, ignored, by = _columns(model, data)
    table = data.summary(by)
    lines = [
        f"Read {data.units:,} units, {data.failures:,} failed",
        f"Columns: {', '.join(f'{header!r} as {role}' for header, role in roles.items())}",
        f"Ignored: {', '.join(map(repr, ignored)) or 'none'}",
        "",
        table.to_string(float_format="{:.6g}".format, na_rep="-", max_rows=40),
    ]
    return "\n".join([*lines, ""])


def as_json(model: Model, data: LifeData) -> dict[str, Any]:
    """Return the same as plain values."""
    roles, ignored, by = _columns(model, data)
    table = data.summary(by)
    named = table.index.names != [None]
    conditions = table.index.to_frame().to_dict("records") if named else [{}]
    rows = zip(conditions, table.to_dict("records"), strict=True)
    return {"roles": roles, "ignored": ignored, "summary": [{"at": at, **row} for at, row in rows]}


def _columns(model: Model, data: LifeData) -> tuple[dict[str, str], list[str], list[str] | None]:
    """Return each column's role, the ignored columns, and those that make a condition."""
    records = records_of(data)
    stresses = [
        h for name in stresses_of(model) if (h := columns.find(name, records.table.columns))
    ]
    roles = {header: role for role, header in records.roles.items()}
    by = [*stresses, *(header for header, role in roles.items() if role == "profile")]
    roles |= dict.fromkeys(stresses, "stress")
    unused = records.unused(columns_of(model))
    other = model.column if isinstance(model, ModeParts) else batch_of(model)
    if other and (header := columns.find(other, records.table.columns)):
        roles[header] = "mode" if isinstance(model, ModeParts) else "batch"
    if "failed" in records.roles:
        others = (Labels(records.table[header]) for header in unused)
        roles |= {str(c.column.name): "group" for c in others if c.codes.any() and not is_remark(c)}
    return roles, [header for header in unused if header not in roles], by or None
