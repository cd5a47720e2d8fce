"""The public result of a bootstrap."""

import numpy as np
import pandas as pd

from bayes_alt.results.answers.field_answers import Answers
from bayes_alt.results.methods.refitted import Refitted


class Bootstrap(Answers[Refitted]):
    """Refits to resampled data, as `MLEFit.bootstrap` returns them.

    In every answer ``estimate`` is the maximum likelihood estimate, and ``se`` is the standard
    deviation of the refits. The limits are bias-corrected percentiles, or for half-samples their
    mean plus or minus z standard deviations.
    """

    @property
    def kind(self) -> str:
        """How the data were resampled."""
        return self._result.kind

    @property
    def estimates(self) -> pd.DataFrame:
        """The parameters of each refit that has an estimate."""
        result = self._result
        values = np.where(result.unreached, np.nan, result.parameters.natural(result.draws()))
        return pd.DataFrame(values, columns=result.parameters.names)

    @property
    def failed(self) -> pd.Series:
        """The number of refits with no estimate, by cause. The intervals leave them out."""
        counts = dict(self._result.refits.failed.most_common())
        return pd.Series(counts, dtype=int, name="refits").rename_axis("cause")
