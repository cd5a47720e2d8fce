"""Recognise a table with a column for each stress level, readout or month, and name its layout."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.data.columns import show
from bayes_alt.data.doubts import NO_DEGRADATION, THESE_LINES
from bayes_alt.data.numerals import is_number
from bayes_alt.data.time_units import TIME_UNIT
from bayes_alt.data.vocabulary import STATISTIC_TEXT, TESTED_HEADER, words
from bayes_alt.data.warranty_charts import name_warranty_chart
from bayes_alt.errors import DataError, Message, join_words

type Rows = Sequence[Sequence[Any]]

_NUMBER = re.compile(r"(?:(?<!\w)-)?\d+(?:[.,]\d+)*")


@dataclass(frozen=True)
class Source:
    """The code that loads a wide table, and the code that reads it once it is stacked."""

    load: str = "pd.DataFrame(table"
    """A call, without its closing bracket. So is `read`."""
    store: tuple[str, ...] = ()
    read: str = "alt.LifeData(long"

    def loading(self, rows: int | None, width: int) -> str:
        """Return the line that loads the table, without any results that follow its `rows`."""
        if rows is None:
            return f"wide = {self.load})"
        if not self.store:
            return f"wide = {self.load}).iloc[:{rows}]"
        return f"wide = {self.load}, nrows={rows}, usecols=range({width}))"


def numbered_alike(headers: Sequence[str]) -> list[list[str]]:
    """Return each set of headers that differ only in their numbers, as 85 C and 105 C do."""
    families = defaultdict(list)
    for header in dict.fromkeys(headers):
        if _NUMBER.search(header):
            families[words(_NUMBER.sub(" 0 ", header))].append(header)
    return [family for family in families.values() if len(family) > 1]


def wide_layout(
    headers: Sequence[str], rows: Rows, source: Source | None = None
) -> DataError | None:
    """Describe the layout, if these are the headers and the first rows of a wide table."""
    source = source or Source()
    width = max((i + 1 for i, header in enumerate(headers) if header), default=0)
    headers = list(headers[:width])
    cells = [[_text(cell) for cell in [*row, *[""] * width][:width]] for row in rows]
    length = _rows_before_results(cells)
    cells = [row for row in cells[:length] if any(row)]
    loading = source.loading(length, width)
    if chart := name_warranty_chart(headers, _as_numbers(cells, width), loading):
        return chart
    families = numbered_alike(headers)
    if len(families) != 1 or all(is_number(header) or not header for header in headers):
        return None
    positions = [headers.index(header) for header in families[0]]
    numbered = [h for h in headers if h not in families[0] and re.match(r"\d", h)]
    if numbered:
        return _ask_one_unit([families[0][0], *numbered])
    tested = next((h for h in headers if TESTED_HEADER.search(words(h))), None)
    unit = _NUMBER.split(families[0][0])[-1].strip(" _()[]")
    if not tested and not TIME_UNIT.fullmatch(unit):
        return _name_levels(headers, positions, source, loading)
    if np.nansum(_as_numbers(cells, width)[:, positions] % 1):
        return _name_readings(families[0])
    return _name_readouts(headers, positions, source, loading, tested)


def _text(cell: Any) -> str:
    return "" if pd.isna(cell) is True else show(cell)


def _as_numbers(cells: list[list[str]], width: int) -> Floats:
    """Read the cells roughly: enough to tell whole numbers, other numbers and gaps apart."""
    texts = pd.Series([cell for row in cells for cell in row], dtype=object)
    plain = texts.str.replace(r"[,. ](?=\d{3}$)", "", regex=True).str.replace(",", ".")
    numbers = pd.to_numeric(plain, errors="coerce").to_numpy(float)
    return np.where(np.isfinite(numbers), numbers, np.nan).reshape(len(cells), width)


def _rows_before_results(cells: list[list[str]]) -> int | None:
    """Count the rows above a block of results, if there is one."""
    after_gap = False
    for position, row in enumerate(cells):
        label = next(filter(None, row), "")
        is_new_text = after_gap and label and not any(map(str.isdigit, label))
        is_result = is_new_text or (after_gap and label and _holds_means(cells[: position + 1]))
        if position > 1 and (STATISTIC_TEXT.search(words(label)) or is_result):
            return sum(map(any, cells[:position]))
        after_gap = not label
    return None


def _holds_means(cells: list[list[str]]) -> bool:
    """Tell whether the last row has the means or the sums of those above it."""
    table = pd.DataFrame(_as_numbers(cells, len(cells[0])))
    above = table.iloc[:-1]
    last = table.iloc[-1]
    return any(
        np.isclose(last, each, rtol=0.01).mean() > 0.5 for each in (above.mean(), above.sum())
    )


def _ask_one_unit(headers: list[str]) -> DataError:
    return DataError(
        "The table is in a wide layout, but its headers are in different units or forms "
        f"({join_words(map(repr, headers), most=3)}). Write them all alike, and read it again.",
        code="wide-layout",
    )


def _name_readings(family: list[str]) -> DataError:
    return DataError(
        Message(
            "The table has a column of measurements for each readout "
            f"({join_words(map(repr, family), most=3)}), so it is of a degradation test, and does "
            "not hold lives. ",
            NO_DEGRADATION,
        ),
        code="degradation-readings",
    )


def _name_levels(
    headers: list[str], positions: list[int], source: Source, loading: str
) -> DataError:
    lines = [loading, *_stacking(headers, positions, "stress", "time")]
    if len(_NUMBER.findall(headers[positions[0]])) == 1:
        lines.append(f"long['stress'] = long['stress'].str.extract(r'({_NUMBER.pattern})')[0]")
    lines += [*source.store, f"data = {source.read})"]
    return _wide_error([headers[i] for i in positions], "stress level", "unit", lines)


def _name_readouts(
    headers: list[str], positions: list[int], source: Source, loading: str, tested: str | None
) -> DataError:
    lines = [loading, *_stacking(headers, positions, "time", "failed")]
    lines.append(f"long['time'] = long['time'].str.extract(r'({_NUMBER.pattern})')[0]")
    if not tested:
        lines.append("long['tested'] = ...  # The number of units in each group.")
    lines += source.store
    lines.append(f"data = {source.read}, tested={tested or 'tested'!r}, failed='failed')")
    return _wide_error([headers[i] for i in positions], "readout", "readout", lines)


def _stacking(headers: list[str], positions: list[int], name: str, value: str) -> list[str]:
    """Return the lines that stack these columns. Positions keep them short in a wide table."""
    first = positions[0]
    last = positions[-1]
    gaps = set(np.diff(positions))
    chosen = f"wide.columns[{positions}]"
    if len(gaps) == 1:
        step = gaps.pop()
        chosen = f"wide.columns[{first}:{last + 1}{f':{step}' if step > 1 else ''}]"
    elif len(positions) > 20:
        pattern = _NUMBER.pattern.join(map(re.escape, _NUMBER.split(headers[first])))
        chosen = f"wide.filter(regex={pattern!r}).columns"
    return [
        f"stacked = {chosen}",
        f"long = wide.melt(wide.columns.drop(stacked), stacked, {name!r}, {value!r})",
        f"long = long.dropna(subset={value!r})",
    ]


def _wide_error(family: list[str], column: str, row: str, lines: list[str]) -> DataError:
    return DataError(
        Message(
            f"The table is in a wide layout, with a column for each {column} "
            f"({join_words(map(repr, family), most=3)}). It needs a row for each {row}. "
            f"{THESE_LINES} reshape it:",
            lines,
        ),
        code="wide-layout",
    )
