"""Residuals, and the failures that the model expects."""

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.model.curves import curves, log_exposure
from bayes_alt.model.problem import Problem, observe


def standardized(problem: Problem, working: Floats, time: Floats) -> Floats:
    """Map a time on each of the problem's rows onto the standard law."""
    design, observations = problem.design, problem.observations
    log_scale = problem.log_scale(working)[observations.history]
    log_u, _ = log_exposure(log_scale, observations.histories.start[observations.history], time)
    return curves(design.life).of_exposure(log_u, design.shapes(working))


def cumulative_hazard(problem: Problem, working: Floats, time: Floats) -> Floats:
    """Return the cumulative hazard at a time on each of the problem's rows."""
    return 0.0 - curves(problem.design.life).log_sf(standardized(problem, working, time))


def table(problem: Problem, working: Floats, data: LifeData) -> pd.DataFrame:
    """Return the residuals in the order of the data's rows."""
    observations = problem.observations
    lower, upper = observations.lower[0], observations.upper[0]
    kinds = [lower == upper, np.isinf(upper), lower == 0]
    columns = {
        "standardized": standardized(problem, working, lower),
        "cox_snell": cumulative_hazard(problem, working, lower),
        "censoring": np.select(kinds, ["exact", "right", "left"], "interval"),
        "standardized_upper": standardized(problem, working, upper),
        "cox_snell_upper": cumulative_hazard(problem, working, upper),
        "count": observations.count[0].astype(int),
    }
    position = np.argsort(observe(data, problem.design.model)[1])
    return pd.DataFrame(
        {k: v[position] for k, v in columns.items()}, index=records_of(data).table.index
    )


def expected_failures(problem: Problem, working: Floats) -> Floats:
    """Return the hazard that the units met in each (history, step) while they were on test.

    Like the expected count of a log-rank test, it needs no knowledge of how the test was stopped.
    """
    observations = problem.observations
    lower, upper = observations.lower[0], observations.upper[0]
    met = cumulative_hazard(problem, working, lower)
    if observations.has_intervals:
        with np.errstate(all="ignore"):
            width = cumulative_hazard(problem, working, upper) - met
            # The mean of a unit exponential that is known to lie below `width`.
            within = np.nan_to_num(1 - width / np.expm1(width), nan=1.0) * (width > 0)
        met = met + np.where(np.isfinite(upper), within, 0.0)
    by_start = [
        np.minimum(cumulative_hazard(problem, working, start), met)
        for start in observations.histories.start[observations.history].T
    ]
    in_step = np.diff([*by_start, met], axis=0)
    return observations.by_history(in_step * observations.count).T
