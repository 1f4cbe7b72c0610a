"""The search by lists of good sets that prune each other, over one space."""

import math
from collections.abc import Iterator

import numpy as np

from cutsolver.search.bisection import Bisector, Tree, leaves
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.joining import Goal, Joiner, Sets
from cutsolver.search.list_table import Lanes
from cutsolver.search.regions import ListTooLong, Region
from cutsolver.support.arrays import Ints

_TURN_WORK = 10_000_000
_EFFORTS = (1, 8, 50)
"""For the cuts. A search that takes far longer than its cuts did starts again on better ones."""
_PATIENCE = 8


class Lists:
    def __init__(self, incumbent: Incumbent, lanes: Lanes, bisector: Bisector, crew: Crew) -> None:
        self.bound = int(incumbent.space.heaviest.sum())
        self.work = 0
        self.given_up = False
        self._incumbent = incumbent
        self._lanes = lanes
        self._bisector = bisector
        self._crew = crew
        self._slices = self._attempts()

    def step(self) -> None:
        until = self.work + _TURN_WORK
        for _ in self._slices:
            if self.work > until or self._crew.must_stop():
                return
        self.given_up = True

    def _attempts(self) -> Iterator[None]:
        for effort in _EFFORTS:
            start = self._bisector.work
            tree = self._bisector.tree(np.arange(self._lanes.size), effort)
            cutting = self._bisector.work - start
            self.work += cutting
            until = self.work + _PATIENCE * (cutting + effort * _TURN_WORK)
            try:
                for _ in self._search(tree):
                    yield
                    if self.work > until and effort != _EFFORTS[-1]:
                        break
                else:
                    return
            except ListTooLong:
                pass

    def _search(self, tree: Tree) -> Iterator[None]:
        incumbent, order = self._incumbent, leaves(tree)
        joiner = Joiner(*self._lanes.ordered(order), self._crew)
        goal, booked = Goal(incumbent.value + 1.0, eager=True), 0
        for news in _region(joiner, tree, 0, incumbent.typical).climb(joiner.noise, goal):
            if isinstance(news, Sets):
                self._consider(news, order, joiner)
            elif news is not None:
                self.bound = min(self.bound, max(math.floor(news), incumbent.value))
            self.work, booked = self.work + joiner.work - booked, joiner.work
            yield
            goal.threshold = incumbent.value + 1.0
        self.bound = incumbent.value

    def _consider(self, found: Sets, order: Ints, joiner: Joiner) -> None:
        """Values here are rounded up, so the verifier judges each set that may be better."""
        for row in np.argsort(-found.values, kind="stable"):
            if found.values[row] <= self._incumbent.value + 1:
                return
            bits = np.unpackbits(found.masks[row].astype("<i8").view(np.uint8), bitorder="little")
            self._incumbent.consider(np.sort(order[np.flatnonzero(bits)]), "lists")
            joiner.work += 100_000


def _region(joiner: Joiner, tree: Tree, begin: int, typical: float) -> Region:
    if not isinstance(tree, tuple):
        return Region(joiner, begin, begin + len(tree), None, typical)
    first = _region(joiner, tree[0], begin, typical)
    second = _region(joiner, tree[1], first.end, typical)
    return Region(joiner, begin, second.end, (first, second), typical)
