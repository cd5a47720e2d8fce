"""`Model`: a plain, immutable description of what to fit."""

from collections.abc import Mapping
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
from bayes_alt.model.bound import BoundModel, as_life_data
from bayes_alt.model.distributions import DISTRIBUTIONS, LifeDistribution
from bayes_alt.model.parameters import list_parameters
from bayes_alt.model.parts import ModelParts
from bayes_alt.model.priors import checked_prior
from bayes_alt.model.regression import Regression
from bayes_alt.model.relations import RELATIONS, Relation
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
        *relations: Relation,
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        _check_parts(life, relations)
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
                f"{join_words(sorted(both))} cannot be fixed and have a prior. Drop one."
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
            Use flat priors, so that the MAP is the maximum likelihood estimate.
        default_priors : {"jeffreys", "normal"}, default "jeffreys"
            As for `fit`. Jeffreys's factor is a second potential, ``jeffreys_factor``.

        Returns
        -------
        pymc.Model
            Each free parameter is a variable of its own name. Those without a prior of yours are
            derived from the vector ``centred``, which samples far better than they would.
        """
        from bayes_alt.model.pymc_model import named_model  # PyMC is slow to import.

        data = as_life_data(data, self)
        bound = BoundModel.of(self, data)
        for message in column_warnings(self, records_of(data)):
            warn(message)
        return named_model(bound, default_priors, flat)

    def _entries(self, argument: str, given: Any) -> list[tuple[str, Any, bool]]:
        """Check the names in ``fixed=`` or ``priors=``, and say which parameters are positive."""
        if given is None:
            return []
        if not isinstance(given, Mapping):
            raise ModelError(f"{argument}= takes a mapping from parameter names, not {given!r}.")
        every = list_parameters(self, lambda _: ["<value>"])
        positive = {name: parameter.positive for name, parameter in every.items()}
        entries = []
        for name, value in given.items():
            # The levels are not known until the data are, so only the stem is checked here.
            stems = (k for k in positive if str(name).startswith(k.removesuffix("<value>]")))
            key = name if name in positive else next((k for k in stems if "<value>" in k), None)
            if key is None:
                raise ModelError(
                    Message(
                        {argument: NAME_ONLY},
                        f" names {name!r}, which is no parameter of this model. "
                        f"{choices(name, positive)}",
                    )
                )
            entries.append((name, value, positive[key]))
        return entries

    def __hash__(self) -> int:
        mappings = frozenset(self.fixed.items()), frozenset(self.priors.items())
        return hash((self.life, self.relations, mappings))

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self.life, self.relations, dict(self.fixed), dict(self.priors))

    def __repr__(self) -> str:
        parts = [repr(part) for part in (self.life, *self.relations)]
        parts += [f"fixed={dict(self.fixed)}"] if self.fixed else []
        parts += [f"priors={dict(self.priors)}"] if self.priors else []
        return f"Model({', '.join(parts)})"


def require_model(model: object) -> None:
    """Refuse a first argument that is no `Model`."""
    if not isinstance(model, Model):
        raise ModelError(
            f"Expected a Model, such as Model(Weibull(), GeometricProcess('level')), "
            f"not {type(model).__name__}. Check the order of the arguments."
        )


def model_of(regression: Regression) -> Model:
    """Return a regression's model, of which the modules below this one know only the parts."""
    return cast(Model, regression.model)


def _rebuild(life: LifeDistribution, relations: Any, fixed: Any, priors: Any) -> Model:
    return Model(life, *relations, fixed=fixed, priors=priors)


def _check_parts(life: object, relations: tuple[Relation, ...]) -> None:
    if not isinstance(life, LifeDistribution):
        known = join_words(f"{name}()" for name in DISTRIBUTIONS)
        raise ModelError(f"A model starts with a life distribution, not {life!r}. Use {known}.")
    require_choice(f"law of {life!r}:", getattr(life, "law", None), STANDARD)
    for index, relation in enumerate(relations):
        if not isinstance(relation, Relation):
            raise ModelError(
                f"{relation!r} is not a life-stress relation. Pass each relation as an argument "
                f"of its own; there are {join_words(RELATIONS)}."
            )
        for other in (r for r in relations[:index] if r.column == relation.column):
            if other.parameter == relation.parameter or other.categorical or relation.categorical:
                raise ModelError(
                    f"{other!r} and {relation!r} describe the same effect twice. Keep one."
                )
            if other.use != relation.use:
                raise ModelError(
                    f"Two relations disagree on the use value of {relation.column!r}. "
                    "Give both the same."
                )
