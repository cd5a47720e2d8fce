"""Run a PyTensor graph through NumPy at first, and through Numba once that pays."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pytensor
from pytensor.compile.mode import Mode
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from pytensor.link.vm import VMLinker

from bayes_alt._types import Floats, Tensor
from bayes_alt.errors import warn

type Graph = tuple[Sequence[Tensor], Sequence[Tensor]]

# PyTensor's configuration and rewrite databases are global, so one graph compiles at a time.
COMPILE_LOCK = threading.RLock()

# Through NumPy, this many elements take about as long as the fixed cost of a call.
ELEMENTS_PER_CALL = 2_000

_forced: ContextVar[bool | None] = ContextVar("native", default=None)


@contextmanager
def backend(*, native: bool) -> Iterator[None]:
    """Use one backend throughout: the two differ in the last bits, which a study must not."""
    token = _forced.set(native)
    try:
        yield
    finally:
        _forced.reset(token)


class Compiled:
    """A function of float arrays that is safe to share between threads.

    Parameters
    ----------
    build
        Returns the graph's inputs and outputs.
    patience
        The number of calls after which the graph is compiled to machine code. None means never.
    """

    def __init__(self, build: Callable[[], Graph], patience: int | None = None) -> None:
        self._build, self._patience = build, patience
        self._graph: Graph | None = None
        self._functions: dict[bool, Any] = {}
        self._work = 0.0
        # A PyTensor function keeps its arguments in shared cells while it runs.
        self._lock = threading.Lock()

    def expect(self, elements: float) -> None:
        """Count work still to come, so that a large job does not start slowly."""
        self._work += elements / ELEMENTS_PER_CALL

    def __call__(self, *arrays: Floats) -> list[Floats]:
        """Evaluate the outputs."""
        native = _forced.get()
        if self._patience is None:
            native = False
        elif native is None:
            self._work += 1 + arrays[0].size / ELEMENTS_PER_CALL
            native = self._work > self._patience
        with self._lock:
            if not native:
                with np.errstate(all="ignore"):
                    return (self._functions.get(False) or self._interpret())(*arrays)
            # Numba would compile again for each other memory layout.
            arrays = tuple(a if a.flags.carray else a.copy() for a in arrays)
            return (self._functions.get(True) or self._compile(arrays))(*arrays)

    def _function(self, mode: Mode) -> Any:
        self._graph = self._graph or self._build()
        inputs, outputs = self._graph
        return pytensor.function(
            inputs, list(outputs), mode=mode, on_unused_input="ignore", trust_input=True
        )

    def _interpret(self) -> Any:
        linker = VMLinker(use_cloop=False, c_thunks=False)
        with COMPILE_LOCK:
            self._functions[False] = self._function(Mode(linker, RewriteDatabaseQuery(["merge"])))
        return self._functions[False]

    def _compile(self, arrays: tuple[Floats, ...]) -> Any:
        # Fusion is all the speed there is to gain; algebraic rewrites would only undo the care
        # taken over the tails.
        mode = Mode("numba", RewriteDatabaseQuery(["merge", "useless", "fusion"]))

        def attempt() -> Any:
            function = self._function(mode)
            function(*arrays)  # Numba compiles at the first call.
            return function

        self._functions[True] = despite_cache(attempt)
        return self._functions[True]


def despite_cache[T](compile_: Callable[[], T]) -> T:
    """Compile, and if the disk cache is damaged or cannot be written, compile without it."""
    with COMPILE_LOCK:
        try:
            return compile_()
        except Exception as error:  # A damaged cache file can raise nearly anything.
            with pytensor.config.change_flags(numba__cache=False):
                result = compile_()
            warn(
                f"The compilation cache in {pytensor.config.base_compiledir} could not be used "
                f"({type(error).__name__}). The results are not affected. Delete that folder, or "
                "make it writable, for faster starts."
            )
            return result
