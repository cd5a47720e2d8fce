"""The coordinates that NUTS samples, with independent priors on them."""

import itertools

import numpy as np

from bayes_alt._loading import load
from bayes_alt._options import DEFAULT_PRIORS
from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt
from bayes_alt.errors import Message, require_choice, warn
from bayes_alt.model.interfaces.bound import BoundModel
from bayes_alt.model.links import LOG
from bayes_alt.model.parameters import variable_name
from bayes_alt.model.priors.bound_prior import BoundPrior, bind_prior
from bayes_alt.model.priors.joint import JointPrior, default_deviations

# A cut of more than this share changes what the user meant by a prior.
NOTICEABLE = 1e-3


class Coordinates(JointPrior):
    """A *sampled* vector holds the parameters with default priors, then those with the user's.

    The user's are unconstrained values, so that each prior is on exactly what it names. The others
    are centred. The unconstrained vector is ``matrix @ sampled + origin``.

    Parameters
    ----------
    unit
        How far each unconstrained value moves for a step of 1 in its centred coordinate.
    flat
        Whether to ignore the user's priors.

    Attributes
    ----------
    order : ndarray
        The free parameter that each sampled coordinate belongs to.
    defaults : ndarray
        The leading part of `order`: the parameters with default priors.
    mu, sigma : ndarray
        Their normal priors, in sampled coordinates.
    """

    def __init__(
        self, bound: BoundModel, unit: Floats, default_priors: str, flat: bool = False
    ) -> None:
        require_choice("default_priors", default_priors, DEFAULT_PRIORS)
        parameters = bound.parameters
        priors = {} if flat else bound.design.model.priors
        self.bound = bound
        self.unit = unit
        self.user_priors: list[BoundPrior] = [
            bind_prior(row.name, priors[row.name], row.link)
            for row in parameters
            if row.name in priors
        ]
        self.is_stated = np.array([name in priors for name in parameters.names], dtype=bool)
        self.order = np.argsort(self.is_stated, kind="stable")
        self.defaults = self.order[: np.count_nonzero(~self.is_stated)]
        self.matrix: Floats = np.diag(np.where(self.is_stated, 1.0, unit))[:, self.order]
        self.origin: Floats = np.where(self.is_stated, 0.0, bound.origin)
        self.mu = np.zeros(len(self.defaults))
        self.sigma = (default_deviations(parameters, unit) / unit)[self.defaults]

    @property
    def depends_on_stopping(self) -> bool:
        """Whether the prior would be another under the other rule of stopping."""
        return False

    def cuts(self) -> list[str]:
        """Describe each prior that put weight on impossible values."""
        return [_cut_warning(prior) for prior in self.user_priors if (prior.cut or 0) > NOTICEABLE]

    def unconstrained(self, sampled: Floats) -> Floats:
        """Map sampled vectors, on the last axis, to unconstrained vectors."""
        return sampled @ self.matrix.T + self.origin

    def sampled(self, unconstrained: Floats) -> Floats:
        """Invert `unconstrained`."""
        return (unconstrained - self.origin) @ np.linalg.inv(self.matrix).T

    def join(self, centred: Floats, stated: list[Floats]) -> Floats:
        """Return sampled vectors, given natural values for those with users' priors."""
        pairs = zip(self.user_priors, stated, strict=True)
        with np.errstate(divide="ignore"):
            values = [prior.link.unconstrained(value)[..., None] for prior, value in pairs]
        return np.concatenate([centred, *values], axis=-1)

    def draw_prior(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw unconstrained vectors."""
        centred = self.mu + self.sigma * rng.standard_normal((size, len(self.mu)))
        stated = [prior.draw(size, rng) for prior in self.user_priors]
        return self.unconstrained(self.join(centred, stated))

    def log_prior(self, unconstrained: Floats) -> Floats:
        """Return each parameter's term in the log prior density of unconstrained vectors.

        On that scale a power of the prior means the same in any units, which is what a check of
        sensitivity needs.
        """
        terms = np.empty_like(unconstrained)
        z = (self.sampled(unconstrained)[..., : len(self.mu)] - self.mu) / self.sigma
        terms[..., self.defaults] = -z * z / 2 - np.log(np.sqrt(2 * np.pi) * self.sigma)
        terms[..., self.defaults] -= np.log(self.unit[self.defaults])
        natural = self.bound.parameters.natural(unconstrained)
        for prior, i in zip(self.user_priors, self.order[len(self.mu) :], strict=True):
            jacobian = prior.link.log_slope(unconstrained[..., i])
            terms[..., i] = prior.log_density(natural[..., i]) + jacobian
        return terms

    def in_words(self) -> dict[str, tuple[str, str]]:
        """Return each parameter's prior, and its source."""
        rows = {prior.name: (_stated_in_words(prior), "user") for prior in self.user_priors}
        for position, i in enumerate(self.defaults):
            rows[self.bound.parameters.names[i]] = self._default_in_words(position), "default"
        return rows

    def _default_in_words(self, position: int) -> str:
        i = self.defaults[position]
        row = list(self.bound.parameters)[i]
        mu = self.mu[position] * self.unit[i] + row.start
        text = f"Normal(mu={mu:.3g}, sigma={self.sigma[position] * self.unit[i]:.3g})"
        if row.positive:
            return f"Log{text}"
        scales = ["", " on the log of its distance from its bound", " on its logit"]
        return text + scales[row.link.ends]

    def prior_values(self) -> Floats:
        """Return the numbers that `add_variables` reads."""
        stated = [value for prior in self.user_priors for value in prior.constants.values()]
        return np.array([*self.mu, *self.sigma, *stated])

    def add_variables(
        self, values: Tensor, names: list[str], flat: bool = False, vector: str = "centred"
    ) -> Tensor:
        """Add the random variables to the current PyMC model, and return the sampled vector.

        `values` stands for `prior_values`, and `names` are for the variables with a user's prior.
        """
        pymc = load("pymc")
        size = len(self.mu)
        parts = []
        if size and flat:
            parts.append(pymc.Flat(vector, shape=size))
        elif size:
            parts.append(pymc.Normal(vector, values[:size], values[size : 2 * size], shape=size))
        position = itertools.count(2 * size)
        for prior, name in zip(self.user_priors, names, strict=True):
            value = prior.variable({key: values[next(position)] for key in prior.constants}, name)
            parts.append(prior.link.unconstrained(value, pt)[None])
        return pt.concatenate(parts or [pt.zeros(0)])

    def add_named_variables(self, flat: bool, prefix: str = "") -> Tensor:
        """Do as `add_variables` does for a user's own PyMC model, whose numbers are constants."""
        for message in self.cuts():
            warn(message)
        names = [variable_name(prefix + prior.name) for prior in self.user_priors]
        vector = variable_name(f"{prefix}centred")
        return self.add_variables(self.prior_values(), names, flat, vector)

    def add_read_outs(self, unconstrained: Tensor, prefix: str = "") -> None:
        """Give each parameter with a default prior a variable of its own name."""
        rows = list(self.bound.parameters)
        for i in self.defaults:
            value = rows[i].link.natural(unconstrained[i], pt)
            load("pymc").Deterministic(variable_name(prefix + rows[i].name), value)


def _cut_warning(prior: BoundPrior) -> Message:
    start = f"{prior.prior!r} puts {prior.cut:.1%} of its weight"
    if prior.link != LOG:
        text = f"{start} where {prior.name} cannot be, so it was cut off to lie {prior.link}."
        return Message(text, code="prior-cut")
    return Message(
        f"{start} below 0, where {prior.name} cannot be, so it was cut off at 0. Between or "
        "LogNormal would need no cut.",
        code="prior-cut",
    )


def _stated_in_words(prior: BoundPrior) -> str:
    if not prior.cut:
        return repr(prior.prior)
    return f"{prior.prior!r}, cut off {'at 0' if prior.link == LOG else f'to lie {prior.link}'}"
