"""A formula's likelihood, with its warnings and what NUTS samples."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_alt._loading import load
from bayes_alt._types import Floats, Ints, Objective, Tensor
from bayes_alt.backend.cache import compile_lock, pt
from bayes_alt.errors import EstimationError, ModelError
from bayes_alt.general.likelihood import FormulaObjective, log_likelihood, row_matrix, row_values
from bayes_alt.general.search import DISTANCES, FormulaStarts, impossible_row, inseparable, unit_of
from bayes_alt.general.validity import require_survival
from bayes_alt.inference.sampling.target import Target
from bayes_alt.inference.search.estimability import Diagnosis
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.inference.search.newton import Stop
from bayes_alt.inference.search.starts import Starts
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.observations import Observations
from bayes_alt.model.priors.coordinates import Coordinates
from bayes_alt.results import questions
from bayes_alt.results.checks.review import Review
from bayes_alt.results.methods.fitted import Fitted

if TYPE_CHECKING:
    import pymc as pm

    from bayes_alt.general.design import FormulaDesign

# A test with more rows than this is searched from other starts only if the first search fails.
MANY_ROWS = 5_000


class FormulaBound(BoundModel):
    """A centred coordinate is a parameter's distance from its start, in its own `unit`."""

    design: FormulaDesign

    def __init__(self, design: FormulaDesign, observations: Observations) -> None:
        super().__init__(design, observations)
        self.origin = design.parameters.start
        self.unit = unit_of(self)
        self.matrix = np.diag(self.unit)

    def objective(self) -> Objective:
        """Return the log-likelihood with its gradient and Hessian, in centred coordinates."""
        return FormulaObjective(self.design.formula, self.observations, self.origin, self.unit)

    def unit_log_likelihood(self, unconstrained: Floats) -> Floats:
        """Return the log-likelihood of one unit on each row of a test, for each vector."""
        rows = self.observations
        values = row_values(self.design.formula, rows, unconstrained)
        if rows.entry is None:
            return values
        return values - row_values(self.design.formula, rows.at_entry(), unconstrained)

    def starts(self) -> Starts:
        """Return the user's rough values."""
        return FormulaStarts(self)

    def rival_starts(self, first: Estimates) -> tuple[Floats, Ints]:
        """Search a single test from several starts, since nothing is known of its likelihood."""
        rows = self.observations
        if len(rows) > 1 or len(rows.history) > MANY_ROWS or not len(self.parameters):
            return super().rival_starts(first)
        points = np.concatenate(FormulaStarts(self).around(DISTANCES))
        return points, np.zeros(len(points), dtype=np.intp)

    def explain(self, estimates: Estimates) -> Diagnosis | None:
        """Name a row that the starts rule out, or parameters that cannot be told apart."""
        if estimates.search.stop[0] == Stop.NOT_FINITE:
            return impossible_row(self)
        return inseparable(self)

    def prior(self, default_priors: str) -> Coordinates:
        """Return wide normal priors about the starts, on the scales of the links."""
        merged = self.merged()
        return Coordinates(merged, merged.unit, default_priors)

    def centre_of(self, draws: Floats) -> Floats:
        """Return the medians, unless they lie off a curved ridge; then a draw near them."""
        medians = super().centre_of(draws)
        distances = (((draws - medians) / draws.std(axis=0).clip(min=1e-300)) ** 2).sum(axis=1)
        vectors = np.vstack([medians, draws[np.argsort(distances)[:20]]])
        heights = self.unit_log_likelihood(vectors) @ self.observations.weight[0]
        best = int(np.argmax(np.nan_to_num(heights, nan=-np.inf)))
        return medians if heights[0] > heights[best] - 1 else vectors[best]

    def target(self, default_priors: str) -> Target:
        """Return what NUTS samples."""
        return FormulaTarget(self, self.prior(default_priors))

    def to_pymc(self, default_priors: str, flat: bool) -> pm.Model:
        """Build the PyMC model for a user."""
        pymc = load("pymc")
        merged = self.merged()
        formula = self.design.formula
        coordinates = Coordinates(merged, merged.unit, default_priors, flat)
        with compile_lock(), pymc.Model(model=None) as model:
            sampled = coordinates.add_named_variables(flat)
            vector = (coordinates.matrix * sampled).sum(axis=-1) + coordinates.origin
            coordinates.add_read_outs(vector)
            rows = pt.as_tensor(row_matrix(formula, merged.observations))
            value = log_likelihood(formula, merged.observations.has_intervals, vector, rows)
            pymc.Potential("likelihood", value)
        return model

    def review(self) -> Review:
        """Return the checks of the formula, with the general ones."""
        return FormulaReview(self)


class FormulaTarget(Target):
    """Samples the row's own graph, with no faster route."""

    bound: FormulaBound

    def form(self) -> tuple[Any, ...]:
        """Return all that decides the graph."""
        return *super().form(), self.bound.design.formula, self.bound.observations.has_intervals

    def prepare(self, estimates: Estimates, replicate: int) -> tuple[Floats, Floats]:
        """Refuse starts at which the likelihood has no value."""
        if estimates.search.stop[replicate] == Stop.NOT_FINITE:
            raise EstimationError(impossible_row(self.bound)[1])
        return super().prepare(estimates, replicate)

    def arrays(self) -> dict[str, Any]:
        """Return the test, the priors' numbers, and the map to unconstrained vectors."""
        coordinates = self.coordinates
        return {
            "priors": coordinates.prior_values()[None],
            "map": np.column_stack([coordinates.origin, coordinates.matrix]),
            "rows": row_matrix(self.bound.design.formula, self.bound.observations),
        }

    def add_likelihood(self, data: Mapping[str, Tensor]) -> None:
        """Add the variables and the potential to the current PyMC model."""
        sampled = self.coordinates.add_variables(data["priors"][0], self.stated)
        vector = data["map"][:, 0] + (data["map"][:, 1:] * sampled).sum(axis=-1)
        has_intervals = self.bound.observations.has_intervals
        value = log_likelihood(self.bound.design.formula, has_intervals, vector, data["rows"])
        load("pymc").Potential("likelihood", value)


class FormulaReview(Review):
    """Examines the formula at the starts, and again at the estimate."""

    def before_fit(self, method: str) -> Iterator[str]:
        """Refuse exact limits, and a formula that is no log survival."""
        if method == "exact":
            raise ModelError(
                "method='exact' does not cover a formula for survival. Use a Model, or "
                "method='nuts'.",
                code="not-supported",
            )
        self._require_survival(self.bound.origin, "the starts")
        yield from ()

    def after_fit(self, result: Fitted) -> list[str]:
        """Refuse an estimate at which the formula is no log survival."""
        self._require_survival(result.unconstrained, "the estimates")
        return []

    def _require_survival(self, vector: Floats, which: str) -> None:
        design = self.bound.design
        require_survival(design, design.tested, vector, which)
        if design.columns and questions.has_use(design):
            require_survival(design, questions.conditions(design), vector, which)
