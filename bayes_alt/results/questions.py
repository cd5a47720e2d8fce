"""Check the arguments of a question, and label its answer."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Values
from bayes_alt.data import columns
from bayes_alt.data.histories import LONG, Histories, Timing, along_profiles, conditions_table
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.data.numerals import Notation
from bayes_alt.data.profile import Profile, unit_of_profile, with_stress
from bayes_alt.data.stresses import as_level, as_numbers, stress_values, temperature_unit, unit_of
from bayes_alt.data.time_units import require_same_unit
from bayes_alt.errors import (
    A_VALUE,
    NAME_ONLY,
    Message,
    ModelError,
    choices,
    join_words,
    require_number,
    warn,
)
from bayes_alt.model.dependence import sources_of
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.relations import TYPICAL, Arrhenius
from bayes_alt.model.units import humidity_warning

type At = Mapping[str, Any] | pd.DataFrame | LifeData | Profile | None

# A profile with no period is taken for one cycle if a question runs this many times as long.
PAST_A_LOG = 2
PAST_A_SWING = 10
PAST_A_RISE = 50


def conditions(design: Design, at: At = None, argument: str = "at") -> Histories:
    """Return the stress histories asked about. A stress left out stays at its use value."""
    names = design.columns
    if at is None:
        return Histories.constant({name: _use(design, name, 1) for name in names}, 1)
    if isinstance(at, LifeData):
        if at.profile is not None:
            raise ModelError(
                f"These data follow a profile. Give {argument}= that Profile.", code="bad-condition"
            )
        at = records_of(at).table
    at = columns.from_other_library(at)
    if not isinstance(at, Mapping | pd.DataFrame | Profile):
        example = f"{{{names[0]!r}: ...}}" if names else "{'temp_C': 150}"
        raise ModelError(
            f"{argument}= takes a mapping of stresses such as {example}, a DataFrame of them or a "
            f"Profile, not {at!r}.",
            code="bad-condition",
        )
    if isinstance(at, Mapping):
        table = conditions_table(at, as_written=True)
    else:
        table = columns.with_text_headers(
            pd.DataFrame(at.stress) if isinstance(at, Profile) else at
        )
    headers = {name: columns.find(name, table.columns) for name in names}
    unknown = [header for header in table.columns if header not in headers.values()]
    unknown = [header for header in unknown if not columns.find(header, design.ignored)]
    # A table may carry other columns, but a misspelt stress must not mean use conditions.
    if unknown and (isinstance(at, Mapping) or None in headers.values()):
        raise ModelError(
            Message(
                {argument: NAME_ONLY},
                f" names {unknown[0]!r}, which is not a stress of this model. "
                f"{choices(unknown[0], names)}",
            ),
            code="unknown-stress",
        )
    if None in headers.values() and len(names) > 1:
        given = {name: table[h] for name, h in headers.items() if h is not None}
        uses = {relation.column: relation.use for relation in design.relations}
        moved = [name for name, values in given.items() if (values != uses[name]).any()]
        warn_if_left_behind(design, moved, list(given))
    if isinstance(at, Profile):
        return along(design, at, table.iloc[:1, :0])
    histories = Histories.constant(stresses(design, table), len(table))
    design.check_question(histories)
    return histories


def warn_if_left_behind(design: Design, moved: list[str], given: list[str]) -> None:
    """Warn if a stress stays at use while one that it is computed from does not."""
    for name in (
        n for n in design.columns if moved and n not in moved and not columns.find(n, given)
    ):
        if not set(moved).isdisjoint(sources := sources_of(design, name)):
            warn(
                f"In the data {name!r} is a function of {join_words(map(repr, sources))}, but this "
                f"question moves {join_words(repr(s) for s in sources if s in moved)} and leaves "
                f"{name!r} at its use value. Give it in at= too. For a product or a square, fit an "
                "Interaction in its place.",
                code="dependent-stress",
            )


def names_column(at: Any, name: str) -> bool:
    """Say whether some conditions, or a fleet, give this column."""
    if isinstance(at, LifeData):
        return any(
            names_column(table, name) for table in (records_of(at).table, *records_of(at).profiles)
        )
    given = at.stress if isinstance(at, Profile) else columns.from_other_library(at)
    return isinstance(given, Mapping | pd.DataFrame) and bool(
        columns.find(name, map(str, given.keys()))
    )


def stresses(design: Design, table: pd.DataFrame, names: Any = None) -> dict[str, Values]:
    """Read the model's stresses, or some of them, from a table whose other columns are ignored."""
    names = design.columns if names is None else names
    headers = {name: columns.find(name, table.columns) for name in names}
    table = conditions_table(table[list(filter(None, headers.values()))], as_written=True)
    return {
        name: _use(design, name, len(table)) if h is None else _asked(design, name, table[h])
        for name, h in headers.items()
    }


