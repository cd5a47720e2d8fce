"""Exceptions and warnings."""

import difflib
import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any, Self

import numpy as np

from bayes_alt._types import Seed


@dataclass(frozen=True)
class Placeholder:
    """A value that the user has to supply, as Python and as the command line write it."""

    python: str
    flag: str

    def __repr__(self) -> str:
        return self.python


NAME_ONLY = Placeholder("", "")
A_VALUE = Placeholder("...", "VALUE")
A_RANGE = Placeholder("Between(low, high)", "LOW:HIGH")

# The characters in a message, and in one item of a list within it.
MAX_LENGTH = 1_000
MAX_ITEM = 80
_CUT = " ... "

type Part = str | dict[str, Any] | list[str]
"""Prose, keyword arguments to pass together, or lines of code to run."""


class Message(str):
    """Text that keeps the arguments it advises as data, so that each interface can spell them.

    ``Message("Pass ", {"count": "n"}, ".")`` reads ``Pass count='n'.`` Join messages with another
    `Message`, since ``+`` and f-strings keep only the text. The whole has the first part's `code`,
    unless it is given its own.
    """

    parts: tuple[Part, ...]
    code: str | None

    def __new__(cls, *parts: Part, code: str | None = None) -> Self:
        """Join the parts, as Python writes them."""
        flat = [piece for p in parts for piece in (p.parts if isinstance(p, Message) else [p])]
        inherited = (part.code for part in parts if isinstance(part, Message) and part.code)
        message = super().__new__(cls, "".join(map(_in_python, flat)))
        message.parts = tuple(flat)
        message.code = code or next(inherited, None)
        return message

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.parts


def _in_python(part: Part) -> str:
    if isinstance(part, dict):
        return ", ".join(f"{name}={value!r}" for name, value in part.items())
    return part if isinstance(part, str) else "".join(f"\n    {line}" for line in part)


def sentences(messages: Iterable[str]) -> Message:
    """Join messages with spaces, keeping their parts."""
    return Message(*[part for message in messages for part in (" ", message)][1:])


def shortened(message: Message) -> Message:
    """Cut the middle out of the longest prose, if the user's own text has made it too long."""
    excess = len(message) - MAX_LENGTH
    if excess <= 0:
        return message
    parts = list(message.parts)
    prose = [(len(part), i, part) for i, part in enumerate(parts) if isinstance(part, str)]
    for length, position, text in sorted(prose, reverse=True):
        kept = max((length - excess - len(_CUT)) // 2, MAX_LENGTH // 8)
        if excess > 0 and length > 2 * kept + len(_CUT):
            parts[position] = text[:kept] + _CUT + text[-kept:]
            excess -= length - len(parts[position])
    return Message(*parts, code=message.code)


def message_of(problem: BaseException) -> Message:
    """Return the text of an error or a warning, with its parts and its code if it has them."""
    only = problem.args[0] if len(problem.args) == 1 else None
    text = only if isinstance(only, Message) else str(problem)
    return Message(text, code=problem.code if isinstance(problem, _Problem) else None)


class _Problem(Exception):
    code: str | None
    """A short, stable name for the cause. The troubleshooting page lists them all."""

    def __init__(self, *args: object, code: str | None = None) -> None:
        self.code = code
        if len(args) == 1 and isinstance(args[0], str):
            message = shortened(Message(args[0], code=code))
            self.code = message.code
            args = (message,)
        super().__init__(*args)

    @property
    def remedies(self) -> list[dict[str, Any]]:
        """The alternatives that the message advises, each as keyword arguments ready to pass."""
        advised = (part for part in message_of(self).parts if isinstance(part, dict))
        return [dict(arguments) for arguments in advised if _is_complete(arguments)]


def _is_complete(value: object) -> bool:
    if isinstance(value, dict):
        return all(map(_is_complete, value.values()))
    return not isinstance(value, Placeholder)


# The most draws, refits or replications of one call.
MAX_REPEATS = 20_000_000


class DataError(_Problem, ValueError):
    """A table, profile or file cannot be used as it stands."""


class ModelError(_Problem, ValueError):
    """A model, a plan or a question is not well formed."""


class EstimationError(_Problem, RuntimeError):
    """The data do not determine the estimate."""


class AltWarning(_Problem, UserWarning):
    """The base of every warning from this package."""


class SamplingWarning(AltWarning):
    """The NUTS draws may not represent the posterior."""


def warn(message: str, category: type[AltWarning] = AltWarning, *, code: str | None = None) -> None:
    """Warn from the caller's line, however deep in the package the cause was found."""
    warnings.warn(category(message, code=code), skip_file_prefixes=(os.path.dirname(__file__),))


def brief(text: str) -> str:
    """Cut the middle out of a header or a label that is too long for a message."""
    if len(text) <= MAX_ITEM:
        return text
    return text[: MAX_ITEM // 2] + _CUT + text[-MAX_ITEM // 4 :]


def join_words(items: Iterable[object], most: int = 8) -> str:
    """Join items for a message, cutting a long list short."""
    words = [brief(str(item)) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else "".join(words)


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, as in ``1 unit`` and ``2,000 units``."""
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def nearest(given: object, known: Iterable[object]) -> str:
    """Suggest the known name that `given` may be a misspelling of, to begin a sentence."""
    near = difflib.get_close_matches(str(given), [str(name) for name in known], n=1)
    return f"Did you mean {near[0]!r}? " if near else ""


def choices(given: object, known: Iterable[object]) -> str:
    """Say what may be given instead, with the nearest match first."""
    names = [str(name) for name in known]
    if not names:
        return "There is none to choose from."
    return f"{nearest(given, names)}The choices are {join_words(map(repr, names), most=12)}."


def require_choice(name: str, given: object, known: Iterable[str]) -> None:
    """Refuse an option that is not one of `known`."""
    options = list(known)
    if not isinstance(given, str) or given not in options:
        raise ModelError(
            f"Unknown {name} {given!r}. {choices(given, options)}", code="unknown-option"
        )


def require_whole(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """Return `value` as an int, refusing anything but a whole number from `least` to `most`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ModelError(
            f"{name} must be a whole number of at least {least}, not {value!r}.",
            code="bad-argument",
        )
    if most is not None and int(value) > most:
        raise ModelError(
            f"{name} is {int(value):,}, and the limit is {most:,}. Ask for fewer.", code="too-large"
        )
    return int(value)


def require_number(name: str, value: object, *, positive: bool = False) -> float:
    """Return `value` as a float, refusing anything but a finite number."""
    if (
        isinstance(value, np.timedelta64)  # NumPy counts it as an integer.
        or not isinstance(value, int | float | np.integer | np.floating)
        or not np.isfinite(value)
    ):
        raise ModelError(f"{name} must be a finite number, not {value!r}.", code="bad-argument")
    if positive and value <= 0:
        raise ModelError(f"{name} must be above 0, not {value!r}.", code="bad-argument")
    return float(value)


def require_seed(random_seed: Seed) -> np.random.Generator:
    """Return the generator for a ``random_seed`` argument."""
    try:
        return np.random.default_rng(random_seed)
    except (TypeError, ValueError):
        raise ModelError(
            "random_seed must be a whole number of at least 0, a numpy Generator or None, "
            f"not {random_seed!r}.",
            code="bad-argument",
        ) from None
