"""Whether the nodes of a schedule keep their channels, or change them from slot to slot."""

import numpy as np

from cutsolver.model.instance import Instance
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Ints


def switching_nodes(instance: Instance, links: Ints, channels: Ints) -> Ints:
    """The nodes that have more channels than radios, if each of `links` is once on its channel."""
    nodes = np.concatenate((instance.senders[links], instance.receivers[links]))
    uses = np.unique(np.tile(channels, 2) * instance.node_count + nodes)
    channel_counts = np.bincount(uses % instance.node_count, minlength=instance.node_count)
    return np.flatnonzero(channel_counts > _radios(instance))


def may_switch_channels(instance: Instance, channel_count: int) -> bool:
    """Whether the pins leave some node more channels than it has radios."""
    links = np.flatnonzero(details(instance).usable)
    pins = np.full(len(links), -1) if instance.pinned is None else instance.pinned[links]
    free = links[pins < 0]
    free_ends = np.concatenate((instance.senders[free], instance.receivers[free]))
    if (_radios(instance)[free_ends] < channel_count).any():
        return True
    return len(switching_nodes(instance, links[pins >= 0], pins[pins >= 0])) > 0


def _radios(instance: Instance) -> Ints:
    return np.ones(instance.node_count, np.int64) if instance.radios is None else instance.radios
