"""Read a column of stresses, as numbers or as the labels of levels."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Bools, Floats, Values
from bayes_alt.data.columns import Faults, plain, show
from bayes_alt.data.numerals import Notation, are_labels, factorize, read_numerals, split_cell
from bayes_alt.errors import ModelError, join_words

# What a spreadsheet shows in place of a value. As a stress it is missing, and never a label.
ERROR_CELLS = ("#N/A", "#REF!", "#VALUE!", "#DIV/0!", "#NAME?", "#NUM!", "#NULL!", "#SPILL!")
_UNIT = re.compile(r"(?:[^\W\d]|[%°℃℉])[^\s<>+]*( \w+)?")
_TEMPERATURE_UNIT = re.compile(
    r"(?:^|[(\[°]|deg(?:rees?)?|grad|temp(?:eratur[ae]?)?)[\s_.,/-]*(?:in )?([ckf])\s*[)\]]?$"
    r"|(celsius|centigrade|kelvin|fahrenheit)",
    re.IGNORECASE,
)


def stress_values(column: pd.Series, *, as_written: bool = False, legacy: bool = False) -> Values:
    """Read a stress column: floats if every cell is a number, else text. Empty is NaN or None.

    Parameters
    ----------
    column : Series
        The cells.
    as_written : bool
        Keep text as text, even if every cell is a numeral.
    legacy : bool
        Form the levels as the first release did, so that a fit that it saved keeps its own.
    """
    if column.dtype.kind in "iu" and not legacy and (column.abs() > 2**53).any():
        return column.astype(str).to_numpy(dtype=object)  # Lot numbers too long for a float.
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        if column.dtype.kind != "f" or column.dtype.itemsize == 8 or legacy:
            return values
        levels, codes = np.unique(values.astype(f"f{column.dtype.itemsize}"), return_inverse=True)
        return np.array([as_double(level) for level in levels])[codes]
    codes, distinct = factorize(column)
    labels = np.array([str(cell).strip() for cell in distinct], dtype=object)
    empty = labels == ""
    if not (legacy and str(column.dtype).endswith(("string", "string[pyarrow]"))):
        empty |= np.isin(labels, ERROR_CELLS)
    is_text = as_written and any(isinstance(cell, str) for cell in distinct)
    if column.dtype.kind not in "mMc" and not is_text:
        cells = pd.Series([as_double(cell) for cell in distinct], dtype=object)
        numbers = pd.to_numeric(cells, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        if not (np.isnan(numbers) & ~empty).any() and (
            legacy or not are_labels(str(column.name), labels, numbers)
        ):
            return numbers[codes]
    labels[empty] = None
    return labels[codes]


def as_double(value: Any) -> Any:
    """Widen a float32 to the number that it prints as: 3.3, and not 3.2999999523."""
    return float(str(value)) if isinstance(value, np.float32 | np.float16) else value


def is_missing(values: Values) -> Bools:
    """Mark the stress values that are empty or infinite."""
    return pd.isna(values) if values.dtype == object else ~np.isfinite(values)


def as_numbers(column: pd.Series, notation: Notation, faults: Faults) -> Floats:
    """Read text as numbers, which may all carry one unit, as ``85 °C`` does."""
    numerals = read_numerals(column, notation, ERROR_CELLS)
    unreadable = numerals.unreadable
    units = pd.Series("", index=range(len(column)))
    if numerals.suffix is not None:
        units = pd.Series(numerals.suffix)
        is_unit = {text: not text or bool(_UNIT.fullmatch(text)) for text in units.unique()}
        unreadable = unreadable | (numerals.prefix != "") | ~units.map(is_unit).to_numpy(bool)
    faults.add(
        unreadable,
        lambda i: f"{column.name!r} = {show(column.iloc[i])} is not a number",
        "Correct it. If these are the names of levels, use PerLevel.",
        code="not-a-number",
    )
    spelled = units.map({text: _spelling(text) for text in units.unique()})
    read = ~unreadable & ~np.isnan(numerals.values)
    if not read.any():
        return numerals.values
    example = int(np.argmax(read & (spelled == spelled[read].value_counts().idxmax())))
    faults.add(
        read & (spelled != spelled[example]).to_numpy(),
        lambda i: (
            f"{column.name!r} = {show(column.iloc[i])} is not in the unit of other cells, such as "
            f"{show(column.iloc[example])}"
        ),
        "Convert the whole column to one unit, and write it in every cell or in none.",
        code="stress-units",
    )
    return numerals.values


def unit_of(column: pd.Series) -> str:
    """Return the unit that a column's first cell carries, or the empty string."""
    if column.dtype.kind in "biufmMc":
        return ""
    return next((split_cell(cell)[2] for cell in column.iloc[:100] if isinstance(cell, str)), "")


def _spelling(unit: str) -> str:
    """Write a unit so that ``°C`` is ``degC`` and ``V`` is ``v``, but ``mW`` is not ``MW``."""
    prefix = "mega" if re.match(r"M[A-Z]", unit) else ""
    return temperature_unit(unit) or prefix + plain(unit)


def temperature_unit(text: str) -> str | None:
    """Return the scale, C, K or F, that a header or a unit states."""
    found = _TEMPERATURE_UNIT.search(unicodedata.normalize("NFKC", text.replace("º", "°")).strip())
    return (found[1] or found[2])[0].upper() if found else None


def as_level(value: Any, levels: Sequence[Any]) -> Any:
    """Return the tested level that a value means, or the value if there is none."""
    if value in levels or not levels:
        return value
    number = value
    if isinstance(value, str):
        number = pd.to_numeric(value, errors="coerce")
        if np.isnan(number):
            return value
    if isinstance(levels[-1], str):
        numbers = pd.to_numeric(pd.Series(levels, dtype=object), errors="coerce")
        same = [level for level, each in zip(levels, numbers, strict=True) if each == number]
        if len(same) > 1:
            raise ModelError(
                f"{show(value)} could be any of the levels {join_words(map(repr, same))}. "
                "Give the level as text, in a mapping.",
                code="unclear-level",
            )
        return same[0] if same else show(value)
    if number not in levels:
        with np.errstate(over="ignore"):  # Either of the two may have been through a float32.
            for level in levels:
                if float(np.float32(level)) == number or float(np.float32(number)) == level:
                    return level
    return float(number)
