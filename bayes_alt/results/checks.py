"""Checks of a model against its data, each ending in a verdict."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayes_alt._types import Floats, Ints
from bayes_alt.data.columns import show
from bayes_alt.data.histories import Histories, group
from bayes_alt.inference.estimability import undetermined
from bayes_alt.inference.mle import Estimates, maximize_likelihood
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import SHAPES
from bayes_alt.model.parts import with_changes
from bayes_alt.model.regression import Regression
from bayes_alt.model.relations import PerLevel
from bayes_alt.results.residuals import expected_failures

SIGNIFICANT = 0.05
# With more conditions than this, their failures are counted in groups of like life.
MAX_LISTED = 16
GROUPS = 5


class Verdict(NamedTuple):
    """One row of the table of checks."""

    check: str
    verdict: str
    detail: str
    statistic: float = np.nan
    df: float = np.nan
    p_value: float = np.nan


def table(verdicts: list[Verdict]) -> pd.DataFrame:
    """Lay verdicts out, with the long text last."""
    order = ["verdict", "statistic", "df", "p_value", "detail"]
    return pd.DataFrame(verdicts).set_index("check")[order]


def of_model(estimates: Estimates, unconstrained: Floats) -> list[Verdict]:
    """Run the checks that do not depend on the method of fitting."""
    bound = estimates.bound
    return [
        _common_shape(bound),
        _relation(estimates),
        *_failures(bound, unconstrained),
        *_extrapolation(bound),
    ]


def _conditions(bound: BoundModel) -> tuple[Ints, Ints]:
    """Number the distinct stresses: give each (history, step) its number, and one of each."""
    histories = bound.observations.histories
    number, example = group([v.ravel() for v in histories.stress.values()], histories.start.size)
    return number.reshape(histories.start.shape), example


def _free_scales(bound: BoundModel, observations: Observations) -> Estimates:
    """Fit a scale of its own to each condition of these rows, with the shapes in common."""
    model = bound.regression.model
    present, history = np.unique(observations.history, return_inverse=True)
    level = _conditions(bound)[0][present].astype(float)
    histories = Histories(observations.histories.start[present], {"level": level})
    fixed = {name: value for name, value in model.fixed.items() if name in model.life.shapes}
    free = with_changes(model, relations=[PerLevel("level")], fixed=fixed, priors=None)
    rows = replace(observations, histories=histories, history=history)
    return maximize_likelihood(BoundModel(Regression(free, histories), rows))


def _ratio_test(check: str, gain: float, df: int, passed: str, failed: str) -> Verdict:
    statistic = max(2 * gain, 0.0)
    p = float(special.chdtrc(df, statistic))
    verdict, detail = ("caution", failed) if p < SIGNIFICANT else ("ok", passed)
    return Verdict(check, verdict, detail, statistic, df, p)


def _common_shape(bound: BoundModel) -> Verdict:
    check, observations = "common shape", bound.observations
    shapes = int(bound.parameters.having(*SHAPES).sum())
    if not shapes:
        return Verdict(check, "not tested", "The model has no free shape.")
    if bound.structure.stepped:
        return Verdict(check, "not tested", "Under step stress, no unit stays at one condition.")
    candidates = (bound.failures[0, :, 0] > 1).nonzero()[0]
    if len(candidates) > PerLevel.MAX_LEVELS:
        return Verdict(check, "not tested", "There are too many conditions to fit each alone.")
    alone = {
        history: _free_scales(bound, observations.rows(observations.history == history)).search
        for history in candidates
    }
    usable = [history for history, search in alone.items() if search.found[0]]
    if len(usable) < 2:
        return Verdict(check, "not tested", "Fewer than two conditions can be fitted alone.")
    common = _free_scales(bound, observations.rows(np.isin(observations.history, usable))).search
    if not common.found[0]:
        return Verdict(check, "not tested", "A common shape has no estimate.")
    which = f"the {len(usable)} conditions that can be fitted alone"
    return _ratio_test(
        check,
        sum(alone[history].value[0] for history in usable) - common.value[0],
        shapes * (len(usable) - 1),
        f"One shape serves {which}.",
        f"The shape differs between {which}. The way that units fail may change with stress.",
    )


def _relation(estimates: Estimates) -> Verdict:
    check, bound = "life-stress relation", estimates.bound
    reached = len(np.unique(_conditions(bound)[0][bound.reached[0]]))
    df = reached - int((~bound.parameters.having(*SHAPES) & ~bound.unreached[0]).sum())
    if df < 1:
        return Verdict(check, "not tested", "The model has as many terms as there are conditions.")
    if not estimates.search.found[0]:
        return Verdict(check, "not tested", "The model has no maximum likelihood estimate.")
    free = None
    if len(_conditions(bound)[1]) <= min(PerLevel.MAX_LEVELS, bound.ends.sum() / 2):
        free = _free_scales(bound, bound.observations)
    # A condition with no failures sends its scale to infinity, but the likelihood to a limit.
    if free is None or not (
        free.search.found[0] or bound.regression.life.shapes.keys().isdisjoint(undetermined(free))
    ):
        return Verdict(check, "not tested", "The data cannot give each condition its own scale.")
    return _ratio_test(
        check,
        free.search.value[0] - estimates.search.value[0],
        df,
        f"A free scale at each of the {reached} conditions fits no better.",
        f"A free scale at each of the {reached} conditions fits better. Try another relation, or "
        "leave out a stress so high that units fail in another way.",
    )


def _failures(bound: BoundModel, unconstrained: Floats) -> list[Verdict]:
    observations = bound.observations
    histories = observations.histories
    number, example = _conditions(bound)
    labels = [
        ", ".join(histories.at_step(*divmod(cell, histories.steps))) or "all units"
        for cell in example[: MAX_LISTED + 1]
    ]
    if bound.structure.stepped and observations.has_intervals:
        # An interval may span steps, so its failure belongs to none of them.
        number = np.broadcast_to(np.arange(len(histories))[:, None], number.shape)
        labels = [histories.label(i) for i in range(min(len(histories), MAX_LISTED + 1))]
    if len(labels) > MAX_LISTED:
        log_scale = bound.predictors.log_scale(unconstrained)
        if observations.has_intervals:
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
        verdicts.append(Verdict(f"failures at {labels[i]}", verdict, detail, p_value=float(p)))
    return verdicts


def _extrapolation(bound: BoundModel) -> list[Verdict]:
    verdicts = []
    numeric = {r.column: r for r in bound.regression.model.relations if not r.categorical}
    for column, relation in numeric.items():
        check, use = f"extrapolation in {column}", relation.use
        stress = bound.observations.histories.stress[column][bound.reached[0]]
        if not len(stress):
            continue
        low, high = stress.min(), stress.max()
        span = f"the tested range, {show(low)} to {show(high)}"
        if low <= use <= high:
            verdicts.append(Verdict(check, "ok", f"Use, at {show(use)}, lies within {span}.", 0.0))
        elif low == high:
            detail = f"Only {show(low)} was tested, so the step to use at {show(use)} is assumed."
            verdicts.append(Verdict(check, "caution", detail, np.inf))
        else:
            ends = relation.to_axis(np.array([low, high]))
            ratio = float(np.abs(ends - relation.to_axis(use)).min() / (ends[1] - ends[0]))
            detail = f"Use, at {show(use)}, lies outside {span}, by {ratio:.2g} times its width."
            if ratio > 1:
                detail += " The answer rests on the relation holding that far."
            verdicts.append(Verdict(check, "caution" if ratio > 1 else "ok", detail, ratio))
    return verdicts
