"""`CustomRelation`: a life-stress relation from any formula."""

from collections.abc import Callable, Mapping
from typing import Any

from bayes_alt.backend.cache import compile_lock, pt
from bayes_alt.errors import ModelError
from bayes_alt.families.custom.tracing import (
    checked_parameters,
    checked_use,
    name_of,
    require_function,
    traced,
)
from bayes_alt.model.formula import Formula
from bayes_alt.model.interfaces.value import Value
from bayes_alt.model.links import Parameter
from bayes_alt.model.relations import Stress
from bayes_alt.model.terms import NonlinearTerm


class CustomRelation(Value, NonlinearTerm):
    """A life-stress relation of your own, which need not be linear in its parameters.

    It goes among the relations of a `Model`, so it works with any life distribution, with steps,
    cycles and ramps, and with modes and batches.

    Parameters
    ----------
    log_life : callable
        ``log_life(stress, params)`` returns the log of life, but for a constant. `stress` and
        `params` map names to PyTensor scalars. It is called once, here, so write it with
        ``pytensor.tensor``. Its value at use is subtracted, so ``scale`` is still the scale at use.
    parameters : mapping
        A `Parameter` for each name.
    use : mapping
        The use value of each stress column.

    Raises
    ------
    ModelError
        If the function cannot be called with symbols, reads an unknown name, or ignores one.

    Examples
    --------
    >>> import bayes_alt as alt
    >>> def bent(stress, params):
    ...     return -params["slope"] * (stress["temp_C"] / 100) ** params["power"]
    >>> parameters = {"slope": alt.Parameter(5, lower=0), "power": alt.Parameter(1)}
    >>> model = alt.Model(alt.Weibull(), alt.CustomRelation(bent, parameters, {"temp_C": 130}))
    >>> model.relations[0].use["temp_C"]
    130.0
    """

    use: Mapping[str, float]
    _name: str

    def __init__(
        self,
        log_life: Callable[..., Any],
        parameters: Mapping[str, Parameter],
        use: Mapping[str, float],
    ) -> None:
        require_function(log_life, "log_life", ("stress", "params"))
        parameters = checked_parameters(parameters)
        use = checked_use(use)
        if not use:
            raise ModelError(
                "A CustomRelation needs at least one stress in use=.", code="bad-model"
            )
        whole = traced(lambda _, *arguments: log_life(*arguments), "log_life", parameters, use)
        vars(self).update(
            parameters=parameters,
            use=use,
            _name=name_of(log_life),
            _formula=_less_its_value_at(whole, use),
            _stresses=tuple(Stress(column, value) for column, value in use.items()),
        )

    def __repr__(self) -> str:
        return f"CustomRelation({self._name}, {dict(self.parameters)}, use={dict(self.use)})"


def _less_its_value_at(formula: Formula, use: Mapping[str, float]) -> Formula:
    with compile_lock():
        stress = {column: pt.dscalar() for column in formula.columns}
        params = {name: pt.dscalar() for name in formula.names}
        at_use = formula(0.0, use.values(), params.values())
        effect = formula(0.0, stress.values(), params.values()) - at_use
        return Formula.of(pt.dscalar(), stress, params, effect)
