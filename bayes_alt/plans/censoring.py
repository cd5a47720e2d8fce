"""When a test stops, and what is recorded of each unit.

Every scheme draws on the scale of cumulative hazard, where each life is a unit exponential. So
none of them knows about distributions or stresses.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Set, Sized
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any, ClassVar, Protocol, Self

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.errors import ModelError, require_number, require_whole


class Lives(Protocol):
    """The life distribution at one condition, in each test of a batch. Arrays are (test, row)."""

    tests: int

    def hazard_by(self, time: Floats) -> Floats:
        """Return the cumulative hazard at these times."""

    def time_of(self, hazard: Floats) -> Floats:
        """Invert `hazard_by`."""


type Rows = tuple[Floats, Floats, Floats]
"""One condition's lower bounds, upper bounds and counts, each (test, row). Count 0 is padding."""


@dataclass(frozen=True)
class Censoring(ABC):
    """The base of censoring schemes. Each argument is one value, or one for each condition."""

    _listed: ClassVar[bool] = False
    """Whether the value for a single condition is itself a list."""

    def _each(self, conditions: int) -> list[Self]:
        """Return the scheme of each condition, whose arguments are single values."""
        columns = []
        for field in fields(self):
            value = getattr(self, field.name)
            varies = isinstance(value[0] if self._listed else value, tuple)
            name = f"{type(self).__name__}'s {field.name}"
            columns.append(one_each(name, value, conditions) if varies else [value] * conditions)
        return [type(self)(*values) for values in zip(*columns, strict=True)]

    def _store(self, name: str, check: Callable[[str, Any], Any]) -> None:
        given, label = getattr(self, name), f"{type(self).__name__}'s {name}"
        varies = is_list(given) and (not self._listed or any(map(is_list, given)))
        value = tuple(check(label, v) for v in given) if varies else check(label, given)
        object.__setattr__(self, name, value)

    def _misfit(self, units: int) -> str | None:
        """Say why one condition's scheme cannot be run on this many units, if so."""
        return None

    @abstractmethod
    def _most_rows(self, units: int) -> int:
        """Return the greatest number of rows in one condition's record."""

    @abstractmethod
    def _draw(self, lives: Lives, units: int, rng: np.random.Generator) -> Rows:
        """Run one condition of each test."""


@dataclass(frozen=True)
class TypeI(Censoring):
    """Stop at a set time.

    Parameters
    ----------
    time : float or sequence of float
        When to stop: one time, or one for each condition. Infinity runs to the last failure.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.TypeI([8000, 5000, 2000])
    TypeI(time=(8000.0, 5000.0, 2000.0))
    """

    time: Any

    def __post_init__(self) -> None:
        self._store("time", _stopping_time)

    def _most_rows(self, units: int) -> int:
        return units + 1

    def _draw(self, lives: Lives, units: int, rng: np.random.Generator) -> Rows:
        if self.time == math.inf:
            return TypeII(units)._draw(lives, units, rng)
        # Drawing the number of failures first costs nothing for each survivor.
        stop = np.full((lives.tests, 1), self.time)
        share = -np.expm1(-lives.hazard_by(stop))
        failures = rng.binomial(units, share)
        failed = np.arange(failures.max()) < failures
        hazard = -np.log1p(-share * rng.random(failed.shape))
        times = np.where(failed, np.minimum(lives.time_of(hazard), stop), stop)
        return _record(times, failed, stop, units - failures)


@dataclass(frozen=True)
class TypeII(Censoring):
    """Stop each condition at a set number of failures. Under a profile, that ends the test.

    Parameters
    ----------
    failures : int or sequence of int
        The failure at which to stop: one number, or one for each condition.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.TypeII(failures=35)
    TypeII(failures=35)
    """

    failures: Any

    def __post_init__(self) -> None:
        self._store("failures", require_whole)

    def _misfit(self, units: int) -> str | None:
        return _too_many(self.failures, units)

    def _most_rows(self, units: int) -> int:
        return self.failures + 1

    def _draw(self, lives: Lives, units: int, rng: np.random.Generator) -> Rows:
        times = _failure_times(lives, units - np.arange(self.failures), rng)
        return _record(times, True, times[:, -1:], units - self.failures)


@dataclass(frozen=True)
class Hybrid(Censoring):
    """Stop each condition at a set time or a set number of failures, whichever comes first.

    Parameters
    ----------
    time : float or sequence of float
        The latest time to stop: one, or one for each condition.
    failures : int or sequence of int
        The failure at which to stop sooner: one number, or one for each condition.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Hybrid(time=1000, failures=[5, 10])
    Hybrid(time=1000.0, failures=(5, 10))
    """

    time: Any
    failures: Any

    def __post_init__(self) -> None:
        self._store("time", _stopping_time)
        self._store("failures", require_whole)

    def _misfit(self, units: int) -> str | None:
        return _too_many(self.failures, units)

    def _most_rows(self, units: int) -> int:
        return self.failures + 1

    def _draw(self, lives: Lives, units: int, rng: np.random.Generator) -> Rows:
        times = _failure_times(lives, units - np.arange(self.failures), rng)
        failed = times <= self.time
        times = np.minimum(times, self.time)
        return _record(times, failed, times[:, -1:], units - failed.sum(axis=1, keepdims=True))


