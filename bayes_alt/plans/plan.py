"""`Plan`: a plain, immutable description of a test to run."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Ints
from bayes_alt.data import columns
from bayes_alt.data.arguments import DEFAULT_ROLES
from bayes_alt.data.histories import Histories, along_profiles, conditions_table
from bayes_alt.data.profile import Profile, require_testable
from bayes_alt.data.stresses import stress_values
from bayes_alt.errors import (
    DataError,
    ModelError,
    join_words,
    nearest,
    require_number,
    require_whole,
)
from bayes_alt.model.interfaces.description import Description, other_columns_of, stresses_of
from bayes_alt.model.stress_ranges import batch_positions
from bayes_alt.plans.censoring import Censoring, TypeII, for_each, is_list, misfit, one_each


@dataclass(frozen=True, init=False, repr=False)
class Plan:
    """The stresses of a test, the number of units at each, and when it stops.

    Parameters
    ----------
    stress : mapping, DataFrame, Profile or sequence of Profile
        At constant stress, each stress column's value at each condition. A `Profile` is one
        condition, whose units all go through its steps together.
    units : int or sequence of int
        The units at each condition: one number for all of them, or one for each.
    censoring : TypeI, TypeII, Hybrid, Progressive or Inspections, optional
        Without it, every unit runs until it fails.
    entry : float or sequence of float, optional
        The age that the units at each condition have survived when they come under observation.
        The censoring times are total ages.

    Attributes
    ----------
    stress : mapping of tuples, Profile or tuple of Profile
        The conditions.
    units : tuple of int
        The units at each condition.
    censoring : TypeI, TypeII, Hybrid, Progressive, Inspections or None
        The scheme, as given.

    Raises
    ------
    ModelError
        If the parts do not fit together, such as more failures than units.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.Plan({"temp_C": [85, 125]}, units=[30, 10], censoring=alt.TypeI(2000))
    Plan({'temp_C': [85.0, 125.0]}, units=[30, 10], censoring=TypeI(time=2000.0))
    """

    stress: Any
    units: tuple[int, ...]
    censoring: Censoring | None
    entry: tuple[float, ...] | None

    def __init__(
        self, stress: Any, units: Any, censoring: Censoring | None = None, *, entry: Any = None
    ) -> None:
        stress, conditions = _checked_stress(stress)
        object.__setattr__(self, "stress", stress)
        require_testable(profiles_of(self), ModelError)
        if is_list(units):
            counts = one_each("units", tuple(require_whole("units", n) for n in units), conditions)
        else:
            counts = (require_whole("units", units),) * conditions
        object.__setattr__(self, "units", counts)
        if censoring is not None and not isinstance(censoring, Censoring):
            schemes = join_words(scheme.__name__ for scheme in Censoring.__subclasses__())
            raise ModelError(
                f"censoring must be a scheme such as TypeI(time=1000), not {censoring!r}. "
                f"The schemes are {schemes}; leave it out to run every unit to failure.",
                code="bad-plan",
            )
        object.__setattr__(self, "censoring", censoring)
        object.__setattr__(self, "entry", _checked_entry(entry, schemes_of(self)))
        for name in stress_names(self):
            if any(columns.find(role, [name]) for role in (*DEFAULT_ROLES, "profile")):
                raise ModelError(
                    f"A stress cannot be called {name!r}, as data use that name.",
                    code="reserved-name",
                )
        for number, (scheme, count) in enumerate(zip(schemes_of(self), counts, strict=True), 1):
            if reason := misfit(scheme, count):
                raise ModelError(
                    f"{type(scheme).__name__} does not fit condition {number}: {reason}",
                    code="bad-plan",
                )

    @property
    def _plain_stress(self) -> Any:
        if isinstance(self.stress, Mapping):
            return {name: list(values) for name, values in self.stress.items()}
        return self.stress if isinstance(self.stress, Profile) else list(self.stress)

    def __hash__(self) -> int:
        stress = profiles_of(self) or frozenset(self.stress.items())
        return hash((stress, self.units, self.censoring, self.entry))

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Plan, entry=self.entry), (self._plain_stress, self.units, self.censoring)

    def __repr__(self) -> str:
        same = len(set(self.units)) == 1
        units = self.units[0] if same else list(self.units)
        censoring = f", censoring={self.censoring!r}" if self.censoring else ""
        entry = f", entry={list(self.entry)}" if self.entry else ""
        return f"Plan({self._plain_stress!r}, units={units}{censoring}{entry})"


def profiles_of(plan: Plan) -> tuple[Profile, ...]:
    """Return each condition's profile; none at constant stress."""
    if isinstance(plan.stress, Mapping):
        return ()
    return (plan.stress,) if isinstance(plan.stress, Profile) else plan.stress


