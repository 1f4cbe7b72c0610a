"""The kernel of a join: find every union of one set from each list that beats a threshold.

The lists are called *sides*, and are over disjoint ranges of items. Interference never helps, so
for a union U that takes the set A from one side,

    value(U)  <=  value(A under L)  +  sum over the other sides of their best values,

where L is the least load, lane by lane, that the sets of each other side cause. To *sift* a side is
to drop the sets for which this is not over the threshold. That raises the side's own least loads
and lowers its best value, so the sides prune each other in turn. When sifting no longer pays, one
side is split into the sets with an item and those without it. The search is depth-first.
"""

import math
from typing import NamedTuple

from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.kernels.float_vectors import WIDTH, load, plus, store, zeros
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.search.lists.valuing import decode, lower_to_loads, set_value, valuing_work
from cutsolver.search.summed.table import SummedTable

BEGIN, END = range(2)
"""The last axis of `Join.spans`."""

_FEW_UNIONS = 128
"""Up to so many unions are tried one by one, which is then cheaper than to split and sift."""
_PAYING_SHARE = 0.5
"""A side is sifted again if the sets just dropped are this share of its size. A lower share means
fewer splits, and more sifting for each."""
_MOST_ROUNDS = 100
"""Of sifting every side, in one branch."""
_NO_ITEM = -1


class Join(NamedTuple):
    """One thread's depth-first search over the sides, as a stack of branches.

    A *branch* is a part of the search that is still open: the unions within one span of rows of
    each side. Checkpoints store the fields in this order.
    """

    sets: Ints
    """At [row, word]: the masks of all sides. Rows are reordered, but only within a span."""
    values: Floats
    """At [row]: the set's value when it was last sifted."""
    edges: Ints
    """Side s has the items from edges[s] up to edges[s + 1]."""
    outside: Singles
    """At [lane]: the interference from beyond all sides."""
    spans: Ints
    """At [branch, side, BEGIN or END]: the first row, and the one past the last."""
    split: Ints
    """At [branch]: the side that was split to make it. Only that side's `values` still hold for a
    branch that has waited, since those above it have valued the other sides' rows anew."""
    best: Floats
    """At [branch, side]: a bound on the values of its sets."""
    least: Singles
    """At [branch, side, lane]: the least load that any of its sets puts on another side's lane."""
    leaders: Ints
    """At [side]: the row of its best set in the top branch."""
    members: Ints
    """Room for the items of decoded sets."""
    counts: Ints
    """At [item]: how many sets of the top branch hold it."""
    interference: Singles
    """At [lane]: room for the interference under which a side is sifted."""


@kernel
def advance(
    table: SummedTable,
    join: Join,
    branches: int,
    threshold: float,
    budget: int,
    eager: bool,
    found: Ints,
    found_values: Floats,
) -> tuple[int, int, int]:
    """Work off a stack of so many `branches`, and write the unions over `threshold` to `found`.

    `found` is indexed by [row, word], and `found_values` by row. It pauses when the work `budget`
    is spent, when `found` is full, or if `eager` as soon as it holds a set. Returns the numbers of
    branches left and of sets found, and the work done.
    """
    count = 0
    work = 0
    while branches and work < budget:
        if count + _FEW_UNIONS > len(found) or (eager and count):
            break
        branch = branches - 1
        work += _prune(table, join, branch, threshold)
        if _union_count(join, branch) > _FEW_UNIONS:
            _split_branch(table, join, branch)
            branches += 1
        else:
            count, spent = _try_unions(table, join, branch, threshold, found, found_values, count)
            work += spent
            branches -= 1
    return branches, count, work


@step
def _side_count(join: Join) -> int:
    return len(join.leaders)


@step
def _size(join: Join, branch: int, side: int) -> int:
    """The number of sets that a side has in a branch."""
    return join.spans[branch, side, END] - join.spans[branch, side, BEGIN]


@step
def _union_count(join: Join, branch: int) -> float:
    """The product of the sides' sizes, as a float so that it cannot overflow."""
    product = 1.0
    for side in range(_side_count(join)):
        product *= _size(join, branch, side)
    return product


