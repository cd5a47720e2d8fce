"""The rows of one test, or of many *replicates* with the same layout."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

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
    entry: Floats | None = None
    """The ages at which the units came under observation, shaped as `lower`; None if all are 0."""
    causes: Ints | None = None
    """Under competing modes, a bit for each mode by which the units failed, shaped as `lower`."""
    batch: Ints | None = None
    """Under a batch effect, each row's position among the batches."""
    batch_weight: Floats | None = None
    """For resampled batches, how often each (replicate, batch) counts."""
    stopped: str | None = None
    """What ended the test, if that is known: "time", "failure" or `BY_TIES`."""

    def __len__(self) -> int:
        return len(self.count)

    def _picked(self, pick: Callable[[Any], Any], **others: Any) -> "Observations":
        names = "lower", "upper", "entry", "causes"
        arrays = {name: pick(array) for name in names if (array := vars(self)[name]) is not None}
        return replace(self, **arrays, **others)

    def take(self, replicates: Ints | slice) -> "Observations":
        """Select replicates."""
        times = replicates if len(self.lower) > 1 else slice(None)
        weight = None if self.batch_weight is None else self.batch_weight[replicates]
        return self._picked(
            lambda array: array[times], count=self.count[replicates], batch_weight=weight
        )

    def rows(self, rows: Ints | Bools | slice) -> "Observations":
        """Select rows."""
        history = self.history[rows]
        count = self.count[:, rows]
        batch = self.batch
        batch = None if batch is None else batch[rows]
        return self._picked(lambda array: array[:, rows], history=history, count=count, batch=batch)

    def followed_by(self, other: "Observations") -> "Observations":
        """Append the bounds and counts of another test with the same histories, unsorted."""
        names = "history", "lower", "upper", "count"
        arrays: Any = (np.concatenate([vars(self)[n], vars(other)[n]], axis=-1) for n in names)
        return Observations(self.histories, *arrays)

    def merged(self) -> "Observations":
        """Sort one test's rows and merge equal ones, so that how they were written is forgotten."""
        real = self.rows(self.count[0] > 0)
        keys = [a[0] for a in (real.entry, real.lower, real.upper, real.causes) if a is not None]
        keys = keys if real.batch is None else [real.batch, *keys]
        number, example = group([real.history, *keys], len(real.history))
        return replace(real.rows(example), count=np.bincount(number, real.count[0])[None])

    def at_entry(self) -> "Observations":
        """Return the same units as survivors at the ages when they came under observation."""
        entry = np.zeros_like(self.lower) if self.entry is None else self.entry
        return Observations(
            self.histories, self.history, entry, entry + np.inf, self.count, batch=self.batch
        )

    @property
    def terms(self) -> "Observations":
        """The rows whose weighted log-likelihoods sum to the test's.

        A unit that entered late is known to have survived until then. Its likelihood is divided by
        the chance of that, which is one more row, with a negative count.
        """
        # To cache `self` would make a cycle, which keeps a study's arrays alive.
        return self if self.entry is None else self._with_entries

    @cached_property
    def _with_entries(self) -> "Observations":
        assert self.entry is not None
        late = replace(self.at_entry(), count=-self.count).rows(self.entry.any(axis=0))
        joined = replace(self.followed_by(late), batch_weight=self.batch_weight)
        if self.batch is not None and late.batch is not None:
            joined = replace(joined, batch=np.append(self.batch, late.batch))
        return joined.rows(np.argsort(joined.history, kind="stable"))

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
