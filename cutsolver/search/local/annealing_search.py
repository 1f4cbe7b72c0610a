"""The local search for weights and rates: each turn cools once, from where the last one ended."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from cutsolver.search.incumbent import Incumbent
from cutsolver.search.local.annealer import Annealer
from cutsolver.search.spaces.summed_loads import SummedLoads
from cutsolver.state.tuning import LocalSearchTuning


class AnnealingSearch:
    def __init__(
        self, incumbent: Incumbent, lanes: SummedLoads, seed: int, tuning: LocalSearchTuning
    ) -> None:
        self._tuning = tuning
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
        bursts = 1 + moves * annealer.move_work // self._tuning.burst_work
        heat = np.linspace(self._tuning.hot, self._tuning.cold, bursts + 1) * incumbent.typical
        for hot, cold in pairwise(heat):
            if must_stop():
                break
            found = annealer.run(self._items, self._everything, moves // bursts, hot, cold)
            self._items = annealer.last()
            incumbent.consider_prefix(annealer.best(), found * (1 - 1e-5), "local-search")
        self._known = incumbent.value
