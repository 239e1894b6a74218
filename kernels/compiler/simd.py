"""Vectors of sixteen lanes for numba, as LLVM's portable vector types.

Lanes of float32 have + - * / < >= == abs and the functions below; LLVM may fuse a product with a sum.
Comparisons give lanes of flags, which have & | ~.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from roughdisks.kernels.compiler import internals

WIDTH = 16
Lanes = Any  # in annotations

_I1, _I32, _MASK = (ir.IntType(bits) for bits in (1, 32, WIDTH))
_FLOATS, _INDICES = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_I32, WIDTH)


class _Vector(types.Type):
    def __init__(self, element: str) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


floats, flags = _Vector("float32"), _Vector("bool")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _FLOATS if vector == floats else _INDICES)


def _as_flags(context: Any, builder: Any, truths: Any) -> Any:
    """Flags are lanes of all ones or all zeros, which LLVM turns into the masks of AVX-512.

    On other CPUs it would pack them into bytes and back at every use, so there they are hidden from it.
    """
    lanes = builder.sext(truths, _INDICES)
    if internals.known_to_have_avx512(context):
        return lanes
    hidden = call(builder, f"llvm.arithmetic.fence.v{WIDTH}f32", _FLOATS, builder.bitcast(lanes, _FLOATS))
    return builder.bitcast(hidden, _INDICES)


def _truths(builder: Any, lanes: Any) -> Any:
    return builder.icmp_signed("<", lanes, _INDICES(None))


def _mask(builder: Any, lanes: Any) -> Any:
    return builder.bitcast(_truths(builder, lanes), _MASK)


def _define(operation: Any, result: _Vector, emit: Callable[..., Any], operand: _Vector = floats) -> None:
    type_callable(operation)(lambda context: lambda a, b: result if a == b == operand else None)
    lower_builtin(operation, _Vector, _Vector)(
        lambda context, builder, _, args: emit(context, builder, *args)
    )


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda context, builder, a, b: _as_flags(context, builder, builder.fcmp_ordered(symbol, a, b))


_define(operator.add, floats, lambda _, builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, floats, lambda _, builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, floats, lambda _, builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, floats, lambda _, builder, a, b: builder.fdiv(a, b))
_define(operator.lt, flags, _comparison("<"))
_define(operator.ge, flags, _comparison(">="))
_define(operator.eq, flags, _comparison("=="))
_define(operator.and_, flags, lambda _, builder, a, b: builder.and_(a, b), flags)
_define(operator.or_, flags, lambda _, builder, a, b: builder.or_(a, b), flags)
type_callable(operator.invert)(lambda context: lambda lanes: flags if lanes == flags else None)
lower_builtin(operator.invert, _Vector)(lambda context, builder, _, args: builder.not_(*args))


def call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


type_callable(abs)(lambda context: lambda lanes: floats if lanes == floats else None)
lower_builtin(abs, _Vector)(
    lambda context, builder, _, args: call(builder, f"llvm.fabs.v{WIDTH}f32", _FLOATS, *args)
)


def _shuffle(builder: Any, lanes: Any, order: Iterable[int], more: Any = None) -> Any:
    """Picks from `lanes`, and from `more` that are counted after them."""
    order = list(order)
    return builder.shuffle_vector(lanes, more or lanes, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _broadcast(builder: Any, single: Any) -> Any:
    return _shuffle(builder, builder.insert_element(_FLOATS(ir.Undefined), single, _I32(0)), [0] * WIDTH)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def address_of(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    """Where item `index` of a contiguous array is, counting through all its dimensions."""
    return builder.gep(context.make_array(array_type)(context, builder, array).data, [index])


@intrinsic
def spread(_: Any, value: Any) -> Any:
    """`value`, rounded to float32, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, context.cast(builder, args[0], value, types.float32))

    return floats(value), emit


