"""What numba has no way to tell the compiler. Each gives the same result as plain Python would."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from roughdisks.kernels.compiler.simd import address_of, call

_I1, _I8, _I32 = (ir.IntType(bits) for bits in (1, 8, 32))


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
def rarely(_: Any, condition: Any) -> Any:
    """The same condition, for a branch that is to be kept out of the way."""
    return types.boolean(types.boolean), lambda c, builder, s, args: call(
        builder, "llvm.expect.i1", _I1, *args, _I1(0)
    )


@intrinsic
def counted(_: Any, index: Any) -> Any:
    """The integer, but a secret to the compiler, which then neither unrolls a loop over it nor branches."""
    kind = ir.FunctionType(cgutils.intp_t, [cgutils.intp_t])

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.call(ir.InlineAsm(kind, "", "=r,0"), args, attrs=("readnone", "nounwind"))

    return types.intp(types.intp), emit


@intrinsic
def trailing_zeros(_: Any, bits: Any) -> Any:
    """How many bits of an integer lie below its lowest 1."""
    return bits(bits), lambda c, builder, s, args: builder.cttz(*args, _I1(0))


@intrinsic
def leading_zeros(_: Any, bits: Any) -> Any:
    """How many bits of an integer lie above its highest 1."""
    return bits(bits), lambda c, builder, s, args: builder.ctlz(*args, _I1(0))


@intrinsic
def copy(_: Any, target: Any, source: Any) -> Any:
    """One record to another. numba's own assignment goes byte by byte."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        cgutils.raw_memmove(builder, *args, cgutils.intp_t(1), source.size)
        return context.get_dummy_value()

    return types.none(target, source), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch the cache line at a flat `index` of an array."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        address = builder.bitcast(address_of(context, builder, array, *args), _I8.as_pointer())
        call(builder, "llvm.prefetch.p0", ir.VoidType(), address, _I32(0), _I32(3), _I32(1))
        return context.get_dummy_value()

    return types.none(array, types.intp), emit
