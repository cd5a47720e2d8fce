"""The paths that the steps of a search follow.

They are straight lines in the locations over the spread, and one over the spread. In those, a
location-scale likelihood at constant stress is concave, and its paths to infinity are straight.
Under step stress the same holds roughly, with the log exposure at a typical failure as the scale.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.parameters import Role


class TypicalExposure(NamedTuple):
    """The log exposure at a typical failure: ``logsumexp(point @ weights + offset)`` over steps."""

    weights: Floats
    offset: Floats
    is_scale: Bools

    def expand(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the log exposure, and each step's share of the exposure."""
        terms = point @ self.weights + self.offset
        total = np.logaddexp.reduce(terms, axis=-1, keepdims=True)
        return total, np.exp(terms - total)

    def hessian(self, point: Floats) -> Floats:
        """Return the second derivatives of the log exposure."""
        shares = self.expand(point)[1][:, None]
        centred = self.weights - (self.weights * shares).sum(axis=2, keepdims=True)
        return (centred * shares) @ centred.mT

    def correction(self, point: Floats, moved: Floats) -> Floats:
        """Return the change of scale that makes the log exposure linear in a move."""
        before, shares = self.expand(point)
        after, _ = self.expand(moved)
        linear = ((moved - point) @ self.weights * shares).sum(axis=-1, keepdims=True)
        return (after - before - linear) * self.is_scale


@dataclass(frozen=True)
class Geometry:
    """How to measure a step, and the path that it follows.

    The log of the spread of log life is ``point @ spread + fixed_spread``. Locations count in units
    of that spread.
    """

    spread: Floats
    fixed_spread: float
    is_location: Bools
    exposure: TypicalExposure | None = None

    def unit(self, point: Floats) -> Floats:
        """Return the unit of each coordinate."""
        return np.exp((point @ self.spread + self.fixed_spread)[:, None] * self.is_location)

    def along_paths(self, point: Floats, gradient: Floats, hessian: Floats) -> Floats:
        """Return the second derivatives along the paths that `move` follows."""
        extra = (gradient @ self._path_curvature)[..., None] * self.spread
        if (exposure := self.exposure) is not None:
            hessian = hessian + (gradient @ exposure.is_scale)[:, None, None] * exposure.hessian(
                point
            )
        return hessian + extra + extra.mT

    def move(self, point: Floats, step: Floats) -> Floats:
        """Take a step, whose `spread` component must be below 1."""
        widening = (step @ self.spread)[..., None]
        narrowed = 1 - widening
        extra = (np.log(narrowed) + widening) * self._stretch
        moved = point + step / narrowed**self.is_location - extra
        return moved if self.exposure is None else moved + self.exposure.correction(point, moved)

    def opposite(self, error: Floats) -> Floats:
        """Return the step from an estimate to the truth about which it would have this error."""
        widening = (error @ self.spread)[..., None]
        return (widening - np.expm1(widening)) * self._stretch - error

    @cached_property
    def _stretch(self) -> Floats:
        """The move that adds 1 to the log spread."""
        return self.spread / (float(self.spread @ self.spread) or 1)

    @cached_property
    def _path_curvature(self) -> Floats:
        return np.diag(self.is_location) + self._stretch[:, None] * self.spread / 2


def geometry_of(bound: BoundModel) -> Geometry:
    """Return how to measure steps in a model's centred coordinates."""
    table = bound.parameters
    is_location = table.having(Role.SCALE, Role.SLOPE, Role.EFFECT_SD)
    return Geometry(table.spread, table.fixed_spread, is_location, bound.typical_exposure())
