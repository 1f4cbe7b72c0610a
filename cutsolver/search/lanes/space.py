"""Link activation at fixed powers, as a space whose items are senders.

Interference depends on who sends, not on who listens. So an item is a sender, and its *lanes* are
its undominated links. A set of items is feasible when each has a lane that bears the others' loads,
and each item has the value of its heaviest such lane.

Under a threshold below 1, a receiver could decode two senders at once. Such a link is *contested*,
and is an item of its own that occupies its receiver. At power levels, a sender is one item for
each level.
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
from cutsolver.search.items import STRONG_LOAD, Proof, Selection
from cutsolver.search.lanes.layout import WORD
from cutsolver.search.lanes.local_search import LaneSearch
from cutsolver.search.lanes.matchings.matching_search import MOST_LANES, MatchingSearch
from cutsolver.search.lanes.matchings.thinning import Candidates, all_candidates
from cutsolver.search.lanes.quantising import FULL
from cutsolver.search.lanes.sweep import LaneSweep
from cutsolver.search.lanes.tables import RING
from cutsolver.search.procedure import BoundingProcedure, Context
from cutsolver.search.space import Space
from cutsolver.search.summed.loads import MOST_CELLS, SummedLoads

_WEIGHTED_SHARES = Shares(head_start=8_000_000, lists=12, lists_wait=200_000_000)
"""With unequal weights: the dolls may end a quick solve alone, and then the lists get the most."""


@dataclass(eq=False)
class LaneSpace(Space):
    """Senders and their links, with the quantised load of each sender on each link."""

    instance: Instance
    loads: Quanta
    """At [item, lane]. A lane works while the loads on it add up to less than `FULL`."""
    first: Ints
    """Item i owns the lanes first[i]..first[i + 1], heaviest first."""
    link: Ints
    """At [lane]: its link in the instance."""
    values: Ints
    """At [lane]: its link's weight, in units."""
    unit: float
    coupled: Bools
    """At [item, item]: whether either puts a load on the other."""
    channel: Ints | None = None
    """At [lane], when there are several channels."""
    power: Floats | None = None
    """At [lane], when there are power levels."""

    def __post_init__(self) -> None:
        self.heaviest = self.values[self.first[:-1]]

    # Items, lanes and links.

    def lanes_of(self, items: Ints) -> Ints:
        """All lanes of `items`, item by item."""
        ends = self.first[items + 1]
        widths = ends - self.first[items]
        ends_in_result = widths.cumsum()
        return np.arange(widths.sum()) + np.repeat(ends - ends_in_result, widths)

    def owners(self, lanes: Ints) -> Ints:
        """The item of each of `lanes`."""
        return np.searchsorted(self.first, lanes, side="right") - 1

    def links_of(self, items: Ints) -> Ints:
        return self.link[self.lanes_of(items)]

    def activation(self, lanes: Ints) -> Activation:
        """The links of `lanes`, with any channels and powers."""
        return Activation(self.link, self.channel, self.power).subset(lanes)

    @property
    def senders(self) -> Ints:
        """At [item]: its node."""
        return self.instance.senders[self.link[self.first[:-1]]]

    @property
    def item_channel(self) -> Ints:
        if self.channel is None:
            return np.zeros(self.size, np.int64)
        return self.channel[self.first[:-1]]

    @property
    def summing_lanes(self) -> Ints:
        """The lanes that senders can break together, and not only one by one."""
        is_partial = (self.loads > 0) & (self.loads < FULL)
        return np.flatnonzero(is_partial.any(axis=0))

    # The problem.

    def settle(self, items: Ints) -> Selection | None:
        """Each item's heaviest working lane, or None if one has none, or two share a node."""
        instance = self.instance
        # Any link of an item stands for its sender's interference.
        interferers = self.activation(self.first[items])
        is_sending = np.zeros(instance.node_count, bool)
        is_sending[instance.senders[interferers.links]] = True

        lanes = self.lanes_of(items)
        lanes = lanes[~is_sending[instance.receivers[self.link[lanes]]]]
        lanes = lanes[set_verifier.working(instance, self.activation(lanes), interferers)]
        is_heaviest = np.diff(self.owners(lanes), prepend=-1) != 0
        lanes = lanes[is_heaviest]

        links = self.link[lanes]
        nodes = np.concatenate((instance.senders[links], instance.receivers[links]))
        if len(set(nodes.tolist())) < 2 * len(items):
            return None
        return Selection(items, self.values[lanes], self.activation(lanes))

    def items_near(self, chosen: Activation) -> Ints:
        """The items of the chosen senders. Of a sender with several, only that of its link."""
        channel_of_node = np.full(self.instance.node_count, -1)
        chosen_senders = self.instance.senders[chosen.links]
        channel_of_node[chosen_senders] = 0 if chosen.channels is None else chosen.channels
        matches = channel_of_node[self.senders] == self.item_channel
        if self.power is not None:
            power_of_node = np.zeros(self.instance.node_count)
            power_of_node[chosen_senders] = set_verifier.powers(self.instance, chosen)
            matches &= power_of_node[self.senders] == self.power[self.first[:-1]]
        items = np.flatnonzero(matches)
        senders = self.senders[items]
        is_only_item = np.bincount(senders)[senders] == 1
        if is_only_item.all():
            return items
        has_chosen_link = np.logical_or.reduceat(np.isin(self.link, chosen.links), self.first[:-1])
        return items[is_only_item | has_chosen_link[items]]

    def restrict(self, items: Ints) -> "LaneSpace":
        lanes = self.lanes_of(items)
        widths = np.diff(self.first)[items]
        return LaneSpace(
            instance=self.instance,
            loads=self.loads.take(items, 0).take(lanes, 1),
            first=np.concatenate(([0], widths.cumsum())),
            link=self.link[lanes],
            values=self.values[lanes],
            unit=self.unit,
            coupled=self.coupled.take(items, 0).take(items, 1),
            channel=None if self.channel is None else self.channel[lanes],
            power=None if self.power is None else self.power[lanes],
        )

    def candidates(self) -> Candidates:
        """All lanes, in the form in which they are thinned."""
        owners = self.owners(np.arange(len(self.link)))
        senders = self.instance.senders[self.link]
        receivers = self.instance.receivers[self.link]
        return all_candidates(self.loads, owners, senders, receivers)

    def thinned(self, lanes: Ints, loads: Quanta) -> "LaneSpace":
        """The space of some `lanes` in rising order, with `loads` at [lane, lane that loads it]."""
        items, starts = np.unique(self.owners(lanes), return_index=True)
        by_item = np.minimum.reduceat(loads, starts, axis=1)
        return _ThinnedSpace(
            instance=self.instance,
            loads=np.ascontiguousarray(by_item.T),
            first=np.append(starts, len(lanes)),
            link=self.link[lanes],
            values=self.values[lanes],
            unit=self.unit,
            coupled=np.ones((len(items), len(items)), bool),
        )

    def components(self) -> list[Ints]:
        """Groups of items that put no load on each other's lanes. Channels are never split."""
        if self.channel is not None or self.coupled.sum(axis=1).max(initial=0) >= self.size - 1:
            return [np.arange(self.size)]
        unseen = np.ones(self.size, bool)
        groups = []
        for item in range(self.size):
            if unseen[item]:
                groups.append(self._take_component(item, unseen))
        return groups

    def _take_component(self, item: int, unseen: Bools) -> Ints:
        """The component of `item`, by breadth-first search. It is struck from `unseen`."""
        layers = []
        frontier = np.array([item])
        while len(frontier):
            unseen[frontier] = False
            layers.append(frontier)
            frontier = np.flatnonzero(self.coupled[frontier].any(axis=0) & unseen)
        return np.sort(np.concatenate(layers))

    def coordinates(self, senders: bool = False) -> Floats:
        return coordinates(self.instance, self.link[self.first[:-1]], senders)

    def trivial_proof(self) -> Proof:
        return proof_by_items(self.link, self.values, self.first[:-1])

    def fingerprint(self) -> list[np.ndarray]:
        return [self.link, self.first, self.values, self.loads]

    # How it is searched, and at what cost.

    def own_procedures(self, context: Context) -> list[BoundingProcedure]:
        """The search over matchings, where many contested links have one weight."""
        is_plain = self.channel is None and self.power is None
        if context.certified or not is_plain or len(self.link) > MOST_LANES:
            return []
        ends = np.append(self.instance.senders[self.link], self.instance.receivers[self.link])
        node_count = np.count_nonzero(np.bincount(ends))
        if self.size <= node_count or self.values.min() < self.values.max():
            return []
        return [MatchingSearch(self, context, int(node_count))]

    def sweep(self, context: Context, order: Ints) -> LaneSweep:
        return LaneSweep(self, context, order)

    def local_search(self, incumbent: Incumbent, seed: int) -> LaneSearch:
        return LaneSearch(self, incumbent, seed)

    @cached_property
    def summed_loads(self) -> SummedLoads | None:
        if self.loads.size > MOST_CELLS:
            return None
        lane_count = len(self.values)
        return SummedLoads(
            loads=self.loads.astype(np.float32),
            first=self.first,
            noise=np.zeros(lane_count),
            limit=np.full(lane_count, FULL - 1.0),
            values=self.values.astype(np.float64),
            cap=np.ones(lane_count),
            price=np.zeros(lane_count),
            rated=False,
        )

    @property
    def shares(self) -> Shares:
        """No lists on channels or with equal weights.

        Then ranks round down to whole links, which favours the dolls, and equal values swell lists.
        """
        if self.values.min() == self.values.max() or self.channel is not None:
            return Shares()
        return _WEIGHTED_SHARES

    @property
    def node_work(self) -> int:
        """A fixed part, and two units for each word of lanes."""
        return 12 + 2 * len(self.link) // WORD

    @property
    def sweep_bytes(self) -> int:
        """A copy of the table for each slot of reserves, and about one more for the stack."""
        return self.loads.nbytes * (RING + 2)

    @property
    def strong_loads(self) -> int:
        """How many loads take a large share of their budget. It measures the network's density."""
        return int(np.count_nonzero(self.loads > STRONG_LOAD * FULL))


class _ThinnedSpace(LaneSpace):
    """What thinning has left of a space. It is not thinned again."""

    def own_procedures(self, context: Context) -> list[BoundingProcedure]:
        return []

    @property
    def shares(self) -> Shares:
        """No tiles: both would use the nodes near their cut, so their sum is a weak bound."""
        return Shares(largest_untiled=self.size)


def proof_by_items(links: Ints, values: Ints, starts: Ints) -> Proof:
    """The proof that needs no search: each item is a part of its own, on its heaviest link.

    Each item's `links` and their `values` begin at its entry of `starts`.
    """
    links_by_item = np.split(links, starts)[1:]
    values_by_item = np.split(values, starts)[1:]
    return [
        [{"links": item_links.tolist(), "peak": int(item_values.max()), "reserves": []}]
        for item_links, item_values in zip(links_by_item, values_by_item, strict=True)
    ]
