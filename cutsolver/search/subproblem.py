"""One space, with its local search and its bounding procedures."""

from collections.abc import Iterator
from functools import partial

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
"""A tile's share of its parent's memory. Under a half, all levels together stay bounded."""


class Subproblem(BoundingProcedure):
    """The procedures that take turns on one space. Its bound is the best of theirs.

    Each procedure is owed a share of the work of those after it, as `turns.py` describes. The race
    of the dolls comes last, and so gets every turn that no other is owed.
    """

    def __init__(self, space: Space, context: Context, is_tile: bool = False) -> None:
        self.context = context
        self.incumbent = context.incumbent
        tiles = Tiles(context, partial(_new_tile, space, context))
        self._procedures = [
            *space.own_procedures(context),
            tiles,
            ListSearch(context),
            Race(space, context),
        ]
        self._by_checkpoint_key = {
            procedure.checkpoint_key: procedure
            for procedure in self._procedures
            if procedure.checkpoint_key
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
        """That of the procedure with the best bound. Among equals, the dolls' is taken."""
        strongest = min(reversed(self._procedures), key=lambda procedure: procedure.bound)
        return strongest.proof()

    def state(self) -> State:
        state = {"items": self.incumbent.items, "local_work": self._local_search.work}
        return state | {
            key: procedure.state() for key, procedure in self._by_checkpoint_key.items()
        }

    def restore(self, state: State) -> None:
        items = whole_numbers(state["items"], self.context.space.size)
        if len(items):
            self.incumbent.consider(items, "checkpoint")
        self._local_search.resume(int(state["local_work"]))
        for key, procedure in self._by_checkpoint_key.items():
            if state.get(key) is not None:
                procedure.restore(state[key])


def _new_tile(space: Space, context: Context, items: Ints) -> Subproblem:
    """The subproblem over some items of a space, which starts from their part of its incumbent."""
    tile_space = space.restrict(items)
    incumbent = Incumbent(tile_space)
    incumbent.consider(np.flatnonzero(np.isin(items, context.incumbent.items)), source="")
    memory = int(_TILE_MEMORY * context.memory)
    tile_context = Context(incumbent, context.tracker, memory, context.certified)
    return Subproblem(tile_space, tile_context, is_tile=True)
