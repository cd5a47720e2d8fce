"""The code that repeats a report."""

import re
from typing import Any

import pandas as pd

from bayes_alt.data.columns import from_other_library
from bayes_alt.data.life_data import LifeData, records_of
from bayes_alt.data.profile import MAX_STEPS, Profile
from bayes_alt.model.life.distributions import DISTRIBUTIONS
from bayes_alt.model.relations import RELATIONS
from bayes_alt.reporting import conditions
from bayes_alt.results.result import Result

_PUBLIC = {
    *DISTRIBUTIONS,
    *RELATIONS,
    "BatchEffect",
    "Between",
    "CompetingModes",
    "CustomModel",
    "CustomRelation",
    "Interaction",
    "Parameter",
    "Model",
    "Prior",
    "Profile",
}


def code(
    result: Result, method: str, questions: dict[str, list[float]], options: dict[str, Any]
) -> str:
    """Return Python that repeats the fit and its answers, given the same data."""
    at = from_other_library(options.get("at"))
    if at is None and not conditions.has_use(result):
        at = {name: values[:, 0] for name, values in conditions.asked(result, None).stress.items()}
    at = records_of(at).table if isinstance(at, LifeData) else at
    options = options | {"at": at.to_dict("list") if isinstance(at, pd.DataFrame) else _plain(at)}
    texts = {name: repr(value) for name, value in options.items() if value is not None}
    is_long = isinstance(at, Profile) and len(at) > MAX_STEPS
    texts |= {"at": "profile"} if is_long else {}
    keywords = ", ".join(f"{name}={text}" for name, text in texts.items())
    priors = getattr(result, "default_priors", "jeffreys")
    more = "" if priors == "jeffreys" else f", default_priors={priors!r}"
    lines = [f"result = fit({result.model!r}, data, method={method!r}{more})"]
    if method == "nuts":
        lines[0] += "  # With another random_seed or settings, the figures differ a little."
    lines += ["# Define profile as it was for this report. It is too long to print."] * is_long
    lines += [
        f"result.{name}({values}, {keywords})" for name, values in questions.items() if values
    ]
    names = sorted(_PUBLIC & set(re.findall(r"\w+", " ".join(lines))))
    return "\n".join([f"from bayes_alt import {', '.join([*names, 'fit'])}", *lines])


def _plain(at: Any) -> Any:
    if not hasattr(at, "items"):
        return at
    return {
        name: value.tolist() if hasattr(value, "tolist") else value for name, value in at.items()
    }
