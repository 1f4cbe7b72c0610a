"""Vector operations on words of 64 lanes, in portable LLVM that compiles for any processor.

A lane holds one link's remaining budget as 16 bits. Arrays are addressed by flat offsets.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cutsolver.runtime.kernels.addresses import vector_address

_WORD = ir.VectorType(ir.IntType(16), 64)
_MASK = ir.IntType(64)


def _addresses(context: Any, builder: Any, signature: Any, args: Any) -> list[Any]:
    """One pointer for each (array, offset) pair among the arguments."""
    return [
        vector_address(context, builder, kind, array, offset, _WORD)
        for kind, array, offset in zip(signature.args[::2], args[::2], args[1::2], strict=True)
    ]


def _remainder(builder: Any, slack: Any, load: Any) -> Any:
    subtract = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(_WORD, [_WORD, _WORD]), "llvm.usub.sat.v64i16"
    )
    return builder.call(subtract, [builder.load(slack, align=2), builder.load(load, align=2)])


@intrinsic
def spend(_: Any, slack: Any, at: Any, load: Any, load_at: Any, out: Any, out_at: Any) -> Any:
    """out = max(slack - load, 0)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        before, cost, after = _addresses(context, builder, signature, args)
        builder.store(_remainder(builder, before, cost), after, align=2)

    return types.void(slack, types.int64, load, types.int64, out, types.int64), emit


@intrinsic
def survivors(_: Any, slack: Any, at: Any, load: Any, load_at: Any) -> Any:
    """The mask of the lanes where slack > load."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (
            builder.load(word, align=2) for word in _addresses(context, builder, signature, args)
        )
        return builder.bitcast(builder.icmp_unsigned(">", left, right), _MASK)

    return types.int64(slack, types.int64, load, types.int64), emit


@intrinsic
def keep_most(_: Any, slack: Any, at: Any, load: Any, load_at: Any, most: Any, most_at: Any) -> Any:
    """most = max(most, slack - load)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        before, cost, record = _addresses(context, builder, signature, args)
        left, old = _remainder(builder, before, cost), builder.load(record, align=2)
        builder.store(builder.select(builder.icmp_unsigned(">", left, old), left, old), record, 2)

    return types.void(slack, types.int64, load, types.int64, most, types.int64), emit


@intrinsic
def exceeds(_: Any, slack: Any, at: Any, load: Any, load_at: Any, most: Any, most_at: Any) -> Any:
    """The mask of the lanes where slack - load > most."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        before, cost, record = _addresses(context, builder, signature, args)
        left, old = _remainder(builder, before, cost), builder.load(record, align=2)
        return builder.bitcast(builder.icmp_unsigned(">", left, old), _MASK)

    return types.int64(slack, types.int64, load, types.int64, most, types.int64), emit


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The place of the lowest set bit."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.int64), emit


@intrinsic
def occupied(_: Any, lanes: Any, tops: Any) -> Any:
    """Of the runs of lanes that end at the bits `tops`, the top bits of those with a set lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask, ends = args
        body = builder.not_(ends)
        # Adding ones to a run's lower lanes carries into its top bit if any of them is set.
        carried = builder.add(builder.and_(mask, body), body)
        return builder.and_(builder.or_(carried, mask), ends)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def leading(_: Any, lanes: Any, starts: Any) -> Any:
    """The first set lane of each run that begins at a bit of `starts`. Each must have one."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.and_(args[0], builder.not_(builder.sub(args[0], args[1])))

    return types.int64(types.int64, types.int64), emit
