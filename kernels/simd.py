"""Vectors of sixteen lanes for numba, as LLVM's portable vector types, and a few more things numba lacks.

Lanes of float32 have + - * / < >= == abs and the functions below; LLVM may fuse a product with a sum.
Comparisons give lanes of flags, which have & | ~.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
Lanes = Any  # in annotations

_I1, _I8, _I32, _MASK = (ir.IntType(bits) for bits in (1, 8, 32, WIDTH))
_FLOATS, _INDICES = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_I32, WIDTH)


class _Vector(types.Type):
    def __init__(self, element: str) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


floats, flags = _Vector("float32"), _Vector("bool")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, _FLOATS if vector == floats else ir.VectorType(_I1, WIDTH))


def _define(operation: Any, result: _Vector, emit: Callable[..., Any], operand: _Vector = floats) -> None:
    type_callable(operation)(lambda context: lambda a, b: result if a == b == operand else None)
    lower_builtin(operation, _Vector, _Vector)(lambda context, builder, _, args: emit(builder, *args))


_define(operator.add, floats, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, floats, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, floats, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(operator.truediv, floats, lambda builder, a, b: builder.fdiv(a, b))
_define(operator.lt, flags, lambda builder, a, b: builder.fcmp_ordered("<", a, b))
_define(operator.ge, flags, lambda builder, a, b: builder.fcmp_ordered(">=", a, b))
_define(operator.eq, flags, lambda builder, a, b: builder.fcmp_ordered("==", a, b))
_define(operator.and_, flags, lambda builder, a, b: builder.and_(a, b), flags)
_define(operator.or_, flags, lambda builder, a, b: builder.or_(a, b), flags)
type_callable(operator.invert)(lambda context: lambda lanes: flags if lanes == flags else None)
lower_builtin(operator.invert, _Vector)(lambda context, builder, _, args: builder.not_(*args))


def _call(builder: Any, name: str, result: Any, *args: Any) -> Any:
    kind = ir.FunctionType(result, [arg.type for arg in args])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), args)


type_callable(abs)(lambda context: lambda lanes: floats if lanes == floats else None)
lower_builtin(abs, _Vector)(
    lambda context, builder, _, args: _call(builder, f"llvm.fabs.v{WIDTH}f32", _FLOATS, *args)
)


def _shuffle(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.Constant(ir.VectorType(_I32, WIDTH), order))


def _broadcast(builder: Any, single: Any) -> Any:
    return _shuffle(builder, builder.insert_element(_FLOATS(ir.Undefined), single, _I32(0)), [0] * WIDTH)


def _lesser(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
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
        return builder.icmp_unsigned("==", *(builder.bitcast(lanes, _INDICES) for lanes in args))

    return flags(floats, floats), emit


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Values of a float32 array, from a flat `index` that is a multiple of WIDTH."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args)
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4 * WIDTH)

    return floats(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The reverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = _address(context, builder, array, *args[:2])
        builder.store(args[2], builder.bitcast(address, _FLOATS.as_pointer()), align=4 * WIDTH)
        return context.get_dummy_value()

    return types.none(array, types.intp, floats), emit


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    return floats(floats), lambda c, builder, s, args: _call(
        builder, f"llvm.sqrt.v{WIDTH}f32", _FLOATS, *args
    )


@intrinsic
def where(_: Any, condition: Any, a: Any, b: Any) -> Any:
    return floats(flags, floats, floats), lambda c, builder, s, args: builder.select(*args)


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
def bits(_: Any, condition: Any) -> Any:
    """The flags as an integer, with lane k in bit k."""
    return types.intp(flags), lambda c, builder, s, args: builder.zext(
        builder.bitcast(args[0], _MASK), cgutils.intp_t
    )


@intrinsic
def count(_: Any, condition: Any) -> Any:
    return types.intp(flags), lambda c, builder, s, args: builder.zext(
        builder.ctpop(builder.bitcast(args[0], _MASK)), cgutils.intp_t
    )


@intrinsic
def first_index(_: Any, condition: Any, lanes: Any) -> Any:
    """The uint32 whose bits are held in the first flagged lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lane = builder.cttz(builder.bitcast(args[0], _MASK), _I1(1))
        return builder.bitcast(builder.extract_element(args[1], lane), _I32)

    return types.uint32(flags, floats), emit


@intrinsic
def pick(_: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a if condition else b`, without a branch for the CPU to guess wrong."""
    kind = types.float64 if isinstance(a, types.Float) else types.int64

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        choice = builder.select(*args)
        choice.set_metadata("unpredictable", builder.module.add_metadata([]))
        return choice

    return kind(types.boolean, kind, kind), emit


@intrinsic
def first(_: Any, lanes: Any) -> Any:
    return types.float32(floats), lambda c, builder, s, args: builder.extract_element(args[0], _I32(0))


@intrinsic
def rarely(_: Any, condition: Any) -> Any:
    """The same condition, for a branch that is to be kept out of the way."""
    return types.boolean(types.boolean), lambda c, builder, s, args: _call(
        builder, "llvm.expect.i1", _I1, *args, _I1(0)
    )


@intrinsic
def counted(_: Any, index: Any) -> Any:
    """The same integer, as the counter of a loop that is too short to gain from being unrolled."""
    kind = ir.FunctionType(cgutils.intp_t, [cgutils.intp_t])
    return types.intp(types.intp), lambda c, builder, s, args: builder.asm(kind, "", "=r,0", args, False)


@intrinsic
def copy(_: Any, target: Any, source: Any) -> Any:
    """One record to another. numba's own assignment goes byte by byte."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cgutils.raw_memmove(builder, *args, cgutils.intp_t(1), source.size)
        return context.get_dummy_value()

    return types.none(source, source), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch the cache line at a flat `index` of an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(_address(context, builder, array, *args), _I8.as_pointer())
        _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))
        return context.get_dummy_value()

    return types.none(array, types.intp), emit