@helper
def _prune(table: SummedTable, join: Join, branch: int, threshold: float) -> int:
    """Sift every side once, and then in turn while that pays. Returns the work."""
    sides = _side_count(join)
    side = join.split[branch]
    work = 0
    dropped = 0
    for turn in range(_MOST_ROUNDS * sides):
        size_before = _size(join, branch, side)
        # The split side goes first. The others have not changed yet, so its values still hold.
        revalue = turn > 0
        work += _sift(table, join, branch, side, threshold, revalue)
        newly_dropped = size_before - _size(join, branch, side)
        if 1 < turn < sides:  # In the first round, the split side is owed all the others' drops.
            dropped += newly_dropped
        else:
            dropped = newly_dropped
        side = side + 1 if side + 1 < sides else 0
        unions = _union_count(join, branch)
        if not unions:
            break
        all_are_sifted = turn + 1 >= sides
        pays = unions > _FEW_UNIONS and dropped >= _PAYING_SHARE * _size(join, branch, side)
        if all_are_sifted and not pays:
            break
    return work


@step
def _sift(
    table: SummedTable, join: Join, branch: int, side: int, threshold: float, revalue: bool
) -> int:
    """Drop a side's sets that are in no union over the threshold, and return the work.

    It renews the side's `best`, `least`, `leaders` and `counts` from the sets that stay. Unless it
    is to `revalue` them, it goes by their stored values.
    """
    members = join.members
    least = join.least[branch, side]
    join_begin = table.first[join.edges[0]]
    join_end = table.first[join.edges[-1]]
    side_begin = table.first[join.edges[side]]
    side_end = table.first[join.edges[side + 1]]
    other_lanes = (join_end - join_begin) - (side_end - side_begin)

    need = threshold - _gather_other_sides(join, branch, side, side_begin, side_end)
    for lane in range(join_begin, join_end):
        least[lane] = math.inf
    for item in range(join.edges[side], join.edges[side + 1]):
        join.counts[item] = 0

    first_row = join.spans[branch, side, BEGIN]
    kept_end = first_row
    leader = first_row
    best = -math.inf
    work = 50
    for row in range(first_row, join.spans[branch, side, END]):
        value = join.values[row]
        if not revalue and value <= need:
            continue
        count = decode(join.sets, row, members, 0)
        if revalue:
            value = set_value(table, members, count, join.interference)
            work += valuing_work(table, count)
        if value > need:
            lower_to_loads(table, members, count, join_begin, side_begin, least)
            lower_to_loads(table, members, count, side_end, join_end, least)
            work += 10 + count * (other_lanes + WIDTH) // WIDTH
            for place in range(count):
                join.counts[members[place]] += 1
            # A dropped set is only moved aside, since the branches below still hold it.
            _swap(join, row, kept_end)
            join.values[kept_end] = value
            if value > best:
                best = value
                leader = kept_end
            kept_end += 1
    join.spans[branch, side, END] = kept_end
    join.best[branch, side] = best
    join.leaders[side] = leader
    return work


@step
def _gather_other_sides(join: Join, branch: int, side: int, begin: int, end: int) -> float:
    """Return the sum of the other sides' best values, and fill in `join.interference`.

    That gets the least interference on this side's lanes, which are those from `begin` up to `end`.
    """
    others_best = 0.0
    for lane in range(begin, end):
        join.interference[lane] = join.outside[lane]
    for other in range(_side_count(join)):
        if other != side:
            others_best += join.best[branch, other]
            for lane in range(begin, end):
                join.interference[lane] += join.least[branch, other, lane]
    return others_best


@helper
def _split_branch(table: SummedTable, join: Join, branch: int) -> None:
    """Split one side by an item. The part with its leader becomes a new branch on top."""
    side, item = _branching_item(table, join, branch)
    if item == _NO_ITEM:  # The side's sets are all the same, so any split will do.
        middle = (join.spans[branch, side, BEGIN] + join.spans[branch, side, END]) // 2
    else:
        middle = _partition(join, branch, side, item)
    _copy_branch_up(table, join, branch)
    join.spans[branch + 1, side, END] = middle
    join.spans[branch, side, BEGIN] = middle
    join.split[branch + 1] = side
    join.split[branch] = side


@step
def _partition(join: Join, branch: int, side: int, item: int) -> int:
    """Move the sets that agree with the leader on `item` to the front. Returns where they end."""
    word = item >> 6
    bit = 1 << (item & 63)
    leaders_bit = join.sets[join.leaders[side], word] & bit
    middle = join.spans[branch, side, BEGIN]
    for row in range(join.spans[branch, side, BEGIN], join.spans[branch, side, END]):
        if join.sets[row, word] & bit == leaders_bit:
            _swap(join, row, middle)
            middle += 1
    return middle


