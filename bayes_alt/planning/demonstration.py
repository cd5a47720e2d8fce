"""`demonstration_plan`: the least test whose success proves a reliability."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from bayes_alt.errors import ModelError, require_number, require_whole
from bayes_alt.families.regression.design import Regression
from bayes_alt.families.regression.model import Model
from bayes_alt.inference.limits.exact import count_cdf, require_only_scale
from bayes_alt.model.life.distributions import Exponential, Weibull
from bayes_alt.planning.coverage import require_plain
from bayes_alt.plans.censoring import TypeI
from bayes_alt.plans.plan import Plan, histories_of
from bayes_alt.results import questions
from bayes_alt.results.intervals import Level

MAX_UNITS = 2**40


def demonstration_plan(
    model: Model,
    time: float,
    reliability: float,
    *,
    stress: Any,
    duration: float | None = None,
    units: Any = None,
    failures: int = 0,
    ci_prob: float = 0.9,
) -> Plan:
    """Size a test that demonstrates a reliability at use conditions.

    If at most `failures` units fail, whenever they do, ``fit(model, data, method="exact")`` gives
    a lower limit of at least `reliability`.

    Parameters
    ----------
    model : Model
        It fixes every parameter but ``scale``.
    time : float
        The age at use conditions.
    reliability : float
        The chance of reaching that age, which is to be shown.
    stress : mapping, DataFrame or Profile
        The test's conditions, as for `Plan`.
    duration : float, optional
        The length of the test. The fewest units for each condition are then found.
    units : int or sequence of int, optional
        The units at each condition. The shortest duration is then found.
    failures : int, default 0
        The failures that the test allows, in all.
    ci_prob : float, default 0.9
        The one-sided confidence.

    Returns
    -------
    Plan
        It has ``units``, and its duration is ``censoring.time``.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> heat = alt.Arrhenius("temp_C", use=55, unit="C")
    >>> model = alt.Model(alt.Weibull(), heat, fixed={"activation_energy": 0.7, "shape": 2})
    >>> alt.demonstration_plan(model, 87_600, 0.99, stress={"temp_C": 125}, duration=1000)
    Plan({'temp_C': [125.0]}, units=292, censoring=TypeI(time=1000.0))
    """
    require_plain(model, "demonstration_plan")
    time = require_number("time", time, positive=True)
    failures = require_whole("failures", failures, 0)
    if not 0 < require_number("reliability", reliability) < 1:
        raise ModelError(
            f"reliability lies between 0 and 1, as 0.99 does; {reliability} does not.",
            code="bad-argument",
        )
    if (duration is None) == (units is None):
        raise ModelError(
            "Give one of duration= and units=, and the other is found.",
            code="conflicting-arguments",
        )
    risk = 1 - Level(ci_prob).ci_prob
    draft = Plan(stress, 1 if units is None else units)
    histories = histories_of(draft, model)
    design = Regression(model, histories)
    require_only_scale(design.parameters)
    at_use = design.predictors(questions.conditions(design))(np.zeros(1))
    log_scale = np.log(time) - at_use.log_time_for(np.array(-np.log(reliability)))
    life = design.predictors(histories)(log_scale)

    def is_enough(counts: Any, length: float) -> bool:
        """Say whether a product that only just meets the goal would pass seldom enough."""
        hazard = life.cumulative_hazard(np.array(length))
        counts = np.broadcast_to(counts, hazard.shape).astype(float)
        if model.life not in (Weibull(), Exponential()):
            return count_cdf(failures, counts, -np.expm1(-hazard)) <= risk
        # The worst case is that the most exposed units fail at once, and add no time on test.
        order = np.argsort(-hazard)
        left = np.diff(np.maximum(counts[order].cumsum() - failures, 0), prepend=0)
        return bool(special.pdtr(failures, left @ np.minimum(hazard[order], 1e200)) <= risk)

    if duration is not None:
        length = require_number("duration", duration, positive=True)
        if not is_enough(MAX_UNITS, length):
            raise ModelError(
                "No number of units is enough. Lengthen the test, or raise its stress.",
                code="infeasible-plan",
            )
        count = _least(lambda n: is_enough(n, length), 0, MAX_UNITS)
        return Plan(stress, count, TypeI(length))
    if sum(draft.units) <= failures:
        raise ModelError(
            f"A test that allows {failures} failures needs more units than that.",
            code="infeasible-plan",
        )
    # Whole steps of a ten-millionth in the log, so that the duration is rounded up.
    steps = _least(lambda k: is_enough(draft.units, np.exp(k / 1e7)), -7 * 10**9, 7 * 10**9)
    if not is_enough(draft.units, np.exp(steps / 1e7)):
        raise ModelError("No duration is enough. Raise the test's stress.", code="infeasible-plan")
    return Plan(stress, draft.units, TypeI(float(np.exp(steps / 1e7))))


def _least(holds: Callable[[int], bool], low: int, high: int) -> int:
    """Return the least whole number above `low` at which a condition holds, or else `high`."""
    return low + 1 + bisect_left(range(low + 1, high), True, key=holds)
