"""Join lists of sets that prune each other. docs/search.md gives the reasons.

A set is a row of mask words. A union beats the threshold only if each of its sets does so
together with the other lists' best values, when it is valued under the least interference that any
set of those lists causes. Sifting by that rule alternates with branching on one item.
"""

import math
from typing import NamedTuple

from cutsolver.runtime.arrays import Floats, Ints, Singles
from cutsolver.runtime.kernels.float_vectors import (
    WIDTH,
    at_most,
    lesser,
    load,
    masked,
    plus,
    store,
    total,
    zeros,
)
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.runtime.kernels.lane_vectors import lowest_bit
from cutsolver.search.summed.table import Table, lane_worths

FEW_UNIONS = 128
"""So many are tried one by one."""
_PAYS = 0.5
"""Another list is sifted again if the last sifting dropped this share of that list's size."""


class Join(NamedTuple):
    """The lists, or *sides*, lie in `sets`. A frame of the stack holds a span of each."""

    sets: Ints
    values: Floats
    edges: Ints
    """Side s has the items edges[s]..edges[s + 1]."""
    outside: Singles
    """The interference from beyond all sides."""
    spans: Ints
    """At [frame, side]: the first row, and the one past the last. Rows move within their span."""
    split: Ints
    """The side that a frame's branch has split. Only its values are still those of this frame."""
    best: Floats
    least: Singles
    """At [frame, side, lane]: the interference that the side gives the others."""
    leaders: Ints
    members: Ints
    counts: Ints
    interference: Singles


@kernel
def appraise(
    table: Table, sets: Ints, interference: Singles, members: Ints, values: Floats
) -> None:
    for row in range(len(sets)):
        values[row] = _value(table, members, _decode(sets, row, members, 0), interference, 0)


@kernel
def least_load(
    table: Table, sets: Ints, begin: int, end: int, members: Ints, least: Singles
) -> None:
    """Lower least[begin:end] to what any of the sets puts on those lanes."""
    for row in range(len(sets)):
        _lower_to(table, members, _decode(sets, row, members, 0), begin, end, least)


@kernel
def advance(
    table: Table,
    join: Join,
    frames: int,
    threshold: float,
    budget: int,
    eager: bool,
    found: Ints,
    found_values: Floats,
) -> tuple[int, int, int]:
    """Work off the stack, and write the unions worth over `threshold` to `found`.

    Pauses when `budget` is spent, when `found` is full, or if `eager` as soon as it holds a set.
    Returns the frames left, the sets found, and the work done.
    """
    count = work = 0
    while frames and work < budget and count + FEW_UNIONS <= len(found) and not (eager and count):
        frame = frames - 1
        work += _prune(table, join, frame, threshold)
        if _unions(join, frame) > FEW_UNIONS:
            _branch(table, join, frame)
            frames += 1
        else:
            count, spent = _try_unions(table, join, frame, threshold, found, found_values, count)
            frames, work = frames - 1, work + spent
    return frames, count, work


@step
def _size(join: Join, frame: int, side: int) -> int:
    return join.spans[frame, side, 1] - join.spans[frame, side, 0]


@step
def _unions(join: Join, frame: int) -> float:
    product = 1.0
    for side in range(len(join.leaders)):
        product *= _size(join, frame, side)
    return product


@helper
def _prune(table: Table, join: Join, frame: int, threshold: float) -> int:
    """Sift the lists in turn while that pays, and return the work."""
    sides, side, work, dropped = len(join.leaders), join.split[frame], 0, 0
    for turn in range(100 * sides):
        before = _size(join, frame, side)
        work += _sift(table, join, frame, side, threshold, turn > 0)
        dropped = before - _size(join, frame, side) + (dropped if 1 < turn < sides else 0)
        side = side + 1 if side + 1 < sides else 0
        unions = _unions(join, frame)
        if not unions:
            break
        if turn + 1 >= sides and (
            unions <= FEW_UNIONS or dropped < _PAYS * _size(join, frame, side)
        ):
            break
    return work


