"""The `Lifetime` along histories that cycle, ramp or are long."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.polynomial import chebyshev

from bayes_alt._types import Floats, Ints
from bayes_alt.families.regression.exposure.paths import Nodes, Path
from bayes_alt.model.life.lifetime import Lifetime
from bayes_alt.model.life.mean_life import log_mean_by_time

# The most values in a table of running totals, and in any other array.
TABLE = 16_000_000
CHUNK = 2_000_000
# Vectors whose log rates differ by more than this, anywhere along a path, are not interpolated.
MAX_REACH = 6.0
# An integral over time is split at this many changes of stress.
MAX_CHANGES = 500


@dataclass(frozen=True, eq=False)
class _Exposure:
    """Exposure along one path, for (vector, parameter) values. Ages are shaped (vector, any).

    It is counted in each vector's own `log_unit`. At the start of a step it is a line of `table`,
    or with `mix`, a weighted sum of all the lines.
    """

    path: Path
    vectors: Floats
    log_unit: Floats
    table: Floats
    mix: Floats | None

    def _before(self, step: Ints) -> Floats:
        if self.mix is None:
            return np.take_along_axis(self.table, step, axis=1)
        return np.einsum("vm,mvr->vr", self.mix, self.table[:, step])

    def _cycle(self) -> Floats:
        return self._before(np.full((len(self.vectors), 1), len(self.path.start)))

    def _rate(self, nodes: Nodes) -> Floats:
        log_scale = self.path.log_scale(nodes, self.vectors)
        return np.where(nodes.on, np.exp(-(log_scale.T + self.log_unit).T), 0.0)

    def _part(self, step: Ints, since: Floats) -> Floats:
        nodes, times = self.path.part(step, since)
        return np.vecdot(self._rate(nodes), times)

    def log_exposure(self, time: Floats) -> Floats:
        cycles, step, since = self.path.locate(np.where(np.isfinite(time), time, 0.0))
        total = cycles * self._cycle() + self._before(step) + self._part(step, since)
        return np.where(np.isfinite(time), np.log(total) + self.log_unit[:, None], time)

    def log_rate(self, time: Floats) -> Floats:
        path = self.path
        rate = (
            self._cycle() / path.period
            if path.mixed
            else self._rate(path.at(*path.locate(time)[1:]))
        )
        return np.log(rate) + self.log_unit[:, None]

    def log_time(self, log_u: Floats) -> Floats:
        path = self.path
        cycle = self._cycle()
        log_due = log_u - self.log_unit[:, None]
        smooth = log_due - np.log(cycle / path.period)
        if path.mixed:
            return smooth
        due = np.exp(log_due)
        cycles = np.zeros(log_u.shape)
        if path.period < np.inf:
            cycles = np.maximum(np.ceil(due / cycle) - 1, 0.0)
            due = due - cycles * cycle
        # Bisect for the last step that begins with less exposure than is due.
        step = np.zeros(due.shape, dtype=np.intp)
        beyond = np.full(due.shape, len(path.start))
        for _ in range(len(path.start).bit_length()):
            short = self._before(middle := (step + beyond) // 2) < due
            step = np.where(short, middle, step)
            beyond = np.where(short, beyond, middle)
        time = path.start[step] + self._time_within(step, due - self._before(step))
        if path.period < np.inf:
            return np.where(cycles < 1e15, np.log(cycles * path.period + time), smooth)
        return np.where(np.isfinite(due), np.log(time), log_due)

    def _time_within(self, step: Ints, due: Floats) -> Floats:
        """Solve by Newton's method on the logs, which is exact at once for a power of the time."""
        length = self.path.length[step]
        held = np.isinf(length)
        needed = due > 0
        time = np.where(held, 1.0, length)
        low, high = np.zeros(due.shape), time
        for _ in range(100):
            done = self._part(step, time)
            even = time * due / done
            if len(self.path.rule[0]) == 1:
                break
            low, high = np.where(done < due, time, low), np.where(done < due, high, time)
            power = time * self._rate(self.path.at(step, time)) / done
            newton = time * (due / done) ** (1 / power)
            settled = (
                held | ~needed | ~(np.abs(even / time - 1) > 1e-11) | (high - low < 1e-13 * high)
            )
            if settled.all():
                break
            inside = (low < newton) & (newton < high)
            time = np.where(settled, time, np.where(inside, newton, (low + high) / 2))
        return np.where(needed, np.minimum(even, length), 0.0)


