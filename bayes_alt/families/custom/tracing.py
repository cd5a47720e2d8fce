"""Turn a user's function into a `Formula`, or say what is wrong with it."""

import inspect
import traceback
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np

from bayes_alt._types import Tensor
from bayes_alt.backend.cache import compile_lock, pt, pytensor
from bayes_alt.backend.derivatives import gradient
from bayes_alt.errors import ModelError, choices, join_words
from bayes_alt.families.custom.guards import guarded
from bayes_alt.model.formula import Formula
from bayes_alt.model.links import Parameter
from bayes_alt.model.relations import Stress

# Names that a fit's tables, its PyMC model or its groups for ArviZ already have.
RESERVED = ("chain", "draw", "centred", "likelihood", "parameter")
_USE_PYTENSOR = (
    "Its arguments are PyTensor symbols, not numbers. Import pytensor.tensor as pt, and write "
    "pt.exp, pt.log and pt.switch in place of NumPy, SciPy, math and if. A power is **."
)


class _Symbol(pt.TensorVariable):
    """A scalar that refuses ``==`` with a number, which PyTensor would answer with False."""

    def __init__(self) -> None:
        super().__init__(pt.TensorType("float64", ()), None)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, int | float | str | np.number):
            raise ModelError(
                f"The formula compares a symbol with {other!r} by == or !=, which is decided once "
                "for all units. Write pt.switch(pt.eq(x, 1), a, b), with groups coded as numbers.",
                code="bad-formula",
            )
        return self is other

    def __hash__(self) -> int:
        return id(self)


class _Symbols(dict[str, Tensor]):
    """The stresses or the parameters, as a formula receives them."""

    def __init__(self, names: Iterable[str], noun: str, argument: str | None) -> None:
        super().__init__({name: _Symbol() for name in names})
        self._noun = noun
        self._argument = argument
        """Where the names are listed, or None if the formula may read any."""

    def __missing__(self, name: str) -> Tensor:
        if self._argument is None and isinstance(name, str):
            return self.setdefault(name, _Symbol())
        raise ModelError(
            f"The formula reads the {self._noun} {name!r}, which is not in {self._argument}=. "
            f"{choices(name, self)}",
            code="bad-formula",
        )


def checked_parameters(parameters: Any) -> Mapping[str, Parameter]:
    """Check the argument ``parameters=``, and return a copy that cannot change."""
    is_mapping = isinstance(parameters, Mapping)
    if not is_mapping or not all(isinstance(p, Parameter) for p in parameters.values()):
        raise ModelError(
            "parameters= maps each name to a Parameter, as in "
            f"{{'scale': Parameter(1000, lower=0)}}, not {parameters!r}.",
            code="bad-model",
        )
    for name in parameters:
        if not isinstance(name, str) or not name.strip() or name in RESERVED:
            raise ModelError(
                f"A parameter cannot be called {name!r}. Rename it.", code="reserved-name"
            )
    return MappingProxyType(dict(parameters))


def checked_use(use: Any) -> Mapping[str, float]:
    """Check the argument ``use=``, and return a copy that cannot change."""
    if not isinstance(use, Mapping) or not all(isinstance(column, str) for column in use):
        raise ModelError(
            f"use= maps each stress column to its use value, as in {{'temp_C': 55}}, not {use!r}.",
            code="bad-model",
        )
    return MappingProxyType({column: Stress(column, value).use for column, value in use.items()})


def traced(
    function: Callable[[Tensor, Any, Any], Any],
    name: str,
    parameters: Iterable[str],
    columns: Iterable[str] | None,
) -> Formula:
    """Call ``function(time, stress, params)`` once, with symbols. The user knows it as `name`.

    With no `columns`, the stresses are those that the function reads.
    """
    with compile_lock():
        time = _Symbol()
        stress = _Symbols(columns or (), "stress", None if columns is None else "use")
        params = _Symbols(parameters, "parameter", "parameters")
        try:
            output = function(time, stress, params)
        except ModelError:
            raise
        except Exception as error:  # NumPy and SciPy refuse a symbol in many ways.
            raise ModelError(_failure(name, error), code="bad-formula") from error
        if not isinstance(output, pytensor.tensor.TensorVariable) or output.ndim:
            raise ModelError(
                f"{name} must return one PyTensor value, but it returned {output!r}. It is called "
                f"for one unit at a time. {_USE_PYTENSOR}",
                code="bad-formula",
            )
        plain = {symbol: pt.dscalar() for symbol in (time, *stress.values(), *params.values())}
        columns_read = {column: plain[symbol] for column, symbol in stress.items()}
        unknowns = {parameter: plain[symbol] for parameter, symbol in params.items()}
        output = guarded(output.astype("float64"), plain)
        formula = Formula.of(plain[time], columns_read, unknowns, output)
    _require_all_read(formula, name, unknowns, "parameters")
    _require_all_read(formula, name, columns_read, "use")
    _require_derivatives(formula, name)
    return formula


def _failure(name: str, error: Exception) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    callers = [
        frame for frame in frames if not Path(frame.filename).is_relative_to(Path(__file__).parent)
    ]
    line = f" at `{callers[0].line}`" if callers and callers[0].line else ""
    reason = str(error).splitlines()[0] if str(error) else ""
    return f"{name} raised {type(error).__name__}{line}: {reason.rstrip('.')}. {_USE_PYTENSOR}"


def _require_all_read(
    formula: Formula, name: str, symbols: Mapping[str, Tensor], argument: str
) -> None:
    if unread := [key for key, symbol in symbols.items() if not formula.reads(symbol)]:
        raise ModelError(
            f"{name} does not depend on {join_words(map(repr, unread))}. Use that in the formula, "
            f"or leave it out of {argument}=.",
            code="bad-formula",
        )


def _require_derivatives(formula: Formula, name: str) -> None:
    time, *others = formula.inputs
    try:
        with compile_lock():
            gradient(formula.output, [time, *others[len(formula.columns) :]])
    except (pytensor.gradient.NullTypeGradError, NotImplementedError) as error:
        raise ModelError(
            f"PyTensor cannot differentiate {name}: {str(error).splitlines()[0]} Write that part "
            "with other functions, or make its argument a number.",
            code="bad-formula",
        ) from None


def name_of(function: Any) -> str:
    """Name a function in a model's text. That text must be the same in every process."""
    name = getattr(function, "__name__", "")
    return name if name.isidentifier() else "formula"


def require_function(function: Any, name: str, arguments: tuple[str, ...]) -> None:
    """Refuse what cannot be called with these arguments."""
    try:
        inspect.signature(function).bind(*arguments)
    except (TypeError, ValueError):
        raise ModelError(
            f"The first argument must be a function {name}({', '.join(arguments)}), and "
            f"{function!r} is not.",
            code="bad-formula",
        ) from None
