"""The items of a cell certificate, with their loads and values, from the instance alone.

An *item* is one signal on one channel: a sender that broadcasts, or one link of any other sender.
Its *lanes* are the links that it can serve, each once for each step of any rate table.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cutsolver.checking.proof import Refuted
from cutsolver.checking.proof.channels import earning_network
from cutsolver.checking.proof.document import MOST_CELLS, MOST_UNITS
from cutsolver.checking.proof.links import FULL, Links
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.variants import variant
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.constants import MAX_LINKS


class Item(NamedTuple):
    """One signal, with the lanes that work alone and have a positive weight."""

    channel: int
    sender: int
    lanes: Ints
    """Links of `Cell.network`: by receiver, and for each receiver the heaviest first."""


class Cell:
    """A model's items: by channel, then by sender, and then by link."""

    def __init__(self, model: Model) -> None:
        self.network, self.link_of = _at_each_step(model)
        """The network whose links are the lanes, and for each of those the model's link."""
        self._by_channel = [
            Links(earning_network(self.network, [channel], self.network.weights))
            for channel in range(model.channels)
        ]
        self.items = [item for channel in range(model.channels) for item in self._items_on(channel)]
        cells = len(self.items) * sum(len(item.lanes) for item in self.items)
        if cells > MOST_CELLS:
            raise Refuted(f"the network has {cells:,} loads, over the limit of {MOST_CELLS:,}")

    def _items_on(self, channel: int) -> list[Item]:
        network = self.network
        lanes = np.flatnonzero(self._by_channel[channel].useful)
        senders = network.senders[lanes]
        own_link = self.link_of[lanes]
        if network.broadcast is not None:
            own_link = np.where(network.broadcast[senders], -1, own_link)
        order = np.lexsort((-network.weights[lanes], network.receivers[lanes], own_link, senders))
        is_new = (np.diff(senders[order]) != 0) | (np.diff(own_link[order]) != 0)
        parts = np.split(lanes[order], np.flatnonzero(is_new) + 1)
        return [Item(channel, int(network.senders[part[0]]), part) for part in parts if len(part)]

    def loads(self, item: Item, lanes: Activation) -> Ints:
        """The item's load on each of the lanes, if those are not its own.

        Its sender has one radio, so on another channel too it kills the lanes that need that node.
        """
        network = self.network
        ends = (network.senders[lanes.links], network.receivers[lanes.links])
        loads = np.where((ends[0] == item.sender) | (ends[1] == item.sender), FULL + 1, 0)
        on_its_channel = lanes.channels == item.channel
        links = self._by_channel[item.channel]
        loads[on_its_channel] = links.loads(item.lanes, lanes.links[on_its_channel])
        return loads

    def lane_values(self, lanes: Ints, unit: float) -> Ints:
        """The lanes' weights in units, rounded up."""
        values = [math.ceil(units) for units in _in_units(self.network.weights[lanes], unit)]
        if sum(values) >= MOST_UNITS:
            raise Refuted(f"the unit is too small: the values add up to {MOST_UNITS} or more")
        return np.array(values, np.int64)

    def item_costs(self, items: list[Item], unit: float) -> Ints:
        """The costs of the items' senders in units, rounded down."""
        if self.network.cost is None:
            return np.zeros(len(items), np.int64)
        costs = _in_units(self.network.cost[[item.sender for item in items]], unit)
        return np.array([min(math.floor(units), MOST_UNITS) for units in costs], np.int64)


def _in_units(amounts: Floats, unit: float) -> list[Fraction]:
    exact = {amount: Fraction(amount) / Fraction(unit) for amount in set(amounts.tolist())}
    return [exact[amount] for amount in amounts.tolist()]


def _at_each_step(model: Model) -> tuple[Instance, Ints]:
    """The network with each link once for each step, at that step's threshold and rate."""
    instance = model.instance
    if not model.rated:
        return instance, np.arange(instance.link_count)
    step_thresholds, rates = np.array(instance.rate_table).T
    if instance.link_count * len(rates) > MAX_LINKS:
        raise Refuted(f"the links times the steps are over the limit of {MAX_LINKS:,}")
    links, steps = np.divmod(np.arange(instance.link_count * len(rates)), len(rates))
    with np.errstate(over="ignore"):
        weights = instance.weights[links] * rates[steps]
    if not np.isfinite(weights).all():
        raise Refuted("a weight times a rate overflows")
    network = variant(
        instance,
        links,
        weights=weights,
        thresholds=np.maximum(instance.thresholds[links], step_thresholds[steps]),
        pinned=None if instance.pinned is None else instance.pinned[links],
        rate_table=None,
    )
    return network, links
