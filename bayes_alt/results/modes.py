"""The records of competing modes: the modes' own, side by side."""

from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from bayes_alt._types import Floats
from bayes_alt.data.columns import show
from bayes_alt.data.failure_modes import causes_of, of_one_mode
from bayes_alt.data.life_data import LifeData, life_data_of, records_of
from bayes_alt.errors import Message
from bayes_alt.inference.mle import maximize_likelihood
from bayes_alt.model.binding import bind_data
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.system import SystemBound, SystemRegression, prefix_of
from bayes_alt.results import checks, questions
from bayes_alt.results.methods import Fitted, Maximum, Peak, Posterior
from bayes_alt.results.questions import At
from bayes_alt.results.verdicts import Verdict

# If so many units should show several modes, that none does has a chance under 1%.
SURE = 5.0


def about(mode: Any, message: str) -> Message:
    """Say which mode a message is about."""
    return Message(f"For the mode {show(mode)!r}: ", message)


def _of_mode(mode: Any, warnings: tuple[str, ...]) -> tuple[str, ...]:
    """Invert `about`, for the warnings that are about this mode."""
    prefix = about(mode, "")
    return tuple(
        Message(warning.removeprefix(prefix), code=Message(warning).code)
        for warning in warnings
        if warning.startswith(prefix)
    )


def bind_modes(bound: BoundModel, data: LifeData) -> dict[Any, tuple[BoundModel, LifeData]]:
    """Bind each mode's model to the data as that mode sees them."""
    regression, records, found = cast(SystemRegression, bound.regression), records_of(data), {}
    column = cast(Any, regression.model).column
    causes = causes_of(records, column, list(regression.modes))
    for bit, (mode, own) in enumerate(regression.modes.items()):
        seen = life_data_of(of_one_mode(records, column, causes >> bit & 1 > 0))
        found[mode] = bind_data(own.model, seen), seen
        found[mode][0].regression.ignored = regression.columns
    return found


def joined_peaks(maxima: list[Maximum]) -> list[Peak]:
    """Return the system's lower maxima: one mode at a lower one, and the rest at their highest."""
    highest = [Peak(each.unconstrained, each.cov_factor, each.loglik) for each in maxima]
    found = []
    for i, maximum in enumerate(maxima):
        for other in maximum.others:
            vectors, factors, heights = zip(*highest[:i], other, *highest[i + 1 :], strict=True)
            found.append(Peak(np.concatenate(vectors), block_diag(*factors), sum(heights)))
    return found


class OfModes(Fitted):
    """What the methods of fitting share under competing modes."""

    @cached_property
    def modes(self) -> dict[Any, Fitted]:
        """Each mode's own result."""
        found, slices = {}, cast(SystemBound, self.bound).slices
        for index, (mode, (bound, data)) in enumerate(bind_modes(self.bound, self.data).items()):
            warnings = _of_mode(mode, self.warnings)
            found[mode] = self._part(index, slices[index], bound, data, warnings)
            found[mode].versions = self.versions
        return found

    def _of_mode(self, mode: Any) -> Fitted:
        return self.modes[mode]

    def _part(
        self, index: int, own: slice, bound: BoundModel, data: LifeData, warnings: tuple[str, ...]
    ) -> Fitted:
        point = self.unconstrained[own]
        loglik = maximize_likelihood(bound, point).search.value[0]
        if not isinstance(self, Maximum):
            return Maximum(bound, data, point, np.empty((0, 0)), float(loglik), warnings)
        others = [
            Peak(vector[own], factor[own, own], float(loglik) + height - self.loglik)
            for vector, factor, height in self.others
            if not np.allclose(vector[own], point)
        ]
        factor = self.cov_factor[own, own]
        return Maximum(bound, data, point, factor, float(loglik), warnings, others)

    @property
    def _shared_warnings(self) -> tuple[str, ...]:
        prefixes = tuple(about(mode, "") for mode in self.modes)
        return tuple(warning for warning in self.warnings if not warning.startswith(prefixes))

    def inspection_warning(self) -> list[str]:
        """Notice inspections that seem to have recorded only one mode for each unit."""
        rows = self.bound.observations
        causes, found = np.asarray(rows.causes), rows.has_failed & (rows.lower < rows.upper)
        if not found.any() or (causes & (causes - 1)).any():
            return []
        rows = rows.rows(found[0])
        lives = cast(Any, self.bound.predictors).take(rows.history).lives(self.unconstrained[None])
        with np.errstate(all="ignore"):
            gained = np.array(
                [
                    m.cumulative_hazard(rows.upper[0]) - m.cumulative_hazard(rows.lower[0])
                    for m in lives
                ]
            )
            several = 1 - np.expm1(gained).sum(axis=0) / np.expm1(gained.sum(axis=0))
        if (expected := np.nan_to_num(several) @ rows.count[0]) < SURE:
            return []
        return [
            Message(
                f"No inspected unit names two modes, though about {expected:.0f} should. Each "
                "counts as examined for every mode, so if only its first was recorded, the fit "
                "is biased. Record all the modes found, or fit a plain Model.",
                code="one-mode-recorded",
            )
        ]

    def verdicts(self, at: At = None) -> list[Verdict]:
        """Check each mode."""
        if at is not None:
            questions.conditions(self.regression, at)
        doubts = [
            Verdict("modes at inspections", "caution", text) for text in self.inspection_warning()
        ]
        return (
            checks.of_columns(self.model, self.data)
            + checks.of_warnings(self._shared_warnings)
            + doubts
            + [
                verdict.within(show(mode))
                for mode, result in self.modes.items()
                for verdict in result.verdicts(at)
            ]
        )


class SystemMaximum(OfModes, Maximum):
    """The modes' maxima."""


class SystemPosterior(OfModes, Posterior):
    """The modes' posteriors, which are independent."""

    def _centre(self, bound: BoundModel, draws: Floats) -> Floats:
        system, of_one = cast(SystemBound, bound), super()._centre
        pairs = zip(system.parts, system.slices, strict=True)
        return np.concatenate(
            [of_one(part, draws[:, own]) for part, own in pairs if len(part.origin)]
        )

    def _part(
        self, index: int, own: slice, bound: BoundModel, data: LifeData, warnings: tuple[str, ...]
    ) -> Fitted:
        if not len(bound.parameters):
            return super()._part(index, own, bound, data, warnings)
        return Posterior(bound, data, self.chains.part(index, own), self.default_priors, warnings)

    @property
    def _sampled(self) -> dict[Any, Posterior]:
        return {mode: each for mode, each in self.modes.items() if isinstance(each, Posterior)}

    @cached_property
    def log_prior(self) -> Floats:
        """Each parameter's term in each draw."""
        return np.concatenate([each.log_prior for each in self._sampled.values()], axis=-1)

    @cached_property
    def priors(self) -> pd.DataFrame:
        """Each parameter's prior in words."""
        return pd.concat(
            each.priors.add_prefix(prefix_of(m), axis=0) for m, each in self._sampled.items()
        )

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw unconstrained vectors from the modes' priors."""
        return np.hstack([each.draw_prior(size, rng) for each in self._sampled.values()])
