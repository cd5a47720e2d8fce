"""Stress that changes with age: in steps, along ramps, in cycles or by shares of the time."""

import copy
import hashlib
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_alt._types import Floats, Values
from bayes_alt.data import columns, time_units
from bayes_alt.data.numerals import Notation, read_numerals
from bayes_alt.data.stresses import is_missing, stress_values
from bayes_alt.data.time_units import TIME_UNIT
from bayes_alt.errors import DataError, ModelError, require_number

# The points in any profile, and in one that a test follows.
MAX_POINTS = 2_000_000
MAX_STEPS = 1_000
# The columns of a table that hold `period` and `ramp`. Those plain words may name stresses.
PERIOD = "profile_period"
RAMP = "profile_ramp"
# Shares that were rounded may miss their total by this part of it.
ROUNDING = 0.005

type Stress = Mapping[str, Any] | pd.DataFrame


class Profile:
    """A stress history.

    The last value holds for ever, or until the period ends. A failure exactly at a change belongs
    to the earlier step.

    Parameters
    ----------
    start : array_like
        The time at which each step begins. The first is 0.
    stress : mapping or DataFrame
        For each stress column, its value in each step, or one value for all steps.
    period : float, optional
        The profile begins again after this time.
    ramp : bool, default False
        Stress follows straight lines between the points. A time that is given twice is a jump.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Profile([0, 96], {"voltage_V": [2.25, 2.44]})
    Profile([0.0, 96.0], {'voltage_V': [2.25, 2.44]})
    >>> alt.Profile([0, 8], {"temp_C": [60, 25]}, period=24)
    Profile([0.0, 8.0], {'temp_C': [60.0, 25.0]}, period=24.0)
    """

    _period: float | None = None
    _ramp: bool = False
    _shares: Floats | None = None
    _time_unit: str | None = None

    def __init__(
        self, start: ArrayLike, stress: Stress, *, period: float | None = None, ramp: bool = False
    ) -> None:
        if not isinstance(ramp, bool | np.bool_):
            raise DataError(f"ramp must be True or False, not {ramp!r}.", code="bad-argument")
        stress = _checked_mapping(stress)
        times = _as_column(start, "start", "time")
        self._ramp = bool(ramp)
        self._start = checked_start(times, Notation(), jumps=bool(ramp))
        self._stress = _checked_stresses(stress, times.index, "start times")
        if period is not None:
            self._period = _checked_period(period, self._start[-1], self._ramp)

    @classmethod
    def from_durations(cls, durations: ArrayLike, stress: Stress) -> Self:
        """Make steps from their lengths. The last step goes on, whatever its length.

        Parameters
        ----------
        durations : array_like
            How long each step lasts, in order.
        stress : mapping or DataFrame
            For each stress column, its value in each step, or one value for all.

        Returns
        -------
        Profile

        Examples
        --------
        >>> import bayes_alt as alt
        >>> alt.Profile.from_durations([120, 80, 60], {"volts": [20, 25, 30]})
        Profile([0.0, 120.0, 200.0], {'volts': [20.0, 25.0, 30.0]})
        """
        column = _as_column(durations, "durations", "length")
        return cls(pd.Series(starts_of(column, Notation()), column.index), stress)

    @classmethod
    def from_shares(cls, shares: ArrayLike, stress: Stress, *, normalize: bool = False) -> Self:
        """Make a mission profile: stresses that are mixed finely over the whole life.

        Parameters
        ----------
        shares : array_like
            The share of the time at each stress. They add up to 1, or as percentages to 100.
        stress : mapping or DataFrame
            For each stress column, its value in each share, or one value for all.
        normalize : bool, default False
            Divide the shares by their sum, so that they may be in any unit, such as hours.

        Returns
        -------
        Profile
            The limit of a cycle as its period shrinks to nothing.

        Examples
        --------
        >>> import bayes_alt as alt
        >>> alt.Profile.from_shares([20, 80], {"temp_C": [23, 60]})
        Profile.from_shares([0.2, 0.8], {'temp_C': [23.0, 60.0]})
        """
        stress = _checked_mapping(stress)
        column = _as_column(shares, "shares", "share")
        parts = _checked_shares(column, normalize=normalize)
        values = _checked_stresses(stress, column.index, "shares")
        profile = cls.__new__(cls)
        kept = parts > 0
        start = np.append(0.0, parts[kept].cumsum()[:-1])
        values = {name: each[kept] for name, each in values.items()}
        vars(profile).update(_shares=parts[kept], _start=start, _stress=values)
        return profile

    @property
    def start(self) -> Floats:
        """The time at which each step begins; with `shares`, the sum of the earlier ones."""
        return self._start.copy()

    @property
    def stress(self) -> dict[str, Values]:
        """Each stress column's value in each step."""
        return {name: values.copy() for name, values in self._stress.items()}

    @property
    def period(self) -> float | None:
        """The time after which the profile repeats, if it does."""
        return self._period

    @property
    def ramp(self) -> bool:
        """Whether stress follows straight lines between the points."""
        return self._ramp

    @property
    def shares(self) -> Floats | None:
        """The share of the time at each stress, for a profile made by `from_shares`."""
        return None if self._shares is None else self._shares.copy()

    def to_frame(self) -> pd.DataFrame:
        """Return the table that ``profile=`` reads back: ``start`` or ``share``, and the stresses.

        A cycle also has the column ``profile_period``, and a ramp ``profile_ramp``.
        """
        if self._shares is not None:
            return pd.DataFrame({"share": self._shares, **self._stress})
        settings = {k: v for k, v in {PERIOD: self._period, RAMP: self._ramp}.items() if v}
        return pd.DataFrame({"start": self._start, **self._stress, **settings})

    def __len__(self) -> int:
        return len(self._start)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Profile) and as_plain(self) == as_plain(other)

    def __hash__(self) -> int:
        return hash(self._start.tobytes())

    def __repr__(self) -> str:
        first, stress, *_ = (plain := as_plain(self)).values()
        parts = [f"{first}, {stress}"]
        if len(self) > MAX_STEPS:
            # A checkpoint tells studies apart by this text.
            digest = hashlib.sha256(parts[0].encode()).hexdigest()[:12]
            parts = [f"<{len(self):,} points of {', '.join(stress)}, digest {digest}>"]
        parts += [f"{name}={plain[name]}" for name in ("period", "ramp") if name in plain]
        return f"Profile{'.from_shares' if 'shares' in plain else ''}({', '.join(parts)})"


