"""The quantities that a study estimates, and their true values."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayes_alt._types import Floats
from bayes_alt.data import columns
from bayes_alt.data.histories import conditions_table
from bayes_alt.data.profile import Profile, with_stress
from bayes_alt.errors import ModelError, choices
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.relations import PerLevel
from bayes_alt.results import questions
from bayes_alt.results.quantities import Parameters, Quantiles, Quantity


class Targets:
    """The fitted model's parameters, then any quantiles.

    Attributes
    ----------
    names, true
        For each row. A parameter that the true model does not have is NaN.
    parts
        Each quantity, with its rows.
    where
        The conditions of the quantiles, in full.
    """

    def __init__(
        self,
        true: Design,
        truth: Mapping[str, float],
        fitted: Design,
        quantiles: Any,
        at: questions.At,
        parameters: bool = True,
    ) -> None:
        self.names = list(fitted.parameters.names) if parameters else []
        known = {**true.model.fixed, **truth}
        self.true: Floats = np.array(
            [known[name] if _same_meaning(name, true, fitted) else np.nan for name in self.names]
        )
        self.parts: list[tuple[slice, Quantity]] = []
        if self.names:
            self.parts.append((slice(0, len(self.names)), Parameters.of(fitted)))
        self.where = ""
        if quantiles is not None and np.size(quantiles):
            shares = list(dict.fromkeys(questions.probabilities(quantiles).tolist()))
            self._add_quantiles(true, true.parameters.unconstrained(truth), fitted, shares, at)
        elif at is not None:
            raise ModelError(
                "at= is the stress for quantiles=, but none was asked for.",
                code="conflicting-arguments",
            )
        elif not parameters:
            raise ModelError(
                "With parameters=False there is nothing to study. Give quantiles=.",
                code="nothing-to-show",
            )

    def _add_quantiles(
        self,
        true: Design,
        unconstrained: Floats,
        fitted: Design,
        shares: list[float],
        at: questions.At,
    ) -> None:
        stresses = list(dict.fromkeys([*true.columns, *fitted.columns]))
        given = _checked_conditions(at, stresses)
        real, assumed = (questions.conditions(d, _part_for(d, given)) for d in (true, fitted))
        for name in real.stress.keys() & assumed.stress.keys():
            if not np.array_equal(real.stress[name][:, 0], assumed.stress[name][:, 0]):
                raise ModelError(
                    f"The true and the fitted model disagree on the use value of {name!r}. "
                    f"Give both the same, or say where to compare them with at={{{name!r}: ...}}.",
                    code="use-conflict",
                )
        exact = Quantiles.of(true, real, shares)
        self.true = np.concatenate([self.true, exact.natural(exact.at(unconstrained))])
        self.parts.append((slice(len(self.names), None), Quantiles.of(fitted, assumed, shares)))
        places = [""]
        if isinstance(given, pd.DataFrame) and len(given) > 1:
            places = [
                " at " + ", ".join(f"{name} = {columns.show(value)}" for name, value in row.items())
                for row in given.to_dict("records")
            ]
        self.names += [questions.quantile_name(p) + place for place in places for p in shares]
        self.where = repr(given.to_dict("list") if isinstance(given, pd.DataFrame) else given)


def _same_meaning(name: str, true: Design, fitted: Design) -> bool:
    """Say whether two parameters of one name are the same: a Weibull's shape is no Frechet's."""
    if true.parts and fitted.parts:
        position = list(fitted.parameters.every).index(name)
        names = [
            (label, name_in_part)
            for label, part in fitted.parts.items()
            for name_in_part in part.parameters.every
        ]
        label, own_name = names[position]
        return _same_meaning(own_name, true.parts[label], fitted.parts[label])
    real = true.parameters.every.get(name)
    relation = fitted.parameters.every[name].relation
    if real is None or real.relation != relation:
        return False
    if relation is not None and not isinstance(relation, PerLevel):
        return True
    if true.life != fitted.life:
        return False
    uses = [{r.column: r.use for r in design.relations} for design in (true, fitted)]
    return name in true.life.shapes or all(uses[1].get(c, use) == use for c, use in uses[0].items())


def _checked_conditions(at: questions.At, stresses: list[str]) -> Any:
    """Return `at` as a table or profile, refusing a stress that neither model has."""
    if not isinstance(at, Mapping | pd.DataFrame | Profile):
        return at
    given = at if isinstance(at, Profile) else conditions_table(at).drop_duplicates()
    headers = list(given.stress if isinstance(given, Profile) else given)
    for header in set(headers) - {columns.find(name, headers) for name in stresses}:
        raise ModelError(
            f"at= names {header!r}, which is not a stress of the model. "
            f"{choices(header, stresses)}",
            code="unknown-stress",
        )
    return given


def _part_for(design: Design, given: Any) -> Any:
    """Keep the stresses that this model uses."""
    if not isinstance(given, pd.DataFrame | Profile):
        return given
    table = pd.DataFrame(given.stress) if isinstance(given, Profile) else given
    table = table[[h for n in design.columns if (h := columns.find(n, table.columns))]]
    if isinstance(given, Profile):
        return with_stress(given, table) if len(table.columns) else None
    return table
