"""The coordinates that NUTS samples, and the default priors on them."""

import numpy as np

from bayes_alt._types import Floats
from bayes_alt.model.beliefs import Belief, belief
from bayes_alt.model.curves import curves
from bayes_alt.model.problem import Problem

# The standard deviations of the default normal priors, in sampled coordinates.
LOCATION_SD = 10.0
SLOPE_SD = 5.0
SHAPE_SD = 1.5
# A cut of more than this share changes what the user meant by a prior.
NOTICEABLE = 1e-3


class Coordinates:
    """A *sampled* vector holds the parameters with default priors, then those with the user's.

    The user's are working values, so that each prior is on exactly what it names. The others are
    centred, and in place of a scale stands a quantile that the data see, because that barely
    depends on the shapes. With `q` the log of that quantile at unit scale, the working vector is
    ``matrix @ sampled + origin - is_location * q``.

    Attributes
    ----------
    order : ndarray
        The free parameter that each sampled coordinate belongs to.
    mu, sigma : ndarray
        The default priors.
    share : float
        The share failed at the sampled quantile.
    """

    def __init__(self, problem: Problem, flat: bool = False) -> None:
        self.problem = problem
        design = problem.design
        priors = {} if flat else design.model.priors
        own = np.array([name in priors for name in design.names], dtype=bool)
        self.beliefs: list[Belief] = [
            belief(name, priors[name], bool(positive))
            for name, positive in zip(design.names, design.positive, strict=True)
            if name in priors
        ]
        self.order = np.argsort(own, kind="stable")
        self.defaults = self.order[: len(own) - own.sum()]
        self.is_location = design.is_scale & ~own
        shift = np.eye(len(own)) - self.is_location[:, None] * problem.mean
        self.matrix: Floats = (shift * np.where(own, 1.0, problem.unit))[:, self.order]
        self.origin: Floats = problem.origin * ~own

        units = max(problem.ends.sum(), 1.0)
        self.share = float(np.clip(problem.failures.sum() / units, 0.5 / units, 0.5))
        self.standard_quantile = float(curves(design.life).of_probability(self.share))
        typical = np.log([design.life.shapes.get(name, 1.0) for name in design.names])
        sigma = np.select([design.is_scale, design.is_slope], [LOCATION_SD, SLOPE_SD], SHAPE_SD)
        self.mu, self.sigma = typical[self.defaults], sigma[self.defaults]

    def cuts(self) -> list[str]:
        """Describe each prior that put weight on impossible values."""
        return [
            f"{each.prior!r} puts {each.cut:.1%} of its weight below 0, where {each.name} cannot "
            "be, so it was cut off at 0. Between or LogNormal would need no cut."
            for each in self.beliefs
            if each.cut is not None and each.cut > NOTICEABLE
        ]

    def working(self, sampled: Floats) -> Floats:
        """Map sampled vectors, on the last axis, to working vectors."""
        linear = sampled @ self.matrix.T + self.origin
        return linear - self._quantile(linear)

    def sampled(self, working: Floats) -> Floats:
        """Invert `working`."""
        return (working + self._quantile(working) - self.origin) @ np.linalg.inv(self.matrix).T

    def _quantile(self, working: Floats) -> Floats:
        design = self.problem.design
        q = curves(design.life).unstandardize(self.standard_quantile, *design.shapes(working))
        return np.where(self.is_location, q[..., None], 0.0)

    def join(self, centred: Floats, own: list[Floats]) -> Floats:
        """Return working vectors, given natural values for the parameters with users' priors."""
        with np.errstate(divide="ignore"):
            logs = [np.log(v) if b.positive else v for v, b in zip(own, self.beliefs, strict=True)]
        return self.working(np.concatenate([centred, *(v[..., None] for v in logs)], axis=-1))

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw working vectors from the prior."""
        centred = rng.normal(self.mu, self.sigma, (size, len(self.mu)))
        return self.join(centred, [each.draw(size, rng) for each in self.beliefs])

    def log_prior(self, working: Floats) -> Floats:
        """Return each parameter's term in the log prior density of working vectors.

        On that scale a power of the prior means the same in any units, which is what a check of
        sensitivity needs.
        """
        terms = np.empty_like(working)
        z = (self.sampled(working)[..., : len(self.mu)] - self.mu) / self.sigma
        terms[..., self.defaults] = -z * z / 2 - np.log(np.sqrt(2 * np.pi) * self.sigma)
        terms[..., self.defaults] -= np.log(self.problem.unit[self.defaults])
        design = self.problem.design
        for each, i in zip(self.beliefs, self.order[len(self.mu) :], strict=True):
            density = each.log_density(design.natural(working)[..., i])
            terms[..., i] = density + design.positive[i] * working[..., i]
        return terms