def as_plain(profile: Profile) -> dict[str, Any]:
    """Return the arguments that make this profile, as plain Python values."""
    stress = {name: values.tolist() for name, values in profile.stress.items()}
    if (shares := profile.shares) is not None:
        return {"shares": shares.tolist(), "stress": stress}
    settings = {k: v for k, v in {"period": profile.period, "ramp": profile.ramp}.items() if v}
    return {"start": profile.start.tolist(), "stress": stress, **settings}


def from_plain(plain: Mapping[str, Any]) -> Profile:
    """Invert `as_plain`."""
    return Profile.from_shares(**plain) if "shares" in plain else Profile(**plain)


def with_stress(profile: Profile, stress: Stress) -> Profile:
    """Return a profile with the same timing and other stresses."""
    return with_unit(from_plain(as_plain(profile) | {"stress": stress}), unit_of_profile(profile))


def of_checked_steps(start: Floats, stress: dict[str, Values], unit: str | None) -> Profile:
    """Make a profile of steps quickly, from arrays that need no checking."""
    profile = Profile.__new__(Profile)
    vars(profile).update(_start=start, _stress=stress, _time_unit=unit)
    return profile


def unit_of_profile(profile: Profile) -> str | None:
    """Return the unit of time that a profile's table stated."""
    return profile._time_unit  # noqa: SLF001


