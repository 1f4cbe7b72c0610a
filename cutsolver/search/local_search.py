"""The local search of a space, on one thread or on all: first its own, and then annealing."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from cutsolver.runtime.turns import Procedure, Share
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context, LocalSearch
from cutsolver.search.space import Space
from cutsolver.search.summed.annealer import Annealer
from cutsolver.search.summed.loads import SummedLoads
from cutsolver.search.tiles import Tiles

_ESTIMATE_ERROR = 1e-5
"""Relative. The annealer values its sets in single precision, and a smaller gain may be none."""
_OPENING_WORK = 5000
"""For each item, before any bounding."""
_SHARE, _TILED_SHARE = 0.1, 0.3
"""Of the work for bounds. Tiles find no sets of the whole, so beside them it is more."""
_BESIDE_WORKERS = 0.25
"""Of one worker's work, which is all that counts here, since they wait while it runs."""
_HOT, _COLD = 0.13, 0.03
"""The temperatures of a turn of annealing, in typical worths."""
_BURST_WORK = 20_000_000
"""Between two looks at the clock."""


class LocalSearchTurns(Procedure):
    def __init__(self, space: Space, context: Context, tiles: Tiles, is_tile: bool) -> None:
        self._space, self._context, self._tiles, self._is_tile = space, context, tiles, is_tile
        self._searches: list[LocalSearch] = []
        """One for each thread."""
        self._annealing, self._work = False, 0
        self._seed = context.tracker.settings.seed
        self._wanted = context.tracker.settings.uses("local-search")

    @property
    def work(self) -> int:
        return self._work

    @property
    def ended(self) -> bool:
        """No one needs the sets of a tile that is split again."""
        return not self._wanted or (self._is_tile and self._tiles.splits)

    def resume(self, work: int) -> None:
        """From the incumbent, and with other random numbers than the run before."""
        self._work, self._seed = work, self._seed ^ work

    def share(self, trailing: bool) -> Share:
        if not self._searches:
            return Share(0, self._work + _OPENING_WORK * self._space.size)
        least = max(self._context.tuning.threaded_work, self._work // 8)  # Long runs anneal better.
        return Share(self._ratio, least=least)

    def step(self, owed: float) -> None:
        context, work, pool = self._context, int(owed), self._context.pool
        so_far = self._work + (self._work + work) / self._ratio * bool(self._searches)
        # Annealing is the stronger search, but needs the same set-up as the lists.
        if not self._annealing and so_far >= context.shares.head_start and self._space.summed_loads:
            self._annealing, self._searches = True, []
        searches, threads = (
            self._searches,
            pool.size if work > 4 * context.tuning.threaded_work else 1,
        )
        with context.tracker.heuristic("local-search"):
            for member in range(len(searches), threads):
                if (search := self._new_search(self._seed ^ (member << 32))) is None:
                    self._wanted = False
                    return
                searches.append(search)
            moves = 1 + work // (threads * searches[0].move_work())
            if threads == 1:
                searches[0].run(moves, pool.must_stop)
            else:
                pool.run(lambda member: searches[member].run(moves, pool.must_stop))
        self._work += work
        context.tracker.clock.spend(work)

    @property
    def _ratio(self) -> float:
        ratio, workers = _TILED_SHARE if self._tiles.splits else _SHARE, self._context.workers
        return ratio if workers is None else ratio * _BESIDE_WORKERS / workers.size

    def _new_search(self, seed: int) -> LocalSearch | None:
        if self._annealing and (loads := self._space.summed_loads) is not None:
            return _Annealing(self._context.incumbent, loads, seed)
        return self._space.local_search(self._context.incumbent, seed)


class _Annealing:
    """Each turn cools once, from where the last one ended."""

    def __init__(self, incumbent: Incumbent, lanes: SummedLoads, seed: int) -> None:
        self._incumbent = incumbent
        self._annealer = Annealer(lanes, seed)
        self._everything = np.arange(lanes.size)
        self._items = incumbent.items
        self._known = incumbent.value

    def move_work(self) -> int:
        return self._annealer.move_work

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        incumbent, annealer = self._incumbent, self._annealer
        if incumbent.value > self._known:
            self._items = incumbent.items
        bursts = 1 + moves * annealer.move_work // _BURST_WORK
        heat = np.linspace(_HOT, _COLD, bursts + 1) * incumbent.typical
        for hot, cold in pairwise(heat):
            if must_stop():
                break
            found = annealer.run(self._items, self._everything, moves // bursts, hot, cold)
            self._items = annealer.last()
            incumbent.consider_prefix(
                annealer.best(), found * (1 - _ESTIMATE_ERROR), "local-search"
            )
        self._known = incumbent.value
