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

from bayes_alt._options import DEFAULT_PRIORS
from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.backend.compiling import fixed_backend
from bayes_alt.errors import MAX_REPEATS, EstimationError, ModelError, require_choice, require_whole
from bayes_alt.inference.limits import bootstrap, calibration
from bayes_alt.inference.sampling import nuts
from bayes_alt.inference.search.estimability import cause
from bayes_alt.inference.search.maxima import find_maxima
from bayes_alt.inference.search.mle import Estimates
from bayes_alt.model.interfaces.description import design_of, fingerprints_of
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.life_model import LifeModel, model_of, require_model
from bayes_alt.model.observations import Observations
from bayes_alt.model.parameters import Role
from bayes_alt.plans.plan import batches_of, histories_of
from bayes_alt.plans.simulation import Simulator
from bayes_alt.results import intervals as limits
from bayes_alt.results.checks.diagnostics import Diagnostics
from bayes_alt.results.methods.refitted import TOLERATED
from bayes_alt.results.questions import At
from bayes_alt.studies.checkpoint import OWN_DISTRIBUTIONS
from bayes_alt.studies.replications import Replications
from bayes_alt.studies.targets import Targets

# Each interval method, with the most replications in a chunk: about a second's work.
CHUNKS = {
    "wald": 1000,
    "log-wald": 1000,
    "profile": 125,
    "calibrated": 5,
    "bootstrap": 10,
    "half-sample": 10,
    "eti": 5,
    "hdi": 5,
}
BOOTSTRAPS = {"bootstrap": "weighted", "half-sample": "half-sample"}
CREDIBLE = ("eti", "hdi")
BOOTSTRAP_DRAWS = 2000
# Marks a description whose sampler has Jeffreys's factor in its priors.
JEFFREYS = ", with default_priors='jeffreys'"
# Array cells in a block, which bounds the memory that a chunk takes.
BLOCK = 2**17
# Past this many rows to fit, machine code repays the seconds that it takes to compile.
NATIVE_ROWS = 2_000_000
# A checkpoint records whether its study has more rows than this.
LARGE_ROWS = 250_000
# The random streams. Their positions are part of what a seed means.
STREAMS = ("data", "bootstrap", "half-sample", "nuts", "calibrated")


