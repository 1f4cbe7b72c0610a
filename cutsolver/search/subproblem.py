"""One space, with its local search and its bounding procedures."""

from collections.abc import Iterator

import numpy as np

from cutsolver.io.checkpoints import State, whole_numbers
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.turns import take_turn
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.items import Proof
from cutsolver.search.lists.list_search import ListSearch
from cutsolver.search.local_search import LocalSearchTurns
from cutsolver.search.procedure import BoundingProcedure, Context, Ranks
from cutsolver.search.race import Race
from cutsolver.search.space import Space
from cutsolver.search.tiles import Tiles

_TILE_MEMORY = 0.4
"""Of ours, for each tile, so that all levels together need a bounded multiple of the first."""


class Subproblem(BoundingProcedure):
    def __init__(self, space: Space, context: Context, is_tile: bool = False) -> None:
        self.context, self.incumbent = context, context.incumbent

        def tile(items: Ints) -> Subproblem:
            incumbent = Incumbent(part := space.restrict(items))
            incumbent.consider(np.flatnonzero(np.isin(items, context.incumbent.items)), "")
            memory = int(_TILE_MEMORY * context.memory)
            own = Context(incumbent, context.tracker, memory, context.certified)
            return Subproblem(part, own, is_tile=True)

        tiles = Tiles(context, tile)
        usual = tiles, ListSearch(context), Race(space, context)
        self._procedures = [*space.own_procedures(context), *usual]
        self._saved = {
            each.checkpoint_key: each for each in self._procedures if each.checkpoint_key
        }
        self._local_search = LocalSearchTurns(space, context, tiles, is_tile)

    @property
    def bound(self) -> int:
        return min(procedure.bound for procedure in self._procedures)

    @property
    def ended(self) -> bool:
        return self.bound <= self.incumbent.value

    @property
    def nodes(self) -> int:
        return sum(procedure.nodes for procedure in self._procedures)

    @property
    def work(self) -> int:
        return sum(procedure.work for procedure in self._procedures) + self._local_search.work

    def step(self, owed: float = 0) -> None:
        take_turn([self._local_search, *self._procedures])

    def ranks(self) -> Iterator[Ranks]:
        for procedure in reversed(self._procedures):
            yield from procedure.ranks()

    def proof(self) -> Proof | None:
        return min(reversed(self._procedures), key=lambda procedure: procedure.bound).proof()

    def state(self) -> State:
        procedures = {key: procedure.state() for key, procedure in self._saved.items()}
        return {"items": self.incumbent.items, "local_work": self._local_search.work} | procedures

    def restore(self, state: State) -> None:
        items = whole_numbers(state["items"], self.context.space.size)
        if len(items):
            self.incumbent.consider(items, "checkpoint")
        self._local_search.resume(int(state["local_work"]))
        for key, procedure in self._saved.items():
            if (own := state.get(key)) is not None:
                procedure.restore(own)
