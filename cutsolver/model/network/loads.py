"""Budgets and loads: the form of the SINR constraint that all solvers at fixed powers share.

A link's *budget* is the interference that it can bear, signal / threshold - noise. A sender's
*load* on a link is the share of that budget which it takes. A link works while its loads sum to 1
at most.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.model.network.naming import input_error
from cutsolver.model.network.network import Network, details
from cutsolver.model.network.requirements import refuse_function, require_radio
from cutsolver.model.network.usable import own_interference
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import LENIENCY, MAX_SEARCH_CELLS, MOST_WHOLE, SINR_TOLERANCE

_BEARABLE_ROUNDING = 1e-15
"""Relative to the interference and noise that a link bears: the rounding of that quotient."""
_UNIT_ROUNDING = 4e-16
"""Relative. A weight so near to a multiple of a unit counts as that multiple."""
_DECIMAL_UNIT = 0.001
_MOST_UNITS = 2**44
"""Of a unit that a float holds only to rounding, such as 0.001."""
_MOST_SIGNED_UNITS = 10**6
"""The same where weights of both signs may cancel, and leave their rounding in a small sum."""
_MOST_TOTAL = 2**62
"""Of all integer weights together, so that no sum overflows 64 bits."""
_BLOCK = 256
"""Columns that are turned at once, so that they stay in the processor's cache."""


class Loads(NamedTuple):
    """The links worth solving for. Solvers number them from 0; `link` maps back to the instance.

    Sender k puts the load `heard[receiver, k] / budget` on a link, except that the link's own
    sender puts none. The link works when the loads sum to at most 1. Budgets are rounded up, so
    whatever they forbid the verifier forbids too, and every cut and bound is valid. In the last
    few bits they allow more than the verifier does, which then has the last word.
    """

    link: Ints
    """In rising order, unless a `subset` was taken in another."""
    sender: Ints
    receiver: Ints
    weight: Floats
    budget: Floats
    sure_budget: Floats
    """Rounded down instead: what this allows, the verifier allows."""
    heard: Floats
    """Power at [receiver, sender]. The infinite diagonal is half duplex."""

    @property
    def size(self) -> int:
        return len(self.link)

    @property
    def node_count(self) -> int:
        return len(self.heard)

    def subset(self, keep: Ints) -> "Loads":
        return Loads(
            self.link[keep],
            self.sender[keep],
            self.receiver[keep],
            self.weight[keep],
            self.budget[keep],
            self.sure_budget[keep],
            self.heard,
        )

    def on(self, links: Ints, senders: Ints) -> Floats:
        """The loads at [link, sender]. One over 1 says that the sender alone breaks the link."""
        with np.errstate(over="ignore"):
            loads = self.heard[self.receiver[links, None], senders] / self.budget[links, None]
        loads[self.sender[links, None] == senders] = 0
        return loads

    def find(self, links: Ints) -> Ints:
        """Our numbers, in rising order, for those of the instance's `links` that we hold."""
        return np.flatnonzero(np.isin(self.link, links))

    def sharing_a_node(self) -> Bools:
        """At [link, link], whether the two have a node in common."""
        sender, receiver = self.sender[:, None], self.receiver[:, None]
        crossing = sender == self.receiver
        return (sender == self.sender) | (receiver == self.receiver) | crossing | crossing.T

    def apart_from(self, links: Ints) -> Bools:
        """The links that share no node with any of `links`."""
        busy = np.zeros(self.node_count, bool)
        busy[self.sender[links]] = busy[self.receiver[links]] = True
        return np.asarray(~(busy[self.sender] | busy[self.receiver]))

    def degree_bound(self) -> float:
        """An upper bound from the fact that a node is in one link at most."""
        # Each node's heaviest link: among those that it sends, that it receives, and all.
        heaviest = np.zeros((3, self.node_count))
        sent, received, either = heaviest
        np.maximum.at(sent, self.sender, self.weight)
        np.maximum.at(received, self.receiver, self.weight)
        np.maximum(sent, received, out=either)
        by_sender, by_receiver, by_node = heaviest.sum(axis=1).tolist()
        return float(min(by_sender, by_receiver, by_node / 2))


def loads_of(instance: Network) -> Loads:
    """The links that can work and have a positive weight."""
    usable = usable_loads(instance)
    positive = usable.weight > 0
    return usable if positive.all() else usable.subset(positive.nonzero()[0])


def usable_loads(instance: Network) -> Loads:
    """The links that can work, whatever their weight."""
    if "loads" not in details(instance).prepared:
        details(instance).prepared["loads"] = _usable_loads(instance)
    usable: Loads = details(instance).prepared["loads"]
    return usable._replace(weight=instance.weights[usable.link])


