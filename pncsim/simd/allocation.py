"""NumPy's new arrays, as kernels make them.

numba compiles a function of its own for each kind of shape and element, so that a first run takes
a sixth longer without this module. These are written straight into the kernel, through numba's
private array helpers. Give an array's type by position. Importing this loads numba.
"""

from types import ModuleType
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.typing.npydecl import parse_dtype
from numba.extending import lower_builtin, type_callable
from numba.np.arrayobj import populate_array, store_item

from pncsim.simd.aligned import scratch
from pncsim.simd.lanes import BYTES


def empty(shape: Any, dtype: Any = None) -> Any: ...


def zeros(shape: Any, dtype: Any = None) -> Any: ...


def ones(shape: Any, dtype: Any = None) -> Any: ...


def full(shape: Any, value: Any, dtype: Any = None) -> Any: ...


def _array_type(shape: Any, dtype: Any, usual: Any) -> Any:
    kind = types.unliteral(usual) if dtype is None else parse_dtype(dtype)
    return kind and types.Array(kind, 1 if isinstance(shape, types.Integer) else len(shape), "C")


def _new(
    context: Any, builder: Any, signature: Any, values: Any, spare: int = 0
) -> tuple[Any, Any]:
    """The array, and its bytes with so many to `spare` after it."""
    kind = signature.return_type
    shape_type = signature.args[0]
    shape = values[0]
    parts = [(shape, shape_type)]
    if not isinstance(shape_type, types.Integer):
        parts = list(zip(cgutils.unpack_tuple(builder, shape), shape_type, strict=True))
    sizes = [context.cast(builder, size, size_type, types.intp) for size, size_type in parts]
    element = context.get_data_type(kind.dtype)
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(element))]
    is_wrong = cgutils.false_bit
    for size in reversed(sizes):
        stride, overflows = cgutils.muladd_with_overflow(builder, strides[0], size, size.type(0))
        is_wrong = builder.or_(is_wrong, builder.or_(overflows, cgutils.is_neg_int(builder, size)))
        strides.insert(0, stride)
    with cgutils.if_unlikely(builder, is_wrong):
        context.call_conv.return_user_exc(builder, ValueError, ("no array can have this shape",))
    room = builder.add(strides[0], strides[0].type(spare))
    memory = context.nrt.meminfo_alloc_aligned(builder, room, BYTES)
    data = builder.bitcast(context.nrt.meminfo_data(builder, memory), element.as_pointer())
    array = context.make_array(kind)(context, builder)
    populate_array(array, data, sizes, strides[1:], strides[-1], memory)
    return array, room


def _filled(
    context: Any, builder: Any, signature: Any, values: Any, value: Any, value_type: Any
) -> Any:
    array, _ = _new(context, builder, signature, values)
    kind = signature.return_type
    element = context.cast(builder, value, value_type, kind.dtype)
    with cgutils.for_range(builder, array.nitems) as loop:
        store_item(context, builder, kind, element, builder.gep(array.data, [loop.index]))
    return array._getvalue()


def _empty(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _new(context, builder, signature, values)[0]._getvalue()


def _zeros(context: Any, builder: Any, signature: Any, values: Any, spare: int = 0) -> Any:
    array, room = _new(context, builder, signature, values, spare)
    cgutils.memset(builder, array.data, room, 0)
    return array._getvalue()


def _scratch(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _zeros(context, builder, signature, values, BYTES)


def _ones(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _filled(context, builder, signature, values, cgutils.intp_t(1), types.intp)


def _full(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _filled(context, builder, signature, values, values[1], signature.args[1])


numpy = ModuleType("numpy")  # what a kernel finds under that name
vars(numpy).update(vars(np))
for _function, _lowering in ((empty, _empty), (zeros, _zeros), (ones, _ones), (full, _full)):
    if _function is full:
        type_callable(full)(lambda _: lambda shape, v, dtype=None: _array_type(shape, dtype, v))
    else:
        type_callable(_function)(
            lambda _: lambda shape, dtype=None: _array_type(shape, dtype, types.float64)
        )
    lower_builtin(_function, types.VarArg(types.Any))(_lowering)
    setattr(numpy, _function.__name__, _function)
type_callable(scratch)(lambda _: lambda shape, kind: _array_type(shape, kind, None))
lower_builtin(scratch, types.VarArg(types.Any))(_scratch)
