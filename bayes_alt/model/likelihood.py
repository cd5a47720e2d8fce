"""The one likelihood, in PyTensor. Everything that fits, samples or plans is compiled from it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pytensor.tensor as pt

from bayes_alt._types import Tensor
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
    life = structure.life
    law = LAWS[life.law]
    if structure.stepped:
        log_u, log_speed = exposure(log_scale, rows["spent"], rows["current"])
    else:
        log_u, log_speed = rows["log_time"] - log_scale, -rows["log_time"]
    w = life.standardize(log_u, *shapes)
    log_density = law.log_pdf(w) + life.log_slope(log_u, *shapes) + log_speed
    result = pt.switch(rows["failed"] > 0, log_density, law.log_sf(w))
    if not structure.intervals:
        return result

    if structure.stepped:
        growth = (rows["window"] * bounded_exp(-log_scale - log_u)).sum(axis=0)
        log_ratio = pt.log1p(growth)
    else:
        log_ratio = rows["log_ratio"]
    within = _log_interval(life, log_u, w, log_ratio, shapes)
    return pt.switch(
        rows["bounded"] > 0, within, pt.switch(rows["left"] > 0, law.log_cdf(w), result)
    )


def exposure(log_scale: Tensor, spent: Tensor, current: Tensor) -> tuple[Tensor, Tensor]:
    """Return Nelson's log cumulative exposure, and the log of its rate of change with time."""
    now = (log_scale * current).sum(axis=0)
    # The time that would give this exposure if the present stress had held all along.
    log_equivalent = pt.log((spent * bounded_exp(now - log_scale)).sum(axis=0))
    return log_equivalent - now, -log_equivalent


def _log_interval(
    life: LifeDistribution, log_u: Tensor, low: Tensor, log_ratio: Tensor, shapes: Sequence[Tensor]
) -> Tensor:
    law = LAWS[life.law]
    high = life.standardize(log_u + log_ratio, *shapes)
    # Subtract within the nearer tail, where both probabilities keep their precision.
    upper_tail = low > 0
    larger = pt.switch(upper_tail, law.log_sf(low), law.log_cdf(high))
    smaller = pt.switch(upper_tail, law.log_sf(high), law.log_cdf(low))
    wide = larger + log1mexp(smaller - larger)
    log_width = life.log_slope(log_u + log_ratio / 2, *shapes) + pt.log(log_ratio + 1e-100)
    return pt.switch(high - low > NARROW, wide, law.log_pdf((low + high) / 2) + log_width)
