"""Put the package's messages in the command line's terms."""

import re
import shlex
from ast import literal_eval

from bayes_alt.cli.inputs import READER_OPTIONS

_NAMES = (*READER_OPTIONS, "fixed", "at", "method", "interval", "draws", "tune", "target_accept")
_FLAGS = {name: f"--{name.replace('_', '-')}" for name in _NAMES} | {"priors": "--prior"}
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
# Quoted text is the user's own, so it is matched first and left alone.
_ARGUMENT = re.compile(
    rf"(?<![\w=])(?:{_QUOTED})|(?<![\w/\\.-])(?P<name>{'|'.join(_FLAGS)})="
    rf"(?:(?P<text>{_QUOTED})|(?P<off>False)|\[(?P<rows>[\d, ]+)\]|(?P<number>\d+(?:\.\d+)?)"
    rf"|(?P<mapping>\{{(?:{_QUOTED}): \.\.\.\}}))?(?![\w/])"
)
_PYTHON_ONLY = (" These are arguments of LifeData and read_data.", ", to read_data")


def in_flags(message: object) -> str:
    """Return one line in which ``event='status'`` has become ``--event status``."""
    text = str(message)
    for phrase in _PYTHON_ONLY:
        text = text.replace(phrase, "")
    return " ".join(_ARGUMENT.sub(_as_flag, text).splitlines())


def _as_flag(match: re.Match[str]) -> str:
    if match["name"] is None:
        return match[0]
    flag = _FLAGS[match["name"]]
    if match["off"]:
        return f"--no-{flag[2:]}"
    if match["text"]:
        value = literal_eval(match["text"])
        return f"{flag} {shlex.quote(value) if len(value) > 1 else repr(value)}"
    if match["mapping"]:
        return f"{flag} {shlex.quote(literal_eval(match['mapping']).popitem()[0])}=VALUE"
    return f"{flag} {match['number'] or (match['rows'] or '').replace(',', '')}".rstrip()
