"""When a test stops, and what is recorded of each unit."""

import math
from collections.abc import Callable, Mapping, Set, Sized
from dataclasses import dataclass, fields
from itertools import pairwise
from typing import Any

from bayes_alt.errors import ModelError, counted, require_number, require_whole


@dataclass(frozen=True)
class Censoring:
    """The base of censoring schemes. Each argument is one value, or one for each condition."""

    def _store(self, name: str, check: Callable[[str, Any], Any]) -> None:
        given = getattr(self, name)
        label = f"{type(self).__name__}'s {name}"
        varies = is_list(given) and (not _takes_lists(self) or any(map(is_list, given)))
        value = tuple(check(label, v) for v in given) if varies else check(label, given)
        object.__setattr__(self, name, value)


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

    def __post_init__(self) -> None:
        self._store("removals", _removals)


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

    def __post_init__(self) -> None:
        self._store("times", _inspection_times)


def is_list(value: object) -> bool:
    """Tell a list, an array or a Series with entries from a single value."""
    if not isinstance(value, Sized) or isinstance(value, str | bytes | Mapping | Set):
        return False
    return getattr(value, "ndim", 1) > 0 and len(value) > 0


def one_each[T](name: str, values: tuple[T, ...], conditions: int) -> tuple[T, ...]:
    """Refuse a list that does not have one entry for each condition."""
    if len(values) != conditions:
        raise ModelError(
            f"The plan has {counted(conditions, 'condition')}, but {name} has "
            f"{len(values)}. Give one value for all conditions, or a list with one for each. "
            "A Profile is one condition, however many steps it has.",
            code="bad-plan",
        )
    return values


def for_each(scheme: Censoring, conditions: int) -> list[Censoring]:
    """Return the scheme of each condition, whose arguments are single values."""
    columns = []
    for field in fields(scheme):
        value = getattr(scheme, field.name)
        varies = isinstance(value[0] if _takes_lists(scheme) else value, tuple)
        name = f"{type(scheme).__name__}'s {field.name}"
        columns.append(one_each(name, value, conditions) if varies else [value] * conditions)
    return [type(scheme)(*values) for values in zip(*columns, strict=True)]


def misfit(scheme: Censoring, units: int) -> str | None:
    """Say why one condition's scheme cannot be run on this many units, if so."""
    match scheme:
        case TypeII(failures=failures) | Hybrid(failures=failures) if failures > units:
            return (
                f"it cannot reach {failures} failures with {units} units. Both count for each "
                "condition."
            )
        case Progressive(removals) if (total := len(removals) + sum(removals)) != units:
            return (
                f"{len(removals)} failures and {sum(removals)} removals make {total} units, but it "
                f"has {units}. The last removal takes all that are left."
            )
    return None


def _takes_lists(scheme: Censoring) -> bool:
    """Say whether the value for a single condition is itself a list."""
    return isinstance(scheme, Progressive | Inspections)


def _stopping_time(name: str, value: Any) -> float:
    if isinstance(value, float) and value == math.inf:
        return math.inf
    return require_number(name, value, positive=True)


def _removals(name: str, values: Any) -> tuple[int, ...]:
    if not is_list(values):
        raise ModelError(
            f"{name} is a list with a number for each failure, not {values!r}.", code="bad-plan"
        )
    return tuple(require_whole(f"Each of {name}", value, least=0) for value in values)


def _inspection_times(name: str, values: Any) -> tuple[float, ...]:
    if not is_list(values):
        raise ModelError(f"{name} is a list of times, not {values!r}.", code="bad-plan")
    times = tuple(require_number(f"Each of {name}", value, positive=True) for value in values)
    if any(later <= earlier for earlier, later in pairwise(times)):
        raise ModelError(
            f"{name} must rise, but they are {list(times)}. List each once, in order.",
            code="bad-plan",
        )
    return times
