"""The table of a model's parameters.

Inside the package the free parameters form an *unconstrained* vector, which holds each on the
scale of its link: a positive parameter is replaced by its log.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum, auto
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np

from bayes_alt._types import Bools, Floats
from bayes_alt.data.columns import show
from bayes_alt.errors import ModelError, choices, join_words, require_number
from bayes_alt.model.interaction import Interaction, Term, factors_of
from bayes_alt.model.parts import BATCH_SD, AnyParts, ModelParts, batch_of, terms_of
from bayes_alt.model.relations import PerLevel, Relation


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
    BATCH = auto()
    """It is ``batch_sd``. The likelihood is even in it, so 0 is an ordinary point of a search."""


SHAPES = Role.SPREAD, Role.FORM, Role.SHAPE_SLOPE


class Parameter(NamedTuple):
    """One row of the table."""

    name: str
    link: Literal["log", "identity"]
    role: Role
    relation: Term | None = None

    @property
    def positive(self) -> bool:
        """Whether the unconstrained value is the log of the parameter."""
        return self.link == "log"


def list_parameters(
    model: ModelParts, levels: Callable[[Relation, bool], Iterable[Any]]
) -> dict[str, Parameter]:
    """List the scale, the relations' parameters, the shapes, and the shape relations' parameters.

    `levels` gives a `PerLevel`'s levels: all, or if its second argument is false, all but one.
    """
    life, rows = model.life, []
    carrier = next((r for r in model.relations if isinstance(r, PerLevel)), None)
    if carrier is None:
        rows.append(Parameter("scale", "log", Role.SCALE))

    def add(terms: tuple[Term, ...], stems: list[str], role: Role) -> None:
        uses = Counter([*stems, *life.shapes])
        for term, stem in zip(terms, stems, strict=True):
            factors, carries = factors_of(term), term is carrier and role is Role.SLOPE
            name = "_".join([stem, *(r.column for r in factors)]) if uses[stem] > 1 else stem
            groups = [levels(r, carries) for r in factors if r.by_level]
            positive = isinstance(term, PerLevel) or (
                role is Role.SLOPE and getattr(term, "positive", False)
            )
            for cell in itertools.product(*groups):
                full = f"{name}[{', '.join(map(show, cell))}]" if groups else name
                rows.append(
                    Parameter(
                        full,
                        "log" if positive else "identity",
                        Role.SCALE if carries else role,
                        term,
                    )
                )

    stems = ["interaction" if isinstance(t, Interaction) else t.parameter for t in terms_of(model)]
    add(terms_of(model), stems, Role.SLOPE)
    rows += [
        Parameter(n, "log", Role.SPREAD if life.spread.get(n) else Role.FORM) for n in life.shapes
    ]
    if model.shape_relations:
        words = {PerLevel: "ratio", Interaction: "interaction"}
        shape = next(iter(life.spread))
        stems = [f"{shape}_{words.get(type(t), 'slope')}" for t in model.shape_relations]
        add(model.shape_relations, stems, Role.SHAPE_SLOPE)
    if batch_of(model) is not None:
        rows.append(Parameter(BATCH_SD, "identity", Role.BATCH))
    table = {row.name: row for row in rows}
    if len(table) < len(rows):
        twice = Counter(row.name for row in rows).most_common(1)[0][0]
        raise ModelError(
            f"Two of the model's terms would both be called {twice}. Keep one.",
            code="repeated-term",
        )
    return table


class ParameterTable:
    """A model's parameters. Its length, its iteration and its arrays cover the free ones.

    Attributes
    ----------
    every : dict
        The free and the fixed parameters, by name.
    spread, fixed_spread
        The log of the width of log life is ``spread @ unconstrained + fixed_spread``.
    """

    def __init__(self, model: AnyParts, every: dict[str, Parameter]) -> None:
        for name in (name for name in (*model.fixed, *model.priors) if name not in every):
            raise ModelError(
                f"The model names {name!r}, but the data have no such level. "
                f"{choices(name, every)}",
                code="unknown-parameter",
            )
        self.every, self._fixed = every, dict(model.fixed)
        self._free = [row for row in every.values() if row.name not in model.fixed]
        self.names = [row.name for row in self._free]
        self.positive: Bools = np.array([row.positive for row in self._free], dtype=bool)
        self._roles = tuple(row.role for row in self._free)
        spread = model.life.spread if isinstance(model, ModelParts) else {}
        powers = np.array([spread.get(name, 0.0) for name in every])
        self.spread, self.fixed_spread = self.without_fixed(powers)

    def __len__(self) -> int:
        return len(self._free)

    def __iter__(self) -> Iterator[Parameter]:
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
        own = [isinstance(p.relation, PerLevel) and p.role not in SHAPES for p in self]
        return ~entered & np.array(own, dtype=bool)

    def without_fixed(self, weights: Floats) -> tuple[Floats, Any]:
        """Split weights on `every` parameter into the free ones' and the fixed ones' sum."""
        if not self._fixed:
            return weights, 0.0
        values = np.zeros(len(self.every))
        for i, row in enumerate(self.every.values()):
            if (value := self._fixed.get(row.name)) is not None:
                values[i] = np.log(value) if row.positive else value
        return weights[..., [name not in self._fixed for name in self.every]], weights @ values

    def natural(self, unconstrained: Floats) -> Floats:
        """Return parameter values on their natural scale."""
        with np.errstate(over="ignore"):
            values = np.where(self.positive, np.exp(unconstrained), unconstrained)
        return np.where(self.having(Role.BATCH), np.abs(values), values)

    def slope(self, unconstrained: Floats) -> Floats:
        """Return the derivative of `natural`."""
        with np.errstate(over="ignore"):
            return np.where(self.positive, np.exp(unconstrained), 1.0)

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
        given = [
            require_number(f"The true {p.name}", truth[p.name], positive=p.positive) for p in self
        ]
        if truth.get(BATCH_SD, 0.0) < 0:
            raise ModelError(
                f"The true {BATCH_SD} cannot be below 0, as {truth[BATCH_SD]} is.", code="bad-truth"
            )
        return np.log(given, out=np.array(given), where=self.positive)


@lru_cache(maxsize=256)
def _having(every: tuple[Role, ...], roles: tuple[Role, ...]) -> Bools:
    marked = np.array([role in roles for role in every], dtype=bool)
    marked.flags.writeable = False
    return marked


def variable_name(parameter: str) -> str:
    """Name a parameter for PyMC and netCDF, which allow no slash."""
    return parameter.replace("/", "\N{DIVISION SLASH}")