@step
def _sift(table: Table, join: Join, frame: int, side: int, threshold: float, anew: bool) -> int:
    """Keep a side's sets that can still reach, and note the least that they put on the others."""
    sets, values, members, least = join.sets, join.values, join.members, join.least[frame, side]
    first, last = table.low[join.edges[0]], table.low[join.edges[-1]]
    begin, end = table.low[join.edges[side]], table.low[join.edges[side + 1]]
    need = threshold - _sum_interference(join, frame, side, begin, end)
    for lane in range(first, last):
        least[lane] = math.inf
    for item in range(join.edges[side], join.edges[side + 1]):
        join.counts[item] = 0
    kept = leader = join.spans[frame, side, 0]
    best, work = -math.inf, 50
    for row in range(kept, join.spans[frame, side, 1]):
        if not anew and values[row] <= need:
            continue
        count, value = _decode(sets, row, members, 0), values[row]
        if anew:
            value = _value(table, members, count, join.interference, 0)
            work += _valuing_work(table, count)
        if value > need:
            _lower_to(table, members, count, first, begin, least)
            _lower_to(table, members, count, end, last, least)
            work += 10 + count * (last - first - end + begin + WIDTH) // WIDTH
            for place in range(count):
                join.counts[members[place]] += 1
            _swap(join, row, kept)
            values[kept] = value
            best, leader = (value, kept) if value > best else (best, leader)
            kept += 1
    join.spans[frame, side, 1], join.best[frame, side], join.leaders[side] = kept, best, leader
    return work


@step
def _sum_interference(join: Join, frame: int, side: int, begin: int, end: int) -> float:
    """Sum what the other sides put on a side's lanes. Returns the sum of their best values."""
    others = 0.0
    for lane in range(begin, end):
        join.interference[lane] = join.outside[lane]
    for other in range(len(join.leaders)):
        if other != side:
            others += join.best[frame, other]
            for lane in range(begin, end):
                join.interference[lane] += join.least[frame, other, lane]
    return others


@helper
def _branch(table: Table, join: Join, frame: int) -> None:
    """Split one list by an item. The part with its leader goes on top of the stack."""
    side, item = _most_harmful(table, join, frame)
    begin, end = join.spans[frame, side, 0], join.spans[frame, side, 1]
    middle = (begin + end) // 2  # Where no item is open, the sets are all the same.
    if item >= 0:
        word, bit, middle = item >> 6, 1 << (item & 63), begin
        with_leader = join.sets[join.leaders[side], word] & bit
        for row in range(begin, end):
            if join.sets[row, word] & bit == with_leader:
                _swap(join, row, middle)
                middle += 1
    for each in range(len(join.leaders)):
        join.spans[frame + 1, each, 0] = join.spans[frame, each, 0]
        join.spans[frame + 1, each, 1] = join.spans[frame, each, 1]
        join.best[frame + 1, each] = join.best[frame, each]
        for lane in range(table.low[join.edges[0]], table.low[join.edges[-1]]):
            join.least[frame + 1, each, lane] = join.least[frame, each, lane]
    join.spans[frame + 1, side, 1] = join.spans[frame, side, 0] = middle
    join.split[frame + 1] = join.split[frame] = side


@step
def _most_harmful(table: Table, join: Join, frame: int) -> tuple[int, int]:
    """The side and the open item that harms the other sides' leaders most, and splits well."""
    side, chosen, highest, members = 0, -1, -1.0, join.members
    for own in range(len(join.leaders)):
        size, count = _size(join, frame, own), 0
        side = own if chosen < 0 and size > _size(join, frame, side) else side
        for other in range(len(join.leaders)):
            if other != own:
                count = _decode(join.sets, join.leaders[other], members, count)
        for start in range(join.edges[own], join.edges[own + 1] if size > 1 else 0, WIDTH):
            harm = zeros()
            for place in range(count):
                harm = plus(harm, load(table.harm, members[place] * table.harm.shape[1] + start))
            store(join.interference, 0, harm)
            for item in range(start, min(start + WIDTH, join.edges[own + 1])):
                holders = join.counts[item]
                score = join.interference[item - start] * math.sqrt(
                    holders * (size - holders) / size
                )
                if 0 < holders < size and score > highest:
                    side, chosen, highest = own, item, score
    return side, chosen


