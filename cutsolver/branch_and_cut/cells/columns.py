"""The binary columns of a formulation for cells.

First comes x for each item, and then y for each signal. Where nodes have several radios, a link
or a sender can be on more than once, so two more blocks follow: whether each link is on at all,
which the rules speak of, and whether each sender is, which its cost is paid for.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.formulations.activation import KILLING_LOAD
from cutsolver.branch_and_cut.formulations.program import require_buildable
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model import rules
from cutsolver.model.features import F
from cutsolver.model.groups import groups_of
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.modes import Modes, modes_of
from cutsolver.model.network.loads import Loads, budgets, usable_loads
from cutsolver.model.network.usable import own_interference, works_alone
from cutsolver.model.views import on_one_channel
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.lanes.building import undominated


class Sources(NamedTuple):
    """The distinct pairs of a sender and a power, by sender. Each is a signal on every channel."""

    sender: Ints
    watts: Floats


class Disjunctions(NamedTuple):
    """A block of columns, each of which is 1 exactly if one of its members is."""

    name: str
    columns: Ints
    members: Ints
    """Earlier columns."""
    owner: Ints
    """At [member]: its place in `columns`."""
    clique: Ints
    """At [member]: a number. Members that share it have one owner, and are never on together."""


@dataclass(frozen=True, eq=False)
class Columns:
    """The items and signals of a model. Source s on channel c is the signal c * sources + s."""

    model: Model
    modes: Modes
    """Without a rate table, each link is its own only mode."""
    sources: Sources
    channels: int
    mode: Ints
    """At [item], as are the next two."""
    channel: Ints
    source: Ints
    load: Floats
    """At [item, source], on the item's channel, and capped. The item's own two nodes put none."""

    @classmethod
    def of(cls, model: Model, links: Ints, name: str) -> "Columns":
        """The columns of all ways in which `links` work alone. An error calls the model `name`."""
        modes = modes_of(model.instance) if model.rated else _links_as_modes(model.instance)
        wanted = np.flatnonzero(np.isin(modes.link, links))
        levels = model.levels_of(modes.link[wanted])
        place, level = np.nonzero(levels)
        mode = wanted[place]
        pairs = np.column_stack((modes.instance.senders[mode], levels[place, level]))
        distinct, source = np.unique(pairs, axis=0, return_inverse=True)
        sources = Sources(distinct[:, 0].astype(np.int64), distinct[:, 1].astype(np.float64))
        source = source.ravel()

        channels = {number: group for group in groups_of(model) for number in group.numbers}
        most_items = len(mode) * len(channels)
        require_buildable(name, most_items, most_items * len(distinct))
        blocks = []
        for channel, group in sorted(channels.items()):
            network = on_one_channel(modes.instance, channel)
            works = _work_alone(network, mode, sources.watts[source])
            kept = np.flatnonzero(works & group.allowed[modes.link[mode]])
            load = _loads(network, mode[kept], sources.watts[source[kept]], sources)
            load[:, np.setdiff1d(source, source[kept])] = 0  # Those never send on this channel.
            blocks.append((mode[kept], np.full(len(kept), channel), source[kept], load))
        by_item = map(np.concatenate, zip(*blocks, strict=True))
        return cls(model, modes, sources, max(channels) + 1, *by_item)

    def undominated(self, clock: Clock) -> "Columns":
        """Without the dominated links, where a sender has only one link to choose."""
        model = self.model
        if model.features & (F.BROADCAST | F.CHANNELS | F.LEVELS) or not self.items:
            return self
        kinds = rules.kinds(model.rule_rows, model.instance.link_count)[self.modes.link]
        loads = undominated(self.as_loads(np.arange(self.items)), clock, kinds)
        if loads is None:
            return self
        kept = np.isin(self.mode, loads.link)
        return replace(
            self,
            mode=self.mode[kept],
            channel=self.channel[kept],
            source=self.source[kept],
            load=self.load[kept],
        )

    def as_loads(self, items: Ints) -> Loads:
        """Some items of one channel at fixed powers, as the links of plain link activation."""
        network = on_one_channel(self.modes.instance, int(self.channel[items[0]]))
        usable = usable_loads(network)
        return usable.subset(usable.find(self.mode[items]))

    # Items

    @property
    def items(self) -> int:
        return len(self.mode)

    @cached_property
    def link(self) -> Ints:
        return self.modes.link[self.mode]

    @cached_property
    def sender(self) -> Ints:
        return self.sources.sender[self.source]

    @cached_property
    def receiver(self) -> Ints:
        return self.model.instance.receivers[self.link]

    @cached_property
    def weight(self) -> Floats:
        return self.modes.instance.weights[self.mode]

    @cached_property
    def signal(self) -> Ints:
        """At [item]: the signal that serves it."""
        return self.channel * len(self.sources.sender) + self.source

    @cached_property
    def reception(self) -> Ints:
        """At [item]: a number for its receiver on its channel. One item at most has it on."""
        return self.channel * self.model.instance.node_count + self.receiver

    @cached_property
    def is_broadcast(self) -> Bools:
        broadcast = self.model.instance.broadcast
        return np.zeros(self.items, bool) if broadcast is None else broadcast[self.sender]

    # Signals

    @property
    def signals(self) -> int:
        return self.channels * len(self.sources.sender)

    @cached_property
    def y(self) -> Ints:
        """The signals' columns, at [channel, source]."""
        return self.items + np.arange(self.signals).reshape(self.channels, -1)

    @cached_property
    def signal_sender(self) -> Ints:
        return np.tile(self.sources.sender, self.channels)

    @cached_property
    def signal_channel(self) -> Ints:
        return np.repeat(np.arange(self.channels), len(self.sources.sender))

    @cached_property
    def spending(self) -> Floats:
        """At [power budget, signal]: what the signal takes of the budget."""
        rows = self.model.budget_rows
        by_channel = [rows.on_channel(channel) for channel in range(self.channels)]
        terms = [each[:, self.sources.sender] * self.sources.watts for each in by_channel]
        return np.hstack(terms)

    # All columns

    @property
    def has_radios(self) -> bool:
        return F.RADIOS in self.model.features

    @cached_property
    def disjunctions(self) -> list[Disjunctions]:
        """The blocks after the items: the signals, and with radios the links and the senders."""
        items = np.arange(self.items)
        y = self.y.ravel()
        nodes = self.model.instance.node_count
        # A broadcast serves each receiver once, and any other signal only one in all.
        clique = self.signal * nodes + np.where(self.is_broadcast, self.receiver, 0)
        signals = Disjunctions("sends", y, items, self.signal, clique)
        if not self.has_radios:
            return [signals]
        links, link_place = np.unique(self.link, return_inverse=True)
        senders, sender_place = np.unique(self.signal_sender, return_inverse=True)
        further = self.items + self.signals + np.arange(len(links) + len(senders))
        link_columns, sender_columns = np.split(further, [len(links)])
        link_on_channel = self.link * self.channels + self.channel
        sender_on_channel = self.signal_sender * self.channels + self.signal_channel
        return [
            signals,
            Disjunctions("link", link_columns, items, link_place, link_on_channel),
            Disjunctions("sender", sender_columns, y, sender_place, sender_on_channel),
        ]

    @property
    def count(self) -> int:
        return self.items + sum(len(block.columns) for block in self.disjunctions)

    @cached_property
    def link_of(self) -> Ints:
        """At [column]: the link that the rules count as on if the column is, or else -1."""
        link_of = np.full(self.count, -1)
        if self.has_radios:
            link_of[self.disjunctions[1].columns] = np.unique(self.link)
        else:
            link_of[: self.items] = self.link
        return link_of

    def objective(self) -> Floats:
        """At [column]: an item's weight, or minus a cost on the columns that pay it."""
        objective = np.zeros(self.count)
        objective[: self.items] = self.weight
        cost = self.model.instance.cost
        if cost is not None:
            payers = np.unique(self.signal_sender) if self.has_radios else self.signal_sender
            objective[self.disjunctions[-1].columns] -= cost[payers]
        return objective

    # Sets and points

    def chosen(self, point: Floats) -> Ints:
        """The items that are on in an integer point."""
        return np.flatnonzero(point[: self.items] > 0.5)

    def activation(self, items: Ints) -> Activation:
        """The items as a set of the instance's links."""
        model = self.model
        channels = self.channel[items] if model.channels > 1 else None
        powers = None if model.levels is None else self.sources.watts[self.source[items]]
        return Activation(self.link[items], channels, powers)

    def point(self, items: Ints) -> Floats:
        point = np.zeros(self.count)
        point[items] = 1
        for block in self.disjunctions:
            owners = block.owner[point[block.members] > 0]
            point[block.columns[owners]] = 1
        return point

    def items_of(self, activation: Activation) -> Ints:
        """The items of a set, each at the step that it reaches. A link may have none here."""
        instance = self.model.instance
        steps = np.zeros(len(activation.links), np.int64)
        if self.model.rated:
            steps = set_verifier.steps_at(instance, set_verifier.sinr(instance, activation))
        channels = set_verifier.channels_of(activation)
        watts = set_verifier.powers(instance, activation)
        keys = zip(activation.links, steps, channels, watts, strict=True)
        items = [self._item_by_key[key] for key in keys if key in self._item_by_key]
        return np.array(items, np.int64)

    @cached_property
    def _item_by_key(self) -> dict[tuple[object, ...], int]:
        """By link, step, channel and power."""
        steps = self.modes.step[self.mode]
        keys = zip(self.link, steps, self.channel, self.sources.watts[self.source], strict=True)
        return {key: item for item, key in enumerate(keys)}


def _links_as_modes(instance: Instance) -> Modes:
    links = np.arange(instance.link_count)
    return Modes(instance, links, np.zeros_like(links))


def _work_alone(network: Instance, links: Ints, watts: Floats) -> Bools:
    senders, receivers = network.senders[links], network.receivers[links]
    own = own_interference(network, links, watts)
    return works_alone(network, senders, receivers, network.thresholds[links], watts, own)


def _loads(network: Instance, links: Ints, watts: Floats, sources: Sources) -> Floats:
    """The field `load` of `Columns`, for links of one channel at these powers."""
    senders, receivers = network.senders[links, None], network.receivers[links, None]
    bearable, _ = budgets(network, links, watts)
    heard = network.gain[sources.sender, receivers] * sources.watts
    with np.errstate(over="ignore"):
        load: Floats = np.minimum(heard / bearable[:, None], KILLING_LOAD)
    # The degree rows keep those two nodes from any other signal on the channel.
    load[(sources.sender == senders) | (sources.sender == receivers)] = 0
    return load
