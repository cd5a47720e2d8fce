"""Recognise a table with a column for each stress level or readout, and say how to stack it."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from bayes_alt.data.vocabulary import TESTED_HEADER, TIME_UNIT, words
from bayes_alt.errors import DataError, Message, join_words

_NUMBER = re.compile(r"(?:(?<!\w)-)?\d+(?:[.,]\d+)*")


@dataclass(frozen=True)
class Source:
    """The code that loads a wide table, and the code that reads it once it is stacked."""

    load: tuple[str, ...] = ("wide = pd.DataFrame(table)",)
    store: tuple[str, ...] = ()
    read: str = "alt.LifeData(long"
    """A call, without its closing bracket."""


def numbered_alike(headers: Sequence[str]) -> list[list[str]]:
    """Return each set of headers that differ only in their numbers, as 85 C and 105 C do."""
    families = defaultdict(list)
    for header in dict.fromkeys(headers):
        if _NUMBER.search(header):
            families[words(_NUMBER.sub(" 0 ", header))].append(header)
    return [family for family in families.values() if len(family) > 1]


def wide_layout(headers: Sequence[str], source: Source | None = None) -> DataError | None:
    """Describe the layout, if these are the headers of a wide table."""
    families = numbered_alike(headers)
    if len(families) != 1:
        return None
    source, wide = source or Source(), families[0]
    rest = [header for header in headers if header and header not in wide]
    tested = next((header for header in rest if TESTED_HEADER.search(words(header))), None)
    unit = _NUMBER.split(wide[0])[-1].strip(" _()[]")
    if tested or TIME_UNIT.fullmatch(unit):
        layout, names = "readout", "var_name='time', value_name='failed'"
        tidy = [f"long['time'] = long['time'].str.extract(r'({_NUMBER.pattern})')[0]"]
        if not tested:
            tidy.append("long['tested'] = ...  # The number of units in each group.")
        arguments = f", tested={tested or 'tested'!r}, failed='failed'"
    else:
        layout, names = "stress level", "var_name='stress', value_name='time'"
        tidy, arguments = [], ""
        if len(_NUMBER.findall(wide[0])) == 1:
            tidy = [f"long['stress'] = long['stress'].str.extract(r'({_NUMBER.pattern})')[0]"]
    value = "failed" if layout == "readout" else "time"
    lines = [
        *source.load,
        f"long = wide.melt({rest}, {wide}, {names}).dropna(subset={value!r})",
        *tidy,
        *source.store,
        f"data = {source.read}{arguments})",
    ]
    return DataError(
        Message(
            f"The table is in a wide layout, with a column for each {layout} "
            f"({join_words(map(repr, wide), most=3)}). It needs a row for each "
            f"{'readout' if layout == 'readout' else 'unit'}. With pandas as pd and bayes_alt as "
            "alt, these lines reshape it:",
            lines,
        )
    )
