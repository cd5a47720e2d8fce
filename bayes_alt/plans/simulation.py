"""Draw the results of a planned test from a model with known parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Seed
from bayes_alt.data.columns import MAX_ROWS
from bayes_alt.data.life_data import LifeData, life_data_of, records_of
from bayes_alt.data.profile import Profile
from bayes_alt.data.records import BY_TIES
from bayes_alt.errors import ModelError, require_seed
from bayes_alt.model.interfaces.description import design_of
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.life_model import LifeModel, require_model
from bayes_alt.model.observations import Observations
from bayes_alt.model.sizes import require_room_for_parameters
from bayes_alt.plans.censoring import Censoring, Inspections, Progressive, TypeI, TypeII
from bayes_alt.plans.drawing import Survivor, draw_rows, most_rows
from bayes_alt.plans.plan import (
    Plan,
    batches_of,
    histories_of,
    require_plan,
    schemes_of,
)


def simulate(
    model: LifeModel,
    truth: Mapping[str, float] | pd.Series,
    plan: Plan,
    *,
    random_seed: Seed = None,
) -> LifeData:
    """Draw the data of one test.

    Parameters
    ----------
    model : Model
        The life distribution and the relations.
    truth : mapping or Series
        The value of each free parameter, such as a fit's ``params``.
    plan : Plan
        The stresses, the units and the censoring.
    random_seed : int or numpy.random.Generator, optional
        Makes the draw repeatable.

    Returns
    -------
    LifeData
        Simulated data, in order of condition and time. Units that leave the test together share
        one row, with a ``count``.

    Raises
    ------
    ModelError
        If the truth or the plan lacks something that the model needs.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> model = alt.Model(alt.Weibull(), alt.GeometricProcess("level"))
    >>> plan = alt.Plan({"level": [1, 2, 3, 4]}, units=50, censoring=alt.TypeII(failures=35))
    >>> alt.simulate(model, {"scale": 0.8, "shape": 2.5, "ratio": 1.5}, plan, random_seed=1)
    LifeData(200 units, 140 failed; other columns: level)
    """
    simulator = Simulator(model, plan)
    drawn = simulator.draw(simulator.checked_truth(truth), 1, require_seed(random_seed))
    return simulator.life_data(drawn)


def _stopping_rule(schemes: Sequence[Censoring]) -> str:
    """Return what ends a test under these schemes."""
    if all(isinstance(s, TypeII | Progressive) or s == TypeI(np.inf) for s in schemes):
        return "failure"
    return "time" if all(isinstance(s, TypeI | Inspections) for s in schemes) else BY_TIES


class Simulator:
    """A model bound to a plan.

    Attributes
    ----------
    histories : Histories
        The model's stresses at each of the plan's conditions, in the plan's order.
    design : Design
        The model's parameters at those stresses.
    most_rows : int
        The greatest number of rows that one test can have.
    """

    def __init__(self, model: LifeModel, plan: Plan) -> None:
        require_model(model)
        require_plan(plan)
        self.plan = plan
        self.histories = histories_of(plan, model)
        self.design = design_of(model, self.histories)
        require_room_for_parameters(self.design)
        self._batches = batches_of(plan, model)
        self._predictors = self.design.predictors(self.histories)
        self._conditions = list(zip(schemes_of(plan), plan.units, strict=True))
        self._stopped = _stopping_rule(schemes_of(plan))
        self.most_rows = sum(most_rows(scheme, units) for scheme, units in self._conditions)

    @property
    def regression(self) -> Design:
        """The `design`, under the name that the examples of release 0.2 use."""
        return self.design

    def checked_truth(self, truth: Any) -> Floats:
        """Return the unconstrained vector for true values, given by name."""
        unconstrained = self.design.parameters.unconstrained(truth)
        self.design.check_truth(unconstrained)
        return unconstrained

    def draw(
        self, unconstrained: Floats, replicates: int, rng: np.random.Generator
    ) -> Observations:
        """Draw so many tests, from one unconstrained vector or from one for each test."""
        if self.most_rows > MAX_ROWS:
            raise ModelError(
                f"This plan can give {self.most_rows:,} rows of data; the limit is {MAX_ROWS:,}. "
                "Plan fewer units.",
                code="too-large",
            )
        vectors = np.atleast_2d(unconstrained)[:, None]
        batches = self._batches
        parts = []
        life = self._predictors.in_tests(vectors, batches, replicates, rng)
        for index, (scheme, units) in enumerate(self._conditions):
            condition_life: Lifetime | Survivor = life.take([index])
            if self.plan.entry:
                condition_life = Survivor(life.take([index]), np.array(self.plan.entry[index]))
            rows = draw_rows(scheme, condition_life, units, replicates, rng)
            used = rows[-1].any(axis=0)
            parts.append(rows if used.all() else [array[:, used] for array in rows])
        lower, upper, count = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
        if not (np.isfinite(lower).all() and upper.all()):
            raise ModelError(
                "These parameters give lives too long or too short to hold in a floating-point "
                "number. Check the truth against the stresses and their units. If a profile ends "
                "switched off, or survival levels off, some units never fail, so stop the test "
                "by time.",
                code="truth-out-of-range",
            )
        history = np.repeat(np.arange(len(parts)), [part[0].shape[1] for part in parts])
        entry = None
        batch = None if batches is None else batches[history]
        if self.plan.entry:
            entry = np.array(self.plan.entry)[history] + np.zeros(lower.shape)
            lower = np.maximum(lower, entry)
        drawn = Observations(
            self.histories, history, lower, upper, count, entry, batch=batch, stopped=self._stopped
        )
        return self.design.with_causes(drawn, np.atleast_2d(unconstrained), rng)

    def life_data(self, drawn: Observations) -> LifeData:
        """Return the first replicate as a user's data, with all the plan's stresses."""
        return life_data_of(replace(records_of(self._table(drawn)), stopped=self._stopped))

    def _table(self, drawn: Observations) -> LifeData:
        order = np.lexsort((drawn.upper[0], drawn.lower[0], drawn.history))
        drawn = drawn.rows(order[drawn.count[0, order] > 0])
        table: dict[str, Any] = {"time": drawn.lower[0], "event": drawn.has_failed[0].astype(int)}
        if drawn.has_intervals:
            table = {"lower": drawn.lower[0], "upper": drawn.upper[0]}
        table["count"] = drawn.count[0]
        stress = self.plan.stress
        named: dict[str, Any] = {}
        if drawn.entry is not None:
            table["entry"] = drawn.entry[0]
            named["entry"] = "entry"
        table |= self.design.other_cells(drawn)
        if isinstance(stress, Profile):
            return LifeData(table, profile=stress, **named)
        if isinstance(stress, tuple):
            table["profile"] = drawn.history + 1
            return LifeData(table, profile=dict(enumerate(stress, start=1)), **named)
        table |= {name: np.array(values)[drawn.history] for name, values in stress.items()}
        # A stress of zeros and ones is known here to be no status.
        return LifeData(table, event="event" if "event" in table else False, **named)
