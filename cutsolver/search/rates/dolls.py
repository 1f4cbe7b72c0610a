"""The kernels of Russian dolls for the sum-rate, with reserves.

Suppose that the set C is chosen, and that the rest R starts at item k. Interference never helps, so
R on its own must have the value m = need - value(C) at least. The *reserve* of (k, m) is the least
interference, link by link, that any feasible set causes which starts at k and has that value. Then

    value(C + R)  <=  value(C under the reserve)  +  peak[k].

The reserve lowers the rates of C. That raises m, and so may select a stronger reserve in turn.
Reserves are learnt by *probes*: searches that stop at some depth, and take the least interference
over all partial sets there that could still reach m.
"""

import math
from typing import NamedTuple

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import SUM_ROUNDING
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.search.dense.scratch import DenseScratch
from cutsolver.search.dense.tables import FAINT_INVERSE_SINR, DenseTable, rate_value
from cutsolver.search.dolls.depth_first import BRANCH, EXHAUSTED, FOUND, PAUSED, RETREAT, next_move

NO_PROBE = 0
"""The horizon of a search that looks for a set, and is no probe."""

_LEAST_INVERSE_SINR = 1e-50
"""Absolute. A factor 1 + SINR is taken into a product only if 1 / SINR is over this."""
_MOST_PRODUCT = 1e200
"""Absolute. Under this, a product cannot overflow with one more such factor."""
_SPACING_ROUNDING = 1e-9
"""Absolute, in rows of reserves. A value so near to that of a row takes the weaker reserve."""
_HORIZON_STEP = 2
"""Items by which each probe for one reserve goes deeper than the last."""
_PROBE_GROWTH = 3
"""A probe is charged so many times its nodes, since the next, deeper one would take far more."""


class RateBounds(NamedTuple):
    """What one sweep has proved about its dolls. Items are numbered in the sweep's order."""

    rank: Ints
    """At [k]: a bound on the sets of the items from k on."""
    peak: Ints
    """At [k]: a bound on the sets whose first item is k."""
    reserves: Floats
    """At [k, row, link]: the reserve for the value anchor[k] - row * spacing, as an addition to the
    link's 1 / SINR. The last row is the effect of k alone, which holds for any value."""
    anchor: Ints
    """At [k]: the value to which its first and strongest row belongs."""
    spacing: int
    """The difference in value between two rows."""
    uniform: bool
    """Whether all links have one weight, and none has a price, a cap or tangents."""


@kernel
def descend(
    table: DenseTable,
    bounds: RateBounds,
    scratch: DenseScratch,
    need: int,
    length: int,
    prefix: int,
    budget: int,
    horizon: int,
) -> tuple[int, int, int, int]:
    """One slice of the search for a set of the value `need`, as in `dense.dolls.descend`.

    With a `horizon` it is a probe, which goes no deeper than so many items. It then gathers in
    scratch.spare the least 1 / SINR of each link up to path[0], over all its leaves. It does not
    stop at a leaf, and ends with FOUND if there was any.

    scratch.total[depth] bounds the chosen items' value in any set that reaches the need.
    """
    path = scratch.path
    item_count = len(bounds.peak)
    _reset(table, scratch)
    depth = 0
    nodes = 0
    item = path[0] - 1
    outcome = EXHAUSTED
    while True:
        item += 1
        while item < item_count and not scratch.alive[depth, item]:
            item += 1
        pruned = item == item_count or bounds.rank[item] < need - scratch.total[depth]
        move, length = next_move(path, depth, item, pruned, prefix, length, nodes >= budget)
        if move == RETREAT:
            depth -= 1
            item = path[depth]
            continue
        if move == PAUSED:
            return PAUSED, depth + 1, 0, nodes
        if move != BRANCH:
            return outcome, 0, 0, nodes

        value, row, rows_tried = _strongest_reserve(table, bounds, scratch, depth, item, need)
        nodes += rows_tried
        if bounds.peak[item] < need - value:
            continue
        felt = scratch.felt[depth]
        reserve = bounds.reserves[item, row]
        value += rate_value(table, item, felt[item] + reserve[item])
        if value < 0:  # Some link has failed.
            continue
        path[depth] = item

        if horizon != NO_PROBE:
            is_leaf = value >= need or depth + 1 == horizon
            can_lower = _compare_with_least(felt, reserve, scratch.spare, path[0] + 1, is_leaf)
            if is_leaf:
                outcome = FOUND
            if is_leaf or not can_lower:
                continue
        elif value >= need and not length:
            return FOUND, depth + 1, int(value), nodes

        _extend(table, scratch, depth, item)
        depth += 1
        scratch.total[depth] = value
        if length:  # Still retracing: go straight to the path's next item.
            item = path[depth] - 1


