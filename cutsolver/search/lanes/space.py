"""Link activation at fixed powers, as a space whose items are senders.

Interference depends on who sends, not on who listens. So an item is a sender, and its *lanes* are
its undominated links. A set of items is feasible when each has a lane that bears the others' loads,
and each item is worth its heaviest such lane.

Under a threshold below 1, a receiver could decode two senders at once. Such a link is *contested*,
and is an item of its own that occupies its receiver.
"""

from dataclasses import dataclass

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Bools, Floats, Ints, Quanta
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.tuning import Shares
from cutsolver.search.coordinates import coordinates
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.items import Proof, Selection
from cutsolver.search.lanes import quantising
from cutsolver.search.lanes.layout import WORD
from cutsolver.search.lanes.local_search import LaneSearch
from cutsolver.search.lanes.sweep import RING, LaneSweep
from cutsolver.search.procedure import Context
from cutsolver.search.space import Space
from cutsolver.search.summed.loads import MOST_CELLS, SummedLoads


@dataclass(eq=False)
class LaneSpace(Space):
    instance: Instance
    loads: Quanta
    """At [item, lane]."""
    first: Ints
    """Item i owns the lanes first[i]..first[i + 1], heaviest first."""
    link: Ints
    """Each lane's link in the instance."""
    values: Ints
    unit: float
    coupled: Bools
    channel: Ints | None = None
    """Each lane's channel, when there are several."""
    power: Floats | None = None
    """Each lane's power, when there are levels."""

    def __post_init__(self) -> None:
        self.heaviest = self.values[self.first[:-1]]

    def sweep(self, context: Context, order: Ints) -> LaneSweep:
        return LaneSweep(self, context, order)

    def local_search(self, incumbent: Incumbent, seed: int) -> LaneSearch:
        return LaneSearch(self, incumbent, seed)

    @cached_property
    def summed_loads(self) -> SummedLoads | None:
        if self.loads.size > MOST_CELLS:
            return None
        ones, loads = np.ones(len(self.values)), self.loads.astype(np.float32)
        limit = (quantising.FULL - 1) * ones
        return SummedLoads(
            loads, self.first, 0 * ones, limit, self.values * ones, ones, 0 * ones, False
        )

    @property
    def shares(self) -> Shares:
        """With equal weights, rounding down to integers favours the dolls, and ties swell lists."""
        if self.values.min() == self.values.max() or self.channel is not None:
            return Shares()
        return Shares(head_start=8_000_000, lists=12, lists_wait=200_000_000)

    def trivial_proof(self) -> Proof:
        return proof_by_items(self.link, self.values, self.first[:-1])

    def fingerprint(self) -> list[np.ndarray]:
        return [self.link, self.first, self.values, self.loads]

    def links_of(self, items: Ints) -> Ints:
        return self.link[self.lanes_of(items)]

    @property
    def senders(self) -> Ints:
        return self.instance.senders[self.link[self.first[:-1]]]

    @property
    def item_channel(self) -> Ints:
        return (
            np.zeros(self.size, np.int64) if self.channel is None else self.channel[self.first[:-1]]
        )

    @property
    def node_work(self) -> int:
        return 12 + 2 * len(self.link) // WORD

    @property
    def sweep_bytes(self) -> int:
        return self.loads.nbytes * (RING + 2)

    @property
    def strong_loads(self) -> int:
        return int(np.count_nonzero(self.loads > 0.03 * quantising.FULL))

    @property
    def summing_lanes(self) -> Ints:
        """Those that senders can break together, and not only one by one."""
        return np.flatnonzero(((self.loads > 0) & (self.loads < quantising.FULL)).any(axis=0))

    def coordinates(self, senders: bool = False) -> Floats:
        return coordinates(self.instance, self.link[self.first[:-1]], senders)

    def owners(self, lanes: Ints) -> Ints:
        return np.searchsorted(self.first, lanes, side="right") - 1

    def lanes_of(self, items: Ints) -> Ints:
        widths = self.first[items + 1] - self.first[items]
        ends = widths.cumsum()
        return np.arange(widths.sum()) + np.repeat(self.first[items + 1] - ends, widths)

    def activation(self, lanes: Ints) -> Activation:
        return Activation(self.link, self.channel, self.power).subset(lanes)

    def settle(self, items: Ints) -> Selection | None:
        """Each item's heaviest working lane, or None if one has none, or two share a node."""
        lanes = self.lanes_of(items)
        senders = self.activation(self.first[items])
        sending = np.zeros(self.instance.node_count, bool)
        sending[self.instance.senders[senders.links]] = True
        lanes = lanes[~sending[self.instance.receivers[self.link[lanes]]]]
        lanes = lanes[set_verifier.working(self.instance, self.activation(lanes), senders)]
        owners = self.owners(lanes)
        lanes = lanes[np.diff(owners, prepend=-1) != 0]
        ends = self.instance.senders[self.link[lanes]], self.instance.receivers[self.link[lanes]]
        if len(set(np.concatenate(ends).tolist())) < 2 * len(items):
            return None
        return Selection(items, self.values[lanes], self.activation(lanes))

    def items_near(self, chosen: Activation) -> Ints:
        """Of a sender with several items, only the one that owns its link."""
        channel = np.full(self.instance.node_count, -1)
        channel[self.instance.senders[chosen.links]] = (
            0 if chosen.channels is None else chosen.channels
        )
        items = np.flatnonzero(channel[self.senders] == self.item_channel)
        if self.power is not None and chosen.powers is not None:
            sent = np.zeros(self.instance.link_count)
            sent[chosen.links] = chosen.powers
            return np.flatnonzero(sent[self.link] == self.power)
        senders = self.senders[items]
        if (sole := np.bincount(senders)[senders] == 1).all():
            return items
        owning = np.logical_or.reduceat(np.isin(self.link, chosen.links), self.first[:-1])
        return items[sole | owning[items]]

    def restrict(self, items: Ints) -> "LaneSpace":
        lanes = self.lanes_of(items)
        return LaneSpace(
            self.instance,
            self.loads.take(items, 0).take(lanes, 1),
            np.concatenate(([0], np.diff(self.first)[items].cumsum())),
            self.link[lanes],
            self.values[lanes],
            self.unit,
            self.coupled.take(items, 0).take(items, 1),
            *self.activation(lanes)[1:],
        )

    def components(self) -> list[Ints]:
        """Groups of items that put no load on each other's lanes."""
        if self.channel is not None or self.coupled.sum(axis=1).max(initial=0) >= self.size - 1:
            return [np.arange(self.size)]
        unseen, groups = np.ones(self.size, bool), []
        for seed in range(self.size):
            if unseen[seed]:
                reached, frontier = [], np.array([seed])
                while len(frontier):
                    unseen[frontier] = False
                    reached.append(frontier)
                    frontier = np.flatnonzero(self.coupled[frontier].any(axis=0) & unseen)
                groups.append(np.sort(np.concatenate(reached)))
        return groups


def proof_by_items(links: Ints, worth: Ints, starts: Ints) -> Proof:
    """Each item on its heaviest link, as a part of its own. Its links begin at `starts`."""
    pieces = zip(np.split(links, starts)[1:], np.split(worth, starts)[1:], strict=True)
    return [[{"links": own.tolist(), "peak": int(w.max()), "reserves": []}] for own, w in pieces]
