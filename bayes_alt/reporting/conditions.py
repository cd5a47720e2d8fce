"""The conditions that a plot shows, the units tested at each, and the fit's curves there."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.histories import Histories, group
from bayes_alt.data.life_data import records_of
from bayes_alt.data.profile import Profile
from bayes_alt.errors import ModelError
from bayes_alt.model.interfaces.description import stresses_of
from bayes_alt.reporting import labels, nonparametric
from bayes_alt.results import questions
from bayes_alt.results.intervals import Level
from bayes_alt.results.quantities import OfLife
from bayes_alt.results.questions import At
from bayes_alt.results.result import Result

# More conditions than this cannot be told apart in one plot, so their units are pooled.
MAX_CONDITIONS = 12
MAX_GROUPS = 4


@dataclass(frozen=True, eq=False)
class Sample:
    """Units whose ages are all counted under one stress history."""

    name: str
    history: Histories
    lower: Floats
    upper: Floats
    count: Floats
    entry: Floats | None = None
    before: float = 0.0
    """The fit's share failed by the earliest entry."""

    def jumps(self) -> nonparametric.Jumps:
        """Estimate the share failed, with no model."""
        return nonparametric.estimate(self.lower, self.upper, self.count, self.entry, self.before)


def is_crowded(result: Result) -> bool:
    """Say whether the conditions are too many, or their units too few, to show each alone."""
    size = len(result.bound.observations.histories)
    return size > MAX_CONDITIONS or (size > 1 and result.data.units < 2 * size)


def samples(
    result: Result, reference: Histories | None = None, only: Ints | None = None
) -> list[Sample]:
    """Split the units by history; with a `reference`, at their equivalent times there."""
    rows = result.bound.observations
    times = np.array([rows.lower[0], rows.upper[0], rows.at_entry().lower[0]])

    def sample(label: str, history: Histories, own: Any) -> Sample:
        lower, upper, entry = times[:, own]
        count = rows.count[0, own]
        if not entry.any():
            return Sample(label, history, lower, upper, count)
        met = result.design.predictors(history)(result.anchor[None]).cumulative_hazard(
            entry.min(keepdims=True)
        )
        return Sample(label, history, lower, upper, count, entry, -np.expm1(-met.item()))

    if reference is not None:
        times = equivalent_times(result, reference, times)
        if is_crowded(result):
            names, codes = groups(result)
            return [sample(name, reference, codes == i) for i, name in enumerate(names)]
    found = []
    for i in range(len(rows.histories)) if only is None else only:
        own = rows.history == i
        history = rows.histories.take(np.array([i]))
        label = name(history, 0)
        if rows.histories.steps > 1 and isinstance(profiles := result.data.profile, dict):
            records = records_of(result.data)
            row = np.argmax(records.histories(stresses_of(result.model))[1] == i)
            label = f"{list(profiles)[records.profile_index[row]]}: {label}"
        history = history if reference is None else reference
        found.append(sample(label, history, own))
    return found


def groups(result: Result, but: str | None = None) -> tuple[list[str], Ints]:
    """Name the groups that the model tells apart by a label, if few, and return each row's."""
    rows = result.bound.observations
    keys = {r.column for r in result.design.relations if r.categorical and r.column != but}
    stress = {
        k: v[:, 0] for k, v in rows.histories.stress.items() if k in keys and (v == v[:, :1]).all()
    }
    number, example = group(list(stress.values()), len(rows.histories))
    if not 1 < len(example) <= MAX_GROUPS:
        return ["all units"], np.zeros(len(rows.history), dtype=np.intp)
    named = Histories.constant(stress, len(rows.histories))
    return [named.label(i) for i in example], number[rows.history]