@dataclass(frozen=True)
class Progressive(Censoring):
    """Progressive type II censoring: at each failure, take some running units off test.

    Parameters
    ----------
    removals : sequence of int, or one such sequence for each condition
        The number of units removed at the first failure, at the second, and so on. The failures
        and the removals must add up to the condition's units.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Progressive([2, 0, 5])  # for 10 units: 3 failures and 7 removals
    Progressive(removals=(2, 0, 5))
    """

    removals: Any

    _listed = True

    def __post_init__(self) -> None:
        self._store("removals", _removals)

    def _misfit(self, units: int) -> str | None:
        failures, removed = len(self.removals), sum(self.removals)
        if failures + removed == units:
            return None
        return (
            f"{failures} failures and {removed} removals make {failures + removed} units, but it "
            f"has {units}. The last removal takes all that are left."
        )

    def _most_rows(self, units: int) -> int:
        return len(self.removals) + int(np.count_nonzero(self.removals))

    def _draw(self, lives: Lives, units: int, rng: np.random.Generator) -> Rows:
        removals = np.array(self.removals)
        times = _failure_times(lives, np.cumsum(removals[::-1] + 1)[::-1], rng)
        return _record(times, True, times[:, removals > 0], removals[removals > 0])


@dataclass(frozen=True)
class Inspections(Censoring):
    """Look at the units only at set times, and stop at the last. Failures are interval censored.

    Parameters
    ----------
    times : sequence of float, or one such sequence for each condition
        The times of the inspections, in rising order.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Inspections([168, 500, 1000])
    Inspections(times=(168.0, 500.0, 1000.0))
    """

    times: Any

    _listed = True

    def __post_init__(self) -> None:
        self._store("times", _inspection_times)

    def _most_rows(self, units: int) -> int:
        return len(self.times) + 1

    def _draw(self, lives: Lives, units: int, rng: np.random.Generator) -> Rows:
        bounds = np.tile([0.0, *self.times, np.inf], (lives.tests, 1))
        shares = np.diff(-np.expm1(-lives.hazard_by(bounds)), axis=1).clip(min=0.0)
        return bounds[:, :-1], bounds[:, 1:], rng.multinomial(units, shares).astype(float)


def is_list(value: object) -> bool:
    """Tell a list, an array or a Series with entries from a single value."""
    if not isinstance(value, Sized) or isinstance(value, str | bytes | Mapping | Set):
        return False
    return getattr(value, "ndim", 1) > 0 and len(value) > 0


def one_each[T](name: str, values: tuple[T, ...], conditions: int) -> tuple[T, ...]:
    """Refuse a list that does not have one entry for each condition."""
    if len(values) != conditions:
        raise ModelError(
            f"The plan has {conditions} condition{'s' * (conditions > 1)}, but {name} has "
            f"{len(values)}. Give one value for all conditions, or a list with one for each. "
            "A Profile is one condition, however many steps it has."
        )
    return values


def _failure_times(lives: Lives, at_risk: Any, rng: np.random.Generator) -> Floats:
    """Draw successive failures: the hazard between two is exponential, over the number at risk."""
    spacings = rng.standard_exponential((lives.tests, len(at_risk))) / at_risk
    return lives.time_of(np.cumsum(spacings, axis=1))


def _record(times: Floats, failed: Any, left_at: Floats, leaving: Any) -> Rows:
    """Set the failures before the groups that left the test still running."""
    count = [np.broadcast_to(failed, times.shape), np.broadcast_to(leaving, left_at.shape)]
    return (
        np.hstack([times, left_at]),
        np.hstack([np.where(failed, times, np.inf), np.full_like(left_at, np.inf)]),
        np.hstack(count, dtype=float),
    )


def _too_many(failures: int, units: int) -> str | None:
    if failures <= units:
        return None
    return f"it cannot reach {failures} failures with {units} units. Both count for each condition."


def _stopping_time(name: str, value: Any) -> float:
    if isinstance(value, float) and value == math.inf:
        return math.inf
    return require_number(name, value, positive=True)


def _removals(name: str, values: Any) -> tuple[int, ...]:
    if not is_list(values):
        raise ModelError(f"{name} is a list with a number for each failure, not {values!r}.")
    return tuple(require_whole(f"Each of {name}", value, least=0) for value in values)


def _inspection_times(name: str, values: Any) -> tuple[float, ...]:
    if not is_list(values):
        raise ModelError(f"{name} is a list of times, not {values!r}.")
    times = tuple(require_number(f"Each of {name}", value, positive=True) for value in values)
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise ModelError(f"{name} must rise, but they are {list(times)}. List each once, in order.")
    return times
