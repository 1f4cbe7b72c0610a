"""What the package may ask of an instance, beyond its public attributes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Self, SupportsIndex

import numpy as np

from cutsolver.arrays import Bools, Floats, Ints
from cutsolver.constants import MAX_DENSE_ITEMS, SINR_TOLERANCE
from cutsolver.errors import FrozenError, InputError, counted, quote
from cutsolver.network.channels import Label
from cutsolver.network.conflicts import Conflicts
from cutsolver.network.constraints import Constraint
from cutsolver.network.flows import Flow
from cutsolver.network.gains import PathLoss
from cutsolver.network.identity import known_id
from cutsolver.network.rate_table import Steps
from cutsolver.network.sinr_function import SinrFunction

_FLAGS = {"power": "--power-dbm", "noise": "--noise-dbm", "threshold": "--threshold-db"}
RADIO_KEYS = tuple(_FLAGS)
"""The values that say which links work. An instance may lack them, since packing needs none."""


@dataclass(frozen=True)
class Details:
    """None of this depends on the weights or the rules, so every `replace`d copy shares it."""

    missing: tuple[str, ...]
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
    function: SinrFunction | None = None
    """Where the SINRs are a user's. The gains then give only each link's SINR when it is alone."""
    sides: tuple[int, int] | None = None
    """The numbers of senders and of receivers, where a matrix over pairs was read."""
    source: str = ""
    """The file that was read."""
    doubts: tuple[str, ...] = ()
    """What the reader found odd in the file's units."""
    channels_fixed: bool = False
    """Whether the number of channels follows from the instance. Pins alone leave room for more."""
    prepared: dict[str, Any] = field(default_factory=dict)
    """Set-up that is kept from one solve to the next."""


class Network:
    """The attributes of an `Instance`, which builds and documents them.

    None but the name can be assigned, since the set-up in `Details` was computed from them.
    """

    name: str
    ids: tuple[str, ...]
    positions: Floats | None = None
    exponent: float | None = None
    reference_distance: float | None = None
    gain: Floats
    channel_gains: Floats | None = None
    channel_noise: Floats | None = None
    channel_labels: tuple[Label, ...] | None = None
    senders: Ints
    receivers: Ints
    rate_table: Steps | None = None
    flows: tuple[Flow, ...] | None = None
    constraints: tuple[Constraint, ...] = ()
    _details: Details

    # One for each of `facts.FACTS`.
    snr_gap: float
    max_sinr: float | None
    power: Floats
    noise: Floats
    min_power: Floats
    thresholds: Floats
    weights: Floats
    demands: Floats | None
    min_rates: Floats | None
    self_interference: Floats | None
    levels: Floats | None
    required: Bools | None
    pinned: Ints | None

    @property
    def node_count(self) -> int:
        return len(self.ids)

    @property
    def link_count(self) -> int:
        return len(self.senders)

    @property
    def links(self) -> list[tuple[str, str]]:
        """The (sender, receiver) ids of every link, in the order of `weights`."""
        ids, ends = self.ids, zip(self.senders.tolist(), self.receivers.tolist(), strict=True)
        return [(ids[sender], ids[receiver]) for sender, receiver in ends]

    def __copy__(self) -> Self:
        other = object.__new__(type(self))
        vars(other).update(vars(self))
        return other

    def __setattr__(self, name: str, value: Any) -> None:
        self._require_assignable(name)
        vars(self)[name] = str(value) if name == "name" else value

    def __delattr__(self, name: str) -> None:
        raise FrozenError(f"an Instance is immutable, so its {name} cannot be deleted")

    def _require_assignable(self, name: str) -> None:
        """A user's subclass may keep attributes of its own."""
        is_subclass = Network not in type(self).__bases__
        is_ours = name in Network.__annotations__ or hasattr(Network, name)
        if name != "name" and (is_ours or not is_subclass):
            raise FrozenError(
                f"an Instance is immutable, so its {name} cannot be assigned; get a changed copy "
                "from its method replace, as in instance.replace(threshold=2)"
            )


def freeze(network: Network, **attributes: Any) -> None:
    """Set attributes of a network that is being built. It takes over any array, read-only."""
    for name, value in attributes.items():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
            value = value.view()  # Unlike the array itself, a view cannot be made writable again.
        vars(network)[name] = value


def amend(network: Network, **changes: Any) -> None:
    """Change fields of the details of a network that is being built."""
    freeze(network, _details=replace(details(network), **changes))


def usable_links(instance: Network) -> Bools:
    """Those that work alone, at their highest power."""
    sent = instance.power[instance.senders]
    if instance.levels is not None:
        sent = np.where(instance.levels[:, 0] > 0, instance.levels[:, 0], sent)
    own = own_interference(instance, slice(None), sent)
    return works_alone(
        instance, instance.senders, instance.receivers, instance.thresholds, sent, own
    )


