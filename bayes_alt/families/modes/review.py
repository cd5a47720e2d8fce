"""The warnings and checks of competing modes."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.columns import show
from bayes_alt.errors import Message, ModelError
from bayes_alt.model.observations import Observations
from bayes_alt.results import questions
from bayes_alt.results.checks import general
from bayes_alt.results.checks.review import Review
from bayes_alt.results.checks.verdicts import Verdict
from bayes_alt.results.extension import about_part
from bayes_alt.results.methods.fitted import Fitted
from bayes_alt.results.questions import At

# If so many units should show several modes, that none does has a chance under 1%.
SURE = 5.0


class ModeReview(Review):
    """Checks each mode alone, and whether inspections recorded all the modes."""

    def before_fit(self, method: str) -> Iterator[str]:
        """Yield each mode's doubts, and refuse exact limits."""
        for part in self.bound.parts:
            yield from part.review().before_fit(method)
        if method == "exact":
            raise ModelError(
                "method='exact' does not cover CompetingModes. Fit one mode's Model to data in "
                "which the other modes' failures are survivors, or use method='nuts'.",
                code="not-supported",
            )

    def after_fit(self, result: Fitted) -> list[str]:
        """Notice inspections that seem to have recorded only one mode for each unit."""
        rows = self.bound.observations
        causes = np.asarray(rows.causes)
        is_inspected = rows.has_failed & (rows.lower < rows.upper)
        if not is_inspected.any() or (causes & (causes - 1)).any():
            return []
        expected = self._expected_with_several(rows.rows(is_inspected[0]), result.unconstrained)
        if expected < SURE:
            return []
        message = Message(
            f"No inspected unit names two modes, though about {expected:.0f} should. Each "
            "counts as examined for every mode, so if only its first was recorded, the fit "
            "is biased. Record all the modes found, or fit a plain Model.",
            code="one-mode-recorded",
        )
        return [message]

    def _expected_with_several(self, rows: Observations, unconstrained: Floats) -> float:
        """Return the number of these failures in whose interval several modes should strike."""
        lives = self.bound.predictors.take(rows.history)(unconstrained[None]).causes
        lower, upper = rows.lower[0], rows.upper[0]
        with np.errstate(all="ignore"):
            gained = np.array(
                [m.cumulative_hazard(upper) - m.cumulative_hazard(lower) for m in lives]
            )
            several = 1 - np.expm1(gained).sum(axis=0) / np.expm1(gained.sum(axis=0))
        return float(np.nan_to_num(several) @ rows.count[0])

    def verdicts(self, result: Fitted, at: At) -> list[Verdict]:
        """Check each mode."""
        design = result.design
        if at is not None:
            questions.conditions(design, at)
        prefixes = tuple(about_part(design, mode, "") for mode in design.parts)
        shared = tuple(warning for warning in result.warnings if not warning.startswith(prefixes))
        verdicts = general.of_columns(result.model, result.data) + general.of_warnings(shared)
        verdicts += [Verdict("modes at inspections", "caution", w) for w in self.after_fit(result)]
        for mode, part in result.parts.items():
            verdicts += [verdict.within(show(mode)) for verdict in cast(Fitted, part).verdicts(at)]
        return verdicts
