"""A user's prior as PyMC sees it: its support, its draws and its random variable."""

import inspect
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from bayes_alt._loading import load
from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import compile_lock, pt, pytensor
from bayes_alt.errors import ModelError, choices, join_words
from bayes_alt.model.links import LOG, Link
from bayes_alt.model.priors.stated import Between, Prior

_HUGE = 1e300
_PROBE_DRAWS = 20_000


@dataclass(frozen=True, eq=False)
class BoundPrior:
    """A prior, cut off at the ends of its parameter's range.

    Attributes
    ----------
    low, high
        The ends of the support, after any cut.
    cut
        The share of the prior that was cut off, or None if there was no need to.
    typical
        The 0.5% and 99.5% points, from draws. An improper prior has none.
    """

    name: str
    prior: Prior
    link: Link
    low: float
    high: float
    cut: float | None
    typical: tuple[float, float] | None

    @property
    def constants(self) -> dict[str, float]:
        """The values that a compiled model can take as data. An infinite bound shapes the graph."""
        values = dict(self.prior.parameters)
        if self.cut is not None:
            values["high"] = self.high
        return {key: value for key, value in values.items() if np.isfinite(value)}

    @property
    def form(self) -> tuple[Any, ...]:
        """All that decides the prior's graph."""
        infinite = tuple(item for item in self.prior.parameters if np.isinf(item[1]))
        return (
            self.prior.distribution,
            tuple(self.constants),
            infinite,
            self.link,
            None if self.cut is None else self.low,
        )

    def variable(self, constants: Mapping[str, Any], name: str | None = None) -> Tensor:
        """Return the random variable. With a name, it joins the current PyMC model."""
        pm = load("pymc")
        family = _family(self.prior)
        arguments: list[Any] = []
        values = {k: constants.get(k, v) for k, v in self.prior.parameters}
        if self.cut is not None:
            family, arguments = pm.Truncated, [family.dist(**values)]
            values = {"lower": self.low if np.isfinite(self.low) else None}
            values["upper"] = constants.get("high")
        if name is not None:
            return family(name, *arguments, **values)
        return family.dist(*arguments, **values)

    def draw(self, size: int, rng: np.random.Generator) -> Floats:
        """Draw from the prior."""
        if self.typical is None:
            raise ModelError(
                f"The prior on {self.name} is improper, so nothing can be drawn from it. "
                "Give it a proper one.",
                code="improper-prior",
            )
        dist = _dist(self.prior, size)
        if self.cut is None:
            return _draw(dist, rng)
        kept = np.empty(0)
        while len(kept) < size:
            values = _draw(dist, rng)
            kept = np.concatenate([kept, values[(values > self.low) & (values < self.high)]])
        return kept[:size]

    def log_density(self, values: Floats) -> Floats:
        """Return the log density on the parameter's natural scale."""
        pm = load("pymc")
        return _evaluate(pm.logp(self.variable(self.constants), values))

    def start(self, value: float) -> float:
        """Return a sampler's starting point near `value`, on PyMC's unconstrained scale."""
        value = float(np.clip(value, *self.typical)) if self.typical else value
        with np.errstate(all="ignore"):
            if np.isfinite(self.low + self.high):
                start = special.logit((value - self.low) / (self.high - self.low))
            elif np.isfinite(self.low) or np.isfinite(self.high):
                start = np.log(min(value - self.low, self.high - value))
            else:
                start = value
        return float(start) if np.isfinite(start) else 0.0


@lru_cache(maxsize=256)
def bind_prior(name: str, given: Prior | Between, link: Link) -> BoundPrior:
    """Check a prior against PyMC and against its parameter's range."""
    prior = _of_range(given, link == LOG) if isinstance(given, Between) else given
    if prior.distribution == "Flat" and link == LOG:
        prior = Prior("HalfFlat")
    elif prior.distribution == "Flat" and link.ends == 2:
        prior = Prior("Uniform", lower=link.lower, upper=link.upper)
    low, high, values = _probe(name, prior)
    cut = None
    if low < link.lower or high > link.upper:
        low, high = max(low, link.lower), min(high, link.upper)
        within = values[(values > low) & (values < high)]
        cut = 1 - len(within) / len(values) if len(values) else 1.0
        if cut > 0.99:
            raise ModelError(_outside(name, prior, link), code="bad-prior")
        values = within
    if not len(values):
        return BoundPrior(name, prior, link, low, high, None, None)
    tail = len(values) // 200
    result = BoundPrior(name, prior, link, low, high, cut, (values[tail], values[-1 - tail]))
    try:
        result.log_density(values[:1])
    except NotImplementedError:
        raise ModelError(
            f"{name} is {'positive' if link == LOG else link}, and PyMC cannot cut {prior!r} off "
            "there. Choose a distribution within that range, such as LogNormal, Gamma or Beta.",
            code="bad-prior",
        ) from None
    return result


