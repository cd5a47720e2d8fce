"""One history that cycles, ramps or is long, as (stress, time) pairs up to any age.

The pairs are *nodes*. A step at constant stress is one node, and a ramp has those of a quadrature
rule. Up to some age, a unit has met the nodes of the whole steps once in each cycle, and the nodes
of a rule over the part of the step that it is in.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_alt._types import Bools, Floats, Ints, Values
from bayes_alt.data.histories import Histories, split_cycles
from bayes_alt.families.regression.curve import Curve
from bayes_alt.model.life.quadrature import GAUSS, TANH_SINH, rule
from bayes_alt.model.relations import Relation

# Where a relation cannot say, log life may change by this much over a profile's whole range.
STEEPEST = 60.0


class Nodes(NamedTuple):
    """The log scale ``weights @ parameters + offset`` at some stresses, and which are not off."""

    weights: Floats
    offset: Floats
    on: Bools
    stress: Floats
    """What any `Curve` reads, on the last axis."""


class Place(NamedTuple):
    """Where some ages fall."""

    cycles: Floats
    step: Ints
    since: Floats


class Path:
    """One of some histories. `nodes` maps arrays of stresses to their `Nodes`."""

    def __init__(
        self,
        histories: Histories,
        index: int,
        relations: Sequence[Relation],
        nodes: Callable[[Mapping[str, Values]], Nodes],
        curve: Curve | None,
    ) -> None:
        real = np.isfinite(histories.start[index])
        self.start = histories.start[index, real]
        self.period = float(histories.period[index])
        self.length = np.diff(self.start, append=self.period)
        self.mixed = bool(histories.timing and histories.timing.mixed[index])
        self._stress = {name: values[index, real] for name, values in histories.stress.items()}
        self._ramps = {name: ends[index, real] for name, ends in histories.ramps.items()}
        self._nodes = nodes
        self.curve = curve
        sizes = np.array([*GAUSS, TANH_SINH])[
            np.searchsorted([*GAUSS.values()], self._changes(relations))
        ]
        self.rule = rule(int(sizes.max()))
        self.first: Ints = np.append(0, sizes.cumsum())
        """Where each step's nodes begin among the `whole` ones."""
        self.step = np.repeat(np.arange(len(sizes)), sizes)
        self._share, self.time = np.empty((2, len(self.step)))
        for size in np.unique(sizes).tolist():
            indices = self.first[:-1][sizes == size, None] + np.arange(size)
            self._share[indices], self.time[indices] = rule(size)
        # A step that lasts for ever is never whole.
        self.time *= np.where(np.isinf(self.length), 0.0, self.length)[self.step]

    def _changes(self, relations: Sequence[Relation]) -> Floats:
        """Return the most that log life is likely to change along each step."""
        total = np.zeros(len(self.start))
        for relation in (r for r in relations if r.column in self._ramps):
            ends = self._ramps[relation.column]
            with np.errstate(divide="ignore", invalid="ignore"):
                axis = relation.to_axis(ends)
                slope = relation.steepest or STEEPEST / np.ptp(axis)
                change = np.nan_to_num(slope * np.ptp(axis, axis=1), nan=np.inf, posinf=np.inf)
            total += np.where(ends[:, 0] == ends[:, 1], 0.0, change)
        return total

    @cached_property
    def whole(self) -> Nodes:
        """The nodes of the whole steps, each of which stands for its `time`."""
        return self._along(self.step, self._share)

    def log_scale(self, nodes: Nodes, vectors: Floats) -> Floats:
        """Return the log scale at (vector or 1, ...) nodes, for (vector, parameter) values."""
        values = np.einsum("v...p,vp->v...", nodes.weights, vectors) + nodes.offset
        if self.curve is None:
            return values
        spread_out = vectors[:, *[None] * (nodes.offset.ndim - 1)]
        return values + self.curve(nodes.stress, spread_out)

    def locate(self, time: Floats) -> Place:
        """Place finite ages. A cycle that is infinitely fast has no remainder."""
        if self.mixed:
            return Place(time / self.period, np.zeros(time.shape, dtype=np.intp), 0 * time)
        cycles, left = split_cycles(time, self.period)
        step = np.maximum(self.start.searchsorted(left) - 1, 0)
        return Place(cycles, step, left - self.start[step])

    def at(self, step: Ints, since: Floats) -> Nodes:
        """Return the nodes at these times since the steps began."""
        return self._along(step, since / self.length[step])

    def part(self, step: Ints, since: Floats) -> tuple[Nodes, Floats]:
        """Return nodes for the first part of each step, on a new last axis, and their times."""
        x, w = self.rule
        return self.at(step[..., None], since[..., None] * x), since[..., None] * w

    def _along(self, step: Ints, share: Floats) -> Nodes:
        step = np.broadcast_to(step, share.shape)
        stress = {k: v[step] for k, v in self._stress.items() if k not in self._ramps}
        for name, ends in self._ramps.items():
            stress[name] = ends[step, 0] * (1 - share) + ends[step, 1] * share
        return self._nodes(stress)
