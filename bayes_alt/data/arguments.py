"""What the user says about how a table is to be read."""

from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal

import numpy as np

from bayes_alt._options import STOPPING_RULES
from bayes_alt._types import Floats
from bayes_alt.errors import NAME_ONLY, DataError, Message

type Header = str | Literal[False] | None

DEFAULT_ROLES = ("time", "event", "censored", "lower", "upper", "count")
"""The roles that a column takes by having their name."""
ROLES = (*DEFAULT_ROLES, "tested", "failed", "entry", "id", "start")

# Each argument, and those that cannot go with it.
_EXCLUDES = {
    "one_shot": ("cumulative",),
    "id": ("lower", "upper", "tested", "failed", "profile", "censored_at"),
    "censored_at": ("tested", "failed"),
}
_NEEDS = {
    "cumulative": ("tested", "failed"),
    "one_shot": ("tested", "failed"),
    "start": ("id",),
}


@dataclass(frozen=True)
class Arguments:
    """The arguments that `LifeData` and `read_data` share."""

    time: str | None = None
    event: Header = None
    censored: Header = None
    lower: str | None = None
    upper: str | None = None
    count: Header = None
    tested: str | int | None = None
    failed: str | None = None
    entry: str | None = None
    id: str | None = None
    start: str | None = None
    cumulative: bool | None = None
    one_shot: bool = False
    censored_at: Any = None
    stopped: str | None = None
    profile: Any = None

    def __post_init__(self) -> None:
        for name in ("cumulative", "one_shot"):
            value = getattr(self, name)
            if not isinstance(value, bool | np.bool_ | None):
                raise DataError(
                    f"{name} must be True or False, not {value!r}.", code="bad-argument"
                )
        if self.stopped is not None and str(self.stopped) not in STOPPING_RULES:
            raise DataError(
                f"stopped must be 'time' or 'failure', not {self.stopped!r}.", code="bad-argument"
            )
        for name in filter(self._has, _EXCLUDES):
            for other in filter(self._has, _EXCLUDES[name]):
                raise _conflict(name, other)
        for name in filter(self._has, _NEEDS):
            if not any(map(self._has, _NEEDS[name])):
                raise _incomplete(name)

    def _has(self, name: str) -> bool:
        value = getattr(self, name)
        return bool(value) if name == "one_shot" else value is not None

    @property
    def headers(self) -> dict[str, str]:
        """The column that was named for each role."""
        given = {role: getattr(self, role) for role in ROLES}
        return {role: str(h) for role, h in given.items() if h is not None and h is not False}

    @property
    def declines_status(self) -> bool:
        """Whether the user says that no column is a status."""
        return self.event is False or self.censored is False

    @property
    def end_times(self) -> Floats:
        """The times in `censored_at`."""
        given = self.censored_at
        times = list(given) if np.ndim(given) == 1 else [given]
        if not all(isinstance(t, Real) and not isinstance(t, bool) for t in times):
            raise DataError(
                Message(
                    f"censored_at must be a time or a list of times, not {given!r}. For a column "
                    "that marks the survivors, use ",
                    {"censored": NAME_ONLY},
                    ".",
                ),
                code="bad-argument",
            )
        return np.array(times, dtype=float)


def _conflict(name: str, other: str) -> DataError:
    both = Message({name: NAME_ONLY}, " and ", {other: NAME_ONLY})
    return DataError(
        Message(both, " are for different layouts. Leave one out."), code="conflicting-arguments"
    )


def _incomplete(name: str) -> DataError:
    if name == "start":
        remedy = Message(
            " is for several rows of one unit, so name the units' column with ",
            {"id": NAME_ONLY},
            ". If each row is a unit that came under observation at that age, use ",
            {"entry": NAME_ONLY},
            ".",
        )
    else:
        remedy = Message(
            " is for a table of readouts. Name its columns with ",
            {"tested": NAME_ONLY},
            " and ",
            {"failed": NAME_ONLY},
            ".",
        )
    return DataError(Message({name: NAME_ONLY}, remedy), code="conflicting-arguments")