def own_interference(instance: Network, links: Ints | slice, powers: Floats) -> Floats | float:
    """What each link adds to its own noise at these powers."""
    if instance.self_interference is None:
        return 0.0
    return instance.self_interference[links] * powers


def works_alone(
    instance: Network,
    senders: Ints,
    receivers: Ints,
    thresholds: Floats | float,
    sent: Floats,
    own: Floats | float = 0.0,
) -> Bools:
    """On some channel. `own` is added to the noise."""

    def works(gain: Floats, noise: Floats) -> Bools:
        signal = sent * gain[senders, receivers]
        with np.errstate(all="ignore"):
            sinr = signal / (noise[receivers] + own)
        return (signal > 0) & (sinr >= thresholds * (1 - SINR_TOLERANCE))

    if instance.channel_gains is None or instance.channel_noise is None:
        return works(instance.gain, instance.noise)
    return reduce(np.logical_or, map(works, instance.channel_gains, instance.channel_noise))


def details(instance: Network) -> Details:
    return instance._details


def origin(instance: Network) -> str:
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
    index, graph = details(instance).index, details(instance).conflicts
    try:
        sender, receiver = (ends, ends) if graph and isinstance(ends, str) else ends
    except (TypeError, ValueError):
        raise InputError(f"a link is a sender and a receiver, not {quote(ends)}") from None
    first, second = (index[known_id(str(end), index)] for end in (sender, receiver))
    return first, second + (len(index) if graph else 0)


def link_between(instance: Network, sender: int, receiver: int) -> int | None:
    keys, order = _link_index(instance)
    place = keys.searchsorted(key := sender * instance.node_count + receiver)
    return int(order[place]) if keys[place] == key else None


def link_of(instance: Network, ends: Any) -> int:
    """The link behind a sender's and a receiver's id."""
    if (link := link_between(instance, *node_pair(instance, ends))) is None:
        raise InputError(f"{quote(ends)} is not a link of this network")
    return link


def links_between(instance: Network, senders: Ints, receivers: Ints) -> Ints:
    """The link for each pair of nodes, or -1."""
    keys, order = _link_index(instance)
    places = keys.searchsorted(wanted := senders * instance.node_count + receivers)
    return np.where(keys[places] == wanted, order[places], -1)


def _link_index(instance: Network) -> tuple[Ints, Ints]:
    """The links' keys in order, with a last one that no pair of nodes has; and their numbers."""
    prepared = details(instance).prepared
    if "link order" not in prepared:
        count = instance.node_count
        keys = np.append(instance.senders * count + instance.receivers, count**2)
        prepared["link order"] = np.sort(keys), np.argsort(keys)
    return prepared["link order"]


def missing_radio(keys: Sequence[str]) -> str:
    flags = " and ".join(_FLAGS[key] for key in keys)
    return f"no {' and no '.join(keys)} is given; add it to the input, or pass {flags}"


def require_radio(instance: Network, rates: bool = False) -> None:
    """Packing needs no power or noise, and `rates` no threshold, so these are demanded late."""
    missing = list(details(instance).missing)
    links_known = details(instance).links_listed or instance.rate_table is not None
    if rates and links_known:
        missing = [key for key in missing if key != "threshold"]
    if rates and details(instance).function is None:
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


def require_gains(instance: Network, user: str) -> None:
    if details(instance).conflicts is not None:
        raise input_error(instance, f"{user} needs gains, and a conflict graph has none")
    refuse_function(instance, user)


def refuse_function(instance: Network, user: str) -> None:
    if details(instance).function is not None:
        raise input_error(instance, f"{user} needs gains, and cannot serve an SINR function")


def require_power_range(instance: Network) -> None:
    crossed = (instance.min_power > instance.power)[instance.senders] & details(instance).usable
    for node in instance.senders[crossed][:1]:
        raise input_error(
            instance,
            f"{node_name(instance, node)}: min_power {instance.min_power[node]:g} W is over its "
            f"power {instance.power[node]:g} W",
        )


def require_positions(instance: Network, user: str) -> Floats:
    require_gains(instance, user)
    if instance.positions is None:
        raise input_error(instance, f"{user} needs node positions, and this network has only gains")
    return instance.positions


def require_room(instance: Network, items: int, problem: str, most: int = MAX_DENSE_ITEMS) -> None:
    if items > most:
        raise input_error(
            instance,
            f"the table for {problem} is too large to build: {items:,} x {items:,}, "
            f"over the limit of {most:,} x {most:,}",
        )