@step
def _copy_branch_up(table: SummedTable, join: Join, branch: int) -> None:
    for side in range(_side_count(join)):
        join.spans[branch + 1, side, BEGIN] = join.spans[branch, side, BEGIN]
        join.spans[branch + 1, side, END] = join.spans[branch, side, END]
        join.best[branch + 1, side] = join.best[branch, side]
        for lane in range(table.first[join.edges[0]], table.first[join.edges[-1]]):
            join.least[branch + 1, side, lane] = join.least[branch, side, lane]


@step
def _branching_item(table: SummedTable, join: Join, branch: int) -> tuple[int, int]:
    """The side and the item to branch on; or the largest side and _NO_ITEM if no item splits one.

    A good item harms the other sides' leaders much, and is in about half of its side's sets.
    """
    harms = join.interference  # It is free between two siftings.
    chosen_side = 0
    chosen_item = _NO_ITEM
    highest_score = -1.0
    for side in range(_side_count(join)):
        size = _size(join, branch, side)
        if chosen_item == _NO_ITEM and size > _size(join, branch, chosen_side):
            chosen_side = side
        if size <= 1:
            continue
        victim_count = _decode_other_leaders(join, side)
        items_end = join.edges[side + 1]
        for start in range(join.edges[side], items_end, WIDTH):
            _sum_harms(table, join.members, victim_count, start, harms)
            for item in range(start, min(start + WIDTH, items_end)):
                holders = join.counts[item]
                balance = math.sqrt(holders * (size - holders) / size)
                score = harms[item - start] * balance
                if 0 < holders < size and score > highest_score:
                    chosen_side = side
                    chosen_item = item
                    highest_score = score
    return chosen_side, chosen_item


@step
def _decode_other_leaders(join: Join, side: int) -> int:
    """Put the items of the other sides' leaders into `join.members`, and return their number."""
    count = 0
    for other in range(_side_count(join)):
        if other != side:
            count = decode(join.sets, join.leaders[other], join.members, count)
    return count


@step
def _sum_harms(table: SummedTable, victims: Ints, count: int, start: int, harms: Singles) -> None:
    """Write to harms[:WIDTH] what each item from `start` on costs victims[:count] together."""
    summed = zeros()
    for place in range(count):
        summed = plus(summed, load(table.harm, victims[place] * table.harm.shape[1] + start))
    store(harms, 0, summed)


@helper
def _try_unions(
    table: SummedTable,
    join: Join,
    branch: int,
    threshold: float,
    found: Ints,
    found_values: Floats,
    count: int,
) -> tuple[int, int]:
    """Append a branch's unions over the threshold to found[:count]. Returns the count and work."""
    sides = _side_count(join)
    rows = join.leaders  # The branch ends here, so its leaders are of no more use.
    for side in range(sides):
        rows[side] = join.spans[branch, side, BEGIN]
    work = 0
    for _ in range(int(_union_count(join, branch))):
        bound = 0.0
        for side in range(sides):
            bound += join.values[rows[side]]
        if bound > threshold:
            for word in range(join.sets.shape[1]):
                found[count, word] = 0
                for side in range(sides):
                    found[count, word] |= join.sets[rows[side], word]
            size = decode(found, count, join.members, 0)
            found_values[count] = set_value(table, join.members, size, join.outside)
            work += valuing_work(table, size)
            if found_values[count] > threshold:
                count += 1
        _next_union(join, branch, rows)
    return count, work


@step
def _next_union(join: Join, branch: int, rows: Ints) -> None:
    """Step to the next choice of one row from each side, as an odometer does."""
    for side in range(_side_count(join)):
        rows[side] += 1
        if rows[side] < join.spans[branch, side, END]:
            break
        rows[side] = join.spans[branch, side, BEGIN]


@step
def _swap(join: Join, row: int, other: int) -> None:
    for word in range(join.sets.shape[1]):
        join.sets[row, word], join.sets[other, word] = join.sets[other, word], join.sets[row, word]
    join.values[row], join.values[other] = join.values[other], join.values[row]
