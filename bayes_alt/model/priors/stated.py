"""The priors that a user can state."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_alt.errors import NAME_ONLY, Message, ModelError, require_number
from bayes_alt.model.links import LOG, Link


@dataclass(frozen=True, init=False)
class Prior:
    """Any continuous PyMC distribution, by name, on the parameter's natural scale.

    Parameters
    ----------
    distribution : str
        The name of the distribution in PyMC, such as ``"LogNormal"``.
    **parameters : float
        Its parameters, by their PyMC names.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Prior("LogNormal", mu=0, sigma=1)
    Prior('LogNormal', mu=0.0, sigma=1.0)
    """

    distribution: str
    parameters: tuple[tuple[str, float], ...]

    def __init__(self, distribution: str, /, **parameters: float) -> None:
        if not isinstance(distribution, str):
            raise ModelError(
                f"Prior takes the name of a PyMC distribution, such as 'LogNormal', "
                f"not {distribution!r}.",
                code="bad-prior",
            )
        for name, value in parameters.items():
            if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf" or np.isnan(value):
                raise ModelError(
                    f"The prior's {name} must be one number, not {value!r}.", code="bad-prior"
                )
        values = sorted((name, float(value)) for name, value in parameters.items())
        object.__setattr__(self, "distribution", distribution)
        object.__setattr__(self, "parameters", tuple(values))

    def __repr__(self) -> str:
        values = [f"{name}={value!r}" for name, value in self.parameters]
        return f"Prior({', '.join([repr(self.distribution), *values])})"


@dataclass(frozen=True)
class Between:
    """Say that you are 99% sure that a parameter lies between two values.

    The prior is normal; for a positive parameter it is normal on the log scale.

    Parameters
    ----------
    low, high : float
        The 0.5% and 99.5% points of the prior.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Between(0.5, 0.9)
    Between(low=0.5, high=0.9)
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "low", require_number("Between's low", self.low))
        object.__setattr__(self, "high", require_number("Between's high", self.high))
        if self.low >= self.high:
            raise ModelError(
                Message(
                    f"{self!r} needs low below high. For a known value, use ",
                    {"fixed": NAME_ONLY},
                    ".",
                ),
                code="bad-prior",
            )


def checked_prior(name: str, prior: Any, link: Link) -> Prior | Between:
    """Check one entry of ``priors=``; a PreliZ distribution becomes a `Prior`."""
    if isinstance(prior, Between) and link == LOG and prior.low <= 0:
        raise ModelError(
            f"{name} is positive, so the low end of {prior!r} must be above 0.", code="bad-prior"
        )
    if isinstance(prior, Between) and (prior.low < link.lower or prior.high > link.upper):
        raise ModelError(f"{name} is {link}, so {prior!r} must be too.", code="bad-prior")
    if isinstance(prior, Prior | Between):
        return prior
    if type(prior).__module__.startswith("preliz."):
        return _from_preliz(name, prior)
    raise ModelError(
        f"The prior on {name} must be Between(low, high), Prior(name, ...) or a PreliZ "
        f"distribution, not {prior!r}. For a known value, use fixed=.",
        code="bad-prior",
    )


def _from_preliz(name: str, prior: Any) -> Prior:
    family = type(prior).__name__
    if not getattr(prior, "is_frozen", False):
        raise ModelError(
            f"The PreliZ {family} on {name} has no parameter values. Give them.", code="bad-prior"
        )
    if family == "Truncated" and type(prior.dist).__name__ == "Normal":
        normal = {"mu": prior.dist.mu, "sigma": prior.dist.sigma}
        return Prior("TruncatedNormal", **normal, lower=prior.lower, upper=prior.upper)
    if family in ("Truncated", "Censored", "Mixture", "Hurdle"):
        raise ModelError(
            f"The PreliZ {family} on {name} wraps another distribution, which is not supported. "
            "Choose a plain distribution, or add the prior to the model from to_pymc.",
            code="bad-prior",
        )
    return Prior(family, **dict(zip(prior.param_names, prior.params, strict=True)))
