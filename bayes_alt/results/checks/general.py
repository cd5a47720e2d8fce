"""The checks that serve every family, each ending in a verdict."""

from collections import defaultdict

import numpy as np
from scipy import special

from bayes_alt._types import Floats, Ints, Values
from bayes_alt.data.columns import show
from bayes_alt.data.histories import Histories, group
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.errors import Message, sentences
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.interfaces.description import Description, columns_of
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.units import pooled_modes
from bayes_alt.results import questions
from bayes_alt.results.checks.residuals import expected_failures
from bayes_alt.results.checks.verdicts import SIGNIFICANT, Verdict
from bayes_alt.results.questions import At

# With more conditions than this, their failures are counted in groups of like life.
MAX_LISTED = 16
GROUPS = 5
MAX_DOUBTS = 3
# The check under which a warning of each code stays.
LASTING = {
    "wrong-sign": "direction of the effect",
    "fixed-sign": "direction of the effect",
    "several-maxima": "single maximum",
    "unweighed-peaks": "single maximum",
    "stopping-rule": "stopping rule",
    "stress-units": "units of stress",
    "percent-or-fraction": "units of stress",
    "unlikely-stress": "units of stress",
    "inconsistent-distribution": "own distribution",
}


def of_columns(model: Description, data: LifeData) -> list[Verdict]:
    """Return a caution for each way in which the model may have left out what the table says."""
    records = records_of(data)
    found = []
    if doubts := records.warnings(columns_of(model)):
        detail = sentences(doubts[:MAX_DOUBTS])
        if len(doubts) > MAX_DOUBTS:
            detail = Message(detail, f" The fit's warnings have {len(doubts) - MAX_DOUBTS} more.")
        found.append(Verdict("columns", "caution", detail))
    if modes := pooled_modes(model, records):
        found.append(Verdict("failure modes", "caution", modes.message))
    return found


def of_warnings(warnings: tuple[str, ...]) -> list[Verdict]:
    """Keep as cautions the warnings that put the answer itself in doubt."""
    found = defaultdict(list)
    for warning in warnings:
        if check := LASTING.get(Message(warning).code or ""):
            found[check].append(warning)
    return [Verdict(check, "caution", sentences(texts)) for check, texts in found.items()]


def number_conditions(bound: BoundModel) -> tuple[Ints, Ints]:
    """Number the distinct stresses: give each (history, step) its number, and one of each."""
    histories = bound.observations.histories
    number, example = group([v.ravel() for v in histories.stress.values()], histories.start.size)
    return number.reshape(histories.start.shape), example


def failures(bound: BoundModel, unconstrained: Floats, *, saturated: bool) -> list[Verdict]:
    """Count the failures at each condition against the model, which may be able to match any."""
    observations = bound.observations
    histories = observations.histories
    number, example = number_conditions(bound)
    labels = [
        ", ".join(histories.at_step(*divmod(cell, histories.steps))) or "all units"
        for cell in example[: MAX_LISTED + 1]
    ]
    spanning = observations.has_intervals or bound.follows_paths
    if bound.is_stepped and spanning:
        # An interval may span steps, as a cycle does, so its failure belongs to none of them.
        number = np.broadcast_to(np.arange(len(histories))[:, None], number.shape)
        labels = [histories.label(i) for i in range(min(len(histories), MAX_LISTED + 1))]
    if len(labels) > MAX_LISTED:
        log_scale = bound.predictors.typical_log_life(unconstrained)
        if spanning:
            log_scale = np.broadcast_to(log_scale[:, :1], log_scale.shape)
        number = np.digitize(log_scale, np.quantile(log_scale, np.arange(1, GROUPS) / GROUPS))
        labels = [f"group {i + 1} of {GROUPS}, by rising life" for i in range(GROUPS)]
    observed, expected, used = (
        np.bincount(number.ravel(), values.ravel(), len(labels))
        for values in (bound.failures[0], expected_failures(bound, unconstrained), bound.reached[0])
    )
    verdicts = []
    for i in used.nonzero()[0]:
        at_least = special.pdtrc(observed[i] - 1, expected[i]) if observed[i] else 1.0
        p = min(2 * special.pdtr(observed[i], expected[i]), 2 * at_least, 1.0)
        # Each condition is one more chance of a false alarm.
        verdict = "caution" if p < SIGNIFICANT / np.count_nonzero(used) else "ok"
        detail = f"{observed[i]:,.0f} failed; the time on test would give {expected[i]:,.1f}."
        # A model that can match any counts, or that expects no failure anywhere, passes no test.
        if verdict == "ok" and saturated and (observed[i] or not observed.any()):
            verdict = "not tested"
        check = f"failures at {labels[i]}"
        verdicts.append(Verdict(check, verdict, detail, p_value=float(p), subject=check))
    return verdicts


def extrapolation(bound: BoundModel, at: At) -> list[Verdict]:
    """Measure how far the conditions asked about lie from the stresses that have failures."""
    design = bound.design
    verdicts = []
    asked = {} if at is None else _met(design, questions.conditions(design, at))
    failed = bound.failures[0] > 0
    rows = bound.observations
    cycles = np.isfinite(rows.histories.period)[:, None]
    failed = np.where(cycles, failed.any(axis=1, keepdims=True), failed) & bound.reached[0]
    numeric = {r.column: r for r in design.relations if not r.categorical}
    for column, relation in numeric.items():
        if relation.use is None and column not in asked:
            continue
        check = f"extrapolation in {column}"
        stress = rows.histories.stress[column][failed if failed.any() else bound.reached[0]]
        if column in rows.histories.ramps and failed.any() and not cycles.any():
            stress = rows.histories.stress_at(column, rows.history, rows.end[0])
            stress = stress[rows.has_failed[0] & np.logical_not(relation.is_off(stress))]
        if not len(stress):
            continue
        low = stress.min()
        high = stress.max()
        values = np.ravel(asked.get(column, relation.use))
        ends = relation.to_axis(np.array([low, high]))
        places = relation.to_axis(values)
        distances = np.maximum(ends[0] - places, places - ends[1])
        far = values[distances.argmax()]
        distance = distances.max()
        subject = (
            f"Use, at {show(far)}," if far == relation.use else f"The question, at {show(far)},"
        )
        span = f"the range with failures, {show(low)} to {show(high)}"
        if not failed.any():
            span = f"the tested range, {show(low)} to {show(high)}"
        if distance <= 0:
            verdicts.append(Verdict(check, "ok", f"{subject} lies within {span}.", 0.0))
        elif low == high or not failed.any():
            fact = f"Units failed only at {show(low)}" if failed.any() else "No unit failed"
            detail = f"{fact}, so the change in life to {show(far)} is assumed."
            verdicts.append(Verdict(check, "caution", detail, np.inf))
        else:
            ratio = float(distance / (ends[1] - ends[0]))
            detail = f"{subject} lies outside {span}, by {ratio:.2g} times its width."
            if ratio > 1:
                detail += " The answer assumes that the relation holds that far."
            verdicts.append(Verdict(check, "caution" if ratio > 1 else "ok", detail, ratio))
    return [verdict._replace(subject=verdict.check) for verdict in verdicts]


def _met(design: Design, histories: Histories) -> dict[str, Values]:
    """Return the stresses at which units age, with the ends of any ramps."""
    stress = {
        name: histories.ramps.get(name, np.stack([values] * 2, axis=-1))
        for name, values in histories.stress.items()
    }
    on = design.is_on(stress, (*histories.start.shape, 2))
    return {name: values[on] for name, values in stress.items() if on.any()}
