"""Power control as a space: items are links, and a set is feasible if its least powers fit."""

from typing import Self

import numpy as np

from cutsolver.checking.least_powers import LENIENT, power_system, with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.network.loads import Loads, integer_weights
from cutsolver.model.network.requirements import require_room
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import LENIENCY
from cutsolver.search.dense.space import DenseSpace
from cutsolver.search.dense.tables import POWER, Levels, dense_table


class PowerSpace(DenseSpace):
    @classmethod
    def of(cls, instance: Instance, loads: Loads, unit: float | None, channels: int = 1) -> Self:
        require_room(instance, loads.size * channels, "power control")
        coupling, noise = power_system(instance, loads.link, LENIENT)
        worth, unit = integer_weights(loads.weight, unit, channels)
        clash = loads.sharing_a_node()
        coupling[clash] = 0
        least = instance.min_power[loads.sender] / instance.power[loads.sender] * (1 - LENIENCY)
        parts = coupling.T, clash, noise, worth.astype(np.float64), loads.sender
        table = dense_table(POWER, *parts, channels, min_power=least)

        def judge(chosen: Activation, places: Ints) -> tuple[Activation, Ints] | None:
            powered = with_least_powers(instance, chosen)
            return powered and (powered, worth[places])

        origin = np.tile(np.arange(loads.size), channels)
        return cls(
            instance, table, loads.link[origin], worth[origin], unit, judge, origin, channels
        )

    @cached_property
    def ties(self) -> Floats:
        """Two links can work together only if the product of their couplings is under 1."""
        loop = np.minimum(self.table.effect * self.table.effect.T, 1)
        return np.where(self.table.clash, 1, np.sqrt(loop)) * ~np.eye(self.size, dtype=bool)

    @property
    def node_work(self) -> int:
        return 50 + 6 * self.size

    def coordinates(self, senders: bool = False) -> Floats:
        """Where senders have several links, a sweep keeps those together: only one can count."""
        few_senders = 2 * len(set(self.table.sender)) <= np.count_nonzero(self.table.channel == 0)
        return super().coordinates(senders or bool(few_senders))

    def new_levels(self) -> Levels:
        return Levels.empty(self.size, min(self.size, self.instance.node_count // 2), powers=True)
