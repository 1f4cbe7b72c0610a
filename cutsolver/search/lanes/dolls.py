"""The depth-first search of one doll, and the probes that learn its reserves.

rows[k, slot] is item k's *reserve*: the least load that a feasible set which starts at k, and is
worth some level, puts on each lane. A branch on k that needs that level must leave that much slack.
Levels are worths shifted right by `shift`; each item keeps its highest few, in a ring of slots.
The slot after the ring holds the load of k alone.
"""

from typing import NamedTuple

from cutsolver.runtime.arrays import Ints, Quanta
from cutsolver.runtime.kernels.jit import kernel, step
from cutsolver.runtime.kernels.lane_vectors import (
    exceeds,
    keep_most,
    leading,
    lowest_bit,
    occupied,
    spend,
    survivors,
)
from cutsolver.search.dolls.depth_first import BRANCH, EXHAUSTED, FOUND, PAUSED, RETREAT, next_move
from cutsolver.search.lanes.layout import Layout
from cutsolver.search.lanes.quantising import FULL

SHALLOW = 2
"""The depth of the probe that every reserve gets."""


class Tables(NamedTuple):
    """What a sweep has proved. Every entry is valid at every moment, and only gets stronger."""

    rows: Quanta
    rank: Ints
    peak: Ints
    shift: int
    probes: Ints
    """At [k, slot]: the depth to go on from, the nodes that the last probe took, unspent nodes,
    and the depth of the probe that the reserve is from."""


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
    prefix: int,
    budget: int,
    horizon: int,
) -> tuple[int, int, int, int]:
    """Look for a set worth `need`, in one slice as `depth_first` describes it.

    With a `horizon`, this is a probe: it visits every leaf at that depth and gathers `stack.most`.
    Returns the outcome, the length of the path to the set found or to the node to resume at, the
    set's worth, and the nodes visited.
    """
    path, items, words = stack.path, len(tables.rows), len(layout.tops)
    # A probe is for the lanes before its root; a doll never looks at them.
    begin = 0 if horizon else layout.top[path[0]] >> 6
    end = words if horizon == SHALLOW else (layout.top[path[0]] >> 6) + 1
    _start(layout, stack, horizon)
    depth, nodes, word, outcome = 0, 0, begin, EXHAUSTED
    while True:
        item, word = _next_candidate(layout, stack, depth, word, items)
        missing = need - stack.value[depth]
        hopeless = item == items or tables.rank[item] < missing
        move, length = next_move(path, depth, item, hopeless, prefix, length, nodes >= budget)
        if move == RETREAT:
            depth -= 1
            word = _toggle(layout, stack, path[depth])
            continue
        if move != BRANCH:
            return (PAUSED, depth + 1, 0, nodes) if move == PAUSED else (outcome, 0, 0, nodes)
        if tables.peak[item] < missing or layout.channel[item] > stack.opened[depth]:
            continue

        nodes += 1
        slot = _reserve_slot(tables, item, missing)
        if _silences(layout, tables, stack, depth, item, slot, begin, word):
            continue
        total = _worth_with(layout, stack, depth, item, begin, word)
        path[depth] = item
        if not horizon:
            stack.visits[item, slot] += 1
            if total >= need and not length:
                return FOUND, depth + 1, total, nodes
        elif outcome == FOUND and not _leaves_more(tables, stack, depth, item, slot, end):
            continue
        elif total >= need or depth + 1 == horizon:
            _gather(tables, stack, depth, item, slot, end)
            outcome = FOUND
            continue

        _choose(layout, tables, stack, depth, item, total, begin)
        depth += 1
        for w in range(word, words if length else 0):
            stack.waiting[depth, w] &= _from_lane(layout.low[path[depth]] - 64 * w)


@step
def _start(layout: Layout, stack: Stack, horizon: int) -> None:
    for lane in range(stack.slack.shape[1]):
        stack.slack[0, lane] = FULL
    for w in range(len(layout.tops)):
        stack.live[0, w] = -1
        stack.waiting[0, w] = layout.tops[w] & _from_lane(layout.low[stack.path[0]] - 64 * w)
        stack.leaders[0, w] = stack.chosen[0, w] = stack.chosen[1, w] = 0
    stack.value[0] = 0
    # A doll takes the channels in order. A probe must see every set, under any labelling.
    stack.opened[0] = len(layout.channel) if horizon else 0


@step
def _next_candidate(
    layout: Layout, stack: Stack, depth: int, word: int, none: int
) -> tuple[int, int]:
    """Take the first waiting item from `word` on. Returns it and its word."""
    for w in range(word, len(layout.tops)):
        waiting = stack.waiting[depth, w]
        if waiting:
            stack.waiting[depth, w] = waiting & (waiting - 1)
            return layout.item_at[64 * w + lowest_bit(waiting)], w
    return none, word


@step
def _reserve_slot(tables: Tables, item: int, missing: int) -> int:
    ring, level = tables.rows.shape[1] - 1, missing >> tables.shift
    return level & (ring - 1) if level > (tables.peak[item] >> tables.shift) - ring else ring


@step
def _offsets(tables: Tables, depth: int, item: int, slot: int) -> tuple[int, int]:
    """Where a depth's slack and an item's reserve begin."""
    _, slots, lanes = tables.rows.shape
    return depth * lanes, (item * slots + slot) * lanes


