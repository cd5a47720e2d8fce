"""The rows of one test, or of a batch of *replicates* with the same layout."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.data.histories import Histories, group


@dataclass(frozen=True, eq=False)
class Observations:
    """Rows sorted by stress history.

    `lower`, `upper` and `count` are shaped (replicate, row). Replicates that share their times, as
    bootstrap resamples do, have one line of bounds. A row with count 0 is padding.
    """

    histories: Histories
    history: Ints
    lower: Floats
    upper: Floats
    count: Floats

    def __len__(self) -> int:
        return len(self.count)

    def take(self, replicates: Ints | slice) -> "Observations":
        """Select replicates."""
        times = replicates if len(self.lower) > 1 else slice(None)
        return replace(
            self, lower=self.lower[times], upper=self.upper[times], count=self.count[replicates]
        )

    def rows(self, rows: Ints | Bools | slice) -> "Observations":
        """Select rows."""
        arrays = (array[:, rows] for array in (self.lower, self.upper, self.count))
        return Observations(self.histories, self.history[rows], *arrays)

    def followed_by(self, other: "Observations") -> "Observations":
        """Append the rows of another test with the same histories, without sorting them."""
        names = "history", "lower", "upper", "count"
        arrays = (np.concatenate([vars(self)[n], vars(other)[n]], axis=-1) for n in names)
        return Observations(self.histories, *arrays)

    def merged(self) -> "Observations":
        """Sort one test's rows and merge equal ones, so that how they were written is forgotten."""
        real = self.rows(self.count[0] > 0)
        number, example = group([real.history, real.lower[0], real.upper[0]], len(real.history))
        return replace(real.rows(example), count=np.bincount(number, real.count[0])[None])

    @cached_property
    def has_failed(self) -> Bools:
        """Mark failures, at a known time or not."""
        return self.upper < np.inf

    @cached_property
    def has_intervals(self) -> bool:
        """Whether any row is left or interval censored."""
        return bool((self.has_failed & (self.lower < self.upper)).any())

    @cached_property
    def time(self) -> Floats:
        """Each row's first positive bound, or 1 for a unit that never ran."""
        if self.lower.all():
            return self.lower
        return np.where(self.lower > 0, self.lower, np.where(self.has_failed, self.upper, 1.0))

    @cached_property
    def log_time(self) -> Floats:
        """The log of `time`."""
        return np.log(self.time)

    @cached_property
    def weight(self) -> Floats:
        """The count, but 0 for a unit that never ran, which tells nothing."""
        if self.time is self.lower:
            return self.count
        return self.count * ((self.lower > 0) | self.has_failed)

    @cached_property
    def last_step(self) -> Ints:
        """The last step that each row says anything about."""
        return self.histories.locate(self.history, self.end)[0]

    @property
    def end(self) -> Floats:
        """Each row's last finite bound."""
        return np.where(self.has_failed, self.upper, self.lower)

    def by_history(self, values: Floats) -> Floats:
        """Sum values on the last axis over the rows of each history."""
        present, first = self.runs
        sums = np.add.reduceat(values, first, axis=-1)
        if len(present) == len(self.histories):
            return sums
        result = np.zeros((*values.shape[:-1], len(self.histories)))
        result[..., present] = sums
        return result

    def by_step(self, values: Floats) -> Floats:
        """Sum (replicate, row) values by their last step, giving (replicate, history, step)."""
        steps = self.histories.steps
        if steps == 1:
            return self.by_history(values)[..., None]
        cells = len(self.histories) * steps
        index = np.arange(len(values))[:, None] * cells + self.history * steps + self.last_step
        sums = np.bincount(index.ravel(), values.ravel(), minlength=len(values) * cells)
        return sums.reshape(len(values), -1, steps)

    @cached_property
    def runs(self) -> tuple[Ints, Ints]:
        """The histories that have rows, and the first row of each."""
        changes = (self.history[1:] != self.history[:-1]).nonzero()[0] + 1
        first = np.concatenate([[0], changes])
        return self.history[first], first
