"""Judge whether an unused column says which units failed."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bayes_alt._types import Bools
from bayes_alt.data import vocabulary
from bayes_alt.data.checks.evidence import Reading, Unused, latest_in_groups
from bayes_alt.data.columns import refuse_rows, show, without_unit
from bayes_alt.data.doubts import ADD_STATUS, NAME_READOUTS, Doubt, either_mark, possible_status
from bayes_alt.data.histories import group
from bayes_alt.data.roles import unclear_status
from bayes_alt.data.status import Labels, is_plain_status, is_readable
from bayes_alt.data.vocabulary import ANSWER_WORDS, OUTCOME_WORDS, Kind, words
from bayes_alt.errors import DataError, Message, join_words

_FLAGS = frozenset([*ANSWER_WORDS, *vocabulary.TICKS, "t", "f", "-1", ""])
# Under these headers, programs differ on whether 1 is a failure.
_EITHER_WAY = frozenset(["cens", "censor", "censure", "censura", "survival", "reject"])


def find_status(table: pd.DataFrame, roles: dict[str, str]) -> str | None:
    """Return the header of the column that spells out each outcome, if there is one."""
    columns = (Labels(table[header]) for header in table if header not in roles.values())
    found = {str(c.column.name): c.kinds(OUTCOME_WORDS) for c in columns if is_plain_status(c)}
    telling = {header: kinds for header, kinds in found.items() if (kinds == Kind.RIGHT).any()}
    survivors = {(kinds == Kind.RIGHT).tobytes() for kinds in telling.values()}
    if len(survivors) > 1:
        options = [part for header in telling for part in (" or ", {"event": header})]
        raise DataError(
            Message(
                f"Each of {join_words(map(repr, telling))} looks like a status, and they "
                "disagree. ",
                *("Pass ", *options[1:], "."),
            ),
            code="several-statuses",
        )
    # Of those that agree, the one with the most kinds says the most.
    best = telling or found
    return max(best, key=lambda header: len(np.unique(best[header])), default=None)


def find_flag(table: pd.DataFrame, roles: dict[str, str]) -> dict[str, str]:
    """Return the role of a yes-or-no column whose whole header is a word such as Failed."""
    found = []
    for column in (Labels(table[header]) for header in table if header not in roles.values()):
        name = words(without_unit(str(column.column.name)))
        kind = OUTCOME_WORDS.get(name)
        is_loose = name in vocabulary.LOOSE_SURVIVOR_WORDS or name in _EITHER_WAY or len(name) < 2
        if kind in (Kind.FAILED, Kind.RIGHT) and not is_loose and column.is_flag:
            role = "event" if kind == Kind.FAILED else "censored"
            if not vocabulary.REVERSED_HEADER[role].search(column.name):
                found.append({role: str(column.column.name)})
    return found[0] if len(found) == 1 else {}


def refuse_units_that_left(status: pd.Series) -> None:
    """Refuse a fleet's status that calls units removed, which a test would count as survivors."""
    labels = Labels(status)
    refuse_rows(
        np.isin(labels.cells, ["removed", "withdrawn"])[labels.codes],
        status.index,
        lambda i: f"{status.name!r} is {show(status.iloc[i])!r}, so the unit may be out of service",
        "Leave out the units that no longer run.",
        code="status-conflict",
    )


def judge_initials(status: Unused) -> Iterator[Doubt]:
    """Doubt a status of single letters under the header of failure modes."""
    if status.is_called(vocabulary.MODE_HEADER) and max(map(len, status.few)) == 1:
        message = Message(
            f"{status.header!r} was read as the status, with S or C for a unit still running. "
            "Pass ",
            {"event": status.header},
            " if that is right, or ",
            {"event": False},
            " if its letters are failure modes and every unit failed.",
            code="guessed-status",
        )
        yield Doubt((), message)


def judge_statuses(reading: Reading) -> Iterator[Doubt]:
    """Refuse or doubt each column that may mark survivors, in a table that was read with none."""
    bounded = "lower" in reading.roles
    for column in reading.unused:
        error = _likely_status(column)
        # Bounds say by themselves who failed, so beside them the evidence is weaker.
        if error and not bounded:
            raise error
        if _splits_rows(column):
            yield possible_status(column.header, bounded=bounded, ticked=bool(column.tick))
        elif error:
            start = Message("Every row was read as a failure. ", code="possible-status")
            yield Doubt((column.header,), Message(start, *error.args))
        elif label := _loose_survivor(column) or _last_time_label(column, reading):
            message = Message(
                f"Every row was read as a failure, but the unused column {column.header!r} could "
                f"be a status, with {label} for the units still running. If it is, ",
                *(
                    ("read the data with ", {"event": column.header}, ".")
                    if is_readable(column) and column.few & OUTCOME_WORDS.keys()
                    else ("write Failed or Censored in each of its cells.",)
                ),
                " If every unit failed, pass ",
                {"event": False},
                ".",
                code="possible-status",
            )
            yield Doubt((column.header,), message)


def second_statuses(reading: Reading, *, status_named: bool) -> Iterator[Doubt]:
    """Doubt each column that spells out other outcomes than those that were read."""
    lower, upper, _ = reading.outcomes
    for column in filter(is_plain_status, reading.unused):
        kinds = column.kinds(OUTCOME_WORDS)
        differs = np.isin(kinds, [Kind.LEFT, Kind.INTERVAL]) & (lower == upper)
        # Whoever names one of two statuses has chosen who failed.
        if not status_named:
            differs |= (kinds == Kind.RIGHT) & reading.outcomes.failed
        if differs.any():
            row = int(np.argmax(differs))
            message = Message(
                f"Row {column.column.index[row]} was read as a failure at {show(upper[row])}, but "
                f"the unused column {column.header!r} says {show(column.column.iloc[row])!r}. If "
                "that column is the status, read the data with ",
                {"event": column.header},
                ".",
                code="second-status",
            )
            yield Doubt((column.header,), message)


