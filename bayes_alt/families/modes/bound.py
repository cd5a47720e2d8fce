"""The likelihood of competing modes, which is the product of the modes' own."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import block_diag

from bayes_alt._types import Derivatives, Floats, Ints, Objective
from bayes_alt.data.columns import show
from bayes_alt.data.records import BY_TIES, Records
from bayes_alt.families.modes.review import ModeReview
from bayes_alt.inference.sampling.target import Target
from bayes_alt.inference.search.starts import Starts
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.observations import Observations
from bayes_alt.model.priors.joint import JointPrior
from bayes_alt.results.checks.review import Review

if TYPE_CHECKING:
    import pymc as pm

    from bayes_alt.families.modes.design import SystemDesign
    from bayes_alt.families.regression.bound import RegressionBound


class SystemBound(BoundModel):
    """For each mode, the other modes' failures are survivors when last seen."""

    design: SystemDesign
    parts: list[RegressionBound]

    def __init__(self, design: SystemDesign, observations: Observations) -> None:
        super().__init__(design, observations)
        modes = enumerate(design.parts.values())
        self.parts = [part.bind(_as_seen_by(bit, observations)) for bit, part in modes]
        self.matrix = block_diag(*(part.matrix for part in self.parts))
        self.origin = np.concatenate([part.origin for part in self.parts])

    def _with_slices(self) -> list[tuple[RegressionBound, slice]]:
        return list(zip(self.parts, self.design.slices, strict=True))

    def objective(self) -> Objective:
        """Return the sum of the modes' log-likelihoods, with its gradient and Hessian."""
        objectives = [(part.objective(), columns) for part, columns in self._with_slices()]

        def total(centred: Floats, replicates: Ints) -> Derivatives:
            value = np.zeros(len(centred))
            gradient = np.zeros(centred.shape)
            hessian = np.zeros((*centred.shape, centred.shape[1]))
            for objective, columns in objectives:
                term, gradient[:, columns], hessian[:, columns, columns] = objective(
                    centred[:, columns], replicates
                )
                value += term
            return value, gradient, hessian

        return total

    def unit_log_likelihood(self, unconstrained: Floats) -> Floats:
        """Return the log-likelihood of one unit on each row of a test, for each vector."""
        terms = [
            part.unit_log_likelihood(unconstrained[:, columns])
            for part, columns in self._with_slices()
        ]
        return np.sum(terms, axis=0)

    def starts(self) -> Starts:
        """Each mode is maximised alone, from its own starts."""
        raise NotImplementedError

    def target(self, default_priors: str) -> Target:
        """Each mode is sampled alone."""
        raise NotImplementedError

    @property
    def is_concave(self) -> bool:
        """Whether every mode's log-likelihood is."""
        return all(part.is_concave for part in self.parts)

    def prior(self, default_priors: str) -> JointPrior:
        """Return the product of the modes' priors."""
        return ModePriors(self, default_priors)

    def centre_of(self, draws: Floats) -> Floats:
        """Return the modes' centres, side by side."""
        free = [(part, columns) for part, columns in self._with_slices() if len(part.parameters)]
        return np.concatenate([part.centre_of(draws[:, columns]) for part, columns in free])

    def to_pymc(self, default_priors: str, flat: bool) -> pm.Model:
        """Build the PyMC model, whose one potential sums the modes' likelihoods."""
        # PyMC is slow to import.
        from bayes_alt.families.regression.sampling.pymc_model import named_model

        parts = dict(zip(map(prefix_of, self.design.parts), self.parts, strict=True))
        return named_model(parts, default_priors, flat)

    def review(self) -> Review:
        """Return each mode's checks."""
        return ModeReview(self)

    def link_to_table(self, records: Records, order: Ints) -> None:
        """Let each mode see the table."""
        for part in self.parts:
            part.link_to_table(records, order)


class ModePriors(JointPrior):
    """The modes' priors, which are independent."""

    def __init__(self, bound: SystemBound, default_priors: str) -> None:
        modes = zip(bound.design.parts, bound.parts, bound.design.slices, strict=True)
        self._priors = [
            (mode, part.prior(default_priors), columns)
            for mode, part, columns in modes
            if len(part.parameters)
        ]

    def log_prior(self, unconstrained: Floats) -> Floats:
        """Return each parameter's term."""
        terms = [prior.log_prior(unconstrained[..., columns]) for _, prior, columns in self._priors]
        return np.concatenate(terms, axis=-1)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw vectors."""
        return np.hstack([prior.draw_prior(size, rng) for _, prior, _ in self._priors])

    def in_words(self) -> dict[str, tuple[str, str]]:
        """Return each parameter's prior, and its source."""
        return {
            prefix_of(mode) + name: row
            for mode, prior, _ in self._priors
            for name, row in prior.in_words().items()
        }


def _as_seen_by(bit: int, rows: Observations) -> Observations:
    """Return the rows for the mode with this bit."""
    is_own = np.asarray(rows.causes) >> bit & 1 > 0
    lower = np.where(is_own, rows.lower, rows.end)
    upper = np.where(is_own, rows.upper, np.inf)
    # The failures of all the modes stopped the test, and not those of one.
    stopped = BY_TIES if rows.stopped == "failure" else rows.stopped
    return replace(rows, lower=lower, upper=upper, causes=None, stopped=stopped)


def prefix_of(mode: Any) -> str:
    """Return what goes before the names of a mode's parameters."""
    return f"{show(mode)}."