def along(design: Design, profile: Profile, others: pd.DataFrame) -> Histories:
    """Return a history along the profile for each row of `others`, which has the other stresses."""
    require_same_unit(
        {"the profile's times": unit_of_profile(profile), "the test's times": design.time_unit},
        "Make a Profile with its start times in the test's unit.",
    )
    profiled = [name for name in design.columns if columns.find(name, profile.stress)]
    constant = stresses(design, others, [n for n in design.columns if n not in profiled])
    histories = Histories.constant(constant, len(others))
    if profiled:
        read = with_stress(profile, stresses(design, pd.DataFrame(profile.stress), profiled))
        wanted = {name: constant.get(name) for name in design.columns}
        histories = along_profiles([read], np.zeros(len(others), dtype=np.intp), wanted)
    if histories.steps > LONG and histories.timing is None:
        histories = replace(histories, timing=Timing.of_steps(len(histories)))
    design.check_question(histories)
    return histories


def paired(one: Histories, other: Histories, names: str) -> tuple[Histories, Histories]:
    """Give each history of two sets its partner in the other."""
    size = max(len(one), len(other))
    if min(len(one), len(other)) not in (1, size):
        raise ModelError(
            f"{names} hold {len(one)} and {len(other)} conditions. Give one condition in either, "
            "or as many in both.",
            code="bad-condition",
        )
    pair = [histories.take(np.arange(size) % len(histories)) for histories in (one, other)]
    # A batch that is named on one side only is that of both.
    for mine, partner in ((0, 1), (1, 0)):
        for name, values in pair[mine].stress.items():
            if values.dtype == object and (values == TYPICAL).all():
                pair[mine] = pair[mine].holding(name, pair[partner].stress[name][:, 0])
    return pair[0], pair[1]


def warn_if_one_cycle(at: At, ages: Any) -> None:
    """Raise `one_cycle_warning` for a question."""
    if isinstance(at, Profile) and (
        message := one_cycle_warning(at, np.nanmax([0.0, *ages]), "question")
    ):
        warn(message)


def one_cycle_warning(profile: Profile, age: float, what: str) -> Message | None:
    """Notice an age far past the last change of what may be one cycle, or a stretch of a log."""
    last = profile.start[-1]
    if profile.period or profile.shares is not None or not age > PAST_A_LOG * last > 0:
        return None
    steps = pd.DataFrame(profile.stress)
    steps = steps[steps.ne(steps.shift()).any(axis=1)]
    if not all(v.is_monotonic_increasing or v.is_monotonic_decreasing for _, v in steps.items()):
        far = PAST_A_LOG if len(steps) > LONG else PAST_A_SWING
    elif len(steps) > 2 or (len(steps) == 2 and last < 24 and not profile.ramp):
        far = PAST_A_RISE
    else:  # A burn-in and then service, or a ramp and a hold.
        return None
    if age <= far * last:
        return None
    held = ", ".join(f"{name} = {columns.show(v)}" for name, v in steps.iloc[-1].items())
    return Message(
        f"The profile's last step begins at {last:g}, and {held} then holds for ever, but the "
        f"{what} runs to {age:.6g}. If the profile repeats, give its period. If that stress does "
        "hold, say so with one more point at the end of life.",
        code="one-cycle",
    )


def _asked(design: Design, name: str, column: pd.Series) -> Values:
    """Return the values of one stress, written as the fit's own are."""
    pairs = zip(design.relations, design.levels, strict=True)
    relation, levels = next((r, levels) for r, levels in pairs if r.column == name)
    if relation.categorical and levels:
        asked = [as_level(value, levels) for value in column.tolist()]
        return np.array(asked, dtype=object if str in map(type, asked) else float)
    values = stress_values(column)
    if message := humidity_warning(relation, values):
        warn(message)
    if relation.categorical or values.dtype != object:
        return values
    faults = columns.Faults(column.index)
    numbers = as_numbers(column, Notation(), faults)
    if faults:
        return values  # The design names the value that is no number.
    unit = temperature_unit(unit_of(column))
    if isinstance(relation, Arrhenius) and unit not in (None, relation.unit):
        raise ModelError(
            f"{name!r} is asked for in {unit}. Give it in {relation.unit}, as use is.",
            code="stress-units",
        )
    return numbers


def has_use(design: Design) -> bool:
    """Say whether the model has use conditions, which a `PerLevel` may lack."""
    return all(relation.use is not None for relation in design.relations)


