"""The result of a bootstrap."""

from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Seed
from bayes_alt.data.life_data import LifeData
from bayes_alt.data.profile import Profile
from bayes_alt.errors import (
    EstimationError,
    ModelError,
    listing,
    require_choice,
    require_seed,
    require_whole,
    warn,
)
from bayes_alt.inference.bootstrap import KINDS, Refits, Resampler, refit, resampler
from bayes_alt.inference.mle import Estimates
from bayes_alt.model.problem import Problem
from bayes_alt.plans.plan import Plan
from bayes_alt.plans.simulation import Simulator
from bayes_alt.results import intervals
from bayes_alt.results.answers import Answers
from bayes_alt.results.intervals import Level, Limits
from bayes_alt.results.quantities import Quantity

# Fewer lost refits than this share cannot move a 95% limit much; they are still counted.
TOLERATED = 0.005


class Bootstrap(Answers):
    """Refits to resampled data, as `MLEFit.bootstrap` returns them.

    In every answer ``estimate`` is the maximum likelihood estimate, and ``se`` is the standard
    deviation of the refits. The limits are bias-corrected percentiles, or for half-samples their
    mean plus or minus z standard deviations.
    """

    _INTERVALS = ("bootstrap",)

    def __init__(
        self,
        estimates: Estimates,
        data: LifeData,
        kind: str,
        refits: Refits,
        warnings: tuple[str, ...],
    ) -> None:
        super().__init__(estimates.problem, data, estimates.working[0], warnings)
        self._kind, self._refits = kind, refits

    @property
    def kind(self) -> str:
        """How the data were resampled."""
        return self._kind

    @property
    def estimates(self) -> pd.DataFrame:
        """The parameters of each refit that has an estimate."""
        values = self._design.natural(self._refits.working)
        values = np.where(self._problem.unreached[0], np.nan, values)
        return pd.DataFrame(values, columns=self._design.names)

    @property
    def failed(self) -> pd.Series:
        """The number of refits with no estimate, by cause. The intervals leave them out."""
        counts = dict(self._refits.failed.most_common())
        return pd.Series(counts, dtype=int, name="refits").rename_axis("cause")

    def _limits(self, quantity: Quantity, level: Level, interval: str) -> Limits:
        working, refits = self._working[None], self._refits.working[None]
        return intervals.bootstrap(quantity, working, refits, level, self.kind)

    def _sample(self, interval: str) -> Floats:
        return self._refits.working

    def _heading(self) -> list[str]:
        lost = self._refits.failed.total()
        total = len(self._refits.working) + lost
        return [f"Bootstrap ({self.kind}): {total:,} refits, {lost:,} with no estimate"]


def run_bootstrap(
    estimates: Estimates,
    data: LifeData,
    kind: str,
    draws: int,
    plan: Plan | None,
    random_seed: Seed,
    progressbar: bool,
) -> Bootstrap:
    """Check the arguments of `MLEFit.bootstrap`, and run it."""
    require_choice("kind of bootstrap", kind, KINDS)
    draws, rng = require_whole("draws", draws, least=2), require_seed(random_seed)
    warnings: list[str] = []
    if kind == "parametric":
        simulator = _simulator(estimates, plan)
        draw: Resampler = partial(simulator.draw, estimates.working[0])
        warnings += _unlike(estimates.problem, simulator)
    elif plan is None:
        draw = resampler(estimates.problem.observations, kind)
    else:
        raise ModelError(f"plan= is for kind='parametric'; kind={kind!r} resamples the data.")
    refits = refit(estimates, draw, draws, rng, progressbar=progressbar)

    causes = listing(f"{count:,} with {cause}" for cause, count in refits.failed.most_common())
    remedy = "Use the profile likelihood or NUTS"
    remedy += "." if kind == "weighted" else ", or kind='weighted', which keeps every failure."
    lost = f"{refits.failed.total():,} of {draws:,} bootstrap refits have no estimate: {causes}."
    if len(refits.working) < 2:
        raise EstimationError(f"{lost} {remedy}")
    if refits.failed.total() > TOLERATED * draws:
        warnings += [f"{lost} The intervals leave them out, and so may be too narrow. {remedy}"]
    for message in warnings:
        warn(message)
    return Bootstrap(estimates, data, kind, refits, tuple(warnings))


def _simulator(estimates: Estimates, plan: Plan | None) -> Simulator:
    problem = estimates.problem
    design, observations = problem.design, problem.observations
    if plan is None:
        complete = (observations.lower == observations.upper).all()
        if not complete or (problem.structure.stepped and len(observations.histories) > 1):
            raise ModelError(
                "The parametric bootstrap runs the test again, and the data do not say how it "
                "was stopped. Pass plan=Plan(stress, units, censoring)."
            )
        stress = {name: values[:, 0] for name, values in observations.histories.stress.items()}
        units = problem.ends[0].sum(axis=1).astype(int).tolist()
        if problem.structure.stepped:
            steps = {name: values[0] for name, values in observations.histories.stress.items()}
            plan = Plan(Profile(observations.histories.start[0], steps), units[0])
        else:
            plan = Plan(stress, units)
    if problem.unreached.any():
        raise EstimationError(
            "No unit reached one of the steps, so its scale is unknown and the test cannot be "
            "simulated. Use kind='weighted'."
        )
    simulator = Simulator(design.model, plan)
    if simulator.design.names != design.names:
        raise ModelError(
            f"The plan's model has {listing(simulator.design.names)}, but the fit has "
            f"{listing(design.names)}. Give the plan the stress levels that were tested."
        )
    return simulator


def _unlike(problem: Problem, simulator: Simulator) -> list[str]:
    """Describe a plan that is not the test that was run."""
    rows, tested, planned = problem.observations, Counter[str](), Counter[str]()
    for history, units in enumerate(rows.by_history(rows.count[0])):
        tested[rows.histories.label(history)] += int(units)
    for history, units in enumerate(simulator.plan.units):
        planned[simulator.histories.label(history)] += units
    return [
        f"The plan has {planned[label]:,} units at {label}, but the data have {tested[label]:,}, "
        "so the intervals are those of another test. A plan's units are those at each condition."
        for label in tested | planned
        if planned[label] != tested[label]
    ][:1]
