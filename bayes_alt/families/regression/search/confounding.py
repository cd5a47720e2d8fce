"""Say why the stresses of a test, run or planned, cannot tell some parameters apart."""

from collections.abc import Mapping

import numpy as np

from bayes_alt._types import Values
from bayes_alt.errors import join_words
from bayes_alt.model.parameters import ParameterTable
from bayes_alt.model.terms import factors_of


def confounding(
    parameters: ParameterTable, names: list[str], stress: Mapping[str, Values], verb: str
) -> tuple[str, str]:
    """Return the reason, and the condition to add. `verb` is what units do: "ran" or "run"."""
    blamed = (parameters.every[name].relation for name in names)
    columns = list(dict.fromkeys(r.column for term in blamed if term for r in factors_of(term)))
    if single := [column for column in columns if len(np.unique(stress[column])) == 1]:
        return f"all units {verb} at one level of {join_words(map(repr, single))}", "Add another"
    if len(columns) > 1 and not any("interaction" in name for name in names):
        together = f"{join_words(map(repr, columns))} move together in this test"
        return f"{together}, so their effects cannot be told apart", (
            "Add a condition that changes only one"
        )
    return f"units {verb} at too few distinct stress levels for this model", "Add another"
