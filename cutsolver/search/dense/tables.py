"""The tables of the problems that lanes cannot hold: power control, sum-rate and packing."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon, tangent
from cutsolver.runtime.kernels.jit import helper

POWER, RATE, PACKING = range(3)
"""The kinds of table. A compiled kernel cannot call a method, so it reads this number."""


class Dense(NamedTuple):
    """
    POWER: powers q, as shares of the caps, must meet q >= base + q @ effect, and q >= min_power.
    RATE: base + the sum of the effects is 1 / SINR, and may reach `limit`.
    PACKING: the sum of base, and of effect over ordered pairs, may reach 1.
    """

    kind: int
    effect: Floats
    """At [cause, victim]."""
    clash: Bools
    suffered: Floats
    """For POWER, `effect` at [victim, cause]."""
    base: Floats
    limit: Floats
    cap: Floats
    """The highest rate that counts."""
    price: Floats
    """For RATE, what is taken off an item's worth."""
    left: Floats
    right: Floats
    """For RATE. Unless they are 0, the rate is the higher of its tangents at these multiples of the
    item's power."""
    min_power: Floats
    worth: Floats
    """Of an item, or of each unit of its rate."""
    channel: Ints
    sender: Ints


class Levels(NamedTuple):
    """One thread's scratch space, by depth and then by item."""

    felt: Floats
    loop: Floats
    columns: Floats
    rows: Floats
    alive: Bools
    spare: Floats
    value: Ints
    room: Ints
    """The most that the candidates can still add."""
    opened: Ints
    path: Ints
    pivot: Ints
    """The chosen items that are over their minimum powers, in the order in which they left them."""
    pivots: Ints
    power: Floats
    """At [depth, pivot]."""
    resting: Bools
    """At [depth, place on the path]."""
    ahead: Ints
    """At [depth, item]: the most that the candidates from there on can add."""

    @classmethod
    def empty(cls, items: int, largest_set: int, powers: bool = False) -> "Levels":
        depths = largest_set + 2
        felt, loop, columns, rows = np.zeros((4, depths, items))
        value, room, opened, path, pivot, pivots = np.zeros((6, depths + 8), np.int64)
        tall = depths if powers else 1
        return cls(
            felt,
            loop,
            columns,
            rows,
            np.zeros((depths, items), bool),
            np.zeros(max(depths, items) + 8),
            value[:depths],
            room,
            opened,
            path,
            pivot,
            pivots,
            np.zeros((tall, tall)),
            np.zeros((tall, tall), bool),
            np.zeros((tall, items + 1), np.int64),
        )


class DenseTable(Protocol):
    """What the sweep and the local search ask of a `DenseSpace`."""

    table: Dense
    heaviest: Ints

    @property
    def node_work(self) -> int: ...
    def new_levels(self) -> Levels: ...


@helper
def rate_worth(table: Dense, item: int, felt: float) -> float:
    """Of an item of the kind RATE, whose SINR is 1 / `felt`."""
    if felt > table.limit[item]:
        return -math.inf
    # log is the quicker, but near 1 only log1p keeps its digits.
    nats = math.log(1 + 1 / felt) if felt < 10 else shannon(1 / felt, math.inf)
    if table.right[item]:
        nats = max(tangent(table.left[item], felt), tangent(table.right[item], felt))
    rate = min(nats * (1 / math.log(2)), table.cap[item])
    return max(0.0, table.worth[item] * rate - table.price[item])


def dense_table(
    kind: int,
    effect: Floats,
    clash: Bools,
    base: Floats,
    worth: Floats,
    sender: Ints,
    channels: int = 1,
    **columns: Floats,
) -> Dense:
    """With each item on each channel. `columns` are those that only some kinds have."""
    unused = dict.fromkeys(("limit", "cap", "price", "left", "right", "min_power"), base * 0)
    each = unused | columns | {"base": base, "worth": worth, "sender": sender}
    if channels > 1:
        effect, clash = (
            np.kron(np.eye(channels), effect).astype(float, copy=False),
            np.tile(clash, (channels, channels)),
        )
    return Dense(
        kind=kind,
        effect=np.ascontiguousarray(effect),
        clash=clash,
        suffered=_transposed(kind, effect),
        channel=np.repeat(np.arange(channels), len(base)),
        **{name: np.tile(values, channels) for name, values in each.items()},
    )


def _transposed(kind: int, effect: Floats) -> Floats:
    return np.ascontiguousarray(effect.T if kind == POWER else effect[:0])


def reordered(table: Dense, items: Ints) -> Dense:
    effect, clash = table.effect.take(items, 0), table.clash.take(items, 0)
    columns = {name: getattr(table, name)[items] for name in Dense._fields[4:]}
    effect, clash = effect.take(items, 1), clash.take(items, 1)
    return Dense(table.kind, effect, clash, _transposed(table.kind, effect), **columns)
