"""Cut items into two regions whose optima have the least sum, and so on down to small regions.

That sum exceeds the whole's optimum by what the regions cost each other. The lists grow
exponentially with the excess, so a good cut is worth a hundredfold in time.
"""

import math
from typing import TypeAlias

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.parallel.thread_pool import ThreadPool
from cutsolver.runtime.tuning import ListTuning
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.summed.annealer import Annealer
from cutsolver.search.summed.loads import SummedLoads

_LEAST_GAIN = 1e-9
"""Relative. A move must lower a cut's cost by this, so that rounding cannot make moves circle."""
Tree: TypeAlias = "Ints | tuple[Tree, Tree]"

_SHARES = np.array([0.5, 0.44, 0.56, 0.38, 0.62])
"""Of the items, on one side of the cuts that are tried."""
_UNEVENNESS = 30
"""The cost of an uneven cut: typical worths, per squared share off the middle."""


class Bisector:
    def __init__(
        self,
        incumbent: Incumbent,
        lanes: SummedLoads,
        annealer: Annealer,
        pool: ThreadPool,
        tuning: ListTuning,
    ) -> None:
        self._tuning = tuning
        self.work = 0
        self._incumbent = incumbent
        self._ties = lanes.ties
        self._rated = lanes.rated
        self._single_lanes = lanes.size == len(lanes.values)
        self._places = incumbent.space.coordinates(senders=True)
        self._annealer = annealer
        self._pool = pool

    def halves(self, items: Ints, effort: float) -> tuple[Ints, Ints]:
        self.work += 200_000
        cuts = self._candidates(items)
        # For rates the ties predict the excess well.
        if len(items) < self._tuning.fewest_estimated or (self._rated and effort < 2):
            return cuts[0]
        # Successive halving on annealed estimates of the optima, each going on from its last set.
        typical, usual = self._incumbent.typical, self._incumbent.items
        moves = int(effort**0.7 * len(items) * min(len(items), 120) / 250)
        count = int(min(len(items), 120) * 0.15 * effort**0.5)
        trials = [(0.0, cut, [usual, usual]) for cut in cuts[:count]]
        while len(trials) > 1 and not self._pool.must_stop():
            self.work += 2 * len(trials) * self._annealer.work_of(moves)
            for place, (_, cut, sets) in enumerate(trials):
                cost = _UNEVENNESS * typical * (len(cut[0]) / len(items) - 0.5) ** 2
                for side, half in enumerate(cut):
                    cost += self._annealer.run(sets[side], half, moves, 0.1 * typical, 0.0)
                    sets[side] = self._annealer.best()
                trials[place] = cost, cut, sets
            trials = sorted(trials, key=lambda trial: trial[0])[: math.ceil(len(trials) / 3)]
            moves *= 2
        return trials[0][1]

    def _candidates(self, items: Ints) -> list[tuple[Ints, Ints]]:
        """Straight or bent cuts. Those that sever the weakest ties come first."""
        size, ties = len(items), self._ties[items][:, items]
        directions = max(4, min(size // 6, 24))
        angles = np.pi * np.arange(directions) / directions
        along = np.column_stack((np.cos(angles), np.sin(angles))) @ self._places[items].T
        counts = np.unique(np.rint(_SHARES * size).astype(int).clip(1, size - 1))
        sides = (along.argsort().argsort()[:, None] < counts[:, None]).reshape(-1, size)
        if self._single_lanes:  # Among several lanes, ties are too rough a guide to bend by.
            bent = _bent(ties, sides)
            sides = bent if self._rated else np.vstack((sides, bent))
            sides = np.array(list({(side ^ side[0]).tobytes(): side for side in sides}.values()))
        severed = ((sides @ ties) * ~sides).sum(axis=1) * _unevenness(sides.mean(axis=1))
        ranked = sides[
            np.argsort(severed, kind="stable")[
                : 1 if size < self._tuning.fewest_estimated else None
            ]
        ]
        return [(items[side], items[~side]) for side in ranked]


def _bent(ties: Floats, sides: Bools) -> Bools:
    """Each cut, after moving single items across while that severs less."""
    signs, size, cuts = np.where(sides, 1.0, -1.0), len(ties), np.arange(len(sides))
    pull = signs @ ties
    for _ in range(min(size, 30)):
        severed, share = (ties.sum() - (signs * pull).sum(axis=1)) / 4, (signs > 0).mean(axis=1)
        shares = share[:, None] - signs / size
        costs = (severed[:, None] + signs * pull) * _unevenness(shares)
        costs[np.abs(shares - 0.5) > 0.1] = np.inf
        item = costs.argmin(axis=1)
        moved = cuts[costs[cuts, item] < severed * _unevenness(share) * (1 - _LEAST_GAIN)]
        if not len(moved):
            break
        pull[moved] -= 2 * signs[moved, item[moved], None] * ties[item[moved]]
        signs[moved, item[moved]] *= -1
    return signs > 0


def _unevenness(share: Floats) -> Floats:
    return 1 + 20 * (share - 0.5) ** 2


def leaves(tree: Tree) -> Ints:
    """The items, in the order in which each region is a range."""
    return np.concatenate([leaves(half) for half in tree]) if isinstance(tree, tuple) else tree
