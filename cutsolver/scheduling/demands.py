"""What a schedule must serve, and what a set of links serves."""

from typing import TypeAlias

import numpy as np

from cutsolver.checking import frame_rule, set_rule
from cutsolver.checking.frame_rule import Frame
from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.internal import input_error, link_name
from cutsolver.network.loads import loads_of, solo_rates
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.constants import LEAST_VALUE, MAX_SCHEDULED_LINKS, MAX_SLOTS, MOST_VALUE

Plan: TypeAlias = list[tuple[float, Ints]]
"""Durations, each with a feasible set."""


class Demands:
    """The links with a demand, numbered from 0. Each of them must be usable."""

    def __init__(self, instance: Instance, fixed: bool, bandwidth: float | None) -> None:
        wanted = frame_rule.demands(instance)
        if (count := np.count_nonzero(wanted)) > MAX_SCHEDULED_LINKS:
            raise input_error(
                instance,
                f"{count:,} links with a demand are over a schedule's limit of "
                f"{MAX_SCHEDULED_LINKS:,}; list the links that carry traffic",
            )
        self.instance = instance.with_weights(wanted > 0.0)
        self.loads = loads_of(self.instance)
        self.fixed = fixed
        self.solo = np.ones(self.loads.size) if fixed else solo_rates(instance, self.loads)
        with np.errstate(over="ignore", divide="ignore"):
            self.amount = wanted[self.loads.link] / (bandwidth or 1)
            self._check_range(self.amount / self.solo, self.solo * (bandwidth or 1))

    @property
    def size(self) -> int:
        return self.loads.size

    def rates(self, links: Ints) -> Floats:
        if self.fixed:
            return np.ones(len(links))
        return set_rule.rates(self.instance, Activation(self.loads.link[links]))

    def weighted(self, weights: Floats) -> Instance:
        everywhere = np.zeros(self.instance.link_count)
        everywhere[self.loads.link] = weights
        return self.instance.with_weights(everywhere)

    def frame(self, plan: Plan) -> Frame:
        """`plan` over the instance's links."""
        frame = Frame.of(plan)
        return frame._replace(entries=Activation(self.loads.link[frame.entries.links]))

    def completed(self, plan: Plan) -> Plan:
        """`plan`, and after it a slot of its own for each link that it leaves short."""
        served = frame_rule.served(self.instance, self.frame(plan), self.fixed)
        short = self.amount - served[self.loads.link]
        durations = np.ceil(short) if self.fixed else short / self.solo
        late = np.flatnonzero(
            short > np.minimum(1e-10 * self.amount, 0.1 if self.fixed else np.inf)
        )
        return plan + list(zip(durations[late].tolist(), late[:, None], strict=True))

    def busiest_node_prices(self) -> Floats:
        """Prices under which no set is worth over 1, since the links at one node take turns."""
        loads, time = self.loads, self.amount / self.solo
        busy = np.bincount(np.concatenate((loads.sender, loads.receiver)), np.tile(time, 2), 1)
        node = np.argmax(busy)
        return ((loads.sender == node) | (loads.receiver == node)) / self.solo

    def _check_range(self, times: Floats, rates: Floats) -> None:
        if self.fixed and np.ceil(times).sum() > MAX_SLOTS:
            raise input_error(
                self.instance,
                f"the demands add up to {times.sum():g} slots, over the limit of {MAX_SLOTS:,}",
            )
        for name, values in (("time alone", times), ("rate", rates), ("demand", self.amount)):
            for link in np.flatnonzero(~((values >= LEAST_VALUE) & (values <= MOST_VALUE)))[:1]:
                raise input_error(
                    self.instance,
                    f"{link_name(self.instance, self.loads.link[link])}: its {name} is outside "
                    f"the limits of {LEAST_VALUE:g} to {MOST_VALUE:g}; "
                    "scale the demands or --bandwidth",
                )


def length_of(plan: Plan) -> float:
    return float(sum(duration for duration, _ in plan))