@kernel
def refine(
    table: DenseTable, bounds: RateBounds, scratch: DenseScratch, item: int, budget: int
) -> tuple[int, int]:
    """Learn an item's reserves, by ever deeper probes within `budget` nodes for each row.

    A probe without a leaf shows that no set from this item on has that row's value. Returns the
    peak that is proved in this way, and the nodes visited.
    """
    _lower_anchor(bounds, item)
    rows = bounds.reserves[item]
    peak = bounds.peak[item]
    nodes = 0
    for row in range(len(rows) - 1):
        need = bounds.anchor[item] - row * bounds.spacing
        horizon = _HORIZON_STEP
        nodes_left = budget
        while 0 < need <= peak and nodes_left > 0 and horizon < len(scratch.value):
            scratch.path[0] = item
            outcome, _, _, spent = descend(table, bounds, scratch, need, 1, 1, nodes_left, horizon)
            nodes += spent
            nodes_left -= _PROBE_GROWTH * spent
            horizon += _HORIZON_STEP
            if outcome == EXHAUSTED:
                peak = need - 1
            elif outcome == FOUND:
                for link in range(item + 1):
                    # A hair less, for the rounding in the subtraction.
                    least = scratch.spare[link] * (1 - SUM_ROUNDING) - table.base[link]
                    rows[row, link] = max(rows[row, link], least)
    return peak, nodes


@step
def _lower_anchor(bounds: RateBounds, item: int) -> None:
    """Drop an item's rows for values that its peak now rules out, and move the others up."""
    rows = bounds.reserves[item]
    last = len(rows) - 1
    shift = max(0, (bounds.anchor[item] - bounds.peak[item]) // bounds.spacing)
    bounds.anchor[item] -= shift * bounds.spacing
    for row in range(last):
        for link in range(item + 1):
            rows[row, link] = rows[min(row + shift, last), link]


@step
def _reset(table: DenseTable, scratch: DenseScratch) -> None:
    """Set up depth 0, where nothing is chosen, and a probe's minimum over no leaves."""
    for item in range(len(table.base)):
        scratch.felt[0, item] = table.base[item]
        scratch.alive[0, item] = True
        scratch.spare[item] = math.inf
    scratch.total[0] = 0


@step
def _strongest_reserve(
    table: DenseTable, bounds: RateBounds, scratch: DenseScratch, depth: int, item: int, need: int
) -> tuple[float, int, int]:
    """Value the chosen items under ever stronger reserves of `item`, while the branch stays open.

    Returns the bound on their value, the row of the last reserve, and the number of rows tried.
    """
    value = scratch.total[depth]
    row = -1
    rows_tried = 0
    while bounds.peak[item] >= need - value:
        next_row = _row_for(bounds, item, need - value)
        if 0 <= row <= next_row:
            break
        row = next_row
        rows_tried += 1
        value = min(_value_under(table, bounds, scratch, depth, item, row), scratch.total[depth])
    return value, row, rows_tried


@step
def _value_under(
    table: DenseTable, bounds: RateBounds, scratch: DenseScratch, depth: int, item: int, row: int
) -> float:
    """The value of the chosen items under one reserve of `item`, or -inf if one of them fails."""
    felt = scratch.felt[depth]
    value = 0.0
    # Under equal weights, one logarithm of a product does for many, where that loses no digits.
    product = 1.0
    for place in range(depth):
        chosen = scratch.path[place]
        inverse_sinr = felt[chosen] + bounds.reserves[item, row, chosen]
        highest = min(FAINT_INVERSE_SINR, table.limit[chosen])
        moderate = _LEAST_INVERSE_SINR < inverse_sinr <= highest
        if bounds.uniform and moderate and product < _MOST_PRODUCT:
            product *= 1 + 1 / inverse_sinr
        else:
            value += rate_value(table, chosen, inverse_sinr)
    return value + table.values[0] * math.log2(product)


@helper
def _row_for(bounds: RateBounds, item: int, missing: float) -> int:
    """The row of the strongest reserve that holds for every set of the value `missing` or more."""
    row = math.ceil((bounds.anchor[item] - missing) / bounds.spacing + _SPACING_ROUNDING)
    last = bounds.reserves.shape[1] - 1
    return min(max(row, 0), last)


@step
def _compare_with_least(
    felt: Floats, reserve: Floats, least: Floats, link_count: int, is_leaf: bool
) -> bool:
    """Whether a probe's node is under `least` on some link. A leaf also lowers `least`.

    Interference only grows with the depth, so otherwise no leaf below the node could lower it.
    """
    is_under = False
    for link in range(link_count):
        is_under |= felt[link] + reserve[link] < least[link]
        if is_leaf:
            least[link] = min(least[link], felt[link] + reserve[link])
    return is_under


@step
def _extend(table: DenseTable, scratch: DenseScratch, depth: int, item: int) -> None:
    """Build the interference and the candidates of depth + 1, with `item` chosen."""
    before = scratch.felt[depth]
    after = scratch.felt[depth + 1]
    effect = table.effect[item]
    clash = table.clash[item]
    for other in range(len(effect)):
        after[other] = before[other] + effect[other]
        fits = after[other] <= table.limit[other]
        scratch.alive[depth + 1, other] = scratch.alive[depth, other] & fits & ~clash[other]
