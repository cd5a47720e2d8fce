"""Judge whether a column gives the failures several modes."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_alt.data import vocabulary
from bayes_alt.data.columns import show
from bayes_alt.data.numerals import factorize, is_number
from bayes_alt.data.outcomes import Outcomes
from bayes_alt.data.status import MAX_WORDS, is_status_word, means_no_mode
from bayes_alt.errors import Message, brief, join_words

JOIN = "+"
MAX_ROWS = 20_000
MAX_COLUMNS = 50
# Numbered modes are few.
MAX_NUMBER = 9


@dataclass(frozen=True)
class ModeColumn:
    """A column that gives the failures several modes."""

    header: str
    modes: list[str]
    only_on_failures: bool
    """Whether it is blank for the survivors. If not, its header or its role told what it is."""

    @property
    def message(self) -> Message:
        """What to say of a model that pools them."""
        remedy = Message("Give each mode a model with CompetingModes.")
        if len(self.modes) <= 6 and all(brief(mode) == mode for mode in self.modes):
            models = ", ".join(f"{mode!r}: model" for mode in self.modes)
            remedy = Message(
                "To give each mode a model of its own:",
                [f"model = alt.CompetingModes({self.header!r}, {{{models}}})"],
            )
        return Message(
            f"{self.header!r} gives the failures several modes ({join_words(self.modes)}), and "
            "this model pools them. The mode that dominates a test often does not dominate in "
            "service. ",
            remedy,
            code="pooled-modes",
        )


def find_modes(table: pd.DataFrame, outcomes: Outcomes, status: str | None) -> ModeColumn | None:
    """Return the first column of modes, which may be the `status`."""
    failed = np.flatnonzero(outcomes.failed & (outcomes.units > 0))[:MAX_ROWS]
    running = np.flatnonzero(~outcomes.failed & (outcomes.units > 0))[:MAX_ROWS]
    for header in [status] if status in table else table.columns[:MAX_COLUMNS]:
        column = table[header]
        is_named = header == status or vocabulary.MODES_HEADER.search(vocabulary.words(header))
        of_survivors = _cells(column.iloc[running])
        is_blank = 0 < len(of_survivors) <= 3 and all(map(means_no_mode, of_survivors))
        if not is_named and not is_blank:
            continue
        cells = _cells(column.iloc[failed])
        modes = _modes_in(cells)
        if len(modes) < 2:
            continue
        if is_named or _are_labels(
            column.iloc[failed], modes, outcomes.upper[failed], len(running)
        ):
            is_status = any(vocabulary.words(c) in vocabulary.OUTCOME_WORDS for c in of_survivors)
            return ModeColumn(str(header), modes, is_blank and not (is_named and is_status))
    return None


def _cells(column: pd.Series) -> list[str]:
    return [show(cell).strip() for cell in factorize(column)[1]]


def _modes_in(cells: list[str]) -> list[str]:
    parts = (part.strip() for cell in cells for part in cell.split(JOIN))
    # A single letter is a status only where all the cells are.
    is_status = all(map(is_status_word, cells))
    named = (p for p in parts if not is_status_word(p) or (len(p) == 1 and not is_status))
    return sorted({part.casefold(): part for part in named}.values())


def _are_labels(column: pd.Series, modes: list[str], time: np.ndarray, survivors: int) -> bool:
    """Tell whether the failures' cells are a few labels, unlike notes, dates or measurements."""
    codes, cells = factorize(column)
    blank = np.array([means_no_mode(show(cell)) for cell in cells])[codes]
    filled = np.count_nonzero(~blank)
    if len(modes) > min(MAX_WORDS, max(2, filled / 2)) or column.dtype.kind in "bmM":
        return False
    # If the cells were blank at random, the survivors' might all be.
    share_blank = (blank.sum() + survivors) / (len(blank) + survivors)
    is_note = vocabulary.NOTE_HEADER.search(vocabulary.words(column.name))
    if filled < len(blank) * (1 if is_note else 0.5) or (
        blank.any() and share_blank**survivors > 0.01
    ):
        return False
    if not all(map(is_number, modes)):
        return True
    if not all(mode.isdecimal() and int(mode) <= MAX_NUMBER for mode in modes):
        return False
    # The number of the step or of the inspection rises with the time.
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    in_order = numbers[~blank][np.argsort(time[~blank])]
    return survivors > 1 and bool((np.diff(in_order) < 0).any())
