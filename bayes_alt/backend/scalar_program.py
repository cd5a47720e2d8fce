"""Write a PyTensor graph of scalars as one straight-line Python function.

PyTensor's own Numba backend compiles two functions for each node, which takes minutes for a
Hessian. One function for the whole graph takes a second or two, and NumPy can run it meanwhile.
Only exact simplifications are made: algebra would undo the care taken over the tails.
"""

import math
from collections.abc import Callable, Collection, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from scipy import special

from bayes_alt._types import Tensor
from bayes_alt.backend.cache import pytensor, through_numba

# The name of a variable, or a number.
type Term = str | float

_INFIX = {"Add": "+", "Sub": "-", "Mul": "*", "TrueDiv": "/", "Pow": "**"}
_INFIX |= {"LT": "<", "GT": ">", "LE": "<=", "GE": ">=", "EQ": "==", "NEQ": "!="}
_CALLS = ("Exp", "Expm1", "Log", "Log1p", "Sqrt", "Abs", "Sign", "Maximum", "Minimum", "Tanh")
_TEMPLATES = {name: f"{{}} {sign} {{}}" for name, sign in _INFIX.items()}
_TEMPLATES |= {name: f"np.{name.lower()}({{}})" for name in _CALLS}
_TEMPLATES |= {name: f"np.{name.lower()}({{}}, {{}})" for name in ("Maximum", "Minimum")}
_TEMPLATES |= {
    "Neg": "-{}",
    "Sqr": "{0} * {0}",
    "Erfc": "erfc({})",
    "Erf": "erf({})",
    "Log10": "np.log10({})",
    "Reciprocal": "1.0 / {}",
    "Sigmoid": "1.0 / (1.0 + np.exp(-{}))",
    "Softplus": "np.logaddexp(0.0, {})",
    "Switch": "where({}, {}, {})",
    "AND": "np.logical_and({}, {})",
    "OR": "np.logical_or({}, {})",
}
_NUMPY = {"np": np, "inf": math.inf, "nan": math.nan, "where": np.where}
_NUMPY |= {"erf": special.erf, "erfc": special.erfc}


class UnknownOperationError(Exception):
    """The graph has an operation that only PyTensor can run."""


