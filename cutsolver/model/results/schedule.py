"""What `schedule` returns."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from cutsolver.model.network.network import Network
from cutsolver.model.results.result import (
    RESULT_FORMAT,
    SEE_WHY,
    ActiveLink,
    as_lists,
    named_ends,
    plain,
)
from cutsolver.runtime.stored_names import exported


@exported
@dataclass(frozen=True)
class Slot:
    """The `links` that transmit together, for a `duration`."""

    duration: float
    links: tuple[ActiveLink, ...]


@exported
@dataclass(frozen=True)
class Route:
    """An `amount` of the flow from `source` to `destination`, and the ids on its `path`."""

    source: str
    destination: str
    path: tuple[str, ...]
    amount: float


@exported
@dataclass(frozen=True)
class Throughput:
    """The `throughput` of a link, or of a flow, from `sender` to `receiver`."""

    sender: str
    receiver: str
    throughput: float


@exported
@dataclass(frozen=True, kw_only=True)
class Schedule:
    """What `schedule` returns.

    Attributes:
        status: 'optimal', 'feasible', 'undecided', 'infeasible', 'time_limit' or 'interrupted'.
        feasible: Whether the demands can be met; None if that is undecided.
        length: The sum of the slots' durations; None if no schedule exists.
        value: The length, the least throughput, or the weighted sum of the throughputs' logarithms.
        lower_bound, upper_bound: On the optimal value. One is `value`, and the other is proved.
        gap: Relative. For proportional fairness, that of the weighted geometric mean throughput.
        lp_bound: What the prices prove. For a frame, `lower_bound` is in whole slots.
        slots: In the order in which they are sent.
        routes: For flows.
        throughputs: Under a fair objective.
        prices: By (sender, receiver). No feasible set has a priced rate above 1.
        reason: Why no schedule exists.
        objective, rates, bandwidth, channels, power_control, power_levels, policy: The problem.
        may_switch_channels: On several channels, whether a node was free to change its channel
            from slot to slot. Only pins, or a radio for each channel, rule that out.
        rests_on: The name of your SINR function, which the bounds trust.
        seconds: The time taken, without compiling.
        cpu_seconds: The processor time that all threads of the process took meanwhile.
    """

    status: str
    feasible: bool | None
    length: float | None
    lower_bound: float
    lp_bound: float
    slots: tuple[Slot, ...] = field(repr=False)
    prices: dict[tuple[str, str], float] = field(repr=False)
    rates: str
    bandwidth: float | None
    policy: str
    seconds: float
    cpu_seconds: float = 0.0
    reason: str | None = None
    objective: str = "length"
    channels: int = 1
    power_control: bool = False
    routes: tuple[Route, ...] = field(default=(), repr=False)
    throughputs: tuple[Throughput, ...] = field(default=(), repr=False)
    value: float | None = None
    upper_bound: float | None = None
    gap: float | None = None
    rests_on: tuple[str, ...] = ()
    power_levels: tuple[Any, ...] | None = None
    may_switch_channels: bool | None = None

    def __str__(self) -> str:
        return repr(self) + (SEE_WHY if self.feasible is False else "")

    def bottleneck(self, instance: Network) -> dict[tuple[str, str], float]:
        """Each link's share in the bound: its price times its traffic, over their sum."""
        traffic = {(share.sender, share.receiver): share.throughput for share in self.throughputs}
        if self.routes:
            traffic = {}
            for route in self.routes:
                for hop in pairwise(route.path):
                    traffic[hop] = traffic.get(hop, 0) + route.amount
        elif self.objective == "length":
            demands = (
                [1.0] * instance.link_count
                if instance.demands is None
                else instance.demands.tolist()
            )
            traffic = dict(zip(instance.links, demands, strict=True))
        costs = {link: price * traffic.get(link, 0) for link, price in self.prices.items()}
        total = sum(costs.values()) or 1
        return {link: cost / total for link, cost in costs.items()}

    def to_dict(self) -> dict[str, Any]:
        """The schedule as its JSON document."""
        document: dict[str, Any] = {
            "format": RESULT_FORMAT,
            "status": self.status,
            "feasible": self.feasible,
        }
        for key in ("length", "lower_bound", "lp_bound", "value", "upper_bound", "gap"):
            number = getattr(self, key)
            document[key] = None if number is None else plain(number)
        for key in ("objective", "rates", "bandwidth", "channels", "power_control", "policy"):
            document[key] = getattr(self, key)
        for key in ("seconds", "cpu_seconds", "reason"):
            document[key] = getattr(self, key)
        for key in ("rests_on", "power_levels"):
            if getattr(self, key):
                document[key] = as_lists(getattr(self, key))
        if self.may_switch_channels is not None:
            document["may_switch_channels"] = self.may_switch_channels
        return document | {
            "slots": [
                {"duration": plain(slot.duration), "links": [a.to_dict() for a in slot.links]}
                for slot in self.slots
            ],
            "routes": [vars(route) | {"path": list(route.path)} for route in self.routes],
            "throughputs": [
                named_ends(share.sender, share.receiver) | {"throughput": share.throughput}
                for share in self.throughputs
            ],
            "prices": [named_ends(*link) | {"price": price} for link, price in self.prices.items()],
        }
