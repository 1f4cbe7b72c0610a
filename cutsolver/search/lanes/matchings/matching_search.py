"""The search for a set of a given size, from that of a perfect matching downwards.

For each size, the space is *thinned* to the lanes that a set of that size could hold. What is left
is searched as a subproblem. If that has no such set, the bound falls by one link.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cutsolver.io.checkpoints import State, require, whole_numbers
from cutsolver.runtime.arrays import Ints, Quanta
from cutsolver.runtime.turns import NO_TURN, Share
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lanes.matchings.hungarian import new_assignment
from cutsolver.search.lanes.matchings.thinning import Candidates, thin
from cutsolver.search.procedure import BoundingProcedure, Context
from cutsolver.search.space import Space
from cutsolver.search.subproblem import Subproblem

MOST_LANES = 4000
"""Thinning holds a table over pairs of lanes, so more would take too much memory."""
_LEAST_COVER = 0.85
"""The incumbent's share of a perfect matching. With more idle nodes, thinning drops few lanes."""
_LEAD = 500_000_000
"""Work before the other bounds begin. More ends more solves alone, and delays the others."""
_SHARE = 8
"""Work after that, per unit for the other bounds."""
_TRAILING_SHARE = 1
"""The same while one of them has the better bound."""
_PAYING_SHARE = 0.05
"""The lanes are tested again if that has just removed this share of their open pairs. A lower
share leaves the subproblem smaller, and starts it later."""
_SLICE_LANES = 200
"""Tested in one turn."""
_MEMORY_SHARE = 0.5
"""For the subproblem's tables, of the memory for the whole space's."""


class Thinnable(Protocol):
    """What this search asks of a `LaneSpace`, which documents each member."""

    link: Ints

    def owners(self, lanes: Ints) -> Ints: ...
    def candidates(self) -> Candidates: ...
    def thinned(self, lanes: Ints, loads: Quanta) -> Space: ...


class MatchingSearch(BoundingProcedure):
    """The bounding procedure, for a space whose lanes have one value and use `node_count` nodes."""

    checkpoint_key = "MatchingSearch"

    def __init__(self, space: Thinnable, context: Context, node_count: int) -> None:
        self._space = space
        self._context = context
        self._link_value = int(context.space.heaviest[0])
        self._size = node_count // 2
        """That of the sets which are sought. No feasible set is larger."""
        self._least_incumbent = _LEAST_COVER * self.bound
        self._thinning: Iterator[None] | None = None
        self._thinned: _ThinnedSearch | None = None
        self._own_work = 0
        """For thinning, and for the subproblems that have ended."""
        self._earlier_nodes = 0

    @property
    def bound(self) -> int:
        return self._size * self._link_value

    @property
    def work(self) -> int:
        return self._own_work + (self._thinned.subproblem.work if self._thinned else 0)

    @property
    def nodes(self) -> int:
        return self._earlier_nodes + (self._thinned.subproblem.nodes if self._thinned else 0)

    def share(self, trailing: bool) -> Share:
        if self._context.incumbent.value < self._least_incumbent:
            return NO_TURN
        if trailing:
            return Share(_TRAILING_SHARE)
        return Share(_SHARE, _LEAD)

    def step(self, owed: float) -> None:
        if self._thinned is None:
            self._thinning = self._thinning or self._thin()
            next(self._thinning, None)
            return
        self._thinned.step()
        if self._thinned.subproblem.bound < self.bound:
            self._lower_size()

    def _thin(self) -> Iterator[None]:
        """Test the lanes while that pays, and then set up the search of those that are left."""
        candidates = self._space.candidates()
        idle_nodes = candidates.node_count - 2 * self._size
        problem = new_assignment(candidates.node_count + idle_nodes)
        pairs = candidates.open_pairs()
        while True:
            # Lanes into one receiver have nearly the same costs, so each solve starts well.
            queue = np.argsort(candidates.receiver, kind="stable")
            for begin in range(0, len(queue), _SLICE_LANES):
                work = thin(candidates, problem, queue[begin : begin + _SLICE_LANES])
                self._own_work += work
                self._context.tracker.clock.spend(work)
                yield
            candidates = candidates.live_ones()
            if len(candidates.lanes) < self._size:
                self._lower_size()
                return
            pairs_before = pairs
            pairs = candidates.open_pairs()
            if pairs >= (1 - _PAYING_SHARE) * pairs_before:
                break
        self._thinned = _ThinnedSearch(
            self._space, self._context, candidates.lanes, candidates.loads
        )

    def _lower_size(self) -> None:
        """Go on to the next size, since there is no set of this one."""
        self._own_work = self.work
        self._earlier_nodes = self.nodes
        self._thinning = None
        self._thinned = None
        self._size -= 1

    def state(self) -> State:
        """Thinning is short, so it is not saved while it is under way."""
        thinned = self._thinned.state() if self._thinned else None
        return {"size": self._size, "work": self._own_work, "thinned": thinned}

    def restore(self, state: State) -> None:
        self._size = min(self._size, int(state["size"]))
        self._own_work = int(state["work"])
        saved = state["thinned"]
        if saved is None:
            return
        lanes = whole_numbers(saved["lanes"], len(self._space.link))
        require(bool((np.diff(lanes) > 0).all()), "lanes are out of order")
        loads = np.asarray(saved["loads"], np.uint16)
        require(loads.shape == (len(lanes), len(lanes)), "a table has the wrong shape")
        self._thinned = _ThinnedSearch(self._space, self._context, lanes, loads)
        self._thinned.subproblem.restore(saved["subproblem"])


class _ThinnedSearch:
    """The subproblem over some lanes, whose `loads` are as in `Candidates`."""

    def __init__(self, space: Thinnable, context: Context, lanes: Ints, loads: Quanta) -> None:
        self._lanes = lanes
        self._loads = loads
        self._whole_incumbent = context.incumbent
        self._items = np.unique(space.owners(lanes))
        """At [item of the subproblem]: its number in the whole space."""
        thinned = space.thinned(lanes, loads)
        memory = int(_MEMORY_SHARE * context.memory)
        self.subproblem = Subproblem(thinned, Context(Incumbent(thinned), context.tracker, memory))

    def step(self) -> None:
        """Give the subproblem a turn, and pass on a better set."""
        self.subproblem.step()
        found = self.subproblem.incumbent
        if found.value > self._whole_incumbent.value:
            self._whole_incumbent.consider(self._items[found.items], "search")

    def state(self) -> State:
        return {"lanes": self._lanes, "loads": self._loads, "subproblem": self.subproblem.state()}
