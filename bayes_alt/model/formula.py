"""`Formula`: a PyTensor graph of a time, some stresses and some parameters, as a plain value."""

import hashlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Self

import numpy as np

from bayes_alt._types import Tensor
from bayes_alt.backend.cache import compile_lock, pt, pytensor
from bayes_alt.model.links import Link
from bayes_alt.model.parameters import ParameterRow


@dataclass(frozen=True)
class Formula:
    """A function of scalars. Two are equal if they compute the same thing from the same names.

    Attributes
    ----------
    columns, names : tuple of str
        The stresses and the parameters, in the order in which a call takes them.
    """

    columns: tuple[str, ...]
    names: tuple[str, ...]
    digest: str
    inputs: tuple[Tensor, ...] = field(compare=False, repr=False)
    output: Tensor = field(compare=False, repr=False)

    @classmethod
    def of(
        cls,
        time: Tensor,
        stress: Mapping[str, Tensor],
        params: Mapping[str, Tensor],
        output: Tensor,
    ) -> Self:
        """Wrap a graph of these scalars."""
        inputs = (time, *stress.values(), *params.values())
        for position, variable in enumerate(inputs):
            variable.name = f"x{position}"
        return cls(tuple(stress), tuple(params), digest_of([output]), inputs, output)

    def __call__(self, time: Any, stress: Iterable[Any], params: Iterable[Any]) -> Tensor:
        """Return the graph at other values, which broadcast."""
        given = (pt.as_tensor(value, dtype="float64") for value in (time, *stress, *params))
        replaced = dict(zip(self.inputs, given, strict=True))
        return pytensor.graph.vectorize_graph(self.output, replaced)

    def __str__(self) -> str:
        with compile_lock():
            time = pt.dscalar("t")
            graph = self(time, map(pt.dscalar, self.columns), map(pt.dscalar, self.names))
            return str(pytensor.printing.pprint(graph))

    def reads(self, variable: Tensor) -> bool:
        """Tell whether one of the inputs plays any part."""
        return variable in set(pytensor.graph.graph_inputs([self.output]))


def digest_of(graphs: list[Tensor], traits: object = "") -> str:
    """Return a short text that changes whenever what the graphs compute does."""
    with compile_lock():
        text = pytensor.dprint(graphs, file="str")
    digest = hashlib.sha256(f"{traits}{text}".encode())
    # The text rounds a constant, and leaves out a shared variable's value.
    for leaf in pytensor.graph.graph_inputs(graphs):
        value = leaf.get_value() if hasattr(leaf, "get_value") else getattr(leaf, "data", None)
        digest.update(repr(np.asarray(value).tolist()).encode())
    return digest.hexdigest()[:16]


def on_link_scale(
    formula: Formula, rows: Iterable[ParameterRow], fixed: Mapping[str, float]
) -> Formula:
    """Return a formula of the unconstrained free parameters, given the row of each parameter."""
    return _on_link_scale(formula, tuple((row.name, row.link, fixed.get(row.name)) for row in rows))


@lru_cache(maxsize=64)
def _on_link_scale(formula: Formula, rows: tuple[tuple[str, Link, float | None], ...]) -> Formula:
    with compile_lock():
        time = pt.dscalar()
        stress = {column: pt.dscalar() for column in formula.columns}
        free = {name: pt.dscalar() for name, _, known in rows if known is None}
        values = [
            link.natural(free[name], pt) if known is None else known for name, link, known in rows
        ]
        return Formula.of(time, stress, free, formula(time, stress.values(), values))
