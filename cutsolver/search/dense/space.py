"""What the spaces of power control, the sum-rate and packing share: a float for each pair."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self, TypeAlias

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.coordinates import coordinates
from cutsolver.search.dense.local_search import DenseSearch, Filler
from cutsolver.search.dense.scratch import DenseScratch
from cutsolver.search.dense.sweep import DenseSweep
from cutsolver.search.dense.tables import DenseTable, reordered
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.items import Selection
from cutsolver.search.procedure import Context
from cutsolver.search.space import Improver, Space

Judge: TypeAlias = Callable[[Activation, Ints], tuple[Activation, Ints] | None]
"""The exact test of a set, given its links and each member's `origin`. It returns None for an
infeasible set, and otherwise the set as it is to be reported, and each member's value."""

_PRICING_MOVES = 10
"""Of ruin and recreate from each start. More find better columns, in slower rounds of pricing."""
_STRONG_EFFECT = 0.03
"""Absolute. A larger effect counts among the `strong_loads`."""


@dataclass(eq=False)
class DenseSpace(Space):
    """A space over a `DenseTable`. The kernels go by the table, and `judge` has the last word."""

    instance: Instance
    table: DenseTable
    link: Ints
    """At [item]: its link in the instance; for packing, its node."""
    heaviest: Ints
    unit: float
    judge: Judge
    origin: Ints
    """At [item]: its place in the arrays that `judge` reads, which no restriction changes."""
    channels: int = 1
    power: Floats | None = None
    """At [item]: its power, when there are levels."""

    def settle(self, items: Ints) -> Selection | None:
        channels = self.table.channel if self.channels > 1 else None
        chosen = Activation(self.link, channels, self.power).subset(items)
        judged = self.judge(chosen, self.origin[items])
        if judged is None:
            return None
        activation, values = judged
        return Selection(items, values, activation)

    def restrict(self, items: Ints) -> Self:
        return replace(
            self,
            table=reordered(self.table, items),
            link=self.link[items],
            heaviest=self.heaviest[items],
            origin=self.origin[items],
            power=None if self.power is None else self.power[items],
        )

    def sweep(self, context: Context, order: Ints) -> DenseSweep:
        return DenseSweep(self, context, order)

    def local_search(self, incumbent: Incumbent, seed: int) -> DenseSearch:
        return DenseSearch(self, incumbent, seed)

    def improver(self, random: np.random.Generator, effort: float = 1) -> Improver:
        """Annealing if there are summed loads, and otherwise some moves of ruin and recreate."""
        if self.summed_loads is not None:
            return super().improver(random, effort)
        filler = Filler(self)
        moves = int(_PRICING_MOVES * effort)

        def improve(start: Ints) -> tuple[Ints, float, int]:
            items, value = filler.fill(start)
            for _ in range(moves):
                proposal, proposal_value = filler.move(items, random)
                if proposal_value > value:
                    items = proposal
                    value = proposal_value
            return np.sort(items), value, moves * filler.move_work(len(items))

        return improve

    @property
    def node_work(self) -> int:
        return 50 + 2 * self.size

    @property
    def sweep_bytes(self) -> int:
        return 4 * self.table.effect.nbytes

    @property
    def strong_loads(self) -> int:
        return int(np.count_nonzero(self.table.clash | (self.table.effect > _STRONG_EFFECT)))

    def coordinates(self, senders: bool = False) -> Floats:
        return coordinates(self.instance, self.link, senders)

    @property
    def item_channel(self) -> Ints:
        return self.table.channel

    def links_of(self, items: Ints) -> Ints:
        return self.link[items]

    def items_near(self, chosen: Activation) -> Ints:
        """The items that have the link, the channel and any power level of a chosen link."""
        channel_by_link = np.full(self.instance.link_count, -1)
        channel_by_link[chosen.links] = 0 if chosen.channels is None else chosen.channels
        matches = channel_by_link[self.link] == self.table.channel
        if self.power is not None and chosen.powers is not None:
            power_by_link = np.zeros(self.instance.link_count)
            power_by_link[chosen.links] = chosen.powers
            matches &= power_by_link[self.link] == self.power
        return np.flatnonzero(matches)

    @property
    def most_links(self) -> int:
        """A bound on the size of a set of links, each of which takes two nodes."""
        return min(self.size, self.instance.node_count // 2)

    def new_scratch(self) -> DenseScratch:
        """The arrays for one thread's search."""
        return DenseScratch.empty(self.size, self.most_links)
