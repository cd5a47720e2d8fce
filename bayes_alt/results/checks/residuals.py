"""Residuals, and the failures that the model expects."""

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.inference.limits.exact import UNBOUNDED
from bayes_alt.model.binding import observe
from bayes_alt.model.interfaces.bound import BoundModel


def table(bound: BoundModel, unconstrained: Floats, data: LifeData) -> pd.DataFrame:
    """Return the residuals in the order of the data's rows."""
    observations = bound.observations
    life = bound.lifetime(unconstrained)
    lower, upper = observations.lower[0], observations.upper[0]
    met = life.cumulative_hazard(observations.at_entry().lower[0])
    kinds = [lower == upper, np.isinf(upper), lower == 0]
    columns = {
        "standardized": life.standardized(lower),
        "cox_snell": life.cumulative_hazard(lower) - met,
        "censoring": np.select(kinds, ["exact", "right", "left"], "interval"),
        "standardized_upper": life.standardized(upper),
        "cox_snell_upper": life.cumulative_hazard(upper) - met,
        "count": observations.count[0].astype(int),
    }
    if (np.abs(unconstrained) >= UNBOUNDED).any():
        for name in ("standardized", "standardized_upper"):
            columns[name] = np.copysign(np.inf, columns[name])
    position = np.argsort(observe(data, bound.design.model)[1])
    return pd.DataFrame(
        {k: v[position] for k, v in columns.items()}, index=records_of(data).table.index
    )


def expected_failures(bound: BoundModel, unconstrained: Floats) -> Floats:
    """Return the hazard that the units met in each (history, step) while they were on test.

    Like the expected count of a log-rank test, it needs no knowledge of how the test was stopped.
    """
    observations = bound.observations
    life = bound.lifetime(unconstrained)
    lower, upper = observations.lower[0], observations.upper[0]
    met = life.cumulative_hazard(lower)
    if observations.has_intervals:
        with np.errstate(all="ignore"):
            width = life.cumulative_hazard(upper) - met
            # The mean of a unit exponential that is known to lie below `width`.
            within = np.nan_to_num(1 - width / np.expm1(width), nan=1.0)
        met = met + np.where(np.isfinite(upper) & (width > 0), within, 0.0)
    starts = observations.histories.start[observations.history]
    if bound.follows_paths:  # All of it counts for the first step.
        starts = np.where(starts > 0, np.inf, 0.0)
    entered = life.cumulative_hazard(observations.at_entry().lower[0])
    by_start = [np.clip(life.cumulative_hazard(start), entered, met) for start in starts.T]
    in_step = np.diff([*by_start, met], axis=0)
    return observations.by_history(in_step * observations.count).T
