"""The kernel of the search by gains: forward checking for the sum-rate, with a bound on the harm.

Suppose that the set C is chosen. A *candidate* j is an item that may still join it. Its *gain* is
its value under the interference from C alone. The *harm* h(e) is what C loses by the further
interference e. Further items only lower each other's rates, so for any set R of candidates

    value(C + R)  <=  value(C)  +  sum of gain[j]  -  h(sum of effect[j]).

A rate is convex in the interference, so h is concave, and h(0) = 0. By Jensen's inequality, for any
shares s[j] > 0 that add up to at most 1 over R,

    h(sum of effect[j])  >=  sum of s[j] * h(effect[j] / s[j]).

That charges each candidate a harm of its own, and what is left of its gain is its *net gain*. R has
at most one item of each sender. So a sender's share is its best gain over the sum of all senders'
best gains, and the bound adds up the senders' best net gains.

The search takes the candidate with the highest gain first, and then leaves it out.
"""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.jit import kernel, step
from cutsolver.search.dense.tables import FAINT_INVERSE_SINR, DenseTable, rate_value

_MOST_EXCESS = 1e100
"""Absolute. A product is cut off here, before it overflows. That only lowers a harm."""


class GainStack(NamedTuple):
    """One thread's search. At the depth d, the items path[:d] are chosen.

    The candidates at each depth are in ascending order of gain, and are taken from the end.
    """

    path: Ints
    value: Floats
    """At [depth]: that of the chosen items."""
    chosen_felt: Floats
    """At [depth, place in the path]: the 1 / SINR of a chosen item."""
    left: Ints
    """At [depth]: the number of candidates that are left."""
    item: Ints
    felt: Floats
    gain: Floats
    """These three are at [depth, k]: the k-th candidate, its 1 / SINR, and its gain."""
    reach: Floats
    """At [depth, k]: the most that the candidates up to the k-th can add to the value."""
    best_gain: Floats
    best_net_gain: Floats
    """Both at [sender], for the depth that was built last."""

    @classmethod
    def of(cls, table: DenseTable, alone: Floats) -> "GainStack":
        """The stack at depth 0, where the gains are the items' values `alone`.

        The table's senders must be numbered from 0, without gaps.
        """
        senders = int(table.sender.max()) + 1
        shape = senders + 1, len(alone)
        stack = cls(
            path=np.zeros(senders, np.int64),
            value=np.zeros(senders + 1),
            chosen_felt=np.zeros((senders + 1, senders)),
            left=np.zeros(senders + 1, np.int64),
            item=np.zeros(shape, np.int64),
            felt=np.zeros(shape),
            gain=np.zeros(shape),
            reach=np.full(shape, math.inf),
            best_gain=np.zeros(senders),
            best_net_gain=np.zeros(senders),
        )
        stack.item[0] = np.argsort(alone, kind="stable")
        stack.felt[0] = table.base[stack.item[0]]
        return stack


@kernel
def explore(
    table: DenseTable, stack: GainStack, depth: int, need: int, budget: int, uniform: bool
) -> tuple[int, int, int, int]:
    """One slice of the search for a set of the value `need`, under one candidate of depth 0.

    It begins at depth 0 with the last candidate there, or goes on from the `depth` of a pause. It
    pauses at such a set, or once it has looked at `budget` candidates. `uniform` says that all
    items have one weight.

    Returns the depth, which is 0 at the end; the size of the set at the start of the path, or 0 if
    it found none; the nodes; and the candidates that it looked at.
    """
    nodes = 0
    looks = 0
    while True:
        last = stack.left[depth] - 1
        found = 0
        if last < 0 or stack.value[depth] + stack.reach[depth, last] < need:
            depth -= 1
        else:
            nodes += 1
            looks += last + 1
            value = _choose_last(table, stack, depth)
            if value >= need:
                found = depth + 1
            if value > -math.inf:
                gains = _filter_candidates(table, stack, depth)
                if gains > 0 and value + gains >= need:
                    depth += 1
                    _sort_by_gain(stack, depth)
                    _add_up_net_gains(table, stack, depth, gains, uniform)
        if found or depth == 0 or looks >= budget:
            return depth, found, nodes, looks