class Experiment:
    """All that decides a study's results, but for its seed. See `study` for the arguments."""

    def __init__(
        self,
        simulator: Simulator,
        truth: Mapping[str, float],
        *,
        fitted: LifeModel | None,
        replications: int,
        intervals: Any,
        quantiles: Any,
        at: At,
        ci_prob: float,
        draws: int | None,
        sampling: Mapping[str, Any],
        default_priors: str,
        parameters: bool,
    ) -> None:
        self.simulator = simulator
        true = simulator.design
        self._unconstrained = simulator.checked_truth(truth)
        self.truth = {name: float(truth[name]) for name in true.parameters.names}
        fitted = model_of(true) if fitted is None else fitted
        require_model(fitted)
        self._histories = histories_of(simulator.plan, fitted)
        self._batches = batches_of(simulator.plan, fitted)
        self.design = design_of(fitted, self._histories)
        if self.design.parts and list(self.design.parts) != list(true.parts):
            raise ModelError(
                "A fitted CompetingModes needs data that name its modes. Give the true model the "
                "same modes, in the same order.",
                code="bad-model",
            )
        if not self.design.parameters.names:
            raise ModelError(
                "The fitted model fixes every parameter, so there is nothing to study.",
                code="all-fixed",
            )
        self.design.check_plan(self._batches)
        self.replications = require_whole("replications", replications, most=MAX_REPEATS)
        self.intervals = _checked_intervals(intervals)
        self.maximizes = not set(self.intervals) <= set(CREDIBLE)
        self.level = limits.Level(ci_prob)
        self.targets = Targets(true, self.truth, self.design, quantiles, at, parameters)
        require_choice("default_priors", default_priors, DEFAULT_PRIORS)
        self.default_priors = default_priors
        given = {name: v for name, v in {"draws": draws, **sampling}.items() if v is not None}
        self._settings = nuts.Settings(cores=1, **given)
        self._refits = BOOTSTRAP_DRAWS if draws is None else self._settings.draws
        self._repeats = calibration.DRAWS if draws is None else self._settings.draws

        nodes = true.predictors(simulator.histories).nodes
        self._block = _block_size(simulator.most_rows * nodes, true)
        rows = simulator.most_rows * self.design.predictors(self._histories).nodes
        sizes = [CHUNKS[interval] for interval in self.intervals]
        self._chunk = min(self._block, _block_size(rows, self.design), *sizes)
        fits = {"profile": 4 * len(self.targets.names)} | dict.fromkeys(BOOTSTRAPS, self._refits)
        fits["calibrated"] = fits["profile"] * self._repeats
        work = self.replications * (1 + sum(fits.get(i, 0) for i in self.intervals)) * rows
        if self.design.parameters.having(Role.FORM).any():
            work *= 10  # Such a shape needs several starts, and many more steps.
        if self._batches is not None:
            work *= 50  # The nodes of each batch's integral.
        self._native = work > NATIVE_ROWS
        self._large = work > LARGE_ROWS

    @property
    def description(self) -> dict[str, str]:
        """Tell this study from any other."""
        sampler = f"{self._settings}{JEFFREYS if self.default_priors == 'jeffreys' else ''}"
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
            "NUTS": sampler if set(CREDIBLE) & set(self.intervals) else None,
            "batches": (self._block, self._chunk, self._large),
        }
        models = self.simulator.design.model, self.design.model
        if digests := [digest for model in models for digest in fingerprints_of(model)]:
            parts[OWN_DISTRIBUTIONS] = digests
        if "calibrated" in self.intervals:
            parts["calibration draws"] = self._repeats
        return {name: str(part) for name, part in parts.items()}

    def chunks(self) -> list[range]:
        """Return the replications of each chunk."""
        return [
            range(start, min(start + self._chunk, first + self._block, self.replications))
            for first in range(0, self.replications, self._block)
            for start in range(first, min(first + self._block, self.replications), self._chunk)
        ]

    def blank(self, replications: int) -> Replications:
        """Make room for the results of so many replications."""
        shape = len(self.targets.names), len(self.intervals), len(self.design.parameters)
        return Replications.blank(replications, *shape)

    def observe(self, seed: int, chunk: range) -> Observations:
        """Return the data of a chunk, as the fitted model sees them."""
        block, first = divmod(chunk.start, self._block)
        drawn = self.simulator.draw(self._unconstrained, self._block, _stream(seed, "data", block))
        batch = None if self._batches is None else self._batches[drawn.history]
        return replace(
            drawn.take(slice(first, first + len(chunk))), histories=self._histories, batch=batch
        )

    def run(self, seed: int, chunk: range) -> Replications:
        """Simulate and fit one chunk."""
        records = self.blank(len(chunk))
        with fixed_backend(native=self._native):
            estimates = find_maxima(self.design.bind(self.observe(seed, chunk)))
            records.failures = estimates.bound.failures.sum(axis=(1, 2))
            streams = partial(_streams, seed, chunk)
            if self.maximizes:
                self._maximize(records, estimates, streams)
            if not set(self.intervals).isdisjoint(CREDIBLE):
                self._sample(records, estimates, streams("nuts"))
        records.rule_out(np.isnan(records.limits).any(axis=-1), "no interval")
        return records

    def _maximize(self, records: Replications, estimates: Estimates, streams: Any) -> None:
        found = estimates.search.found
        replicates = found.nonzero()[0]
        columns = [i for i, name in enumerate(self.intervals) if name not in CREDIBLE]
        for replicate in (~found).nonzero()[0].tolist():
            records.rule_out((replicate, slice(None), columns), cause(estimates, replicate))
        if not len(replicates):
            return
        records.loglik[replicates] = estimates.search.value[replicates]
        unconstrained = estimates.unconstrained[replicates]
        cov_factor = estimates.cov_factor[replicates]
        unreached = estimates.bound.unreached[replicates]
        natural = self.design.parameters.slope(unconstrained)[:, :, None] * cov_factor
        natural[unreached] = np.nan
        with np.errstate(over="ignore", invalid="ignore"):
            records.add_covariances(natural @ natural.swapaxes(1, 2))

        unknown = self._unknown(unconstrained, unreached)
        for column in columns:
            interval = self.intervals[column]
            if interval in BOOTSTRAPS:
                self._bootstrap(records, column, estimates, replicates, streams(interval))
            elif interval == "profile":
                self._profile(records, column, estimates, replicates, unknown)
            elif interval == "calibrated":
                seeds = [int(rng.integers(2**63)) for rng in streams(interval)]
                for i, replicate in enumerate(replicates.tolist()):
                    repeats = calibration.Calibration(
                        estimates, replicate, self._repeats, seeds[replicate]
                    )
                    self._profile(
                        records, column, estimates, replicates[[i]], unknown[[i]], repeats
                    )
            else:
                wald = partial(
                    limits.wald,
                    unconstrained=unconstrained,
                    cov_factor=cov_factor,
                    log=interval != "wald",
                )
                records.limits[replicates, :, column] = self._each(wald)
            short, row = unknown.nonzero()
            records.rule_out((replicates[short], row, column), "step not reached")

    def _each(self, method: Callable[..., limits.Limits]) -> Floats:
        """Apply an interval method to every quantity, giving (replicate, quantity, 4)."""
        answers = (method(quantity, level=self.level) for _, quantity in self.targets.parts)
        return np.concatenate([np.stack(answer, axis=-1) for answer in answers], axis=1)

    def _unknown(self, unconstrained: Floats, unreached: Bools) -> Bools:
        """Mark the (replicate, quantity) pairs that need a step that no unit reached."""
        unknown = np.zeros((len(unconstrained), len(self.targets.names)), dtype=bool)
        for replicate in unreached.any(axis=1).nonzero()[0]:
            for rows, quantity in self.targets.parts:
                unknown[replicate, rows] = (
                    quantity.needs(unconstrained[replicate]) & unreached[replicate]
                ).any(axis=1)
        return unknown

    def _profile(
        self,
        records: Replications,
        column: int,
        estimates: Estimates,
        replicates: Ints,
        unknown: Bools,
        repeats: calibration.Calibration | None = None,
    ) -> None:
        # An unknown quantity has no profile, so tests go together with those that know the same.
        patterns, which = np.unique(unknown, axis=0, return_inverse=True)
        for index, pattern in enumerate(patterns):
            alike = replicates[which == index]
            for rows, quantity in self.targets.parts:
                known = (~pattern[rows]).nonzero()[0]
                if len(known):
                    answer = limits.profile(
                        quantity.take(known), estimates, self.level, alike, repeats
                    )
                    cells = alike[:, None], rows.start + known, column
                    records.limits[cells] = np.stack(answer, axis=-1)

    def _bootstrap(
        self,
        records: Replications,
        column: int,
        estimates: Estimates,
        replicates: Ints,
        streams: Any,
    ) -> None:
        kind = BOOTSTRAPS[self.intervals[column]]
        for replicate in replicates.tolist():
            draw = bootstrap.resampler(
                estimates.bound.observations.take(np.array([replicate])), kind
            )
            refits = bootstrap.refit(
                estimates, draw, self._refits, streams[replicate], replicate=replicate
            )
            if len(refits.unconstrained) < 2:
                records.rule_out((replicate, slice(None), column), "too few bootstrap refits")
                continue
            records.suspect[replicate, column] = refits.failed.total() > TOLERATED * self._refits
            point = estimates.unconstrained[[replicate]]
            again = refits.unconstrained[None]
            method = partial(limits.bootstrap, unconstrained=point, refits=again, kind=kind)
            records.limits[replicate, :, column] = self._each(method)[0]

    def _sample(self, records: Replications, estimates: Estimates, streams: Any) -> None:
        columns = [i for i, name in enumerate(self.intervals) if name in CREDIBLE]
        for replicate, rng in enumerate(streams):
            try:
                chains = nuts.sample_replicate(
                    estimates, replicate, self.default_priors, self._settings, rng
                )
            except EstimationError:
                records.rule_out((replicate, slice(None), columns), "NUTS failed")
                continue
            records.suspect[replicate, columns] = any(
                Diagnostics.of(chains, self.design.parameters.names).problems()
            )
            for column in columns:
                kind = self.intervals[column]
                method = partial(limits.posterior, draws=chains.pooled[None], kind=kind)
                records.limits[replicate, :, column] = self._each(method)[0]
            if not self.maximizes:
                with np.errstate(over="ignore", invalid="ignore"):
                    covariance = np.cov(self.design.parameters.natural(chains.pooled), rowvar=False)
                records.add_covariances(np.atleast_2d(covariance)[None])


def _checked_intervals(intervals: Any) -> list[str]:
    names = list(intervals) if np.iterable(intervals) and not isinstance(intervals, str) else None
    for name in names or [intervals]:
        require_choice("interval", name, CHUNKS)
    return list(dict.fromkeys(names or [intervals]))


def _block_size(cells: int, design: Design) -> int:
    return min(max(BLOCK // (cells + len(design.parameters) ** 2), 1), max(CHUNKS.values()))


def _stream(seed: int, purpose: str, position: int) -> np.random.Generator:
    key = STREAMS.index(purpose), position
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _streams(seed: int, chunk: range, purpose: str) -> list[np.random.Generator]:
    return [_stream(seed, purpose, replication) for replication in chunk]
