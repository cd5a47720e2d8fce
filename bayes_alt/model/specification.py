"""`Model`: a plain, immutable description of what to fit."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, cast

from bayes_alt.data.life_data import records_of
from bayes_alt.errors import (
    NAME_ONLY,
    Message,
    ModelError,
    choices,
    join_words,
    require_choice,
    require_number,
    warn,
)
from bayes_alt.model.batches import BatchBound
from bayes_alt.model.binding import as_life_data, bind_data
from bayes_alt.model.bound import BoundModel
from bayes_alt.model.distributions import DISTRIBUTIONS, LifeDistribution
from bayes_alt.model.interaction import Interaction, Term, factors_of
from bayes_alt.model.parameters import Role, list_parameters
from bayes_alt.model.parts import AnyParts, ModelParts, ModeParts, batch_of
from bayes_alt.model.priors import checked_prior
from bayes_alt.model.regression import Regression
from bayes_alt.model.relations import RELATIONS, Arrhenius, BatchEffect, Relation
from bayes_alt.model.standard import STANDARD
from bayes_alt.model.units import column_warnings

if TYPE_CHECKING:
    import pymc as pm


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
        known = {
            name: require_number(f"The fixed {name}", value, positive=positive)
            for name, value, positive in self._entries("fixed", fixed)
        }
        stated = {
            name: checked_prior(name, prior, positive)
            for name, prior, positive in self._entries("priors", priors)
        }
        if both := known.keys() & stated.keys():
            raise ModelError(
                f"{join_words(sorted(both))} cannot be fixed and have a prior. Drop one.",
                code="conflicting-arguments",
            )
        object.__setattr__(self, "fixed", MappingProxyType(known))
        object.__setattr__(self, "priors", MappingProxyType(stated))

    def to_pymc(
        self, data: Any, flat: bool = False, *, default_priors: str = "jeffreys"
    ) -> "pm.Model":
        """Build the PyMC model, whose censored likelihood is a ``pm.Potential``.

        Parameters
        ----------
        data : LifeData, DataFrame or path
            The test's results.
        flat : bool, default False
            Use flat priors, so that the MAP is the maximum likelihood estimate. Any batch effects
            are then integrated out.
        default_priors : {"jeffreys", "normal"}, default "jeffreys"
            As for `fit`. Jeffreys's factor is a second potential, ``jeffreys_factor``.

        Returns
        -------
        pymc.Model
            Each free parameter is a variable of its own name. Those without a prior of yours are
            derived from the vector ``centred``, which samples far better than they would.
        """
        from bayes_alt.model.pymc_model import named_model  # PyMC is slow to import.

        bound = bind_with_warnings(self, data)
        if isinstance(bound, BatchBound):
            from bayes_alt.model.batch_model import batch_model

            return batch_model(bound, default_priors, flat)
        return named_model({"": bound}, default_priors, flat)

    def _entries(self, argument: str, given: Any) -> list[tuple[str, Any, bool]]:
        """Check the names in ``fixed=`` or ``priors=``, and say which parameters are positive."""
        if given is None:
            return []
        if not isinstance(given, Mapping):
            raise ModelError(
                f"{argument}= takes a mapping from parameter names, not {given!r}.",
                code="bad-argument",
            )
        every = list_parameters(self, lambda *_: ["<value>"])
        positive = {name: p.positive or p.role is Role.BATCH for name, p in every.items()}
        entries = []
        for name, value in given.items():
            # The levels are not known until the data are, so only the stem is checked here.
            stems = (k for k in positive if str(name).startswith(k.partition("<value>")[0]))
            key = name if name in positive else next((k for k in stems if "<value>" in k), None)
            if key is None:
                raise ModelError(
                    Message(
                        {argument: NAME_ONLY},
                        f" names {name!r}, which is not a parameter of this model. "
                        f"{choices(name, positive)}",
                    ),
                    code="unknown-parameter",
                )
            entries.append((name, value, positive[key]))
        return entries

    def __hash__(self) -> int:
        mappings = frozenset(self.fixed.items()), frozenset(self.priors.items())
        return hash((self.life, self.relations, self.shape_relations, mappings))

    def __reduce__(self) -> tuple[Any, ...]:
        mappings = dict(self.fixed), dict(self.priors)
        return _rebuild, (self.life, self.relations, *mappings, self.shape_relations)

    def __repr__(self) -> str:
        parts = [repr(part) for part in (self.life, *self.relations)]
        parts += [f"shape_relations={list(self.shape_relations)}"] if self.shape_relations else []
        parts += [f"fixed={dict(self.fixed)}"] if self.fixed else []
        parts += [f"priors={dict(self.priors)}"] if self.priors else []
        return f"Model({', '.join(parts)})"


def bind_with_warnings(model: AnyParts, data: Any) -> BoundModel:
    """Bind a model to a user's data, and raise any doubts about the columns."""
    data = as_life_data(data, model)
    bound = bind_data(model, data)
    for message in column_warnings(model, records_of(data)):
        warn(message)
    return bound


