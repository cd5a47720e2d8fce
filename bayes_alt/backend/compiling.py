"""Run a PyTensor graph through NumPy at first, and through Numba once that pays."""

import threading
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import numpy as np

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import compile_lock, despite_cache, pt, pytensor
from bayes_alt.backend.scalar_program import ScalarProgram, UnknownOperationError

type Graph = tuple[Sequence[Tensor], Sequence[Tensor]]

# Many small calls come from a loop, which will go on. Large ones may be a single fit, which must
# not stop to compile unless that pays at once, so they count by their elements.
SMALL_CALL = 2_000
ELEMENTS_PER_CALL = 200_000
# A graph with more operations than this takes longer to compile, and so waits longer.
SMALL_GRAPH = 100

_forced: ContextVar[bool | None] = ContextVar("native", default=None)


@contextmanager
def fixed_backend(*, native: bool) -> Iterator[None]:
    """Use one backend throughout: the two differ in the last bits, which a study must not."""
    token = _forced.set(native)
    try:
        yield
    finally:
        _forced.reset(token)


class Compiled:
    """Any graph, run by PyTensor through NumPy. It is safe to share between threads.

    Parameters
    ----------
    build
        Returns the graph's inputs and outputs.
    """

    def __init__(self, build: Callable[[], Graph]) -> None:
        with compile_lock():
            inputs, outputs = build()
            mode = pytensor.compile.mode.Mode(
                pytensor.link.vm.VMLinker(use_cloop=False, c_thunks=False),
                pytensor.graph.rewriting.db.RewriteDatabaseQuery(["merge"]),
            )
            self._function = pytensor.function(
                inputs, list(outputs), mode=mode, on_unused_input="ignore", trust_input=True
            )
        # A PyTensor function keeps its arguments in shared cells while it runs.
        self._lock = threading.Lock()

    def __call__(self, *arrays: Floats) -> list[Floats]:
        """Evaluate the outputs."""
        with self._lock, np.errstate(all="ignore"):
            return self._function(*arrays)


class Elementwise:
    """A function of scalars, applied to arrays. It is safe to share between threads.

    Parameters
    ----------
    function
        Maps `arity` PyTensor scalars to a list of them.
    jit_after
        The number of calls after which a small graph is compiled to machine code. None means
        never. Otherwise every argument is a matrix with one line, or as many as the result.
    columns
        The positions of the matrices that have a single column.
    """

    def __init__(
        self,
        function: Callable[..., Sequence[Tensor]],
        arity: int,
        jit_after: int | None = None,
        columns: Collection[int] = (),
    ) -> None:
        with compile_lock():
            inputs = [pt.dscalar() for _ in range(arity)]
            outputs = function(*inputs)
        self._outputs = len(outputs)
        self._columns = columns
        self._work = 0.0
        self._native: Any = None
        try:
            self._program = ScalarProgram(inputs, outputs)
        except UnknownOperationError:
            self._interpreted = _by_pytensor(inputs, outputs)
            self._jit_after = None
        else:
            self._interpreted = self._program.interpreted()
            self._jit_after = jit_after and jit_after * max(len(self._program) / SMALL_GRAPH, 1)

    def __call__(self, shape: tuple[int, ...], *arrays: Floats) -> Floats:
        """Return the outputs, stacked on a first axis, for arrays that broadcast to `shape`."""
        out = np.empty((self._outputs, *shape))
        if self._is_native(out.size / self._outputs):
            (self._native or self._compile())(out, *arrays)
        else:
            with np.errstate(all="ignore"):
                self._interpreted(out, *arrays)
        return out

    def _is_native(self, elements: float) -> bool:
        if self._jit_after is None:
            return False
        if (forced := _forced.get()) is not None:
            return forced
        self._work += 1 if elements < SMALL_CALL else elements / ELEMENTS_PER_CALL
        return self._work > self._jit_after

    def _compile(self) -> Any:
        with compile_lock():
            self._native = self._native or despite_cache(
                partial(self._program.native, self._columns)
            )
        return self._native


def _by_pytensor(inputs: list[Tensor], outputs: Sequence[Tensor]) -> Callable[..., None]:
    """Run the graph of a user's distribution, which may hold any operation."""

    def build() -> Graph:
        vectors = {scalar: pt.dvector() for scalar in inputs}
        return [*vectors.values()], pytensor.graph.vectorize_graph(list(outputs), vectors)

    compiled = Compiled(build)

    def fill(out: Floats, *arrays: Floats) -> None:
        results = compiled(*(np.broadcast_to(array, out.shape[1:]).ravel() for array in arrays))
        for target, result in zip(out.reshape(len(out), -1), results, strict=True):
            target[:] = result

    return fill
