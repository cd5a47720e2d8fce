"""The likelihood of each row and its derivatives, compiled once for a structure.

A row depends on the parameters only through its *local* coordinates: its log scale in each step,
and the log shapes. PyTensor differentiates in those, so the graphs know nothing of relations.
"""

from functools import lru_cache, partial

import pytensor.tensor as pt
from pytensor.graph.replace import vectorize_graph

from bayes_alt._types import Tensor
from bayes_alt.model.compiling import Compiled, Graph
from bayes_alt.model.likelihood import Structure, log_likelihood

# The calls, about five to a fit, after which compiling to machine code is worth its seconds.
PATIENCE = 100
# Graphs for steps or intervals take that much longer to compile.
LARGE_GRAPH = 6


@lru_cache(maxsize=64)
def derivatives(structure: Structure) -> Compiled:
    """Return the kernel that Newton's method calls; see the two builders for its arguments."""
    large = structure.stepped or structure.intervals
    build = _stepped if structure.stepped else _constant
    return Compiled(partial(build, structure), PATIENCE * LARGE_GRAPH**large)


@lru_cache(maxsize=64)
def values(structure: Structure) -> Compiled:
    """Return the function from (log scale, log shapes, rows) to one unit's log-likelihood."""

    def build() -> Graph:
        local, rows = _batch_inputs(structure)
        return [*local, *rows], [_of(structure, local, rows)]

    return Compiled(build)


def _of(structure: Structure, local: list[Tensor], rows: list[Tensor]) -> Tensor:
    named = dict(zip(structure.inputs, rows, strict=True))
    return log_likelihood(structure, local[0], [pt.exp(shape) for shape in local[1:]], named)


def _batch_inputs(structure: Structure) -> tuple[list[Tensor], list[Tensor]]:
    log_scale = pt.dtensor3() if structure.stepped else pt.dmatrix()
    rows = [pt.dtensor3() if steps else pt.dmatrix() for steps in structure.inputs.values()]
    return [log_scale, *(pt.dmatrix() for _ in structure.life.shapes)], rows


def _gradient(cost: Tensor, inputs: list[Tensor]) -> list[Tensor]:
    return pt.grad(cost, inputs, disconnected_inputs="ignore")


def _constant(structure: Structure) -> Graph:
    """Map (log scale, log shapes, rows, weight) to the value, gradient and Hessian's triangle."""
    local = [pt.dscalar() for _ in range(1 + len(structure.life.shapes))]
    rows = [pt.dscalar() for _ in structure.inputs]
    value = _of(structure, local, rows)
    gradient = _gradient(value, local)
    hessian = [h for i, g in enumerate(gradient) for h in _gradient(g, local[i:])]
    # Shapes are columns, so that what depends on them alone is computed once for each test.
    inputs = [pt.dmatrix(), *(pt.dcol() for _ in local[1:]), *(pt.dmatrix() for _ in rows)]
    outputs = vectorize_graph(
        [value, *gradient, *hessian], dict(zip([*local, *rows], inputs, strict=True))
    )
    weight = pt.dmatrix()
    return [*inputs, weight], [weight * output for output in outputs]


def _stepped(structure: Structure) -> Graph:
    """Map (local, direction, rows, weight) to the value, gradient and Hessian times direction.

    A row's whole Hessian would grow with the square of the number of steps.
    """
    local, rows = _batch_inputs(structure)
    direction = [variable.type() for variable in local]
    weight = pt.dmatrix()
    value = weight * _of(structure, local, rows)
    gradient = _gradient(value.sum(), local)
    along = pt.add(*((g * d).sum() for g, d in zip(gradient, direction, strict=True)), 0)
    return [*local, *direction, *rows, weight], [value, *gradient, *_gradient(along, local)]
