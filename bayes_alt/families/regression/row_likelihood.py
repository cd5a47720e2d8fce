"""A regression's one likelihood, in PyTensor. All its faster routes are compiled from this."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt, pytensor
from bayes_alt.data.histories import step_at, time_in_steps
from bayes_alt.model.formula import Formula
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life.standard import STANDARD, bounded_exp, log1mexp
from bayes_alt.model.observations import Observations

# Across a narrower interval of the standard distribution, a difference of probabilities loses more
# digits than the midpoint rule does.
NARROW = 1e-4


class Structure(NamedTuple):
    """All that decides the likelihood's graph. The rest of a model and its data are inputs."""

    life: LifeDistribution
    stepped: bool
    intervals: bool
    varying_shape: bool = False
    nodes: bool = False
    """Whether each row has steps of its own: the nodes of a path."""
    curve: Formula | None = None
    """The part of the log scale that is not linear. Only the PyMC model's graph holds it."""

    @property
    def shapes(self) -> list[str]:
        """Name a row's log shapes."""
        return [f"log_shape_{i}" for i in range(len(self.life.shapes))]

    @property
    def durations(self) -> list[str]:
        """Name the `row_data` that hold a time for each step."""
        if not self.stepped:
            return []
        return ["spent", *["window"] * self.intervals, *["pace"] * self.nodes]

    @property
    def local(self) -> list[str]:
        """Name the *local coordinates*: all through which a row depends on the parameters."""
        return ["log_scale", *self.shapes, *self.durations]

    @property
    def constants(self) -> list[str]:
        """Name the `row_data` that hold one value."""
        kinds = ["failed", "left", "bounded"] if self.intervals else ["failed"]
        if self.stepped:
            return kinds
        return [*kinds, "log_time", "log_ratio"] if self.intervals else [*kinds, "log_time"]

    @property
    def arguments(self) -> list[str]:
        """Name what `row_log_likelihood` reads."""
        return [*self.local, *(["reference"] if self.stepped else []), *self.constants]


def row_data(structure: Structure, rows: Observations) -> dict[str, Floats]:
    """Describe the rows to the likelihood, in arrays shaped ([step,] replicate, row).

    Each row has one time: its upper bound if it is left censored, and else its lower bound.

    - ``failed``, ``left``, ``bounded``: 1 for an exact failure, a left-censored row, and an
      interval with two positive bounds. A row with none of them is still running.
    - Constant stress: ``log_time``, and ``log_ratio``, the log of upper over lower.
    - Step stress: the time ``spent`` in each step, 1 for the ``current`` step, and the time in
      each step within the ``window`` between the bounds.
    - With nodes, `path_data` gives those, and each step's share of the present moment, ``pace``.
    """
    data = {"failed": (rows.lower == rows.upper).astype(float)}
    end = rows.time
    if structure.intervals:
        left = rows.has_failed & (rows.lower == 0)
        bounded = rows.has_failed & ~left & (rows.lower < rows.upper)
        data |= {"left": left.astype(float), "bounded": bounded.astype(float)}
        end = np.where(bounded, rows.upper, rows.time)
    if not structure.stepped:
        if structure.intervals:
            data["log_ratio"] = np.log1p((end - rows.time) / rows.time)
        return data | {"log_time": rows.log_time}
    if structure.nodes:
        return data
    start = rows.histories.start[rows.history]
    spans = {"spent": (np.zeros(1), rows.time), "window": (rows.time, end)}
    for name in structure.durations:
        data[name] = np.moveaxis(time_in_steps(start, *spans[name]), -1, 0).copy()
    steps = np.arange(rows.histories.steps)[:, None, None]
    return data | {"current": (step_at(start, rows.time) == steps).astype(float)}


