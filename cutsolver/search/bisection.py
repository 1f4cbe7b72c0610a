"""Cut items into two regions whose optima have the least sum.

That sum exceeds the whole's optimum by what the regions cost each other. Tiles lose this *excess*
from their bound, and lists grow exponentially with it, so a good cut saves much time.

The candidates are straight cuts across the plane, and the same cuts *bent* by moving single items.
They are ranked by the ties that they sever. The best then compete by successive halving, on
annealed estimates of the regions' optima.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.tuning import ListTuning
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.summed.annealer import Annealer
from cutsolver.search.summed.loads import SummedLoads

Tree: TypeAlias = "Ints | tuple[Tree, Tree]"
"""Repeated cuts: a region that is not cut again, or the trees of its two halves."""
_Cut: TypeAlias = tuple[Ints, Ints]

_CANDIDATE_WORK = 200_000
"""What finding and ranking the candidates counts as."""
_SIDE_SHARES = np.array([0.5, 0.44, 0.56, 0.38, 0.62])
"""Of the items, on one side of the straight cuts."""
_ITEMS_PER_DIRECTION = 6
_FEWEST_DIRECTIONS = 4
_MOST_DIRECTIONS = 24
"""Of the straight cuts. More find a better gap in the network, and take longer to rank."""
_MOST_BENDS = 30
"""Items that may move across one cut."""
_MOST_IMBALANCE = 0.1
"""How far from a half the share of one side may be after such a move."""
_LEAST_GAIN = 1e-9
"""Relative. A move must lower a cut's cost by this, so that rounding cannot make moves circle."""

# An uneven cut has a smaller excess, but leaves a larger region to solve. These weigh the two,
# per squared share off the middle.
_UNEVEN_TIES = 20
"""Relative to the ties that it severs."""
_UNEVEN_VALUE = 30
"""In typical values of an item, on the sum of the optima."""

# More annealing tells the cuts apart better, and takes time from the lists and tiles themselves.
_LARGEST_SCALE = 120
"""Items. Beyond this size, a region gets no more entrants, and no more moves for each item."""
_ENTRANTS_PER_ITEM = 0.15
_PAIRS_PER_MOVE = 250
"""The first round gives each half a move for so many pairs of the region's items."""
_TEMPERATURE = 0.1
"""At the start of each run, in typical values."""
_ENTRANTS_PER_SURVIVOR = 3
_LEAST_RATE_EFFORT = 2
"""For rates the ties predict the excess well, so they are annealed only from this effort on."""


@dataclass
class _Entrant:
    """A cut that takes part in the successive halving."""

    cut: _Cut
    best_sets: list[Ints]
    """Where the annealing of each half goes on from."""
    cost: float = 0.0
    """The estimated sum of the halves' optima, with a penalty if they are uneven."""


