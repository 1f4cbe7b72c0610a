"""The dolls for the sum-rate, with reserves as in `lane_dolls`.

reserves[k, r] is the least interference that a feasible set which starts at k, and is worth at
least anchor[k] - r * step on its own, puts on each link. The last row is that of k alone. The links
chosen so far are valued under the reserve of what they still need. That lowers their rates, which
raises the need, and so selects a stronger reserve.
"""

import math
from typing import NamedTuple

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SUM_ROUNDING
from cutsolver.runtime.kernels.jit import helper, kernel
from cutsolver.search.dense.tables import Dense, Levels, rate_worth
from cutsolver.search.dolls.depth_first import BRANCH, EXHAUSTED, FOUND, PAUSED, RETREAT, next_move

_LEAST_LOAD, _MOST_PRODUCT = 1e-50, 1e200
"""Absolute. Within these, a product of terms 1 + SINR cannot overflow with one more factor."""
_STEP_ROUNDING = 1e-9
"""Absolute, in steps between reserves. A quotient so near to a step takes the weaker reserve."""


class Tables(NamedTuple):
    rank: Ints
    peak: Ints
    reserves: Floats
    anchor: Ints
    step: int
    plain: bool
    """Whether all links have one weight, no price and no cap that binds."""


@kernel
def descend(
    table: Dense,
    tables: Tables,
    levels: Levels,
    need: int,
    length: int,
    prefix: int,
    budget: int,
    horizon: int,
) -> tuple[int, int, int, int]:
    """As `lane_dolls.descend`. A probe gathers its least interference in levels.rows[0]."""
    rank, peak, reserves, _, _, plain = tables
    felt, alive, value, path, least = (
        levels.felt,
        levels.alive,
        levels.spare,
        levels.path,
        levels.rows[0],
    )
    items = len(peak)
    for other in range(items):
        felt[0, other], alive[0, other], least[other] = table.base[other], True, math.inf
    value[0], depth, nodes, item, outcome = 0, 0, 0, path[0] - 1, EXHAUSTED
    while True:
        item += 1
        while item < items and not alive[depth, item]:
            item += 1
        hopeless = item == items or rank[item] < need - value[depth]
        move, length = next_move(path, depth, item, hopeless, prefix, length, nodes >= budget)
        if move == RETREAT:
            depth -= 1
            item = path[depth]
            continue
        if move != BRANCH:
            return (PAUSED, depth + 1, 0, nodes) if move == PAUSED else (outcome, 0, 0, nodes)

        total, row, here = value[depth], -1, felt[depth]
        while peak[item] >= need - total:
            stronger = _row(tables, item, need - total)
            if 0 <= row <= stronger:
                break
            row, total, product, nodes = stronger, 0.0, 1.0, nodes + 1
            for place in range(depth):
                chosen = path[place]
                load = here[chosen] + reserves[item, row, chosen]
                # One logarithm of a product does for many, where it loses no digits.
                moderate = _LEAST_LOAD < load <= min(10, table.limit[chosen])
                if plain and moderate and product < _MOST_PRODUCT:
                    product *= 1 + 1 / load
                else:
                    total += rate_worth(table, chosen, load)
            total = min(total + table.worth[0] * math.log2(product), value[depth])
        if peak[item] < need - total:
            continue
        reserve = reserves[item, row]
        total += rate_worth(table, item, here[item] + reserve[item])
        if total < 0:
            continue
        path[depth] = item

        if horizon:
            better, leaf = False, total >= need or depth + 1 == horizon
            for other in range(path[0] + 1):
                better |= here[other] + reserve[other] < least[other]
                if leaf:
                    least[other] = min(least[other], here[other] + reserve[other])
            outcome = FOUND if leaf else outcome
            if leaf or not better:
                continue
        elif total >= need and not length:
            return FOUND, depth + 1, int(total), nodes

        effect, clash, below = table.effect[item], table.clash[item], felt[depth + 1]
        for other in range(items):
            below[other] = here[other] + effect[other]
            fits = below[other] <= table.limit[other]
            alive[depth + 1, other] = alive[depth, other] & fits & ~clash[other]
        depth += 1
        value[depth] = total
        if length:
            item = path[depth] - 1


@kernel
def refine(table: Dense, tables: Tables, levels: Levels, item: int, budget: int) -> tuple[int, int]:
    """Learn an item's reserves, probing as deep as `budget` allows for each.

    Returns the peak that the probes prove, and the nodes visited.
    """
    rows, peak, step, nodes = tables.reserves[item], tables.peak[item], tables.step, 0
    last = len(rows) - 1
    drop = max(0, (tables.anchor[item] - peak) // step)
    tables.anchor[item] -= drop * step
    for row in range(last):
        for other in range(item + 1):
            rows[row, other] = rows[min(row + drop, last), other]
    for row in range(last):
        need, horizon, left = tables.anchor[item] - row * step, 2, budget
        while 0 < need <= peak and left > 0 and horizon < len(levels.value):
            levels.path[0] = item
            outcome, _, _, spent = descend(table, tables, levels, need, 1, 1, left, horizon)
            nodes, left, horizon = nodes + spent, left - 3 * spent, horizon + 2
            if outcome == EXHAUSTED:
                peak = need - 1
            for other in range(item + 1 if outcome == FOUND else 0):
                # A hair less, for the rounding in the subtraction.
                least = levels.rows[0, other] * (1 - SUM_ROUNDING) - table.base[other]
                rows[row, other] = max(rows[row, other], least)
    return peak, nodes


@helper
def _row(tables: Tables, item: int, missing: float) -> int:
    """The strongest reserve that holds for every set worth `missing`."""
    below = math.ceil((tables.anchor[item] - missing) / tables.step + _STEP_ROUNDING)
    return min(max(below, 0), tables.reserves.shape[1] - 1)
