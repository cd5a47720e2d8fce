"""The coordinates that NUTS samples, and the default priors on them."""

import numpy as np

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.bound_priors import BoundPrior, bind_prior
from bayes_alt.model.distributions import LifeDistribution
from bayes_alt.model.functions import functions_of
from bayes_alt.model.parameters import Role
from bayes_alt.model.predictors import LinearPredictor

# The standard deviations of the default normal priors, in sampled coordinates.
LOCATION_SD = 10.0
SLOPE_SD = 5.0
SHAPE_SD = 1.5
# A cut of more than this share changes what the user meant by a prior.
NOTICEABLE = 1e-3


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
        The default priors.
    share : float
        The share failed at the sampled quantile.
    """

    def __init__(self, bound: BoundModel, flat: bool = False) -> None:
        self.bound = bound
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
        self.matrix: Floats = (shift * np.where(own, 1.0, bound.unit))[:, self.order]
        self.origin: Floats = np.where(own, 0.0, bound.origin)

        units, shapes = max(bound.ends.sum(), 1.0), bound.predictors.log_shapes
        self.share = float(np.clip(bound.failures.sum() / units, 0.5 / units, 0.5))
        self.standard_quantile = float(functions_of(life).of_probability(self.share))
        self.central_shapes = LinearPredictor(
            shapes.weights.mean(axis=0), shapes.offset.mean(axis=0)
        )
        typical = np.log([life.shapes.get(name, 1.0) for name in parameters.names])
        roles = [parameters.having(Role.SCALE), parameters.having(Role.SLOPE)]
        sigma = np.select(roles, [LOCATION_SD, SLOPE_SD], SHAPE_SD)
        self.mu, self.sigma = typical[self.defaults], sigma[self.defaults]

    def cuts(self) -> list[str]:
        """Describe each prior that put weight on impossible values."""
        return [
            f"{each.prior!r} puts {each.cut:.1%} of its weight below 0, where {each.name} cannot "
            "be, so it was cut off at 0. Between or LogNormal would need no cut."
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
        """Return unconstrained vectors, given natural values for those with users' priors."""
        with np.errstate(divide="ignore"):
            logs = [
                np.log(v) if b.positive else v for v, b in zip(own, self.user_priors, strict=True)
            ]
        return self.unconstrained(np.concatenate([centred, *(v[..., None] for v in logs)], axis=-1))

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw unconstrained vectors from the prior."""
        centred = rng.normal(self.mu, self.sigma, (size, len(self.mu)))
        return self.join(centred, [each.draw(size, rng) for each in self.user_priors])

    def log_prior(self, unconstrained: Floats) -> Floats:
        """Return each parameter's term in the log prior density of unconstrained vectors.

        On that scale a power of the prior means the same in any units, which is what a check of
        sensitivity needs.
        """
        terms = np.empty_like(unconstrained)
        z = (self.sampled(unconstrained)[..., : len(self.mu)] - self.mu) / self.sigma
        terms[..., self.defaults] = -z * z / 2 - np.log(np.sqrt(2 * np.pi) * self.sigma)
        terms[..., self.defaults] -= np.log(self.bound.unit[self.defaults])
        natural = self.bound.parameters.natural(unconstrained)
        for each, i in zip(self.user_priors, self.order[len(self.mu) :], strict=True):
            jacobian = unconstrained[..., i] if each.positive else 0.0
            terms[..., i] = each.log_density(natural[..., i]) + jacobian
        return terms


def quantile_shift(life: LifeDistribution, standard_quantile: Tensor, log_shapes: Tensor) -> Tensor:
    """Return the `q` of `Coordinates` as a graph."""
    shapes = (pt.exp(log_shapes[i]) for i in range(len(life.shapes)))
    return life.unstandardize(standard_quantile, *shapes)