def stress_names(plan: Plan) -> list[str]:
    """Name all the plan's stresses."""
    return list(profiles[0].stress if (profiles := profiles_of(plan)) else plan.stress)


def schemes_of(plan: Plan) -> list[Censoring]:
    """Return each condition's own scheme. A complete test stops at its last failure."""
    return for_each(plan.censoring or TypeII(plan.units), len(plan.units))


def histories_of(plan: Plan, model: Description) -> Histories:
    """Return each condition's history of the model's stresses."""
    return _histories(plan, list(stresses_of(model)))


def _histories(plan: Plan, names: list[str]) -> Histories:
    headers = {name: columns.find(name, stress_names(plan)) for name in names}
    for name in (name for name, header in headers.items() if header is None):
        raise ModelError(
            f"The model needs the stress {name!r}, which the plan lacks. "
            f"{nearest(name, stress_names(plan))}Give {name!r} in stress=, even if it stays at its "
            "use value.",
            code="plan-lacks-stress",
        )
    if headers and (profiles := profiles_of(plan)):
        return along_profiles(profiles, np.arange(len(profiles)), dict.fromkeys(headers))
    values = {n: stress_values(pd.Series(plan.stress[h], name=h)) for n, h in headers.items()}
    return Histories.constant(values, len(plan.units))


def batches_of(plan: Plan, model: Description) -> Ints | None:
    """Return each condition's position among the batches, if the model has a batch effect."""
    if (column := other_columns_of(model).get("batch")) is None:
        return None
    labels = _histories(plan, [column]).stress[column]
    return batch_positions(column, labels, ModelError)[1]


def require_plan(plan: object) -> None:
    """Refuse an argument that is no `Plan`."""
    if not isinstance(plan, Plan):
        raise ModelError(
            "Expected a Plan, such as Plan({'level': [1, 2, 3]}, units=20), "
            f"not {type(plan).__name__}. Check the order of the arguments.",
            code="bad-argument",
        )


def _checked_entry(entry: Any, schemes: list[Censoring]) -> tuple[float, ...] | None:
    if entry is None:
        return None
    given = entry if is_list(entry) else [entry] * len(schemes)
    ages = one_each("entry", tuple(require_number("entry", age) for age in given), len(schemes))
    for age, scheme in zip(ages, schemes, strict=True):
        first = getattr(scheme, "times", [getattr(scheme, "time", np.inf)])[0]
        if not 0 <= age < first:
            raise ModelError(
                f"entry={age:g} must be at least 0, and come before the first inspection and the "
                "end of the test. Those times are total ages.",
                code="bad-entry",
            )
    return ages if any(ages) else None


def _checked_stress(stress: Any) -> tuple[Any, int]:
    """Return the stress in its immutable form, and the number of conditions."""
    if isinstance(stress, Profile):
        return stress, 1
    if isinstance(stress, list | tuple) and stress and all(isinstance(p, Profile) for p in stress):
        if len({frozenset(profile.stress) for profile in stress}) > 1:
            raise ModelError(
                "The plan's profiles name different stresses. Give each one them all.",
                code="bad-plan",
            )
        return tuple(stress), len(stress)
    if not isinstance(stress, Mapping | pd.DataFrame):
        raise ModelError(
            "A plan's stress is a mapping of conditions, such as {'temp_C': [85, 105, 125]}, "
            f"or a Profile, not {stress!r}.",
            code="bad-plan",
        )
    try:
        table = conditions_table(stress)
    except DataError as error:
        raise ModelError(str(error), code=error.code) from None
    return MappingProxyType({name: tuple(table[name].tolist()) for name in table}), len(table)