def _probe(name: str, prior: Prior) -> tuple[float, float, Floats]:
    """Return the ends of a prior's support and its sorted draws, of which an improper has none."""
    pm = load("pymc")
    try:
        _require_all_read(prior)
        dist = _dist(prior, _PROBE_DRAWS)
        low, high = _support(prior)
        if prior.distribution in ("Flat", "HalfFlat"):
            return low, high, np.empty(0)
        values = np.sort(_draw(dist, np.random.default_rng(0)))
        if not np.isfinite(_evaluate(pm.logp(_dist(prior), values[::1000]))).any():
            raise ValueError("its density is nowhere finite")
    except (ValueError, TypeError, OverflowError) as error:
        reason = str(error).splitlines()[0]
        raise ModelError(
            f"The prior {prior!r} on {name} cannot be used: {reason}", code="bad-prior"
        ) from None
    return low, high, values


def _outside(name: str, prior: Prior, link: Link) -> str:
    if link == LOG:
        return (
            f"{name} is positive, but {prior!r} lies almost wholly below 0. A prior is on the "
            "parameter itself, not on its log; try LogNormal or Between."
        )
    return f"{name} is {link}, but {prior!r} lies almost wholly outside that. Try Between."


def _of_range(given: Between, positive: bool) -> Prior:
    low, high = (math.log(given.low), math.log(given.high)) if positive else (given.low, given.high)
    sigma = (high - low) / 2 / special.ndtri(0.995)
    return Prior("LogNormal" if positive else "Normal", mu=(low + high) / 2, sigma=sigma)


def _family(prior: Prior) -> Any:
    pm = load("pymc")
    name = prior.distribution
    known = pm.distributions.continuous.__all__
    family = getattr(pm, name, None)
    if name not in known and not (isinstance(family, type) and issubclass(family, pm.Continuous)):
        raise ModelError(
            f"PyMC has no continuous distribution {name!r}. {choices(name, known)}",
            code="bad-prior",
        )
    return family


def _dist(prior: Prior, size: int | None = None) -> Tensor:
    """Return the distribution as a PyMC variable outside any model."""
    return _family(prior).dist(**dict(prior.parameters), size=size)


def _require_all_read(prior: Prior) -> None:
    """Refuse a parameter that PyMC has no use for, since it would drop it in silence."""
    dist = _family(prior).dist
    signature = inspect.signature(dist).parameters.values()
    known = [p.name for p in signature if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    known = [name for name in known if name not in ("size", "shape")]
    for name, _ in prior.parameters:
        if name not in known:
            raise ValueError(f"it has no parameter {name!r}. {choices(name, known)}")
    symbols = {name: pt.dscalar() for name, _ in prior.parameters}
    read = set(pytensor.graph.traversal.ancestors([dist(**symbols)]))
    if unread := [name for name, symbol in symbols.items() if symbol not in read]:
        raise ValueError(f"PyMC would ignore {join_words(unread)}. Give one set of parameters.")


def _support(prior: Prior) -> tuple[float, float]:
    """Read the support from the transform that PyMC would sample the prior through."""
    pm = load("pymc")
    with compile_lock(), pm.Model(model=None) as model:
        variable = _family(prior)("probe", **dict(prior.parameters))
    transform = model.rvs_to_transforms[variable]
    if transform is None:
        return -np.inf, np.inf
    ends = np.sort(_evaluate(transform.backward(np.array([-_HUGE, _HUGE]), *variable.owner.inputs)))
    return (ends[0] if ends[0] > -_HUGE else -np.inf, ends[1] if ends[1] < _HUGE else np.inf)


def _evaluate(graph: Any) -> Floats:
    with compile_lock(), np.errstate(all="ignore"):
        return pt.as_tensor(graph).eval(mode="FAST_COMPILE")


def _draw(dist: Tensor, rng: np.random.Generator) -> Floats:
    pm = load("pymc")
    with compile_lock(), np.errstate(all="ignore"):
        return pm.draw(dist, random_seed=rng, mode="FAST_COMPILE")
