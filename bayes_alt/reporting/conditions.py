"""The conditions that a plot shows, the units tested at each, and the fit's curves there."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.histories import Histories, group
from bayes_alt.data.life_data import records_of
from bayes_alt.data.profile import Profile
from bayes_alt.errors import ModelError
from bayes_alt.model.curves import log_exposure
from bayes_alt.reporting import nonparametric
from bayes_alt.results import questions
from bayes_alt.results.answers import Answers
from bayes_alt.results.quantities import OfLife
from bayes_alt.results.questions import At

# More conditions than this cannot be told apart in one plot, so their units are pooled.
MAX_CONDITIONS = 12


def require_fit(fit: object) -> None:
    """Refuse a first argument that is no result."""
    if not isinstance(fit, Answers):
        raise ModelError(
            f"Expected a fit, as fit(model, data) returns it, not {type(fit).__name__}."
        )


@dataclass(frozen=True, eq=False)
class Sample:
    """Units whose ages are all counted under one stress history."""

    name: str
    history: Histories
    lower: Floats
    upper: Floats
    count: Floats

    def jumps(self) -> nonparametric.Jumps:
        """Estimate the share failed, with no model."""
        return nonparametric.estimate(self.lower, self.upper, self.count)


def is_crowded(fit: Answers) -> bool:
    """Say whether the conditions are too many, or their units too few, to show each alone."""
    size = len(fit._problem.observations.histories)
    return size > MAX_CONDITIONS or (size > 1 and fit.data.units < 2 * size)


def samples(
    fit: Answers, reference: Histories | None = None, only: Ints | None = None
) -> list[Sample]:
    """Split the units by history; with a `reference`, at their equivalent times there."""
    rows = fit._problem.observations
    lower, upper, count = rows.lower[0], rows.upper[0], rows.count[0]
    if reference is not None:
        lower, upper = equivalent_times(fit, reference)
        if is_crowded(fit):
            return [Sample("all units", reference, lower, upper, count)]
    found = []
    for i in range(len(rows.histories)) if only is None else only:
        own, history = rows.history == i, rows.histories.take(np.array([i]))
        label = name(history, 0)
        if rows.histories.steps > 1 and isinstance(profiles := fit.data.profile, dict):
            records = records_of(fit.data)
            row = np.argmax(records.histories(fit.model._stresses)[1] == i)
            label = f"{list(profiles)[records.profile_index[row]]}: {label}"
        history = history if reference is None else reference
        found.append(Sample(label, history, lower[own], upper[own], count[own]))
    return found


def log_exposures(fit: Answers) -> Floats:
    """Return the log exposure at the lower and the upper bound of each row."""
    rows = fit._problem.observations
    log_scale = fit._problem.log_scale(fit._working)[rows.history]
    start = rows.histories.start[rows.history]
    return np.stack([log_exposure(log_scale, start, t[0])[0] for t in (rows.lower, rows.upper)])


def equivalent_times(fit: Answers, reference: Histories) -> Floats:
    """Return the ages at constant stress, one for all rows or one each, that do as much harm."""
    log_time = log_exposures(fit) + fit._design.log_scale(reference)(fit._working)[:, 0]
    # A failure must not overflow to the infinity that marks a survivor.
    return np.exp(np.where(np.isinf(log_time), log_time, log_time.clip(-700, 700)))


def tested(fit: Answers) -> Histories:
    """Return the distinct constant stresses that some unit met."""
    reached = fit._problem.reached[0]
    stress = {k: v[reached] for k, v in fit._problem.observations.histories.stress.items()}
    _, example = group(list(stress.values()), int(reached.sum()))
    return Histories.constant({k: v[example] for k, v in stress.items()}, len(example))


def is_known(fit: Answers, histories: Histories) -> Bools:
    """Mark the conditions that need no step which the test left unreached."""
    needs = fit._design.log_scale(histories).weights != 0
    return ~(needs & fit._problem.unreached[0]).any(axis=(1, 2))


def has_use(fit: Answers) -> bool:
    """Say whether the fit has an answer at use conditions."""
    design = fit._design
    return questions.has_use(design) and bool(is_known(fit, questions.conditions(design))[0])


def asked(fit: Answers, at: At) -> Histories:
    """Return the conditions in `at`. The default is use, or failing that the tested levels."""
    if at is not None or has_use(fit):
        return questions.conditions(fit._design, at)
    relations, levels = fit.model.relations, tested(fit)
    stress = dict(levels.stress)
    for relation in (r for r in relations if not r.categorical):
        stress[relation.column] = np.full(levels.start.shape, relation.use)
    _, example = group([v[:, 0] for v in stress.values()], len(levels))
    return replace(levels, stress=stress).take(example)


def steady(fit: Answers, at: At) -> Histories:
    """Return the conditions in `at`, which must be constant stresses."""
    if isinstance(at, Profile):
        raise ModelError(
            "This plot is drawn at constant stress, so at= cannot be a Profile. Give a mapping of "
            "stresses, or use plot_reliability."
        )
    return asked(fit, at)


def first(histories: Histories, size: int = 1) -> Histories:
    """Return the leading conditions."""
    return histories.take(np.arange(min(size, len(histories))))


def heading(fit: Answers) -> str:
    """Name several stresses once, above a legend whose entries hold only their values."""
    return ", ".join(fit.model._columns) if len(fit.model._columns) > 1 else ""


def name(histories: Histories, i: int) -> str:
    """Name a condition in a legend that has the `heading`."""
    if len(histories.stress) < 2:
        return histories.label(i)
    return ", ".join(
        replace(histories, stress={column: values}).label(i).removeprefix(f"{column} = ")
        for column, values in histories.stress.items()
    )


def curve(
    fit: Answers,
    kind: type[OfLife],
    histories: Histories,
    values: Any,
    interval: str | None = None,
    ci_prob: float = 0.95,
) -> Floats:
    """Return the estimate, lower and upper limit, each shaped (history, value)."""
    quantity = kind.of(fit._design, histories, values)
    table = fit._answer(quantity, pd.RangeIndex(len(quantity)), interval, ci_prob, "both")
    return table[["estimate", "lower", "upper"]].to_numpy().T.reshape(3, len(histories), -1)


def band_name(fit: Answers, interval: str | None, ci_prob: float) -> str:
    """Name a band, as in ``95% profile interval``."""
    return f"{100 * ci_prob:g}% {fit._interval(interval)} interval"
