"""Vector operations on words of 64 lanes, in portable LLVM that compiles for any processor.

A lane stands for one link, and holds 16 unsigned bits. In `slack` that is what is left of the
link's budget, and in `load` it is what a sender takes of that budget. Each array is contiguous, and
is followed among the arguments by the flat offset of a word in it. Bit k of a mask stands for
lane k. A *run* is a stretch of adjacent lanes, such as those of one sender.

Only kernels can call these functions. Each is a Numba intrinsic: its body runs at compile time, on
the types of the arguments, and returns a signature and a function that emits the instructions.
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
    """Emit max(slack - load, 0) for the words at two pointers."""
    of_two_words = ir.FunctionType(_WORD, [_WORD, _WORD])
    subtract = cgutils.get_or_insert_function(builder.module, of_two_words, "llvm.usub.sat.v64i16")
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
        before, cost = _addresses(context, builder, signature, args)
        slack_word = builder.load(before, align=2)
        load_word = builder.load(cost, align=2)
        return builder.bitcast(builder.icmp_unsigned(">", slack_word, load_word), _MASK)

    return types.int64(slack, types.int64, load, types.int64), emit


@intrinsic
def keep_most(_: Any, slack: Any, at: Any, load: Any, load_at: Any, most: Any, most_at: Any) -> Any:
    """most = max(most, slack - load)."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        before, cost, record = _addresses(context, builder, signature, args)
        left = _remainder(builder, before, cost)
        old = builder.load(record, align=2)
        is_more = builder.icmp_unsigned(">", left, old)
        builder.store(builder.select(is_more, left, old), record, align=2)

    return types.void(slack, types.int64, load, types.int64, most, types.int64), emit


@intrinsic
def exceeds(_: Any, slack: Any, at: Any, load: Any, load_at: Any, most: Any, most_at: Any) -> Any:
    """The mask of the lanes where slack - load > most."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        before, cost, record = _addresses(context, builder, signature, args)
        left = _remainder(builder, before, cost)
        old = builder.load(record, align=2)
        is_more = builder.icmp_unsigned(">", left, old)
        return builder.bitcast(is_more, _MASK)

    return types.int64(slack, types.int64, load, types.int64, most, types.int64), emit


@intrinsic
def lowest_bit(_: Any, mask: Any) -> Any:
    """The place of the lowest set bit of a mask, or 64 if it has none."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        zero_is_undefined = ir.Constant(ir.IntType(1), 0)
        return builder.cttz(args[0], zero_is_undefined)

    return types.int64(types.int64), emit


@intrinsic
def occupied(_: Any, lanes: Any, tops: Any) -> Any:
    """Which runs have a lane set in the mask `lanes`, as a mask of those runs' top bits.

    `tops` has the top bit of every run.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask, ends = args
        body = builder.not_(ends)
        # Adding ones to a run's lower lanes carries into its top bit if any of them is set.
        carried = builder.add(builder.and_(mask, body), body)
        return builder.and_(builder.or_(carried, mask), ends)

    return types.int64(types.int64, types.int64), emit


@intrinsic
def leading(_: Any, lanes: Any, starts: Any) -> Any:
    """The mask of the first lane of each run that is set in `lanes`.

    `starts` has the lowest bit of each run that is wanted. Each of those must have a set lane.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        mask, lowest_bits = args
        # Taking 1 from a run clears its first set bit, and changes none above that.
        borrowed = builder.sub(mask, lowest_bits)
        return builder.and_(mask, builder.not_(borrowed))

    return types.int64(types.int64, types.int64), emit
