"""The depth-first search of one doll, which turns each item on and then off, in their order.

The targets are sorted by territory. With the items before j decided, the targets in their
territories are *near*, and the others *far*. Let `near` and `far` be the worths that the chosen
items serve, and `open` that of the other near targets that a later item could still serve. The
doll of the items from j on has a rank of each kind:

    kind   its rank is the most that its items can get from            and the node adds
    ALL    all targets                                                 near + far
    FAR    the far targets                                             near + open + far
    AIDED  the far targets, if earlier items serve them for free too   near + open

Less the chosen items' cost, each sum is a bound. The last is the best where many items are on, and
the first where few are.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints, Singles
from cutsolver.runtime.kernels.float_vectors import (
    WIDTH,
    at_most,
    greater,
    load,
    masked,
    plus,
    store,
    total,
    zeros,
)
from cutsolver.runtime.kernels.jit import kernel, step

EXHAUSTED, FOUND, PAUSED = range(3)
"""How a call of `descend` ends. With FOUND, the chosen items beat the need."""
KINDS = ALL, FAR, AIDED = range(3)
_SUM_ROUNDING = 1e-4
"""Relative. It covers the difference of two sums of worths in single precision."""
# The entries of `Stack.place`.
DEPTH, NEXT_ITEM, IS_PRUNED = range(3)


class Dolls(NamedTuple):
    """A region's table, in its order. Each axis over targets ends with a vector of padding."""

    heard: Singles
    limit: Singles
    """These two are at [item, target]."""
    later_budget: Singles
    """At [j, target]: the highest budget of an item from j on."""
    worth: Singles
    cost: Floats
    sender: Ints
    spending: Floats
    start: Ints
    """The territory of item j has the targets from start[j] up to start[j + 1]."""
    reach_start: Ints
    reach: Ints
    """Item j can serve the targets reach[reach_start[j] : reach_start[j + 1]]."""
    rank: Floats
    """At [j, kind], with a row of 0 after the last item."""
    keeps_losses: bool
    """Whether to visit sets with an item that does not repay its cost. No optimum needs one."""


class Stack(NamedTuple):
    """One thread's search. At depth d, the items chosen[:d] are on."""

    heard: Singles
    """At [depth, target]: the total power."""
    limit: Singles
    """At [depth, target]: the highest limit of a chosen item, or budget of one outside the doll."""
    paid: Floats
    """At [depth]: the cost of the chosen items."""
    served: Floats
    """At [depth]: the worth of the targets that they serve."""
    spent: Floats
    """At [depth, power budget]: the share that they take."""
    chosen: Ints
    is_sending: Bools
    """At [node]."""
    place: Ints
    """Where a paused search goes on."""

    @classmethod
    def of(cls, dolls: Dolls) -> "Stack":
        depths = len(set(dolls.sender.tolist())) + 2
        heard, limit = np.zeros((2, depths, len(dolls.worth)), np.float32)
        is_sending = np.zeros(dolls.sender.max() + 1, bool)
        paid, served = np.zeros((2, depths))
        spent = np.zeros((depths, dolls.spending.shape[1]))
        chosen = np.zeros(depths, np.int64)
        return cls(heard, limit, paid, served, spent, chosen, is_sending, np.zeros(3, np.int64))

    def begin(self, first_item: int, aid: Singles, aided_worth: float) -> None:
        """Start a search. `aid` holds the budgets of outside items, which serve so much at once."""
        self.limit[0] = aid
        self.served[0] = aided_worth
        self.is_sending[:] = False
        self.place[:] = 0, first_item, False


class Task(NamedTuple):
    """A part of a doll: its `forced` first items are on or off by the bits of `pattern`."""

    first_item: int
    first_target: int
    forced: int
    pattern: int


