"""Link activation at fixed powers, as a space whose items are senders.

Interference depends on who sends, not on who listens. So an item is a sender, and its *lanes* are
its undominated links. A set of items is feasible when each has a lane that bears the others' loads,
and each item is worth its heaviest such lane.

Under a threshold below 1, a receiver could decode two senders at once. Such a link is *contested*,
and is an item of its own that occupies its receiver.
"""

from dataclasses import dataclass

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.loads import Loads, integer_weights
from cutsolver.search.dolls.directions import coordinates
from cutsolver.search.dolls.lane_sweep import RING, LaneSweep
from cutsolver.search.incumbent import Incumbent, Selection
from cutsolver.search.local.lane_search import LaneSearch
from cutsolver.search.procedure import Context, Proof
from cutsolver.search.space import Space
from cutsolver.search.spaces import quantising
from cutsolver.search.spaces.lane_layout import WORD
from cutsolver.search.spaces.link_table import LinkTable
from cutsolver.search.spaces.summed_loads import MOST_CELLS, SummedLoads
from cutsolver.state.tuning import Shares
from cutsolver.support.arrays import Bools, Floats, Ints, Quanta
from cutsolver.support.caching import cached_property
from cutsolver.support.clock import Clock
from cutsolver.support.constants import MAX_SEARCH_CELLS

_SLICE_CELLS = 50_000_000
"""Links times nodes, between two looks at the clock."""


@dataclass(eq=False)
class LaneSpace(Space):
    instance: Instance
    loads: Quanta
    """At [item, lane]."""
    first: Ints
    """Item i owns the lanes first[i]..first[i + 1], heaviest first."""
    link: Ints
    """Each lane's link in the instance."""
    worth: Ints
    unit: float
    coupled: Bools
    channel: Ints | None = None
    """Each lane's channel, when there are several."""
    power: Floats | None = None
    """Each lane's power, when there are levels."""

    def __post_init__(self) -> None:
        self.heaviest = self.worth[self.first[:-1]]

    def sweep(self, context: Context, order: Ints) -> LaneSweep:
        return LaneSweep(self, context, order)

    def local_search(self, incumbent: Incumbent, seed: int) -> LaneSearch:
        return LaneSearch(self, incumbent, seed)

    @cached_property
    def summed_loads(self) -> SummedLoads | None:
        if self.loads.size > MOST_CELLS:
            return None
        ones, loads = np.ones(len(self.worth)), self.loads.astype(np.float32)
        limit = (quantising.FULL - 1) * ones
        return SummedLoads(
            loads, self.first, 0 * ones, limit, self.worth * ones, ones, 0 * ones, False
        )

    @property
    def shares(self) -> Shares:
        """With equal weights, rounding down to integers favours the dolls, and ties swell lists."""
        if self.worth.min() == self.worth.max() or self.channel is not None:
            return Shares()
        return Shares(head_start=8_000_000, lists=12)

    def trivial_proof(self) -> Proof:
        return proof_by_items(self.link, self.worth, self.first[:-1])

    def fingerprint(self) -> list[np.ndarray]:
        return [self.link, self.first, self.worth, self.loads]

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
        lanes = lanes[set_rule.working(self.instance, self.activation(lanes), senders)]
        owners = self.owners(lanes)
        lanes = lanes[np.diff(owners, prepend=-1) != 0]
        ends = self.instance.senders[self.link[lanes]], self.instance.receivers[self.link[lanes]]
        if len(set(np.concatenate(ends).tolist())) < 2 * len(items):
            return None
        return Selection(items, self.worth[lanes], self.activation(lanes))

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
            self.worth[lanes],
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


def build_space(
    instance: Instance,
    loads: Loads,
    unit: float | None,
    clock: Clock,
    channels: int = 1,
    dominance: bool = True,
) -> LaneSpace | None:
    """The space of `loads`, or None if it is over the size limit or the clock runs out."""
    reduced = _reduced(loads, clock, channels, dominance)
    if reduced is None:
        return None
    lanes, contested = reduced
    starts = contested | (np.diff(lanes.sender, prepend=-1) != 0)
    numbers = np.arange(lanes.size)
    place_in_item = numbers - np.maximum.accumulate(np.where(starts, numbers, 0))
    first = np.append(np.flatnonzero(place_in_item % WORD == 0), lanes.size)
    items = len(first) - 1
    if items * lanes.size * channels**2 > MAX_SEARCH_CELLS:
        return None

    holds = np.where(contested, lanes.receiver, -1)[first[:-1]]
    by_lane = np.empty((lanes.size, items), np.uint16)
    ends, row = (lanes.sender, lanes.receiver), np.empty(items)
    quantising.quantise(lanes.heard, *ends, lanes.budget, first, holds, row, by_lane)
    table, link, channel = np.ascontiguousarray(by_lane.T), lanes.link, None
    worth, unit = integer_weights(lanes.weight, unit, channels)
    if channels > 1:
        table, first, copied, channel = _on_channels(table, first, lanes, holds, channels)
        link, worth = link[copied], worth[copied]
    coupled = np.zeros((len(table), len(table)), bool)
    quantising.mirror_conflicts(table, first, coupled)
    return LaneSpace(instance, table, first, link, worth, unit, coupled, channel)


