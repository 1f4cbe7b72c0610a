"""Power control as a space, for the problem of Andrews and Dinitz (2009)."""

from typing import Self

import numpy as np

from cutsolver.checking.least_powers import LENIENT, power_system, with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.model.link_budgets import LinkBudgets
from cutsolver.model.network.loads import Loads, integer_weights
from cutsolver.model.network.requirements import require_room
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import LENIENCY
from cutsolver.search.dense.scratch import DenseScratch
from cutsolver.search.dense.space import DenseSpace
from cutsolver.search.dense.tables import POWER, dense_table


class PowerSpace(DenseSpace):
    """A space whose items are links. A set's least powers must keep the caps and the budgets."""

    @classmethod
    def of(cls, instance: Instance, loads: Loads, unit: float | None, channels: int = 1) -> Self:
        """Over the links of `loads`. `unit` divides all weights, if there is such a number.

        The table is slightly lenient, so that rounding never rules out a feasible set. Its caps
        are the budgets' ceilings. It holds budgets only on one channel.
        """
        require_room(instance, loads.size * channels, "power control")
        coupling, noise = power_system(instance, loads.link, LENIENT)
        clash = loads.sharing_a_node()
        coupling[clash] = 0
        values, unit = integer_weights(loads.weight, unit, channels)
        min_power = instance.min_power[loads.sender] / instance.power[loads.sender]
        ceiling, usage = LinkBudgets.absent(loads.size)
        if instance.power_budgets and channels == 1:
            ceiling, usage = LinkBudgets.of(instance, loads.sender)
            coupling *= ceiling / ceiling[:, None]
        table = dense_table(
            POWER,
            effect=coupling.T,
            clash=clash,
            base=noise / ceiling,
            values=values.astype(np.float64),
            sender=loads.sender,
            channels=channels,
            min_power=min_power / ceiling * (1 - LENIENCY),
            usage=usage,
        )

        def judge(chosen: Activation, origins: Ints) -> tuple[Activation, Ints] | None:
            powered = with_least_powers(instance, chosen)
            return None if powered is None else (powered, values[origins])

        origin = np.tile(np.arange(loads.size), channels)
        return cls(
            instance,
            table,
            link=loads.link[origin],
            heaviest=values[origin],
            unit=unit,
            judge=judge,
            origin=origin,
            channels=channels,
        )

    @cached_property
    def ties(self) -> Floats:
        """At [item, item]: the geometric mean of their couplings. From 1 on, they conflict."""
        round_trip = np.minimum(self.table.effect * self.table.effect.T, 1)
        ties = np.where(self.table.clash, 1, np.sqrt(round_trip))
        np.fill_diagonal(ties, 0)
        return ties

    @property
    def node_work(self) -> int:
        return 50 + (6 + 4 * len(self.table.usage)) * self.size

    def coordinates(self, senders: bool = False) -> Floats:
        """Positions in the plane. They are the senders' if those have two links each or more.

        A sweep then keeps a sender's links together, which `powers.bound_ahead` gains from.
        """
        sender_count = len(set(self.table.sender))
        link_count = int(np.count_nonzero(self.table.channel == 0))
        return super().coordinates(senders or 2 * sender_count <= link_count)

    def new_scratch(self) -> DenseScratch:
        return DenseScratch.empty(self.size, self.most_links, powers=True)
