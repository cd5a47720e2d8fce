"""`CompetingModes`: a model for each way of failing."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, Self, cast

from bayes_alt._types import Ints
from bayes_alt.data.columns import show
from bayes_alt.data.failure_modes import causes_of
from bayes_alt.data.histories import Histories
from bayes_alt.data.records import Records
from bayes_alt.errors import ModelError
from bayes_alt.families.modes.bound import prefix_of
from bayes_alt.families.modes.design import SystemDesign
from bayes_alt.families.regression.design import Regression
from bayes_alt.families.regression.model import Model
from bayes_alt.families.regression.parts import wrapper_of
from bayes_alt.model.interfaces.description import (
    decoded,
    encoded,
    fingerprints_of,
    life_name,
    relations_of,
    stresses_of,
    without_priors,
)
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.life.distributions import LifeDistribution
from bayes_alt.model.life_model import LifeModel, require_one_use
from bayes_alt.model.priors.stated import Between, Prior
from bayes_alt.model.relations import Relation
from bayes_alt.model.stress_ranges import Locate

MAX_MODES = 20


@dataclass(frozen=True, init=False, repr=False)
class CompetingModes(LifeModel):
    """Independent failure modes, of which the first to strike fails the unit.

    It goes wherever a `Model` does. Its parameters are ``<mode>.scale`` and so on.

    Parameters
    ----------
    column : str
        The column that names each failure's mode, or several joined by ``+``.
    modes : mapping
        A `Model` for each label in that column, with its own distribution, relations, fixed values
        and priors.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> alt.CompetingModes("mode", {"wear": alt.Model(alt.Weibull())})
    CompetingModes('mode', {'wear': Model(Weibull())})
    """

    column: str
    modes: Mapping[Any, Model]
    fixed: Mapping[str, float]
    priors: Mapping[str, Prior | Between]

    def __init__(self, column: str, modes: Mapping[Any, Model]) -> None:
        is_mapping = isinstance(modes, Mapping) and all(
            isinstance(m, Model) for m in modes.values()
        )
        if not isinstance(column, str) or not is_mapping or not modes:
            raise ModelError(
                "CompetingModes takes the column of failure modes and a Model for each mode, as in "
                "CompetingModes('mode', {'turn': model, 'ground': other}).",
                code="bad-model",
            )
        if not all(isinstance(label, str | int | float) and show(label).strip() for label in modes):
            raise ModelError(
                "Each mode's label is a word or a number, as the data write it.", code="bad-model"
            )
        if len({show(label).strip() for label in modes}) < len(modes) or len(modes) > MAX_MODES:
            raise ModelError(
                f"Give each mode once, and at most {MAX_MODES} of them.", code="bad-model"
            )
        object.__setattr__(self, "column", column)
        object.__setattr__(self, "modes", MappingProxyType(dict(modes)))
        for name in ("fixed", "priors"):
            by_mode = ((prefix_of(k), getattr(model, name)) for k, model in modes.items())
            joined = {
                prefix + key: value for prefix, values in by_mode for key, value in values.items()
            }
            object.__setattr__(self, name, MappingProxyType(joined))
        if any(map(wrapper_of, modes.values())):
            raise ModelError(
                "CompetingModes does not cover a BatchEffect, since a batch would tie the modes "
                "together. Fit one mode's Model to data in which the other failures are survivors.",
                code="not-supported",
            )
        require_one_use(relations_of(self))
        if column in stresses_of(self):
            raise ModelError(
                f"{column!r} holds the failure modes, so it cannot be a stress too.",
                code="bad-model",
            )

    def _relations(self) -> list[Relation]:
        return list(dict.fromkeys(r for model in self.modes.values() for r in relations_of(model)))

    def _design(self, tested: Histories, locate: Locate | None) -> Design:
        parts = {mode: Regression(model, tested, locate) for mode, model in self.modes.items()}
        # A design writes each use value as the data do.
        models = {mode: cast(Model, part.model) for mode, part in parts.items()}
        return SystemDesign(CompetingModes(self.column, models), self.column, parts, tested)

    def _other_columns(self) -> dict[str, str]:
        return {"mode": self.column}

    def _row_labels(self, records: Records) -> dict[str, Ints]:
        return {"causes": causes_of(records, self.column, list(self.modes))[None]}

    def _without_priors(self) -> Self:
        modes = {mode: without_priors(model) for mode, model in self.modes.items()}
        return type(self)(self.column, modes)

    def _life_name(self) -> str:
        return " and ".join(dict.fromkeys(map(life_name, self.modes.values())))

    def _fingerprints(self) -> list[str]:
        return [digest for model in self.modes.values() for digest in fingerprints_of(model)]

    def _encode(self) -> dict[str, Any]:
        modes = [{"label": mode, "model": encoded(model)} for mode, model in self.modes.items()]
        return {"column": self.column, "modes": modes}

    @classmethod
    def _decode(cls, form: dict[str, Any], life: LifeDistribution | None) -> Self | None:
        modes: dict[Any, Any] = {}
        for mode in form.get("modes", ()):
            is_built_in = mode["model"]["life"]["built_in"]
            modes[mode["label"]] = decoded(mode["model"], None if is_built_in else life)
        return cls(form["column"], modes) if modes and None not in modes.values() else None

    def __hash__(self) -> int:
        return hash((self.column, frozenset(self.modes.items())))

    def __reduce__(self) -> tuple[Any, ...]:
        return CompetingModes, (self.column, dict(self.modes))

    def __repr__(self) -> str:
        return f"CompetingModes({self.column!r}, {dict(self.modes)!r})"
