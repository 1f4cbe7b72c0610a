"""Sixteen single-precision floats as one value, in portable LLVM that compiles for any processor.

Numba vectorises only long loops, and the loops over a region's lanes are one to four vectors long.
Here a lane is one of the sixteen places of a vector, and bit k of a mask stands for lane k. Arrays
are contiguous, hold float32, and are addressed by flat offsets.

Only kernels can call these functions. Each is a Numba intrinsic: its body runs at compile time, on
the types of the arguments, and returns a signature and a function that emits the instructions.
"""

import math
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, register_model

from cutsolver.runtime.kernels.addresses import vector_address

WIDTH = 16
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(32), WIDTH)

# The layout of a float32.
_MANTISSA_BITS = 23
_EXPONENT_BIAS = 127
_BITS_OF_ROOT_HALF = 0x3F3504F3


class _VectorType(types.Type):
    """The type by which Numba knows a vector."""

    def __init__(self) -> None:
        super().__init__("float32x16")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    """Tells Numba to hold that type as an LLVM vector, and so in registers."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_VECTOR = _VectorType()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """Emit the pointer for an intrinsic whose first two arguments are an array and an offset."""
    return vector_address(context, builder, signature.args[0], args[0], args[1], _FLOATS)


def _broadcast(value: float, kind: Any = _FLOATS) -> Any:
    """A constant vector with `value` in every lane."""
    return ir.Constant(kind, [value] * WIDTH)


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    """The vector array[at : at + WIDTH]."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _VECTOR(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    """array[at : at + WIDTH] = vector."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, types.int64, _VECTOR), emit


@intrinsic
def zeros(_: Any) -> Any:
    """A vector with 0 in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(0)

    return _VECTOR(), emit


@intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    """left + right in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fadd(*args)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def times(_: Any, left: Any, right: Any) -> Any:
    """left * right in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fmul(*args)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def over(_: Any, left: Any, right: Any) -> Any:
    """left / right in each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fdiv(*args)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def greater(_: Any, left: Any, right: Any) -> Any:
    """The maximum in each lane. Where either is NaN, it is `right`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def lesser(_: Any, left: Any, right: Any) -> Any:
    """The minimum in each lane. Where either is NaN, it is `right`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *args), *args)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def at_most(_: Any, left: Any, right: Any) -> Any:
    """The mask of the lanes where left <= right."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask = builder.bitcast(builder.fcmp_ordered("<=", *args), ir.IntType(WIDTH))
        return builder.zext(mask, ir.IntType(64))

    return types.int64(_VECTOR, _VECTOR), emit


@intrinsic
def masked(_: Any, vector: Any, mask: Any) -> Any:
    """The lanes of `mask`, and 0 elsewhere."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = builder.trunc(args[1], ir.IntType(WIDTH))
        chosen = builder.bitcast(bits, ir.VectorType(ir.IntType(1), WIDTH))
        return builder.select(chosen, args[0], _broadcast(0))

    return _VECTOR(_VECTOR, types.int64), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of all lanes. It is added in single precision, by folding the vector in halves."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for distance in (8, 4, 2, 1):
            partners = ir.Constant(_INTEGERS, [lane ^ distance for lane in range(WIDTH)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.fpext(builder.extract_element(sums, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(_VECTOR), emit


@intrinsic
def shannon(_: Any, felt: Any) -> Any:
    """Shannon's rate log2(1 + 1 / felt) in each lane, to a relative 1e-6 at any SINR.

    `felt` is the noise and interference over the signal, which is 1 / SINR.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sinr = builder.fdiv(_broadcast(1), args[0])
        octave, rest = _split_octaves(builder, sinr)
        # ln(1 + rest) = 2 artanh(z), whose series is short since |z| < 0.172.
        z = builder.fdiv(rest, builder.fadd(rest, _broadcast(2)))
        square = builder.fmul(z, z)
        series = _broadcast(2 / 7 / math.log(2))
        for power in (5, 3, 1):
            coefficient = _broadcast(2 / power / math.log(2))
            series = builder.fadd(builder.fmul(series, square), coefficient)
        return builder.fadd(builder.sitofp(octave, _FLOATS), builder.fmul(series, z))

    return _VECTOR(_VECTOR), emit


def _split_octaves(builder: Any, sinr: Any) -> tuple[Any, Any]:
    """Emit `octave` and `rest` such that 1 + sinr = 2^octave * (1 + rest).

    The octave is whole, and 1 + rest lies between the square roots of 1/2 and 2.
    """
    mantissa_bits = _broadcast(_MANTISSA_BITS, _INTEGERS)
    bits = builder.bitcast(builder.fadd(sinr, _broadcast(1)), _INTEGERS)
    over_the_root = builder.sub(bits, _broadcast(_BITS_OF_ROOT_HALF, _INTEGERS))
    octave = builder.ashr(over_the_root, mantissa_bits)
    # The float 2^-octave is built from its exponent.
    exponent = builder.sub(_broadcast(_EXPONENT_BIAS, _INTEGERS), octave)
    scale = builder.bitcast(builder.shl(exponent, mantissa_bits), _FLOATS)
    # In this order, a tiny SINR is not rounded away by the 1.
    rest = builder.fadd(builder.fsub(scale, _broadcast(1)), builder.fmul(sinr, scale))
    return octave, rest
