"""The dolls for problems that lanes cannot hold: power control, sum-rate and packing.

In all three a subset of a feasible set is feasible, and a set is worth no more than its two parts
are on their own. That is all that ranks need.
"""

from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.jit import helper, kernel
from cutsolver.search.dense import powers
from cutsolver.search.dense.tables import POWER, RATE, Dense, Levels, rate_worth
from cutsolver.search.dolls.depth_first import BRANCH, FOUND, PAUSED, RETREAT, next_move

_UNBOUNDED = 2**63 - 1


@kernel
def descend(
    table: Dense,
    rank: Ints,
    peak: Ints,
    levels: Levels,
    need: int,
    length: int,
    prefix: int,
    budget: int,
) -> tuple[int, int, int, int]:
    """The contract of `lane_dolls.descend`, without probes."""
    path, items = levels.path, len(peak)
    _reset(table, levels)
    depth, nodes, item = 0, 0, path[0]
    while True:
        while item < items and not levels.alive[depth, item]:
            item += 1
        missing = need - levels.value[depth]
        hopeless = item == items or min(rank[item], levels.room[depth]) < missing
        if table.kind == POWER and depth and not hopeless:
            hopeless = levels.ahead[depth, item] < missing
        move, length = next_move(path, depth, item, hopeless, prefix, length, nodes >= budget)
        if move == RETREAT:
            depth -= 1
            item = path[depth] + 1
            continue
        if move != BRANCH:
            return move, depth + 1 if move == PAUSED else 0, 0, nodes
        if peak[item] >= missing and table.channel[item] <= levels.opened[depth]:
            nodes += 1
            if _extend(table, levels, depth, item, item + 1):
                path[depth] = item
                depth += 1
                if table.kind == POWER:
                    powers.bound_ahead(table, levels, depth, item + 1, peak)
                if levels.value[depth] >= need and not length:
                    return FOUND, depth, levels.value[depth], nodes
                if length:
                    item = path[depth] - 1
        item += 1


@kernel
def fill(table: Dense, levels: Levels, order: Ints) -> int:
    """Put each item of `order` that fits and adds worth on the path, and return their number."""
    _reset(table, levels)
    depth = 0
    for item in order:
        fits = levels.alive[depth, item] and depth + 1 < len(levels.value)
        fits = fits and _extend(table, levels, depth, item, 0)
        if fits and levels.value[depth + 1] > levels.value[depth]:
            levels.path[depth] = item
            depth += 1
    return depth


@helper
def _reset(table: Dense, levels: Levels) -> None:
    for item in range(len(table.base)):
        levels.felt[0, item], levels.loop[0, item] = table.base[item], 0
        levels.alive[0, item] = True
    levels.pivots[0] = 0
    levels.value[0], levels.room[0], levels.opened[0], levels.spare[0] = 0, _UNBOUNDED, 0, 0


@helper
def _extend(table: Dense, levels: Levels, depth: int, item: int, start: int) -> bool:
    """Build level depth + 1 for the items from `start` on, and say whether `item` fits."""
    before, after, clash = levels.alive[depth], levels.alive[depth + 1], table.clash[item]
    for other in range(start, len(clash)):
        after[other] = before[other] and not clash[other]
    levels.value[depth + 1] = levels.value[depth] + int(table.worth[item])
    levels.opened[depth + 1] = max(levels.opened[depth], table.channel[item] + 1)
    if table.kind == POWER:
        levels.room[depth + 1] = _UNBOUNDED
        return powers.admit(table, levels, depth, item, start)
    if table.kind == RATE:
        return _interfere(table, levels, depth, item, start)
    return _pack(table, levels, depth, item, start)


@helper
def _interfere(table: Dense, levels: Levels, depth: int, item: int, start: int) -> bool:
    before, after, effect = levels.felt[depth], levels.felt[depth + 1], table.effect[item]
    value = 0.0
    for place in range(depth + 1):
        chosen = item if place == depth else levels.path[place]
        after[chosen] = before[chosen] + effect[chosen]
        value += rate_worth(table, chosen, after[chosen])
    if value < 0:
        return False
    for other in range(start, len(effect)):
        after[other] = before[other] + effect[other]
        levels.alive[depth + 1, other] &= after[other] <= table.limit[other]
    levels.value[depth + 1], levels.room[depth + 1] = int(value), _UNBOUNDED
    return True


@helper
def _pack(table: Dense, levels: Levels, depth: int, item: int, start: int) -> bool:
    """`felt` is what an item would add to the total, and no more items fit than the cheapest."""
    used = levels.spare[depth + 1] = levels.spare[depth] + levels.felt[depth, item]
    if used > 1:
        return False
    costs, count = levels.rows[0], 0
    for other in range(start, len(table.base)):
        cost = levels.felt[depth, other] + 2 * table.effect[item, other]
        levels.felt[depth + 1, other] = cost
        levels.alive[depth + 1, other] &= used + cost <= 1
        if levels.alive[depth + 1, other]:
            place = count
            while place and costs[place - 1] > cost:
                costs[place] = costs[place - 1]
                place -= 1
            costs[place], count = cost, count + 1
    fitting = 0
    while fitting < count and used + costs[fitting] <= 1:
        used += costs[fitting]
        fitting += 1
    levels.room[depth + 1] = fitting
    return True
