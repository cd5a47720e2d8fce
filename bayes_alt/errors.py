"""Exceptions and warnings."""

import difflib
import os
import warnings
from collections.abc import Iterable
from numbers import Integral

import numpy as np

from bayes_alt._types import Seed


class DataError(ValueError):
    """A table, profile or file cannot be used as it stands."""


class ModelError(ValueError):
    """A model, a plan or a question is not well formed."""


class EstimationError(RuntimeError):
    """The data do not determine the estimate."""


class AltWarning(UserWarning):
    """The base of every warning from this package."""


class SamplingWarning(AltWarning):
    """The NUTS draws may not represent the posterior."""


def warn(message: str, category: type[AltWarning] = AltWarning) -> None:
    """Warn from the caller's line, however deep in the package the cause was found."""
    warnings.warn(message, category, skip_file_prefixes=(os.path.dirname(__file__),))


def listing(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def choices(given: object, known: Iterable[object]) -> str:
    """Say what may be given instead, with the nearest match first."""
    names = [str(name) for name in known]
    near = difflib.get_close_matches(str(given), names, n=1)
    guess = f"Did you mean {near[0]!r}? " if near else ""
    return f"{guess}The choices are {listing(map(repr, names), most=12) or 'none'}."


def require_choice(name: str, given: object, known: Iterable[str]) -> None:
    """Refuse an option that is not one of `known`."""
    options = list(known)
    if not isinstance(given, str) or given not in options:
        raise ModelError(f"Unknown {name} {given!r}. {choices(given, options)}")


def require_whole(name: str, value: object, least: int = 1) -> int:
    """Return `value` as an int, refusing anything but a whole number of at least `least`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def require_number(name: str, value: object, *, positive: bool = False) -> float:
    """Return `value` as a float, refusing anything but a finite number."""
    if (
        isinstance(value, np.timedelta64)  # NumPy counts it as an integer.
        or not isinstance(value, int | float | np.integer | np.floating)
        or not np.isfinite(value)
    ):
        raise ModelError(f"{name} must be a finite number, not {value!r}.")
    if positive and value <= 0:
        raise ModelError(f"{name} must be above 0, not {value!r}.")
    return float(value)


def require_seed(random_seed: Seed) -> np.random.Generator:
    """Return the generator for a ``random_seed`` argument."""
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        raise ModelError(
            "random_seed must be a whole number of at least 0, a numpy Generator or None, "
            f"not {random_seed!r}."
        ) from None