def undominated(loads: Loads, clock: Clock) -> Loads | None:
    """Links among which some optimum lies, or None as for `build_space`."""
    reduced = _reduced(loads, clock, 1)
    return None if reduced is None else reduced[0]


def _reduced(
    loads: Loads, clock: Clock, channels: int, dominance: bool = True
) -> tuple[Loads, Bools] | None:
    """The undominated links in the order of the lanes, and which of them are contested."""
    loads = loads.subset(np.lexsort((-loads.budget, -loads.weight, loads.sender)))
    contested = _contested(loads) if channels == 1 else _sharing_a_receiver(loads)
    most_cells = MAX_SEARCH_CELLS // channels**2
    kept = _undominated(loads, contested, clock, most_cells) if dominance else np.arange(loads.size)
    if kept is None:
        return None
    kept = kept[np.lexsort((contested[kept], loads.sender[kept]))]
    return loads.subset(kept), contested[kept]


def _contested(loads: Loads) -> Bools:
    """The links that can work while another link to the same receiver works."""
    contested = np.zeros(loads.size, bool)
    signal = loads.heard[loads.receiver, loads.sender]
    # Of two such links, the weaker must bear more than its own signal.
    tolerant = loads.receiver[loads.budget >= signal]
    shared = np.bincount(loads.receiver, minlength=loads.node_count) > 1
    for node in set(tolerant[shared[tolerant]].tolist()):
        links = np.flatnonzero(loads.receiver == node)
        bears = loads.budget[links, None] >= signal[links]
        np.fill_diagonal(bears, False)
        contested[links] = (bears & bears.T).any(axis=1)
    return contested


def _sharing_a_receiver(loads: Loads) -> Bools:
    """Across channels nothing interferes, so any other use of a receiver contests it."""
    uses = np.bincount(np.concatenate((loads.sender, loads.receiver)), minlength=1)
    return uses[loads.receiver] > 1


def _undominated(loads: Loads, contested: Bools, clock: Clock, most_cells: int) -> Ints | None:
    sends = np.zeros(loads.node_count, bool)
    sends[loads.sender] = True
    senders = np.count_nonzero(sends)
    kept, count, begin = np.empty(loads.size, np.int64), 0, 0
    while begin < loads.size:
        if count * senders > most_cells or (begin and clock.expired):
            return None
        last = min(loads.size, begin + _SLICE_CELLS // loads.node_count // 4 + 1) - 1
        end = int(np.searchsorted(loads.sender, loads.sender[last], side="right"))
        count += quantising.drop_dominated(
            loads.heard,
            loads.sender,
            loads.receiver,
            loads.budget,
            loads.sure_budget,
            contested,
            sends,
            kept[count:],
            begin,
            end,
        )
        begin = end
    return kept[:count]


def _on_channels(
    table: Quanta, first: Ints, lanes: Loads, holds: Ints, channels: int
) -> tuple[Quanta, Ints, Ints, Ints]:
    """One copy of each item per channel. Copies on different channels clash at shared nodes."""
    sender = lanes.sender[first[:-1], None]
    held = holds[:, None]
    clash = (sender == lanes.sender) | (sender == lanes.receiver)
    clash |= (held == lanes.sender) | (held == lanes.receiver)
    across = clash * np.uint16(quantising.FULL)
    blocks = [[table if c == d else across for d in range(channels)] for c in range(channels)]
    starts = (first[:-1] + lanes.size * np.arange(channels)[:, None]).ravel()
    channel, copied = np.divmod(np.arange(lanes.size * channels), lanes.size)
    return np.block(blocks), np.append(starts, len(copied)), copied, channel


def build_level_space(instance: Instance, loads: Loads, unit: float | None) -> LaneSpace:
    """At power levels, each link at each level is an item with one lane."""
    links = LinkTable.of(instance, loads, "power levels")
    loads, numbers = links.loads, np.arange(links.loads.size + 1)
    heard = np.ascontiguousarray(np.where(links.clash, np.inf, links.heard).T)
    by_lane, own = np.empty(heard.shape, np.uint16), numbers[:-1]
    quantising.quantise(
        heard, own, own, loads.budget, numbers, 0 * own - 1, np.empty(len(own)), by_lane
    )
    table, coupled = np.ascontiguousarray(by_lane.T), np.zeros(heard.shape, bool)
    quantising.mirror_conflicts(table, numbers, coupled)
    worth, unit = integer_weights(loads.weight, unit)
    return LaneSpace(instance, table, numbers, loads.link, worth, unit, coupled, None, links.power)
