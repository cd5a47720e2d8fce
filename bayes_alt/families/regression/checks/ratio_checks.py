"""The checks that compare the model with a larger one by their likelihood ratio.

In a small test the chi-square law raises far too many alarms. There the test is simulated under the
smaller model, and the p-value is the share of simulated tests whose chi-square p-value is as small.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np
from scipy import special

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories
from bayes_alt.errors import join_words
from bayes_alt.families.regression.parts import with_changes
from bayes_alt.inference.search.estimability import undetermined
from bayes_alt.inference.search.mle import Estimates, maximize_likelihood, refit_from
from bayes_alt.model.interfaces.description import design_of
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import SHAPES, Role
from bayes_alt.model.relations import PerLevel
from bayes_alt.plans.replication import ObservedPlan
from bayes_alt.results.checks.general import number_conditions
from bayes_alt.results.checks.verdicts import SIGNIFICANT, Verdict

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound

# With this many failures at each condition, on average, the chi-square law holds.
MANY_FAILURES = 50
# The simulated tests: this number over the conditions, within the bounds.
WORK = 6000
DRAWS = (99, 999)
# Numbers the conditions, beside the stresses.
LEVEL = "<condition>"


def is_saturated(bound: RegressionBound) -> bool:
    """Say whether the model can give any life to each condition that has failures."""
    failed = bound.failures[0] > 0
    if bound.follows_paths:
        return bool(failed.any(axis=1).sum() <= (~bound.parameters.having(*SHAPES)).sum())
    _, first = np.unique(number_conditions(bound)[0][failed], return_index=True)
    matrix = bound.centred_predictors.log_scale.weights[failed][first]
    return not len(first) or (matrix.size > 0 and np.linalg.matrix_rank(matrix) == len(first))


def _free_scales(
    bound: RegressionBound, observations: Observations, alone: bool = False
) -> RegressionBound:
    """Give each condition of these rows a scale of its own, with the model's shapes.

    A condition that is fitted `alone` has no use for shape relations.
    """
    model = bound.design.model
    present, history = np.unique(observations.history, return_inverse=True)
    level = number_conditions(bound)[0][present].astype(float)
    histories = Histories(
        observations.histories.start[present],
        {**observations.histories.take(present).stress, LEVEL: level},
    )
    every = bound.parameters.every
    fixed = {name: value for name, value in model.fixed.items() if every[name].role in SHAPES}
    free = with_changes(model, relations=[PerLevel(LEVEL)], fixed=fixed, priors=None)
    if alone and model.shape_relations:
        free = with_changes(free, shape_relations=(), fixed=None)
    rows = replace(observations, histories=histories, history=history)
    return cast("RegressionBound", design_of(free, histories).bind(rows))


def _verdict(
    check: str,
    gain: float,
    df: int,
    smaller: Estimates,
    ratios: Callable[[Observations], tuple[Floats, Floats]],
    details: tuple[str, str],
) -> Verdict:
    """Judge a gain in log-likelihood. `ratios` gives the gain and df of simulated tests."""
    statistic = max(2 * gain, 0.0)
    bound = smaller.bound
    p = float(special.chdtrc(df, statistic))
    conditions = len(number_conditions(bound)[1])
    if bound.failures.sum() < MANY_FAILURES * conditions:
        slow = bound.parameters.having(Role.FORM).any() or bound.is_stepped
        draws = int(np.clip(WORK / conditions / (5 if slow else 1), *DRAWS))
        # One seed for all data would turn the simulation's error into a bias.
        tests = ObservedPlan(bound).draw(smaller.unconstrained, draws, round(1000 * statistic))
        gains, dfs = ratios(tests)
        usable = (dfs > 0) & np.isfinite(gains)
        simulated = special.chdtrc(dfs[usable], np.maximum(2 * gains[usable], 0.0))
        p = float((1 + (simulated <= p * (1 + 1e-6)).sum()) / (1 + usable.sum()))
    verdict, detail = ("caution", details[1]) if p < SIGNIFICANT else ("ok", details[0])
    return Verdict(check, verdict, detail, statistic, df, p)


def common_shape(bound: RegressionBound) -> Verdict:
    """Test a fit of its own at each condition against free scales with one shape."""
    check = "common shape"
    observations = bound.observations
    shapes = int(bound.parameters.having(*SHAPES).sum())
    if not shapes:
        return Verdict(check, "not tested", "The model has no free shape.")
    if bound.is_stepped:
        return Verdict(check, "not tested", "Under step stress, no unit stays at one condition.")
    if varying := bool(bound.design.model.shape_relations):
        check = "shape relation"
        shapes = 1
    candidates = (bound.failures[0, :, 0] > 1).nonzero()[0]
    if len(candidates) > PerLevel.MAX_LEVELS:
        return Verdict(check, "not tested", "There are too many conditions to fit each alone.")
    separate_fits = {
        h: _free_scales(bound, observations.rows(observations.history == h), alone=True)
        for h in candidates
    }
    alone = {history: maximize_likelihood(one).search for history, one in separate_fits.items()}
    usable = [history for history, search in alone.items() if search.found[0]]
    if len(usable) < 2:
        return Verdict(check, "not tested", "Fewer than two conditions can be fitted alone.")
    rows = observations.rows(np.isin(observations.history, usable))
    terms = shapes
    if varying:
        terms = np.linalg.matrix_rank(bound.centred_predictors.log_shapes.weights[usable, 0], 1e-8)
        if not int(bound.parameters.having(*SHAPES).sum()) == terms < len(usable):
            return Verdict(
                check,
                "not tested",
                "The shape has as many terms as there are conditions to fit alone.",
            )
    pooled = _free_scales(bound, rows)
    common = maximize_likelihood(pooled)
    if not common.search.found[0]:
        return Verdict(check, "not tested", "A common shape has no estimate.")

    def ratios(tests: Observations) -> tuple[Floats, Floats]:
        truth = common.unconstrained[0]
        separate = np.zeros(len(tests))
        kept = []
        log_shapes = pooled.predictors.log_shapes(truth)
        for i in range(len(usable)):
            one = _free_scales(pooled, tests.rows(tests.history == i), alone=True)
            search = refit_from(
                one, np.append(truth[i], log_shapes[i] if varying else truth[len(usable) :])
            )
            kept.append(search.found & (one.failures[:, 0, 0] > 1))
            separate += np.where(kept[-1], search.value, 0.0)
        tests = replace(tests, count=tests.count * np.array(kept)[tests.history].T)
        together = refit_from(pooled.design.bind(tests), truth)
        return separate - together.value, (shapes * np.sum(kept, axis=0) - terms).astype(float)

    which = f"the {len(usable)} conditions that can be fitted alone"
    details = (
        f"One shape serves {which}.",
        f"The shape differs between {which}. The way that units fail may change with stress, or "
        "between groups such as suppliers. Try shape_relations=, or CompetingModes.",
    )
    if varying:
        details = (
            f"The shape's relation serves {which}.",
            f"A free shape at each of {which} fits better.",
        )
    gain = sum(alone[history].value[0] for history in usable) - common.search.value[0]
    return _verdict(check, gain, shapes * len(usable) - terms, common, ratios, details)


def fixed_shape(bound: RegressionBound, estimates: Estimates) -> list[Verdict]:
    """Test free shapes against those that the model fixes, if it fixes any."""
    check = "fixed shape"
    model = bound.design.model
    known = {name: value for name, value in model.fixed.items() if name in model.life.spread}
    if not known:
        return []
    others = {name: value for name, value in model.fixed.items() if name not in known}
    design = design_of(with_changes(model, fixed=others), bound.observations.histories)
    free = maximize_likelihood(design.bind(bound.observations))
    if not (estimates.search.found[0] and free.search.found[0]):
        return [Verdict(check, "not tested", "The failures are too few to estimate the shape.")]
    names = design.parameters.names
    values = dict(zip(bound.parameters.names, estimates.unconstrained[0], strict=True))
    start = np.array([np.log(known[name]) if name in known else values[name] for name in names])

    def ratios(tests: Observations) -> tuple[Floats, Floats]:
        smaller = refit_from(bound.design.bind(tests), estimates.unconstrained[0])
        larger = refit_from(design.bind(tests), start)
        return larger.value - smaller.value, np.where(smaller.found & larger.found, len(known), 0.0)

    fitted = dict(zip(names, design.parameters.natural(free.unconstrained[0]), strict=True))
    values_text = join_words(f"{name} = {fitted[name]:.3g}" for name in known)
    details = (
        f"The data point to {values_text}, which fits no better.",
        f"The data point to {values_text}, which fits better. Answers at other ages than those "
        "tested depend on the fixed value.",
    )
    gain = free.search.value[0] - estimates.search.value[0]
    return [_verdict(check, gain, len(known), estimates, ratios, details)]


def relation(bound: RegressionBound, estimates: Estimates) -> Verdict:
    """Test a free scale at every condition against the model."""
    check = "life-stress relation"
    if bound.follows_paths:
        return Verdict(
            check, "not tested", "A failure along these profiles belongs to no single stress."
        )
    number, example = number_conditions(bound)
    reached = len(np.unique(number[bound.reached[0]]))
    is_shape = bound.parameters.having(*SHAPES)
    df = reached - int((~is_shape & ~bound.unreached[0]).sum())
    if df < 1:
        return Verdict(check, "not tested", "The model has as many terms as there are conditions.")
    if not estimates.search.found[0]:
        return Verdict(check, "not tested", "The model has no maximum likelihood estimate.")
    free = None
    if len(example) <= min(PerLevel.MAX_LEVELS, bound.ends.sum() / 2):
        free = maximize_likelihood(_free_scales(bound, bound.observations))
    # A condition with no failures sends its scale to infinity, but the likelihood to a limit.
    if free is None or not (
        free.search.found[0]
        or all(free.bound.parameters.every[n].role not in SHAPES for n in undetermined(free))
    ):
        return Verdict(check, "not tested", "The data cannot give each condition its own scale.")

    def ratios(tests: Observations) -> tuple[Floats, Floats]:
        truth = estimates.unconstrained[0]
        larger = _free_scales(bound, tests)
        levels = example[np.array(larger.design.levels[0], dtype=int)]
        start = np.append(bound.predictors.log_scale(truth).ravel()[levels], truth[is_shape])
        smaller = refit_from(bound.design.bind(tests), truth)
        # A test with no maximum would not have been checked.
        return refit_from(larger, start).value - smaller.value, np.where(smaller.found, df, 0.0)

    details = (
        f"A free scale at each of the {reached} conditions fits no better.",
        f"A free scale at each of the {reached} conditions fits better. Try another relation, or "
        "leave out a stress so high that units fail in another way.",
    )
    gain = free.search.value[0] - estimates.search.value[0]
    verdict = _verdict(check, gain, df, estimates, ratios, details)
    if verdict.verdict == "ok" and is_saturated(bound):
        return Verdict(
            check,
            "not tested",
            "The model has as many terms as there are conditions with failures. The other "
            "conditions do not contradict it.",
        )
    return verdict
