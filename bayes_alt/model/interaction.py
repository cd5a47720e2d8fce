"""A term in which two stresses act together."""

from dataclasses import dataclass

from bayes_alt.errors import ModelError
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


type Term = Relation | Interaction


def factors_of(term: Term) -> tuple[Relation, ...]:
    """Return the relations whose product a term is."""
    return (*factors_of(term.a), *factors_of(term.b)) if isinstance(term, Interaction) else (term,)
