"""The local search of a space, on one thread or on all.

It begins with the space's own local search, which needs little set-up. Once the solve has lasted
long enough to pay for the table of summed loads, simulated annealing takes over, as the stronger.
"""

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
"""For each item, before any bounding. More gives the dolls a better start, and delays them."""
_SHARE = 0.1
"""Work here, per unit of work for bounds. More finds the optimum sooner, and proves it later."""
_TILED_SHARE = 0.3
"""The same beside tiles that are still open, which find no sets of the whole."""
_BESIDE_WORKERS = 0.25
"""A factor on the share of one worker's work. All workers wait while the local search runs."""
_TURN_PARTS = 8
"""A turn is at least the work so far over this. Long turns anneal better, but come less often."""
_HOT = 0.13
_COLD = 0.03
"""The first and last temperature of a turn, in typical values. Hotter roams, colder polishes."""
_BURST_WORK = 20_000_000
"""Between two looks at the clock."""


class LocalSearchTurns(Procedure):
    """The local search as a procedure, which takes turns with those that bound."""

    def __init__(self, space: Space, context: Context, tiles: Tiles, is_tile: bool) -> None:
        self._space = space
        self._context = context
        self._tiles = tiles
        self._is_tile = is_tile
        self._searches: list[LocalSearch] = []
        """One for each thread that has had a turn."""
        self._annealing = False
        self._work = 0
        self._seed = context.tracker.settings.seed
        self._enabled = context.tracker.settings.uses("local-search")

    @property
    def work(self) -> int:
        return self._work

    @property
    def ended(self) -> bool:
        """Also for a tile that is split again, since no one needs its sets."""
        return not self._enabled or (self._is_tile and self._tiles.splits)

    def resume(self, work: int) -> None:
        """Go on after a checkpoint, from the incumbent and with other random numbers."""
        self._work = work
        self._seed ^= work

    def share(self, trailing: bool) -> Share:
        if not self._searches:
            return Share(0, lead=self._work + _OPENING_WORK * self._space.size)
        shortest_turn = max(self._context.tuning.threaded_work, self._work // _TURN_PARTS)
        return Share(self._ratio, least=shortest_turn)

    def step(self, owed: float) -> None:
        """Make as many moves as it is owed, shared among the threads if they are many."""
        context = self._context
        pool = context.pool
        work = int(owed)
        if not self._annealing and self._annealing_pays(work):
            self._annealing = True
            self._searches = []

        threads = pool.size if work > 4 * context.tuning.threaded_work else 1
        with context.tracker.heuristic("local-search"):
            if not self._provide_searches(threads):
                self._enabled = False
                return
            searches = self._searches
            moves = 1 + work // (threads * searches[0].move_work())
            if threads == 1:
                searches[0].run(moves, pool.must_stop)
            else:
                pool.run(lambda member: searches[member].run(moves, pool.must_stop))
        self._work += work
        context.tracker.clock.spend(work)

    @property
    def _ratio(self) -> float:
        """Work here, per unit of work for bounds."""
        ratio = _TILED_SHARE if self._tiles.splits and not self._tiles.ended else _SHARE
        workers = self._context.workers
        if workers is None:
            return ratio
        return ratio * _BESIDE_WORKERS / workers.size

    def _annealing_pays(self, owed: int) -> bool:
        """Whether the space can be annealed, and the solve is long enough for that set-up."""
        total_work: float = self._work
        if self._searches:
            # After the opening, what we are owed tells how much work the bounds have had.
            total_work += (self._work + owed) / self._ratio
        if total_work < self._context.shares.head_start:
            return False
        return self._space.summed_loads is not None

    def _provide_searches(self, threads: int) -> bool:
        """Make a search for each thread that lacks one. False if the space offers none."""
        for member in range(len(self._searches), threads):
            search = self._new_search(self._seed ^ (member << 32))
            if search is None:
                return False
            self._searches.append(search)
        return True

    def _new_search(self, seed: int) -> LocalSearch | None:
        if self._annealing and self._space.summed_loads is not None:
            return _Annealing(self._context.incumbent, self._space.summed_loads, seed)
        return self._space.local_search(self._context.incumbent, seed)


class _Annealing:
    """The annealer as a `LocalSearch`. Each turn cools once, from where the last one ended."""

    def __init__(self, incumbent: Incumbent, loads: SummedLoads, seed: int) -> None:
        self._incumbent = incumbent
        self._annealer = Annealer(loads, seed)
        self._all_items = np.arange(loads.size)
        self._current = incumbent.items
        self._seen_value = incumbent.value
        """The incumbent's value when we last looked. A higher one was found by someone else."""

    def move_work(self) -> int:
        return self._annealer.move_work

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        incumbent = self._incumbent
        annealer = self._annealer
        if incumbent.value > self._seen_value:
            self._current = incumbent.items
        bursts = 1 + moves * annealer.move_work // _BURST_WORK
        temperatures = np.linspace(_HOT, _COLD, bursts + 1) * incumbent.typical
        for hot, cold in pairwise(temperatures):
            if must_stop():
                break
            estimate = annealer.run(self._current, self._all_items, moves // bursts, hot, cold)
            self._current = annealer.last()
            cautious_estimate = estimate * (1 - _ESTIMATE_ERROR)
            incumbent.consider_prefix(annealer.best(), cautious_estimate, "local-search")
        self._seen_value = incumbent.value
