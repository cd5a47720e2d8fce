"""The coordinates that NUTS samples, and the default priors on them."""

from functools import cached_property

import numpy as np

from bayes_alt._options import DEFAULT_PRIORS
from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt
from bayes_alt.errors import Message, require_choice
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.bound_priors import BoundPrior, bind_prior
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.functions import functions_of
from bayes_alt.model.jeffreys import JeffreysFactor
from bayes_alt.model.parameters import Role
from bayes_alt.model.predictors import LinearPredictor

# The standard deviations of the default normal priors, in sampled coordinates.
LOCATION_SD = 10.0
SLOPE_SD = 5.0
SHAPE_SD = 1.5
SHAPE_SLOPE_SD = 1.0
# A cut of more than this share changes what the user meant by a prior.
NOTICEABLE = 1e-3
# The Metropolis steps that take a draw from the normal priors to one under Jeffreys's factor.
PRIOR_STEPS = 400


class Coordinates:
    """A *sampled* vector holds the parameters with default priors, then those with the user's.

    The user's are unconstrained values, so that each prior is on exactly what it names. The others
    are centred, and in place of a scale stands the quantile at the share that failed, which barely
    depends on the shapes. With `q` the log of that quantile at unit scale, the unconstrained
    vector is ``matrix @ sampled + origin - is_location * q``.

    Attributes
    ----------
    order : ndarray
        The free parameter that each sampled coordinate belongs to.
    mu, sigma : ndarray
        The normal priors, which `factor` multiplies.
    share : float
        The share failed at the sampled quantile.
    """

    def __init__(
        self, bound: BoundModel, default_priors: str = "jeffreys", flat: bool = False
    ) -> None:
        require_choice("default_priors", default_priors, DEFAULT_PRIORS)
        self.bound, self._jeffreys = bound, default_priors == "jeffreys" and not flat
        life, parameters = bound.regression.life, bound.parameters
        priors = {} if flat else bound.regression.model.priors
        own = np.array([name in priors for name in parameters.names], dtype=bool)
        self.user_priors: list[BoundPrior] = [
            bind_prior(p.name, priors[p.name], p.positive) for p in parameters if p.name in priors
        ]
        self.order = np.argsort(own, kind="stable")
        self.defaults = self.order[: len(own) - own.sum()]
        self.is_location = parameters.having(Role.SCALE) & ~own
        shift = np.eye(len(own)) - self.is_location[:, None] * bound.mean
        shift -= ~own[:, None] * bound.shape_centring
        self.matrix: Floats = (shift * np.where(own, 1.0, bound.unit))[:, self.order]
        self.origin: Floats = np.where(own, 0.0, bound.origin)

        units, shapes = max(bound.ends.sum(), 1.0), bound.predictors.log_shapes
        self.share = float(np.clip(bound.failures.sum() / units, 0.5 / units, 0.5))
        self.standard_quantile = float(functions_of(life).of_probability(self.share))
        failures = bound.failures.sum(axis=(0, 2))[: len(shapes.offset)] + 1 / len(shapes.offset)
        self.central_shapes = LinearPredictor(
            *(np.tensordot(failures / failures.sum(), each, 1) for each in vars(shapes).values())
        )
        typical = np.log([life.shapes.get(name, 1.0) for name in parameters.names])
        roles = [parameters.having(role) for role in (Role.SCALE, Role.SLOPE, Role.SHAPE_SLOPE)]
        sigma = np.select(roles, [LOCATION_SD, SLOPE_SD, SHAPE_SLOPE_SD], SHAPE_SD)
        self.mu, self.sigma = typical[self.defaults], sigma[self.defaults]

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
        return self._jeffreys and bool(located.any()) and not self.bound.structure.stepped

    def cuts(self) -> list[str]:
        """Describe each prior that put weight on impossible values."""
        return [
            Message(
                f"{each.prior!r} puts {each.cut:.1%} of its weight below 0, where {each.name} "
                "cannot be, so it was cut off at 0. Between or LogNormal would need no cut.",
                code="prior-cut",
            )
            for each in self.user_priors
            if each.cut is not None and each.cut > NOTICEABLE
        ]

    def unconstrained(self, sampled: Floats) -> Floats:
        """Map sampled vectors, on the last axis, to unconstrained vectors."""
        linear = sampled @ self.matrix.T + self.origin
        return linear - self._quantile(linear)

    def sampled(self, unconstrained: Floats) -> Floats:
        """Invert `unconstrained`."""
        return (unconstrained + self._quantile(unconstrained) - self.origin) @ np.linalg.inv(
            self.matrix
        ).T

    def _quantile(self, unconstrained: Floats) -> Floats:
        shapes = np.moveaxis(np.exp(self.central_shapes(unconstrained)), -1, 0)
        q = functions_of(self.bound.regression.life).log_quantile(self.share, shapes)
        return np.where(self.is_location, q[..., None], 0.0)

    def join(self, centred: Floats, own: list[Floats]) -> Floats:
        """Return sampled vectors, given natural values for those with users' priors."""
        with np.errstate(divide="ignore"):
            logs = [
                np.log(v) if b.positive else v for v, b in zip(own, self.user_priors, strict=True)
            ]
        return np.concatenate([centred, *(v[..., None] for v in logs)], axis=-1)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw unconstrained vectors: the user's priors as they are, and the rest given those.

        Each draw is a Metropolis chain of its own, whose Crank-Nicolson proposals leave the normal
        priors unchanged, so that only the factor decides which are taken.
        """
        z = rng.standard_normal((size, len(self.mu)))
        own = [each.draw(size, rng) for each in self.user_priors]

        def log_factor(z: Floats) -> Floats:
            return self.factor(
                self.bound, self.unconstrained(self.join(self.mu + self.sigma * z, own))
            )

        height = log_factor(z)
        for _ in range(PRIOR_STEPS if self.factor.covered.any() else 0):
            step = 0.02 ** rng.random((size, 1))
            proposal = np.sqrt(1 - step**2) * z + step * rng.standard_normal(z.shape)
            there = log_factor(proposal)
            taken = there - height > -rng.standard_exponential(size)
            z[taken], height[taken] = proposal[taken], there[taken]
        return self.unconstrained(self.join(self.mu + self.sigma * z, own))

    def log_prior(self, unconstrained: Floats) -> Floats:
        """Return each parameter's term in the log prior density of unconstrained vectors.

        On that scale a power of the prior means the same in any units, which is what a check of
        sensitivity needs. The parameters under Jeffreys's factor have equal shares of it.
        """
        terms = np.empty_like(unconstrained)
        z = (self.sampled(unconstrained)[..., : len(self.mu)] - self.mu) / self.sigma
        terms[..., self.defaults] = -z * z / 2 - np.log(np.sqrt(2 * np.pi) * self.sigma)
        terms[..., self.defaults] -= np.log(self.bound.unit[self.defaults])
        natural = self.bound.parameters.natural(unconstrained)
        for each, i in zip(self.user_priors, self.order[len(self.mu) :], strict=True):
            jacobian = unconstrained[..., i] if each.positive else 0.0
            terms[..., i] = each.log_density(natural[..., i]) + jacobian
        if (covered := self.factor.covered).any():
            terms[..., covered] += self.factor(self.bound, unconstrained)[..., None] / covered.sum()
        return terms


def quantile_shift(life: LifeDistribution, standard_quantile: Tensor, log_shapes: Tensor) -> Tensor:
    """Return the `q` of `Coordinates` as a graph."""
    shapes = (pt.exp(log_shapes[i]) for i in range(len(life.shapes)))
    return life.unstandardize(standard_quantile, *shapes)
