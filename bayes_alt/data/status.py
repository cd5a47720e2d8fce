"""Read a status column, and recognise one that was not named."""

import difflib
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayes_alt._types import Ints
from bayes_alt.data import vocabulary
from bayes_alt.data.columns import Faults, show
from bayes_alt.data.numerals import factorize
from bayes_alt.data.stresses import ERROR_CELLS
from bayes_alt.data.vocabulary import ANSWER_WORDS, OUTCOME_WORDS, Kind, words

# More distinct cells than this make no status.
MAX_WORDS = 30
# Beside failure modes, these are sides of a unit as likely as kinds of censoring.
_SIDES = frozenset(["left", "right"])
_NO_MODE = frozenset(["none", "no mode", "kein", "keine", "aucun", "ninguno"])
_NO_ANSWER = frozenset(["", "n a", "na", "nan", "null", "nff", "tbd", *map(words, ERROR_CELLS)])


@dataclass(frozen=True, eq=False)
class Labels:
    """A column as bare words."""

    column: pd.Series

    @cached_property
    def name(self) -> str:
        """The header."""
        return words(self.column.name)

    @cached_property
    def _factorized(self) -> tuple[Ints, list[object]]:
        return factorize(self.column)

    @property
    def codes(self) -> Ints:
        """Each row's position among the `cells`."""
        return self._factorized[0]

    @cached_property
    def cells(self) -> list[str]:
        """The distinct cells."""
        return [words(cell) for cell in self._factorized[1]]

    @cached_property
    def few(self) -> frozenset[str]:
        """The distinct cells, or none if they are too many for a status."""
        many = len(set(factorize(self.column.iloc[:200])[1])) > MAX_WORDS
        return frozenset(() if many or len(self._factorized[1]) > MAX_WORDS else self.cells)

    @property
    def has_status_header(self) -> bool:
        """Whether the header is one that a status may have."""
        patterns = vocabulary.STATUS_HEADER, vocabulary.VAGUE_STATUS_HEADER
        return any(pattern.search(self.name) for pattern in patterns)

    @property
    def tick(self) -> str | None:
        """The mark, if the cells are one tick mark and blanks."""
        marks = self.few - vocabulary.BLANKS
        return min(marks) if len(marks) == 1 and marks <= vocabulary.TICKS else None

    @property
    def is_flag(self) -> bool:
        """Whether the cells answer yes or no, so that the header alone says what they mean."""
        is_answer = self.few <= ANSWER_WORDS.keys() or self.few in ({"t"}, {"t", "f"})
        return bool(self.tick or (self.few and is_answer))

    def kinds(self, meaning: dict[str, Kind]) -> Ints:
        """Return each row's `Kind`."""
        return np.array([meaning.get(cell, Kind.UNSTATED) for cell in self.cells])[self.codes]


def read_status(labels: Labels, role: str, faults: Faults, *, bounded: bool) -> tuple[Ints, bool]:
    """Return each row's `Kind`, and whether the column holds failure modes."""
    cells = set(labels.cells)
    column = labels.column
    if labels.tick:
        marked, blank = (Kind.FAILED, Kind.RIGHT) if role == "event" else (Kind.RIGHT, Kind.FAILED)
        return labels.kinds(dict.fromkeys(cells, blank) | {labels.tick: marked}), False
    if role == "censored" and not bounded and _names_only_survivors(cells):
        return labels.kinds(dict.fromkeys(cells, Kind.RIGHT) | {"": Kind.FAILED}), False
    meaning = _meaning(cells, role, bounded=bounded)
    modes = _modes(labels, meaning) if role == "event" else None
    kinds = labels.kinds(modes or meaning)
    empty = np.array([not cell for cell in labels.cells])[labels.codes]
    remedy = "Use 1/0, yes/no, true/false, F/S, failed/suspended/censored, or exact/left/right."
    if modes or vocabulary.MODE_HEADER.search(labels.name):
        remedy = (
            "Give each failure its mode, and write Censored for each unit that did not fail. "
            "Rename a mode that could be taken for a survivor."
        )
    faults.add(
        (kinds == Kind.UNSTATED) & ~(empty & bounded),
        lambda i: (
            f"{column.name!r} is empty"
            if empty[i]
            else f"{column.name!r} holds {show(column.iloc[i])!r}, which is not a known status"
        ),
        remedy,
        code="unknown-status",
    )
    return kinds, bool(modes)


def _names_only_survivors(cells: set[str]) -> bool:
    """Tell whether one word, such as Runout, stands in place of a tick mark."""
    return "" in cells and [OUTCOME_WORDS.get(cell) for cell in cells if cell] == [Kind.RIGHT]


