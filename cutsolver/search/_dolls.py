"""The depth-first search of one doll, and the probes that learn its reserves.

rows[k, slot] is item k's *reserve*: the least load that a feasible set which starts at k, and is
worth some level, puts on each lane. A branch on k that needs that level must leave that much slack.
Levels are worths shifted right by `shift`; each item keeps its highest few, in a ring of slots.
The slot after the ring holds the load of k alone.
"""

from typing import NamedTuple

from cutsolver.arrays import Ints, Quanta
from cutsolver.jit import helper, kernel
from cutsolver.search._reduce import FULL
from cutsolver.search._simd import (
    exceeds,
    keep_most,
    leading,
    lowest_bit,
    occupied,
    spend,
    survivors,
)
from cutsolver.search.layout import Layout
from cutsolver.search.outcomes import EXHAUSTED, FOUND, PAUSED

SHALLOW = 2
"""The depth of the probe that every reserve gets."""


class Tables(NamedTuple):
    """What a sweep has proved. Every entry is valid at every moment, and only gets stronger."""

    rows: Quanta
    rank: Ints
    peak: Ints
    shift: int
    probes: Ints
    """At [k, slot]: the depth probed, the nodes that the last probe took, and unspent nodes."""


class Stack(NamedTuple):
    """One thread's scratch space, by depth."""

    slack: Quanta
    live: Ints
    waiting: Ints
    """The candidates still to branch on."""
    leaders: Ints
    """The heaviest live lane of each chosen item."""
    chosen: Ints
    """The chosen items' top lanes in row 0, and their first lanes in row 1."""
    value: Ints
    opened: Ints
    """How many channels are in use."""
    path: Ints
    most: Quanta
    """The most slack that any leaf of a probe has left."""
    visits: Ints


@kernel
def descend(
    layout: Layout,
    tables: Tables,
    stack: Stack,
    need: int,
    length: int,
    floor: int,
    budget: int,
    horizon: int,
) -> tuple[int, int, int, int]:
    """Look for a set worth `need`, from the node stack.path[:length] on, keeping path[:floor].

    The path is the whole state of a search, so one can be paused, split between threads, and
    resumed under stronger tables. With a `horizon`, this is a probe: it visits every leaf at that
    depth and gathers `stack.most`. Returns the outcome, the length of the path to the set found or
    to the node to resume at, the set's worth, and the nodes visited.
    """
    low, top, tops, item_at, worth, channel, graded = layout
    rows, rank, peak, shift, _ = tables
    slack, live, waiting, leaders, chosen, value, opened, path, most, visits = stack
    items, words, lanes, ring = len(rows), len(tops), rows.shape[2], rows.shape[1] - 1
    # A probe is for the lanes before its root; a doll never looks at them.
    begin = 0 if horizon else top[path[0]] >> 6
    end = words if horizon == SHALLOW else (top[path[0]] >> 6) + 1
    for lane in range(lanes):
        slack[0, lane] = FULL
    for w in range(words):
        live[0, w] = -1
        waiting[0, w] = tops[w] & _from_lane(low[path[0]] - 64 * w)
        leaders[0, w] = chosen[0, w] = chosen[1, w] = 0
    value[0] = depth = nodes = 0
    # A doll takes the channels in order. A probe must see every set, under any labelling.
    opened[0] = items if horizon else 0
    word, outcome = begin, EXHAUSTED

    while True:
        while word < words and waiting[depth, word] == 0:
            word += 1
        item = items
        if word < words:
            item = item_at[64 * word + lowest_bit(waiting[depth, word])]
            waiting[depth, word] &= waiting[depth, word] - 1
        missing = need - value[depth]
        hopeless = item == items or rank[item] < missing
        if depth < floor and (hopeless or item != path[depth]):
            return outcome, 0, 0, nodes
        if hopeless:
            depth -= 1
            word, length = top[path[depth]] >> 6, 0
            chosen[0, word] ^= 1 << (top[path[depth]] & 63)
            chosen[1, word] ^= 1 << (low[path[depth]] & 63)
            continue
        if length:
            if item != path[depth] or depth + 1 == length:
                length = 0
        elif nodes >= budget:
            path[depth] = item
            return PAUSED, depth + 1, 0, nodes
        if peak[item] < missing or channel[item] > opened[depth]:
            continue

        nodes += 1
        level = missing >> shift
        slot = level & (ring - 1) if level > (peak[item] >> shift) - ring else ring
        here, reserve = depth * lanes, (item * (ring + 1) + slot) * lanes
        top_bit, low_bit = 1 << (top[item] & 63), 1 << (low[item] & 63)
        chosen[0, word] ^= top_bit
        silenced = 0
        for w in range(begin, words):
            alive = survivors(slack, here + 64 * w, rows, reserve + 64 * w) & live[depth, w]
            speaking = occupied(alive, tops[w])
            silenced |= chosen[0, w] & ~speaking
            live[depth + 1, w] = alive
            waiting[depth + 1, w] = speaking & waiting[depth, w]
        chosen[0, word] ^= top_bit
        if silenced:
            continue

        total = value[depth] + worth[low[item]]
        if graded:
            total = value[depth]
            for w in range(begin, word + 1):
                now = leading(live[depth + 1, w], chosen[1, w] | (low_bit if w == word else 0))
                leaders[depth + 1, w] = now
                before = leaders[depth, w] if depth and w <= top[path[depth - 1]] >> 6 else 0
                gained, lost = now & ~before, before & ~now
                while gained:
                    total += worth[64 * w + lowest_bit(gained)]
                    gained &= gained - 1
                while lost:
                    total -= worth[64 * w + lowest_bit(lost)]
                    lost &= lost - 1
        path[depth] = item

        if horizon:
            better = 0
            for w in range(end):
                better |= exceeds(slack, here + 64 * w, rows, reserve + 64 * w, most, 64 * w)
            if outcome == FOUND and not better:
                continue
            if total >= need or depth + 1 == horizon:
                for w in range(end):
                    keep_most(slack, here + 64 * w, rows, reserve + 64 * w, most, 64 * w)
                outcome = FOUND
                continue
        else:
            visits[item, slot] += 1
            if total >= need and not length:
                return FOUND, depth + 1, total, nodes

        alone = (item * (ring + 1) + ring) * lanes
        for w in range(begin, words):
            spend(slack, here + 64 * w, rows, alone + 64 * w, slack, here + lanes + 64 * w)
        chosen[0, word] ^= top_bit
        chosen[1, word] ^= low_bit
        depth += 1
        value[depth], opened[depth] = total, max(opened[depth - 1], channel[item] + 1)
        if length:
            for w in range(word, words):
                waiting[depth, w] &= _from_lane(low[path[depth]] - 64 * w)


