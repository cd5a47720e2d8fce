"""Life distributions: a standard distribution, and a rising map from log exposure onto it."""

import copy
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, cast

from bayes_alt._types import Tensor
from bayes_alt.backend.cache import compile_lock, pt
from bayes_alt.model.formula import digest_of
from bayes_alt.model.life.standard import STANDARD, bounded_exp, log_softplus, softplus


class LifeDistribution(ABC):
    """The base of life distributions. Subclass it to add one of your own.

    A unit fails when ``standardize(log(t / scale), *shapes)`` reaches a draw from `law`. Write the
    methods with PyTensor operations. An instance may hold constants. Two are equal if they compute
    the same thing.

    Attributes
    ----------
    law : {"smallest extreme value", "largest extreme value", "logistic", "normal"}
        The standard distribution.
    shapes : mapping
        The positive parameters besides ``scale``, each with a typical value, which is the median
        of its default prior. The methods receive them in this order.
    spread : mapping
        For a shape that only stretches log life, the power with which it does: -1 for a Weibull
        shape, 1 for a lognormal sigma.
    tail : str or None
        The shape `a`, if survival falls as ``t ** -a``. The mean then exists only for ``a > 1``.
    """

    law: ClassVar[str]
    shapes: ClassVar[Mapping[str, float]] = {}
    spread: ClassVar[Mapping[str, int]] = {}
    tail: ClassVar[str | None] = None

    @abstractmethod
    def standardize(self, log_u: Tensor, /, *shapes: Tensor) -> Tensor:
        """Map log exposure onto the standard distribution. The map must rise."""

    @abstractmethod
    def unstandardize(self, w: Tensor, /, *shapes: Tensor) -> Tensor:
        """Invert `standardize`."""

    def log_slope(self, log_u: Tensor, /, *shapes: Tensor) -> Tensor:
        """Return the log of the slope of `standardize`. Overriding it only makes fits faster."""
        log_u = pt.broadcast_arrays(log_u, *shapes)[0]
        return pt.log(pt.grad(self.standardize(log_u, *shapes).sum(), log_u))

    def __eq__(self, other: object) -> bool:
        if type(self) is not type(other):
            return False
        return fingerprint(self) == fingerprint(cast(LifeDistribution, other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}()"


class _LogLocationScale(LifeDistribution):
    """Log life is a standard variable, shifted by ``log(scale)`` and stretched by `spread`."""

    shapes: ClassVar[Mapping[str, float]] = {"shape": 1.5}
    spread: ClassVar[Mapping[str, int]] = {"shape": -1}

    def standardize(self, log_u: Tensor, /, *shapes: Tensor) -> Tensor:
        """Divide log exposure by the spread."""
        return log_u * self._slope(shapes)

    def unstandardize(self, w: Tensor, /, *shapes: Tensor) -> Tensor:
        """Multiply by the spread."""
        return w / self._slope(shapes)

    def log_slope(self, log_u: Tensor, /, *shapes: Tensor) -> Tensor:
        """Return minus the log of the spread."""
        return pt.log(self._slope(shapes))

    def _slope(self, shapes: tuple[Tensor, ...]) -> Tensor:
        if not shapes:
            return pt.constant(1.0, dtype="float64")
        return shapes[0] if -1 in self.spread.values() else 1 / shapes[0]


class Weibull(_LogLocationScale):
    """Survival ``exp(-(t / scale) ** shape)``."""

    law = "smallest extreme value"


class Frechet(_LogLocationScale):
    """Survival ``1 - exp(-(t / scale) ** -shape)``: the inverse Weibull."""

    law = "largest extreme value"
    tail = "shape"


class LogLogistic(_LogLocationScale):
    """Survival ``1 / (1 + (t / scale) ** shape)``; ``scale`` is the median."""

    law = "logistic"
    tail = "shape"


class Lognormal(_LogLocationScale):
    """Survival ``Phi(-log(t / scale) / sigma)``; ``scale`` is the median."""

    law = "normal"
    shapes: ClassVar[Mapping[str, float]] = {"sigma": 1 / 1.5}
    spread: ClassVar[Mapping[str, int]] = {"sigma": 1}


class Exponential(_LogLocationScale):
    """Survival ``exp(-t / scale)``; ``scale`` is the mean."""

    law = "smallest extreme value"
    shapes: ClassVar[Mapping[str, float]] = {}
    spread: ClassVar[Mapping[str, int]] = {}


class MarshallOlkinLomax(LifeDistribution):
    """Survival ``tilt / ((1 + t / scale) ** shape - 1 + tilt)``.

    The odds of failure are a Lomax's odds divided by ``tilt``. Data seldom determine all three
    parameters, and at ``shape = 1`` only ``scale * tilt`` matters.
    """

    law = "logistic"
    shapes: ClassVar[Mapping[str, float]] = {"shape": 1.5, "tilt": 1.0}
    tail = "shape"

    def standardize(self, log_u: Tensor, /, *shapes: Tensor) -> Tensor:
        """Return the log odds of failure."""
        shape, tilt = shapes
        return _log_odds(log_softplus(log_u) + pt.log(shape)) - pt.log(tilt)

    def unstandardize(self, w: Tensor, /, *shapes: Tensor) -> Tensor:
        """Return the log exposure with these log odds of failure."""
        shape, tilt = shapes
        return _log_odds(log_softplus(w + pt.log(tilt)) - pt.log(shape))

    def log_slope(self, log_u: Tensor, /, *shapes: Tensor) -> Tensor:
        """Return the log of the Lomax's hazard in log time over its CDF."""
        log_shape = pt.log(shapes[0])
        return log_shape - softplus(-log_u) - _log_cdf(log_softplus(log_u) + log_shape)


def _log_cdf(log_cumulative_hazard: Tensor) -> Tensor:
    return STANDARD["smallest extreme value"].log_cdf(log_cumulative_hazard)


def _log_odds(log_cumulative_hazard: Tensor) -> Tensor:
    return _log_cdf(log_cumulative_hazard) + bounded_exp(log_cumulative_hazard)


DISTRIBUTIONS: dict[str, type[LifeDistribution]] = {
    life.__name__: life
    for life in (Weibull, Frechet, MarshallOlkinLomax, Lognormal, LogLogistic, Exponential)
}
_BUILT_IN = frozenset(DISTRIBUTIONS.values())


def fingerprint(life: LifeDistribution) -> str:
    """Return a digest of what a user's distribution computes, or "" for a built-in one."""
    if type(life) in _BUILT_IN:
        return ""
    if known := vars(life).get("_fingerprint"):
        return known
    with compile_lock():
        x, *shapes = (pt.dscalar(f"x{i}") for i in range(1 + len(life.shapes)))
        methods = life.standardize, life.unstandardize, life.log_slope
        graphs = [pt.as_tensor(method(x, *shapes)) for method in methods]
    return digest_of(graphs, (life.law, dict(life.shapes), dict(life.spread), life.tail))


def as_it_is_now(life: LifeDistribution) -> LifeDistribution:
    """Return a distribution that can key a cache, even if the original or its class is edited."""
    if type(life) in _BUILT_IN:
        return life
    now = copy.copy(life)
    vars(now).pop("_fingerprint", None)
    vars(now)["_fingerprint"] = fingerprint(now)
    return now


def life_in_words(name: str) -> str:
    """Write the names of distributions as a sentence would."""
    words = {
        "Lognormal": "lognormal",
        "LogLogistic": "log-logistic",
        "Exponential": "exponential",
        "MarshallOlkinLomax": "Marshall-Olkin Lomax",
    }
    return re.sub(r"\w+", lambda match: words.get(match[0], match[0]), name)
