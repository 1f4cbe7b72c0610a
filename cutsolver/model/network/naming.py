"""Nodes and links in messages, and the links behind a user's ids."""

from typing import Any, SupportsIndex

import numpy as np

from cutsolver.model.network.identity import known_id
from cutsolver.model.network.network import Network, details
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.errors import InputError, counted, quote


def origin(instance: Network) -> str:
    """What a message calls the network: its file, or else its name."""
    return details(instance).source or instance.name


def input_error(instance: Network, cause: str) -> InputError:
    return InputError(f"{origin(instance)}: {cause}")


def node_name(instance: Network, node: SupportsIndex) -> str:
    return f"node {quote(instance.ids[node])}"


def link_name(instance: Network, link: SupportsIndex) -> str:
    ends = instance.senders[link], instance.receivers[link]
    return pair_name(*(instance.ids[end] for end in ends))


def pair_name(sender: str, receiver: str) -> str:
    if sender == receiver:
        return f"vertex {quote(sender)}"
    return f"link {quote(sender)} -> {quote(receiver)}"


def size_in_words(instance: Network) -> str:
    if (graph := details(instance).conflicts) is not None:
        vertices = counted(len(graph.vertices), "vertex", "vertices")
        return f"{vertices}, {counted(len(graph.edges), 'conflict')}"
    return f"{counted(instance.node_count, 'node')}, {counted(instance.link_count, 'link')}"


def node_pair(instance: Network, ends: Any) -> tuple[int, int]:
    """The node numbers behind a sender's and a receiver's id."""
    index = details(instance).index
    graph = details(instance).conflicts
    try:
        sender, receiver = (ends, ends) if graph and isinstance(ends, str) else ends
    except (TypeError, ValueError):
        raise InputError(f"a link is a sender and a receiver, not {quote(ends)}") from None
    first, second = (index[known_id(str(end), index)] for end in (sender, receiver))
    if graph is not None:  # A vertex's receiver comes after all senders.
        second += len(index)
    return first, second


def link_between(instance: Network, sender: int, receiver: int) -> int | None:
    keys, order = _link_index(instance)
    key = sender * instance.node_count + receiver
    place = keys.searchsorted(key)
    return int(order[place]) if keys[place] == key else None


def link_of(instance: Network, ends: Any) -> int:
    """The link behind a sender's and a receiver's id."""
    if (link := link_between(instance, *node_pair(instance, ends))) is None:
        raise InputError(f"{quote(ends)} is not a link of this network")
    return link


def links_between(instance: Network, senders: Ints, receivers: Ints) -> Ints:
    """The link for each pair of nodes, or -1."""
    keys, order = _link_index(instance)
    wanted = senders * instance.node_count + receivers
    places = keys.searchsorted(wanted)
    return np.where(keys[places] == wanted, order[places], -1)


def _link_index(instance: Network) -> tuple[Ints, Ints]:
    """The links' keys in order, with a last one that no pair of nodes has; and their numbers."""
    prepared = details(instance).prepared
    if "link order" not in prepared:
        count = instance.node_count
        keys = np.append(instance.senders * count + instance.receivers, count**2)
        prepared["link order"] = np.sort(keys), np.argsort(keys)
    return prepared["link order"]
