"""The coordinates in which NUTS samples a regression, and the default priors on them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt
from bayes_alt.families.regression.linear_predictor import LinearPredictor
from bayes_alt.families.regression.sampling.jeffreys import JeffreysFactor
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life.functions import functions_of
from bayes_alt.model.parameters import SHAPES, Role
from bayes_alt.model.priors.coordinates import Coordinates
from bayes_alt.results.questions import quantile_name

if TYPE_CHECKING:
    from bayes_alt.families.regression.bound import RegressionBound

# The standard deviations of the default normal priors, in sampled coordinates.
LOCATION_SD = 10.0
SLOPE_SD = 5.0
SHAPE_SD = 1.5
SHAPE_SLOPE_SD = 1.0
# The Metropolis steps that take a draw from the normal priors to one under Jeffreys's factor.
PRIOR_STEPS = 400


# So many of the tested stresses stand for the centre of the test under a curve.
CENTRAL_STRESSES = 8


class RegressionCoordinates(Coordinates):
    """In place of a scale stands the quantile at the share that failed, at the centre of the test.

    That barely depends on the other parameters. With `q` the log of that quantile at unit scale,
    plus any curve there, the unconstrained vector is
    ``matrix @ sampled + origin - is_location * q``. The normal priors are multiplied by `factor`.

    Attributes
    ----------
    share : float
        The share failed at the sampled quantile.
    """

    bound: RegressionBound

    def __init__(
        self, bound: RegressionBound, default_priors: str = "jeffreys", flat: bool = False
    ) -> None:
        centring = bound.centring
        super().__init__(bound, centring.unit, default_priors, flat)
        self._jeffreys = default_priors == "jeffreys" and not flat
        self.is_location = bound.parameters.having(Role.SCALE) & ~self.is_stated
        shift = np.eye(len(self.order)) - self.is_location[:, None] * centring.mean
        shift -= ~self.is_stated[:, None] * centring.shape_means
        self.matrix = shift @ self.matrix
        self.origin += self.is_location * (centring.mean @ (self.is_stated * bound.origin))
        units = max(bound.ends.sum(), 1.0)
        self.share = float(np.clip(bound.failures.sum() / units, 0.5 / units, 0.5))
        self.standard_quantile = float(functions_of(bound.design.life).of_probability(self.share))
        self.central_shapes = self._central_shapes()
        self._set_default_priors()

    def _central_shapes(self) -> LinearPredictor:
        shapes = self.bound.predictors.log_shapes
        size = len(shapes.offset)
        failures = self.bound.failures.sum(axis=(0, 2))[:size] + 1 / size
        shares = failures / failures.sum()
        return LinearPredictor(np.tensordot(shares, shapes.weights, 1), shares @ shapes.offset)

    @cached_property
    def central_stresses(self) -> Floats:
        """Stresses whose mean stands for the centre of the test, as a curve reads them."""
        stress = self.bound.predictors.log_scale.stress
        places = (np.arange(CENTRAL_STRESSES) + 0.5) / CENTRAL_STRESSES
        cells = self.bound.centring.weight.cumsum().searchsorted(places)
        return stress.reshape(-1, stress.shape[-1]).take(cells, axis=0, mode="clip")

    def _set_default_priors(self) -> None:
        parameters = self.bound.parameters
        shapes = self.bound.design.life.shapes
        self.mu = np.log([shapes.get(name, 1.0) for name in parameters.names])[self.defaults]
        roles = Role.SCALE, Role.SLOPE, Role.SHAPE_SLOPE, Role.OTHER
        marks = [parameters.having(role)[self.defaults] for role in roles]
        self.sigma = np.select(marks, [LOCATION_SD, SLOPE_SD, SHAPE_SLOPE_SD, self.sigma], SHAPE_SD)

    @cached_property
    def factor(self) -> JeffreysFactor:
        """The factor for the locations with default priors. It may cover none, and is then 1."""
        located = self.bound.parameters.having(Role.SCALE, Role.SLOPE)[self.defaults]
        moves = self.matrix[:, : len(self.defaults)][:, located & self._jeffreys]
        return JeffreysFactor.of(self.bound, moves)

    @property
    def depends_on_stopping(self) -> bool:
        """Whether the prior would be another under the other rule of stopping."""
        located = self.bound.parameters.having(Role.SCALE, Role.SLOPE)[self.defaults]
        return self._jeffreys and bool(located.any()) and not self.bound.is_stepped

    def unconstrained(self, sampled: Floats) -> Floats:
        """Map sampled vectors, on the last axis, to unconstrained vectors."""
        linear = super().unconstrained(sampled)
        return linear - self._quantile(linear)

    def sampled(self, unconstrained: Floats) -> Floats:
        """Invert `unconstrained`."""
        return super().sampled(unconstrained + self._quantile(unconstrained))

    def _quantile(self, unconstrained: Floats) -> Floats:
        shapes = np.moveaxis(np.exp(self.central_shapes(unconstrained)), -1, 0)
        q = functions_of(self.bound.design.life).log_quantile(self.share, shapes)
        if (curve := self.bound.design.curve) is not None:
            q = q + curve(self.central_stresses, unconstrained[..., None, :]).mean(axis=-1)
        return np.where(self.is_location, q[..., None], 0.0)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw unconstrained vectors: the user's priors as they are, and the rest given those.

        Each draw is a Metropolis chain of its own, whose Crank-Nicolson proposals leave the normal
        priors unchanged, so that only the factor decides which are taken.
        """
        z = rng.standard_normal((size, len(self.mu)))
        stated = [prior.draw(size, rng) for prior in self.user_priors]

        def log_factor(z: Floats) -> Floats:
            return self.factor(
                self.bound, self.unconstrained(self.join(self.mu + self.sigma * z, stated))
            )

        height = log_factor(z)
        for _ in range(PRIOR_STEPS if self.factor.covered.any() else 0):
            step = 0.02 ** rng.random((size, 1))
            proposal = np.sqrt(1 - step**2) * z + step * rng.standard_normal(z.shape)
            there = log_factor(proposal)
            taken = there - height > -rng.standard_exponential(size)
            z[taken], height[taken] = proposal[taken], there[taken]
        return self.unconstrained(self.join(self.mu + self.sigma * z, stated))

    def log_prior(self, unconstrained: Floats) -> Floats:
        """Return each parameter's term. Those under Jeffreys's factor have equal shares of it."""
        terms = super().log_prior(unconstrained)
        if (covered := self.factor.covered).any():
            terms[..., covered] += self.factor(self.bound, unconstrained)[..., None] / covered.sum()
        return terms

    def rivals(self, draws: Floats) -> Floats:
        """Add or drop Jeffreys's factor, or be flat in a shape and not in its log."""
        is_shape = self.bound.parameters.having(*SHAPES)[self.defaults]
        return np.column_stack([self.factor(self.bound, draws), draws[:, self.defaults[is_shape]]])

    def _default_in_words(self, position: int) -> str:
        text = super()._default_in_words(position)
        i = self.defaults[position]
        if self.is_location[i]:
            quantile = quantile_name(float(f"{self.share:.2g}"))
            text += f" on {quantile} life at the centre of the test, "
            text += "over the geometric mean of its times"
        return text + ", times Jeffreys's factor" if self.factor.covered[i] else text


def quantile_shift(life: LifeDistribution, standard_quantile: Tensor, log_shapes: Tensor) -> Tensor:
    """Return the `q` of `Coordinates` as a graph."""
    shapes = (pt.exp(log_shapes[i]) for i in range(len(life.shapes)))
    return life.unstandardize(standard_quantile, *shapes)
