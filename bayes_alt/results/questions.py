"""Check the arguments of a question, and label its answer."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories, along_profiles, conditions_table
from bayes_alt.data.profile import Profile
from bayes_alt.errors import ModelError, choices, listing, require_number
from bayes_alt.model.design import Design

type At = Mapping[str, Any] | pd.DataFrame | Profile | None


def conditions(design: Design, at: At = None) -> Histories:
    """Return the stress histories asked about. A stress left out stays at its use value."""
    names = design.model._columns
    if at is None:
        return Histories.constant({name: _use(design, name, 1) for name in names}, 1)
    if not isinstance(at, Mapping | pd.DataFrame | Profile):
        example = f"{{{names[0]!r}: ...}}" if names else "{'temp_C': 150}"
        raise ModelError(
            f"at= takes a mapping of stresses such as {example}, a DataFrame of them or a "
            f"Profile, not {at!r}."
        )
    table = pd.DataFrame(at.stress) if isinstance(at, Profile) else conditions_table(at)
    headers = {name: columns.find(name, table.columns) for name in names}
    unknown = [header for header in table.columns if header not in headers.values()]
    # A table may carry other columns, but a misspelt stress must not mean use conditions.
    if unknown and (isinstance(at, Mapping) or None in headers.values()):
        raise ModelError(
            f"at= names {unknown[0]!r}, which is no stress of this model. "
            f"{choices(unknown[0], names)}"
        )
    if isinstance(at, Profile):
        steady = {n: _use(design, n, 1) if h is None else None for n, h in headers.items()}
        histories = along_profiles([at], np.zeros(1, dtype=np.intp), steady)
    else:
        stress = {
            name: _use(design, name, len(table)) if h is None else columns.stress_values(table[h])
            for name, h in headers.items()
        }
        histories = Histories.constant(stress, len(table))
    for relation, levels in zip(design.model.relations, design.levels, strict=True):
        asked = histories.stress[relation.column]
        if asked.dtype != object and levels and isinstance(levels[-1], str):
            labels: Any = np.frompyfunc(partial(columns.as_label, labels=levels), 1, 1)(asked)
            histories = Histories(histories.start, {**histories.stress, relation.column: labels})
    design.check_question(histories)
    return histories


def has_use(design: Design) -> bool:
    """Say whether the model has use conditions, which a `PerLevel` may lack."""
    return all(relation.use is not None for relation in design.model.relations)


def _use(design: Design, name: str, size: int) -> Values:
    pairs = zip(design.model.relations, design.levels, strict=True)
    relation, levels = next((r, levels) for r, levels in pairs if r.column == name)
    if relation.use is None:
        raise ModelError(
            f"PerLevel({name!r}) has no use conditions. Ask at a tested level "
            f"({listing(map(columns.show, levels))}) with at={{{name!r}: ...}}, or give "
            "PerLevel a use= value."
        )
    return np.full(size, relation.use, dtype=object if isinstance(relation.use, str) else float)


def probabilities(p: Any) -> Floats:
    """Check the shares failed that quantiles are asked for."""
    values = _numbers("The quantile", p)
    if not ((values > 0) & (values < 1)).all():
        raise ModelError(
            f"A quantile is a share between 0 and 1, not {p!r}. For B10 life, give 0.1."
        )
    return values


def times(t: Any, given: float) -> Floats:
    """Check the ages that a question is about."""
    values = _numbers("The time", t)
    if (values < 0).any():
        raise ModelError(f"A time cannot be negative, as {values.min():g} is.")
    if (values < given).any():
        raise ModelError(
            f"The time {values.min():g} comes before given={given:g}. Times are total ages: for "
            "a further mission, add its length to the time already survived."
        )
    return values


def survived(given: Any) -> float:
    """Check ``given=``."""
    age = 0.0 if given is None else require_number("given", given)
    if age < 0:
        raise ModelError(f"given is a time already survived, so it cannot be {given!r}.")
    return age


def _numbers(name: str, given: Any) -> Floats:
    try:
        # A duration would turn into a count of whatever unit it happens to be stored in.
        is_duration = np.asarray(given).dtype.kind in "mM"
        values = np.atleast_1d(np.asarray(np.nan if is_duration else given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim > 1 or not values.size or not np.isfinite(values).all():
        raise ModelError(f"{name} must be a finite number or a list of them, not {given!r}.")
    return values


@lru_cache(maxsize=64)
def names(parameters: tuple[str, ...]) -> pd.Index:
    """Return an index to take views of; making one costs a fifth of a small fit."""
    return pd.Index(parameters, dtype=str)


def quantile_name(p: float) -> str:
    """Name a quantile as engineers do: 0.1 is B10."""
    return f"B{100 * p:.10g}"


def index(histories: Histories, name: str | None = None, values: Any = (None,)) -> pd.Index:
    """Label a row for each history and value."""
    levels: dict[str, Any] = {
        column: np.repeat(stress[:, 0], len(values)) for column, stress in histories.stress.items()
    }
    if histories.steps > 1:
        levels = {"profile": np.repeat([histories.label(0)], len(values))}
    if name is not None:
        levels[name + "_" * (name in levels)] = np.tile(values, len(histories))
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    if not levels:
        return pd.RangeIndex(len(histories))
    ((label, only),) = levels.items()
    return pd.Index(only, name=label)
