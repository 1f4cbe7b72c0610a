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
"""Work for the tiles, per unit for the dolls around them. More favours the bound over a proof."""
_TRIAL_WORK = 200_000_000
"""For which the tiles keep that share even with the worse bound, since they start further up."""
_TRAILING_SHARE = 0.25
"""Their share after that, while the dolls have the better bound."""
_CUT_EFFORT = 2
"""For the bisector. The cut is chosen once, and limits the bound for the whole solve."""


class Tiles(BoundingProcedure):
    """The procedure that cuts a large space in two at its first turn, and then searches the halves.

    `new_tile` makes the procedure that bounds some of the space's items.
    """

    checkpoint_key = "Tiles"

    def __init__(self, context: Context, new_tile: Callable[[Ints], BoundingProcedure]) -> None:
        self._context = context
        self._new_tile = new_tile
        self._cut: list[Ints] = []
        """The items of each tile."""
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
        """Whether the space has been cut."""
        return bool(self._tiles)

    @property
    def ended(self) -> bool:
        """When both tiles are solved, or from the start if the space is too small to cut."""
        if self._cut:
            return all(tile.ended for tile in self._tiles)
        space = self._context.space
        channels = space.item_channel[-1] + 1  # One item's copies cannot be cut apart.
        return bool(space.size <= max(self._context.shares.largest_untiled, channels))

    def share(self, trailing: bool) -> Share:
        context = self._context
        if trailing and self.work > _TRIAL_WORK and not context.has_lists:
            return Share(_TRAILING_SHARE)
        # Lists would begin by solving the halves too, so they wait until the tiles have ended.
        lead = math.inf if context.has_lists else 0
        # If the dolls have a head start at all, they get one turn before the cut.
        return Share(_SHARE, lead, wait=min(1, context.shares.head_start))

    def step(self, owed: float) -> None:
        """Give a turn to the open tile that has had less work."""
        if not self._cut:
            self._split(self._halves())
        open_tiles = [tile for tile in self._tiles if not tile.ended]
        if open_tiles:
            min(open_tiles, key=lambda tile: tile.work).step(owed)

    def ranks(self) -> Iterator[Ranks]:
        for tile in self._tiles:
            yield from tile.ranks()

    def proof(self) -> Proof | None:
        """The parts of both tiles' proofs, if each has one."""
        parts: Proof = []
        for tile in self._tiles:
            tile_parts = tile.proof()
            if not tile_parts:
                return None
            parts += tile_parts
        return parts

    def state(self) -> State:
        return {"cut": self._cut, "tiles": [tile.state() for tile in self._tiles]}

    def restore(self, state: State) -> None:
        size = self._context.space.size
        self._split([whole_numbers(items, size) for items in state["cut"]])
        if self._cut:
            covered = np.sort(np.concatenate(self._cut))
            require((covered == np.arange(size)).all(), "tiles overlap")
        for tile, saved in zip(self._tiles, state["tiles"], strict=True):
            tile.restore(saved)

    def _split(self, cut: list[Ints]) -> None:
        self._tiles = [self._new_tile(items) for items in cut]
        self._cut = cut

    def _halves(self) -> list[Ints]:
        """The bisector's cut if the space has one, or else a straight cut across its length."""
        space = self._context.space
        all_items = np.arange(space.size)
        channel = space.item_channel
        if space.summed_loads is not None and not channel.any():
            return list(self._context.bisector.halves(all_items, _CUT_EFFORT))

        # The items of channel 0 are cut, and their copies on other channels go with them.
        count = np.count_nonzero(channel == 0)
        order = np.argsort(space.coordinates()[:count, 0], kind="stable")
        original = all_items % count
        return [np.flatnonzero(np.isin(original, half)) for half in np.array_split(order, 2)]
