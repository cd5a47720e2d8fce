"""The distinct stress histories in a test, as rectangular arrays."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Ints, Values
from bayes_alt.data import columns
from bayes_alt.data.profile import Profile, is_steps
from bayes_alt.data.stresses import is_missing, stress_values
from bayes_alt.errors import DataError

# A history with more steps than this is a log, which no array may hold once for each question.
LONG = 32


@dataclass(frozen=True, eq=False)
class Timing:
    """How units pass through the steps of histories that cycle, ramp or are long."""

    period: Floats
    """Infinite for a history that does not repeat."""
    mixed: Bools
    """Marks the cycles that are infinitely fast, as a mission profile's shares are."""
    ramps: Mapping[str, Floats]
    """For each stress that ramps, its value at both ends of each (history, step)."""

    @classmethod
    def of_steps(cls, size: int) -> "Timing":
        """Describe plain steps."""
        return cls(np.full(size, np.inf), np.zeros(size, dtype=bool), {})

    def take(self, index: Ints) -> "Timing":
        """Select histories."""
        ramps = {name: select(ends, index) for name, ends in self.ramps.items()}
        return Timing(self.period[index], self.mixed[index], ramps)


@dataclass(frozen=True, eq=False)
class Histories:
    """Stress histories, each array shaped (history, step). Constant stress is one step.

    A history with fewer steps than the longest repeats its last stress, starting at infinity. With
    a `timing` there are at least two steps, and a ramp's `stress` is a typical one along it.
    """

    start: Floats
    stress: Mapping[str, Values]
    timing: Timing | None = None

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

    @property
    def ramps(self) -> Mapping[str, Floats]:
        """The ends of the stresses that ramp."""
        return self.timing.ramps if self.timing else {}

    @property
    def period(self) -> Floats:
        """Each history's period, which is infinite if it does not repeat."""
        return self.timing.period if self.timing else np.full(len(self), np.inf)

    @cached_property
    def length(self) -> Floats:
        """How long each step lasts, within one period."""
        return time_in_steps(self.start, 0.0, self.period)

    def take(self, index: Ints) -> "Histories":
        """Select histories."""
        stress = {name: select(values, index) for name, values in self.stress.items()}
        return Histories(select(self.start, index), stress, self.timing and self.timing.take(index))

    def holding(self, name: str, values: Values) -> "Histories":
        """Keep one stress at a value for each history."""
        held = np.broadcast_to(values[:, None], self.start.shape)
        return replace(self, stress={**self.stress, name: held})

    def averaged(self) -> "Histories":
        """Make every cycle infinitely fast."""
        if self.timing is None:
            return self
        return replace(self, timing=replace(self.timing, mixed=np.isfinite(self.period)))

    def locate(self, history: Ints, time: Floats) -> tuple[Ints, Floats]:
        """Return the step in force at each age, and the time since that step began.

        Under shares every stress is in force at once, and the commonest stands for them.
        """
        if self.timing is not None:
            time = split_cycles(time, self.period[history])[1]
        step = step_at(self.start[history], time)
        if self.timing is not None:
            step = np.where(self.timing.mixed[history], self.length.argmax(axis=1)[history], step)
        return step, time - self.start[history, step]

    def stress_at(self, name: str, history: Ints, time: Floats) -> Values:
        """Return one stress at these ages."""
        step, since = self.locate(history, time)
        if name not in self.ramps:
            return self.stress[name][history, step]
        first, last = np.moveaxis(self.ramps[name][history, step], -1, 0)
        return first + (last - first) * (since / self.length[history, step]).clip(0, 1)

    def at_step(self, history: int, step: int) -> list[str]:
        """Describe each stress in one step, as in ``temp_C = 150``."""
        shown = {name: map(columns.show, self._ends(name, history)[step]) for name in self.stress}
        return [f"{name} = {' to '.join(dict.fromkeys(ends))}" for name, ends in shown.items()]

    def _ends(self, name: str, history: int) -> Values:
        return (
            self.ramps[name][history] if name in self.ramps else self.stress[name][history, :, None]
        )

    def label(self, history: int) -> str:
        """Describe one history, as in ``temp_C = 150`` or ``voltage_V = 2.25 > 2.44``."""
        real = np.isfinite(self.start[history])
        period = self.period[history]
        mixed = self.timing is not None and self.timing.mixed[history]
        parts = []
        for name in self.stress:
            values = self._ends(name, history)[real].ravel()
            if name in self.ramps or (values == values[0]).all():
                values = values[np.append(True, values[1:] != values[:-1])]
            shown = [*values[:1], "...", *values[-1:]] if len(values) > 4 else values
            link = " | " if mixed else " to " if name in self.ramps else " > "
            parts.append(f"{name} = {link.join(map(columns.show, shown))}")
        text = ", ".join(parts) or "all units"
        if mixed:
            return f"{text} (in shares)"
        if period < np.inf:
            return f"{text} (every {period:g})"
        # Ramps between the same stresses differ only in their speed.
        return f"{text} (by {self.start[history, real][-1]:g})" if self.ramps else text


