"""The greedy rules of Prabh (2018). Each picks a feasible set from the links `waiting`."""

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


class _GrowingSet:
    """A feasible set that admits a link only if its weighted sum-rate does not fall."""

    def __init__(self, instance: Instance, loads: Loads) -> None:
        self.links = np.empty(0, np.int64)
        self._loads = loads
        self._signal = loads.heard[loads.receiver, loads.sender] / instance.snr_gap
        self._noise = instance.noise[loads.receiver]
        self._felt = np.zeros(loads.node_count)
        self._busy = np.zeros(loads.node_count, bool)
        self._rate = 0.0

    def admit(self, link: int) -> bool:
        loads, links = self._loads, np.append(self.links, link)
        sender, receiver = loads.sender[link], loads.receiver[link]
        if self._busy[sender] or self._busy[receiver]:
            return False
        felt = self._felt[loads.receiver[links]]
        felt[:-1] += loads.heard[loads.receiver[self.links], sender]
        if (felt[: len(links) if len(self.links) else 0] > loads.sure_budget[links]).any():
            return False
        rate = loads.weight[links] @ nats(self._signal[links] / (self._noise[links] + felt), np.inf)
        if rate < self._rate:
            return False
        self._felt += loads.heard[:, sender]
        self._felt[receiver] = felt[-1]
        self._busy[sender] = self._busy[receiver] = True
        self.links, self._rate = links, rate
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
    chosen, senders = _GrowingSet(instance, loads), instance.positions[loads.sender[waiting]]
    signal = loads.heard[loads.receiver[waiting], loads.sender[waiting]]
    place = int(np.argmax(signal / instance.noise[loads.receiver[waiting]]))
    distance = np.zeros(len(waiting))
    for _ in waiting:
        if chosen.admit(waiting[place]):
            receiver = instance.positions[loads.receiver[waiting[place]]]
            distance += np.linalg.norm(senders - receiver, axis=1)
        distance[place] = -np.inf
        place = int(np.argmax(distance))
    return chosen.links


def max_weight(instance: Instance, loads: Loads, order: Ints, sum_rate_test: bool) -> Ints:
    """Algorithm 3, on links in the order of their residual demand."""
    if not sum_rate_test:
        kept = fill(loads, order)
        return kept if len(kept) else order[:1]
    chosen = _GrowingSet(instance, loads)
    for link in order.tolist():
        chosen.admit(link)
    return chosen.links


def max_links(instance: Instance, loads: Loads, waiting: Ints) -> Ints:
    """Algorithm 5: shortest first, under an affectance of 2/3 and well away from chosen senders."""
    positions, exponent = instance.positions, instance.exponent
    assert positions is not None and exponent is not None
    senders, receivers = positions[loads.sender], positions[loads.receiver]
    lengths: Floats = np.linalg.norm(senders - receivers, axis=1)
    thresholds = instance.thresholds[loads.link]
    spacing = max(
        2, math.pow(288 * thresholds.max() * (exponent - 1) / (exponent - 2), 1 / exponent)
    )
    chosen = np.empty(0, np.int64)
    for link in waiting[np.argsort(lengths[waiting], kind="stable")]:
        # A load is the paper's affectance times the threshold.
        load = loads.on(np.array([link]), loads.sender[chosen]).sum()
        apart = (
            np.linalg.norm(senders[chosen] - receivers[link], axis=1) > spacing * lengths[chosen]
        )
        if load <= 2 / 3 * thresholds[link] and apart.all():
            chosen = np.append(chosen, link)
    # The paper's proof of feasibility assumes uniform power, so the set is checked.
    return fill(loads, chosen) if len(chosen) > 1 else chosen
