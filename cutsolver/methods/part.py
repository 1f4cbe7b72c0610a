"""The search of one independent part of a network: dolls, lists, local search and tiles."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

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
from cutsolver.support.arrays import Ints
from cutsolver.support.caching import cached_property

if TYPE_CHECKING:  # These load when first used: a short solve is over before that.
    from cutsolver.heuristics.annealing_walk import AnnealingWalk
    from cutsolver.search.bisection import Bisector
    from cutsolver.search.list_table import Lanes
    from cutsolver.search.lists import Lists

_TILE_SHARE = 4
"""Work for the tiles, per unit of work for the search around them."""
_WALK_SHARE, _TILED_WALK_SHARE = 0.1, 0.3
_OPENING_WALK = 5000
"""Work per item."""
_PASS_WORK = 15_000_000
_TRIAL_WORK = 1_000_000_000
"""After this, lists whose bound is worse than the dolls' lose their lead."""


class _Plan(NamedTuple):
    """How a kind of space divides its work."""

    head_start: int
    """The dolls' work before the lists or the annealing begin, since they need less set-up."""
    list_share: int
    """The lists' work, per unit of the dolls'."""
    largest_untiled: int = 260


_EQUAL_WEIGHTS = _Plan(100_000_000, 0)
"""Rounding to whole links favours the dolls, and ties swell the lists."""
_WEIGHTS = _Plan(8_000_000, 12)
_RATES = _Plan(0, 40, 130)
_RATES_OF_RIVALS = _Plan(150_000_000, 1)
"""Where most links share a node with another, sets are small and the dolls often win."""


