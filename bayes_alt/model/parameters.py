"""The table of a model's parameters.

Inside the package the free parameters form an *unconstrained* vector, which holds each on the
scale of its link: a positive parameter is replaced by its log, and a share by its logit.
"""

from collections.abc import Iterator, Mapping
from enum import IntEnum, auto
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np

from bayes_alt._types import Bools, Floats, Ints
from bayes_alt.errors import ModelError, choices, join_words
from bayes_alt.model.links import IDENTITY, LOG, Link, Parameter, link_of
from bayes_alt.model.relations import PerLevel

if TYPE_CHECKING:
    from bayes_alt.model.interfaces.description import Description


class Role(IntEnum):
    """What a parameter does to log life."""

    SCALE = auto()
    """It is the intercept, or one level's. At any stress, just one scale applies."""
    SLOPE = auto()
    """It multiplies a relation's covariate."""
    SPREAD = auto()
    """It is a shape that only stretches log life, as a Weibull's does."""
    FORM = auto()
    """It is a shape that changes the form of the distribution, and may give several maxima."""
    SHAPE_SLOPE = auto()
    """It multiplies a covariate in the log of the shape."""
    EFFECT_SD = auto()
    """It is the deviation of an unobserved effect, and the last parameter. The likelihood is even
    in it, so 0 is an ordinary point of a search."""
    OTHER = auto()
    """It enters a formula, in a way of which nothing more is known."""


SHAPES = Role.SPREAD, Role.FORM, Role.SHAPE_SLOPE


class ParameterRow(NamedTuple):
    """One row of the table."""

    name: str
    link: Link
    role: Role
    relation: Any = None
    """The term or the formula that it belongs to, if any."""
    start: float = 0.0
    """For the role ``OTHER``, a rough unconstrained value."""

    @classmethod
    def stated(cls, name: str, parameter: Parameter, relation: Any) -> Self:
        """Make the row for a parameter of a formula."""
        link = link_of(parameter)
        return cls(name, link, Role.OTHER, relation, float(link.unconstrained(parameter.start)))

    @property
    def positive(self) -> bool:
        """Whether the unconstrained value is the log of the parameter."""
        return self.link == LOG

    @property
    def range(self) -> Link:
        """The values that may be fixed, or be given weight by a prior."""
        return LOG if self.role is Role.EFFECT_SD else self.link


