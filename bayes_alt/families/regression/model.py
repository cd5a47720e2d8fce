"""`Model`: a plain, immutable description of what to fit."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from bayes_alt._types import Ints
from bayes_alt.data.histories import Histories
from bayes_alt.data.records import Records
from bayes_alt.errors import (
    ModelError,
    join_words,
    require_choice,
)
from bayes_alt.families.regression import storage
from bayes_alt.families.regression.design import Regression
from bayes_alt.families.regression.parts import (
    ModelParts,
    Wrapper,
    list_parameters,
    with_changes,
    wrapper_of,
)
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.life.distributions import DISTRIBUTIONS, LifeDistribution, fingerprint
from bayes_alt.model.life.standard import STANDARD
from bayes_alt.model.life_model import ANY_LEVEL, require_one_use
from bayes_alt.model.relations import RELATIONS, Relation
from bayes_alt.model.stress_ranges import Locate
from bayes_alt.model.terms import Interaction, NonlinearTerm, Term, factors_of, formula_of


@dataclass(frozen=True, init=False, repr=False)
class Model(ModelParts):
    """A life distribution times life-stress relations.

    Every relation is neutral at its use value, so ``scale`` is the scale at use conditions.

    Parameters
    ----------
    life : LifeDistribution
        Such as ``Weibull()``.
    *relations
        Such as ``Arrhenius("temp_C", use=130, unit="C")``. Their effects multiply. Where two would
        give a parameter the same name, each gets ``_<column>`` appended.
    shape_relations : list of relations, optional
        The log of ``shape``, or of ``sigma``, is linear in their covariates, with the parameters
        ``shape_slope``, or ``shape_ratio[<value>]`` for a `PerLevel`. ``shape`` is that at use.
    fixed : mapping, optional
        Known values, by parameter name.
    priors : mapping, optional
        A `Between`, a `Prior` or a PreliZ distribution, by parameter name. Other parameters get
        weak defaults. Maximum likelihood ignores priors.

    Raises
    ------
    ModelError
        If a name is unknown, or a value lies outside its parameter's range.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Model(alt.Weibull(), alt.InversePower("voltage_kV", use=20), fixed={"shape": 1})
    Model(Weibull(), InversePower(column='voltage_kV', use=20.0), fixed={'shape': 1.0})
    """

    def __init__(
        self,
        life: LifeDistribution,
        *relations: Term,
        shape_relations: Iterable[Term] | Term | None = (),
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        given: Any = shape_relations or ()
        shaping = (
            tuple(given) if isinstance(given, Iterable) and not isinstance(given, str) else (given,)
        )
        _check_parts(life, relations, shaping)
        object.__setattr__(self, "shape_relations", shaping)
        object.__setattr__(self, "life", life)
        object.__setattr__(self, "relations", relations)
        self._set_known(list_parameters(self, lambda *_: [ANY_LEVEL]), fixed, priors)

    def _relations(self) -> list[Relation]:
        return list(self._sorted.relations)

    def _design(self, tested: Histories, locate: Locate | None) -> Design:
        wrapper = wrapper_of(self)
        return wrapper.design(self, tested, locate) if wrapper else Regression(self, tested, locate)

    def _other_columns(self) -> dict[str, str]:
        wrapper = wrapper_of(self)
        return {wrapper.role: wrapper.column} if wrapper else {}

    def _row_labels(self, records: Records) -> dict[str, Ints]:
        wrapper = wrapper_of(self)
        return wrapper.row_labels(records) if wrapper else {}

    def _without_priors(self) -> Self:
        return with_changes(self, priors=None)

    def _life_name(self) -> str:
        return type(self.life).__name__

    def _fingerprints(self) -> list[str]:
        formulas = [formula_of(term) for term in self.relations if isinstance(term, NonlinearTerm)]
        return [*filter(None, [fingerprint(self.life)]), *(formula.digest for formula in formulas)]

    def _encode(self) -> dict[str, Any]:
        return storage.encode(self)

    @classmethod
    def _decode(cls, form: dict[str, Any], life: LifeDistribution | None) -> Self | None:
        return storage.decode(cls, form, life)

    def __hash__(self) -> int:
        mappings = frozenset(self.fixed.items()), frozenset(self.priors.items())
        return hash((self.life, self.relations, self.shape_relations, mappings))

    def __reduce__(self) -> tuple[Any, ...]:
        mappings = dict(self.fixed), dict(self.priors)
        return _rebuild, (self.life, self.relations, *mappings, self.shape_relations)

    def __repr__(self) -> str:
        parts = [repr(part) for part in (self.life, *self.relations)]
        parts += [f"shape_relations={list(self.shape_relations)}"] if self.shape_relations else []
        parts += self._known_as_code()
        return f"Model({', '.join(parts)})"


def _rebuild(life: Any, relations: Any, fixed: Any, priors: Any, shaping: Any = ()) -> Model:
    return Model(life, *relations, shape_relations=shaping, fixed=fixed, priors=priors)


def _check_parts(life: object, relations: tuple[Term, ...], shaping: tuple[Term, ...]) -> None:
    if not isinstance(life, LifeDistribution):
        known = join_words(f"{name}()" for name in DISTRIBUTIONS)
        raise ModelError(
            f"A model starts with a life distribution, not {life!r}. Use {known}.", code="bad-model"
        )
    require_choice(f"law of {life!r}:", getattr(life, "law", None), STANDARD)
    for terms in (relations, shaping):
        for index, term in enumerate(terms):
            if not isinstance(term, Relation | Interaction | NonlinearTerm):
                raise ModelError(
                    f"{term!r} is not a life-stress relation. Pass each relation as an argument "
                    "of its own; there are "
                    f"{join_words([*RELATIONS, 'Interaction', 'CustomRelation'], most=12)}.",
                    code="bad-model",
                )
            for other in (each for each in terms[:index] if _same_effect(each, term)):
                raise ModelError(
                    f"{other!r} and {term!r} describe the same effect twice. Keep one.",
                    code="repeated-term",
                )
    for relation in (r for term in (*relations, *shaping) for r in factors_of(term)):
        if isinstance(relation, Wrapper):
            relation.check_place(relations, shaping)
    if any(isinstance(term, NonlinearTerm) for term in shaping):
        raise ModelError(
            "A CustomRelation acts on the scale alone. For a shape that follows a formula, write "
            "the whole life as a CustomModel.",
            code="not-supported",
        )
    if shaping and len(life.spread) != 1:
        raise ModelError(
            f"shape_relations= needs a shape that only stretches log life, which {life!r} lacks. "
            "Use a Weibull, lognormal, log-logistic or Frechet life.",
            code="not-supported",
        )
    require_one_use(r for term in (*relations, *shaping) for r in factors_of(term))


def _same_effect(one: Term, other: Term) -> bool:
    if isinstance(one, NonlinearTerm | Wrapper) or isinstance(other, NonlinearTerm | Wrapper):
        return False
    if isinstance(one, Interaction) or isinstance(other, Interaction):
        return Counter(factors_of(one)) == Counter(factors_of(other))
    alike = one.parameter == other.parameter or one.categorical or other.categorical
    return one.column == other.column and alike
