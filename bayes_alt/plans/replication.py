"""Read from a test's data how it was stopped and watched, and run it again.

Data show when survivors left, but not when a failed unit would have left. At each condition:

- If every survivor left at a failure, the condition was stopped by its failures: type II or
  progressive censoring, or a complete test. `stopping_of` may overrule that.
- Otherwise it was stopped at fixed times. Its units are shared among those times as the
  Kaplan-Meier estimate of the censoring distribution has it.
- If most failures are known only between bounds, those bounds are the inspections.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.errors import join_words
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.observations import Observations
from bayes_alt.model.stopping import is_round, stopping_of
from bayes_alt.plans.drawing import Survivor


class Group(NamedTuple):
    """Units of one history that stop together."""

    history: int
    units: int
    stop: float = np.inf
    removals: tuple[int, ...] = ()
    """For a group stopped by its failures, the survivors that leave at each."""
    inspections: tuple[float, ...] = ()
    entry: float = 0.0
    batch: int = 0


class NextFailure(NamedTuple):
    """The next failure of some groups, in each (vector, replicate)."""

    groups: Ints
    time: Floats
    occurs: Bools
    """False where the group stopped before it."""
    removed: Ints
    """The survivors that leave at it."""


type Part = tuple[Any, ...]
"""Some rows: the group of each, and their (test, row) lower bounds, upper bounds and counts."""


class ObservedPlan:
    """The plan that one test appears to have followed; with `by_time`, one of fixed times."""

    def __init__(self, bound: BoundModel, replicate: int = 0, *, by_time: bool = False) -> None:
        rows = bound.observations.take(np.array([replicate])).merged()
        rows = rows.rows(rows.weight[0] > 0)
        self._bound = bound
        self.rows = rows
        self._stopping = stopping_of(rows)
        self._by_time = by_time or self._stopping.is_planned
        lower = rows.lower[0]
        upper = rows.upper[0]
        count = rows.count[0]
        self.inspected = bool(
            count @ (rows.has_failed[0] & (lower < upper)) > count @ (lower == upper)
        )
        self._times = np.unique(np.append(lower[lower > 0], upper[upper < np.inf]))
        entry = rows.at_entry().lower[0]
        batch = np.zeros(len(count), dtype=np.intp) if rows.batch is None else rows.batch
        breaks = np.diff([rows.history, entry, batch]).any(axis=0).nonzero()[0] + 1
        runs = np.split(np.arange(len(count)), breaks) if len(count) else []
        self._fixed = np.unique([t for run in runs for t in self._fixed_times(run)])
        self.groups = [
            g._replace(entry=entry[run[0]], batch=batch[run[0]])
            for run in runs
            for g in self._groups(run, entry[run[0]])
        ]
        self.entry = np.array([group.entry for group in self.groups])
        # Nothing is known of life in a step that no unit reached.
        horizon = bound.predictors.horizon(bound.unreached[replicate])
        self.history = np.array([group.history for group in self.groups], dtype=np.intp)
        self.units = np.array([group.units for group in self.groups], dtype=float)
        self.stop = np.minimum([group.stop for group in self.groups], horizon[self.history])

    def _outcomes(self, run: Ints) -> tuple[Floats, Floats, Floats]:
        return self.rows.lower[0, run], self.rows.upper[0, run], self.rows.count[0, run]

    def _fixed_times(self, run: Ints) -> Floats:
        """Return the times at which survivors left, unless they left because of failures."""
        lower, upper, _ = self._outcomes(run)
        left = lower[np.isinf(upper)]
        failures = lower[lower == upper]
        if self._stopping.by_failures and len(failures):
            return left[:0]
        # Another condition ended at a fixed time, so a round time here is one too.
        is_planned = self._stopping.is_planned or (
            self.rows.stopped is None and is_round(left).all()
        )
        return left if is_planned or not np.isin(left, failures).all() else left[:0]

    def _groups(self, run: Ints, entry: float) -> Iterator[Group]:
        lower, upper, count = self._outcomes(run)
        history = int(self.rows.history[run[0]])
        running = np.isinf(upper)
        units = int(count.sum())
        end = np.where(running, lower, upper)
        if self.inspected and ((lower == entry) | running).all() and len(set(end[~running])) > 1:
            # Failures found at several first inspections: each unit was looked at once.
            for time in np.unique(end).tolist():
                yield Group(history, int(count[end == time].sum()), time, (), (time,))
            return
        later = self._fixed[self._fixed >= end.max()]
        timed = len(self._fixed_times(run)) or np.isin(lower[running], self._fixed).any()
        if not (self._by_time or self.inspected or timed or (len(later) and not running.any())):
            failures = np.sort(np.repeat(end[~running], count[~running].astype(int)))
            at = (failures.searchsorted(lower[running], side="right") - 1).clip(min=0)
            removals = np.bincount(at, count[running], len(failures)).astype(int)
            yield Group(history, units, removals=tuple(removals.tolist()))
            return

        order = np.lexsort((running, end))
        at_risk = units - count[order].cumsum() + count[order]
        staying = np.cumprod(1 - (count * running)[order] / at_risk)[running[order]]
        last = later[-1] if len(later) else end.max() if self.inspected else np.inf
        stops = np.append(end[order][running[order]], last)
        sizes = -np.diff(np.round(units * np.concatenate([[1.0], staying, [0.0]])))
        inspections = self._inspections(lower, upper) if self.inspected else np.empty(0)
        inspections = inspections[inspections > entry]
        for stop, size in zip(stops[sizes > 0].tolist(), sizes[sizes > 0], strict=True):
            visits = (*inspections[inspections < stop].tolist(), stop) if self.inspected else ()
            yield Group(history, int(size), stop, (), visits)

    def _inspections(self, lower: Floats, upper: Floats) -> Floats:
        """Return a condition's own bounds, and those of the others that it does not rule out."""
        times = self._times
        failed = upper < np.inf
        first, last = times.searchsorted(lower[failed], "right"), times.searchsorted(upper[failed])
        within = (
            np.bincount(first, minlength=len(times) + 1)
            - np.bincount(np.maximum(last, first), minlength=len(times) + 1)
        ).cumsum()[:-1] > 0
        is_own = np.isin(times, [lower, upper])
        kept = times[is_own | ~within]
        if not (is_own & within).any():
            return kept
        # Units had schedules of their own. One with intervals as long stands for them all.
        spans = kept.searchsorted(upper[failed]) - kept.searchsorted(lower[failed], "right") + 1
        return kept[:: -max(int(np.median(spans)), 1)][::-1]

    def __str__(self) -> str:
        ways = []
        if any(any(group.removals) for group in self.groups):
            ways.append("survivors left at failures (type II or progressive censoring)")
        if any(group.removals and not any(group.removals) for group in self.groups):
            ways.append("conditions with no survivors ran until every unit failed")
        if stops := sorted({group.stop for group in self.groups} - {np.inf}):
            times_text = join_words((f"{stop:.6g}" for stop in stops), most=4)
            ways.append(f"survivors left at fixed times ({times_text})")
        if times := sorted({time for group in self.groups for time in group.inspections}):
            times_text = join_words((f"{time:.6g}" for time in times), most=6)
            ways.append(f"failures were found at inspections ({times_text})")
        if self.rows.batch is not None:
            ways.append("each repeat has new batches")
        if self.entry.any():
            ways.append("units entered at the same ages")
        return f"It is assumed that {join_words(ways) or 'no unit ran'}."

    def draw(self, unconstrained: Floats, replicates: int, seed: int) -> Observations:
        """Run the test so many times under each vector, which all meet the same random numbers."""
        rng = np.random.default_rng(seed)
        batch = None if self.rows.batch is None else np.array([g.batch for g in self.groups])
        predictors = self._bound.predictors.take(self.history)
        life = predictors.in_tests(unconstrained[:, None, None], batch, replicates, rng)
        failures = self._failures(life, replicates, rng)
        shape = len(unconstrained), replicates, len(self.groups)
        parts = self._counted(failures, shape) if self.inspected else self._timed(failures, shape)
        group, lower, upper, count = (np.concatenate(a, axis=-1) for a in zip(*parts, strict=True))
        entry = None
        if self.entry.any():
            entry = self.entry[group] + np.zeros(lower.shape)
            lower = np.maximum(lower, entry)
        rows = Observations(
            self.rows.histories,
            self.history[group],
            lower,
            upper,
            count.astype(float),
            entry,
            batch=None if batch is None else batch[group],
        )
        rows = rows.rows(np.argsort(group, kind="stable"))
        vectors = unconstrained.repeat(replicates, axis=0)
        return self._bound.design.with_causes(rows, vectors, rng)

    def _failures(
        self, life: Lifetime, replicates: int, rng: np.random.Generator
    ) -> Iterator[NextFailure]:
        """Yield the groups' first failures, then their second ones, until none has any more."""

        def since_entry(which: Ints) -> Lifetime | Survivor:
            lives = life.take(which)
            return Survivor(lives, self.entry[which]) if self.entry.any() else lives

        limit = since_entry(np.arange(len(self.groups))).cumulative_hazard(self.stop)
        hazard = np.zeros((replicates, len(self.groups)))
        at_risk = self.units.copy()
        for rank in range(int(self.units.max())):
            # The hazard between two failures is exponential, over the number at risk.
            hazard += rng.standard_exponential(hazard.shape) / np.maximum(at_risk, 1)
            fails = (hazard < limit) & (at_risk > 0)
            which = fails.any(axis=(0, 1)).nonzero()[0]
            if not len(which):
                return
            time = since_entry(which).time_for(hazard[:, which])
            time = time.clip(1e-300, np.minimum(self.stop[which], 1e300))
            removed = np.array([sum(self.groups[i].removals[rank : rank + 1]) for i in which])
            at_risk[which] -= 1 + removed
            yield NextFailure(which, time, fails[..., which], removed)

    def _timed(self, failures: Iterator[NextFailure], shape: tuple[int, ...]) -> list[Part]:
        """Give each failure a row, and the survivors that leave together another."""
        parts = []
        gone = np.zeros(shape)
        for which, time, fails, removed in failures:
            parts.append(_part(which, time, time, fails))
            if (leave := removed > 0).any():
                parts.append(
                    _part(which[leave], time[..., leave], np.inf, (fails * removed)[..., leave])
                )
            gone[..., which] += fails * (1 + removed)
        return parts + self._survivors(gone)

    def _counted(self, failures: Iterator[NextFailure], shape: tuple[int, ...]) -> list[Part]:
        """Give each interval between inspections a row, with the failures that fell in it."""
        bounds = [np.array([0.0, *group.inspections]) for group in self.groups]
        counts = [np.zeros((*shape[:2], len(times) - 1)) for times in bounds]
        tests = tuple(np.indices(shape[:2]))
        for which, time, fails, _ in failures:
            for column, i in enumerate(which):
                after = bounds[i].searchsorted(time[..., column]).clip(max=len(bounds[i]) - 1)
                counts[i][*tests, after - 1] += fails[..., column]
        parts = []
        for i, (times, count) in enumerate(zip(bounds, counts, strict=True)):
            if len(used := count.any(axis=(0, 1)).nonzero()[0]):
                which = np.full(len(used), i)
                parts.append(_part(which, times[used], times[used + 1], count[..., used]))
        return parts + self._survivors(np.stack([count.sum(axis=-1) for count in counts], axis=-1))

    def _survivors(self, gone: Floats) -> list[Part]:
        which = np.isfinite(self.stop).nonzero()[0]
        if not len(which):
            return []
        return [_part(which, self.stop[which], np.inf, (self.units - gone)[..., which])]


def _part(groups: Ints, lower: Floats, upper: Floats | float, count: np.ndarray) -> Part:
    arrays = np.broadcast_arrays(lower, upper, count)
    return groups, *(array.reshape(-1, len(groups)) for array in arrays)
