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
    subject: str = ""
    """The condition, stress or mode that the check is of, since the detail does not name it."""

    def within(self, part: str) -> "Verdict":
        """Return this verdict as one about a part of the model."""
        subject = f"{part}: {self.subject}" if self.subject else part
        return self._replace(check=f"{part}: {self.check}", subject=subject)


def table(verdicts: list[Verdict]) -> pd.DataFrame:
    """Lay verdicts out, with the long text last."""
    order = ["verdict", "statistic", "df", "p_value", "detail"]
    return pd.DataFrame(verdicts).set_index("check")[order]