def _exposures(path: Path, vectors: Floats, ages: int) -> Iterator[tuple[Ints, _Exposure]]:
    """Split the vectors into groups that fit in memory.

    Each vector would cost an exponential for every node of a long log. But the exposure is smooth
    in the few slopes that matter, so it is summed at Chebyshev points, and interpolated to 1e-10.
    """
    if path.curve is not None:
        yield from _curved_exposures(path, vectors, ages)
        return
    nodes = path.whole
    middle = (nodes.weights.max(0) + nodes.weights.min(0)) / 2
    half = np.ptp(nodes.weights, axis=0) / 2
    covariates = (nodes.weights - middle)[:, half > 0]
    offset = nodes.offset
    slopes = vectors[:, half > 0]
    half = half[half > 0]
    waiting = [np.arange(len(vectors))]

    def shift_at(at: Floats) -> Floats:
        """Centre the log rates, but let none overflow, however steep the slopes."""
        extent = np.abs(at) @ half + np.ptp(offset) / 2
        return np.maximum(extent - 300, 0.0) - (offset.max() + offset.min()) / 2

    def totals(at: Floats, shift: Floats) -> Floats:
        table = np.zeros((len(at), len(path.start) + 1))
        size = max(CHUNK // 8 // len(offset), 1)
        for i in range(0, len(at), size):
            rates = np.exp(-(at[i : i + size] @ covariates.T + offset + shift[i : i + size, None]))
            sums = np.add.reduceat(rates * (path.time * nodes.on), path.first[:-1], axis=1)
            np.cumsum(sums, axis=1, out=table[i : i + size, 1:])
        return table

    while waiting:
        group = waiting.pop()
        group_slopes = slopes[group]
        width = len(path.rule[0]) * vectors.shape[1]
        centre = (group_slopes.max(0) + group_slopes.min(0)) / 2
        radius = np.ptp(group_slopes, axis=0) / 2
        reach = radius * half
        grid = None
        if len(offset) > 1000 and len(group) > 16 and len(half):
            if reach.sum() <= MAX_REACH:
                grid = _chebyshev(reach)
            if grid is None or math.prod(map(len, grid)) * len(path.start) > TABLE:
                waiting += np.array_split(group[group_slopes[:, reach.argmax()].argsort()], 2)
                continue
        if grid is not None and math.prod(map(len, grid)) < len(group):
            points = np.stack(np.meshgrid(*grid, indexing="ij"), axis=-1).reshape(-1, len(grid))
            shift = shift_at(centre)
            shared = totals(centre + radius * points, np.full(len(points), shift))
            size = max(CHUNK // (ages * max(width, len(points))), 1)
            for part in (group[i : i + size] for i in range(0, len(group), size)):
                mix = _weights(grid, (slopes[part] - centre) / np.where(radius, radius, 1.0))
                yield (
                    part,
                    _Exposure(path, vectors[part], shift - vectors[part] @ middle, shared, mix),
                )
            continue
        size = max(CHUNK // (ages * width + len(offset)), 1)
        for part in (group[i : i + size] for i in range(0, len(group), size)):
            shift = shift_at(slopes[part])
            unit = shift - vectors[part] @ middle
            table = totals(slopes[part], shift)
            yield part, _Exposure(path, vectors[part], unit, table, None)


def _curved_exposures(path: Path, vectors: Floats, ages: int) -> Iterator[tuple[Ints, _Exposure]]:
    """Do as `_exposures` does, with a sum for every vector, since nothing is known of a curve."""
    nodes = Nodes._make(array[None] for array in path.whole)
    width = len(path.rule[0]) * vectors.shape[1]
    size = max(CHUNK // (ages * width + nodes.offset.size), 1)
    for first in range(0, len(vectors), size):
        part = np.arange(first, min(first + size, len(vectors)))
        log_rates = np.where(nodes.on, -path.log_scale(nodes, vectors[part]), -np.inf)
        log_unit = log_rates.max(axis=1)
        exposures = np.exp(log_rates - log_unit[:, None]) * path.time
        table = np.add.reduceat(exposures, path.first[:-1], axis=1).cumsum(axis=1)
        yield part, _Exposure(path, vectors[part], log_unit, np.pad(table, [(0, 0), (1, 0)]), None)


def _chebyshev(reach: Floats) -> list[Floats]:
    """Return points on (-1, 1) that interpolate ``exp(reach * x)`` closely enough."""
    limit = 1e-10 * math.exp(-reach.sum())
    sizes = (
        next(n for n in range(1, 99) if 2 * (a / 2) ** n / math.factorial(n) < limit) for a in reach
    )
    return [chebyshev.chebpts1(size) for size in sizes]


def _weights(grid: list[Floats], points: Floats) -> Floats:
    """Return the weight of each point of the grid in the interpolation at these."""
    weights = np.ones((len(points), 1))
    for known, x in zip(grid, points.T, strict=True):
        basis = [chebyshev.chebvander(places, len(known) - 1) for places in (known, x)]
        axis_weights = basis[1] @ np.linalg.inv(basis[0])
        weights = (weights[:, :, None] * axis_weights[:, None]).reshape(len(points), -1)
    return weights


@dataclass(frozen=True, eq=False)
class PathLifetime(Lifetime):
    """The life along each of some paths."""

    paths: tuple[Path, ...]
    which: Ints
    """Each history's path."""
    vectors: Floats
    """Unconstrained, and shaped (..., history or 1, parameter)."""

    def take(self, histories: Any) -> Self:
        """Select histories."""
        vectors = self.vectors[..., histories, :] if self.vectors.shape[-2] > 1 else self.vectors
        shapes = self._shapes_of(histories)
        return replace(self, shapes=shapes, which=self.which[histories], vectors=vectors)

    def log_exposure(self, time: Floats) -> Floats:
        """Return the log of the exposure by these ages."""
        return self._apply(_Exposure.log_exposure, time)

    def log_rate(self, time: Floats) -> Floats:
        """Return the log of the rate at which exposure accrues."""
        return self._apply(_Exposure.log_rate, time)

    def log_time_at(self, log_u: Floats) -> Floats:
        """Invert `log_exposure`, giving the log of the age."""
        return self._apply(_Exposure.log_time, log_u)

    def _apply(self, method: Callable[[_Exposure, Floats], Floats], values: Floats) -> Floats:
        """Arrange the values with a line for each vector, and work through the paths."""
        shape = np.broadcast_shapes(np.shape(values), self.vectors.shape[:-1], self.which.shape)
        values = np.broadcast_to(values, shape)
        result = np.empty(shape)
        vectors = self.vectors.reshape(
            (1,) * (len(shape) + 1 - self.vectors.ndim) + self.vectors.shape
        )
        order = np.argsort([size == 1 for size in vectors.shape[:-1]], kind="stable")
        which = np.broadcast_to(self.which, shape[-1:])
        for index in np.unique(which).tolist() if result.size else []:
            rows = which == index
            path_vectors = vectors[..., rows, :] if vectors.shape[-2] > 1 else vectors
            path_vectors = path_vectors.reshape(
                math.prod(path_vectors.shape[:-1]), path_vectors.shape[-1]
            )
            asked = values[..., rows].transpose(order)
            lines = asked.reshape(len(path_vectors), -1)
            found = np.empty((len(path_vectors), asked.size // len(path_vectors)))
            size = CHUNK // 64
            with np.errstate(all="ignore"):
                for part, exposure in _exposures(
                    self.paths[index], path_vectors, min(lines.shape[1], size)
                ):
                    for i in range(0, lines.shape[1], size):
                        found[part, i : i + size] = method(exposure, lines[part, i : i + size])
            result[..., rows] = found.reshape(asked.shape).transpose(np.argsort(order))
        return result

    def changes(self, age: float) -> Floats:
        """Return the first changes of stress after an age."""
        path = self.paths[self.which[0]]
        changes = path.start[: 0 if path.mixed else MAX_CHANGES + 1]
        if path.period < np.inf:
            cycles = age // path.period + np.arange(max(MAX_CHANGES // len(path.start), 1))
            changes = (path.period * cycles[:, None] + changes).ravel()
        return changes[changes > age]

    def log_mean_left(self, given: Floats) -> Floats:
        """Return the log of the mean time left to units of these ages, where that mean exists."""
        return log_mean_by_time(self, np.broadcast_to(given, self.which.shape))
