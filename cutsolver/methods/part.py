"""The search of one independent part of a network: its race, its local search and its tiles."""

from collections.abc import Iterator

import numpy as np

from cutsolver.heuristics.dense_walk import DenseWalk
from cutsolver.heuristics.local_search import LocalSearch
from cutsolver.search.crew import Crew
from cutsolver.search.dense_space import DenseSpace
from cutsolver.search.dense_sweep import DenseSweep
from cutsolver.search.incumbent import Incumbent, Listener, Searchable
from cutsolver.search.kernels.dense_dolls import RATE
from cutsolver.search.lane_space import Space
from cutsolver.search.lane_sweep import LaneSweep
from cutsolver.search.race import Race
from cutsolver.search.rate_sweep import RateSweep
from cutsolver.search.sweep import WORTH_SHARING, Sweep
from cutsolver.state.tracker import Tracker

_LARGEST_UNTILED = 260
_TILE_SHARE = 4
"""Work for the tiles, per unit of work for the race around them."""
_WALK_SHARE, _TILED_WALK_SHARE = 0.1, 0.5
_OPENING_WALK = 5000
"""Work per item."""


class Part:
    """Effort is counted in work, about a nanosecond each, so that runs repeat exactly."""

    def __init__(
        self,
        space: Searchable,
        tracker: Tracker,
        crew: Crew,
        memory: int,
        listener: Listener | None = None,
    ) -> None:
        """A part without a listener is a tile: it serves only to bound the part around it."""
        self.incumbent = Incumbent(space, listener)
        self._space = space
        self._tracker = tracker
        self._crew = crew
        self._memory = memory
        self._race = Race(self.incumbent, crew, _sweep_type(space), memory)
        self._walk_type = LocalSearch if isinstance(space, Space) else DenseWalk
        self._walks: list[LocalSearch | DenseWalk] = []
        self._walk_work = 0
        self._is_tile = listener is None
        self._tiles: list[Part] = []

    @property
    def bound(self) -> int:
        if not self._tiles:
            return self._race.bound
        return min(self._race.bound, sum(tile.bound for tile in self._tiles))

    @property
    def closed(self) -> bool:
        return self.bound <= self.incumbent.value

    @property
    def nodes(self) -> int:
        return self._race.nodes + sum(tile.nodes for tile in self._tiles)

    @property
    def work(self) -> int:
        return self._race.work + self._walk_work + sum(tile.work for tile in self._tiles)

    def sweeps(self) -> Iterator[Sweep]:
        yield from self._race.sweeps
        for tile in self._tiles:
            yield from tile.sweeps()

    def step(self) -> None:
        if self._tracker.settings.uses("local-search") and not (self._is_tile and self._tiles):
            self._walk()
        if self.closed or self._crew.must_stop():
            return
        if self._space.size > _LARGEST_UNTILED and self._race.work and not self._tiles:
            self._split()
        open_tiles = [tile for tile in self._tiles if not tile.closed]
        if open_tiles and _TILE_SHARE * self._race.work > sum(tile.work for tile in self._tiles):
            min(open_tiles, key=lambda tile: tile.work).step()
        else:
            self._race.step()

    def _split(self) -> None:
        """A sweep is weak across a wide network, where the sum over two halves does better."""
        channel = self._space.item_channel
        count = np.count_nonzero(channel == 0)
        order = np.argsort(self._space.coordinates()[:count, 0], kind="stable")
        for half in np.array_split(order, 2) if count > 1 else ():
            items = np.flatnonzero(np.isin(np.arange(len(channel)) % count, half))
            tile = self._space.restrict(items)
            self._tiles.append(Part(tile, self._tracker, self._crew, int(0.4 * self._memory)))

    def _walk(self) -> None:
        """Give the local search its share of the work so far."""
        share = _TILED_WALK_SHARE if self._tiles else _WALK_SHARE
        work = int(share * (self.work - self._walk_work)) - self._walk_work
        if not self._walks:
            work = _OPENING_WALK * self._space.size
        elif work < WORTH_SHARING:
            return
        threads = self._crew.size if work > 4 * WORTH_SHARING else 1
        with self._tracker.heuristic("local-search"):
            for member in range(len(self._walks), threads):
                seed = self._tracker.settings.seed ^ (member << 32)
                self._walks.append(self._walk_type(self.incumbent, seed))
            moves = 1 + work // (threads * self._walks[0].move_work())
            if threads == 1:
                self._walks[0].run(moves, self._crew.must_stop)
            else:
                self._crew.run(lambda member: self._walks[member].run(moves, self._crew.must_stop))
        self._walk_work += work


def _sweep_type(space: Searchable) -> type[Sweep]:
    if isinstance(space, DenseSpace):
        return RateSweep if space.model.kind == RATE else DenseSweep
    return LaneSweep
