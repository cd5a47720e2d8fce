"""A column that may matter although it has no role, and what to say of it."""

from dataclasses import dataclass

from bayes_alt.data.vocabulary import SURVIVED_HEADER, words
from bayes_alt.errors import NAME_ONLY, Message


@dataclass(frozen=True)
class Doubt:
    """A warning that a fit gives, unless its model uses `column` as a stress."""

    column: str
    message: str


def either_way(header: str) -> Message:
    """Offer both readings of a column of ones and zeros, with the likelier first."""
    ways = [
        Message({"event": header}, " if 1 or yes means failed"),
        Message({"censored": header}, " if 1 or yes means still running"),
    ]
    first, second = reversed(ways) if SURVIVED_HEADER.search(words(header)) else ways
    return Message(first, ", or ", second, ".")


def possible_status(header: str, *, bounded: bool) -> Doubt:
    """Describe a column that splits in two the rows of a table with no survivors."""
    bounds = " A unit still running needs equal bounds, or no upper one." if bounded else ""
    message = Message(
        f"Every row was read as a failure, but the unused column {header!r} could be a status. "
        "If it is, read the data with ",
        either_way(header),
        f"{bounds} If every unit failed, pass ",
        *({"event": False}, "."),
    )
    return Doubt(header, message)


ADD_STATUS = Message(
    "Add a column 'event', with 1 for each failure and 0 for each unit still running."
)
NAME_READOUTS = Message(
    "If each row is a readout, give the units tested and the units failed a column each, and "
    "name those with ",
    *({"tested": NAME_ONLY}, " and ", {"failed": NAME_ONLY}, "."),
)
