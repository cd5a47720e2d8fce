"""The verdicts that checks end in."""

from typing import NamedTuple

import numpy as np
import pandas as pd

SIGNIFICANT = 0.05


class Verdict(NamedTuple):
    """One row of the table of checks."""

    check: str
    verdict: str
    detail: str
    statistic: float = np.nan
    df: float = np.nan
    p_value: float = np.nan


def table(verdicts: list[Verdict]) -> pd.DataFrame:
    """Lay verdicts out, with the long text last."""
    order = ["verdict", "statistic", "df", "p_value", "detail"]
    return pd.DataFrame(verdicts).set_index("check")[order]