class Bisector:
    """Finds good cuts among the items of one space, and counts its `work`."""

    def __init__(
        self,
        incumbent: Incumbent,
        loads: SummedLoads,
        annealer: Annealer,
        pool: ThreadPool,
        tuning: ListTuning,
    ) -> None:
        self.work = 0
        self._incumbent = incumbent
        self._annealer = annealer
        self._pool = pool
        self._tuning = tuning
        self._ties = loads.ties
        self._rated = loads.rated
        self._one_lane_each = loads.size == len(loads.values)
        self._places = incumbent.space.coordinates(senders=True)

    def halves(self, items: Ints, effort: float) -> _Cut:
        """The best cut of `items` that it finds. More `effort` estimates more cuts, for longer."""
        self.work += _CANDIDATE_WORK
        sides = self._candidates(items)
        is_small = len(items) < self._tuning.fewest_estimated
        if is_small or (self._rated and effort < _LEAST_RATE_EFFORT):
            return items[sides[0]], items[~sides[0]]

        scale = min(len(items), _LARGEST_SCALE)
        moves = int(effort**0.7 * len(items) * scale / _PAIRS_PER_MOVE)
        entrant_count = int(scale * _ENTRANTS_PER_ITEM * effort**0.5)
        cuts = [(items[side], items[~side]) for side in sides[:entrant_count]]
        return self._best_by_annealing(cuts, moves)

    def _best_by_annealing(self, cuts: list[_Cut], moves: int) -> _Cut:
        """Successive halving: each round keeps the best cuts, and doubles their `moves`."""
        typical = self._incumbent.typical
        start = self._incumbent.items
        entrants = [_Entrant(cut, [start, start]) for cut in cuts]
        while len(entrants) > 1 and not self._pool.must_stop():
            self.work += 2 * len(entrants) * self._annealer.work_of(moves)
            for entrant in entrants:
                self._estimate(entrant, moves, typical)
            entrants.sort(key=lambda entrant: entrant.cost)
            entrants = entrants[: math.ceil(len(entrants) / _ENTRANTS_PER_SURVIVOR)]
            moves *= 2
        return entrants[0].cut

    def _estimate(self, entrant: _Entrant, moves: int, typical: float) -> None:
        """Anneal both halves of an entrant further, and renew its cost."""
        left, right = entrant.cut
        left_share = len(left) / (len(left) + len(right))
        entrant.cost = _UNEVEN_VALUE * typical * (left_share - 0.5) ** 2
        for side, half in enumerate(entrant.cut):
            start = entrant.best_sets[side]
            entrant.cost += self._annealer.run(start, half, moves, _TEMPERATURE * typical, 0.0)
            entrant.best_sets[side] = self._annealer.best()

    def _candidates(self, items: Ints) -> Bools:
        """At [cut, item]: the side that it lies on. Cuts that sever the weakest ties come first."""
        ties = self._ties[items][:, items]
        sides = _straight(self._places[items])
        if self._one_lane_each:  # Among several lanes, ties are too rough a guide to bend by.
            bent = _bent(ties, sides)
            sides = _distinct(bent if self._rated else np.vstack((sides, bent)))
        severed = ((sides @ ties) * ~sides).sum(axis=1)
        costs = severed * _unevenness(sides.mean(axis=1))
        return sides[np.argsort(costs, kind="stable")]


def _straight(places: Floats) -> Bools:
    """At [cut, item]: the sides of straight cuts, in several directions and at several shares."""
    size = len(places)
    directions = max(_FEWEST_DIRECTIONS, min(size // _ITEMS_PER_DIRECTION, _MOST_DIRECTIONS))
    angles = np.pi * np.arange(directions) / directions
    distances = np.column_stack((np.cos(angles), np.sin(angles))) @ places.T
    items_before = distances.argsort().argsort()  # At [direction, item].
    side_sizes = np.unique(np.rint(_SIDE_SHARES * size).astype(int).clip(1, size - 1))
    return (items_before[:, None] < side_sizes[:, None]).reshape(-1, size)


def _bent(ties: Floats, sides: Bools) -> Bools:
    """Each cut, after moving single items across for as long as that lowers its cost."""
    size = len(ties)
    cuts = np.arange(len(sides))
    signs = np.where(sides, 1.0, -1.0)
    # At [cut, item]: its ties to the positive side, less those to the negative side.
    pull = signs @ ties
    for _ in range(min(size, _MOST_BENDS)):
        severed_by_move = signs * pull  # Its ties to its own side, less those to the other.
        severed = (ties.sum() - severed_by_move.sum(axis=1)) / 4
        share = (signs > 0).mean(axis=1)
        share_after = share[:, None] - signs / size
        cost_after = (severed[:, None] + severed_by_move) * _unevenness(share_after)
        cost_after[np.abs(share_after - 0.5) > _MOST_IMBALANCE] = np.inf

        best_item = cost_after.argmin(axis=1)
        cost_to_beat = severed * _unevenness(share) * (1 - _LEAST_GAIN)
        improved = cuts[cost_after[cuts, best_item] < cost_to_beat]
        if not len(improved):
            break
        moved = best_item[improved]
        pull[improved] -= 2 * signs[improved, moved, None] * ties[moved]
        signs[improved, moved] *= -1
    return signs > 0


def _distinct(sides: Bools) -> Bools:
    """Each cut once. Swapping its two sides gives the same cut."""
    by_cut = {(side ^ side[0]).tobytes(): side for side in sides}
    return np.array(list(by_cut.values()))


def _unevenness(share: Floats) -> Floats:
    """The factor on the severed ties, for a cut with this share of the items on one side."""
    return 1 + _UNEVEN_TIES * (share - 0.5) ** 2


def leaves(tree: Tree) -> Ints:
    """The items, in the order in which each region is a range."""
    if isinstance(tree, tuple):
        return np.concatenate([leaves(half) for half in tree])
    return tree
