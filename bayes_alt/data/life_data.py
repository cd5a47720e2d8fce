"""The checked record of a life test."""

import html
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._options import STOPPING_RULES
from bayes_alt.data import columns
from bayes_alt.data.arguments import DEFAULT_ROLES, Arguments, Header
from bayes_alt.data.interpretation import interpret
from bayes_alt.data.numerals import Notation
from bayes_alt.data.profile import Profile
from bayes_alt.data.records import Records
from bayes_alt.data.summary import summarize
from bayes_alt.errors import join_words


class LifeData:
    """The times, outcomes and stresses of the units in a life test.

    The arguments from `time` to `count` name a column, and default to their own names. Headers
    match whatever their case or padding. Every other column is kept, and may serve as a stress.

    Parameters
    ----------
    table : pandas or polars DataFrame, or mapping of columns
        One row for each unit, or for each group of identical units. Errors name a row by its
        index label.
    time : str, optional
        The time of failure, or at which the unit was last seen running. ``500+`` and ``>500``
        are a unit still running, and ``<24`` is one that had failed by 24.
    event : str or False, optional
        1 for a failure and 0 for a unit still running; or words such as Failed, Suspended, Exact,
        Left, Interval and Right; or failure modes, with a word such as Censored for survivors.
        False says that every row is a failure.
    censored : str, optional
        The reverse of `event`. Either may hold a tick mark for yes, and nothing for no.
    lower, upper : str, optional
        In place of `time`: the unit failed after `lower` and by `upper`. An empty or infinite
        `upper` is right censoring, an empty or zero `lower` is left censoring, and equal bounds
        are an exact failure.
    count : str or False, optional
        The number of units that the row stands for. False says that each row is one unit.
    tested, failed : str, optional
        For a table in which each row is a readout at `time`. Rows that agree in every other column
        are one group. `tested` is the group's size, or the units still on test; a drop beyond the
        failures is a removal. It may also be one number, for every group.
    cumulative : bool, optional
        Whether `failed` holds running totals. Needed only if the numbers could be read both ways.
    one_shot : bool, default False
        With `tested` and `failed`: each row is a group of its own, inspected once.
    id, start : str, optional
        For several rows of each unit, which `id` names. Each row is a spell from `start` to `time`
        at that row's stresses. Without `start`, a spell begins where the one above it ends.
    censored_at : float or list of float, optional
        For a table that does not mark its run-outs: a unit at one of these times was still running.
    entry : str, optional
        The age at which the unit came under observation, as after a burn-in whose failures were
        not recorded. Empty means 0. All times are total ages.
    stopped : {"time", "failure"}, optional
        What ended the test: a planned time, or a planned number of failures. It matters if the
        survivors left at the time of a failure. Without it, a round time is taken as planned.
    profile : Profile, DataFrame, path or mapping, optional
        The stress history that all units followed, or a mapping from the values of a ``profile``
        column to profiles. A table or file has a ``start`` column and the stresses. A stress that
        the profile lacks is read from `table`.

    Raises
    ------
    DataError
        If a column is missing or a cell cannot be used, or if a column that was not named seems
        to hold a status, a count or readouts.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.LifeData({"time": [408, 1344, 1680], "event": [1, 1, 0], "temp_C": [220, 190, 190]})
    LifeData(3 units, 2 failed; other columns: temp_C)
    """

    def __init__(
        self,
        table: pd.DataFrame | Mapping[str, Any],
        *,
        time: str | None = None,
        event: Header = None,
        censored: Header = None,
        lower: str | None = None,
        upper: str | None = None,
        count: Header = None,
        tested: str | int | None = None,
        failed: str | None = None,
        cumulative: bool | None = None,
        one_shot: bool = False,
        entry: str | None = None,
        id: str | None = None,
        start: str | None = None,
        censored_at: float | Sequence[float] | None = None,
        stopped: str | None = None,
        profile: Any = None,
    ) -> None:
        arguments = Arguments(
            time=time,
            event=event,
            censored=censored,
            lower=lower,
            upper=upper,
            count=count,
            tested=tested,
            failed=failed,
            cumulative=cumulative,
            one_shot=one_shot,
            entry=entry,
            id=id,
            start=start,
            censored_at=censored_at,
            stopped=stopped,
            profile=profile,
        )
        self._records = interpret(table, arguments, Notation())

    @property
    def units(self) -> int:
        """The number of units on test."""
        return int(self._records.outcomes.units.sum())

    @property
    def failures(self) -> int:
        """The number of units that failed, at a known time or within an interval."""
        outcomes = self._records.outcomes
        return int(outcomes.units.sum(where=outcomes.failed))

    @property
    def profile(self) -> Profile | dict[Any, Profile] | None:
        """The step stress: one profile, one for each value of the ``profile`` column, or None."""
        profile = self._records.profile
        return dict(profile) if isinstance(profile, dict) else profile

    @property
    def stopped(self) -> str | None:
        """What ended the test, if that was stated or simulated: ``"time"`` or ``"failure"``."""
        return self._records.stopped if self._records.stopped in STOPPING_RULES else None

    @property
    def roles(self) -> pd.DataFrame:
        """A row for each column of the table: the ``role`` that it has, and the ``reason``."""
        reasons = dict(self._records.reasons)
        modes = self._records.mode_column
        if modes and reasons.get(modes.header, ("",))[0] == "unused":
            reasons[modes.header] = ("mode", "It gives the failures several modes.")
        index = pd.Index(list(reasons), name="column")
        return pd.DataFrame(list(reasons.values()), index, ["role", "reason"])

    def summary(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """Count the units and the failures at each condition, to compare with the lab's notes.

        Parameters
        ----------
        by : str or list of str, optional
            The columns that make a condition. The default is those whose values many units
            share, other than notes and failure modes.

        Returns
        -------
        DataFrame
            For each condition: ``units``, ``failures`` and ``survivors``, the time by which the
            ``first_failure`` was seen, and the ``last_time`` in its records.

        Examples
        --------
        >>> import bayes_alt as alt
        >>> alt.datasets.motorettes().summary()
                units  failures  survivors  first_failure  last_time
        temp_C
        150        10         0         10            NaN     8064.0
        170        10         7          3         1764.0     5448.0
        190        10         5          5          408.0     1680.0
        220        10         5          5          408.0      528.0
        """
        return summarize(self._records, [by] if isinstance(by, str) else by)

    def to_frame(self) -> pd.DataFrame:
        """Return the tidy table, which `LifeData` accepts as it is, with ``entry="entry"`` if any.

        Returns
        -------
        DataFrame
            ``time``, ``event`` and ``count``, then the other columns. With left- or
            interval-censored rows, ``lower`` and ``upper`` replace the first two.
        """
        lower, upper, units = self._records.outcomes
        table = self._records.table
        failed = np.isfinite(upper)
        outcome: dict[str, Any] = {"time": lower, "event": failed.astype(int)}
        if (failed & (lower < upper)).any():
            outcome = {"lower": lower, "upper": upper}
        tidy = pd.DataFrame({**outcome, "count": units.astype(int)})
        if self._records.entry is not None:
            tidy["entry"] = self._records.entry
        # A column that lost its role to another must not claim it when the table is read again.
        unused = {
            h: f"{h}_unused"
            for h in table
            if any(columns.find(r, [h]) for r in (*DEFAULT_ROLES, *tidy))
        }
        return pd.concat([tidy, table.rename(columns=unused).reset_index(drop=True)], axis=1)

    def __len__(self) -> int:
        return len(self._records.table)

    def __repr__(self) -> str:
        about = f"{self.units:,} units, {self.failures:,} failed"
        profile = self.profile
        if len(self._records.table.columns):
            about += f"; other columns: {join_words(self._records.table.columns)}"
        if isinstance(profile, Profile):
            parts = "points" if profile.ramp else "steps"
            about += f"; {len(profile)} {parts} of {join_words(profile.stress)}"
        elif profile:
            about += f"; {len(profile)} profiles"
        return f"LifeData({about})"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>{self.to_frame().to_html(max_rows=10)}"


def records_of(data: LifeData) -> Records:
    """Return the rows behind a user's data."""
    return data._records  # noqa: SLF001


def time_unit_of(data: LifeData) -> str | None:
    """Return the unit that the data state for their times."""
    return records_of(data).time_unit


def life_data_of(records: Records) -> LifeData:
    """Wrap rows whose roles are settled, and are not to be guessed again."""
    data = LifeData.__new__(LifeData)
    data._records = records  # noqa: SLF001
    return data