def log_likelihood(
    structure: Structure, log_scale: Tensor, log_shapes: Tensor, data: Mapping[str, Tensor]
) -> Tensor:
    """Return the log-likelihood of one unit on each row of `row_data`.

    `log_scale` is shaped (step, row), and `log_shapes` (shape[, row]).
    """
    row = {"log_scale": log_scale[0]} | {n: log_shapes[i] for i, n in enumerate(structure.shapes)}
    if structure.stepped:
        row["log_scale"] = (log_scale * data["current"]).sum(axis=0)
        row["reference"] = reference = _least_so_far(log_scale, data["spent"])
        row |= {name: _equivalent(data[name], log_scale, reference) for name in structure.durations}
    return row_log_likelihood(structure, {**data, **row})


def log_exposure(log_scale: Tensor, spent: Tensor) -> Tensor:
    """Return the log of Nelson's cumulative exposure. Steps are on the first axis."""
    reference = _least_so_far(log_scale, spent)
    return pt.log(_equivalent(spent, log_scale, reference)) - reference


def ageing(log_scale: Tensor) -> Tensor:
    """Return the rate at which exposure accrues."""
    return bounded_exp(-log_scale)


def _equivalent(times: Tensor, log_scale: Tensor, reference: Tensor) -> Tensor:
    """Return the time at the log scale `reference` that gives the exposure of these steps."""
    return (times * ageing(log_scale - reference)).sum(axis=0)


def _least_so_far(log_scale: Tensor, spent: Tensor) -> Tensor:
    """Return a reference that keeps the sums within range. It cancels, so it needs no gradient."""
    least = pt.switch(spent > 0, log_scale, log_scale[0]).min(axis=0)
    return pytensor.gradient.disconnected_grad(least)


def row_log_likelihood(structure: Structure, row: Mapping[str, Tensor]) -> Tensor:
    """Return the log-likelihood of one unit from the `structure.arguments`, element by element.

    Under step stress, ``log_scale`` is that of the current step, and each duration is the
    equivalent time at the log scale ``reference``.
    """
    shapes = [pt.exp(row[name]) for name in structure.shapes]
    if not structure.stepped:
        log_u = row["log_time"] - row["log_scale"]
        return _outcome(structure, log_u, -row["log_time"], row.get("log_ratio"), shapes, row)
    log_time = pt.log(row["spent"])
    log_ratio = pt.log1p(row["window"] / row["spent"]) if structure.intervals else None
    log_pace = pt.log(row["pace"]) if structure.nodes else row["reference"] - row["log_scale"]
    log_speed = log_pace - log_time
    return _outcome(structure, log_time - row["reference"], log_speed, log_ratio, shapes, row)


def _outcome(
    structure: Structure,
    log_u: Tensor,
    log_speed: Tensor,
    log_ratio: Tensor,
    shapes: Sequence[Tensor],
    rows: Mapping[str, Tensor],
) -> Tensor:
    """Return the log density of a failure, or the log probability of a censored row.

    `log_speed` is the log of ``d log_u / dt``, and `log_ratio` the growth of `log_u` between the
    bounds. With ``w = standardize(log_u)``, the density is ``pdf(w) * dw / dlog_u * dlog_u / dt``.
    """
    life = structure.life
    law = STANDARD[structure.life.law]
    failed = rows["failed"] > 0
    low = life.standardize(log_u, *shapes)
    if not structure.intervals:
        log_density = law.log_pdf(low) + life.log_slope(log_u, *shapes) + log_speed
        return pt.switch(failed, log_density, law.log_sf(low))

    # On a row that is not bounded, `high` equals `low`, so all kinds of row share these terms.
    bounded = rows["bounded"] > 0
    high = life.standardize(log_u + log_ratio, *shapes)
    # Subtract within the nearer tail, where both probabilities keep their precision.
    upper = pt.switch(bounded, low, 0.5 - rows["left"]) > 0
    larger = law.log_tail(pt.switch(upper, low, high), upper)
    smaller = law.log_tail(pt.switch(upper, high, low), upper)
    log_mass = larger + pt.switch(bounded, log1mexp(smaller - larger), 0.0)
    log_density = law.log_pdf((low + high) / 2) + life.log_slope(log_u + log_ratio / 2, *shapes)
    log_width = pt.switch(failed, log_speed, pt.log(log_ratio + 1e-100))
    return pt.switch(failed | (bounded & (high - low < NARROW)), log_density + log_width, log_mass)
