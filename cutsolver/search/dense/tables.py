"""The table of the problems that lanes cannot hold: power control, the sum-rate and packing."""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon, tangent
from cutsolver.runtime.kernels.jit import helper

POWER, RATE, PACKING = range(3)
"""The kinds of table. A compiled kernel cannot call a method, so it reads this number."""

FAINT_INVERSE_SINR = 10
"""Absolute. Past this 1 / SINR, the sum 1 + SINR loses digits, so a rate needs log1p."""


class DenseTable(NamedTuple):
    """Items with an effect on each other. No two items of a feasible set clash, and by kind:

    POWER: there are powers q, as shares of the caps, with q >= base + q @ effect,
        min_power <= q <= 1 and usage @ q <= 1.
    RATE: each member's base plus the effects on it, which is its 1 / SINR, is within its limit.
    PACKING: the members' bases and the effects over all ordered pairs add up to at most 1.

    The fields from `base` on are indexed by item. One that a kind does not use holds zeros.
    """

    kind: int
    effect: Floats
    """At [cause, victim]."""
    clash: Bools
    """At [item, item]: whether the two exclude each other, as links on one node do."""
    suffered: Floats
    """For POWER, `effect` at [victim, cause], so that both ways are read along rows."""
    usage: Floats
    """At [budget, item]: for POWER, the part of a power budget that the item takes at its cap."""
    base: Floats
    """What the effects are added to: the noise, or for PACKING the item's own cost."""
    limit: Floats
    """For RATE, the highest 1 / SINR at which the item works."""
    cap: Floats
    """For RATE, the highest rate that counts."""
    price: Floats
    """For RATE, what is taken off the item's value."""
    left: Floats
    right: Floats
    """For RATE. Unless they are 0, the rate is the higher of its two tangents, as a function of the
    item's power, that touch at these multiples of that power. `power/tangents.py` sets them."""
    min_power: Floats
    """For POWER, as a share of the cap."""
    values: Floats
    """The item's value, or for RATE that of each unit of its rate."""
    channel: Ints
    sender: Ints


_BY_ITEM = DenseTable._fields[DenseTable._fields.index("base") :]


def dense_table(
    kind: int,
    effect: Floats,
    clash: Bools,
    base: Floats,
    values: Floats,
    sender: Ints,
    channels: int = 1,
    *,
    limit: Floats | None = None,
    cap: Floats | None = None,
    price: Floats | None = None,
    left: Floats | None = None,
    right: Floats | None = None,
    min_power: Floats | None = None,
    usage: Floats | None = None,
) -> DenseTable:
    """The table that holds the given items once on each of some identical channels.

    The copies follow each other channel by channel. Effects stay within a channel, but clashes
    reach across all of them.
    """

    def on_each_channel(column: Floats | None) -> Floats:
        if column is None:
            return np.zeros(len(base) * channels)
        return np.tile(column, channels)

    if channels > 1:
        effect = np.kron(np.eye(channels), effect).astype(float, copy=False)
        clash = np.tile(clash, (channels, channels))
    return DenseTable(
        kind=kind,
        effect=np.ascontiguousarray(effect),
        clash=clash,
        suffered=_suffered(kind, effect),
        usage=np.zeros((0, len(effect))) if usage is None else np.tile(usage, channels),
        base=on_each_channel(base),
        limit=on_each_channel(limit),
        cap=on_each_channel(cap),
        price=on_each_channel(price),
        left=on_each_channel(left),
        right=on_each_channel(right),
        min_power=on_each_channel(min_power),
        values=on_each_channel(values),
        channel=np.repeat(np.arange(channels), len(base)),
        sender=np.tile(sender, channels),
    )


def reordered(table: DenseTable, items: Ints) -> DenseTable:
    """The table whose item k is items[k] of this one. It may leave some out."""
    effect = table.effect.take(items, 0).take(items, 1)
    clash = table.clash.take(items, 0).take(items, 1)
    columns = {name: getattr(table, name)[items] for name in _BY_ITEM}
    usage = table.usage.take(items, 1)
    return DenseTable(table.kind, effect, clash, _suffered(table.kind, effect), usage, **columns)


def _suffered(kind: int, effect: Floats) -> Floats:
    """The transpose for POWER. The other kinds get an array of the same type without rows."""
    return np.ascontiguousarray(effect.T if kind == POWER else effect[:0])


@helper
def rate_value(table: DenseTable, item: int, inverse_sinr: float) -> float:
    """The value of an item of the kind RATE, which is at least 0; or -inf if it does not work."""
    if inverse_sinr > table.limit[item]:
        return -math.inf
    if inverse_sinr < FAINT_INVERSE_SINR:
        nats = math.log(1 + 1 / inverse_sinr)  # It is quicker than log1p.
    else:
        nats = shannon(1 / inverse_sinr, math.inf)
    if table.right[item]:
        left_tangent = tangent(table.left[item], inverse_sinr)
        right_tangent = tangent(table.right[item], inverse_sinr)
        nats = max(left_tangent, right_tangent)
    rate = min(nats * (1 / math.log(2)), table.cap[item])
    return max(0.0, table.values[item] * rate - table.price[item])
