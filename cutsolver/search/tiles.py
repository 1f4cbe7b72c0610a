"""Bound a wide network by the sum of the bounds of its two halves, the *tiles*.

The sum ignores the interference across the cut. On a wide network that costs less than a sweep
loses, and each tile is a subproblem that may be halved again.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cutsolver.io.checkpoints import State, require, whole_numbers
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.turns import Share
from cutsolver.search.items import Proof
from cutsolver.search.procedure import BoundingProcedure, Context, Ranks

_SHARE = 4
"""Work for the tiles, per unit of work for the dolls around them."""
_TRIAL_WORK, _TRAILING_SHARE = 200_000_000, 0.25
"""After that work, tiles whose bound is worse than the dolls' get only this share."""


class Tiles(BoundingProcedure):
    checkpoint_key = "Tiles"

    def __init__(self, context: Context, tile: Callable[[Ints], BoundingProcedure]) -> None:
        self._context, self._tile = context, tile
        self._cut: list[Ints] = []
        self._tiles: list[BoundingProcedure] = []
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

    @property
    def ended(self) -> bool:
        space = self._context.space
        small = space.size <= max(self._context.shares.largest_untiled, space.item_channel[-1] + 1)
        return all(tile.ended for tile in self._tiles) if self._cut else small

    def share(self, trailing: bool) -> Share:
        """Lists would begin by solving the halves too, so they wait until the tiles have ended."""
        context = self._context
        if trailing and self.work > _TRIAL_WORK and not context.has_lists:
            return Share(_TRAILING_SHARE)
        lead = math.inf if context.has_lists else 0
        return Share(_SHARE, lead, wait=min(1, context.shares.head_start))

    def step(self, owed: float) -> None:
        if not self._cut:
            self._split(self._halves())
        if waiting := [tile for tile in self._tiles if not tile.ended]:
            min(waiting, key=lambda tile: tile.work).step(owed)

    def ranks(self) -> Iterator[Ranks]:
        for tile in self._tiles:
            yield from tile.ranks()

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

    def _halves(self) -> list[Ints]:
        space = self._context.space
        channel = space.item_channel
        if space.summed_loads is not None and not channel.any():
            return list(self._context.bisector.halves(np.arange(space.size), effort=2))
        count = np.count_nonzero(channel == 0)
        order = np.argsort(space.coordinates()[:count, 0], kind="stable")
        halves = np.array_split(order, 2)
        return [np.flatnonzero(np.isin(np.arange(space.size) % count, half)) for half in halves]
