"""The one likelihood, in PyTensor. Everything that fits, samples or plans is compiled from it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bayes_alt._types import Tensor
from bayes_alt.model.cache import pt, pytensor
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.laws import LAWS, bounded_exp, log1mexp

# Across a narrower interval of the standard law, a difference of probabilities loses more digits
# than the midpoint rule does.
NARROW = 1e-4


class Structure(NamedTuple):
    """All that decides the likelihood's graph. The rest of a model and its data are inputs."""

    life: LifeDistribution
    stepped: bool
    intervals: bool

    @property
    def inputs(self) -> dict[str, bool]:
        """Name the data arrays, and say which have a leading axis of steps."""
        names = {"failed": False}
        names |= {"spent": True, "current": True} if self.stepped else {"log_time": False}
        if self.intervals:
            names |= {"left": False, "bounded": False}
            names |= {"window": True} if self.stepped else {"log_ratio": False}
        return names

    @property
    def durations(self) -> list[str]:
        """Name the data arrays that hold a time for each step."""
        return [name for name in ("spent", "window") if name in self.inputs]


def log_likelihood(
    structure: Structure, log_scale: Tensor, shapes: Sequence[Tensor], rows: Mapping[str, Tensor]
) -> Tensor:
    """Return the log-likelihood of one unit on each row.

    Parameters
    ----------
    structure
        The distribution, and the kinds of row that may occur.
    log_scale
        Each row's log scale; under step stress, with a leading axis of steps.
    shapes
        The distribution's shapes.
    rows
        Each row has one time: its upper bound if left censored, else its lower bound.

        - ``failed``, ``left``, ``bounded``: 1 for an exact failure, a left-censored row, and an
          interval with two positive bounds. A row with none of them is still running.
        - Constant stress: ``log_time``, and ``log_ratio``, the log of upper over lower.
        - Step stress: the time ``spent`` in each step, 1 for the ``current`` step, and the time
          in each step within the ``window`` between the bounds.
    """
    if not structure.stepped:
        return at_constant_stress(structure, log_scale, shapes, rows)
    now = (log_scale * rows["current"]).sum(axis=0)
    reference = _shortest(log_scale, rows["spent"])
    speed = ageing(log_scale - reference)
    times = {name: (rows[name] * speed).sum(axis=0) for name in structure.durations}
    return under_step_stress(structure, now, reference, shapes, {**rows, **times})


def ageing(log_scale: Tensor) -> Tensor:
    """Return the rate at which exposure accrues."""
    return bounded_exp(-log_scale)


def exposure(log_scale: Tensor, spent: Tensor) -> Tensor:
    """Return Nelson's log cumulative exposure."""
    reference = _shortest(log_scale, spent)
    return pt.log((spent * ageing(log_scale - reference)).sum(axis=0)) - reference


def _shortest(log_scale: Tensor, spent: Tensor) -> Tensor:
    """Return the least log scale so far, which cancels and so needs no gradient."""
    least = pt.switch(spent > 0, log_scale, log_scale[0]).min(axis=0)
    return pytensor.gradient.disconnected_grad(least)


def at_constant_stress(
    structure: Structure, log_scale: Tensor, shapes: Sequence[Tensor], rows: Mapping[str, Tensor]
) -> Tensor:
    """Return `log_likelihood` at constant stress, element by element."""
    log_u = rows["log_time"] - log_scale
    return _outcome(structure, log_u, -rows["log_time"], rows.get("log_ratio"), shapes, rows)


def under_step_stress(
    structure: Structure,
    now: Tensor,
    reference: Tensor,
    shapes: Sequence[Tensor],
    rows: Mapping[str, Tensor],
) -> Tensor:
    """Return `log_likelihood` under step stress, element by element.

    `now` is the log scale in the current step. Each of the `structure.durations` is summed over
    the steps, as the time that gives the same exposure at the log scale `reference`. Any reference
    gives the same result, but the least log scale so far keeps the sums within range.
    """
    log_time = pt.log(rows["spent"])
    log_ratio = pt.log1p(rows["window"] / rows["spent"]) if structure.intervals else None
    log_speed = (reference - now) - log_time
    return _outcome(structure, log_time - reference, log_speed, log_ratio, shapes, rows)


def _outcome(
    structure: Structure,
    log_u: Tensor,
    log_speed: Tensor,
    log_ratio: Tensor,
    shapes: Sequence[Tensor],
    rows: Mapping[str, Tensor],
) -> Tensor:
    """Take log exposure, the log of its rate of change, and its growth between the bounds."""
    life, law, failed = structure.life, LAWS[structure.life.law], rows["failed"] > 0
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
