"""Sixteen single-precision floats as one value, in portable LLVM that compiles for any processor.

Numba vectorises only long loops, and the loops over a region's lanes are one to four vectors long.
Arrays are addressed by flat offsets.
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


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("float32x16")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_VECTOR = _VectorType()


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return vector_address(context, builder, signature.args[0], args[0], args[1], _FLOATS)


def _each(value: float, kind: Any = _FLOATS) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=4)

    return _VECTOR(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, at: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=4)

    return types.void(array, types.int64, _VECTOR), emit


@intrinsic
def zeros(_: Any) -> Any:
    return _VECTOR(), lambda *_: _each(0)


@intrinsic
def plus(_: Any, left: Any, right: Any) -> Any:
    return _VECTOR(_VECTOR, _VECTOR), lambda _, builder, __, args: builder.fadd(*args)


@intrinsic
def times(_: Any, left: Any, right: Any) -> Any:
    return _VECTOR(_VECTOR, _VECTOR), lambda _, builder, __, args: builder.fmul(*args)


@intrinsic
def over(_: Any, left: Any, right: Any) -> Any:
    return _VECTOR(_VECTOR, _VECTOR), lambda _, builder, __, args: builder.fdiv(*args)


@intrinsic
def greater(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *args), *args)

    return _VECTOR(_VECTOR, _VECTOR), emit


@intrinsic
def lesser(_: Any, left: Any, right: Any) -> Any:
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
        return builder.select(chosen, args[0], _each(0))

    return _VECTOR(_VECTOR, types.int64), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = args[0]
        for distance in (8, 4, 2, 1):
            partners = ir.Constant(_INTEGERS, [lane ^ distance for lane in range(WIDTH)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.fpext(builder.extract_element(sums, ir.IntType(32)(0)), ir.DoubleType())

    return types.float64(_VECTOR), emit


@intrinsic
def shannon(_: Any, felt: Any) -> Any:
    """log2(1 + 1 / felt), to a relative 1e-6 at any SINR."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        add, multiply = builder.fadd, builder.fmul
        sinr = builder.fdiv(_each(1), args[0])
        # 1 + sinr = 2^octave * (1 + rest), with 1 + rest between the roots of 1/2 and 2.
        bits = builder.bitcast(add(sinr, _each(1)), _INTEGERS)
        octave = builder.ashr(builder.sub(bits, _each(0x3F3504F3, _INTEGERS)), _each(23, _INTEGERS))
        inverse = builder.shl(builder.sub(_each(127, _INTEGERS), octave), _each(23, _INTEGERS))
        scale = builder.bitcast(inverse, _FLOATS)
        rest = add(builder.fsub(scale, _each(1)), multiply(sinr, scale))
        # ln(1 + rest) = 2 artanh(z), whose series is short since |z| < 0.172.
        z = builder.fdiv(rest, add(rest, _each(2)))
        square, series = multiply(z, z), _each(2 / 7 / math.log(2))
        for power in (5, 3, 1):
            series = add(multiply(series, square), _each(2 / power / math.log(2)))
        return add(builder.sitofp(octave, _FLOATS), multiply(series, z))

    return _VECTOR(_VECTOR), emit
