"""The likelihood of each row and its derivatives, compiled once for a structure.

A row depends on the parameters only through a few *local* coordinates. PyTensor differentiates in
those, so the graphs know nothing of relations or of the number of steps. The local coordinates are
the log scale now, the log shapes and, under step stress, each duration summed over the steps.
"""

from functools import cache, lru_cache

from bayes_alt._types import Tensor
from bayes_alt.model.cache import pt
from bayes_alt.model.compiling import Elementwise
from bayes_alt.model.likelihood import Structure, ageing, at_constant_stress, under_step_stress

# The calls, about five to a fit, after which compiling to machine code is worth its second.
PATIENCE = 100


@lru_cache(maxsize=64)
def derivatives(structure: Structure) -> Elementwise:
    """Map (local, rows, weight) to the weighted value, gradient and Hessian's upper triangle.

    Shapes are columns, so that what depends on them alone is computed once for each test.
    """

    def kernel(*arguments: Tensor) -> list[Tensor]:
        local, value = graph(structure, arguments[:-1])
        return [arguments[-1] * output for output in _with_derivatives(value, local)]

    shapes = range(1, 1 + len(structure.life.shapes))
    return Elementwise(kernel, arity(structure) + 1, PATIENCE, columns=shapes)


@lru_cache(maxsize=64)
def values(structure: Structure) -> Elementwise:
    """Map (local, rows) to one unit's log-likelihood."""
    return Elementwise(lambda *arguments: [graph(structure, arguments)[1]], arity(structure))


@cache
def rates() -> Elementwise:
    """Map a log scale to the rate of ageing, and its first two derivatives."""
    return Elementwise(lambda log_scale: _with_derivatives(ageing(log_scale), [log_scale]), 1)


def plain_inputs(structure: Structure) -> list[str]:
    """Name the `rows` of a kernel. Under step stress, the reference log scale comes before them."""
    return [name for name, has_steps in structure.inputs.items() if not has_steps]


def arity(structure: Structure) -> int:
    """Count a kernel's arguments. The reference takes the place of ``current``."""
    return 1 + len(structure.life.shapes) + len(structure.inputs)


def graph(structure: Structure, arguments: tuple[Tensor, ...]) -> tuple[list[Tensor], Tensor]:
    """Return the local coordinates among a kernel's arguments, and the log-likelihood."""
    count = 1 + len(structure.life.shapes)
    log_scale, *log_shapes = local = list(arguments[:count])
    shapes = [pt.exp(log_shape) for log_shape in log_shapes]
    if not structure.stepped:
        rows = dict(zip(plain_inputs(structure), arguments[count:], strict=True))
        return local, at_constant_stress(structure, log_scale, shapes, rows)
    names = [*structure.durations, "reference", *plain_inputs(structure)]
    rows = dict(zip(names, arguments[count:], strict=True))
    local += [rows[name] for name in structure.durations]
    return local, under_step_stress(structure, log_scale, rows["reference"], shapes, rows)


def _with_derivatives(value: Tensor, inputs: list[Tensor]) -> list[Tensor]:
    def gradient(cost: Tensor, among: list[Tensor]) -> list[Tensor]:
        return pt.grad(cost, among, disconnected_inputs="ignore")

    first = gradient(value, inputs)
    return [value, *first, *(h for i, g in enumerate(first) for h in gradient(g, inputs[i:]))]
