"""The terms of a log scale that are more than one relation."""

from collections.abc import Mapping
from dataclasses import dataclass

from bayes_alt.errors import ModelError
from bayes_alt.model.formula import Formula
from bayes_alt.model.links import Parameter
from bayes_alt.model.relations import Relation


@dataclass(frozen=True)
class Interaction:
    """A relation whose covariates are the products of those of two others.

    Its parameter is ``interaction``, or ``interaction[<value>]`` for each level of a `PerLevel`
    but its use value, or else its lowest. The term is 0 where either stress is at use.

    Parameters
    ----------
    a, b : relation
        Usually two of the model's own. One relation twice gives curvature. With a `PerLevel`, each
        group has its own slope.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> heat, volts = alt.Arrhenius("temp_C", use=150, unit="C"), alt.InversePower("voltage_V", 200)
    >>> model = alt.Model(alt.Weibull(), heat, volts, alt.Interaction(heat, volts))
    >>> alt.fit(model, alt.datasets.glass_capacitors()).params.index.tolist()
    ['scale', 'activation_energy', 'exponent', 'interaction', 'shape']
    """

    a: "Relation | Interaction"
    b: "Relation | Interaction"

    def __post_init__(self) -> None:
        for part in (self.a, self.b):
            if not isinstance(part, Relation | Interaction):
                raise ModelError(
                    f"Interaction takes two relations, such as Arrhenius and InversePower, "
                    f"not {part!r}.",
                    code="bad-model",
                )
        labelled = [r.column for r in factors_of(self) if r.categorical]
        if len(set(labelled)) < len(labelled):
            raise ModelError(
                f"{labelled[0]!r} has separate levels, so it has no interaction with itself. Give "
                "a relation for another stress.",
                code="bad-model",
            )


class NonlinearTerm:
    """A term that is a formula in its parameters, and is 0 at use conditions."""

    parameters: Mapping[str, Parameter]
    _formula: Formula
    _stresses: tuple[Relation, ...]


type Term = Relation | Interaction | NonlinearTerm


def factors_of(term: Term) -> tuple[Relation, ...]:
    """Return the relations of one stress that a term is made of."""
    if isinstance(term, Interaction):
        return (*factors_of(term.a), *factors_of(term.b))
    return term._stresses if isinstance(term, NonlinearTerm) else (term,)  # noqa: SLF001


def formula_of(term: NonlinearTerm) -> Formula:
    """Return a term's effect on log life."""
    return term._formula  # noqa: SLF001