def _splits_rows(column: Unused) -> bool:
    """Tell whether the cells split the rows in two, as 0/1, yes/no or a mark and a gap do."""
    return len(column.few) > 1 and (column.few <= _FLAGS or bool(column.tick))


def _likely_status(column: Unused) -> DataError | None:
    """Return the error for a column that is a status by its header or by its words."""
    filled = column.few - {""}
    numbers = column.numbers
    if column.few == {""} or (is_plain_status(column) and not _tells_of_survivors(column)):
        return None
    if column.is_called(vocabulary.NOTE_HEADER) or column.column.dtype.kind in "mM":
        likely = _tells_of_survivors(column)
    elif numbers is not None:
        coded = bool(filled) and filled <= {"-1", "0", "1", "2"}
        # A measurement at failure is no status, unless the survivors lack it.
        telling = column.counts is not None and not column.is_descriptive
        likely = (coded and column.has_status_header) or (
            column.is_called(vocabulary.STATUS_HEADER)
            and (telling or bool(np.isnan(numbers).any()))
        )
    else:
        letters = len(column.few) > 1 and bool(filled & {"f", "s"}) and filled <= set("fscpr")
        some_failed = len(column.few) > 1 and any(
            len(cell) > 1 and OUTCOME_WORDS.get(cell) == Kind.FAILED for cell in filled
        )
        likely = column.has_status_header or letters or some_failed or _tells_of_survivors(column)
    if not likely:
        return None
    if filled and filled <= {*ANSWER_WORDS, "t", "f"} and "" not in column.few:
        return unclear_status(column.header)
    start = f"The column {column.header!r} looks like a status"
    if column.tick:
        ways = Message(f"{start}. Pass ", either_mark(column.header))
        return DataError(ways, code="unclear-status")
    if is_readable(column):
        use = Message(f"{start}. If it says which units failed in this test, pass ")
        return DataError(
            Message(use, {"event": column.header}, ". If not: ", ADD_STATUS), code="unclear-status"
        )
    if vocabulary.RATIO.fullmatch(show(column.column.iloc[0]).strip()):
        return DataError(
            Message(f"{start}, or failures out of units tested. ", NAME_READOUTS),
            code="unclear-status",
        )
    if column.counts is not None and not filled <= {"1", "2"}:
        return DataError(
            Message(f"{start}, or a number of units. ", NAME_READOUTS, " ", ADD_STATUS),
            code="unclear-status",
        )
    return DataError(
        Message(f"{start}, but not every cell says what happened. ", ADD_STATUS),
        code="unclear-status",
    )


def _tells_of_survivors(column: Unused) -> bool:
    if column.column.dtype.kind in "biufmM":
        return False
    return bool(vocabulary.SURVIVOR_TEXT.search("\n".join(column.cells)))


def _loose_survivor(column: Unused) -> str | None:
    """Quote a cell such as OK or Removed, unless it is a note or a side."""
    if column.is_called(vocabulary.NOTE_HEADER, vocabulary.LABEL_HEADER):
        found = column.few & {"removed", "withdrawn", "running", "working", "intact", "alive"}
    else:
        found = column.few & {*vocabulary.LOOSE_SURVIVOR_WORDS, "running", "alive"} - {"p"}
    if not found:
        return None
    row = int(np.argmax(column.codes == column.cells.index(min(found))))
    return repr(show(column.column.iloc[row]))


def _last_time_label(column: Unused, reading: Reading) -> str | None:
    """Quote a label that only failures at the last time have, overall or at their condition."""
    time = reading.outcomes.last_seen
    units = reading.outcomes.units
    if len(column.sizes) < 2 or (column.numbers is not None and not column.few):
        return None
    conditions = reading.conditions(column)
    for keys in ([], *([key] for key in conditions), conditions):
        number, example = group(keys, len(time))
        if keys and 3 * len(example) > len(time):  # In such small groups, most rows are last.
            continue
        last = time == latest_in_groups(time, number)
        apart = last & ~np.isin(column.codes, column.codes[~last]) & reading.outcomes.failed
        if not apart.any() or not _labels_span_times(column, time, ~last):
            continue
        # One unit alone lasts longest, so it takes a column of two labels to make that odd.
        tied = np.bincount(number[apart], units[apart]).max() > 1
        if tied or (len(column.sizes) == 2 and not column.is_descriptive and apart[last].all()):
            row = int(np.argmax(apart))
            empty = not column.cells[column.codes[row]]
            return "an empty cell" if empty else repr(show(column.column.iloc[row]))
    return None


def _labels_span_times(column: Unused, time: np.ndarray, rows: Bools) -> bool:
    """Tell whether these rows share labels across times, unlike serial numbers or dates."""
    pairs = len(group([column.codes[rows], time[rows]], int(rows.sum()))[1])
    return pairs >= 2 * len(np.unique(column.codes[rows])) > 0


def judge_modes(modes: Unused, reading: Reading) -> Iterator[Doubt]:
    """Doubt a failure mode that may be an unknown word for a survivor."""
    if label := _last_time_label(modes, reading):
        message = (
            f"{label} in {modes.header!r} was read as a failure mode, but only units at the last "
            "time have it. If those were still running, write Censored for them."
        )
        yield Doubt((), Message(message, code="mode-at-end"))
