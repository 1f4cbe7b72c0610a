"""What the package may ask of an instance, beyond its public attributes."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, SupportsIndex

import numpy as np

from cutsolver.network.identity import known_id
from cutsolver.support.arrays import Bools, Floats, Ints
from cutsolver.support.constants import MAX_DENSE_ITEMS
from cutsolver.support.errors import InputError, counted, quote

if TYPE_CHECKING:
    from cutsolver.network.conflicts import Conflicts
    from cutsolver.network.gains import PathLoss
    from cutsolver.network.instance import Instance

_FLAGS = {"power": "--power-dbm", "noise": "--noise-dbm", "threshold": "--threshold-db"}


@dataclass
class Details:
    """None of this depends on the weights, so every reweighted copy shares it."""

    missing: list[str]
    """Which of power, noise and threshold were not given."""
    links_listed: bool
    index: dict[str, int] = field(default_factory=dict)
    """Each id's node number."""
    usable: Bools = field(default_factory=lambda: np.empty(0, bool))
    """The links that work alone."""
    threshold: float | None = None
    """That of the whole network, if one was given."""
    law: PathLoss | None = None
    """Where the gains follow from positions."""
    conflicts: Conflicts | None = None
    """Where the network stands for a conflict graph."""
    sides: tuple[int, int] | None = None
    """The numbers of senders and of receivers, where a matrix over pairs was read."""
    source: str = ""
    """The file that was read."""
    doubts: list[str] = field(default_factory=list)
    """What the reader found odd in the file's units."""
    channels_fixed: bool = False
    """Whether the number of channels follows from the instance. Pins alone leave room for more."""
    power_levels: tuple[float, ...] | None = None
    """In a solver's view: the powers that an active sender may use."""
    required: Bools | None = None
    """In a solver's view: the links that must be on, if any must."""
    prepared: dict[str, Any] = field(default_factory=dict)
    """Set-up that is kept from one solve to the next."""


def details(instance: Instance) -> Details:
    return instance._details


def origin(instance: Instance) -> str:
    return details(instance).source or instance.name


def input_error(instance: Instance, cause: str) -> InputError:
    return InputError(f"{origin(instance)}: {cause}")


def node_name(instance: Instance, node: SupportsIndex) -> str:
    return f"node {quote(instance.ids[node])}"


def link_name(instance: Instance, link: SupportsIndex) -> str:
    ends = instance.senders[link], instance.receivers[link]
    return pair_name(*(instance.ids[end] for end in ends))


def pair_name(sender: str, receiver: str) -> str:
    if sender == receiver:
        return f"vertex {quote(sender)}"
    return f"link {quote(sender)} -> {quote(receiver)}"


def size_in_words(instance: Instance) -> str:
    if (graph := details(instance).conflicts) is not None:
        vertices = counted(len(graph.vertices), "vertex", "vertices")
        return f"{vertices}, {counted(len(graph.edges), 'conflict')}"
    return f"{counted(instance.node_count, 'node')}, {counted(instance.link_count, 'link')}"


def node_pair(instance: Instance, ends: Any) -> tuple[int, int]:
    """The node numbers behind a sender's and a receiver's id."""
    index, graph = details(instance).index, details(instance).conflicts
    try:
        sender, receiver = (ends, ends) if graph and isinstance(ends, str) else ends
    except (TypeError, ValueError):
        raise InputError(f"a link is a sender and a receiver, not {quote(ends)}") from None
    first, second = (index[known_id(str(end), index)] for end in (sender, receiver))
    return first, second + (len(index) if graph else 0)


def link_between(instance: Instance, sender: int, receiver: int) -> int | None:
    keys, order = _link_index(instance)
    place = keys.searchsorted(key := sender * instance.node_count + receiver)
    return int(order[place]) if keys[place] == key else None


def links_between(instance: Instance, senders: Ints, receivers: Ints) -> Ints:
    """The link for each pair of nodes, or -1."""
    keys, order = _link_index(instance)
    places = keys.searchsorted(wanted := senders * instance.node_count + receivers)
    return np.where(keys[places] == wanted, order[places], -1)


def _link_index(instance: Instance) -> tuple[Ints, Ints]:
    """The links' keys in order, with a last one that no pair of nodes has; and their numbers."""
    prepared = details(instance).prepared
    if "link order" not in prepared:
        count = instance.node_count
        keys = np.append(instance.senders * count + instance.receivers, count**2)
        prepared["link order"] = np.sort(keys), np.argsort(keys)
    return prepared["link order"]


def missing_radio(keys: list[str]) -> str:
    flags = " and ".join(_FLAGS[key] for key in keys)
    return f"no {' and no '.join(keys)} is given; add it to the input, or pass {flags}"


def require_radio(instance: Instance, rates: bool = False) -> None:
    """Packing needs no power or noise, and `rates` no threshold, so these are demanded late."""
    missing = details(instance).missing
    links_known = details(instance).links_listed or instance.rate_table is not None
    if rates and links_known:
        missing = [key for key in missing if key != "threshold"]
    if rates:
        require_gains(instance, "a rate that follows from the SINR")
    if missing:
        hint = "; the sum-rate (--objective rate) needs none" * (
            missing == ["threshold"] and links_known
        )
        raise input_error(instance, missing_radio(missing) + hint)
    if not rates and not instance.thresholds.all():
        link = link_name(instance, instance.thresholds.argmin())
        raise input_error(
            instance, f"{link}: the threshold must be positive, not 0, except for rates"
        )


def required_links(instance: Instance) -> Bools:
    required = details(instance).required
    return np.zeros(instance.link_count, bool) if required is None else required


def require_alike_channels(instance: Instance, user: str) -> None:
    if instance.channel_gains is not None or instance.pinned is not None:
        what = "pinned links" if instance.channel_gains is None else "gains or noise by channel"
        raise input_error(instance, f"{user} cannot serve a network with {what}")


def require_gains(instance: Instance, user: str) -> None:
    if details(instance).conflicts is not None:
        raise input_error(instance, f"{user} needs gains, and a conflict graph has none")


def require_power_range(instance: Instance) -> None:
    crossed = (instance.min_power > instance.power)[instance.senders] & details(instance).usable
    for node in instance.senders[crossed][:1]:
        raise input_error(
            instance,
            f"{node_name(instance, node)}: min_power {instance.min_power[node]:g} W is over its "
            f"power {instance.power[node]:g} W",
        )


def require_positions(instance: Instance, user: str) -> Floats:
    require_gains(instance, user)
    if instance.positions is None:
        raise input_error(instance, f"{user} needs node positions, and this network has only gains")
    return instance.positions


def require_room(instance: Instance, items: int, problem: str, most: int = MAX_DENSE_ITEMS) -> None:
    if items > most:
        raise input_error(
            instance,
            f"the table for {problem} is too large to build: {items:,} x {items:,}, "
            f"over the limit of {most:,} x {most:,}",
        )