def select[T: np.ndarray](array: T, index: Any) -> T:
    """Index the first axis. Lines that are all one, as a long log's are, are not copied."""
    if array[:1].size < LONG or (len(array) > 1 and array.strides[0]):
        return array[index]
    return cast(
        T, np.broadcast_to(array[0], (*np.arange(len(array))[index].shape, *array.shape[1:]))
    )


def split_cycles(time: Floats, period: Floats | float) -> tuple[Floats, Floats]:
    """Return the whole periods before each age, and what is left: above 0, up to one period."""
    with np.errstate(invalid="ignore"):
        cycles, left = np.divmod(time, period)
    # Rounding must not carry the end of one cycle into the next.
    ended = (cycles > 0) & (left <= 4e-16 * time)
    return cycles - ended, np.where(ended, period, left)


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
    number = np.zeros(size, dtype=np.intp)
    found = 1
    for key in keys:
        codes, levels = pd.factorize(key, sort=True, use_na_sentinel=False)
        if found > 1:
            codes, levels = pd.factorize(number * len(levels) + codes, sort=True)
        number = codes
        found = len(levels)
    example = np.empty(found, dtype=np.intp)
    example[number] = np.arange(size)
    return number, example


def along_profiles(
    profiles: Sequence[Profile], which: Ints, constant: Mapping[str, Values | None]
) -> Histories:
    """Make a history for each entry of `which`, an index into `profiles`.

    `constant` names the stresses wanted, with each history's value where its profile has none.
    """
    timed = not all(map(is_steps, profiles))
    kept = [_lasting(profile) for profile in profiles]
    steps = max(1 + timed, *map(len, kept))
    points = [each[np.minimum(np.arange(steps), len(each) - 1)] for each in kept]
    start = np.array([profile.start[at] for profile, at in zip(profiles, points, strict=True)])
    start[np.arange(steps) >= np.array([len(each) for each in kept])[:, None]] = np.inf
    stress = {}
    ramps = {}
    for name, fallback in constant.items():
        own = [profile_stress(profile, name) for profile in profiles]
        parts = [values for values in [*own, fallback] if values is not None]
        if len({part.dtype for part in parts}) > 1:
            raise DataError(
                f"The stress {name!r} mixes numbers and text. Use one or the other.",
                code="mixed-stress",
            )
        ends = np.empty((len(profiles), steps, 2), dtype=parts[0].dtype)
        for row, values, profile, at in zip(ends, own, profiles, points, strict=True):
            if values is not None:
                ahead = profile.ramp and values.dtype != object
                row[:] = values[np.minimum(at[:, None] + [0, ahead], len(values) - 1)]
        ends = ends[which]
        if fallback is not None:
            lacking = np.array([values is None for values in own])[which]
            ends[lacking] = fallback[lacking, None, None]
        stress[name] = ends[..., 0].copy()
        if (ends[..., 0] != ends[..., 1]).any():
            stress[name] = ends.mean(axis=-1)
            ramps[name] = ends
    if not timed:
        return Histories(start[which], stress)
    mixed = np.array([profile.shares is not None for profile in profiles])
    period = np.where(mixed, 1.0, [profile.period or np.inf for profile in profiles])
    return Histories(start[which], stress, Timing(period[which], mixed[which], ramps))


def _lasting(profile: Profile) -> Ints:
    """Return the points that begin a step of some length, which a ramp's jumps do not."""
    return (np.diff(profile.start, append=profile.period or np.inf) > 0).nonzero()[0]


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
            raise DataError(
                "A set or a mapping of stresses has no order. Give a list.", code="bad-condition"
            )
        sizes = {len(values) for values in lists.values()} or {1}
        if len(sizes) > 1 or any(pd.api.types.is_list_like(v) for vs in lists.values() for v in vs):
            raise DataError(
                "Each stress needs one value, or a list with one value for each condition; "
                "these lists differ in length.",
                code="bad-condition",
            )
        stress = pd.DataFrame({**stress, **lists}, index=pd.RangeIndex(sizes.pop()))
    if not len(stress):
        raise DataError(
            "No condition was given. Give at least one value of each stress.", code="bad-condition"
        )
    table = columns.with_text_headers(stress)
    read = {}
    for name in table:
        read[name] = stress_values(table[name], as_written=as_written)
        if is_missing(read[name]).any():
            raise DataError(
                f"A value of {name!r} is missing or infinite. Give every stress.",
                code="missing-stress",
            )
    return pd.DataFrame(read, index=pd.RangeIndex(len(table)))