@kernel
def descend(
    dolls: Dolls, stack: Stack, task: Task, need: float, budget: int
) -> tuple[int, float, int]:
    """Go on with a task, to the next set with a value over `need`, or for `budget` nodes.

    Returns the outcome, the value of a set that was found, and the nodes visited.
    """
    first, begin, forced, pattern = task
    depth = stack.place[DEPTH]
    item = stack.place[NEXT_ITEM]
    is_pruned = stack.place[IS_PRUNED] != 0
    nodes = 0
    value = 0.0
    outcome = PAUSED
    while nodes < budget:
        is_on = False
        if is_pruned:  # Turn the last chosen item off instead.
            if depth == 0 or stack.chosen[depth - 1] < first + forced:
                return EXHAUSTED, 0.0, nodes
            depth -= 1
            item = stack.chosen[depth]
            stack.is_sending[dolls.sender[item]] = False
        else:
            is_forced = item < first + forced
            is_wanted = not is_forced or (pattern >> (item - first)) & 1 != 0
            is_on = is_wanted and _may_join(dolls, stack, depth, item, begin)
            if is_forced and is_wanted and not is_on:
                return EXHAUSTED, 0.0, nodes

        nodes += 1
        if is_on:
            _turn_on(dolls, stack, depth, item, begin)
            depth += 1
        item += 1
        is_pruned = _is_bounded(dolls, stack, depth, item, begin, need + stack.paid[depth])
        if item == len(dolls.cost) and not is_pruned:
            value = stack.served[depth] - stack.paid[depth]
            is_pruned = True
            outcome = FOUND
            break
    stack.place[DEPTH] = depth
    stack.place[NEXT_ITEM] = item
    stack.place[IS_PRUNED] = is_pruned
    return outcome, value, nodes


@step
def _may_join(dolls: Dolls, stack: Stack, depth: int, item: int, begin: int) -> bool:
    """Whether the item fits, and serves more than it costs."""
    if stack.is_sending[dolls.sender[item]]:
        return False
    for row in range(stack.spent.shape[1]):
        if stack.spent[depth, row] + dolls.spending[item, row] > 1:
            return False
    earned = 0.0
    for place in range(dolls.reach_start[item], dolls.reach_start[item + 1]):
        target = dolls.reach[place]
        heard = stack.heard[depth, target] + dolls.heard[item, target]
        if target >= begin and heard <= dolls.limit[item, target]:
            earned += dolls.worth[target]
            if earned > dolls.cost[item] or dolls.keeps_losses:
                return True
    return False


@step
def _turn_on(dolls: Dolls, stack: Stack, depth: int, item: int, begin: int) -> None:
    """Fill in the next depth, with `item` chosen."""
    row = len(dolls.worth)
    sums = zeros()
    for target in range(begin, row - WIDTH, WIDTH):
        here = depth * row + target
        heard = plus(load(stack.heard, here), load(dolls.heard, item * row + target))
        limit = greater(load(stack.limit, here), load(dolls.limit, item * row + target))
        store(stack.heard, here + row, heard)
        store(stack.limit, here + row, limit)
        sums = plus(sums, masked(load(dolls.worth, target), at_most(heard, limit)))
    stack.served[depth + 1] = total(sums)
    stack.paid[depth + 1] = stack.paid[depth] + dolls.cost[item]
    for budget in range(stack.spent.shape[1]):
        stack.spent[depth + 1, budget] = stack.spent[depth, budget] + dolls.spending[item, budget]
    stack.chosen[depth] = item
    stack.is_sending[dolls.sender[item]] = True


@step
def _is_bounded(dolls: Dolls, stack: Stack, depth: int, item: int, begin: int, need: float) -> bool:
    """Whether one of the bounds is at most `need`, with the items before `item` decided."""
    served = stack.served[depth]
    rank = dolls.rank[item]
    if served + rank[ALL] <= need:
        return True

    row = len(dolls.worth)
    end = dolls.start[item]
    near_sums = zeros()
    possible_sums = zeros()
    for target in range(begin, end, WIDTH):
        heard = load(stack.heard, depth * row + target)
        worth = load(dolls.worth, target)
        if end - target < WIDTH:
            worth = masked(worth, (1 << (end - target)) - 1)
        is_served = at_most(heard, load(stack.limit, depth * row + target))
        is_open = at_most(heard, load(dolls.later_budget, item * row + target))
        near_sums = plus(near_sums, masked(worth, is_served))
        possible_sums = plus(possible_sums, masked(worth, is_served | is_open))
    far = served * (1 + _SUM_ROUNDING) - total(near_sums)
    near_and_open = float(total(possible_sums))
    return bool(near_and_open + min(rank[AIDED], far + rank[FAR]) <= need)
