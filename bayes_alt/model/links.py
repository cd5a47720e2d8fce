"""The range of a parameter, and the link that maps that range onto the whole real line."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayes_alt._types import Floats
from bayes_alt.errors import ModelError, require_number


class Link(NamedTuple):
    """The identity, a log or a logit, as the range has no end, one or two.

    Each method takes arrays, or with ``xp=pytensor.tensor`` graphs.
    """

    lower: float = -math.inf
    upper: float = math.inf

    @property
    def ends(self) -> int:
        """The number of ends that the range has."""
        return math.isfinite(self.lower) + math.isfinite(self.upper)

    def natural(self, unconstrained: Any, xp: Any = np) -> Any:
        """Map the real line onto the range."""
        if self.ends == 2:
            expit = special.expit if xp is np else xp.sigmoid
            return self.lower + (self.upper - self.lower) * expit(unconstrained)
        if math.isfinite(self.lower):
            return self.lower + xp.exp(unconstrained)
        if math.isfinite(self.upper):
            return self.upper - xp.exp(-unconstrained)
        return unconstrained

    def unconstrained(self, value: Any, xp: Any = np) -> Any:
        """Invert `natural`."""
        if self.ends == 2:
            return xp.log(value - self.lower) - xp.log(self.upper - value)
        if math.isfinite(self.lower):
            return xp.log(value - self.lower)
        if math.isfinite(self.upper):
            return -xp.log(self.upper - value)
        return value

    def log_slope(self, unconstrained: Floats) -> Floats:
        """Return the log of the derivative of `natural`."""
        if self.ends == 2:
            log_width = math.log(self.upper - self.lower)
            return log_width + special.log_expit(unconstrained) + special.log_expit(-unconstrained)
        if self.ends == 0:
            return np.zeros_like(unconstrained)
        return unconstrained if math.isfinite(self.lower) else -unconstrained

    def require_within(self, name: str, value: object) -> float:
        """Return a value as a float, refusing one outside the range or at an end of it."""
        number = require_number(name, value)
        if not self.lower < number < self.upper:
            raise ModelError(f"{name} must be {self}, not {value!r}.", code="bad-argument")
        return number

    def __str__(self) -> str:
        limits = {"above": self.lower, "below": self.upper}
        words = [f"{side} {end:g}" for side, end in limits.items() if math.isfinite(end)]
        return " and ".join(words) or "any number"


IDENTITY = Link()
LOG = Link(lower=0.0)


@dataclass(frozen=True)
class Parameter:
    """A free parameter of a `CustomModel` or a `CustomRelation`.

    Parameters
    ----------
    start : float
        A rough value. The search for the estimate begins there, and the default prior is centred
        there.
    lower, upper : float, optional
        The ends of its range, which it never reaches. Give ``lower=0`` for a scale or a shape.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Parameter(0.1, lower=0, upper=1)
    Parameter(start=0.1, lower=0.0, upper=1.0)
    """

    start: float
    lower: float = -math.inf
    upper: float = math.inf

    def __post_init__(self) -> None:
        for name, endless in (("lower", -math.inf), ("upper", math.inf)):
            end = getattr(self, name)
            is_endless = isinstance(end, float) and end == endless
            number = endless if is_endless else require_number(f"A Parameter's {name}", end)
            object.__setattr__(self, name, number)
        if self.lower >= self.upper:
            raise ModelError(
                f"A Parameter needs lower below upper, not {self.lower:g} and {self.upper:g}. For "
                "a known value, use fixed=.",
                code="bad-argument",
            )
        start = link_of(self).require_within("A Parameter's start", self.start)
        object.__setattr__(self, "start", start)

    def __repr__(self) -> str:
        finite = [f"{name}={value!r}" for name, value in vars(self).items() if math.isfinite(value)]
        return f"Parameter({', '.join(finite)})"


def link_of(parameter: Parameter) -> Link:
    """Return the link for a parameter's range."""
    return Link(parameter.lower, parameter.upper)