def equivalent_times(result: Result, reference: Histories, times: Floats | None = None) -> Floats:
    """Return the ages at constant stress, one for all rows or one each, that do as much harm.

    They stand for each row's bounds, or for its `times`.
    """
    rows = result.bound.observations
    life = result.bound.lifetime(result.anchor)
    times = np.array([rows.lower[0], rows.upper[0]]) if times is None else times
    log_u = life.log_exposure(times)
    there = result.design.predictors(reference)(result.anchor)
    if not result.design.has_one_shape:
        w = life.standardized(times)
        log_u = np.where(np.isinf(w), w, there.functions.unstandardize(w, *there.shapes))
    log_time = there.log_time_at(log_u)
    # A failure must not overflow to the infinity that marks a survivor.
    return np.exp(np.where(np.isinf(log_time), log_time, log_time.clip(-700, 700)))


def tested(result: Result) -> Histories:
    """Return the distinct constant stresses that some unit met."""
    reached = result.bound.reached[0]
    stress = {k: v[reached] for k, v in result.bound.observations.histories.stress.items()}
    _, example = group(list(stress.values()), int(reached.sum()))
    return Histories.constant({k: v[example] for k, v in stress.items()}, len(example))


def is_known(result: Result, histories: Histories) -> Bools:
    """Mark the conditions that need no step which the test left unreached."""
    return np.isinf(result.design.predictors(histories).horizon(result.unreached))


def has_use(result: Result) -> bool:
    """Say whether the fit has an answer at use conditions."""
    design = result.design
    return questions.has_use(design) and bool(is_known(result, questions.conditions(design))[0])


def asked(result: Result, at: At) -> Histories:
    """Return the conditions in `at`. The default is use, or failing that the tested levels."""
    if at is not None or has_use(result):
        return questions.conditions(result.design, at)
    relations = result.design.relations
    levels = tested(result)
    stress = dict(levels.stress)
    for relation in (r for r in relations if not r.categorical and r.use is not None):
        stress[relation.column] = np.full(levels.start.shape, relation.use)
    _, example = group([v[:, 0] for v in stress.values()], len(levels))
    return replace(levels, stress=stress).take(example)


def steady(result: Result, at: At) -> Histories:
    """Return the conditions in `at`, which must be constant stresses."""
    if isinstance(at, Profile):
        raise ModelError(
            "This plot is drawn at constant stress, so at= cannot be a Profile. Give a mapping of "
            "stresses, or use plot_reliability.",
            code="not-supported",
        )
    return asked(result, at)


def first(histories: Histories, size: int = 1) -> Histories:
    """Return the leading conditions."""
    return histories.take(np.arange(min(size, len(histories))))


def heading(result: Result) -> str:
    """Name several stresses once, above a legend whose entries hold only their values."""
    return ", ".join(result.design.columns) if len(result.design.columns) > 1 else ""


def name(histories: Histories, i: int, *, use: bool = False) -> str:
    """Name a condition in a legend that has the `heading`."""
    if use:
        return f"{name(histories, i)} (use)"
    if len(histories.stress) < 2:
        return labels.legend(histories, i)
    return ", ".join(
        labels.legend(replace(histories, stress={column: values}), i).removeprefix(f"{column} = ")
        for column, values in histories.stress.items()
    )


def curve(
    result: Result,
    kind: type[OfLife],
    histories: Histories,
    values: Any,
    interval: str | None = None,
    level: Level | None = None,
) -> Floats:
    """Return the estimate, lower and upper limit, each shaped (history, value)."""
    quantity = kind.of(result.design, histories, values)
    estimate, _, lower, upper = result.answer(quantity, level or Level(), interval)
    if level and level.side != "both":  # The band then runs from the limit to the estimate.
        lower, upper = (lower, estimate) if level.side == "lower" else (estimate, upper)
    return np.reshape([estimate, lower, upper], (3, len(histories), -1))


def band_name(result: Result, interval: str | None, level: Level) -> str:
    """Name a band, as in ``95% profile interval``."""
    noun = "interval" if level.side == "both" else f"{level.side} limit"
    return f"{100 * level.ci_prob:g}% {result.interval(interval)} {noun}"
