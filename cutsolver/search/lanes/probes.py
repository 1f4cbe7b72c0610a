"""The probes that learn reserves. `tables.py` says what a reserve is, and how it is kept.

A *probe* for item k and a value m is the dolls' own search, cut off at some depth. Every feasible
set that starts at k and reaches m begins with one of its leaves. So on each lane

    load of the set >= FULL - (the most slack that any leaf leaves),

and the right side is a reserve. A deeper probe gives a stronger one, at a higher cost. A later item
that is neither in a leaf nor a candidate below one is excluded. If there is no leaf at all, then no
such set exists, and the peak of k falls under m.
"""

from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.search.dolls.depth_first import EXHAUSTED, FOUND, PAUSED
from cutsolver.search.lanes.dolls import descend
from cutsolver.search.lanes.layout import LaneLayout, bit_of, word_of
from cutsolver.search.lanes.quantising import FULL
from cutsolver.search.lanes.tables import (
    CREDIT,
    LAST_COST,
    PROVED_DEPTH,
    RESUME_DEPTH,
    SHALLOW,
    LaneBounds,
    LaneStack,
)

COST_GROWTH = 2
"""A deep probe waits for a credit of so many times the last one's cost.

A probe that runs out of nodes learns nothing. So a lower factor wastes more, and a higher one
delays the reserve.
"""
LEAST_CREDIT = 64
"""Nodes. With fewer, a deep probe would seldom end."""
_DEPTH_STEP = 2
"""From one deep probe to the next. A smaller step repeats more work, and a larger fails more."""
_UNLIMITED_NODES = 1 << 60


@kernel
def refine(
    layout: LaneLayout, bounds: LaneBounds, stack: LaneStack, item: int, deep: bool
) -> tuple[int, int]:
    """Strengthen an item's reserves, by the shallow probe or as deep as their credit reaches.

    Returns the peak that the probes prove, and the nodes visited. The caller lowers the peak,
    because that turns the ring, which other threads may be reading.
    """
    ring = bounds.reserves.shape[1] - 1
    peak = bounds.peak[item]
    peak_level = peak >> bounds.shift
    nodes = 0
    for level in range(peak_level, max(0, peak_level - ring), -1):
        slot = level & (ring - 1)
        need = level << bounds.shift
        if deep:
            outcome, cost = _probe_deeper(layout, bounds, stack, item, slot, need)
        else:
            outcome, cost = _probe(
                layout, bounds, stack, item, slot, need, SHALLOW, _UNLIMITED_NODES
            )
        nodes += cost
        if outcome == EXHAUSTED:
            peak = need - 1
    return peak, nodes


@helper
def _probe_deeper(
    layout: LaneLayout, bounds: LaneBounds, stack: LaneStack, item: int, slot: int, need: int
) -> tuple[int, int]:
    """Ever deeper probes, while a reserve's credit lasts. Returns the last outcome, and nodes."""
    record = bounds.probes[item, slot]
    outcome = PAUSED
    nodes = 0
    while record[CREDIT] >= max(COST_GROWTH * record[LAST_COST], LEAST_CREDIT):
        horizon = max(record[RESUME_DEPTH], SHALLOW) + _DEPTH_STEP
        outcome, cost = _probe(layout, bounds, stack, item, slot, need, horizon, record[CREDIT])
        # A deeper probe learns nothing if this one met no new node, or if the horizon holds any
        # set: each item has a value of at least 1.
        is_deepest = cost == record[LAST_COST] or horizon >= need
        nodes += cost
        record[CREDIT] -= cost
        record[LAST_COST] = cost
        if outcome != FOUND or is_deepest:
            break
        record[RESUME_DEPTH] = horizon
    return outcome, nodes


@helper
def _probe(
    layout: LaneLayout,
    bounds: LaneBounds,
    stack: LaneStack,
    item: int,
    slot: int,
    need: int,
    horizon: int,
    budget: int,
) -> tuple[int, int]:
    """Run one probe, and keep the reserve that it proves. Returns its outcome and its nodes."""
    reserves = bounds.reserves
    lanes = reserves.shape[2]
    # A deep probe watches only the lanes before its item, where all chosen items will lie. The
    # others start at FULL, so that no branch is followed for their sake.
    watched = lanes if horizon == SHALLOW else layout.low[item]
    for lane in range(lanes):
        stack.most_slack[lane] = 0 if lane < watched else FULL

    # Where no item can lose value, a shallow probe would exclude too few to repay the look.
    excludes = layout.graded or horizon > SHALLOW
    for w in range(len(layout.tops)):
        stack.unseen[w] = layout.tops[w] if excludes else 0

    stack.path[0] = item
    length = prefix = 1
    outcome, _, _, nodes = descend(layout, bounds, stack, need, length, prefix, budget, horizon)
    if outcome == FOUND:
        record = bounds.probes[item, slot]
        record[PROVED_DEPTH] = max(record[PROVED_DEPTH], horizon)
        for lane in range(watched):
            least_load = FULL - stack.most_slack[lane]
            reserves[item, slot, lane] = max(reserves[item, slot, lane], least_load)
        if excludes:
            _exclude_unseen(layout, bounds, stack, item, slot)
    return outcome, nodes


@step
def _exclude_unseen(
    layout: LaneLayout, bounds: LaneBounds, stack: LaneStack, item: int, slot: int
) -> None:
    """Let a reserve kill the lanes of the later items that its probe has not seen."""
    for later in range(item + 1, len(bounds.reserves)):
        top = layout.top[later]
        if stack.unseen[word_of(top)] & bit_of(top):
            for lane in range(layout.low[later], top + 1):
                bounds.reserves[item, slot, lane] = FULL


@kernel
def turn_ring(bounds: LaneBounds, item: int, peak: int) -> None:
    """Before an item's peak falls to `peak`: hand the slots of the levels above it to lower ones.

    Their reserves would be too strong there, so they start anew from the item's own load.
    """
    reserves = bounds.reserves
    ring = reserves.shape[1] - 1
    old_level = bounds.peak[item] >> bounds.shift
    new_level = peak >> bounds.shift
    for level in range(old_level, max(new_level, old_level - ring), -1):
        slot = level & (ring - 1)
        for lane in range(reserves.shape[2]):
            reserves[item, slot, lane] = reserves[item, ring, lane]
        for column in range(bounds.probes.shape[2]):
            bounds.probes[item, slot, column] = 0
