"""Decide whether a test was stopped at a planned time or by its failures.

The data show a tie between the last failure and the survivors under either rule, since a failure
is often found at the final readout. To take the test as stopped by that failure gives the more
optimistic limits, so it needs evidence.
"""

from typing import NamedTuple

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.data.histories import group
from bayes_alt.data.records import BY_TIES
from bayes_alt.model.observations import Observations

# A day, a week and a year.
HOURS_IN = np.array([24, 168, 8760, 8766])


class Stopping(NamedTuple):
    """How a test is taken to have been stopped."""

    by_failures: bool
    is_planned: bool = False
    """Whether survivors left at fixed times, even where those are the times of failures."""
    is_doubtful: bool = False
    """Whether the data also fit the other rule."""


def stopping_of(rows: Observations) -> Stopping:
    """Return the rule of one test: the one that it states, or the one that its times show."""
    if rows.stopped in ("time", "failure"):
        return Stopping(rows.stopped == "failure", is_planned=rows.stopped == "time")
    rows = rows.rows(rows.weight[0] > 0)
    time = rows.lower[0]
    failed = rows.has_failed[0]
    if not failed.any() or rows.has_intervals:
        return Stopping(False)
    number, _ = group([rows.history, time], len(time))
    if not np.isin(number, number[failed]).all():
        return Stopping(False)
    if failed.all() or rows.stopped == BY_TIES:
        return Stopping(True)
    ends = np.unique(time[~failed])
    if len(ends) == 1 and rows.count[0, failed & (time == ends[0])].sum() > 1:
        return Stopping(False, is_planned=True)  # They were found at the end, and did not cause it.
    earlier = time[failed & ~np.isin(time, ends)]
    if is_round(ends).all():
        return Stopping(False, is_planned=True, is_doubtful=bool(is_round(earlier).all()))
    if not len(earlier) and len(ends) == 1:
        is_whole = bool(ends[0] % 1 == 0)
        return Stopping(not is_whole, is_planned=is_whole, is_doubtful=True)
    return Stopping(True)


def is_round(times: Floats) -> Bools:
    """Mark the times that a plan would name, also after a conversion from hours."""
    hours = times[:, None] * HOURS_IN
    is_whole = np.abs(hours - hours.round()) < 1e-12 * hours
    is_converted = is_whole & (times.round(6) != times)[:, None] & _is_plain(hours.round())
    return _is_plain(times) | is_converted.any(axis=1)


def _is_plain(times: Floats) -> Bools:
    """Mark two digits, whole days, and multiples of 50."""
    two_digits = np.reshape([float(f"{time:.2g}") for time in times.ravel().tolist()], times.shape)
    return (two_digits == times) | (times % 24 == 0) | (times % 50 == 0)
