"""Import PyTensor, and compile with it, whatever the state of its cache folder."""

import atexit
import contextlib
import hashlib
import importlib
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from bayes_alt._loading import uninterrupted
from bayes_alt.errors import warn

# PyTensor's configuration and rewrite databases are global, so one graph compiles at a time.
_LOCK = threading.RLock()


def _import_pytensor() -> Any:
    """Lend PyTensor a temporary folder if it cannot write to its own."""
    if "pytensor" in sys.modules:
        return sys.modules["pytensor"]
    with contextlib.suppress(ValueError, OSError):
        module = importlib.import_module("pytensor")
        cache = module.config.base_compiledir / "numba"
        cache.mkdir(parents=True, exist_ok=True)
        if os.access(cache, os.W_OK) and os.access(cache.parent, os.W_OK):
            return module
    # The folder is read once, at import, and cannot be changed afterwards.
    for name in [name for name in sys.modules if name.partition(".")[0] == "pytensor"]:
        del sys.modules[name]
    folder = tempfile.mkdtemp(prefix="pytensor-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    flags = os.environ.pop("PYTENSOR_FLAGS", None)
    path = folder.replace(os.sep, "/")
    os.environ["PYTENSOR_FLAGS"] = f'{flags or ""},base_compiledir="{path}",compiledir="{path}/c"'
    try:
        return importlib.import_module("pytensor")
    finally:
        del os.environ["PYTENSOR_FLAGS"]
        if flags is not None:
            os.environ["PYTENSOR_FLAGS"] = flags


pytensor = _import_pytensor()
pt: Any = importlib.import_module("pytensor.tensor")


@contextlib.contextmanager
def compile_lock() -> Iterator[None]:
    """Build or compile one graph at a time, with no C compiler: one that is found may not work.

    Graphs are in double precision, whatever the user's setting.
    Ctrl-C waits until the end, because PyTensor and Numba import parts of themselves as they go.
    """
    with _LOCK, uninterrupted(), pytensor.config.change_flags(cxx="", floatX="float64"):
        yield


def despite_cache[T](compile_: Callable[[], T]) -> T:
    """Compile, and if the disk cache is damaged or cannot be written, compile without it."""
    with compile_lock():
        try:
            return compile_()
        except Exception as error:  # A damaged cache file can raise nearly anything.
            with pytensor.config.change_flags(numba__cache=False):
                result = compile_()
            warn(
                f"The compilation cache in {pytensor.config.base_compiledir} could not be used "
                f"({type(error).__name__}). The results are not affected. Delete that folder, or "
                "make it writable, for faster starts.",
                code="damaged-cache",
            )
            return result


def through_numba(
    source: str, scope: Mapping[str, Any], decorator: Callable[..., Any], key: str | None
) -> Any:
    """Compile the function ``kernel`` in this source, or load it from PyTensor's cache folder.

    The `key` must identify whatever the function takes from `scope` and `decorator`. With None,
    nothing is kept on disk.
    """
    from pytensor.link.numba.cache import compile_numba_function_src

    kept = key is not None and pytensor.config.numba__cache
    digest = hashlib.sha256(f"{source}{key}".encode()).hexdigest() if kept else None
    scope = {**scope, "__name__": __name__}
    function = compile_numba_function_src(source, "kernel", scope, cache_key=digest)
    return decorator(cache=kept)(function)
