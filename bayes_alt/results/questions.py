"""Check the arguments of a question, and label its answer."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import Histories, conditions_table
from bayes_alt.data.numerals import Notation
from bayes_alt.data.profile import Profile
from bayes_alt.data.stresses import as_level, as_numbers, stress_values, temperature_unit, unit_of
from bayes_alt.errors import (
    A_VALUE,
    NAME_ONLY,
    Message,
    ModelError,
    choices,
    join_words,
    require_number,
)
from bayes_alt.model.regression import Regression
from bayes_alt.model.relations import Arrhenius

type At = Mapping[str, Any] | pd.DataFrame | Profile | None


def conditions(regression: Regression, at: At = None) -> Histories:
    """Return the stress histories asked about. A stress left out stays at its use value."""
    names = regression.columns
    if at is None:
        return Histories.constant({name: _use(regression, name, 1) for name in names}, 1)
    at = columns.from_other_library(at)
    if not isinstance(at, Mapping | pd.DataFrame | Profile):
        example = f"{{{names[0]!r}: ...}}" if names else "{'temp_C': 150}"
        raise ModelError(
            f"at= takes a mapping of stresses such as {example}, a DataFrame of them or a "
            f"Profile, not {at!r}."
        )
    table = conditions_table(at.stress if isinstance(at, Profile) else at, as_written=True)
    headers = {name: columns.find(name, table.columns) for name in names}
    unknown = [header for header in table.columns if header not in headers.values()]
    # A table may carry other columns, but a misspelt stress must not mean use conditions.
    if unknown and (isinstance(at, Mapping) or None in headers.values()):
        raise ModelError(
            Message(
                {"at": NAME_ONLY},
                f" names {unknown[0]!r}, which is no stress of this model. "
                f"{choices(unknown[0], names)}",
            )
        )
    stress = {
        name: _use(regression, name, len(table))
        if h is None
        else _asked(regression, name, table[h])
        for name, h in headers.items()
    }
    histories = Histories.constant(stress, len(table))
    if isinstance(at, Profile):
        histories = Histories(at.start[None], {name: v[None] for name, v in stress.items()})
    regression.check_question(histories)
    return histories


def _asked(regression: Regression, name: str, column: pd.Series) -> Values:
    """Return the values of one stress, written as the fit's own are."""
    pairs = zip(regression.model.relations, regression.levels, strict=True)
    relation, levels = next((r, levels) for r, levels in pairs if r.column == name)
    if relation.categorical and levels:
        asked = [as_level(value, levels) for value in column.tolist()]
        return np.array(asked, dtype=object if str in map(type, asked) else float)
    values = stress_values(column)
    if relation.categorical or values.dtype != object:
        return values
    faults = columns.Faults(column.index)
    numbers = as_numbers(column, Notation(), faults)
    if faults:
        return values  # The regression names the value that is no number.
    unit = temperature_unit(unit_of(column))
    if isinstance(relation, Arrhenius) and unit not in (None, relation.unit):
        raise ModelError(f"{name!r} is asked for in {unit}. Give it in {relation.unit}, as use is.")
    return numbers


def has_use(regression: Regression) -> bool:
    """Say whether the model has use conditions, which a `PerLevel` may lack."""
    return all(relation.use is not None for relation in regression.model.relations)


def _use(regression: Regression, name: str, size: int) -> Values:
    pairs = zip(regression.model.relations, regression.levels, strict=True)
    relation, levels = next((r, levels) for r, levels in pairs if r.column == name)
    if relation.use is None:
        raise ModelError(
            Message(
                f"PerLevel({name!r}) has no use conditions. Ask at a tested level "
                f"({join_words(map(columns.show, levels))}) with ",
                *({"at": {name: A_VALUE}}, ", or give PerLevel a use= value."),
            )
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
        levels[f"{name}_" if name in levels else name] = np.tile(values, len(histories))
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    if not levels:
        return pd.RangeIndex(len(histories))
    ((label, only),) = levels.items()
    return pd.Index(only, name=label)