def _use(design: Design, name: str, size: int) -> Values:
    pairs = zip(design.relations, design.levels, strict=True)
    relation, levels = next((r, levels) for r, levels in pairs if r.column == name)
    if relation.use is None and not relation.categorical:
        message = Message(
            f"The model has no use value for {name!r}. Ask with ",
            {"at": {name: A_VALUE}},
            ", or give the model use=.",
        )
        raise ModelError(message, code="no-use-conditions")
    if relation.use is None:
        raise ModelError(
            Message(
                f"PerLevel({name!r}) has no use conditions. Ask at a tested level "
                f"({join_words(map(columns.show, levels))}) with ",
                *(
                    {"at": {name: A_VALUE}},
                    " or as a stress of the Profile, or give PerLevel a use= value.",
                ),
            ),
            code="no-use-conditions",
        )
    return np.full(size, relation.use, dtype=object if isinstance(relation.use, str) else float)


def probabilities(p: Any) -> Floats:
    """Check the shares failed that quantiles are asked for."""
    values = _numbers("The quantile", p)
    if not ((values > 0) & (values < 1)).all():
        raise ModelError(
            f"A quantile is a share between 0 and 1, not {p!r}. For B10 life, give 0.1.",
            code="bad-argument",
        )
    return values


def times(t: Any, *, endless: bool = False) -> Floats:
    """Check the ages that a question is about, which may be infinite if `endless`."""
    values = _numbers("The time", t, endless)
    if (values < 0).any():
        raise ModelError(
            f"A time cannot be negative, as {values.min():g} is.", code="negative-time"
        )
    return values


def positive(name: str, given: Any) -> Floats:
    """Check lengths of time that must be above 0."""
    values = _numbers(name, given)
    if (values <= 0).any():
        raise ModelError(
            f"{name} must be above 0, and {values.min():g} is not.", code="bad-argument"
        )
    return values


class Rows(NamedTuple):
    """The rows of an answer at each condition: the values asked about, each after an age."""

    values: Floats
    given: Floats
    labels: dict[str, Floats]

    @classmethod
    def of(cls, given: Any, name: str | None = None, values: Any = (np.inf,)) -> "Rows":
        """Check ``given=``, and pair its ages with the values; a time only with earlier ages."""
        listed = pd.api.types.is_list_like(given)
        ages = np.zeros(1)
        if given is not None:
            ages = (
                _numbers("given", given) if listed else np.array([require_number("given", given)])
            )
        if (ages < 0).any():
            raise ModelError(
                f"given is a time already survived, so it cannot be {ages.min():g}.",
                code="negative-time",
            )
        age = ages.repeat(len(values))
        value = np.tile(values, len(ages))
        if name == "time":
            for end in (np.min, np.max):
                if end(values) < end(ages):
                    raise ModelError(
                        f"The time {end(values):g} comes before given={end(ages):g}. Times are "
                        "total ages: for a further mission, add its length to the time already "
                        "survived.",
                        code="time-before-given",
                    )
            age, value = age[value >= age], value[value >= age]
        return cls(value, age, ({"given": age} if listed else {}) | ({name: value} if name else {}))


def _numbers(name: str, given: Any, endless: bool = False) -> Floats:
    try:
        # A duration would turn into a count of whatever unit it happens to be stored in.
        is_duration = np.asarray(given).dtype.kind in "mM"
        values = np.atleast_1d(np.asarray(np.nan if is_duration else given, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if (
        values.ndim > 1
        or not values.size
        or not (np.isfinite(values) | (endless & (values > 0))).all()
    ):
        raise ModelError(
            f"{name} must be a finite number or a list of them, not {given!r}.", code="bad-argument"
        )
    return values


@lru_cache(maxsize=64)
def names(parameters: tuple[str, ...]) -> pd.Index:
    """Return an index to take views of; making one costs a fifth of a small fit."""
    return pd.Index(parameters, dtype=str)


def quantile_name(p: float) -> str:
    """Name a quantile as engineers do: 0.1 is B10."""
    return f"B{100 * p:.10g}"


def index(histories: Histories, labels: Mapping[str, Any] | None = None) -> pd.Index:
    """Label a row for each history and each entry of the `labels`, which are equally long."""
    size = max(map(len, labels.values())) if labels else 1
    levels: dict[str, Any] = {
        column: np.repeat(stress[:, 0], size) for column, stress in histories.stress.items()
    }
    if histories.steps > 1:
        levels = {"profile": np.repeat([histories.label(i) for i in range(len(histories))], size)}
    for name, values in (labels or {}).items():
        levels[f"{name}_" if name in levels else name] = np.tile(values, len(histories))
    if len(levels) > 1:
        return pd.MultiIndex.from_arrays(list(levels.values()), names=list(levels))
    if not levels:
        return pd.RangeIndex(len(histories))
    ((label, only),) = levels.items()
    return pd.Index(only, name=label)