def _meaning(cells: set[str], role: str, *, bounded: bool) -> dict[str, Kind]:
    answers = ANSWER_WORDS
    if "t" in cells and cells <= {"t", "f"}:  # Beside T, an F is false and not a failure.
        answers = {"t": True, "f": False}
    stated = {
        w: Kind.FAILED if yes == (role == "event") else Kind.RIGHT for w, yes in answers.items()
    }
    return OUTCOME_WORDS | (vocabulary.INITIALS if bounded else {}) | stated


def _modes(labels: Labels, meaning: dict[str, Kind]) -> dict[str, Kind] | None:
    """Return what the cells mean as failure modes, or None if they are not such.

    A cell that might stand for a survivor gets no meaning, so that its row is refused.
    """
    cells = set(labels.cells) - {""}
    by_header = bool(vocabulary.MODE_HEADER.search(labels.name))
    unknown = cells - meaning.keys()
    initials = {cell for cell in cells if len(cell) == 1 and cell.isalpha()}
    if not unknown and not (by_header and (cells & _SIDES or set() < initials < cells)):
        return None
    # A column that says Failed is a status, so its other words are not modes.
    if any(len(c) > 1 and OUTCOME_WORDS.get(c) in (Kind.FAILED, Kind.EXACT) for c in cells):
        return None
    survivors = {c for c in cells - _SIDES if OUTCOME_WORDS.get(c) == Kind.RIGHT} | cells & _NO_MODE
    if by_header and all(cell.isdigit() for cell in cells):
        survivors = cells & {"0"}
    elif any(len(cell) > 1 for cell in survivors):
        survivors = {cell for cell in survivors if len(cell) > 1}
        # Beside another word for survivors, a suspension may be the part that broke.
        survivors = survivors - {"suspension"} or survivors
    elif survivors and any(len(cell) == 1 for cell in cells - survivors):
        return None  # Among the modes A, B and C, a C need not be censored.
    if not survivors and not by_header:
        return None
    unclear = {cell for cell in cells - survivors if _may_be_survivor(cell)}
    unclear |= cells & ({"0", "no"} if survivors else {"0", "no", *_SIDES}) - survivors
    return dict.fromkeys(cells - unclear, Kind.FAILED) | dict.fromkeys(survivors, Kind.RIGHT)


def _may_be_survivor(cell: str) -> bool:
    if cell in _NO_ANSWER or not any(map(str.isalnum, cell)):
        return True
    spelled_out = (w for w, kind in OUTCOME_WORDS.items() if kind == Kind.RIGHT and len(w) > 5)
    misspelt = difflib.get_close_matches(cell, list(spelled_out), n=1, cutoff=0.85)
    phrases = vocabulary.SURVIVOR_TEXT, vocabulary.STOPPED_TEXT
    return bool(misspelt) or any(phrase.search(cell) for phrase in phrases)


def is_plain_status(labels: Labels) -> bool:
    """Tell whether a column spells out each unit's outcome, so that it needs no naming."""
    cells = labels.few - {""}
    if not cells or not cells <= OUTCOME_WORDS.keys():
        return False
    if vocabulary.ENTRY_HEADER.search(labels.name) or vocabulary.NOTE_HEADER.search(labels.name):
        return "" not in labels.few and "left" not in cells and _is_unmistakable(cells)
    if labels.has_status_header:
        return not (vocabulary.MODE_HEADER.search(labels.name) and cells & _SIDES)
    return "" not in labels.few and _is_unmistakable(cells)


def _is_unmistakable(cells: frozenset[str]) -> bool:
    # Under another header, F and S might be fast and slow, and pass and fail another check.
    loose = cells & vocabulary.LOOSE_SURVIVOR_WORDS - _SIDES
    return min(map(len, cells)) > 1 and not loose and not cells <= _SIDES


def is_readable(labels: Labels) -> bool:
    """Tell whether every cell would have a meaning if the column were named as the event."""
    faults = Faults(labels.column.index)
    read_status(labels, "event", faults, bounded=False)
    return not faults


def means_no_mode(cell: str) -> bool:
    """Tell whether a cell is one that a survivor has in a column of failure modes."""
    bare = words(cell)
    is_blank = bare in _NO_ANSWER or bare in _NO_MODE or bare in ("0", *vocabulary.BLANKS)
    return is_blank or (
        len(bare) > 1 and bare not in _SIDES and OUTCOME_WORDS.get(bare) == Kind.RIGHT
    )


def is_status_word(cell: str) -> bool:
    """Tell a word such as Failed, or no answer, from the name of a failure mode."""
    return words(cell) in OUTCOME_WORDS or words(cell) in _NO_ANSWER
