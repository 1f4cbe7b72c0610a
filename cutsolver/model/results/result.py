"""What a solve returns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from cutsolver.model.network.network import Network
from cutsolver.model.objectives import MIN_POWER
from cutsolver.runtime.arrays import Bools
from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stored_names import exported

RESULT_FORMAT = "cutsolver-result/1"
SEE_WHY = "\nTo see why it is infeasible, print cutsolver.explain(instance, result)."
"""Ends a printed result or schedule that is infeasible."""


def plain(value: float) -> float | int | None:
    """A number as strict JSON should show it: 3 for 3.0, and null for infinity."""
    value = float(value)
    if value.is_integer():
        return int(value) if abs(value) < 2**53 else value
    return value if math.isfinite(value) else None


def as_lists(value: Any) -> Any:
    """The value with its tuples as lists, as JSON gives them back."""
    return list(map(as_lists, value)) if isinstance(value, tuple) else value


def ratio_of(value: float, best: float, log_weight: float = 0.0) -> float:
    """How near a value comes to the best, as a share of at most 1.

    For a sum of logarithms with the total weight `log_weight`, it is the ratio of the geometric
    means. Of two negative values, it is the best over the other.
    """
    if value >= best:
        return 1.0
    if log_weight:
        return math.exp((value - best) / log_weight)
    return value / best if best > 0 else best / value


def named_ends(sender: str, receiver: str) -> dict[str, Any]:
    """A link in a document. Only a vertex of a conflict graph has one id at both ends."""
    return {"vertex": sender} if sender == receiver else {"sender": sender, "receiver": receiver}


def arrow(sender: str, receiver: str, sign: str = "->") -> str:
    """A link as text, such as a->b. A vertex of a conflict graph is only its id."""
    return sign.join(named_ends(sender, receiver).values())


def relative_gap(lower: float, upper: float) -> float:
    """The distance of two bounds, over the larger of their sizes."""
    if lower == -math.inf or upper == math.inf:
        return math.inf
    size = max(upper, -lower)
    return (upper - lower) / size if size > 0 else 0.0


def negated(lower: float, upper: float) -> tuple[float, float]:
    """From bounds on a number, those on minus that number. A zero gets no sign."""
    return 0 - upper, 0 - lower


@exported
@dataclass(frozen=True)
class ActiveLink:
    """A link that transmits.

    Attributes:
        sender, receiver: The ids of its nodes.
        sinr: As a ratio.
        power: Its sender's, in watts.
        channel: The instance's own label, or else a number from 0.
        index: Its place in the instance's links.
        rate: Where rates count.
        step: The place of that rate in the instance's rate table.

    In a conflict graph, both ids are the `vertex`, and `sinr` and `power` are NaN.
    """

    sender: str
    receiver: str
    sinr: float
    power: float
    channel: int | str
    index: int
    rate: float | None = None
    step: int | None = None

    @property
    def vertex(self) -> str | None:
        """Its id, in a conflict graph."""
        return self.sender if self.sender == self.receiver else None

    def to_dict(self) -> dict[str, Any]:
        fields = named_ends(self.sender, self.receiver)
        if self.vertex is None:
            fields |= {"sinr": plain(self.sinr), "power": self.power}
        fields["channel"] = self.channel
        if self.rate is not None:
            fields["rate"] = plain(self.rate)
        if self.step is not None:
            fields["step"] = self.step
        return fields


def channels_in_order(links: Iterable[ActiveLink]) -> list[int | str]:
    """The channels that these links use: first the numbers, and then the names."""
    used = {link.channel for link in links}
    return sorted(used, key=lambda channel: (isinstance(channel, str), channel))


@exported
class TracePoint(NamedTuple):
    """The `lower_bound` and `upper_bound`, just after `source` moved one, so many `seconds` in."""

    seconds: float
    lower_bound: float
    upper_bound: float
    source: str


@exported
@dataclass(frozen=True, kw_only=True)
class Bounds:
    """How a solve ended. `gap` is the bounds' distance, over the larger of their sizes.

    The objective 'min-power' is minimised, so there the bounds change roles: `lower_bound` is
    proved, and `upper_bound` is the answer's value, or inf without one. Both are 0 if 'infeasible'.

    Attributes:
        status: 'optimal', 'time_limit', 'gap_limit', 'node_limit', 'interrupted', or 'feasible'
            where a heuristic has ended or a tolerance has left a gap. Where links must be served,
            also 'infeasible', which is proved, or 'undecided' if a heuristic has found no way.
        lower_bound: The verified value of the answer. Without an answer it is 0, or -inf where the
            optimum is not known to be 0 or more, and then `gap` is infinite.
        upper_bound: Proved.
        seconds: The time taken, without compiling.
        cpu_seconds: The processor time that all threads of the process took meanwhile.
        method: As asked.
        closed_by: What proved the last bound, if the two meet.
        statistics: Counts of nodes, cuts and heuristics.
        trace: The bounds over time.
    """

    status: str
    lower_bound: float
    upper_bound: float
    seconds: float
    cpu_seconds: float = 0.0
    method: str
    closed_by: str | None
    statistics: dict[str, Any] = field(repr=False)
    trace: tuple[TracePoint, ...] = field(repr=False)

    @property
    def gap(self) -> float:
        return relative_gap(self.lower_bound, self.upper_bound)

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            "status": self.status,
            "lower_bound": plain(self.lower_bound),
            "upper_bound": plain(self.upper_bound),
            "gap": plain(self.gap),
            "seconds": self.seconds,
            "cpu_seconds": self.cpu_seconds,
            "method": self.method,
            "closed_by": self.closed_by,
            "statistics": self.statistics,
        }


@exported
@dataclass(frozen=True, kw_only=True)
class Result(Bounds):
    """What `solve` returns. It also has the attributes of `Bounds`: status, lower_bound and so on.

    Attributes:
        links: The best set found.
        objective, power_control, channels, bandwidth, power_levels, serve_all: The problem.
        circuit_power, amplifier_efficiency: Of an energy efficiency.
        weights: Those of `links`, where the call gave weights in place of the instance's own.
        rests_on: The names of your separators or SINR function, which the upper bound trusts.
        link_count: Of the instance. `active` is a mask over so many links.
    """

    links: tuple[ActiveLink, ...] = field(repr=False)
    objective: str = "weight"
    power_control: bool = False
    channels: int = 1
    bandwidth: float | None = None
    weights: tuple[float, ...] | None = field(default=None, repr=False)
    power_levels: tuple[Any, ...] | None = None
    serve_all: bool = False
    circuit_power: float | None = None
    amplifier_efficiency: float | None = None
    rests_on: tuple[str, ...] = ()
    link_count: int = field(default=0, repr=False)

    def __str__(self) -> str:
        return repr(self) + (SEE_WHY if self.status == "infeasible" else "")

    @property
    def minimised(self) -> bool:
        """Whether less is better, so that `upper_bound` is the answer's value."""
        return self.objective == MIN_POWER.name

    @property
    def active(self) -> Bools:
        """Which of the instance's links are on."""
        if self.links and not self.link_count:
            raise InputError(
                "this result was pickled by a release that did not keep the number of links; "
                "each of its `links` has an `index`"
            )
        mask = np.zeros(self.link_count, bool)
        mask[[link.index for link in self.links]] = True
        return mask

    def to_dict(self) -> dict[str, Any]:
        """The result as its JSON document, in which the rarer fields stand only if they are set."""
        document = super().to_dict()
        for key in ("weights", "power_levels", "circuit_power", "amplifier_efficiency"):
            if getattr(self, key) is not None:
                document[key] = as_lists(getattr(self, key))
        if self.serve_all:
            document["serve_all"] = True
        if self.rests_on:
            document["rests_on"] = list(self.rests_on)
        return document | {
            "objective": self.objective,
            "power_control": self.power_control,
            "channels": self.channels,
            "bandwidth": self.bandwidth,
            "links": [link.to_dict() for link in self.links],
        }


def has_powers(result: Result, instance: Network) -> bool:
    """Whether the solve chose the links' powers."""
    return result.power_control or result.power_levels is not None or instance.levels is not None
