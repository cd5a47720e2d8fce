"""`BoundModel`: the likelihood of some observations, in the coordinates in which it is solved."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from bayes_alt._types import Bools, Floats, Ints, Objective
from bayes_alt.data.histories import Histories
from bayes_alt.data.records import Records
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.observations import Observations

if TYPE_CHECKING:
    import pymc as pm

    from bayes_alt.inference.sampling.target import Target
    from bayes_alt.inference.search.estimability import Diagnosis
    from bayes_alt.inference.search.geometry import TypicalExposure
    from bayes_alt.inference.search.mle import Estimates
    from bayes_alt.inference.search.starts import Starts
    from bayes_alt.model.interfaces.design import Design
    from bayes_alt.model.priors.joint import JointPrior
    from bayes_alt.results.checks.review import Review


class BoundModel(ABC):
    """The fourth of the objects that a family supplies: for one test, or for many replicates.

    A search runs in *centred* coordinates, in which a step of 1 is a moderate change in any
    units. The unconstrained vector is ``matrix @ centred + origin``.

    Attributes
    ----------
    matrix, origin
        The subclass sets them.
    ends, failures, reached
        For each (replicate, history, step): the units whose record ends there, those of them that
        failed, and whether any unit spent time there.
    """

    matrix: Floats
    origin: Floats
    parts: Sequence[BoundModel] = ()
    """The likelihood of each of the design's parts."""
    has_exact_limits = False
    """Whether a free ``scale`` alone can have exact limits."""

    def __init__(self, design: Design, observations: Observations) -> None:
        if observations.histories.ramps:
            observations = replace(observations, histories=_with_typical_ramps(observations))
        self.design = design
        self.observations = observations
        self.parameters = design.parameters
        self.predictors = design.predictors(observations.histories)
        self.is_stepped = observations.histories.steps > 1
        self.follows_paths = self.predictors.follows_paths
        self.ends = observations.by_step(observations.weight)
        self.failures = observations.by_step(observations.weight * observations.has_failed)
        self.reached = self._reached()

    @abstractmethod
    def objective(self) -> Objective:
        """Return the log-likelihood with its gradient and Hessian, in centred coordinates."""

    @abstractmethod
    def unit_log_likelihood(self, unconstrained: Floats) -> Floats:
        """Return the log-likelihood of one unit on each row of a test, for each vector."""

    @abstractmethod
    def starts(self) -> Starts:
        """Return where to begin the search for a maximum."""

    @abstractmethod
    def prior(self, default_priors: str) -> JointPrior:
        """Return the prior of one test's parameters."""

    @abstractmethod
    def target(self, default_priors: str) -> Target:
        """Return what NUTS samples, for one test whose rows are merged."""

    @abstractmethod
    def to_pymc(self, default_priors: str, flat: bool) -> pm.Model:
        """Build the PyMC model for a user."""

    @abstractmethod
    def review(self) -> Review:
        """Return the warnings and checks of a fit."""

    @property
    def is_concave(self) -> bool:
        """Whether the log-likelihood is concave, so that many failures make it quadratic."""
        return False

    def rival_starts(self, first: Estimates) -> tuple[Floats, Ints]:
        """Return points from which to look for other maxima, and the replicate of each."""
        return np.empty((0, len(self.origin))), np.empty(0, dtype=np.intp)

    def explain(self, estimates: Estimates) -> Diagnosis | None:
        """Name a cause of a failed search that only this family knows."""
        return None

    def typical_exposure(self) -> TypicalExposure | None:
        """Describe a curved ridge that the steps of a search should follow, if one is known."""
        return None

    def centre_of(self, draws: Floats) -> Floats:
        """Return an unconstrained vector at the centre of a posterior's draws."""
        return np.median(draws, axis=0)

    def log_likelihood_at(self, unconstrained: Floats) -> float:
        """Return one test's log-likelihood at one vector."""
        return float(self.unit_log_likelihood(unconstrained[None])[0] @ self.observations.weight[0])

    def link_to_table(self, records: Records, order: Ints) -> None:
        """Take what is needed from the user's table, whose row number for each row is `order`."""
        return

    def merged(self, replicate: int = 0) -> Self:
        """Return one replicate with its equal rows merged, however they were written."""
        return type(self)(self.design, self.observations.take(np.array([replicate])).merged())

    def lifetime(self, unconstrained: Floats) -> Lifetime:
        """Return the life of the units on each row."""
        return self.predictors(unconstrained).take(self.observations.history)

    @cached_property
    def unreached(self) -> Bools:
        """Mark, by replicate, the parameters of `PerLevel` steps that no unit reached."""
        if self.parts:
            return np.hstack([part.unreached for part in self.parts])
        if not self.is_stepped:
            return np.zeros((len(self.ends), len(self.parameters)), dtype=bool)
        return self.parameters.unreached(self.predictors.entering(self.reached).any(axis=1))

    def unconstrained(self, centred: Floats) -> Floats:
        """Map centred coordinates, on the last axis, to unconstrained vectors."""
        return centred @ self.matrix.T + self.origin

    def centred(self, unconstrained: Floats) -> Floats:
        """Invert `unconstrained`."""
        return (unconstrained - self.origin) @ np.linalg.inv(self.matrix).T

    def _reached(self) -> Bools:
        has_ends = self.ends > 0
        if not self.is_stepped:
            return has_ends
        if not self.follows_paths:
            return np.logical_or.accumulate(has_ends[..., ::-1], axis=-1)[..., ::-1]
        rows = self.observations
        present, first_rows = rows.runs
        latest = np.zeros(self.ends.shape[:2])
        latest[:, present] = np.maximum.reduceat(rows.end * (rows.weight > 0), first_rows, axis=1)
        is_on = self.design.is_on(rows.histories.stress, rows.histories.start.shape)
        return (self.predictors.first_met < latest[..., None]) & is_on


def _with_typical_ramps(rows: Observations) -> Histories:
    """Represent each ramp by the mean stress at its units' last observed times."""
    histories = rows.histories
    stress = dict(rows.histories.stress)
    units = rows.by_step(rows.weight).sum(axis=0)
    for name, ends in histories.ramps.items():
        total = rows.by_step(rows.weight * histories.stress_at(name, rows.history, rows.end))
        mean = total.sum(axis=0) / np.where(units, units, 1.0)
        # At an end of a ramp the stress may be off, which is not typical of it.
        inside = (mean > ends.min(axis=-1)) & (mean <= ends.max(axis=-1)) & (units > 0)
        stress[name] = np.where(inside, mean, ends.mean(axis=-1))
    return replace(histories, stress=stress)
