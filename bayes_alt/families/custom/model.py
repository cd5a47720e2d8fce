"""`CustomModel`: any life at constant stress, from its log survival."""

import copy
from collections.abc import Callable, Mapping
from types import MappingProxyType
from typing import Any, Self

from bayes_alt.data.histories import Histories
from bayes_alt.errors import ModelError
from bayes_alt.families.custom.tracing import (
    checked_parameters,
    checked_use,
    name_of,
    require_function,
    traced,
)
from bayes_alt.general.design import FormulaDesign
from bayes_alt.model.formula import Formula
from bayes_alt.model.interfaces.design import Design
from bayes_alt.model.interfaces.value import Value
from bayes_alt.model.life_model import LifeModel
from bayes_alt.model.links import Parameter
from bayes_alt.model.parameters import ParameterRow
from bayes_alt.model.relations import Relation, Stress
from bayes_alt.model.stress_ranges import Locate
from bayes_alt.results.storage import models


class CustomModel(Value, LifeModel):
    """A life of your own, at constant stress.

    The density, the likelihood under any censoring, quantiles, the mean and simulation are all
    derived from one formula. It goes wherever a `Model` does, except into planning.

    Parameters
    ----------
    log_survival : callable
        ``log_survival(time, stress, params)`` returns the log of the chance of surviving to `time`.
        `stress` and `params` map names to PyTensor scalars. It is called once, here, so write it
        with ``pytensor.tensor``. It must be 0 at time 0 and never rise, but it may level off.
    parameters : mapping
        A `Parameter` for each name.
    use : mapping, optional
        The use value of each stress column. Without it, every question needs ``at=``.
    fixed, priors : mapping, optional
        As for `Model`.

    Raises
    ------
    ModelError
        If the function cannot be called with symbols, reads an unknown name, or ignores one.

    Examples
    --------
    >>> import pytensor.tensor as pt
    >>> import bayes_alt as alt
    >>> def weibull(time, stress, params):
    ...     scale = params["scale"] * pt.exp(params["slope"] * (stress["temp_C"] - 130))
    ...     return -((time / scale) ** params["shape"])
    >>> parameters = {
    ...     "scale": alt.Parameter(1e4, lower=0),
    ...     "slope": alt.Parameter(-0.03),
    ...     "shape": alt.Parameter(2, lower=0),
    ... }
    >>> model = alt.CustomModel(weibull, parameters, use={"temp_C": 130})
    >>> print(round(alt.fit(model, alt.datasets.motorettes()).params["shape"], 2))
    2.99
    """

    parameters: Mapping[str, Parameter]
    use: Mapping[str, float] | None
    _formula: Formula
    _name: str

    def __init__(
        self,
        log_survival: Callable[..., Any],
        parameters: Mapping[str, Parameter],
        use: Mapping[str, float] | None = None,
        *,
        fixed: Mapping[str, float] | None = None,
        priors: Mapping[str, Any] | None = None,
    ) -> None:
        require_function(log_survival, "log_survival", ("time", "stress", "params"))
        parameters = checked_parameters(parameters)
        use = None if use is None else checked_use(use)
        formula = traced(log_survival, "log_survival", parameters, use)
        if not formula.reads(formula.inputs[0]):
            raise ModelError(
                "log_survival does not depend on time. For a formula that only says how life "
                "depends on stress, use CustomRelation.",
                code="bad-formula",
            )
        vars(self).update(
            parameters=parameters, use=use, _formula=formula, _name=name_of(log_survival)
        )
        rows = {name: ParameterRow.stated(name, p, formula) for name, p in parameters.items()}
        self._set_known(rows, fixed, priors)

    def _relations(self) -> list[Relation]:
        return [Stress(column, (self.use or {}).get(column)) for column in self._formula.columns]

    def _design(self, tested: Histories, locate: Locate | None) -> Design:
        return FormulaDesign(self, self._formula, self.parameters, tested, locate)

    def _without_priors(self) -> Self:
        model = copy.copy(self)
        vars(model)["priors"] = MappingProxyType({})
        return model

    def _life_name(self) -> str:
        return self._name

    def _fingerprints(self) -> list[str]:
        return [self._formula.digest]

    def _encode(self) -> dict[str, Any]:
        return {
            "formula": "log_survival",
            "parameters": models.encode_ranges(self.parameters),
            "use": {relation.column: relation.use for relation in self._relations()},
            **models.encode_known(self),
        }

    def __repr__(self) -> str:
        parts = [self._name, repr(dict(self.parameters))]
        parts += [] if self.use is None else [f"use={dict(self.use)}"]
        return f"CustomModel({', '.join(parts + self._known_as_code())})"
