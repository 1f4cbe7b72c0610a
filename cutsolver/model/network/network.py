"""The frozen attributes of a network, and the private details and caches that belong to them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from cutsolver.model.network.channels import Label
from cutsolver.model.network.conflicts import Conflicts
from cutsolver.model.network.constraints import Constraint
from cutsolver.model.network.flows import Flow
from cutsolver.model.network.gains import PathLoss
from cutsolver.model.network.power_budgets import PowerBudget
from cutsolver.model.network.rate_table import Steps
from cutsolver.model.network.sinr_function import SinrFunction
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.errors import FrozenError

RADIO_KEYS = ("power", "noise", "threshold")
"""The values that say which links work. An instance may lack them, since packing needs none."""


@dataclass(frozen=True)
class Details:
    """The private part of a network: how it was given, and the set-up that solves keep.

    None of it depends on the weights or the rules, so a copy that changes only those shares it.
    """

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
    """The *set-up*: loads and tables that are kept from one solve to the next, by name."""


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
    power_budgets: tuple[PowerBudget, ...] = ()
    _details: Details

    # One for each of `facts.FACTS`.
    snr_gap: float
    max_sinr: float | None
    power: Floats
    noise: Floats
    min_power: Floats
    broadcast: Bools | None
    cost: Floats | None
    radios: Ints | None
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
        ends = zip(self.senders.tolist(), self.receivers.tolist(), strict=True)
        return [(self.ids[sender], self.ids[receiver]) for sender, receiver in ends]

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


def details(instance: Network) -> Details:
    return instance._details
