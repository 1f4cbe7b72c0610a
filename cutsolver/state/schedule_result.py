"""What `schedule` returns."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from cutsolver.network.instance import Instance
from cutsolver.state.result import RESULT_FORMAT, ActiveLink, plain


@dataclass(frozen=True)
class Slot:
    duration: float
    links: tuple[ActiveLink, ...]


@dataclass(frozen=True)
class Route:
    """A part of a flow, and the ids of the nodes that it passes."""

    source: str
    destination: str
    path: tuple[str, ...]
    amount: float


@dataclass(frozen=True)
class Throughput:
    """Of a link, or of a flow from end to end."""

    sender: str
    receiver: str
    throughput: float


@dataclass(frozen=True, kw_only=True)
class Schedule:
    status: str
    """optimal, feasible, undecided, infeasible, time_limit or interrupted."""
    feasible: bool | None
    length: float | None
    """None if no schedule exists."""
    lower_bound: float
    """On the length; under a fair objective, the value."""
    lp_bound: float
    """What the prices prove. At fixed rates, `lower_bound` is in whole slots."""
    slots: tuple[Slot, ...] = field(repr=False)
    prices: dict[tuple[str, str], float] = field(repr=False)
    """By sender and receiver. No feasible set has a priced rate above 1."""
    rates: str
    bandwidth: float | None
    policy: str
    seconds: float
    reason: str | None = None
    objective: str = "length"
    channels: int = 1
    power_control: bool = False
    routes: tuple[Route, ...] = field(default=(), repr=False)
    throughputs: tuple[Throughput, ...] = field(default=(), repr=False)
    value: float | None = None
    """Of the objective."""
    upper_bound: float | None = None
    gap: float | None = None
    """Relative; for proportional fairness, that of the weighted geometric mean throughput."""

    def bottleneck(self, instance: Instance) -> dict[tuple[str, str], float]:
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
        numbers = "length", "lower_bound", "lp_bound", "value", "upper_bound", "gap"
        named = "objective", "rates", "bandwidth", "channels", "power_control", "policy"
        return {
            "format": RESULT_FORMAT,
            "status": self.status,
            "feasible": self.feasible,
            **{key: None if (v := getattr(self, key)) is None else plain(v) for key in numbers},
            **{key: getattr(self, key) for key in (*named, "seconds", "reason")},
            "slots": [
                {"duration": plain(slot.duration), "links": [a.to_dict() for a in slot.links]}
                for slot in self.slots
            ],
            "routes": [vars(route) | {"path": list(route.path)} for route in self.routes],
            "throughputs": [dict(vars(share)) for share in self.throughputs],
            "prices": [
                {"sender": sender, "receiver": receiver, "price": price}
                for (sender, receiver), price in self.prices.items()
            ],
        }
