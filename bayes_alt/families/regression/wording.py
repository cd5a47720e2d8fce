"""A regression in words and as a formula, for the report."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from bayes_alt.data.columns import show
from bayes_alt.errors import join_words
from bayes_alt.families.regression.parts import terms_of
from bayes_alt.model.life.distributions import DISTRIBUTIONS, life_in_words
from bayes_alt.model.parameters import ParameterRow, Role
from bayes_alt.model.relations import Arrhenius, Eyring, Relation
from bayes_alt.model.terms import Interaction, NonlinearTerm, Term, factors_of, formula_of

if TYPE_CHECKING:
    from bayes_alt.families.regression.design import Regression

_SURVIVAL = {
    "Weibull": "exp(-(t / s)^shape)",
    "Frechet": "1 - exp(-(t / s)^-shape)",
    "Lognormal": "Φ(-ln(t / s) / sigma)",
    "LogLogistic": "1 / (1 + (t / s)^shape)",
    "Exponential": "exp(-t / s)",
    "MarshallOlkinLomax": "tilt / ((1 + t / s)^shape - 1 + tilt)",
}
_WORDS = {
    "Arrhenius": "the Arrhenius relation in {}",
    "Eyring": "the Eyring relation in {}",
    "InversePower": "an inverse power of {}",
    "LogLinear": "a log-linear relation in {}",
    "GeometricProcess": "a geometric process in {}",
    "AccelerationFactor": "one acceleration factor for {}",
    "PerLevel": "a free value for each {}",
}
_TIMES = " \N{MULTIPLICATION SIGN} "


def sentences(design: Regression, name_of: Callable[[str], str]) -> str:
    """Describe the life distribution and its relations."""
    model = design.model
    text = [f"Life has the {life_in_words(design.paper_name)} distribution."]
    if terms := terms_of(model):
        text.append(f"Its scale s follows {join_words(_term(t, name_of) for t in terms)}.")
    if terms := model.shape_relations:
        text.append(f"The log of its shape follows {join_words(_term(t, name_of) for t in terms)}.")
    if design.tested.steps > 1:
        text.append(
            "Where stress changes, t / s is the sum of each time over its scale: the cumulative "
            "exposure."
        )
    return " ".join(text)


def _term(term: Term, name_of: Callable[[str], str]) -> str:
    names = [name_of(relation.column) for relation in factors_of(term)]
    if isinstance(term, NonlinearTerm):
        return f"a formula f in {join_words(names)}"
    if not isinstance(term, Interaction):
        kind = type(term).__name__
        return _WORDS.get(kind, f"{kind} in {{}}").format(names[0])
    if len(set(names)) == 1:
        return f"curvature in {names[0]}"
    return f"the interaction of {join_words(names)}"


def formula(design: Regression, effect: str = "") -> list[str]:
    """Return the lines of the formula, with the name of any `effect` on log life."""
    model = design.model
    every = design.parameters.every
    lines = []
    if DISTRIBUTIONS.get(design.paper_name) is type(model.life):
        lines.append(f"R(t) = {_SURVIVAL[design.paper_name]}")
    of_scale = [row for row in every.values() if row.role is not Role.SHAPE_SLOPE]
    parts = ["ln(scale)" if "scale" in every else "", *_summands(terms_of(model), of_scale), effect]
    lines.append(f"ln(s) = {' + '.join(filter(None, parts))}")
    if model.shape_relations:
        shape = next(iter(model.life.spread))
        of_shape = [row for row in every.values() if row.role is Role.SHAPE_SLOPE]
        parts = [f"ln({shape})", *_summands(model.shape_relations, of_shape)]
        lines.append(f"ln({shape} at a stress) = {' + '.join(parts)}")
    if any(" T " in line for line in lines):
        lines.append("T is in kelvin, and k = 8.617e-5 eV/K")
    for term in model.relations:
        if isinstance(term, NonlinearTerm):
            lines.append(f"f - f at use = {formula_of(term)}")
    return lines


def _summands(terms: tuple[Term, ...], rows: list[ParameterRow]) -> Iterator[str]:
    for term in terms:
        row = next((row for row in rows if row.relation == term), None)
        if isinstance(term, NonlinearTerm):
            yield "f - f at use"
        elif row is not None:
            name = re.sub(r"\[.*\]$", "[level]", row.name)
            name = f"ln({name})" if row.positive else name
            by_level = isinstance(term, Relation) and term.by_level
            yield name if by_level else f"{name}{_TIMES}{_covariate(term)}"
            if isinstance(term, Eyring) and row.role is not Role.SHAPE_SLOPE:
                yield f"ln({-1 / term.to_axis(term.use):.6g} / T)"


def _covariate(term: Relation | Interaction) -> str:
    if isinstance(term, Interaction):
        return _TIMES.join(map(_covariate, factors_of(term)))
    x = term.column
    use = show(term.use)
    if isinstance(term, Arrhenius):
        return f"(1 / T - 1 / {-1 / term.to_axis(term.use):.6g}) / k"
    forms = {
        "InversePower": f"ln({use} / {x})",
        "LogLinear": f"({x} - {use})",
        "GeometricProcess": f"({use} - {x}) / {show(getattr(term, 'step', 1))}",
        "AccelerationFactor": f"(-1 if {x} is not {use}, else 0)",
        "PerLevel": f"(1 at that {x}, else 0)",
    }
    return forms.get(type(term).__name__, f"f({x})")
