"""From loads to a space of lanes: drop the dominated links, and quantise the others."""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, integer_weights
from cutsolver.runtime.arrays import Bools, Ints, Quanta
from cutsolver.runtime.constants import MAX_SEARCH_CELLS
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.lanes import quantising
from cutsolver.search.lanes.layout import WORD
from cutsolver.search.lanes.space import LaneSpace
from cutsolver.search.link_table import LinkTable

_SLICE_CELLS = 50_000_000
"""Links times nodes, between two looks at the clock."""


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


def undominated(loads: Loads, clock: Clock, kinds: Ints | None = None) -> Loads | None:
    """Links among which some optimum lies, or None as for `build_space`.

    With `kinds` for the instance's links, a link stands in only for those of its own kind.
    """
    reduced = _reduced(loads, clock, 1, True, kinds)
    return None if reduced is None else reduced[0]


def _reduced(
    loads: Loads, clock: Clock, channels: int, dominance: bool, kinds: Ints | None = None
) -> tuple[Loads, Bools] | None:
    """The undominated links in the order of the lanes, and which of them are contested."""
    loads = loads.subset(np.lexsort((-loads.budget, -loads.weight, loads.sender)))
    contested = _contested(loads) if channels == 1 else _sharing_a_receiver(loads)
    most_cells = MAX_SEARCH_CELLS // channels**2
    kind = np.zeros(loads.size, np.int64) if kinds is None else kinds[loads.link]
    kept: Ints | None = np.arange(loads.size)
    if dominance:
        kept = _undominated(loads, contested, kind, clock, most_cells)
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


def _undominated(
    loads: Loads, contested: Bools, kind: Ints, clock: Clock, most_cells: int
) -> Ints | None:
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
            kind,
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


def build_level_space(model: Model, loads: Loads, unit: float | None) -> LaneSpace:
    """At power levels, each link at each level is an item with one lane."""
    links = LinkTable.of(model, loads, "power levels")
    loads, numbers = links.loads, np.arange(links.loads.size + 1)
    heard = np.ascontiguousarray(np.where(links.clash, np.inf, links.heard).T)
    by_lane, own = np.empty(heard.shape, np.uint16), numbers[:-1]
    quantising.quantise(
        heard, own, own, loads.budget, numbers, 0 * own - 1, np.empty(len(own)), by_lane
    )
    table, coupled = np.ascontiguousarray(by_lane.T), np.zeros(heard.shape, bool)
    quantising.mirror_conflicts(table, numbers, coupled)
    worth, unit = integer_weights(loads.weight, unit)
    return LaneSpace(
        model.instance, table, numbers, loads.link, worth, unit, coupled, None, links.power
    )