@intrinsic
def spread_index(_: Any, index: Any) -> Any:
    """The bits of a uint32 in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, builder.bitcast(args[0], ir.FloatType()))

    return floats(types.uint32), emit


@intrinsic
def same_bits(_: Any, a: Any, b: Any) -> Any:
    """Equality, for lanes that hold the bits of indices."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        same = builder.icmp_unsigned("==", *(builder.bitcast(lanes, _INDICES) for lanes in args))
        return _as_flags(context, builder, same)

    return flags(floats, floats), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Values of a float32 array, from a flat `index` that is a multiple of WIDTH."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = address_of(context, builder, array, *args)
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4 * WIDTH)

    return floats(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = address_of(context, builder, array, *args[:2])
        builder.store(args[2], builder.bitcast(address, _FLOATS.as_pointer()), align=4 * WIDTH)
        internals.label_store(builder)
        return context.get_dummy_value()

    return types.none(array, types.intp, floats), emit


@intrinsic
def gather(_: Any, table: Any, places: Any, start: Any) -> Any:
    """The four float32 values of a `table` from each of WIDTH `places`, as four sets of lanes.

    The places are multiples of 4. Whole rows are loaded and then transposed, which beats a CPU's own gather.
    """
    result = types.UniTuple(floats, 4)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def row(lane: int) -> Any:
            index = builder.add(args[2], cgutils.intp_t(lane))
            place = builder.load(address_of(context, builder, places, args[1], index))
            address = address_of(context, builder, table, args[0], builder.zext(place, cgutils.intp_t))
            return builder.load(builder.bitcast(address, ir.VectorType(ir.FloatType(), 4).as_pointer()))

        def every_fourth(lane: int) -> Any:
            low, high = (_shuffle(builder, row(k), range(8), row(k + 4)) for k in (lane, lane + 8))
            return _shuffle(builder, low, range(WIDTH), high)

        def woven(a: Any, b: Any, *order: int) -> Any:
            return _shuffle(builder, a, (four + k for four in range(0, WIDTH, 4) for k in order), b)

        rows, columns = [every_fourth(lane) for lane in range(4)], []
        for k in (0, 2):
            a, b = (woven(*pair, k, WIDTH + k, k + 1, WIDTH + k + 1) for pair in (rows[:2], rows[2:]))
            columns += [woven(a, b, m, m + 1, WIDTH + m, WIDTH + m + 1) for m in (0, 2)]
        return context.make_tuple(builder, result, columns)

    return result(table, places, types.intp), emit


@intrinsic
def rint(_: Any, lanes: Any) -> Any:
    return floats(floats), lambda c, builder, s, args: call(builder, f"llvm.rint.v{WIDTH}f32", _FLOATS, *args)


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    return floats(floats), lambda c, builder, s, args: call(builder, f"llvm.sqrt.v{WIDTH}f32", _FLOATS, *args)


@intrinsic
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    return floats(flags, floats, floats), lambda c, builder, s, args: builder.select(
        _truths(builder, args[0]), *args[1:]
    )


@intrinsic
def lesser(_: Any, a: Any, b: Any) -> Any:
    return floats(floats, floats), lambda c, builder, s, args: _lesser(builder, *args)


@intrinsic
def greater(_: Any, a: Any, b: Any) -> Any:
    return floats(floats, floats), lambda c, builder, s, args: builder.select(
        builder.fcmp_ordered(">", *args), *args
    )


@intrinsic
def least(_: Any, lanes: Any) -> Any:
    """The smallest lane, in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = args[0]
        for step in (8, 4, 2, 1):
            result = _lesser(builder, result, _shuffle(builder, result, [k ^ step for k in range(WIDTH)]))
        return result

    return floats(floats), emit


@intrinsic
def two_least(_: Any, lanes: Any) -> Any:
    """Of lanes that aren't negative: which is the smallest, its value, and the next. Both are rounded down.

    Each lane's number takes the place of its last four bits, and the results compete as integers.
    """
    result = types.Tuple((types.intp, types.float32, types.float32))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def ordered(a: Any, b: Any) -> tuple[Any, Any]:
            is_less = builder.icmp_signed("<", a, b)
            return builder.select(is_less, a, b), builder.select(is_less, b, a)

        def halves(keys: Any) -> list[Any]:
            half = keys.type.count // 2
            return [_shuffle(builder, keys, range(start, start + half)) for start in (0, half)]

        keys = builder.and_(builder.bitcast(args[0], _INDICES), _INDICES([-WIDTH] * WIDTH))
        best, second = ordered(*halves(builder.or_(keys, _INDICES(list(range(WIDTH))))))
        while best.type.count > 1:
            best, beaten = ordered(*halves(best))
            second = ordered(beaten, ordered(*halves(second))[0])[0]
        best, second = (builder.extract_element(keys, _I32(0)) for keys in (best, second))
        lane = builder.zext(builder.and_(best, _I32(WIDTH - 1)), cgutils.intp_t)
        values = (builder.bitcast(builder.and_(key, _I32(-WIDTH)), ir.FloatType()) for key in (best, second))
        return context.make_tuple(builder, result, [lane, *values])

    return result(floats), emit


@intrinsic
def bits(_: Any, condition: Any) -> Any:
    """The flags as an integer, with lane k in bit k."""
    return types.intp(flags), lambda c, builder, s, args: builder.zext(
        _mask(builder, args[0]), cgutils.intp_t
    )


@intrinsic
def count(_: Any, condition: Any) -> Any:
    return types.intp(flags), lambda c, builder, s, args: builder.zext(
        builder.ctpop(_mask(builder, args[0])), cgutils.intp_t
    )


@intrinsic
def first_index(_: Any, condition: Any, lanes: Any) -> Any:
    """The uint32 whose bits are held in the first flagged lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lane = builder.cttz(_mask(builder, args[0]), _I1(1))
        return builder.bitcast(builder.extract_element(args[1], lane), _I32)

    return types.uint32(flags, floats), emit


@intrinsic
def first(_: Any, lanes: Any) -> Any:
    return types.float32(floats), lambda c, builder, s, args: builder.extract_element(args[0], _I32(0))