@step
def _choose_last(table: DenseTable, stack: GainStack, depth: int) -> float:
    """Move the last candidate to the path. Returns the path's value, or -inf if an item fails."""
    stack.left[depth] -= 1
    last = stack.left[depth]
    item = stack.item[depth, last]
    stack.path[depth] = item
    stack.chosen_felt[depth + 1, depth] = stack.felt[depth, last]
    value = rate_value(table, item, stack.felt[depth, last])
    for place in range(depth):
        chosen = stack.path[place]
        felt = stack.chosen_felt[depth, place] + table.effect[item, chosen]
        stack.chosen_felt[depth + 1, place] = felt
        value += rate_value(table, chosen, felt)
    stack.value[depth + 1] = value
    return value


@step
def _filter_candidates(table: DenseTable, stack: GainStack, depth: int) -> float:
    """Hand on to depth + 1 the candidates that fit beside path[depth], and still gain anything.

    Returns the sum of the senders' best gains.
    """
    newest = stack.path[depth]
    for sender in range(len(stack.best_gain)):
        stack.best_gain[sender] = 0.0
    count = 0
    for k in range(stack.left[depth]):
        item = stack.item[depth, k]
        if table.clash[newest, item] or _breaks_the_path(table, stack, depth + 1, item):
            continue
        felt = stack.felt[depth, k] + table.effect[newest, item]
        gain = rate_value(table, item, felt)
        if gain > 0:
            stack.item[depth + 1, count] = item
            stack.felt[depth + 1, count] = felt
            stack.gain[depth + 1, count] = gain
            count += 1
            sender = table.sender[item]
            stack.best_gain[sender] = max(stack.best_gain[sender], gain)
    stack.left[depth + 1] = count
    gains = 0.0
    for gain in stack.best_gain:
        gains += gain
    return gains


@step
def _breaks_the_path(table: DenseTable, stack: GainStack, depth: int, item: int) -> bool:
    """Whether the item would take a chosen one over its limit."""
    breaks = False
    for place in range(depth):
        chosen = stack.path[place]
        breaks |= stack.chosen_felt[depth, place] + table.effect[item, chosen] > table.limit[chosen]
    return breaks


@step
def _sort_by_gain(stack: GainStack, depth: int) -> None:
    """An insertion sort, since the order of the depth before is nearly right."""
    for k in range(1, stack.left[depth]):
        item = stack.item[depth, k]
        felt = stack.felt[depth, k]
        gain = stack.gain[depth, k]
        place = k
        while place and stack.gain[depth, place - 1] > gain:
            stack.item[depth, place] = stack.item[depth, place - 1]
            stack.felt[depth, place] = stack.felt[depth, place - 1]
            stack.gain[depth, place] = stack.gain[depth, place - 1]
            place -= 1
        stack.item[depth, place] = item
        stack.felt[depth, place] = felt
        stack.gain[depth, place] = gain


@step
def _add_up_net_gains(
    table: DenseTable, stack: GainStack, depth: int, gains: float, uniform: bool
) -> None:
    """Fill in the reach at this depth. `gains` is the sum of the senders' best gains."""
    for sender in range(len(stack.best_net_gain)):
        stack.best_net_gain[sender] = 0.0
    reach = 0.0
    for k in range(stack.left[depth]):
        item = stack.item[depth, k]
        sender = table.sender[item]
        share = stack.best_gain[sender] / gains
        net_gain = stack.gain[depth, k] - share * _harm(table, stack, depth, item, share, uniform)
        if net_gain > stack.best_net_gain[sender]:
            reach += net_gain - stack.best_net_gain[sender]
            stack.best_net_gain[sender] = net_gain
        stack.reach[depth, k] = reach


@step
def _harm(
    table: DenseTable, stack: GainStack, depth: int, item: int, share: float, uniform: bool
) -> float:
    """What the chosen items lose by the item's effect, if that is divided by `share`.

    As its 1 / SINR rises from x to x + e, an item loses ln(1 + e / (x (1 + x + e))) nats.
    """
    harm = 0.0
    # Under one weight, a single logarithm does. This is its argument less 1, which keeps digits.
    excess = 0.0
    for place in range(depth):
        chosen = stack.path[place]
        felt = stack.chosen_felt[depth, place]
        effect = table.effect[item, chosen]
        loss = effect / (felt * (share * (1 + felt) + effect))
        if uniform:
            excess = min(excess + loss + excess * loss, _MOST_EXCESS)
        else:
            harm += table.values[chosen] * _bits(loss)
    return table.values[item] * _bits(excess) if uniform else harm


@step
def _bits(excess: float) -> float:
    """The binary logarithm of 1 + excess."""
    if excess * FAINT_INVERSE_SINR > 1:
        return math.log(1 + excess) * (1 / math.log(2))  # It is quicker than log1p.
    return math.log1p(excess) * (1 / math.log(2))
