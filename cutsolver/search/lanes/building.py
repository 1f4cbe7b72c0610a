"""From loads to a space of lanes: drop the dominated links, group the others, and quantise them."""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, integer_weights
from cutsolver.runtime.arrays import Bools, Floats, Ints, Quanta
from cutsolver.runtime.constants import MAX_SEARCH_CELLS
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.lanes.dominance import undominated_links
from cutsolver.search.lanes.layout import WORD
from cutsolver.search.lanes.quantising import FULL, NO_RECEIVER, mirror_conflicts, quantise
from cutsolver.search.lanes.space import LaneSpace
from cutsolver.search.link_table import at_each_level

_BYTES_OF_A_FLOAT = 8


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
    first = _first_lanes_of_items(lanes, contested)
    item_count = len(first) - 1
    if item_count * lanes.size * channels**2 > MAX_SEARCH_CELLS:
        return None

    held_receiver = np.where(contested, lanes.receiver, NO_RECEIVER)[first[:-1]]
    table = _table(lanes.heard, lanes.sender, lanes.receiver, lanes.budget, first, held_receiver)
    values, unit = integer_weights(lanes.weight, unit, channels)
    link = lanes.link
    channel = None
    if channels > 1:
        table = _table_on_channels(table, first, lanes, held_receiver, channels)
        first = _first_lanes_on_channels(first, channels)
        link = np.tile(link, channels)
        values = np.tile(values, channels)
        channel = np.repeat(np.arange(channels), lanes.size)
    coupled = np.zeros((len(table), len(table)), bool)
    mirror_conflicts(table, first, coupled)
    return LaneSpace(instance, table, first, link, values, unit, coupled, channel)


def build_level_space(
    model: Model, loads: Loads, unit: float | None, clock: Clock, dominance: bool = True
) -> LaneSpace | None:
    """The space at power levels, where each sender is an item for each of its levels."""
    instance = model.instance
    entries, power = at_each_level(instance, loads, model.levels_of(loads.link))
    if model.power_price is not None:
        # The unit is that of the weights, whose rounding stays when the prices cancel them.
        _, unit = integer_weights(entries.weight, None)
        earnings = entries.weight - model.power_price[entries.link] * power
        paying = np.flatnonzero(earnings > 0)
        entries = entries._replace(weight=np.ceil(earnings / unit) * unit).subset(paying)
        power = power[paying]
    # Each pair of a sender and a power interferes as a sender of its own, a *source*.
    sources, source = np.unique(
        np.column_stack((entries.sender, power)), axis=0, return_inverse=True
    )
    if len(sources) * instance.node_count > MAX_SEARCH_CELLS // _BYTES_OF_A_FLOAT:
        return None
    source_node = sources[:, 0].astype(np.int64)
    source_power = sources[:, 1].astype(np.float64)
    heard = np.ascontiguousarray(instance.gain[source_node].T * source_power)
    heard[source_node, np.arange(len(sources))] = np.inf
    entries = entries._replace(sender=source.ravel(), heard=heard)

    reduced = _reduced(entries, clock, channels=1, dominance=dominance)
    if reduced is None:
        return None
    lanes, contested = reduced
    first = _first_lanes_of_items(lanes, contested)
    if (len(first) - 1) * lanes.size > MAX_SEARCH_CELLS:
        return None
    held_receiver = np.where(contested, lanes.receiver, NO_RECEIVER)[first[:-1]]
    table = _table(heard, lanes.sender, lanes.receiver, lanes.budget, first, held_receiver)
    lane_node = source_node[lanes.sender]
    at_another_level = lane_node[first[:-1], None] == lane_node
    at_another_level &= lanes.sender[first[:-1], None] != lanes.sender
    table[at_another_level] = FULL
    coupled = np.zeros((len(table), len(table)), bool)
    mirror_conflicts(table, first, coupled)
    values, unit = integer_weights(lanes.weight, unit)
    return LaneSpace(
        instance, table, first, lanes.link, values, unit, coupled, power=source_power[lanes.sender]
    )


def undominated(loads: Loads, clock: Clock, kinds: Ints | None = None) -> Loads | None:
    """Links among which some optimum lies, or None as for `build_space`.

    With `kinds` for the instance's links, a link stands in only for those of its own kind.
    """
    reduced = _reduced(loads, clock, channels=1, dominance=True, kinds=kinds)
    if reduced is None:
        return None
    lanes, _ = reduced
    return lanes


