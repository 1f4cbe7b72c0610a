"""Reductions for the heaviest independent set, after Gellner et al. (2021).

The *struction* at a vertex v counts v's weight as won. It replaces v and its neighbours by a
clique, with a vertex for each independent set of neighbours that outweighs v. That covers the usual
rules: a vertex as heavy as its neighbourhood, a simplicial one, and the foldings at degree 1 and 2.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Ints

_MOST_DEGREE = 24
_MOST_TRIED = 200
"""Sets of neighbours, for one struction."""


class _Step(NamedTuple):
    vertex: int
    stand_for: dict[int, tuple[int, ...]]
    """Each new vertex, with its set of neighbours."""


class ReducedGraph:
    """Its optimum plus `won` is that of the graph that it was made from."""

    def __init__(self, weights: Ints, conflict: Bools) -> None:
        self.weight: dict[int, int] = dict(enumerate(weights.tolist()))
        self.neighbours = {v: set(np.flatnonzero(row).tolist()) for v, row in enumerate(conflict)}
        self.won, self._unused = 0, len(weights)
        self._steps: list[_Step] = []

    def reduce(self, must_stop: Callable[[], bool]) -> None:
        """For as long as the number of vertices falls."""
        waiting = set(self.weight)
        while waiting and not must_stop():
            for vertex in sorted(waiting, key=lambda v: (len(self.neighbours[v]), v)):
                waiting.discard(vertex)
                if vertex in self.weight and len(self.neighbours[vertex]) <= _MOST_DEGREE:
                    waiting |= self._drop_dominated(vertex) or self._struction(vertex)
            waiting &= self.weight.keys()

    def conflicts(self) -> Bools:
        """Among the vertices that are left, in the order of `weight`."""
        place = {vertex: number for number, vertex in enumerate(self.weight)}
        conflict = np.zeros((len(place), len(place)), bool)
        for vertex, around in self.neighbours.items():
            conflict[place[vertex], [place[other] for other in around]] = True
        return conflict

    def _struction(self, vertex: int) -> set[int]:
        """Returns the vertices whose neighbourhoods have changed."""
        around = self.neighbours[vertex]
        if (sets := self._heavier_sets(vertex, len(around))) is None:
            return set()
        own, gone = self.weight[vertex], around | {vertex}
        new = dict(enumerate(sets, self._unused))
        self._unused += len(new)
        changed = set(new)
        for name, members in new.items():
            outside = set().union(*map(self.neighbours.__getitem__, members)) - gone
            self.weight[name] = sum(map(self.weight.__getitem__, members)) - own
            self.neighbours[name] = outside | (new.keys() - {name})
            for other in outside:
                self.neighbours[other].add(name)
        for each in gone:
            changed |= self._remove(each)
        self.won += own
        self._steps.append(_Step(vertex, new))
        return changed

    def _heavier_sets(self, vertex: int, most: int) -> list[tuple[int, ...]] | None:
        weight, own, found, tried = self.weight, self.weight[vertex], [], 0
        around = sorted(self.neighbours[vertex], key=weight.__getitem__)
        stack: list[tuple[tuple[int, ...], int, list[int]]] = [((), 0, around)]
        while stack:
            members, total, free = stack.pop()
            for place, each in enumerate(free):
                tried, heavier, apart = tried + 1, total + weight[each], self.neighbours[each]
                if heavier > own:
                    found.append((*members, each))
                if len(found) > most or tried > _MOST_TRIED:
                    return None
                if rest := [other for other in free[:place] if other not in apart]:
                    stack.append(((*members, each), heavier, rest))
        return found

    def lifted(self, chosen: Iterable[int]) -> set[int]:
        """An independent set of this graph, as one of the first graph that is `won` heavier."""
        on = set(chosen)
        for vertex, stand_for in reversed(self._steps):
            names = on & stand_for.keys()
            on -= names
            on |= set(stand_for[names.pop()]) if names else {vertex}
        return on

    def _drop_dominated(self, vertex: int) -> set[int]:
        """A neighbour goes if `vertex` outweighs it and all that it would let stay beside it."""
        around, weight = self.neighbours[vertex], self.weight
        for other in around:
            spare = weight[vertex] - weight[other]
            if spare >= 0:
                lost = around - self.neighbours[other]
                if sum(map(weight.__getitem__, lost)) - weight[other] <= spare:
                    return self._remove(other)
        return set()

    def _remove(self, vertex: int) -> set[int]:
        del self.weight[vertex]
        for other in (around := self.neighbours.pop(vertex)):
            self.neighbours[other].discard(vertex)
        return around