class Part:
    """Effort is counted in work, about a nanosecond each, so that runs repeat exactly."""

    def __init__(
        self,
        space: Searchable,
        tracker: Tracker,
        crew: Crew,
        memory: int,
        listener: Listener | None = None,
        lists: bool = True,
    ) -> None:
        """A part without a listener is a tile: it serves only to bound the part around it."""
        self.incumbent = Incumbent(space, listener)
        self._space = space
        self._tracker = tracker
        self._crew = crew
        self._memory = memory
        self._race = Race(self.incumbent, crew, _sweep_type(space), memory)
        self._plan = _plan(space) if lists else _plan(space)._replace(list_share=0)
        self._may_list = lists
        self._lists: Lists | None = None
        self._walks: list[LocalSearch | DenseWalk | AnnealingWalk] = []
        self._walk_work = 0
        self._is_tile = listener is None
        self._tiles: list[Part] = []

    @property
    def bound(self) -> int:
        own = self._race.bound if self._lists is None else min(self._race.bound, self._lists.bound)
        return min(own, sum(tile.bound for tile in self._tiles)) if self._tiles else own

    @property
    def closed(self) -> bool:
        return self.bound <= self.incumbent.value

    @property
    def nodes(self) -> int:
        return self._race.nodes + sum(tile.nodes for tile in self._tiles)

    @property
    def work(self) -> int:
        return self._own_work + self._walk_work + sum(tile.work for tile in self._tiles)

    @property
    def has_lists(self) -> bool:
        return self._plan.list_share > 0 and self._lanes is not None

    def sweeps(self) -> Iterator[Sweep]:
        yield from self._race.sweeps
        for tile in self._tiles:
            yield from tile.sweeps()

    def proof(self) -> list[Sweep | Searchable]:
        """What the bound rests on, without lists. A space without a sweep stands for itself."""
        if self._tiles and sum(tile.bound for tile in self._tiles) < self._race.bound:
            return [piece for tile in self._tiles for piece in tile.proof()]
        sweeps = self._race.sweeps
        return [min(sweeps, key=lambda sweep: (sweep.bound, sweep.work)) if sweeps else self._space]

    def step(self) -> None:
        if self._tracker.settings.uses("local-search") and not (self._is_tile and self._tiles):
            self._walk()
        if self.closed or self._crew.must_stop():
            return
        large = self._space.size > self._plan.largest_untiled
        if large and not self._tiles and (self._race.work or not self._plan.head_start):
            self._split()
        open_tiles = [tile for tile in self._tiles if not tile.closed]
        tile_work = sum(tile.work for tile in self._tiles)
        if open_tiles and (self.has_lists or _TILE_SHARE * self._own_work > tile_work):
            min(open_tiles, key=lambda tile: tile.work).step()
        elif not open_tiles and (lists := self._lists_in_turn()):
            lists.step()
        else:
            self._race.step()

    @property
    def _own_work(self) -> int:
        return self._race.work + (0 if self._lists is None else self._lists.work)

    @cached_property
    def _lanes(self) -> Lanes | None:
        from cutsolver.search.list_table import lanes_of

        return lanes_of(self._space)

    @cached_property
    def _bisector(self) -> Bisector:
        from cutsolver.search.annealer import Annealer
        from cutsolver.search.bisection import Bisector

        assert self._lanes is not None
        annealer = Annealer(self._lanes, self._tracker.settings.seed)
        return Bisector(self.incumbent, self._lanes, annealer, self._crew)

    def _lists_in_turn(self) -> Lists | None:
        if self._race.work < self._plan.head_start or not self.has_lists:
            return None
        assert self._lanes is not None
        if self._lists is None:
            from cutsolver.search.lists import Lists

            self._lists = Lists(self.incumbent, self._lanes, self._bisector, self._crew)
        lists = self._lists
        trailing = lists.bound > self._race.bound and lists.work > _TRIAL_WORK
        share = 0.5 if trailing else self._plan.list_share
        # A pass of the dolls cannot be cut short, so the lists start one ahead.
        ahead = lists.work > share * (self._race.work + _PASS_WORK)
        return None if lists.given_up or ahead else lists

    def _split(self) -> None:
        """A sweep is weak across a wide network, where the sum over two halves does better."""
        for items in self._halves():
            space, memory = self._space.restrict(items), int(0.4 * self._memory)
            tile = Part(space, self._tracker, self._crew, memory, lists=self._may_list)
            tile.incumbent.consider(np.flatnonzero(np.isin(items, self.incumbent.items)), "")
            self._tiles.append(tile)

    def _halves(self) -> list[Ints]:
        channel = self._space.item_channel
        if self._lanes is not None and not channel.any():
            return list(self._bisector.halves(np.arange(len(channel)), effort=2))
        count = np.count_nonzero(channel == 0)
        order = np.argsort(self._space.coordinates()[:count, 0], kind="stable")
        halves = np.array_split(order, 2) if count > 1 else []
        return [np.flatnonzero(np.isin(np.arange(len(channel)) % count, half)) for half in halves]

    def _walk(self) -> None:
        """Give the local search its share of the work so far."""
        share = _TILED_WALK_SHARE if self._tiles else _WALK_SHARE
        work = int(share * (self.work - self._walk_work)) - self._walk_work
        if not self._walks:
            work = _OPENING_WALK * self._space.size
        elif work < max(WORTH_SHARING, self._walk_work // 8):  # Long runs anneal better.
            return
        threads = self._crew.size if work > 4 * WORTH_SHARING else 1
        with self._tracker.heuristic("local-search"):
            if (
                self._walks
                and self._anneals
                and isinstance(self._walks[0], LocalSearch | DenseWalk)
            ):
                self._walks.clear()
            self._walks += [self._new_walk(member) for member in range(len(self._walks), threads)]
            moves = 1 + work // (threads * self._walks[0].move_work())
            if threads == 1:
                self._walks[0].run(moves, self._crew.must_stop)
            else:
                self._crew.run(lambda member: self._walks[member].run(moves, self._crew.must_stop))
        self._walk_work += work

    @property
    def _anneals(self) -> bool:
        """The annealing is the stronger walk, but shares the lists' set-up."""
        return self.work >= self._plan.head_start and self._lanes is not None

    def _new_walk(self, member: int) -> LocalSearch | DenseWalk | AnnealingWalk:
        seed = self._tracker.settings.seed ^ (member << 32)
        if self._anneals and self._lanes is not None:
            from cutsolver.heuristics.annealing_walk import AnnealingWalk

            return AnnealingWalk(self.incumbent, self._lanes, seed)
        return (LocalSearch if isinstance(self._space, Space) else DenseWalk)(self.incumbent, seed)


def _plan(space: Searchable) -> _Plan:
    if isinstance(space, DenseSpace) and space.model.kind == RATE:
        return _RATES_OF_RIVALS if space.model.clash.sum() > 3 * space.size else _RATES
    equal = not isinstance(space, Space) or space.worth.min() == space.worth.max()
    return _EQUAL_WEIGHTS if equal or space.item_channel.any() else _WEIGHTS


def _sweep_type(space: Searchable) -> type[Sweep]:
    if isinstance(space, DenseSpace):
        return RateSweep if space.model.kind == RATE else DenseSweep
    return LaneSweep