@kernel
def refine(layout: Layout, tables: Tables, stack: Stack, item: int, deep: bool) -> tuple[int, int]:
    """Strengthen an item's reserves, by the shallow probe or as deep as their credit reaches.

    Returns the peak that the probes prove, and the nodes visited. The caller lowers the peak,
    because that moves the ring, which other threads may be reading.
    """
    rows, _, peaks, shift, probes = tables
    ring, lanes, peak, nodes = rows.shape[1] - 1, rows.shape[2], peaks[item], 0
    one = min(1, lanes)  # Not a literal, which would have `descend` compiled a second time.
    for level in range(peak >> shift, max(0, (peak >> shift) - ring), -1):
        slot = level & (ring - 1)
        depth, cost, credit = probes[item, slot, 0], probes[item, slot, 1], probes[item, slot, 2]
        while not deep or credit >= max(2 * cost, 64):
            horizon = max(depth, SHALLOW) + 2 if deep else SHALLOW
            # Deep probes leave the lanes ahead alone: the chosen items all lie behind.
            behind = layout.low[item] if deep else lanes
            for lane in range(lanes):
                stack.most[lane] = 0 if lane < behind else FULL
            stack.path[0] = item
            budget = credit if deep else 1 << 60
            outcome, _, _, spent = descend(
                layout, tables, stack, level << shift, one, one, budget, horizon
            )
            nodes += spent
            if outcome == EXHAUSTED:
                peak = (level << shift) - 1
            elif outcome == FOUND:
                for lane in range(behind):
                    rows[item, slot, lane] = max(rows[item, slot, lane], FULL - stack.most[lane])
            if not deep:
                break
            # Past the last item that a set can hold, a deeper probe learns nothing.
            complete = outcome != PAUSED and (spent == cost or horizon >= level << shift)
            credit, cost = credit - spent, spent
            if outcome == FOUND and not complete:
                depth = horizon
            else:
                break
        probes[item, slot, 0], probes[item, slot, 1], probes[item, slot, 2] = depth, cost, credit
    return peak, nodes


@kernel
def turn_ring(tables: Tables, item: int, peak: int) -> None:
    """Before a peak falls: the slots of the levels above it pass to lower ones, and start anew."""
    rows, _, peaks, shift, probes = tables
    ring, highest = rows.shape[1] - 1, peaks[item] >> shift
    for level in range(highest, max(peak >> shift, highest - ring), -1):
        slot = level & (ring - 1)
        for lane in range(rows.shape[2]):
            rows[item, slot, lane] = rows[item, ring, lane]
        probes[item, slot, 0] = probes[item, slot, 1] = probes[item, slot, 2] = 0


@helper
def _from_lane(lane: int) -> int:
    """The mask of a word's lanes from `lane` on."""
    return 0 if lane >= 64 else -1 << max(lane, 0)
