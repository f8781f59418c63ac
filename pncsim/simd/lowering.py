"""Teach numba the vectors of `lanes`. Importing this loads numba, so only compiling does."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from pncsim.simd import lanes

Step = Callable[..., Any]

_INDEX = ir.IntType(32)
_FINITE = ("contract", "nnan", "ninf", "nsz")  # as in `vector_kernel`


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, kind: Any, count: int) -> None:
        self.kind = kind
        self.count = count
        super().__init__(f"Vector({kind} x {count})")

    @classmethod
    def full(cls, kind: Any) -> "Vector":
        return cls(kind, 8 * lanes.BYTES // kind.bitwidth)

    @property
    def is_float(self) -> bool:
        return isinstance(self.kind, types.Float)


@register_model(Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.kind).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.count))


class _Call:
    """One call that is being compiled."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self.context = context
        self.builder = builder
        self.values = values
        self.given = signature.args
        self.result = signature.return_type
        self.vector: Any = next((t for t in self.given[::-1] if isinstance(t, Vector)), self.result)
        self.form = context.get_value_type(self.vector)

    def scalar(self, i: int, kind: Any) -> Any:
        return self.context.cast(self.builder, self.values[i], self.given[i], kind)

    def lanes(self, i: int) -> Any:
        """An argument as a vector, even if it is a scalar."""
        if isinstance(self.given[i], Vector):
            return self.values[i]
        return self.spread(self.scalar(i, self.vector.kind))

    def spread(self, value: Any) -> Any:
        empty = ir.Constant(ir.VectorType(value.type, self.vector.count), None)
        first = self.builder.insert_element(empty, value, _INDEX(0))
        return self.shuffled(first, empty, [0] * self.vector.count)

    def shuffled(self, one: Any, other: Any, order: list[int]) -> Any:
        return self.builder.shuffle_vector(one, other, ir.VectorType(_INDEX, len(order))(order))

    def address(self) -> Any:
        """Of the array and the index that are the first two arguments."""
        data = self.context.make_array(self.given[0])(self.context, self.builder, self.values[0])
        element = self.builder.gep(data.data, [self.scalar(1, types.intp)], inbounds=True)
        return self.builder.bitcast(element, self.form.as_pointer())

    def first(self) -> Any:
        """Flags for as many lanes as the third argument says."""
        places = ir.VectorType(_INDEX, self.vector.count)(list(range(self.vector.count)))
        return self.builder.icmp_signed("<", places, self.spread(self.scalar(2, types.int32)))

    def intrinsic(self, name: str, result: Any, *arguments: Any) -> Any:
        suffix = f"v{self.vector.count}{'if'[self.vector.is_float]}{self.vector.kind.bitwidth}"
        form = ir.FunctionType(result, [each.type for each in arguments])
        known = self.builder.module.declare_intrinsic(name.format(suffix), fnty=form)
        return self.builder.call(known, arguments)

    def compared(self, sign: str) -> Any:
        if self.vector.is_float:
            return self.builder.fcmp_ordered(sign, self.lanes(0), self.lanes(1), flags=_FINITE)
        compare = (
            self.builder.icmp_signed if self.vector.kind.signed else self.builder.icmp_unsigned
        )
        return compare(sign, self.lanes(0), self.lanes(1))


def _teach(function: Any, typer: Step, emit: Callable[[_Call], Any], *forms: Any) -> None:
    """`typer` gives the result's type, or None. Each form lists the classes of the arguments."""
    type_callable(function)(lambda context: typer)
    for form in forms:
        lower_builtin(function, *form)(lambda *call: emit(_Call(*call)))


def _alike(one: Any, other: Any) -> Any:
    """The type of a vector with another like it, or with a scalar."""
    vectors = {each for each in (one, other) if isinstance(each, Vector)}
    plain = all(isinstance(each, Vector | types.Number) for each in (one, other))
    return vectors.pop() if len(vectors) == 1 and plain else None


def _flags(one: Any, other: Any) -> Any:
    vector = _alike(one, other)
    return vector and Vector(types.boolean, vector.count)


def _arithmetic(on_floats: str, on_signed: str, on_unsigned: str = "") -> Callable[[_Call], Any]:
    def emit(call: _Call) -> Any:
        if call.vector.is_float:
            return getattr(call.builder, on_floats)(call.lanes(0), call.lanes(1), flags=_FINITE)
        name = on_signed if not on_unsigned or call.vector.kind.signed else on_unsigned
        return getattr(call.builder, name)(call.lanes(0), call.lanes(1))

    return emit


def _extreme(sign: str) -> Callable[[_Call], Any]:
    return lambda call: call.builder.select(call.compared(sign), call.lanes(0), call.lanes(1))


def _comparison(sign: str) -> Callable[[_Call], Any]:
    return lambda call: call.compared(sign)


def _converted(call: _Call) -> Any:
    source = call.vector.kind
    target = call.result.kind
    if call.vector.is_float != call.result.is_float:
        name = "fptosi" if call.vector.is_float else "sitofp" if source.signed else "uitofp"
    elif target.bitwidth > source.bitwidth:
        name = "fpext" if call.vector.is_float else "sext" if source.signed else "zext"
    else:
        name = "fptrunc" if call.vector.is_float else "trunc"
    return getattr(call.builder, name)(call.values[0], call.context.get_value_type(call.result))


