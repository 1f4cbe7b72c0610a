"""Bound a wide network by the sum of the bounds of its two halves, the *tiles*.

The sum ignores the interference across the cut. On a wide network that costs less than a sweep
loses, and each tile is a subproblem that may be halved again.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from cutsolver.formats.checkpoints import State
from cutsolver.search.dolls.sweep import Sweep
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import BoundingProcedure, Context, Proof
from cutsolver.search.subproblem import Subproblem
from cutsolver.state.checkpoint import require, whole_numbers
from cutsolver.support.arrays import Ints

_MEMORY_SHARE = 0.4
"""For each tile, so that all levels together need a bounded multiple of the first."""


class Tiles(BoundingProcedure):
    def __init__(self, context: Context) -> None:
        self._context = context
        self._cut: list[Ints] = []
        self._tiles: list[Subproblem] = []
        self._trivial_bound = int(context.space.heaviest.sum())

    @property
    def bound(self) -> int:
        return sum(tile.bound for tile in self._tiles) if self._tiles else self._trivial_bound

    @property
    def work(self) -> int:
        return sum(tile.work for tile in self._tiles)

    @property
    def nodes(self) -> int:
        return sum(tile.nodes for tile in self._tiles)

    @property
    def splits(self) -> bool:
        return bool(self._tiles)

    def claims_turn(self, rivals: Sequence[BoundingProcedure]) -> bool:
        """Lists would begin by solving the halves too, so they wait until the tiles are closed."""
        context, shares = self._context, self._context.shares
        if context.space.size <= shares.largest_untiled:
            return False
        rivals_work = sum(rival.work for rival in rivals)
        if not self._tiles and (rivals_work or not shares.head_start):
            self._split(self._halves())
        if all(tile.closed for tile in self._tiles):
            return False
        return context.has_lists or shares.tiles * rivals_work > self.work

    def step(self) -> None:
        min((tile for tile in self._tiles if not tile.closed), key=lambda tile: tile.work).step()

    def sweeps(self) -> Iterator[Sweep]:
        for tile in self._tiles:
            yield from tile.sweeps()

    def proof(self) -> Proof | None:
        proofs = [tile.proof() for tile in self._tiles]
        return [part for proof in proofs for part in proof or ()] if all(proofs) else None

    def state(self) -> State:
        return {"cut": self._cut, "tiles": [tile.state() for tile in self._tiles]}

    def restore(self, state: State) -> None:
        size = self._context.space.size
        self._split([whole_numbers(items, size) for items in state["cut"]])
        if self._cut:
            require((np.sort(np.concatenate(self._cut)) == np.arange(size)).all(), "tiles overlap")
        for tile, own in zip(self._tiles, state["tiles"], strict=True):
            tile.restore(own)

    def _split(self, cut: list[Ints]) -> None:
        self._cut, self._tiles = cut, list(map(self._tile, cut))

    def _tile(self, items: Ints) -> Subproblem:
        outer = self._context
        incumbent = Incumbent(outer.space.restrict(items))
        incumbent.consider(np.flatnonzero(np.isin(items, outer.incumbent.items)), "")
        memory = int(_MEMORY_SHARE * outer.memory)
        context = Context(incumbent, outer.tracker, outer.pool, memory, outer.certified)
        return Subproblem(context, only_bounds=True)

    def _halves(self) -> list[Ints]:
        space = self._context.space
        channel = space.item_channel
        if space.summed_loads is not None and not channel.any():
            return list(self._context.bisector.halves(np.arange(space.size), effort=2))
        count = np.count_nonzero(channel == 0)
        order = np.argsort(space.coordinates()[:count, 0], kind="stable")
        halves = np.array_split(order, 2) if count > 1 else []
        return [np.flatnonzero(np.isin(np.arange(space.size) % count, half)) for half in halves]