@helper
def _try_unions(
    table: Table,
    join: Join,
    frame: int,
    threshold: float,
    found: Ints,
    found_values: Floats,
    count: int,
) -> tuple[int, int]:
    sets, rows, sides, work = join.sets, join.leaders, len(join.leaders), 0
    for side in range(sides):
        rows[side] = join.spans[frame, side, 0]
    for _ in range(int(_unions(join, frame))):
        promise = 0.0
        for side in range(sides):
            promise += join.values[rows[side]]
        if promise > threshold:
            for word in range(sets.shape[1]):
                found[count, word] = 0
                for side in range(sides):
                    found[count, word] |= sets[rows[side], word]
            size = _decode(found, count, join.members, 0)
            found_values[count] = _value(table, join.members, size, join.outside, 0)
            count, work = (
                count + (found_values[count] > threshold),
                work + _valuing_work(table, size),
            )
        for side in range(sides):  # The next union, as on an odometer.
            rows[side] += 1
            if rows[side] < join.spans[frame, side, 1]:
                break
            rows[side] = join.spans[frame, side, 0]
    return count, work


@step
def _decode(sets: Ints, row: int, members: Ints, count: int) -> int:
    """Append a set's items to members[:count], and return the new count."""
    for word in range(sets.shape[1]):
        bits = sets[row, word]
        while bits:
            members[count] = 64 * word + lowest_bit(bits)
            count, bits = count + 1, bits & (bits - 1)
    return count


@step
def _swap(join: Join, row: int, other: int) -> None:
    for word in range(join.sets.shape[1]):
        join.sets[row, word], join.sets[other, word] = join.sets[other, word], join.sets[row, word]
    join.values[row], join.values[other] = join.values[other], join.values[row]


@step
def _load_on(table: Table, members: Ints, count: int, start: int):  # type: ignore[no-untyped-def]
    felt = zeros()
    for place in range(count):
        felt = plus(felt, load(table.loads, members[place] * table.loads.shape[1] + start))
    return felt


@step
def _lower_to(
    table: Table, members: Ints, count: int, begin: int, end: int, least: Singles
) -> None:
    for start in range(begin, end, WIDTH):
        store(least, start, lesser(load(least, start), _load_on(table, members, count, start)))


@step
def _value(table: Table, members: Ints, count: int, interference: Singles, offset: int) -> float:
    """A set's worth under the interference, or -inf if that leaves one of its items no lane."""
    if table.rated:
        return _rates(table, members, count, interference, offset)
    value, start, alive = 0.0, -WIDTH, 0
    for place in range(count):
        lane, end = table.low[members[place]], table.low[members[place] + 1]
        while True:
            if lane >= start + WIDTH:
                start = lane
                felt = plus(
                    load(interference, offset + start), _load_on(table, members, count, start)
                )
                alive = at_most(felt, load(table.limit, start)) | 1 << WIDTH
            lane += lowest_bit(alive >> (lane - start))
            if lane >= end:
                return -math.inf
            if lane < start + WIDTH:
                break
        value += table.worth[lane]
    return value


@step
def _rates(table: Table, members: Ints, count: int, interference: Singles, offset: int) -> float:
    value, place = zeros(), 0
    while place < count:
        start, chosen = members[place], 0
        while place < count and members[place] < start + WIDTH:
            chosen |= 1 << (members[place] - start)
            place += 1
        felt = plus(load(interference, offset + start), _load_on(table, members, count, start))
        if chosen & ~at_most(felt, load(table.limit, start)):
            return -math.inf
        value = plus(value, masked(lane_worths(table, felt, start), chosen))
    return total(value)


@step
def _valuing_work(table: Table, count: int) -> int:
    return 15 + count * (4 if table.rated else 2 + count // 2)
