"""Refuse a formula that is no log-survival function, and say where it fails."""

from typing import cast

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError, join_words
from bayes_alt.general.lifetime import CERTAIN, FormulaLifetime
from bayes_alt.model.interfaces.design import Design

# The ages at which a formula is examined, besides 0.
AGES = np.geomspace(1e-6, 1e12, 73)
MAX_CONDITIONS = 30
# Log survival may be this far from 0 at age 0, and may rise by this much through rounding.
AT_ZERO = 1e-6
ROUNDING = 1e-9


def require_survival(design: Design, histories: Histories, vector: Floats, which: str) -> None:
    """Examine the formula along some histories, at a vector whose values are `which`."""
    chosen = np.linspace(0, len(histories) - 1, min(len(histories), MAX_CONDITIONS))
    histories = histories.take(chosen.astype(np.intp))
    life = cast(FormulaLifetime, design.predictors(histories)(vector[None]))
    ages = np.append(0.0, AGES)
    values = life.log_survival(ages[:, None])
    # Zero times the log of zero is no fault, so the limit stands in for it.
    values[0] = np.where(np.isnan(values[0]), life.log_survival(np.array(1e-300)), values[0])
    values[0] = np.nan_to_num(values[0], nan=0.0, posinf=np.inf, neginf=-np.inf)
    is_alive = np.fmin.accumulate(values, axis=0)[:-1] > -CERTAIN
    with np.errstate(invalid="ignore"):
        rises = (np.diff(values, axis=0) > ROUNDING) & is_alive
    is_nan = np.isnan(values[1:]) & is_alive

    def refuse(problem: str, history: int, remedy: str) -> None:
        where = circumstances(design, histories, history, vector, which)
        raise ModelError(f"{problem}{where}. {remedy}", code="bad-formula")

    for i in np.flatnonzero(np.abs(values[0]) > AT_ZERO)[:1]:
        remedy = "Subtract its value at time 0, or write it in log time."
        if abs(values[0, i] - 1) < AT_ZERO:
            remedy = "It seems to be the survival itself. Return its log."
        refuse(f"Survival must be 1 at time 0, but log_survival is {values[0, i]:.3g}", i, remedy)
    for age, i in np.argwhere(is_nan)[:1]:
        remedy = (
            "Look for a log, a root or a power of a negative number. Bound each Parameter with "
            "lower= and upper=, or guard the term with pt.maximum."
        )
        refuse(f"log_survival is NaN at time {ages[age + 1]:.3g}", i, remedy)
    for age, i in np.argwhere(rises)[:1]:
        remedy = (
            "Check the sign: log survival is minus the cumulative hazard. If it rises only for "
            "some values, bound each Parameter with lower= and upper=."
        )
        refuse(
            f"Survival rises between the times {ages[age]:.3g} and {ages[age + 1]:.3g}", i, remedy
        )


def circumstances(design: Design, histories: Histories, i: int, vector: Floats, which: str) -> str:
    """Name one history's stresses and the parameters' values, to follow a statement."""
    table = design.parameters
    pairs = zip(table.names, table.natural(vector), strict=True)
    values = join_words((f"{name} = {value:.4g}" for name, value in pairs), most=12)
    stress = f", at {histories.label(i)}" if histories.stress else ""
    return f"{stress}, with {which} {values}" if values else stress
