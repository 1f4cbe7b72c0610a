"""What the spaces of power control, the sum-rate and packing share: a float for each pair."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.coordinates import coordinates
from cutsolver.search.dense.local_search import DenseSearch, Filler
from cutsolver.search.dense.sweep import DenseSweep
from cutsolver.search.dense.tables import Dense, Levels, reordered
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.items import Selection
from cutsolver.search.procedure import Context
from cutsolver.search.space import Improver, Space

_PRICING_MOVES = 10
"""Of ruin and recreate, from each start."""


@dataclass(eq=False)
class DenseSpace(Space):
    instance: Instance
    table: Dense
    link: Ints
    """Each item's link in the instance; for packing, its node."""
    heaviest: Ints
    unit: float
    judge: Callable[[Activation, Ints], tuple[Activation, Ints] | None]
    """Completes a set by the verifier's rule, and gives each member's worth.

    Its second argument is each member's `origin`.
    """
    origin: Ints
    """Each item's place in the table that the space was made from, before any restriction."""
    channels: int = 1
    power: Floats | None = None
    """Each item's, when there are levels."""

    def settle(self, items: Ints) -> Selection | None:
        channels = self.table.channel if self.channels > 1 else None
        judged = self.judge(
            Activation(self.link, channels, self.power).subset(items), self.origin[items]
        )
        return None if judged is None else Selection(items, judged[1], judged[0])

    def restrict(self, items: Ints) -> Self:
        columns = {key: getattr(self, key) for key in ("link", "heaviest", "origin", "power")}
        own = {key: column[items] for key, column in columns.items() if column is not None}
        return replace(self, table=reordered(self.table, items), **own)

    def sweep(self, context: Context, order: Ints) -> DenseSweep:
        return DenseSweep(self, context, order)

    def local_search(self, incumbent: Incumbent, seed: int) -> DenseSearch:
        return DenseSearch(self, incumbent, seed)

    def improver(self, random: np.random.Generator, effort: float = 1) -> Improver:
        if self.summed_loads is not None:
            return super().improver(random, effort)
        filler, moves = Filler(self), int(_PRICING_MOVES * effort)

        def improve(start: Ints) -> tuple[Ints, float, int]:
            items, value = filler.fill(start)
            for _ in range(moves):
                trial = filler.move(items, random)
                items, value = trial if trial[1] > value else (items, value)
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
        return int(np.count_nonzero(self.table.clash | (self.table.effect > 0.03)))

    def coordinates(self, senders: bool = False) -> Floats:
        return coordinates(self.instance, self.link, senders)

    @property
    def item_channel(self) -> Ints:
        return self.table.channel

    def links_of(self, items: Ints) -> Ints:
        return self.link[items]

    def items_near(self, chosen: Activation) -> Ints:
        channel = np.full(self.instance.link_count, -1)
        channel[chosen.links] = 0 if chosen.channels is None else chosen.channels
        near = channel[self.link] == self.table.channel
        if self.power is not None and chosen.powers is not None:
            sent = np.zeros(self.instance.link_count)
            sent[chosen.links] = chosen.powers
            near &= sent[self.link] == self.power
        return np.flatnonzero(near)

    def new_levels(self) -> Levels:
        """One thread's scratch space."""
        return Levels.empty(self.size, min(self.size, self.instance.node_count // 2))
