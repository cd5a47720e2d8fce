"""`LifeData` as arrays with a value for each row, and a description in strict JSON."""

import json
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt.data.doubts import Doubt, possible_status
from bayes_alt.data.life_data import LifeData, life_data_of, records_of
from bayes_alt.data.numerals import Notation
from bayes_alt.data.outcomes import Outcomes
from bayes_alt.data.profile import as_plain, from_plain
from bayes_alt.data.records import Records, Steps
from bayes_alt.data.time_units import unit_in_header
from bayes_alt.errors import Message
from bayes_alt.results.storage import cells

type Arrays = dict[str, np.ndarray]
type Form = dict[str, Any]

_NOT_STORED = "The release that saved this fit did not store the reason."
_OUTCOMES = ("lower", "upper", "count")


def encode(data: LifeData) -> tuple[Form, Arrays]:
    """Take data apart. Arrays are named by position, since netCDF cannot hold every header."""
    records = records_of(data)
    table = records.table
    arrays: Arrays = dict(zip(_OUTCOMES, records.outcomes, strict=True))
    if records.entry is not None:
        arrays["entry"] = records.entry
    profiles = [as_plain(profile) for profile in records.profiles]
    form: Form = {
        "columns": [
            _of_column(table[header], f"column_{i}", arrays) for i, header in enumerate(table)
        ],
        "index": [
            _of_column(table.index.get_level_values(i), f"index_{i}", arrays)
            for i in range(table.index.nlevels)
        ],
        "profiles": profiles,
        "profile_keys": None,
        "given_as_bounds": "lower" in records.roles,
        "possible_statuses": [],
        "reading": {
            "roles": records.roles,
            "doubts": [
                {"columns": doubt.columns, "message": doubt.message, "code": doubt.code}
                for doubt in records.doubts
            ],
            "stopped": records.stopped,
            "time_unit": records.time_unit,
            "reasons": records.reasons,
            "count_is_guessed": records.count_is_guessed,
            "notation": asdict(records.notation),
            "legacy_levels": records.legacy_levels,
        },
    }
    if isinstance(records.profile, dict):
        form["profile_keys"] = [cells.encode(key) for key in records.profile]
        arrays["profile"] = records.profile_index
    return form, arrays


def decode(form: Form, arrays: Mapping[str, np.ndarray]) -> LifeData:
    """Invert `encode`."""
    levels = [pd.Index(_column(entry, arrays), tupleize_cols=False) for entry in form["index"]]
    index = levels[0] if len(levels) == 1 else pd.MultiIndex.from_arrays(levels)
    columns = {entry["name"]: _column(entry, arrays) for entry in form["columns"]}
    table = pd.DataFrame(columns, index=pd.RangeIndex(len(index))).set_axis(index)
    table.columns = pd.Index(list(columns), dtype=pd.Index([""]).dtype)

    profiles = [from_plain(entry) for entry in form["profiles"]]
    steps: Steps = profiles[0] if profiles else None
    which = np.zeros(len(table), dtype=np.intp)
    if form["profile_keys"] is not None:
        steps = dict(zip(map(cells.decode, form["profile_keys"]), profiles, strict=True))
        which = arrays["profile"].astype(np.intp)
    outcomes = Outcomes(*(arrays[name] for name in _OUTCOMES))
    return life_data_of(
        Records(
            outcomes,
            table,
            steps,
            which,
            **_reading(form, list(columns)),
            entry=arrays.get("entry"),
        )
    )


def _reading(form: Form, headers: list[str]) -> Form:
    """Return how the table was read, of which formats 1 and 2 stored less."""
    reasons = dict.fromkeys(headers, ("unused", _NOT_STORED))
    reading = form.get("reading")
    if not reading:
        bounded = form["given_as_bounds"]
        doubts = tuple(possible_status(h, bounded=bounded) for h in form["possible_statuses"])
        return {"doubts": doubts, "legacy_levels": True, "reasons": reasons}
    if "reasons" not in reading:
        reading = _from_format_2(reading, reasons)
    notation: Form = {
        k: tuple(v) if isinstance(v, list) else v for k, v in reading["notation"].items()
    }
    return reading | {
        "doubts": tuple(
            Doubt(tuple(doubt["columns"]), Message(doubt["message"], code=doubt["code"]))
            for doubt in reading["doubts"]
        ),
        "notation": Notation(**notation),
        "reasons": {header: tuple(pair) for header, pair in reading["reasons"].items()},
    }


def _from_format_2(reading: Form, unused: dict[str, tuple[str, str]]) -> Form:
    roles = reading["roles"]
    doubts = [
        {"columns": [doubt["column"]], "message": doubt["message"], "code": "earlier-release"}
        for doubt in reading["doubts"]
    ]
    reasons = {header: (role, _NOT_STORED) for role, header in roles.items()}
    time = roles.get("time") or roles.get("lower") or ""
    return reading | {
        "doubts": doubts,
        "reasons": reasons | unused | reasons,
        "time_unit": unit_in_header(time, roles.values()),
    }


def _of_column(column: pd.Series | pd.Index, variable: str, arrays: Arrays) -> Form:
    """Add a column to `arrays`, as numbers or as positions in a list of its distinct cells."""
    if isinstance(column.dtype, pd.ArrowDtype) and column.dtype.kind == "O":
        column = pd.Series(column.tolist(), dtype=object, name=column.name)  # Such as lists.
    dtype = column.dtype
    form: Form = {"name": cells.encode(column.name), "variable": variable, "dtype": str(dtype)}
    if isinstance(dtype, pd.CategoricalDtype):
        arrays[variable], distinct = column.array.codes, dtype.categories
        form |= {"dtype": str(distinct.dtype), "ordered": bool(dtype.ordered)}
    elif isinstance(dtype, np.dtype) and dtype.kind in "biuf":
        arrays[variable] = column.to_numpy({"b": np.int8, "f": float}.get(dtype.kind, dtype))
        return form
    elif pd.api.types.is_object_dtype(dtype) and not all(type(cell) is str for cell in column):
        # By themselves 1, 1.0 and True would count as one cell, and a list could not be counted.
        texts = np.array([json.dumps(cells.encode(cell)) for cell in column], dtype=object)
        arrays[variable], distinct = pd.factorize(texts)
        return form | {"cells": [json.loads(text) for text in distinct]}
    else:
        arrays[variable], distinct = pd.factorize(column, use_na_sentinel=False)
    return form | {"cells": [cells.encode(cell) for cell in distinct]}


def _column(form: Form, arrays: Mapping[str, np.ndarray]) -> pd.Series:
    values = arrays[form["variable"]]
    name = cells.decode(form["name"])
    if "cells" not in form:
        return pd.Series(values.astype(form["dtype"]), name=name)
    distinct = _typed(pd.Series(map(cells.decode, form["cells"]), dtype=object), form["dtype"])
    if "ordered" in form:
        categories = pd.Index(distinct, tupleize_cols=False)
        return pd.Series(pd.Categorical.from_codes(values, categories, form["ordered"]), name=name)
    column = distinct.take(values).reset_index(drop=True)
    column.name = name
    return column


def _typed(column: pd.Series, dtype: str) -> pd.Series:
    """Give cells their dtype, if this pandas has it; they are the same cells without."""
    try:
        typed = column.astype(dtype)
    except (TypeError, ValueError, ImportError, NotImplementedError):
        return column
    # Before pandas 3, "str" would turn an empty cell into the word "nan".
    return typed if typed.isna().equals(column.isna()) else column