class ParameterTable:
    """A model's parameters. Its length, its iteration and its arrays cover the free ones.

    Attributes
    ----------
    every : dict
        The free and the fixed parameters, by name.
    spread, fixed_spread
        The log of the width of log life is ``spread @ unconstrained + fixed_spread``.
    """

    def __init__(
        self,
        model: "Description",
        every: dict[str, ParameterRow],
        spread: Mapping[str, int] | None = None,
    ) -> None:
        for name in (*model.fixed, *model.priors):
            if name not in every:
                raise ModelError(
                    f"The model names {name!r}, but the data have no such level. "
                    f"{choices(name, every)}",
                    code="unknown-parameter",
                )
        self.every = every
        self._fixed = dict(model.fixed)
        self._free = [row for row in every.values() if row.name not in model.fixed]
        self._roles = tuple(row.role for row in self._free)
        self._other_links = {
            i: row.link for i, row in enumerate(self._free) if row.link not in (LOG, IDENTITY)
        }
        self.names = [row.name for row in self._free]
        self.positive: Bools = np.array([row.positive for row in self._free], dtype=bool)
        self.start: Floats = np.array([row.start for row in self._free])
        powers = np.array([(spread or {}).get(name, 0.0) for name in every])
        self.spread, self.fixed_spread = self.without_fixed(powers)

    def __len__(self) -> int:
        return len(self._free)

    def __iter__(self) -> Iterator[ParameterRow]:
        return iter(self._free)

    def having(self, *roles: Role) -> Bools:
        """Mark the free parameters with any of these roles."""
        return _having(self._roles, roles)

    def named(self, marked: Bools) -> list[str]:
        """Return the names of the marked parameters."""
        return [name for name, mark in zip(self.names, marked, strict=True) if mark]

    def unreached(self, entered: Bools) -> Bools:
        """Mark the scales of `PerLevel` steps that no unit reached, given what entered some life.

        They have no estimate, and the other parameters do without them.
        """
        is_level = [isinstance(p.relation, PerLevel) and p.role not in SHAPES for p in self]
        return ~entered & np.array(is_level, dtype=bool)

    def without_fixed(self, weights: Floats) -> tuple[Floats, Any]:
        """Split weights on `every` parameter into the free ones' and the fixed ones' sum."""
        if not self._fixed:
            return weights, 0.0
        values = np.zeros(len(self.every))
        for i, row in enumerate(self.every.values()):
            if (value := self._fixed.get(row.name)) is not None and row.role is not Role.OTHER:
                values[i] = row.link.unconstrained(value)
        return weights[..., [name not in self._fixed for name in self.every]], weights @ values

    def natural(self, unconstrained: Floats, index: Ints | None = None) -> Floats:
        """Return values on their natural scale: of all parameters, or of those in `index`."""
        chosen = slice(None) if index is None else index
        with np.errstate(over="ignore"):
            values = np.where(self.positive[chosen], np.exp(unconstrained), unconstrained)
            for link, is_own in self._rare_links(chosen):
                values = np.where(is_own, link.natural(unconstrained), values)
        return np.where(self.having(Role.EFFECT_SD)[chosen], np.abs(values), values)

    def slope(self, unconstrained: Floats, index: Ints | None = None) -> Floats:
        """Return the derivative of `natural`."""
        chosen = slice(None) if index is None else index
        logs = np.where(self.positive[chosen], unconstrained, 0.0)
        for link, is_own in self._rare_links(chosen):
            logs = np.where(is_own, link.log_slope(unconstrained), logs)
        with np.errstate(over="ignore"):
            return np.exp(logs)

    def _rare_links(self, chosen: Ints | slice) -> Iterator[tuple[Link, Bools]]:
        """Yield each link but the log and the identity, and mark it among the chosen."""
        for position, link in self._other_links.items():
            yield link, np.arange(len(self))[chosen] == position

    def unconstrained(self, truth: Mapping[str, Any]) -> Floats:
        """Return the unconstrained vector for true parameter values, given by name."""
        if not hasattr(truth, "items"):
            raise ModelError(
                f"The truth is a mapping with a value for {join_words(self.names)}.",
                code="bad-truth",
            )
        for name, value in truth.items():
            if name not in self.every:
                raise ModelError(
                    f"The truth names {name!r}, which is not a parameter of this model. "
                    f"{choices(name, self.names)}",
                    code="unknown-parameter",
                )
            if name in self._fixed and self._fixed[name] != value:
                raise ModelError(
                    f"The model fixes {name} at {self._fixed[name]:g}, but the truth says "
                    f"{value}. Change one of them.",
                    code="bad-truth",
                )
        if missing := [name for name in self.names if name not in truth]:
            raise ModelError(
                f"The truth lacks {join_words(missing)}. Give every free parameter.",
                code="bad-truth",
            )
        return np.array([_true_value(row, truth[row.name]) for row in self])


def _true_value(row: ParameterRow, given: Any) -> float:
    value = row.link.require_within(f"The true {row.name}", given)
    if row.role is Role.EFFECT_SD and value < 0:
        raise ModelError(f"The true {row.name} cannot be below 0, as {given} is.", code="bad-truth")
    return row.link.unconstrained(value)


@lru_cache(maxsize=256)
def _having(every: tuple[Role, ...], roles: tuple[Role, ...]) -> Bools:
    marked = np.array([role in roles for role in every], dtype=bool)
    marked.flags.writeable = False
    return marked


def variable_name(parameter: str) -> str:
    """Name a parameter for PyMC and netCDF, which allow no slash."""
    return parameter.replace("/", "\N{DIVISION SLASH}")
