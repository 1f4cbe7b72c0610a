"""The greedy rules of Prabh (2018). Each picks a feasible set from the links that are waiting."""

import math

import numpy as np

from cutsolver.model.curves import Shannon, nats
from cutsolver.model.instance import Instance
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.requirements import require_positions
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.heuristics.greedy import fill

_MOST_AFFECTANCE = 2 / 3
"""On a link that Algorithm 5 admits, as in the paper."""


class _GrowingSet:
    """A feasible set that admits a link only if its weighted sum-rate does not fall."""

    def __init__(self, instance: Instance, loads: Loads) -> None:
        self.links = np.empty(0, np.int64)
        self._loads = loads
        # At [link].
        self._signal = loads.heard[loads.receiver, loads.sender] / instance.snr_gap
        self._noise = instance.noise[loads.receiver]
        # At [node].
        self._interference = np.zeros(loads.node_count)
        self._busy = np.zeros(loads.node_count, bool)
        self._sum_rate = 0.0

    def admit(self, link: int) -> bool:
        """Add a link if it qualifies, and say whether it did."""
        loads = self._loads
        sender = loads.sender[link]
        receiver = loads.receiver[link]
        if self._busy[sender] or self._busy[receiver]:
            return False

        links = np.append(self.links, link)
        interference = self._interference[loads.receiver[links]]
        interference[:-1] += loads.heard[loads.receiver[self.links], sender]
        # A first link works alone, even if rounding puts its sure budget under 0.
        if len(self.links) and (interference > loads.sure_budget[links]).any():
            return False
        sinr = self._signal[links] / (self._noise[links] + interference)
        sum_rate = loads.weight[links] @ nats(sinr, np.inf)
        if sum_rate < self._sum_rate:
            return False

        self._interference += loads.heard[:, sender]
        self._interference[receiver] = interference[-1]  # Its own signal is no interference.
        self._busy[sender] = self._busy[receiver] = True
        self.links = links
        self._sum_rate = sum_rate
        return True


def require_rule(name: str, instance: Instance, loads: Loads) -> None:
    """Refuse a rule on a network that lacks what it needs."""
    if name in ("dispersion", "max-links"):
        require_positions(instance, name)
    if name in ("dispersion", "max-weight-sr"):
        Model(instance, Shannon(instance)).solo_rates(loads.link)  # Refuses an infinite one.
    if name == "max-links" and not instance.thresholds[loads.link].all():
        raise input_error(instance, "max-links needs a threshold")
    if name == "max-links" and (instance.exponent or 0) <= 2:
        raise input_error(instance, "max-links needs gains from a path-loss exponent above 2")


def dispersion(instance: Instance, loads: Loads, waiting: Ints) -> Ints:
    """Algorithm 1: from the best SNR, try next the sender farthest from the chosen receivers."""
    assert instance.positions is not None
    chosen = _GrowingSet(instance, loads)
    senders = loads.sender[waiting]
    receivers = loads.receiver[waiting]
    sender_positions = instance.positions[senders]
    snr = loads.heard[receivers, senders] / instance.noise[receivers]
    total_distance = np.zeros(len(waiting))
    place = int(np.argmax(snr))
    for _ in waiting:
        if chosen.admit(waiting[place]):
            receiver_position = instance.positions[receivers[place]]
            total_distance += np.linalg.norm(sender_positions - receiver_position, axis=1)
        total_distance[place] = -np.inf  # Each link is tried once.
        place = int(np.argmax(total_distance))
    return chosen.links


def max_weight(instance: Instance, loads: Loads, order: Ints, sum_rate_test: bool) -> Ints:
    """Algorithm 3: take the links that fit, in the `order` of their residual demand.

    With `sum_rate_test`, a link is also refused if it lowers the sum-rate.
    """
    if not sum_rate_test:
        kept = fill(loads, order)
        return kept if len(kept) else order[:1]
    chosen = _GrowingSet(instance, loads)
    for link in order.tolist():
        chosen.admit(link)
    return chosen.links


def max_links(instance: Instance, loads: Loads, waiting: Ints) -> Ints:
    """Algorithm 5: shortest first, if little affected by the chosen senders and far from them."""
    assert instance.positions is not None
    assert instance.exponent is not None
    senders = instance.positions[loads.sender]
    receivers = instance.positions[loads.receiver]
    lengths: Floats = np.linalg.norm(senders - receivers, axis=1)
    thresholds = instance.thresholds[loads.link]
    spacing = _spacing(thresholds.max(), instance.exponent)
    chosen = np.empty(0, np.int64)
    for link in waiting[np.argsort(lengths[waiting], kind="stable")]:
        # A load is the paper's affectance times the threshold.
        load = loads.on(np.array([link]), loads.sender[chosen]).sum()
        distances = np.linalg.norm(senders[chosen] - receivers[link], axis=1)
        is_far = distances > spacing * lengths[chosen]
        if load <= _MOST_AFFECTANCE * thresholds[link] and is_far.all():
            chosen = np.append(chosen, link)
    # The paper's proof of feasibility assumes uniform power, so the set is checked.
    return fill(loads, chosen) if len(chosen) > 1 else chosen


def _spacing(threshold: float, exponent: float) -> float:
    """The paper's least distance from a chosen sender, in lengths of that sender's link."""
    return max(2, math.pow(288 * threshold * (exponent - 1) / (exponent - 2), 1 / exponent))
