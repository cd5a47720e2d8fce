"""Compile a PyMC model for nutpie, and keep the machine code on disk.

``nutpie.compile_pymc_model`` compiles the two C functions that its sampler calls anew in each
process, which takes several times as long as importing PyMC. Those here have the same signatures
and the same work, and go into PyTensor's cache.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, is_dataclass, replace
from functools import partial
from itertools import accumulate, pairwise
from typing import Any

import numba
import numpy as np
import nutpie
import pymc as pm
from pytensor.link.numba.dispatch.basic import numba_funcify_and_cache_key

from bayes_alt._types import Floats, Tensor
from bayes_alt.backend.cache import pt, pytensor, through_numba

# Each reads the data's addresses and shapes from a table. Any result but 0 rejects the point.
_LOG_DENSITY = """
def kernel(size, point, gradient, value, table):
    try:
        found, slopes = function({arguments})
    except Exception:
        return 1
    value[0], total = found.item(), 0.0
    for i in range(size):
        gradient[i] = slopes[i]
        total += slopes[i] * 0.0
    return 3 if total != 0.0 else 4 if value[0] * 0.0 != 0.0 else 0
"""
_DRAW = """
def kernel(size, count, point, out, table):
    for i in range(size):
        out[i] = point[i]
    {more}
    return 0
"""
_MORE = "for i, value in enumerate(function({arguments})[0]): out[size + i] = value"
# The fields of nutpie's compiled model, which are not public.
_FILLED = (
    "dims",
    "compiled_logp_func",
    "compiled_expand_func",
    "n_expanded",
    "shape_info",
    "_n_dim",
    "_shapes",
    "_coords",
)
_LEFT_EMPTY = (
    "initial_point_func",
    "shared_data",
    "shared_var_keys",
    "user_data",
    "logp_func",
    "expand_func",
)


def knows_nutpie() -> bool:
    """Tell whether nutpie's compiled model has just the fields that `compile_model` fills."""
    kind = _internal("CompiledPyMCModel")
    if not is_dataclass(kind) or _internal("address_as_void_pointer") is None:
        return False
    needed = {f.name for f in fields(kind) if f.default is f.default_factory is MISSING}
    return needed <= {*_FILLED, *_LEFT_EMPTY} <= {field.name for field in fields(kind)}


def _internal(name: str) -> Any:
    return getattr(getattr(nutpie, "compile_pymc", None), name, None)


@dataclass(frozen=True)
class Sampleable:
    """A compiled model, and the ``pm.Data`` variables that it reads."""

    model: Any
    data: Sequence[Tensor]

    def given(self, arrays: Mapping[str, Any], start: Callable[[int], Floats]) -> Any:
        """Return nutpie's model for these values of the data, and a function from seed to start."""
        held = {v.name: np.array(arrays[v.name], v.dtype, order="C") for v in self.data}
        table = [number for array in held.values() for number in (array.ctypes.data, *array.shape)]
        user_data = np.array([*table, 0], dtype=np.intp)
        return replace(self.model, shared_data=held, user_data=user_data, initial_point_func=start)


def compile_model(model: pm.Model, transformed: Sequence[str]) -> Sampleable:
    """Compile a model whose draws hold its unconstrained values, and the `transformed` scalars."""
    values = model.value_vars
    data = model.data_vars
    shapes = {
        value.name: tuple(shape.tolist())
        for value, shape in zip(values, _shapes(model), strict=True)
    }
    ends = list(accumulate(map(math.prod, shapes.values()), initial=0))
    point = pt.dvector(shape=(ends[-1],))
    arrays = [variable.type() for variable in data]
    inputs = dict(zip(data, arrays, strict=True)) | {
        value: point[begin:end] if value.ndim else point[begin]
        for value, (begin, end) in zip(values, pairwise(ends), strict=True)
    }
    rewrites = "canonicalize", "stabilize", "local_remove_check_parameter"
    logp = pytensor.graph.graph_replace(model.logp(), inputs, strict=False)
    logp = pytensor.graph.rewrite_graph(logp, include=rewrites, clone=False)
    c_function = partial(_c_function, [point, *arrays])
    doubles = numba.types.CPointer(numba.float64)
    table = numba.types.CPointer(numba.intp)
    signature = numba.int64(numba.intp, doubles, doubles, doubles, table)
    log_density = c_function([logp, pt.grad(logp, point)], _LOG_DENSITY, signature)

    more = [name for name in transformed if name not in shapes]
    natural = model.replace_rvs_by_values([model[name] for name in more]) if more else []
    outputs = (
        [pytensor.graph.graph_replace(pt.stack(natural), inputs, strict=False)] if more else []
    )
    signature = numba.int64(numba.intp, numba.intp, doubles, doubles, table)
    draw = c_function(outputs, _DRAW.format(more=_MORE if more else ""), signature)
    shapes |= dict.fromkeys(more, ())
    compiled = _internal("CompiledPyMCModel")(
        dims={},
        compiled_logp_func=log_density,
        compiled_expand_func=draw,
        n_expanded=ends[-1] + len(more),
        shape_info=(list(shapes), None, list(shapes.values())),
        _n_dim=ends[-1],
        _shapes=shapes,
        _coords={},
        **dict.fromkeys(_LEFT_EMPTY),
    )
    return Sampleable(compiled, data)


def _shapes(model: pm.Model) -> list[Any]:
    shapes = [pt.as_tensor(variable.shape) for variable in model.free_RVs]
    return pytensor.function([], shapes, mode="FAST_COMPILE")()


def _c_function(inputs: list[Tensor], outputs: list[Tensor], template: str, signature: Any) -> Any:
    """Compile a template in which ``function`` computes the outputs from the point and the data."""
    arguments = ["carray(point, size)"]
    place = 0
    for array in inputs[1:]:
        shape = "".join(f"table[{place + 1 + axis}], " for axis in range(array.ndim))
        arguments.append(f"carray(pointer(table[{place}]), ({shape}), np.{array.dtype})")
        place += 1 + array.ndim
    scope = {"np": np, "carray": numba.carray, "pointer": _internal("address_as_void_pointer")}
    key = ""
    if outputs:
        graph = pytensor.function(inputs, outputs, mode="NUMBA", on_unused_input="ignore")
        function, key = numba_funcify_and_cache_key(graph.maker.fgraph)
        scope["function"] = function
    key = key and f"{key} {pytensor.config.numba__fastmath}"
    source = template.format(arguments=", ".join(arguments))
    return through_numba(source, scope, partial(numba.cfunc, signature), key)
