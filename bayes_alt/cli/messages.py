"""Write the package's messages in the command line's terms."""

import shlex
from typing import Any

from bayes_alt.errors import NAME_ONLY, Message, Part, Placeholder, join_words

_FLAGS = {"priors": "--prior"}


def in_flags(message: str) -> str:
    """Return one line in which the argument ``event='status'`` is ``--event status``."""
    parts = message.parts if isinstance(message, Message) else (message,)
    return " ".join("".join(map(_spelled, parts)).splitlines())


def _spelled(part: Part) -> str:
    if isinstance(part, str):
        return part
    if isinstance(part, list):
        return f" {'; '.join(part)}"
    given = " ".join(_argument(name, value) for name, value in part.items() if value is not None)
    dropped = [_flag(name) for name, value in part.items() if value is None]
    return f"{given} and no {join_words(dropped)}" if dropped else given


def _flag(name: str) -> str:
    return _FLAGS.get(name, f"--{name.replace('_', '-')}")


def _argument(name: str, value: Any) -> str:
    if value is True or value is NAME_ONLY:
        return _flag(name)
    if value is False:
        return _flag(f"no-{name}")
    if isinstance(value, dict):
        return " ".join([_flag(name), *(f"{_word(k)}={_word(v)}" for k, v in value.items())])
    return " ".join([_flag(name), *map(_word, value if isinstance(value, list) else [value])])


def _word(value: Any) -> str:
    if isinstance(value, Placeholder):
        return value.flag
    return repr(value) if value in (".", ",") else shlex.quote(str(value))