def with_unit(profile: Profile, unit: str | None) -> Profile:
    """Return a profile that states its unit of time."""
    stated = copy.copy(profile)
    vars(stated).update(_time_unit=unit)
    return stated


def in_unit(profile: Profile, unit: str | None) -> Profile:
    """Convert a profile to the data's unit of time, if both state theirs."""
    own = unit_of_profile(profile)
    if own is None or unit is None or own == unit:
        return profile
    if not time_units.can_convert(own, unit):
        time_units.require_same_unit(
            {"the profile's times": own, "the data's times": unit},
            f"There is no fixed factor between the two. Give the profile in {unit}.",
        )
    plain = as_plain(profile)
    for name in plain.keys() & {"start", "period"}:
        plain[name] = time_units.converted(np.array(plain[name]), own, unit).tolist()
    return with_unit(from_plain(plain), unit)


def is_steps(profile: Profile) -> bool:
    """Say whether a profile is a plain series of steps, each of which a unit meets once."""
    return not (profile.period or profile.ramp) and profile.shares is None


def require_testable(
    profiles: Iterable[Profile], error: type[DataError | ModelError] = DataError
) -> None:
    """Refuse a profile that is too long for the likelihood."""
    for profile in profiles:
        if len(profile) > MAX_STEPS:
            raise error(
                f"The profile has {len(profile):,} steps; the limit in a test is {MAX_STEPS:,}. "
                "If it repeats, give one cycle with period=. Otherwise merge neighbouring steps "
                "of nearly equal stress.",
                code="too-large",
            )


def _checked_mapping(stress: Any) -> Stress:
    stress = columns.from_other_library(stress)
    if not isinstance(stress, Mapping | pd.DataFrame) or not len(stress.keys()):
        raise DataError(
            "A profile's stress is a mapping from column names to values, as in "
            "Profile([0, 96], {'voltage_V': [2.25, 2.44]}).",
            code="bad-profile",
        )
    return stress


def _as_column(values: Any, name: str, item: str) -> pd.Series:
    if np.ndim(values) != 1 or not (size := np.size(values)):
        raise DataError(
            f"A profile's {name} is a list with one {item} for each step.", code="bad-profile"
        )
    if size > MAX_POINTS:
        raise DataError(
            f"The profile has {size:,} steps; the limit is {MAX_POINTS:,}. "
            "Merge neighbouring steps of nearly equal stress.",
            code="too-large",
        )
    rows = values.index if isinstance(values, pd.Series) else pd.RangeIndex(1, size + 1)
    return pd.Series(np.asarray(values), rows, name=name)


def _checked_period(period: Any, last: float, ramp: bool) -> float:
    try:
        length = require_number("A profile's period", period, positive=True)
    except ModelError as error:
        raise DataError(
            f"{error} Give it in the unit of the start times.", code="bad-period"
        ) from None
    if length < last or (length == last and not ramp):
        raise DataError(
            f"The profile's last step starts at {last:g}, so it does not fit within "
            f"period={length:g}. Give one cycle, with the time at which each step begins.",
            code="bad-period",
        )
    return length


def _checked_shares(column: pd.Series, *, normalize: bool) -> Floats:
    numerals = read_numerals(columns.require_plain_numbers(column), Notation())
    shares = numerals.values
    bad = numerals.unreadable
    if numerals.suffix is not None:
        bad = bad | (numerals.prefix != "") | ~np.isin(numerals.suffix, ["", "%"])
    columns.refuse_rows(
        bad | ~(shares >= 0),
        column.index,
        lambda i: f"the profile's share is {columns.show(column.iloc[i])}",
        "Give the share of the time as a number of at least 0.",
        code="bad-shares",
    )
    total = shares.sum()
    is_whole = np.isclose(total, [1, 100], rtol=ROUNDING, atol=0).any()
    if not is_whole and not (normalize and 0 < total < np.inf):
        raise DataError(
            f"The profile's shares add up to {total:.6g}, and not to 1 or 100. Give every part of "
            "the life, with the time switched off. If they are hours, pass normalize=True to "
            "Profile.from_shares.",
            code="bad-shares",
        )
    return shares if abs(total - 1) < 1e-9 else shares / total


