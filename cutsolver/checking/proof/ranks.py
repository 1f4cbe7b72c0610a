"""The Russian dolls of a cell certificate: the search for a set of items that beats a rank.

`cells.py` defines the terms, and says why the search may prune as it does.
"""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.proof.claims import Loads
from cutsolver.checking.proof.links import FULL
from cutsolver.checking.proof.signals import Cell
from cutsolver.checking.set_verifier import Activation
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.kernels.jit import helper, kernel

_SLICE = 50_000_000
"""Lanes to update between two looks at the clock. More save calls, but delay a stop."""
_DEAD = -1
"""The slack of a lane that cannot be on."""
_WASTEFUL = -1
"""The value of a set with an item that does not pay its cost."""


class CellFacts(NamedTuple):
    """The n items in the certificate's order, with the ranks that are known."""

    first_lane: Ints
    """[n + 1]. Item k has the lanes from first_lane[k] up to first_lane[k + 1]."""
    lane_value: Ints
    receiver: Ints
    owner: Ints
    """The lane's item. It is at [lane], as are the two before it."""
    cost: Ints
    """[n]."""
    loads: Loads
    """[n, lanes]."""
    rank: Ints
    """[n + 1]. No set of the items from k on has a value over rank[k]."""


class _Path(NamedTuple):
    """The search's state at each depth. The depth is the number of chosen items."""

    chosen: Ints
    """The item that leads from this depth to the next."""
    cursor: Ints
    """The next item to try."""
    value: Ints
    """An upper bound on the value of the chosen items."""
    slack: Loads
    """[depth, lane]. The load that each lane can still bear, or _DEAD."""
    live: Ints
    """[depth, place]. The chosen items' lanes that are not dead, in rising order."""
    live_count: Ints


class Dolls:
    """The items of a cell in one order, with their values as whole numbers of a unit."""

    def __init__(self, cell: Cell, order: Ints, unit: float) -> None:
        self._cell = cell
        self.order = order
        self.unit = unit
        items = [cell.items[number] for number in order]
        sizes = np.array([len(item.lanes) for item in items], np.int64)
        links = np.concatenate([no_links(), *(item.lanes for item in items)])
        channels = np.array([item.channel for item in items], np.int64)
        self._lanes = Activation(links, np.repeat(channels, sizes))
        owner = np.repeat(np.arange(len(items)), sizes)
        loads = np.zeros((len(items), len(links)), np.int32)
        for place, item in enumerate(items):
            loads[place] = np.where(owner == place, 0, cell.loads(item, self._lanes))
        self.facts = CellFacts(
            first_lane=np.append(0, np.cumsum(sizes)),
            lane_value=cell.lane_values(links, unit),
            receiver=cell.network.receivers[links].astype(np.int64),
            owner=owner,
            cost=cell.item_costs(items, unit),
            loads=loads,
            rank=np.zeros(len(items) + 1, np.int64),
        )

    @property
    def size(self) -> int:
        return len(self.order)

    def bound(self, first_rank: int) -> Fraction:
        """The bound in weights: that rank, or the sum of each receiver's heaviest lane."""
        heaviest = np.zeros(self._cell.network.node_count, np.int64)
        np.maximum.at(heaviest, self.facts.receiver, self.facts.lane_value)
        return min(first_rank, int(heaviest.sum())) * Fraction(self.unit)

    def candidates(self, root: int) -> Iterator[Ints]:
        """Each set that starts at `root` and may beat rank[root], and an empty one at each pause.

        The later ranks must be true, and none over rank[root]. That one may be raised meanwhile.
        """
        depths = self.size - root + 1
        path = _Path(
            chosen=np.zeros(depths, np.int64),
            cursor=np.full(depths, root),
            value=np.zeros(depths, np.int64),
            slack=np.empty((depths, len(self.facts.owner)), np.int32),
            live=np.empty((depths, len(self.facts.owner)), np.int64),
            live_count=np.zeros(depths, np.int64),
        )
        path.slack[0] = FULL
        earned = np.zeros(self._cell.network.node_count, np.int64)
        depth = 0
        while depth >= 0:
            depth, is_found = _explore(self.facts, path, root, depth, earned)
            yield path.chosen[:depth].copy() if is_found else no_links()

    def served(self, chosen: Ints) -> tuple[int, Activation]:
        """The value of some items, and the model's links that earn it.

        Loads are rounded down, so the verifier has the last word on which lanes work.
        """
        facts = self.facts
        lanes = np.flatnonzero(np.isin(facts.owner, chosen))
        lanes = lanes[facts.loads[np.ix_(chosen, lanes)].sum(axis=0, dtype=np.int64) <= FULL]
        signals = self._lanes.subset(facts.first_lane[chosen])
        lanes = lanes[set_verifier.working(self._cell.network, self._lanes.subset(lanes), signals)]
        heaviest_first = lanes[np.argsort(-facts.lane_value[lanes], kind="stable")]
        _, first_of_each_receiver = np.unique(facts.receiver[heaviest_first], return_index=True)
        lanes = heaviest_first[first_of_each_receiver]
        value = int(facts.lane_value[lanes].sum()) - sum(facts.cost[chosen].tolist())
        on = self._lanes.subset(lanes)
        return value, on._replace(links=self._cell.link_of[on.links])