def _reduced(
    loads: Loads, clock: Clock, channels: int, dominance: bool, kinds: Ints | None = None
) -> tuple[Loads, Bools] | None:
    """The links that become lanes, and which of them are contested.

    They come by sender: first its uncontested links, by falling weight, and then the others.
    """
    loads = loads.subset(np.lexsort((-loads.budget, -loads.weight, loads.sender)))
    contested = _contested(loads) if channels == 1 else _sharing_a_receiver(loads)
    kept: Ints | None = np.arange(loads.size)
    if dominance:
        kind = np.zeros(loads.size, np.int64) if kinds is None else kinds[loads.link]
        kept = undominated_links(loads, contested, kind, clock, MAX_SEARCH_CELLS // channels**2)
    if kept is None:
        return None
    kept = kept[np.lexsort((contested[kept], loads.sender[kept]))]
    return loads.subset(kept), contested[kept]


def _contested(loads: Loads) -> Bools:
    """The links that can work while another link to the same receiver works."""
    contested = np.zeros(loads.size, bool)
    signal = loads.heard[loads.receiver, loads.sender]
    # Of two such links, the weaker must bear more than its own signal.
    tolerant_receivers = loads.receiver[loads.budget >= signal]
    has_several_links = np.bincount(loads.receiver, minlength=loads.node_count) > 1
    suspects = tolerant_receivers[has_several_links[tolerant_receivers]]
    for receiver in set(suspects.tolist()):
        links = np.flatnonzero(loads.receiver == receiver)
        bears = loads.budget[links, None] >= signal[links]
        np.fill_diagonal(bears, False)
        contested[links] = (bears & bears.T).any(axis=1)
    return contested


def _sharing_a_receiver(loads: Loads) -> Bools:
    """The contested links on several channels: those whose receiver has any other link.

    Across channels nothing interferes, so no load would keep the two apart.
    """
    uses = np.bincount(np.concatenate((loads.sender, loads.receiver)), minlength=1)
    return uses[loads.receiver] > 1


def _first_lanes_of_items(lanes: Loads, contested: Bools) -> Ints:
    """Where each item's lanes begin, and then their number.

    An item begins with each sender, with each contested link, and after a whole word of lanes.
    """
    starts_group = contested | (np.diff(lanes.sender, prepend=-1) != 0)
    numbers = np.arange(lanes.size)
    group_start = np.maximum.accumulate(np.where(starts_group, numbers, 0))
    starts_item = (numbers - group_start) % WORD == 0
    return np.append(np.flatnonzero(starts_item), lanes.size)


def _table(
    heard: Floats, sender: Ints, receiver: Ints, budget: Floats, first: Ints, held_receiver: Ints
) -> Quanta:
    """The loads at [item, lane], from the arguments that `quantise` describes."""
    item_count = len(held_receiver)
    by_lane = np.empty((len(budget), item_count), np.uint16)
    scratch = np.empty(item_count)
    quantise(heard, sender, receiver, budget, first, held_receiver, scratch, by_lane)
    return np.ascontiguousarray(by_lane.T)


def _table_on_channels(
    table: Quanta, first: Ints, lanes: Loads, held_receiver: Ints, channels: int
) -> Quanta:
    """The table with a copy of each item and lane per channel.

    Within a channel, the loads are those of `table`. Across channels, an item kills the lanes that
    need one of its nodes, and puts no load on the others.
    """
    sender = lanes.sender[first[:-1], None]
    receiver = held_receiver[:, None]
    shares_a_node = (sender == lanes.sender) | (sender == lanes.receiver)
    shares_a_node |= (receiver == lanes.sender) | (receiver == lanes.receiver)
    across = np.where(shares_a_node, np.uint16(FULL), np.uint16(0))
    blocks = [[across] * channels for _ in range(channels)]
    for channel in range(channels):
        blocks[channel][channel] = table
    return np.block(blocks)


def _first_lanes_on_channels(first: Ints, channels: int) -> Ints:
    """`first` for the table of `_table_on_channels`."""
    lane_count = first[-1]
    channel_starts = lane_count * np.arange(channels)
    starts = channel_starts[:, None] + first[:-1]
    return np.append(starts.ravel(), lane_count * channels)
