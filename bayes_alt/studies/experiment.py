"""Simulate and fit the replications of a study, a chunk at a time.

Nothing here depends on the workers. Tests are drawn in *blocks*, whose size follows from the plan
and whose seeds follow from their positions. So a seed gives the same data whatever is then done
with them. A *chunk* is the part of a block that one task fits.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.errors import EstimationError, ModelError, require_choice, require_whole
from bayes_alt.inference import bootstrap, nuts
from bayes_alt.inference.estimability import cause
from bayes_alt.inference.mle import Estimates
from bayes_alt.model.compiling import backend
from bayes_alt.model.design import Design
from bayes_alt.model.observations import Observations
from bayes_alt.model.problem import Problem
from bayes_alt.model.specification import Model, require_model
from bayes_alt.plans.simulation import Simulator
from bayes_alt.results import intervals as limits
from bayes_alt.results.bootstrap import TOLERATED
from bayes_alt.results.diagnostics import Diagnostics
from bayes_alt.results.quantities import Parameters
from bayes_alt.results.questions import At
from bayes_alt.studies.records import Records
from bayes_alt.studies.targets import Targets

# Each interval method, with the most replications in a chunk: about a second's work.
CHUNKS = {
    "wald": 1000,
    "log-wald": 1000,
    "profile": 125,
    "bootstrap": 10,
    "half-sample": 10,
    "eti": 5,
    "hdi": 5,
}
BOOTSTRAPS = {"bootstrap": "weighted", "half-sample": "half-sample"}
CREDIBLE = ("eti", "hdi")
BOOTSTRAP_DRAWS = 2000
# Array cells in a block, which bounds the memory that a chunk takes.
BLOCK = 2**17
# Past this many rows to fit, machine code repays the seconds that it takes to compile.
NATIVE_ROWS = 250_000
# The random streams. Their positions are part of what a seed means.
STREAMS = ("data", "bootstrap", "half-sample", "nuts")


class Experiment:
    """All that decides a study's results, but for its seed. See `study` for the arguments."""

    def __init__(
        self,
        simulator: Simulator,
        truth: Mapping[str, float],
        *,
        fitted: Model | None,
        replications: int,
        intervals: Any,
        quantiles: Any,
        at: At,
        ci_prob: float,
        draws: int | None,
        sampling: Mapping[str, Any],
    ) -> None:
        self.simulator, true = simulator, simulator.design
        self._working = true.working(truth)
        self.truth = {name: float(truth[name]) for name in true.names}
        fitted = true.model if fitted is None else fitted
        require_model(fitted)
        self._histories = simulator.plan._histories(fitted._columns)
        self.design = Design(fitted, self._histories)
        if not self.design.names:
            raise ModelError(
                "The fitted model fixes every parameter, so there is nothing to study."
            )
        self.replications = require_whole("replications", replications)
        self.intervals = _checked_intervals(intervals)
        self.maximizes = not set(self.intervals) <= set(CREDIBLE)
        self.level = limits.Level(ci_prob)
        self.targets = Targets(true, self.truth, self.design, quantiles, at)
        given = {name: v for name, v in {"draws": draws, **sampling}.items() if v is not None}
        self._settings = nuts.Settings(cores=1, **given)
        self._refits = BOOTSTRAP_DRAWS if draws is None else self._settings.draws

        self._block = _block_size(simulator.most_rows * simulator.histories.steps, true)
        rows = simulator.most_rows * self._histories.steps
        sizes = [CHUNKS[interval] for interval in self.intervals]
        self._chunk = min(self._block, _block_size(rows, self.design), *sizes)
        fits = {"profile": 4 * len(self.targets.names)} | dict.fromkeys(BOOTSTRAPS, self._refits)
        work = self.replications * (1 + sum(fits.get(i, 0) for i in self.intervals)) * rows
        # A shape that bends the distribution needs several starts, and many more steps.
        bends = (self.design.is_shape & (self.design.spread == 0)).any()
        self._native = bool(work * (10 if bends else 1) > NATIVE_ROWS)

    @property
    def description(self) -> dict[str, str]:
        """Tell this study from any other."""
        parts = {
            "model": self.simulator.design.model,
            "truth": self.truth,
            "plan": self.simulator.plan,
            "fitted": self.design.model,
            "replications": self.replications,
            "intervals": self.intervals,
            "quantities": self.targets.names,
            "at": self.targets.where,
            "ci_prob": float(self.level.ci_prob),
            "bootstrap draws": self._refits if BOOTSTRAPS.keys() & self.intervals else None,
            "NUTS": self._settings if set(CREDIBLE) & set(self.intervals) else None,
            "batches": (self._block, self._chunk, self._native),
        }
        return {name: str(part) for name, part in parts.items()}

    def chunks(self) -> list[range]:
        """Return the replications of each chunk."""
        return [
            range(start, min(start + self._chunk, first + self._block, self.replications))
            for first in range(0, self.replications, self._block)
            for start in range(first, min(first + self._block, self.replications), self._chunk)
        ]

    def blank(self, replications: int) -> Records:
        """Make room for the results of so many replications."""
        shape = len(self.targets.names), len(self.intervals), len(self.design.names)
        return Records.blank(replications, *shape)

    def observe(self, seed: int, chunk: range) -> Observations:
        """Return the data of a chunk, as the fitted model sees them."""
        block, first = divmod(chunk.start, self._block)
        drawn = self.simulator.draw(self._working, self._block, _stream(seed, "data", block))
        return replace(drawn.take(slice(first, first + len(chunk))), histories=self._histories)

    def run(self, seed: int, chunk: range) -> Records:
        """Simulate and fit one chunk."""
        records = self.blank(len(chunk))
        with backend(native=self._native):
            estimates = Estimates(Problem(self.design, self.observe(seed, chunk)))
            records.failures = estimates.problem.failures.sum(axis=(1, 2))
            streams = partial(_streams, seed, chunk)
            if self.maximizes:
                self._maximize(records, estimates, streams)
            if not set(self.intervals).isdisjoint(CREDIBLE):
                self._sample(records, estimates, streams("nuts"))
        records.rule_out(np.isnan(records.limits).any(axis=-1), "no interval")
        return records

    def _maximize(self, records: Records, estimates: Estimates, streams: Any) -> None:
        found = estimates.peaks.found
        tests = found.nonzero()[0]
        columns = [i for i, name in enumerate(self.intervals) if name not in CREDIBLE]
        for test in (~found).nonzero()[0].tolist():
            records.rule_out((test, slice(None), columns), cause(estimates, test))
        if not len(tests):
            return
        records.loglik[tests] = estimates.peaks.value[tests]
        working, root = estimates.working[tests], estimates.root[tests]
        unreached = estimates.problem.unreached[tests]
        natural = Parameters.of(self.design).slope(working)[:, :, None] * root
        natural[unreached] = np.nan
        with np.errstate(over="ignore", invalid="ignore"):
            records.add_covariances(natural @ natural.swapaxes(1, 2))

        unknown = self._unknown(working, unreached)
        for column in columns:
            interval = self.intervals[column]
            if interval in BOOTSTRAPS:
                self._bootstrap(records, column, estimates, tests, streams(interval))
            elif interval == "profile":
                self._profile(records, column, estimates, tests, unknown)
            else:
                wald = partial(limits.wald, working=working, root=root, log=interval != "wald")
                records.limits[tests, :, column] = self._each(wald)
            short, row = unknown.nonzero()
            records.rule_out((tests[short], row, column), "step not reached")

    def _each(self, method: Callable[..., limits.Limits]) -> Floats:
        """Apply an interval method to every quantity, giving (test, quantity, 4)."""
        answers = (method(quantity, level=self.level) for _, quantity in self.targets.parts)
        return np.concatenate([np.stack(answer, axis=-1) for answer in answers], axis=1)

    def _unknown(self, working: Floats, unreached: Bools) -> Bools:
        """Mark the (test, quantity) pairs that need the scale of a step that no unit reached."""
        unknown = np.zeros((len(working), len(self.targets.names)), dtype=bool)
        for test in unreached.any(axis=1).nonzero()[0]:
            for rows, quantity in self.targets.parts:
                unknown[test, rows] = (quantity.needs(working[test]) & unreached[test]).any(axis=1)
        return unknown

    def _profile(
        self, records: Records, column: int, estimates: Estimates, tests: Ints, unknown: Bools
    ) -> None:
        # An unknown quantity has no profile, so tests go together with those that know the same.
        patterns, which = np.unique(unknown, axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns):
            alike = tests[which == index]
            for rows, quantity in self.targets.parts:
                known = (~pattern[rows]).nonzero()[0]
                if len(known):
                    answer = limits.profile(quantity.take(known), estimates, self.level, alike)
                    cells = alike[:, None], rows.start + known, column
                    records.limits[cells] = np.stack(answer, axis=-1)

    def _bootstrap(
        self, records: Records, column: int, estimates: Estimates, tests: Ints, streams: Any
    ) -> None:
        kind = BOOTSTRAPS[self.intervals[column]]
        for test in tests.tolist():
            draw = bootstrap.resampler(estimates.problem.observations.take(np.array([test])), kind)
            refits = bootstrap.refit(estimates, draw, self._refits, streams[test], test=test)
            if len(refits.working) < 2:
                records.rule_out((test, slice(None), column), "too few bootstrap refits")
                continue
            records.suspect[test, column] = refits.failed.total() > TOLERATED * self._refits
            point, again = estimates.working[[test]], refits.working[None]
            method = partial(limits.bootstrap, working=point, refits=again, kind=kind)
            records.limits[test, :, column] = self._each(method)[0]

    def _sample(self, records: Records, estimates: Estimates, streams: Any) -> None:
        columns = [i for i, name in enumerate(self.intervals) if name in CREDIBLE]
        for test, rng in enumerate(streams):
            try:
                chains = nuts.sample(estimates, self._settings, rng, test=test)
            except EstimationError:
                records.rule_out((test, slice(None), columns), "NUTS failed")
                continue
            records.suspect[test, columns] = any(
                Diagnostics.of(chains, self.design.names).problems()
            )
            for column in columns:
                kind = self.intervals[column]
                method = partial(limits.posterior, draws=chains.pooled[None], kind=kind)
                records.limits[test, :, column] = self._each(method)[0]
            if not self.maximizes:
                with np.errstate(over="ignore", invalid="ignore"):
                    covariance = np.cov(self.design.natural(chains.pooled), rowvar=False)
                records.add_covariances(np.atleast_2d(covariance)[None])


def _checked_intervals(intervals: Any) -> list[str]:
    names = list(intervals) if np.iterable(intervals) and not isinstance(intervals, str) else None
    for name in names or [intervals]:
        require_choice("interval", name, CHUNKS)
    return list(dict.fromkeys(names or [intervals]))


def _block_size(cells: int, design: Design) -> int:
    return min(max(BLOCK // (cells + len(design.names) ** 2), 1), max(CHUNKS.values()))


def _stream(seed: int, purpose: str, position: int) -> np.random.Generator:
    key = STREAMS.index(purpose), position
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _streams(seed: int, chunk: range, purpose: str) -> list[np.random.Generator]:
    return [_stream(seed, purpose, replication) for replication in chunk]