@kernel
def _explore(
    facts: CellFacts, path: _Path, root: int, depth: int, earned: Ints
) -> tuple[int, bool]:
    """Visit the sets that start at `root` and can grow past rank[root], for a slice of work.

    The chosen items can go on with item k only if their value + rank[k] > rank[root]. `earned` is
    working space at [node]. Returns the depth to go on from, or -1 at the end, and whether the
    chosen items are past that rank.
    """
    chosen, cursor, value, slack, live, live_count = path
    begin = facts.first_lane[root]
    work = 0
    while depth >= 0 and work < _SLICE:
        item = cursor[depth]
        if depth == 0:
            is_spent = item > root
        else:
            is_last = item == len(facts.cost)
            is_spent = is_last or value[depth] + facts.rank[item] <= facts.rank[root]
        if is_spent:
            depth -= 1
            continue
        cursor[depth] = item + 1
        chosen[depth] = item
        work += facts.first_lane[item + 1] - facts.first_lane[item]
        gain = _most_gained(facts, item, slack[depth])
        if gain <= 0 or value[depth] + gain + facts.rank[item + 1] <= facts.rank[root]:
            continue
        work += len(earned) + len(facts.receiver)
        _spend(slack[depth, begin:], facts.loads[item, begin:], slack[depth + 1, begin:])
        inherited = live[depth, : live_count[depth]]
        count = _gather_live(facts, inherited, item, slack[depth + 1], live[depth + 1])
        total = _value(facts, chosen[: depth + 1], live[depth + 1, :count], earned)
        if total < 0:
            continue
        depth += 1
        cursor[depth] = item + 1
        live_count[depth] = count
        value[depth] = total
        if total > facts.rank[root]:
            return depth, True
    return depth, False


@helper
def _most_gained(facts: CellFacts, item: int, slack: Loads) -> int:
    """A quick bound on what an item adds to the chosen ones: all its live lanes, less its cost."""
    gain = -facts.cost[item]
    for lane in range(facts.first_lane[item], facts.first_lane[item + 1]):
        gain += facts.lane_value[lane] * (slack[lane] >= 0)
    return gain


@helper
def _spend(before: Loads, loads: Loads, after: Loads) -> None:
    for lane in range(len(after)):
        after[lane] = max(np.int32(before[lane] - loads[lane]), np.int32(_DEAD))


@helper
def _gather_live(facts: CellFacts, inherited: Ints, item: int, slack: Loads, live: Ints) -> int:
    """Write the inherited lanes and the item's to `live`, but for dead ones, and count them."""
    count = 0
    for lane in inherited:
        live[count] = lane
        count += slack[lane] >= 0
    for lane in range(facts.first_lane[item], facts.first_lane[item + 1]):
        live[count] = lane
        count += slack[lane] >= 0
    return count


@helper
def _value(facts: CellFacts, chosen: Ints, live: Ints, earned: Ints) -> int:
    """Each receiver's heaviest live lane, less the costs; or else _WASTEFUL."""
    for node in range(len(earned)):
        earned[node] = 0
    total = 0
    place = 0
    for item in chosen:
        worth = 0
        last_receiver = -1
        while place < len(live) and facts.owner[live[place]] == item:
            lane = live[place]
            place += 1
            receiver = facts.receiver[lane]
            if receiver != last_receiver:
                last_receiver = receiver
                worth += facts.lane_value[lane]
                gain = max(facts.lane_value[lane] - earned[receiver], 0)
                earned[receiver] += gain
                total += gain
        if worth <= facts.cost[item]:
            return _WASTEFUL
        total -= facts.cost[item]
    return total