@step
def _silences(
    layout: Layout,
    tables: Tables,
    stack: Stack,
    depth: int,
    item: int,
    slot: int,
    begin: int,
    word: int,
) -> int:
    """Whether the reserve leaves a chosen item, or `item`, no lane. Notes the lanes that live."""
    (here, reserve), silenced = _offsets(tables, depth, item, slot), 0
    top_bit = 1 << (layout.top[item] & 63)
    stack.chosen[0, word] ^= top_bit
    for w in range(begin, word + 1):
        silenced |= stack.chosen[0, w] & ~_note(layout, tables, stack, depth, here, reserve, w)
    stack.chosen[0, word] ^= top_bit
    if not silenced:  # Most branches fail, and need not look ahead.
        for w in range(word + 1, len(layout.tops)):
            _note(layout, tables, stack, depth, here, reserve, w)
    return silenced


@step
def _note(
    layout: Layout, tables: Tables, stack: Stack, depth: int, here: int, reserve: int, w: int
) -> int:
    """The lanes of one word that live under a reserve. Returns the items that have one."""
    alive = survivors(stack.slack, here + 64 * w, tables.rows, reserve + 64 * w)
    alive &= stack.live[depth, w]
    speaking = occupied(alive, layout.tops[w])
    stack.live[depth + 1, w] = alive
    stack.waiting[depth + 1, w] = speaking & stack.waiting[depth, w]
    return speaking


@step
def _worth_with(layout: Layout, stack: Stack, depth: int, item: int, begin: int, word: int) -> int:
    """The worth of the chosen items and `item`, each on its heaviest live lane."""
    total, low_bit = stack.value[depth], 1 << (layout.low[item] & 63)
    if not layout.graded:
        return total + layout.worth[layout.low[item]]
    for w in range(begin, word + 1):
        now = leading(stack.live[depth + 1, w], stack.chosen[1, w] | (low_bit if w == word else 0))
        stack.leaders[depth + 1, w] = now
        known = depth and w <= layout.top[stack.path[depth - 1]] >> 6
        before = stack.leaders[depth, w] if known else 0
        gained, lost = now & ~before, before & ~now
        while gained:
            total += layout.worth[64 * w + lowest_bit(gained)]
            gained &= gained - 1
        while lost:
            total -= layout.worth[64 * w + lowest_bit(lost)]
            lost &= lost - 1
    return total


@step
def _leaves_more(tables: Tables, stack: Stack, depth: int, item: int, slot: int, end: int) -> int:
    """Whether a probe's branch leaves some lane more slack than any leaf so far."""
    (here, reserve), more = _offsets(tables, depth, item, slot), 0
    for at in range(0, 64 * end, 64):
        more |= exceeds(stack.slack, here + at, tables.rows, reserve + at, stack.most, at)
    return more


@step
def _gather(tables: Tables, stack: Stack, depth: int, item: int, slot: int, end: int) -> None:
    here, reserve = _offsets(tables, depth, item, slot)
    for at in range(0, 64 * end, 64):
        keep_most(stack.slack, here + at, tables.rows, reserve + at, stack.most, at)


@step
def _choose(
    layout: Layout, tables: Tables, stack: Stack, depth: int, item: int, total: int, begin: int
) -> None:
    """Build the next depth, under the item's own load."""
    _, slots, lanes = tables.rows.shape
    here, alone = _offsets(tables, depth, item, slots - 1)
    for w in range(begin, len(layout.tops)):
        at = 64 * w
        spend(stack.slack, here + at, tables.rows, alone + at, stack.slack, here + lanes + at)
    _toggle(layout, stack, item)
    stack.value[depth + 1] = total
    stack.opened[depth + 1] = max(stack.opened[depth], layout.channel[item] + 1)


@step
def _toggle(layout: Layout, stack: Stack, item: int) -> int:
    """Put an item among the chosen, or take it out. Returns its word."""
    word = layout.top[item] >> 6
    stack.chosen[0, word] ^= 1 << (layout.top[item] & 63)
    stack.chosen[1, word] ^= 1 << (layout.low[item] & 63)
    return word


@kernel
def refine(layout: Layout, tables: Tables, stack: Stack, item: int, deep: bool) -> tuple[int, int]:
    """Strengthen an item's reserves, by the shallow probe or as deep as their credit reaches.

    Returns the peak that the probes prove, and the nodes visited. The caller lowers the peak,
    because that moves the ring, which other threads may be reading.
    """
    rows, _, peaks, shift, probes = tables
    ring, lanes, peak, nodes = rows.shape[1] - 1, rows.shape[2], peaks[item], 0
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
                layout, tables, stack, level << shift, 1, 1, budget, horizon
            )
            nodes += spent
            if outcome == EXHAUSTED:
                peak = (level << shift) - 1
            elif outcome == FOUND:
                probes[item, slot, 3] = max(probes[item, slot, 3], horizon)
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
        for entry in range(probes.shape[2]):
            probes[item, slot, entry] = 0


@step
def _from_lane(lane: int) -> int:
    """The mask of a word's lanes from `lane` on."""
    return 0 if lane >= 64 else -1 << max(lane, 0)
