"""Rewrite the parts of a user's graph whose plain form overflows, or has no derivative."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from bayes_alt._types import Tensor
from bayes_alt.backend.cache import pt, pytensor
from bayes_alt.model.life.standard import log1mexp, softplus


def guarded(output: Tensor, inputs: Mapping[Tensor, Tensor]) -> Tensor:
    """Return an equal graph, of new inputs, whose values and derivatives stay finite for longer."""
    rebuilt = dict(inputs)
    for node in pytensor.graph.traversal.toposort([output]):
        arguments = [rebuilt.get(variable, variable) for variable in node.inputs]
        outputs = node.op.make_node(*arguments).outputs
        better = _better_form(_operation(outputs[0]), arguments)
        outputs = outputs if better is None else [better]
        rebuilt.update(zip(node.outputs, outputs, strict=True))
    return rebuilt.get(output, output)


def _better_form(operation: str, arguments: list[Tensor]) -> Tensor | None:
    if operation == "Pow":
        return _power(*arguments)
    if operation == "Log1mexp":
        return pt.switch(arguments[0] < 0, log1mexp(arguments[0]), -np.inf)
    if operation == "LogAddExp":
        return reduce(_log_add_exp, arguments)
    if operation == "LogSumExp" and _operation(arguments[0]) == "MakeVector":
        return reduce(_log_add_exp, arguments[0].owner.inputs)
    if operation == "Log" and (exponents := _exponents(arguments[0])):
        return reduce(_log_add_exp, exponents)
    return None


def _operation(variable: Tensor) -> str:
    op = variable.owner and variable.owner.op
    is_elementwise = isinstance(op, pytensor.tensor.elemwise.Elemwise)
    return type(op.scalar_op if is_elementwise else op).__name__


def _power(base: Tensor, exponent: Tensor) -> Tensor:
    """Before a threshold the base is 0, where a power's second derivatives would be NaN."""
    operations = {_operation(variable) for variable in pytensor.graph.traversal.ancestors([base])}
    if operations.isdisjoint({"Maximum", "Switch", "Clip"}):
        return base**exponent
    is_zero = pt.eq(base, 0)
    at_zero = pt.switch(exponent > 0, 0.0, pt.switch(exponent < 0, np.inf, 1.0))
    return pt.switch(is_zero, at_zero, pt.switch(is_zero, 1.0, base) ** exponent)


def _exponents(total: Tensor) -> list[Tensor]:
    """Return each x of a sum of ``exp(x)``, or nothing if it is no such sum."""
    if _operation(total) == "Exp":
        return list(total.owner.inputs)
    if _operation(total) != "Add":
        return []
    by_term = [_exponents(term) for term in total.owner.inputs]
    return [x for exponents in by_term for x in exponents] if all(by_term) else []


def _log_add_exp(a: Tensor, b: Tensor) -> Tensor:
    is_larger = a > b
    return pt.switch(is_larger, a, b) + softplus(pt.switch(is_larger, b - a, a - b))
