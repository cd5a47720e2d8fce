"""Find a calculation that stands beside or below the table, and is not part of it.

A calculation is numbers with a label for each. Whatever might record a unit is not taken for one.
"""

import re
from typing import Any

import numpy as np

from bayes_alt._types import Ints
from bayes_alt.data.columns import show
from bayes_alt.data.numerals import Cells, is_number, is_numeral
from bayes_alt.data.status import is_status_word
from bayes_alt.data.vocabulary import STATISTIC_TEXT, SURVIVOR_TEXT, words

MAX_ROWS = 60

type Block = list[list[Any]]


def calculation_beside(cells: list[Cells], after: int) -> int | None:
    """Return the position of the first column of a calculation to the right of `after`."""
    is_empty = [bool((column.distinct == "").all()) for column in cells]
    for first in range(after + 1, len(cells)):
        is_apart = is_empty[first - 1]
        is_unnamed = all(column.at(0) == "" for column in cells[first:])
        if is_empty[first] or not (is_apart or is_unnamed):
            continue
        filled = np.any([(c.distinct != "")[c.codes] for c in cells[first:]], axis=0)
        if filled.sum() <= MAX_ROWS and _is_side_calculation(cells[first:], filled.nonzero()[0]):
            return first
    return None


def _is_side_calculation(cells: list[Cells], rows: Ints) -> bool:
    # Numbers that all stand under headers are columns of the table.
    numeric = [c for c in cells if any(map(is_number, c.distinct))]
    if all(_is_label(column.at(0)) for column in numeric):
        return False
    block = [[column.at(row) for column in cells] for row in rows]
    labels = []
    for above, row in zip([[], *block], block, strict=False):
        label = next(filter(_is_label, row), None)
        if not any(map(is_number, row)):
            if SURVIVOR_TEXT.search(words(" ".join(map(show, row)))) and len(block) == 1:
                return False
        elif label is None and not (any(map(_is_label, above)) and not any(map(is_number, above))):
            return False
        else:
            labels.append(label or next(filter(_is_label, above)))
    # A second table repeats its labels, or numbers them.
    stems = {re.sub(r"\d+", "", words(label)) for label in labels}
    return len(set(labels)) == len(labels) and 2 * len(stems) >= len(labels)


def _is_label(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell)) and not is_numeral(cell)


def calculation_below(cells: list[Cells], body: Ints, keys: list[int]) -> int | None:
    """Return the position in `body` of the first row of a calculation under an empty row."""
    gaps = np.flatnonzero(np.diff(body) > 1) + 1
    for first in gaps[gaps >= max(len(body) - MAX_ROWS, 2)].tolist():
        above = [column.take(body[:first]) for column in cells]
        block = [[column.at(row) for column in cells] for row in body[first:]]
        labels = [_label_of(row, above, keys) for row in block]
        if all(labels) and any(_is_statistic(row, above) for row in block):
            return first
    return None


def _label_of(row: list[Any], above: list[Cells], keys: list[int]) -> str | None:
    """Return the text that shows a row to be no unit: it stands where units have numbers."""
    text = words(" ".join(map(show, row)))
    if SURVIVOR_TEXT.search(text):
        return None
    labels = [(i, cell) for i, cell in enumerate(row) if _is_label(cell)]
    has_time = any(is_numeral(row[key]) for key in keys)
    for position, label in labels:
        column = above[position].distinct
        if STATISTIC_TEXT.search(words(label)) and label not in column:
            return label
        among_numbers = all(cell == "" or is_numeral(cell) for cell in column[:200])
        is_word = not is_status_word(label) and not label[0].isdigit()
        # A full row with one cell of text is a unit with a slip in it.
        is_short = sum(cell != "" for cell in row) <= 2 or (not has_time and position not in keys)
        if among_numbers and is_word and is_short:
            return label
    return None


def _is_statistic(row: list[Any], above: list[Cells]) -> bool:
    """Tell whether a row is named as a statistic, or holds the sum or the mean of a column."""
    if any(STATISTIC_TEXT.search(words(cell)) for cell in row if _is_label(cell)):
        return any(map(is_number, row))
    results = [_as_float(cell) for cell in row if is_number(cell)]
    for column in above:
        values = np.array([_as_float(cell) for cell in column.distinct])[column.codes]
        if np.isfinite(values).all() and len(column.distinct) > 2:
            statistics = np.array([values.sum(), values.mean()])
            if np.isclose(np.array(results)[:, None], statistics, rtol=1e-3, atol=0).any():
                return True
    return False


def _as_float(cell: Any) -> float:
    try:
        return float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except ValueError:
        return np.nan