def require_model(model: object) -> None:
    """Refuse a first argument that is no `Model`."""
    if not isinstance(model, Model | ModeParts):
        raise ModelError(
            f"Expected a Model, such as Model(Weibull(), GeometricProcess('level')), "
            f"not {type(model).__name__}. Check the order of the arguments.",
            code="bad-argument",
        )


def require_plain(model: object, work: str) -> None:
    """Refuse a model that some `work` does not cover."""
    require_model(model)
    if isinstance(model, ModeParts):
        raise ModelError(
            f"{work} does not cover CompetingModes. Take one mode's Model at a time, or simulate "
            "the test with study(model, truth, plan).",
            code="not-supported",
        )
    if batch_of(cast(Model, model)) is not None:
        raise ModelError(
            f"{work} does not cover a BatchEffect. Simulate the test with study(model, truth, "
            "plan).",
            code="not-supported",
        )


def model_of(regression: Regression) -> Model:
    """Return a regression's model, of which the modules below this one know only the parts."""
    return cast(Model, regression.model)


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
            if not isinstance(term, Relation | Interaction):
                raise ModelError(
                    f"{term!r} is not a life-stress relation. Pass each relation as an argument "
                    f"of its own; there are {join_words([*RELATIONS, 'Interaction'], most=12)}.",
                    code="bad-model",
                )
            for other in (each for each in terms[:index] if _same_effect(each, term)):
                raise ModelError(
                    f"{other!r} and {term!r} describe the same effect twice. Keep one.",
                    code="repeated-term",
                )
    _check_batches(relations, shaping)
    if shaping and len(life.spread) != 1:
        raise ModelError(
            f"shape_relations= needs a shape that only stretches log life, which {life!r} lacks. "
            "Use a Weibull, lognormal, log-logistic or Frechet life.",
            code="not-supported",
        )
    require_one_use(r for term in (*relations, *shaping) for r in factors_of(term))


def _check_batches(relations: tuple[Term, ...], shaping: tuple[Term, ...]) -> None:
    factors = [r for term in (*relations, *shaping) for r in factors_of(term)]
    batches = [r for r in factors if isinstance(r, BatchEffect)]
    if len(batches) > 1:
        raise ModelError(
            "A model takes one BatchEffect, and it acts on the scale alone. For two kinds of "
            "batch, keep the one that matters more, or give the other a PerLevel.",
            code="not-supported",
        )
    if batches and (
        batches[0] not in relations or [r.column for r in factors].count(batches[0].column) > 1
    ):
        raise ModelError(
            f"{batches[0]!r} acts on the scale alone. Put it among the relations, and give its "
            "column no other relation. With one oven for each stress, add a column of ovens.",
            code="bad-model",
        )


def _same_effect(one: Term, other: Term) -> bool:
    if isinstance(one, Interaction) or isinstance(other, Interaction):
        return Counter(factors_of(one)) == Counter(factors_of(other))
    if isinstance(one, BatchEffect) or isinstance(other, BatchEffect):
        return False
    alike = one.parameter == other.parameter or one.categorical or other.categorical
    return one.column == other.column and alike


def require_one_use(relations: Iterable[Relation]) -> None:
    """Refuse relations that give one stress two use values, or two units."""
    uses: dict[str, Any] = {}
    units: dict[str, str] = {}
    for relation in relations:
        if isinstance(relation, Arrhenius):
            unit = units.setdefault(relation.column, relation.unit)
            if unit != relation.unit:
                raise ModelError(
                    f"One relation reads {relation.column!r} in {unit}, and another in "
                    f"{relation.unit}. Give both the unit that the column is in.",
                    code="stress-units",
                )
        if uses.setdefault(relation.column, relation.use) != relation.use:
            if None in (relation.use, uses[relation.column]):
                raise ModelError(
                    f"PerLevel({relation.column!r}) says nothing of an untested use value, but "
                    "another relation gives that stress one. Use PerLevel for it throughout, or "
                    "nowhere.",
                    code="use-conflict",
                )
            raise ModelError(
                f"Two relations disagree on the use value of {relation.column!r}. "
                "Give both the same.",
                code="use-conflict",
            )