def load_matrix(instance: Network) -> Floats:
    """`Instance.loads`: the loads at [link, node], read-only. A link that cannot work has inf."""
    prepared = details(instance).prepared
    if "load matrix" not in prepared:
        prepared["load matrix"] = _load_matrix(instance)
    view: Floats = prepared["load matrix"].view()
    return view


def _load_matrix(instance: Network) -> Floats:
    require_radio(instance)
    refuse_function(instance, "`loads`")
    if instance.channel_gains is not None or instance.pinned is not None:
        raise input_error(instance, "`loads` cannot serve gains by channel, or pinned links")
    links, nodes = instance.link_count, instance.node_count
    if links * nodes > MAX_SEARCH_CELLS:
        raise input_error(instance, f"the loads would be {links:,} x {nodes:,}, too many")
    usable = usable_loads(instance)
    matrix = np.full((links, nodes), np.inf)
    matrix[usable.link] = usable.on(np.arange(usable.size), np.arange(nodes))
    matrix.flags.writeable = False
    return matrix


def weight_unit(instance: Network) -> float | None:
    """The largest number that divides every weight and cost, if a simple test finds one."""
    sizes = np.abs(instance.weights)
    weights = sizes[details(instance).usable & (sizes > 0)]
    if instance.cost is not None:
        weights = np.append(weights, instance.cost[instance.cost > 0])
    if len(weights) == 0:
        return float(sizes.max(initial=0)) or 1.0
    least = float(weights.min())
    most = float(weights.max())
    if least == most:
        return least
    if most <= MOST_WHOLE and least.is_integer() and not (weights % 1).any():
        return float(np.gcd.reduce(weights.astype(np.int64)))
    may_cancel = instance.weights.min() < 0 or instance.cost is not None
    most_units = _MOST_SIGNED_UNITS if may_cancel else _MOST_UNITS
    for step in (1.0, least, _DECIMAL_UNIT):
        if step * most_units < most:
            continue
        if abs(round(most / step) * step - most) > _UNIT_ROUNDING * most:
            continue  # One weight settles most cases, at less cost than all of them.
        counts = np.rint(weights / step)
        if (np.abs(counts * step - weights) <= _UNIT_ROUNDING * weights).all():
            return step * float(np.gcd.reduce(counts.astype(np.int64)))
    return None


def integer_counts(weights: Floats, unit: float) -> Ints:
    """The weights as counts of a unit of which they are whole multiples."""
    return np.rint(weights / unit).astype(np.int64)


def integer_weights(weights: Floats, unit: float | None, copies: int = 1) -> tuple[Ints, float]:
    """Weights as whole numbers, and the value of 1.

    They are rounded up if they have no unit, or if `copies` of them all would overflow a sum.
    """
    if unit is not None and (weights / unit).sum() * copies < _MOST_TOTAL:
        return integer_counts(weights, unit), unit
    steps = min(_MOST_UNITS, _MOST_TOTAL // (1 + len(weights) * copies))
    step = float(weights.max(initial=0)) / steps or 1.0
    return np.maximum(np.ceil(weights / step), 1).astype(np.int64), step


def _usable_loads(instance: Network) -> Loads:
    link = np.flatnonzero(details(instance).usable)
    sender, receiver = instance.senders[link], instance.receivers[link]
    graph = details(instance).conflicts
    heard = _heard(instance) if graph is None else graph.heard()
    budget, sure_budget = budgets(instance, link, instance.power[sender])
    return Loads(link, sender, receiver, instance.weights[link], budget, sure_budget, heard)


def _heard(instance: Network) -> Floats:
    """The field `heard` of `Loads`."""
    heard = np.empty_like(instance.gain)
    # Gains that follow from positions are symmetric, and turning a large matrix is slow.
    gain = instance.gain.T if instance.exponent is None else instance.gain
    for start in range(0, len(heard), _BLOCK):
        block = slice(start, start + _BLOCK)
        np.multiply(gain[:, block], instance.power[block], out=heard[:, block])
    np.fill_diagonal(heard, np.inf)
    return heard


def budgets(instance: Network, links: Ints, powers: Floats) -> tuple[Floats, Floats]:
    """The interference that each link bears at its power, rounded up and rounded down.

    The links must work alone. So any further noise belongs in `own_interference`, which that test
    shares.
    """
    limits = np.finfo(np.float64)
    receiver = instance.receivers[links]
    with np.errstate(over="ignore", divide="ignore"):
        bearable = instance.gain[instance.senders[links], receiver] * powers
        bearable /= instance.thresholds[links] * (1 - SINR_TOLERANCE)
    bearable = np.minimum(bearable, limits.max / 2)
    budget = bearable - (instance.noise[receiver] + own_interference(instance, links, powers))
    # The second term covers the cancellation where noise takes nearly the whole budget.
    doubt = LENIENCY * np.abs(budget) + _BEARABLE_ROUNDING * bearable + limits.smallest_subnormal
    return budget + doubt, budget - doubt