class ScalarProgram:
    """The distinct operations that lead from a graph's inputs to its outputs, in order."""

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        self._inputs = [f"x{i}" for i in range(len(inputs))]
        self._names: dict[tuple[str, tuple[Term, ...]], str] = {}
        terms: dict[Tensor, Term] = dict(zip(inputs, self._inputs, strict=True))

        def term(variable: Tensor) -> Term:
            if variable.ndim:
                raise UnknownOperationError(variable)
            return terms[variable] if variable in terms else float(variable.data)

        for node in pytensor.graph.traversal.toposort(outputs, blockers=inputs):
            terms[node.outputs[0]] = self._write(node, [term(v) for v in node.inputs])
        self._outputs = [term(output) for output in outputs]

        needed = set(self._outputs)
        self._lines: list[tuple[str, str, tuple[Term, ...]]] = []
        for (operation, arguments), name in reversed(self._names.items()):
            if name in needed:
                needed.update(arguments)
                self._lines.append((name, _expression(operation, arguments), arguments))
        self._lines.reverse()

    def __len__(self) -> int:
        return len(self._lines)

    def __str__(self) -> str:
        lines = [f"{name} = {expression}" for name, expression, _ in self._lines]
        return "\n".join([*lines, f"{self._inputs} -> {self._outputs}"])

    def _write(self, node: Any, arguments: list[Term]) -> Term:
        elementwise = isinstance(node.op, pytensor.tensor.elemwise.Elemwise)
        operation = type(node.op.scalar_op if elementwise else node.op).__name__
        if operation in ("Second", "Identity", "Sum", "DimShuffle", "DisconnectedGrad"):
            return arguments[-1]
        if operation == "Cast" and node.outputs[0].dtype.startswith("float"):
            is_float = node.inputs[0].dtype.startswith("float")
            return arguments[0] if is_float else self._line("Switch", arguments[0], 1.0, 0.0)
        if operation in ("Add", "Mul"):
            total, *rest = arguments
            for argument in rest:
                total = self._line(operation, *sorted((total, argument), key=str))
            return total
        if not elementwise or operation not in _TEMPLATES:
            raise UnknownOperationError(node.op)
        return self._line(operation, *arguments)

    def _line(self, operation: str, *arguments: Term) -> Term:
        match operation, *arguments:
            case _ if not any(isinstance(argument, str) for argument in arguments):
                names = {f"c{i}": np.float64(number) for i, number in enumerate(arguments)}
                with np.errstate(all="ignore"):
                    return float(eval(_expression(operation, tuple(names)), _NUMPY | names))
            case ("Mul", 0, _) | ("TrueDiv", 0, _):
                return 0.0
            case ("Add", 0, x) | ("Sub", x, 0) | ("Mul", 1, x) | ("TrueDiv", x, 1):
                return x
            case ("Mul", -1, x) | ("Sub", 0, x):
                return self._line("Neg", x)
            case ("Switch", condition, x, y) if x == y or not isinstance(condition, str):
                return x if condition else y
        return self._names.setdefault((operation, arguments), f"v{len(self._names)}")

    def interpreted(self) -> Callable[..., None]:
        """Return ``function(out, *arrays)``, which broadcasts and fills ``out[output]``."""
        last_use = {a: i for i, (_, _, arguments) in enumerate(self._lines) for a in arguments}
        conditions = {a[0] for _, text, a in self._lines if text.startswith("where(")}
        body = []
        for i, (name, expression, arguments) in enumerate(self._lines):
            # Freeing each array after its last use keeps the rest in the processor's cache.
            spent = {a for a in arguments if isinstance(a, str) and last_use[a] == i}
            value = f"if_uniform({expression})" if name in conditions else expression
            body += [f"{name} = {value}", *(f"del {a}" for a in spent - {*self._outputs})]
        body += [f"out[{k}] = {output}" for k, output in enumerate(self._outputs)]
        return _define(self._inputs, body, _NUMPY | {"where": _where, "if_uniform": _if_uniform})

    def native(self, columns: Collection[int]) -> Callable[..., None]:
        """Return the same as machine code, for matrices of which `columns` have one column.

        A matrix with one line serves every line of `out`.
        """
        import numba

        outer = []
        inner = []
        for index, name in enumerate(self._inputs):
            outer.append(f"i{index} = min(i, len(array_{name}) - 1)")
            if index in columns:
                outer.append(f"{name} = array_{name}[i{index}, 0]")
            else:
                inner.append(f"{name} = array_{name}[i{index}, j]")
        loop = self._loop(outer, inner, "out.shape[2]", "out[{}, i, j]")
        body = ["for i in range(out.shape[1]):", *(f"    {line}" for line in loop)]
        source = _source([f"array_{name}" for name in self._inputs], body)
        matrix = numba.types.Array(numba.float64, 2, "A", readonly=True)
        signature = numba.void(numba.float64[:, :, ::1], *[matrix] * len(self._inputs))
        decorator = partial(numba.njit, signature, nogil=True, error_model="numpy")
        return through_numba(source, _scalar_scope(), decorator, str(signature))

    def packed(self, columns: Collection[int], for_numba: bool) -> Callable[..., None]:
        """Return ``function(out, arguments, n)``, whose arguments have an input on each line.

        It fills ``out[:, :n]``, and reads only the first value of each line in `columns`.
        """
        outer = []
        inner = []
        for index, name in enumerate(self._inputs):
            if index in columns:
                outer.append(f"{name} = arguments[{index}, 0]")
            else:
                inner.append(f"{name} = arguments[{index}, j]")
        body = self._loop(outer, inner, "n", "out[{}, j]")
        return _define(["arguments", "n"], body, _scalar_scope() if for_numba else _NUMPY)

    def _loop(self, outer: list[str], inner: list[str], size: str, target: str) -> list[str]:
        """Write a loop over j, with all that the reads in `inner` do not affect before it."""
        varying = {line.split()[0] for line in inner}
        for name, expression, arguments in self._lines:
            if not varying.isdisjoint(arguments):
                varying.add(name)
            (inner if name in varying else outer).append(f"{name} = {expression}")
        inner += [f"{target.format(k)} = {output}" for k, output in enumerate(self._outputs)]
        return [*outer, f"for j in range({size}):", *(f"    {line}" for line in inner)]


def _if_uniform(condition: Any) -> Any:
    """Return a plain bool for a condition that is the same everywhere, as overflow guards are."""
    if (condition := np.asarray(condition)).dtype != bool:
        return condition
    count = np.count_nonzero(condition)
    return condition if 0 < count < condition.size else bool(count)


def _where(condition: Any, x: Any, y: Any) -> Any:
    return (
        np.asarray(x if condition else y) if type(condition) is bool else np.where(condition, x, y)
    )


@cache
def _scalar_scope() -> dict[str, Any]:
    import numba

    @numba.extending.intrinsic
    def where(_: Any, condition: Any, x: Any, y: Any) -> Any:
        # A branch would split the function into hundreds of blocks, which compile slowly.
        signature = numba.float64(numba.boolean, numba.float64, numba.float64)
        return signature, lambda _, builder, __, values: builder.select(*values)

    return _NUMPY | {"erf": math.erf, "erfc": math.erfc, "where": where}


def _define(arguments: list[str], body: list[str], scope: dict[str, Any]) -> Any:
    scope = {**scope, "__name__": __name__}
    exec(_source(arguments, body), scope)
    return scope["kernel"]


def _source(arguments: list[str], body: list[str]) -> str:
    return "\n    ".join([f"def kernel(out, {', '.join(arguments)}):", *body])


def _expression(operation: str, arguments: tuple[Term, ...]) -> str:
    return _TEMPLATES[operation].format(*(a if isinstance(a, str) else f"({a})" for a in arguments))