def _reordered(order: Callable[[int, int], int]) -> Callable[[_Call], Any]:
    """`order(i, count)` is the lane of the two arguments that goes to lane i of the two results."""

    def emit(call: _Call) -> Any:
        count = call.vector.count
        halves = ([order(first + i, count) for i in range(count)] for first in (0, count))
        results = [call.shuffled(call.values[0], call.values[1], half) for half in halves]
        return call.context.make_tuple(call.builder, call.result, results)

    return emit


def _read(array: Any) -> Any:
    return Vector.full(array.dtype) if array.layout == "C" else None


def _written(array: Any, values: Any) -> Any:
    return types.none if array.layout == "C" and array.dtype == values.kind else None


def _store(call: _Call) -> Any:
    call.builder.store(call.values[2], call.address(), align=1)
    return call.context.get_dummy_value()


def _store_first(call: _Call) -> Any:
    """A whole vector is stored plainly: before AVX-512, AMD's masked stores are slow."""
    is_whole = call.builder.icmp_signed(
        ">=", call.scalar(2, types.int32), _INDEX(call.vector.count)
    )
    with call.builder.if_else(is_whole, likely=True) as (whole, part):
        with whole:
            call.builder.store(call.values[3], call.address(), align=1)
        with part:
            arguments = call.values[3], call.address(), _INDEX(1), call.first()
            call.intrinsic("llvm.masked.store.{}.p0", ir.VoidType(), *arguments)
    return call.context.get_dummy_value()


def _load_first(call: _Call) -> Any:
    arguments = call.address(), _INDEX(1), call.first(), call.form(None)
    return call.intrinsic("llvm.masked.load.{}.p0", call.form, *arguments)


def _mask(call: _Call) -> Any:
    bits = call.builder.bitcast(call.values[0], ir.IntType(call.vector.count))
    return call.builder.zext(bits, ir.IntType(64))


_PAIRS = (Vector, Vector), (Vector, types.Number), (types.Number, Vector)
_PLACE = types.Array, types.Integer

for _names, _emit in (
    ("add iadd", _arithmetic("fadd", "add")),
    ("sub isub", _arithmetic("fsub", "sub")),
    ("mul imul", _arithmetic("fmul", "mul")),
    ("truediv", _arithmetic("fdiv", "")),
    ("and_ iand", _arithmetic("", "and_")),
    ("or_ ior", _arithmetic("", "or_")),
    ("xor ixor", _arithmetic("", "xor")),
    ("lshift", _arithmetic("", "shl")),
    ("rshift", _arithmetic("", "ashr", "lshr")),
):
    for _name in _names.split():
        _teach(getattr(operator, _name), _alike, _emit, *_PAIRS)
for _test, _sign in ((operator.lt, "<"), (operator.gt, ">"), (operator.eq, "==")):
    _teach(_test, _flags, _comparison(_sign), *_PAIRS)
_teach(lanes.lesser, _alike, _extreme("<"), *_PAIRS)
_teach(lanes.greater, _alike, _extreme(">"), *_PAIRS)
_teach(
    operator.getitem,
    lambda values, lane: values.kind if isinstance(values, Vector) else None,
    lambda call: call.builder.extract_element(*call.values),
    (Vector, types.Integer),
)
_teach(
    abs,
    lambda values: values if isinstance(values, Vector) and values.is_float else None,
    lambda call: call.intrinsic("llvm.fabs.{}", call.form, *call.values),
    (Vector,),
)
_teach(
    lanes.root,
    lambda values: values,
    lambda call: call.intrinsic("llvm.sqrt.{}", call.form, *call.values),
    (Vector,),
)
_teach(
    lanes.where,
    lambda flags, one, other: _alike(one, other),
    lambda call: call.builder.select(call.values[0], call.lanes(1), call.lanes(2)),
    *((Vector, *pair) for pair in _PAIRS),
)
_teach(lanes.every, lambda value: Vector.full(value), lambda call: call.lanes(0), (types.Number,))
_teach(lanes.as_mask, lambda flags: types.uint64, _mask, (Vector,))
_teach(
    lanes.convert,
    lambda values, kind: Vector(kind.instance_type, values.count),
    _converted,
    (Vector, types.NumberClass),
)
_teach(
    lanes.reread,
    lambda values, kind: Vector.full(kind.instance_type),
    lambda call: call.builder.bitcast(call.values[0], call.context.get_value_type(call.result)),
    (Vector, types.NumberClass),
)
for _function, _order in (
    (lanes.zipped, lambda i, count: i // 2 + i % 2 * count),
    (lanes.unzipped, lambda i, count: i % count * 2 + i // count),
):
    _teach(_function, lambda one, other: types.UniTuple(one, 2), _reordered(_order), _PAIRS[0])
_teach(
    lanes.load,
    lambda array, at: _read(array),
    lambda call: call.builder.load(call.address(), align=1),
    _PLACE,
)
_teach(
    lanes.load_first, lambda array, at, count: _read(array), _load_first, (*_PLACE, types.Integer)
)
_teach(lanes.store, lambda array, at, values: _written(array, values), _store, (*_PLACE, Vector))
_teach(
    lanes.store_first,
    lambda array, at, count, values: _written(array, values),
    _store_first,
    (*_PLACE, types.Integer, Vector),
)
