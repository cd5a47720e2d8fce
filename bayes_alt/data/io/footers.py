"""Refuse the rows of a file that are not data: notes, repeated headers and totals.

Only such rows are ever offered to ``skip_rows``. A row that may record a unit must be corrected.
"""

import re
from collections.abc import Set

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Values
from bayes_alt.data.columns import refuse_rows, show
from bayes_alt.data.numerals import Cells, holds_no_number, is_numeral
from bayes_alt.data.vocabulary import FAILED_HEADER, SURVIVOR_TEXT, words
from bayes_alt.errors import NAME_ONLY, Message

_TOTAL = re.compile(
    r"((grand |sub-?)?totals?|sum|summe|gesamt|average|avg|mean|median|st(d|d\.? ?dev|dev)"
    r"|mt[tb]f|mittelwert|durchschnitt|moyenne|promedio)[.:]?",
    re.IGNORECASE,
)
# Among this few rows, the last can be the sum of the others by chance.
_FEW_ROWS = 8
_MOST_NOTES = 1_000
_MOST_LISTED = 80


def refuse_notes(
    table: dict[str, Cells], times: list[str], rows: pd.Index, skipped: Set[int] | None
) -> None:
    """Refuse text in place of a time, if the row as a whole is a note. Profiles skip no rows."""
    texts = [holds_no_number(table[header]) for header in times]
    suspects = np.flatnonzero(np.any(texts, axis=0))
    if not len(suspects):
        return
    last_data = np.setdiff1d(np.arange(len(rows)), suspects).max(initial=-1)
    notes = np.zeros(len(rows), dtype=bool)
    for row in suspects[:_MOST_NOTES]:
        cells = {header: column.at(row) for header, column in table.items()}
        notes[row] = last_data >= 0 and _is_note(cells, times, below=row > last_data)
    # A bad cell above the first note is the first fault, and is reported with the other cells.
    if notes[suspects[0]]:
        header = next(h for h, text in zip(times, texts, strict=True) if text[suspects[0]])
        refuse_rows(
            notes,
            rows,
            lambda i: f"{header!r} holds {show(table[header].at(i))[:60]!r}, which is not a number",
            _skip_advice(rows[notes], skipped),
            code="row-not-data",
        )


def _is_note(cells: dict[str, str | float], times: list[str], *, below: bool) -> bool:
    filled = [show(cell) for cell in cells.values() if cell != ""]
    if all(words(cells[header]) and words(cells[header]) in words(header) for header in times):
        return not any(map(is_numeral, filled))  # The header again.
    if any(_TOTAL.fullmatch(cell) for cell in filled):
        return True
    text = words(" ".join(filled))
    about_units = SURVIVOR_TEXT.search(text) or FAILED_HEADER.search(text) or filled[0][0].isdigit()
    # Between rows of data, a note with a number in it may give the stress of the rows below.
    harmless = below or not any(map(str.isdigit, text))
    alone = len(filled) < len(cells) if len(cells) > 1 else below and len(text.split()) > 2
    return not about_units and harmless and alone and not any(map(is_numeral, filled))


def refuse_totals(
    table: dict[str, Cells],
    typed: dict[str, Values],
    times: list[str],
    rows: pd.Index,
    skipped: Set[int] | None,
) -> None:
    """Refuse a row of totals, which would otherwise pass for one more unit."""
    total: Bools = np.zeros(len(rows), dtype=bool)
    for column in (table[header] for header in table if typed[header].dtype == object):
        named = np.array([bool(_TOTAL.fullmatch(str(cell))) for cell in column.distinct])
        # A word that labels several rows, such as "average", is a level of stress.
        for i in np.flatnonzero(named & (np.bincount(column.codes) > 1)):
            named[i] = "total" in column.distinct[i].lower()
        total |= named[column.codes]
    if skipped is not None and len(rows) > 3:
        total[-1] |= _ends_in_sums(table, typed, times, rows) or _ends_in_mean(
            table, typed, times, rows
        )
    refuse_rows(
        total,
        rows,
        lambda _: "this looks like a total or an average of other rows",
        _skip_advice(rows[total], skipped),
        code="row-not-data",
    )


def _ends_in_sums(
    table: dict[str, Cells], typed: dict[str, Values], times: list[str], rows: pd.Index
) -> bool:
    """Tell whether the last row is a total, and not just a time that equals a sum by chance."""

    def is_sum(values: Values) -> bool:
        if values.dtype.kind not in "if":
            return False
        return bool(np.isclose(values[-1], np.nansum(values[:-1]), rtol=1e-9, atol=0))

    time = typed[times[0]]
    if not is_sum(time) or any((typed[header][:-1] == time[-1]).any() for header in times):
        return False
    others = {header: table[header] for header in table if header not in times}
    all_sums = all(is_sum(typed[header]) or others[header].at(-1) == "" for header in others)
    apart = rows[-1] - rows[-2] > 1 or len(rows) > _FEW_ROWS
    return any(map(_sets_last_row_apart, others.values())) or (all_sums and apart)


def _ends_in_mean(
    table: dict[str, Cells], typed: dict[str, Values], times: list[str], rows: pd.Index
) -> bool:
    """Tell whether the last row has the mean time, and looks unlike the others."""
    time = typed[times[0]]
    if time.dtype.kind not in "if" or not np.isfinite(time).all() or (time[:-1] == time[-1]).any():
        return False
    if not np.isclose(time[-1], time[:-1].mean(), rtol=1e-3, atol=0.5 * (time[-1] > 100)):
        return False
    others = [column for header, column in table.items() if header not in times]
    is_alone = rows[-1] - rows[-2] > 1 and all(column.at(-1) == "" for column in others)
    return is_alone or any(map(_sets_last_row_apart, others))


def _sets_last_row_apart(column: Cells) -> bool:
    """Tell whether only the last row lacks this cell, or has a word for a serial number."""
    if (column.codes == column.codes[-1]).sum() > 1:
        return False
    if column.at(-1) == "":
        return True
    wordy = [cell for cell in column.distinct if not any(map(str.isdigit, show(cell)))]
    return len(column.distinct) == len(column.codes) and wordy == [column.at(-1)]


def _skip_advice(rows: pd.Index, skipped: Set[int] | None) -> str:
    if skipped is None:
        return "If the row is not a step, remove it."
    numbers = sorted({*skipped, *rows.tolist()})
    if len(numbers) > _MOST_LISTED:
        return Message(
            "If the rows are not data, remove them or pass ", {"skip_rows": NAME_ONLY}, "."
        )
    return Message("If the row is not data, remove it or pass ", {"skip_rows": numbers}, ".")
