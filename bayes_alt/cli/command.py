"""The command's entry point, which turns errors into an exit status."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from bayes_alt._loading import load
from bayes_alt.cli.flags import parser
from bayes_alt.cli.messages import in_flags, say
from bayes_alt.errors import (
    AltWarning,
    DataError,
    EstimationError,
    ModelError,
    message_of,
)

NO_ESTIMATE = 1
BAD_INPUT = 2
INTERRUPTED = 130


def _with_code(problem: BaseException) -> str:
    """Write an error or a warning, with the code under which the manual lists it."""
    message = message_of(problem)
    return f"{in_flags(message)} [{message.code}]" if message.code else in_flags(message)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run ``bayes-alt`` with these arguments, or the process's own, and return its exit status."""
    shown: set[str] = set()

    def show(message: Any, *_: Any, **__: Any) -> None:
        if (line := _with_code(message)) not in shown:
            shown.add(line)
            say(sys.stderr, f"warning: {line}")

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", AltWarning)
            warnings.showwarning = show
            flags = parser().parse_args(arguments)
            load("bayes_alt.cli.running").run(flags)
    except (DataError, ModelError, EstimationError, OSError, MemoryError) as error:
        no_memory = isinstance(error, MemoryError)
        reason = "There is not enough memory." if no_memory else _with_code(error)
        say(sys.stderr, f"error: {reason}")
        return NO_ESTIMATE if isinstance(error, EstimationError) else BAD_INPUT
    except KeyboardInterrupt:
        say(sys.stderr, "error: Interrupted.")
        return INTERRUPTED
    return 0
