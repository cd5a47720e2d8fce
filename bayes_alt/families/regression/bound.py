"""A regression's likelihood, with the fast routes that are its own."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Ints, Objective
from bayes_alt.data.columns import refuse_rows
from bayes_alt.data.records import Records
from bayes_alt.errors import Message
from bayes_alt.families.regression.centring import centring_of
from bayes_alt.families.regression.checks.review import RegressionReview
from bayes_alt.families.regression.likelihood.objective import LogLikelihood, unit_log_likelihood
from bayes_alt.families.regression.predictors import RegressionPredictors
from bayes_alt.families.regression.row_likelihood import Structure
from bayes_alt.families.regression.sampling.coordinates import RegressionCoordinates
from bayes_alt.families.regression.sampling.target import RegressionTarget
from bayes_alt.families.regression.search import causes, scan
from bayes_alt.families.regression.search.ridge import typical_exposure
from bayes_alt.families.regression.search.starts import RegressionStarts
from bayes_alt.inference.sampling.target import Target
from bayes_alt.inference.search.estimability import Diagnosis
from bayes_alt.inference.search.geometry import TypicalExposure
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.inference.search.newton import Stop
from bayes_alt.inference.search.starts import Starts
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import Role
from bayes_alt.model.priors.joint import JointPrior
from bayes_alt.results.checks.review import Review

if TYPE_CHECKING:
    import pymc as pm

    from bayes_alt.families.regression.design import Regression


class RegressionBound(BoundModel):
    """A regression and its observations."""

    design: Regression
    predictors: RegressionPredictors
    has_exact_limits = True

    def __init__(self, design: Regression, observations: Observations) -> None:
        super().__init__(design, observations)
        self.structure = Structure(
            design.life,
            self.is_stepped,
            observations.has_intervals,
            self.predictors.varying_shape,
            self.follows_paths,
            design.curve.formula if design.curve else None,
        )
        self.centring = centring_of(self)
        self.matrix = self.centring.matrix
        self.origin = self.centring.origin
        self.centred_predictors = self.predictors.compose(self.matrix, self.origin)

    @property
    def without_effects(self) -> RegressionBound:
        """The same rows with no unobserved effect, for a family that adds one."""
        return self

    def objective(self) -> Objective:
        """Return the log-likelihood with its gradient and Hessian, in centred coordinates."""
        return LogLikelihood(self)

    def unit_log_likelihood(self, unconstrained: Floats) -> Floats:
        """Return the log-likelihood of one unit on each row of a test, for each vector."""
        return unit_log_likelihood(self, unconstrained)

    def starts(self) -> Starts:
        """Return starts from least squares."""
        return RegressionStarts(self)

    def rival_starts(self, first: Estimates) -> tuple[Floats, Ints]:
        """Return the peaks of a scan over the slopes, where there can be several."""
        return super().rival_starts(first) if self.is_concave else scan.rival_starts(self, first)

    def explain(self, estimates: Estimates) -> Diagnosis | None:
        """Look for stresses that are confounded, and for levels that bound life on one side."""
        if estimates.search.stop[0] == Stop.NOT_FINITE and self.design.has_formula:
            text = (
                "The likelihood cannot be computed at any start. Give each Parameter a nearer one."
            )
            return self.parameters.names, Message(text, code="likelihood-not-finite")
        return causes.confounded(self) or causes.one_sided(self, estimates)

    def typical_exposure(self) -> TypicalExposure | None:
        """Describe the median failure of a step test."""
        return typical_exposure(self)

    @property
    def is_concave(self) -> bool:
        """Whether this is a location-scale regression at constant stress."""
        if self.is_stepped or self.structure.varying_shape or self.observations.entry is not None:
            return False
        return not np.count_nonzero(self.parameters.having(Role.FORM, Role.EFFECT_SD, Role.OTHER))

    def prior(self, default_priors: str) -> JointPrior:
        """Return normal priors in centred coordinates, with any Jeffreys's factor."""
        return RegressionCoordinates(self.merged(), default_priors)

    def centre_of(self, draws: Floats) -> Floats:
        """Take medians in centred coordinates. The parameters' own may lie off a curved ridge."""
        coordinates = RegressionCoordinates(self, flat=True)
        return coordinates.unconstrained(np.median(coordinates.sampled(draws), axis=0))

    def target(self, default_priors: str) -> Target:
        """Return what NUTS samples."""
        return RegressionTarget(self, default_priors)

    def to_pymc(self, default_priors: str, flat: bool) -> pm.Model:
        """Build the PyMC model for a user."""
        # PyMC is slow to import.
        from bayes_alt.families.regression.sampling.pymc_model import named_model

        return named_model({"": self}, default_priors, flat)

    def review(self) -> Review:
        """Return the checks of the shape and of the relations, with the general ones."""
        return RegressionReview(self)

    def link_to_table(self, records: Records, order: Ints) -> None:
        """Refuse a failure at a time when its profile was switched off."""
        if self.follows_paths:
            _refuse_failures_while_off(self, records.table.index[order])


def _refuse_failures_while_off(bound: BoundModel, labels: pd.Index) -> None:
    rows = bound.observations
    life = bound.lifetime(bound.origin)
    # With every slope at 0, exposure is the time switched on.
    idle = life.log_exposure(rows.upper[0]) == life.log_exposure(rows.lower[0])
    idle = np.where(rows.lower == rows.upper, np.isinf(life.log_rate(rows.lower[0])), idle)[0]
    refuse_rows(
        idle & (rows.count[0] > 0),
        labels,
        lambda i: f"the unit failed at {rows.upper[0, i]:g}, while its profile was off (stress 0)",
        "Nothing ages then. Check the times against the profile. If the failure was only found "
        "then, give the time when the unit was last seen running as its lower bound.",
        code="failure-while-off",
    )
