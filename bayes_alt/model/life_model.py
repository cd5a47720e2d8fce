"""`LifeModel`: the base of all that `fit` takes, and the checks that their arguments share."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from bayes_alt.data.life_data import records_of
from bayes_alt.errors import (
    NAME_ONLY,
    Message,
    ModelError,
    choices,
    join_words,
    require_number,
    warn,
)
from bayes_alt.model.binding import as_life_data, bind_data
from bayes_alt.model.interfaces.description import Description
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.parameters import ParameterRow, Role
from bayes_alt.model.priors.stated import checked_prior
from bayes_alt.model.relations import Arrhenius, Relation
from bayes_alt.model.units import column_warnings

if TYPE_CHECKING:
    import pymc as pm

# Stands for the level in the name of a parameter, before the data are known.
ANY_LEVEL = "<value>"


class LifeModel(Description):
    """A model of any family."""

    def to_pymc(
        self, data: Any, flat: bool = False, *, default_priors: str = "jeffreys"
    ) -> pm.Model:
        """Build the PyMC model, whose censored likelihood is a ``pm.Potential``.

        Parameters
        ----------
        data : LifeData, DataFrame or path
            The test's results.
        flat : bool, default False
            Use flat priors, so that the MAP is the maximum likelihood estimate. Any unobserved
            effects are then integrated out.
        default_priors : {"jeffreys", "normal"}, default "jeffreys"
            As for `fit`. Jeffreys's factor is a second potential, ``jeffreys_factor``.

        Returns
        -------
        pymc.Model
            Each free parameter is a variable of its own name. Those without a prior of yours are
            derived from the vector ``centred``, which samples far better than they would. Under
            competing modes, each name begins with its mode's.
        """
        data = as_life_data(data, self)
        bound = bind_data(self, data)
        for message in column_warnings(self, records_of(data)):
            warn(message)
        return bound.to_pymc(default_priors, flat)

    def _set_known(self, every: Mapping[str, ParameterRow], fixed: Any, priors: Any) -> None:
        """Check ``fixed=`` and ``priors=`` against the parameters, and keep them."""
        known = {
            name: _fixed_value(row, name, value)
            for name, value, row in _entries(every, "fixed", fixed)
        }
        stated = {
            name: checked_prior(name, prior, row.range)
            for name, prior, row in _entries(every, "priors", priors)
        }
        if both := known.keys() & stated.keys():
            raise ModelError(
                f"{join_words(sorted(both))} cannot be fixed and have a prior. Drop one.",
                code="conflicting-arguments",
            )
        object.__setattr__(self, "fixed", MappingProxyType(known))
        object.__setattr__(self, "priors", MappingProxyType(stated))

    def _known_as_code(self) -> list[str]:
        """Write any ``fixed=`` and ``priors=`` as arguments."""
        given = {"fixed": self.fixed, "priors": self.priors}
        return [f"{name}={dict(values)}" for name, values in given.items() if values]


def _fixed_value(row: ParameterRow, name: str, value: Any) -> float:
    """Check a fixed value. A formula's parameter may be fixed at an end of its range."""
    number = require_number(f"The fixed {name}", value)
    if row.role is Role.OTHER and number in (row.link.lower, row.link.upper):
        return number
    return row.range.require_within(f"The fixed {name}", value)


def _entries(
    every: Mapping[str, ParameterRow], argument: str, given: Any
) -> list[tuple[str, Any, ParameterRow]]:
    """Return each name in an argument, with its value and its parameter."""
    if given is None:
        return []
    if not isinstance(given, Mapping):
        raise ModelError(
            f"{argument}= takes a mapping from parameter names, not {given!r}.", code="bad-argument"
        )
    return [(name, value, _row_named(every, argument, name)) for name, value in given.items()]


def _row_named(every: Mapping[str, ParameterRow], argument: str, name: Any) -> ParameterRow:
    if name in every:
        return every[name]
    # The levels are not known until the data are, so only the stem is checked here.
    for known, row in every.items():
        if ANY_LEVEL in known and str(name).startswith(known.partition(ANY_LEVEL)[0]):
            return row
    message = Message(
        {argument: NAME_ONLY},
        f" names {name!r}, which is not a parameter of this model. {choices(name, every)}",
    )
    raise ModelError(message, code="unknown-parameter")


def require_model(model: object) -> None:
    """Refuse a first argument that is no model."""
    if not isinstance(model, LifeModel):
        raise ModelError(
            f"Expected a Model, such as Model(Weibull(), GeometricProcess('level')), "
            f"not {type(model).__name__}. Check the order of the arguments.",
            code="bad-argument",
        )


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


def model_of(design: Design) -> Any:
    """Return a design's model as the public object that it is."""
    return design.model
