"""Single values as strict JSON, with a tag for each kind that JSON lacks."""

import datetime
import math
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt.errors import warn

_MISSING = {"NA": pd.NA, "NaT": pd.NaT}
# A subclass comes before its base.
_ISO: dict[str, tuple[type[Any], Callable[[str], Any]]] = {
    "timestamp": (pd.Timestamp, pd.Timestamp),
    "datetime": (datetime.datetime, datetime.datetime.fromisoformat),
    "date": (datetime.date, datetime.date.fromisoformat),
    "time": (datetime.time, datetime.time.fromisoformat),
    "duration": (pd.Timedelta, pd.Timedelta),
}
_READERS: dict[str, Callable[[Any], Any]] = {
    **{tag: reader for tag, (_, reader) in _ISO.items()},
    "float": float,
    "decimal": Decimal,
    "missing": _MISSING.__getitem__,
    "seconds": lambda seconds: datetime.timedelta(seconds=seconds),
    "period": lambda parts: pd.Period(*parts),
    "interval": lambda parts: pd.Interval(*map(decode, parts)),
    "tuple": lambda parts: tuple(map(decode, parts)),
}


def encode(value: Any) -> Any:
    """Return a value's JSON form. One of an unknown kind becomes text, with a warning."""
    if isinstance(value, np.bool_ | np.integer | np.floating):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": repr(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    for name, missing in _MISSING.items():
        if value is missing:
            return {"missing": name}
    for tag, (kind, _) in _ISO.items():
        if isinstance(value, kind):
            return {tag: value.isoformat()}
    match value:
        case Decimal():
            return {"decimal": str(value)}
        case datetime.timedelta():
            return {"seconds": value.total_seconds()}
        case pd.Period():
            return {"period": [str(value), value.freqstr]}
        case pd.Interval():
            return {"interval": [encode(value.left), encode(value.right), value.closed]}
        case tuple():
            return {"tuple": [encode(part) for part in value]}
    warn(
        f"The data hold values of the type {type(value).__name__}, which are saved as text. The "
        "answers are not affected. Convert them to numbers, text or dates to keep them as they "
        "are.",
        code="saved-as-text",
    )
    return str(value)


def decode(form: Any) -> Any:
    """Invert `encode`."""
    if not isinstance(form, dict):
        return form
    ((tag, content),) = form.items()
    return _READERS[tag](content)
