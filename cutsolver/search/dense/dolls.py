"""The depth-first kernel of Russian dolls (Verfaillie, Lemaître and Schiex, 1996) on a dense table.

For all three kinds of table, a subset of a feasible set is feasible, and a set has no more value
than its two parts on their own. So if the set C is chosen, and the rest R starts at item j,

    value(C + R)  <=  value(C) + peak[j],    and for every later start    <=  value(C) + rank[j].

Packing and power control add bounds of their own on the rest. The sum-rate uses only `fill` from
here, and has stronger dolls in `rates/dolls.py`.
"""

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.search.dense import powers
from cutsolver.search.dense.scratch import DenseScratch
from cutsolver.search.dense.tables import POWER, RATE, DenseTable, rate_value
from cutsolver.search.dolls.depth_first import BRANCH, FOUND, PAUSED, RETREAT, next_move

_UNBOUNDED = 2**63 - 1


@kernel
def descend(
    table: DenseTable,
    rank: Ints,
    peak: Ints,
    scratch: DenseScratch,
    need: int,
    length: int,
    prefix: int,
    budget: int,
) -> tuple[int, int, int, int]:
    """One slice of the search for a set whose value is at least `need`.

    It first retraces scratch.path[:length], never leaves path[:prefix], and pauses after `budget`
    nodes; see `dolls/depth_first.py`. `rank` and `peak` are indexed by item. Returns the outcome;
    the length of the path, to the set found or to resume at; that set's value; and the nodes.
    """
    path = scratch.path
    item_count = len(peak)
    _reset(table, scratch)
    depth = 0
    nodes = 0
    item = path[0]
    while True:
        while item < item_count and not scratch.alive[depth, item]:
            item += 1
        missing = need - scratch.value[depth]
        pruned = item == item_count or _out_of_reach(table, rank, scratch, depth, item, missing)
        move, length = next_move(path, depth, item, pruned, prefix, length, nodes >= budget)
        if move == RETREAT:
            depth -= 1
            item = path[depth] + 1
            continue
        if move == PAUSED:
            return PAUSED, depth + 1, 0, nodes
        if move != BRANCH:
            return move, 0, 0, nodes

        # Channels are interchangeable, so of the empty ones only the first is tried.
        if peak[item] >= missing and table.channel[item] <= scratch.channels_used[depth]:
            nodes += 1
            if _extend(table, scratch, depth, item, item + 1):
                path[depth] = item
                depth += 1
                if table.kind == POWER:
                    powers.bound_ahead(table, scratch, depth, item + 1, peak)
                if length:  # Still retracing: go straight to the path's next item.
                    item = path[depth]
                    continue
                if scratch.value[depth] >= need:
                    return FOUND, depth, scratch.value[depth], nodes
        item += 1


@kernel
def fill(table: DenseTable, scratch: DenseScratch, order: Ints) -> int:
    """Put each item of `order` that fits and adds value on the path, and return their number."""
    _reset(table, scratch)
    depth = 0
    for item in order:
        if not scratch.alive[depth, item] or depth + 1 >= len(scratch.value):
            continue
        fits = _extend(table, scratch, depth, item, 0)
        if fits and scratch.value[depth + 1] > scratch.value[depth]:
            scratch.path[depth] = item
            depth += 1
    return depth


@step
def _out_of_reach(
    table: DenseTable, rank: Ints, scratch: DenseScratch, depth: int, item: int, missing: int
) -> bool:
    """Whether the candidates from `item` on surely add less than the value that is `missing`."""
    if min(rank[item], scratch.most_added[depth]) < missing:
        return True
    return table.kind == POWER and depth > 0 and scratch.ahead[depth, item] < missing


@helper
def _reset(table: DenseTable, scratch: DenseScratch) -> None:
    """Set up depth 0, where nothing is chosen."""
    for item in range(len(table.base)):
        scratch.felt[0, item] = table.base[item]
        scratch.loop[0, item] = 0
        scratch.alive[0, item] = True
    scratch.value[0] = 0
    scratch.total[0] = 0
    scratch.most_added[0] = _UNBOUNDED
    scratch.channels_used[0] = 0
    scratch.pivot_count[0] = 0


@helper
def _extend(table: DenseTable, scratch: DenseScratch, depth: int, item: int, start: int) -> bool:
    """Choose `item`, and build depth + 1 for the candidates from `start` on. False if it fails."""
    was_alive = scratch.alive[depth]
    alive = scratch.alive[depth + 1]
    clash = table.clash[item]
    for other in range(start, len(clash)):
        alive[other] = was_alive[other] and not clash[other]
    scratch.value[depth + 1] = scratch.value[depth] + int(table.values[item])
    scratch.channels_used[depth + 1] = max(scratch.channels_used[depth], table.channel[item] + 1)
    if table.kind == POWER:
        scratch.most_added[depth + 1] = _UNBOUNDED
        return powers.admit(table, scratch, depth, item, start)
    if table.kind == RATE:
        return _admit_rate(table, scratch, depth, item, start)
    return _admit_packed(table, scratch, depth, item, start)


@helper
def _admit_rate(
    table: DenseTable, scratch: DenseScratch, depth: int, item: int, start: int
) -> bool:
    """The rest of `_extend` for RATE, where the new item changes every chosen item's value."""
    before = scratch.felt[depth]
    after = scratch.felt[depth + 1]
    effect = table.effect[item]
    value = 0.0
    for place in range(depth + 1):
        chosen = item if place == depth else scratch.path[place]
        after[chosen] = before[chosen] + effect[chosen]
        value += rate_value(table, chosen, after[chosen])
    if value < 0:  # Some chosen item has failed.
        return False
    for other in range(start, len(effect)):
        after[other] = before[other] + effect[other]
        scratch.alive[depth + 1, other] &= after[other] <= table.limit[other]
    scratch.value[depth + 1] = int(value)
    scratch.most_added[depth + 1] = _UNBOUNDED
    return True


@helper
def _admit_packed(
    table: DenseTable, scratch: DenseScratch, depth: int, item: int, start: int
) -> bool:
    """The rest of `_extend` for PACKING, where every item has the value 1.

    A candidate's cost only rises as more are chosen. So no more of them can be added than the
    number of the cheapest ones that fit at their present costs.
    """
    used = scratch.total[depth] + scratch.felt[depth, item]
    scratch.total[depth + 1] = used
    if used > 1:
        return False
    ascending_costs = scratch.spare
    count = 0
    for other in range(start, len(table.base)):
        cost = scratch.felt[depth, other] + 2 * table.effect[item, other]  # A pair counts twice.
        scratch.felt[depth + 1, other] = cost
        scratch.alive[depth + 1, other] &= used + cost <= 1
        if scratch.alive[depth + 1, other]:
            _insert(ascending_costs, count, cost)
            count += 1
    fitting = 0
    while fitting < count and used + ascending_costs[fitting] <= 1:
        used += ascending_costs[fitting]
        fitting += 1
    scratch.most_added[depth + 1] = fitting
    return True


@step
def _insert(ascending: Floats, count: int, number: float) -> None:
    """Add a number to ascending[:count], and keep the order."""
    place = count
    while place and ascending[place - 1] > number:
        ascending[place] = ascending[place - 1]
        place -= 1
    ascending[place] = number
