"""A sign that a table was misread, and what to say of it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from bayes_alt.data.vocabulary import SURVIVED_HEADER, words
from bayes_alt.errors import NAME_ONLY, Message

# These causes also leave failures tied at the end, and say better what to do about it.
_EXPLAIN_TIES = {"possible-status", "reversed-status", "possible-readouts", "degradation-readings"}
_EXPLAIN_TIES |= {"possible-bound", "mode-at-end", "second-status"}


@dataclass(frozen=True)
class Doubt:
    """A warning that a fit gives, unless its model uses one of the `columns`."""

    columns: tuple[str, ...]
    message: Message

    @property
    def code(self) -> str | None:
        """The code of the warning."""
        return self.message.code


def remaining(doubts: Iterable[Doubt], used: Collection[str | None] = ()) -> list[Doubt]:
    """Return the doubts that a model with these columns leaves, and only a column's first."""
    found: list[Doubt] = []
    explained = set(used)
    for doubt in doubts:
        if explained.isdisjoint(doubt.columns):
            found.append(doubt)
            explained.update(doubt.columns)
    if any(doubt.code in _EXPLAIN_TIES for doubt in found):
        return [doubt for doubt in found if doubt.code != "tied-at-end"]
    return found


def either_way(header: str) -> Message:
    """Offer both readings of a column of ones and zeros, with the likelier first."""
    ways = [
        Message({"event": header}, " if 1 or yes means failed"),
        Message({"censored": header}, " if 1 or yes means still running"),
    ]
    first, second = reversed(ways) if SURVIVED_HEADER.search(words(header)) else ways
    return Message(first, ", or ", second, ".")


def either_mark(header: str) -> Message:
    """Offer both readings of a column of tick marks."""
    return Message(
        {"censored": header},
        " if a mark means still running, or ",
        {"event": header},
        " if it means failed.",
    )


def possible_status(header: str, *, bounded: bool, ticked: bool = False) -> Doubt:
    """Describe a column that splits in two the rows of a table with no survivors."""
    bounds = " A unit still running needs equal bounds, or no upper one." if bounded else ""
    message = Message(
        f"Every row was read as a failure, but the unused column {header!r} could be a status. "
        "If it is, read the data with ",
        either_mark(header) if ticked else either_way(header),
        f"{bounds} If every unit failed, pass ",
        {"event": False},
        ".",
        code="possible-status",
    )
    return Doubt((header,), message)


THESE_LINES = "With pandas as pd and bayes_alt as alt, these lines"
ADD_STATUS = Message(
    "Add a column 'event', with 1 for each failure and 0 for each unit still running."
)
NAME_READOUTS = Message(
    "If each row is a readout, give the units tested and the units failed a column each, and "
    "name those with ",
    {"tested": NAME_ONLY},
    " and ",
    {"failed": NAME_ONLY},
    ".",
)
NO_DEGRADATION = Message(
    "To fit lives, give each unit one row, with the readouts between which it passed its limit as "
    "'lower' and 'upper', or its last readout as 'lower' if it has not."
)
