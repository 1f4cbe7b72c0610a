"""What a schedule must serve, and what a set of links serves."""

from typing import TypeAlias

import numpy as np

from cutsolver import verifier
from cutsolver.arrays import Floats, Ints
from cutsolver.instance import Instance
from cutsolver.loads import loads_of, solo_rates
from cutsolver.verifier import Activation

Plan: TypeAlias = list[tuple[float, Ints]]
"""Durations, each with a feasible set."""


class Demands:
    """The links with a demand, numbered from 0. Each of them must be usable."""

    def __init__(self, instance: Instance, fixed: bool, bandwidth: float | None) -> None:
        wanted = verifier.demands(instance)
        self.instance = instance.with_weights(wanted > 0.0)
        self.loads = loads_of(self.instance)
        self.fixed = fixed
        self.amount = wanted[self.loads.link] / (bandwidth or 1)
        self.solo = np.ones(self.loads.size) if fixed else solo_rates(instance, self.loads)

    @property
    def size(self) -> int:
        return self.loads.size

    def rates(self, links: Ints) -> Floats:
        if self.fixed:
            return np.ones(len(links))
        return verifier.rates(self.instance, Activation(self.loads.link[links]))

    def weighted(self, weights: Floats) -> Instance:
        everywhere = np.zeros(self.instance.link_count)
        everywhere[self.loads.link] = weights
        return self.instance.with_weights(everywhere)

    def completed(self, plan: Plan) -> Plan:
        """`plan`, and after it a slot of its own for each link that it leaves short."""
        short = self.amount.copy()
        for duration, links in plan:
            short[links] -= duration * self.rates(links)
        durations = np.ceil(short) if self.fixed else short / self.solo
        late = np.flatnonzero(short > 1e-10 * self.amount)
        return plan + [(float(durations[link]), np.array([link])) for link in late]

    def busiest_node_prices(self) -> Floats:
        """Prices under which no set is worth over 1, since the links at one node take turns."""
        loads, time = self.loads, self.amount / self.solo
        busy = np.bincount(np.concatenate((loads.sender, loads.receiver)), np.tile(time, 2), 1)
        node = np.argmax(busy)
        return ((loads.sender == node) | (loads.receiver == node)) / self.solo


def length_of(plan: Plan) -> float:
    return float(sum(duration for duration, _ in plan))
