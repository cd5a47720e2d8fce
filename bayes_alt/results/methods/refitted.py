"""Run a bootstrap, and keep its refits."""

from collections import Counter
from functools import partial

import numpy as np

from bayes_alt._types import Floats, Seed
from bayes_alt.data.life_data import LifeData
from bayes_alt.data.profile import Profile
from bayes_alt.errors import (
    MAX_REPEATS,
    EstimationError,
    Message,
    ModelError,
    join_words,
    require_choice,
    require_seed,
    require_whole,
    warn,
)
from bayes_alt.inference.limits.bootstrap import KINDS, Refits, Resampler, refit, resampler
from bayes_alt.inference.limits.predictive import Predictive
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.life_model import model_of
from bayes_alt.plans.plan import Plan
from bayes_alt.plans.replication import ObservedPlan
from bayes_alt.plans.simulation import Simulator
from bayes_alt.results import intervals
from bayes_alt.results.checks.several_maxima import maxima_warning
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.quantities import Quantity
from bayes_alt.results.result import Result

# Fewer lost refits than this share cannot move a 95% limit much; they are still counted.
TOLERATED = 0.005


class Refitted(Result):
    """An estimate with its refits."""

    INTERVALS = PREDICTIONS = ("bootstrap",)

    def __init__(
        self, estimates: Estimates, data: LifeData, kind: str, refits: Refits, warnings: list[str]
    ) -> None:
        super().__init__(estimates.bound, data, estimates.unconstrained[0], tuple(warnings))
        self.kind = kind
        self.refits = refits
        self._predictive = Predictive(refits.unconstrained, self.unconstrained)

    def limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        """Return bootstrap limits."""
        point = self.unconstrained[None]
        refits = self.draws()[None]
        return intervals.bootstrap(quantity, point, refits, level, self.kind)

    def draws(self, interval: str | None = None) -> Floats:
        """Return the refits that have an estimate."""
        return self.refits.unconstrained

    def _part(
        self, index: int, bound: BoundModel, data: LifeData, warnings: tuple[str, ...]
    ) -> Result:
        columns = self.design.slices[index]
        estimates = Estimates.known(
            bound, self.unconstrained[columns], np.eye(len(bound.origin)), np.nan
        )
        refits = Refits(self.refits.unconstrained[:, columns], self.refits.failed)
        return Refitted(estimates, data, self.kind, refits, [])

    def predictive(self, interval: str, side: str) -> Predictive:
        """Calibrate the estimate by the refits."""
        return self._predictive

    def heading(self) -> list[str]:
        """Count the refits."""
        lost = self.refits.failed.total()
        total = len(self.draws()) + lost
        return [f"Bootstrap ({self.kind}): {total:,} refits, {lost:,} with no estimate"]


def run_bootstrap(
    estimates: Estimates,
    data: LifeData,
    kind: str = "weighted",
    draws: int = 2000,
    plan: Plan | None = None,
    random_seed: Seed = None,
    progressbar: bool = True,
) -> Refitted:
    """Check the arguments of `MLEFit.bootstrap`, and run it."""
    require_choice("kind of bootstrap", kind, KINDS)
    draws = require_whole("draws", draws, 2, MAX_REPEATS)
    rng = require_seed(random_seed)
    warnings: list[str] = []
    if kind == "parametric":
        draw, warnings = _repeats(estimates, plan)
    elif plan is None:
        draw = resampler(estimates.bound.observations, kind)
        warnings = estimates.bound.review().before_resampling(estimates)
    else:
        raise ModelError(
            f"plan= is for kind='parametric'; kind={kind!r} resamples the data.",
            code="conflicting-arguments",
        )
    warnings += maxima_warning(estimates)
    refits = refit(estimates, draw, draws, rng, progressbar=progressbar)

    causes = join_words(f"{count:,} with {cause}" for cause, count in refits.failed.most_common())
    remedy = "Use the profile likelihood or NUTS"
    remedy += "." if kind == "weighted" else ", or kind='weighted', which keeps every failure."
    lost = f"{refits.failed.total():,} of {draws:,} bootstrap refits have no estimate: {causes}."
    if len(refits.unconstrained) < 2:
        raise EstimationError(f"{lost} {remedy}", code="lost-refits")
    if refits.failed.total() > TOLERATED * draws:
        warnings += [
            Message(
                f"{lost} The intervals leave them out, and so may be too narrow. {remedy}",
                code="lost-refits",
            )
        ]
    for message in warnings:
        warn(message)
    return Refitted(estimates, data, kind, refits, warnings)


def _repeats(estimates: Estimates, plan: Plan | None) -> tuple[Resampler, list[str]]:
    bound = estimates.bound
    point = estimates.unconstrained
    rows = bound.observations
    if plan is None and rows.batch is not None and (rows.lower == rows.upper).all():
        observed = ObservedPlan(bound)
        return lambda size, rng: observed.draw(point, size, int(rng.integers(2**63))), []
    simulator = _simulator(estimates, plan)
    return partial(simulator.draw, point[0]), _unlike(bound, simulator)


def _simulator(estimates: Estimates, plan: Plan | None) -> Simulator:
    bound = estimates.bound
    design = bound.design
    observations = bound.observations
    if observations.entry is not None and not getattr(plan, "entry", None):
        raise ModelError(
            "These units entered late, so the parametric bootstrap needs plan=Plan(..., "
            "entry=...). Or use kind='weighted'.",
            code="plan-needed",
        )
    if plan is None:
        complete = (observations.lower == observations.upper).all()
        several = bound.is_stepped and len(observations.histories) > 1
        if not complete or several or observations.histories.timing:
            raise ModelError(
                "The parametric bootstrap runs the test again, and the data do not say how it "
                "was stopped. Pass plan=Plan(stress, units, censoring).",
                code="plan-needed",
            )
        stress = {name: values[:, 0] for name, values in observations.histories.stress.items()}
        units = bound.ends[0].sum(axis=1).astype(int).tolist()
        if bound.is_stepped:
            steps = {name: values[0] for name, values in observations.histories.stress.items()}
            plan = Plan(Profile(observations.histories.start[0], steps), units[0])
        else:
            plan = Plan(stress, units)
    if bound.unreached.any():
        raise EstimationError(
            "No unit reached one of the steps, so its scale is unknown and the test cannot be "
            "simulated. Use kind='weighted'.",
            code="unreached-step",
        )
    simulator = Simulator(model_of(design), plan)
    planned = simulator.design.parameters.names
    fitted = design.parameters.names
    if planned != fitted:
        raise ModelError(
            f"The plan's model has {join_words(planned)}, but the fit has {join_words(fitted)}. "
            "Give the plan the stress levels that were tested.",
            code="plan-mismatch",
        )
    return simulator


def _unlike(bound: BoundModel, simulator: Simulator) -> list[str]:
    """Describe a plan that is not the test that was run."""
    rows = bound.observations
    tested = Counter[str]()
    planned = Counter[str]()
    for history, units in enumerate(rows.by_history(rows.count[0])):
        tested[rows.histories.label(history)] += int(units)
    for history, units in enumerate(simulator.plan.units):
        planned[simulator.histories.label(history)] += units
    found: list[str] = [
        Message(
            f"The plan has {planned[label]:,} units at {label}, but the data have "
            f"{tested[label]:,}, so the intervals are those of another test. A plan's units are "
            "those at each condition.",
            code="plan-mismatch",
        )
        for label in tested | planned
        if planned[label] != tested[label]
    ]
    return found[:1]
