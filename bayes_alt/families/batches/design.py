"""A regression with a batch effect, at the stresses of a test."""

from collections.abc import Callable

import numpy as np

from bayes_alt._types import Ints
from bayes_alt.data.histories import Histories
from bayes_alt.families.batches.answers import BatchAnswers
from bayes_alt.families.batches.bound import BatchBound
from bayes_alt.families.batches.mixture import BatchPredictors
from bayes_alt.families.batches.terms import BATCH_SD
from bayes_alt.families.regression import wording
from bayes_alt.families.regression.design import Regression
from bayes_alt.model.interfaces.design import Design, Passage
from bayes_alt.model.observations import Observations
from bayes_alt.results.extension import Extension


class BatchDesign(Regression):
    """Its lives are those of units from new batches."""

    def predictors(self, histories: Histories) -> BatchPredictors:
        """Add ``batch_sd`` to the predictors of the median batch."""
        last = np.eye(len(self.parameters.every))[None, -1:]
        batch_sd = self._predictor(last, np.zeros((1, 1)))
        return BatchPredictors(**vars(super().predictors(histories)), batch_sd=batch_sd)

    def bind(self, observations: Observations) -> BatchBound:
        """Return the likelihood with the effects integrated out."""
        return BatchBound(self, observations)

    def extension(self) -> Extension:
        """Return the answers for the tested batches."""
        return BatchAnswers(self)

    def in_words(self, name_of: Callable[[str], str]) -> list[Passage]:
        """Add the effect to the regression's description."""
        text = (
            f"{wording.sentences(self, name_of)} Each {self.batch} has its own effect b on log "
            f"life, which is normal with the standard deviation {BATCH_SD}."
        )
        return [Passage(text, wording.formula(self, "b"))]

    def check_plan(self, batch: Ints | None) -> None:
        """Refuse a plan whose coefficients can give each batch a life of its own."""
        conditions = np.arange(len(self.tested))
        units = np.ones((1, len(conditions)))
        rows = Observations(
            self.tested, conditions, 1e100 * units, 1e100 * units, units, batch=batch
        )
        self.bind(rows).require_enough_batches()

    def nests(self, smaller: Design, conditions: Histories) -> bool | None:
        """A known ``batch_sd`` must be known alike in the smaller model."""
        if self.model.fixed.get(BATCH_SD) not in (None, smaller.model.fixed.get(BATCH_SD)):
            return False
        return super().nests(smaller, conditions)