def _read_times(column: pd.Series, notation: Notation) -> Floats:
    numerals = read_numerals(columns.require_plain_numbers(column), notation)
    start = numerals.values
    unreadable = numerals.unreadable
    if numerals.suffix is not None:
        unit = next((text for text in numerals.suffix if TIME_UNIT.fullmatch(text)), "")
        unreadable = unreadable | (numerals.prefix != "") | ~np.isin(numerals.suffix, ["", unit])
    columns.refuse_rows(
        unreadable,
        column.index,
        lambda i: f"{column.name!r} holds {column.iloc[i]!r}, which is not a number",
        "Give each time as a number, all in one unit.",
        code="not-a-number",
    )
    return start


def starts_of(durations: pd.Series, notation: Notation) -> Floats:
    """Return the time at which each step begins. The last step needs no length."""
    lengths = _read_times(durations, notation)
    is_open = (np.arange(len(lengths)) == len(lengths) - 1) & ~(lengths < np.inf)
    columns.refuse_rows(
        ~((lengths > 0) & (lengths < np.inf)) & ~is_open,
        durations.index,
        lambda i: f"the step's duration is {columns.show(durations.iloc[i])}",
        "Give each step a length above 0.",
        code="bad-profile",
    )
    # Rounding must not move a change: 0.1 and 0.2 end at 0.3.
    return np.array([float(f"{end:.14g}") for end in np.append(0.0, lengths[:-1].cumsum())])


def checked_start(column: pd.Series, notation: Notation, *, jumps: bool) -> Floats:
    """Read the start times. With `jumps`, one may come twice."""
    start = _read_times(column, notation)
    columns.refuse_rows(
        ~np.isfinite(start),
        column.index,
        lambda _: "the profile's start is missing or infinite",
        "Give the time at which the step begins.",
        code="bad-start",
    )
    if start[0] != 0:
        raise DataError(
            f"Row {column.index[0]}: the profile's first step starts at {start[0]:g}. "
            "It must start at 0: give the time at which each step begins, not the time at "
            "which it ends. If these are the steps' lengths, call the column 'duration', or use "
            "Profile.from_durations.",
            code="bad-start",
        )
    gaps = np.diff(start, prepend=-1)
    columns.refuse_rows(
        gaps < 0 if jumps else gaps <= 0,
        column.index,
        lambda i: f"the profile's start {start[i]:g} does not come after {start[i - 1]:g}",
        "List the steps in order, each with the time at which it begins.",
        code="bad-start",
    )
    return start


def _checked_stresses(stress: Stress, rows: pd.Index, what: str) -> dict[str, Values]:
    return {str(k): _checked_stress(str(k), values, rows, what) for k, values in stress.items()}


def _checked_stress(name: str, given: Any, rows: pd.Index, what: str) -> Values:
    if name == "start" or (name, what) == ("share", "shares"):
        raise DataError(
            f"A profile's stress cannot be called {name!r}. Rename it.", code="reserved-name"
        )
    cells = [given] * len(rows) if np.ndim(given) == 0 else list(given)
    if len(cells) != len(rows):
        raise DataError(
            f"The profile has {len(rows)} {what} but {len(cells)} values of {name!r}. "
            "Give one value for each step.",
            code="bad-profile",
        )
    values = stress_values(pd.Series(cells, name=name))
    columns.refuse_rows(
        is_missing(values),
        rows,
        lambda _: f"the profile's {name!r} is missing or infinite",
        "Give the stress in every step.",
        code="missing-stress",
    )
    return values
