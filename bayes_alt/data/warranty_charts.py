"""Recognise a Nevada warranty chart.

Each later shipment has been in service for one period less, so the returns make a triangle.
"""

from collections.abc import Iterator

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.data.doubts import THESE_LINES
from bayes_alt.errors import DataError, Message, join_words


def name_warranty_chart(headers: list[str], numbers: Floats, loading: str) -> DataError | None:
    """Describe the chart that these cells make, if any. `loading` is the line that loads them."""
    for shipped, returns in _candidates(numbers):
        start = (
            f"This is a warranty (Nevada) chart, with the units shipped in {headers[shipped]!r} "
            f"and their returns in {join_words(map(repr, headers[returns]), most=2)}. "
        )
        if _is_staircase(np.isfinite(numbers[:, returns])):
            return DataError(
                Message(start, _lines(shipped, returns, loading)), code="warranty-chart"
            )
        if _is_triangle(numbers[:, returns] > 0):
            return DataError(
                f"{start}Write 0 where none came back, leave empty the periods in which a "
                "shipment was not in service, and read it again.",
                code="warranty-chart",
            )
    return None


def _candidates(numbers: Floats) -> Iterator[tuple[int, slice]]:
    """Yield each column that could be the units shipped, with the columns of its returns."""
    if len(numbers) < 2:
        return
    is_whole = ~((numbers % 1 > 0) | (numbers < 0)).any(axis=0)
    # The month may be a number too, so the units shipped are the last column that can be.
    for shipped in np.flatnonzero(is_whole & np.isfinite(numbers).all(axis=0))[:4][::-1].tolist():
        end = numbers.shape[1]
        sums = np.nansum(numbers[:, shipped + 1 : -1], axis=1)
        if not np.isfinite(numbers[:, -1]).any() or (numbers[:, -1] == sums).all():
            end -= 1  # The last column holds notes or totals.
        returns = slice(shipped + 1, end)
        are_few = (2 * np.nansum(numbers[:, returns], axis=1) <= numbers[:, shipped]).all()
        if end - shipped > 2 and is_whole[returns].all() and are_few:
            yield shipped, returns


def _is_staircase(filled: Bools) -> bool:
    """Tell whether just the periods in service are filled, by age or by the calendar."""
    periods = filled.sum(axis=1)
    steps = set(np.diff(periods))
    by_age = np.arange(filled.shape[1]) < periods[:, None]
    is_aligned = (filled == by_age).all() or (filled == by_age[:, ::-1]).all()
    is_whole = periods.max() == filled.shape[1]
    return bool(is_aligned and is_whole and steps - {0} in ({-1}, {1}))


def _is_triangle(returned: Bools) -> bool:
    """Tell whether the returns keep to a triangle, in a chart with zeros or gaps out of place."""
    rows, periods = returned.shape
    in_service = np.arange(periods) < periods - np.arange(rows)[:, None]
    return 3 <= rows <= periods + 1 and any(
        not returned[~triangle].any() and returned[triangle].mean() > 0.7
        for triangle in (in_service, in_service[:, ::-1])
    )


def _lines(shipped: int, returns: slice, loading: str) -> Message:
    return Message(
        "A return in a shipment's period k is a failure between the ages k - 1 and k, counted in "
        "periods. If the cells are running totals, change False to True below. "
        f"{THESE_LINES} read it:",
        [
            rf"{loading}.replace(r'[., ](?=\d{{3}}\b)', '', regex=True)",
            f"returns = wide.iloc[:, {returns.start}:{returns.stop}].stack().dropna().droplevel(1)",
            "long = returns.rename_axis('shipment').reset_index(name='returns')",
            "long['time'] = long.groupby('shipment').cumcount() + 1",
            f"long['shipped'] = long['shipment'].map(wide.iloc[:, {shipped}])",
            "data = alt.LifeData(long, tested='shipped', failed='returns', cumulative=False)",
        ],
    )
