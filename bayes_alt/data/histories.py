"""The distinct stress histories in a test, as rectangular arrays."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats, Ints, Values
from bayes_alt.data import columns
from bayes_alt.data.profile import Profile
from bayes_alt.data.stresses import is_missing, stress_values
from bayes_alt.errors import DataError


@dataclass(frozen=True, eq=False)
class Histories:
    """Stress histories, each array shaped (history, step). Constant stress is one step.

    A history with fewer steps than the longest repeats its last stress, starting at infinity.
    """

    start: Floats
    stress: Mapping[str, Values]

    @classmethod
    def constant(cls, stress: Mapping[str, Values], size: int) -> "Histories":
        """Make `size` histories of one step."""
        return cls(np.zeros((size, 1)), {name: v[:, None] for name, v in stress.items()})

    def __len__(self) -> int:
        return len(self.start)

    @property
    def steps(self) -> int:
        """The number of steps in the longest history."""
        return self.start.shape[1]

    def take(self, index: Ints) -> "Histories":
        """Select histories."""
        return Histories(self.start[index], {name: v[index] for name, v in self.stress.items()})

    def at_step(self, history: int, step: int) -> list[str]:
        """Describe each stress in one step, as in ``temp_C = 150``."""
        return [f"{name} = {columns.show(v[history, step])}" for name, v in self.stress.items()]

    def label(self, history: int) -> str:
        """Describe one history, as in ``temp_C = 150`` or ``voltage_V = 2.25 > 2.44``."""
        real = np.isfinite(self.start[history])
        parts = []
        for name, values in self.stress.items():
            shown = [columns.show(value) for value in values[history, real]]
            shown = shown[:1] if len(set(shown)) == 1 else shown
            shown = [shown[0], "...", shown[-1]] if len(shown) > 4 else shown
            parts.append(f"{name} = {' > '.join(shown)}")
        return ", ".join(parts) or "all units"


def time_in_steps(start: Floats, begin: Floats | float, end: Floats) -> Floats:
    """Return the time spent in each step between `begin` and `end`, on a new last axis."""
    stop = np.concatenate([start[..., 1:], np.full_like(start[..., :1], np.inf)], axis=-1)
    entered = np.maximum(start, np.asarray(begin)[..., None])
    with np.errstate(invalid="ignore"):  # A padding step is entered and left at infinity.
        return np.fmax(np.minimum(stop, end[..., None]) - entered, 0.0)


def step_at(start: Floats, time: Floats) -> Ints:
    """Return the step in force at `time`; a change of stress comes just after its start."""
    return (start[..., 1:] < time[..., None]).sum(axis=-1)


def group(keys: Sequence[Values], size: int) -> tuple[Ints, Ints]:
    """Number the distinct combinations of `keys` in sorted order.

    Returns each row's number, and one row for each number.
    """
    number, found = np.zeros(size, dtype=np.intp), 1
    for key in keys:
        codes, levels = pd.factorize(key, sort=True, use_na_sentinel=False)
        if found > 1:
            codes, levels = pd.factorize(number * len(levels) + codes, sort=True)
        number, found = codes, len(levels)
    example = np.empty(found, dtype=np.intp)
    example[number] = np.arange(size)
    return number, example


def along_profiles(
    profiles: Sequence[Profile], which: Ints, constant: Mapping[str, Values | None]
) -> Histories:
    """Make a history for each entry of `which`, an index into `profiles`.

    `constant` names the stresses wanted, with each history's value where its profile has none.
    """
    steps = max(map(len, profiles))
    start = np.array(
        [np.pad(p.start, (0, steps - len(p)), constant_values=np.inf) for p in profiles]
    )
    stress = {}
    for name, fallback in constant.items():
        own = [profile_stress(profile, name) for profile in profiles]
        parts = [values for values in [*own, fallback] if values is not None]
        if len({part.dtype for part in parts}) > 1:
            raise DataError(f"The stress {name!r} mixes numbers and text. Use one or the other.")
        table = np.empty((len(profiles), steps), dtype=parts[0].dtype)
        for row, values in zip(table, own, strict=True):
            if values is not None:
                row[:] = values[np.minimum(np.arange(steps), len(values) - 1)]
        stress[name] = table[which]
        if fallback is not None:
            lacking = np.array([values is None for values in own])[which]
            stress[name][lacking] = fallback[lacking, None]
    return Histories(start[which], stress)


def profile_stress(profile: Profile, name: str) -> Values | None:
    """Return a profile's values of one stress, if it has them."""
    stress = profile.stress
    header = columns.find(name, stress)
    return None if header is None else stress[header]


def conditions_table(
    stress: Mapping[str, Any] | pd.DataFrame, *, as_written: bool = False
) -> pd.DataFrame:
    """Read conditions given as a table, or as a mapping of values and equally long lists.

    With `as_written`, a numeral in text stays text, to be matched with a fit's levels.
    """
    if isinstance(stress, Mapping):
        lists = {k: list(v) for k, v in stress.items() if pd.api.types.is_list_like(v)}
        if any(isinstance(stress[name], Set | Mapping) for name in lists):
            raise DataError("A set or a mapping of stresses has no order. Give a list.")
        sizes = {len(values) for values in lists.values()} or {1}
        if len(sizes) > 1 or any(pd.api.types.is_list_like(v) for vs in lists.values() for v in vs):
            raise DataError(
                "Each stress needs one value, or a list with one value for each condition; "
                "these lists differ in length."
            )
        stress = pd.DataFrame({**stress, **lists}, index=pd.RangeIndex(sizes.pop()))
    if not len(stress):
        raise DataError("No condition was given. Give at least one value of each stress.")
    table = columns.with_text_headers(stress)
    read = {}
    for name in table:
        read[name] = stress_values(table[name], as_written=as_written)
        if is_missing(read[name]).any():
            raise DataError(f"A value of {name!r} is missing or infinite. Give every stress.")
    return pd.DataFrame(read, index=pd.RangeIndex(len(table)))
