"""Reductions for the heaviest independent set, after Gellner et al. (2021).

The *struction* at a vertex v counts v's weight as won. It replaces v and its neighbours by a
clique, with a vertex for each independent set of neighbours that outweighs v. That covers the usual
rules: a vertex as heavy as its neighbourhood, a simplicial one, and the foldings at degree 1 and 2.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from cutsolver.runtime.arrays import Bools, Ints

_Members: TypeAlias = tuple[int, ...]
"""An independent set among the neighbours of a vertex."""

_MOST_DEGREE = 24
"""A vertex with more neighbours is left alone: it is slow to try, and seldom reduced."""
_MOST_TRIED = 200
"""Sets of neighbours, for one struction. More find a few more structions, and fail more slowly."""


class _Struction(NamedTuple):
    """The record from which one struction is undone."""

    vertex: int
    members_of: dict[int, _Members]
    """For each new vertex, the neighbours that it stands for."""


class ReducedGraph:
    """A weighted graph that shrinks. Its optimum plus `won` is that of the graph it was made from.

    Vertices keep their numbers, and new ones are numbered after all earlier ones.
    """

    def __init__(self, weights: Ints, conflict: Bools) -> None:
        self.weight: dict[int, int] = dict(enumerate(weights.tolist()))
        """Of each vertex that is left."""
        self.neighbours = {
            vertex: set(np.flatnonzero(row).tolist()) for vertex, row in enumerate(conflict)
        }
        self.won = 0
        self._next_vertex = len(weights)
        self._structions: list[_Struction] = []

    def reduce(self, must_stop: Callable[[], bool]) -> None:
        """Apply reductions, at the lowest degrees first, until none removes a vertex."""
        waiting = set(self.weight)
        while waiting and not must_stop():
            for vertex in sorted(waiting, key=lambda v: (len(self.neighbours[v]), v)):
                waiting.discard(vertex)
                if vertex in self.weight and len(self.neighbours[vertex]) <= _MOST_DEGREE:
                    changed = self._drop_dominated(vertex)
                    if not changed:
                        changed = self._apply_struction(vertex)
                    waiting |= changed
            waiting &= self.weight.keys()

    def conflicts(self) -> Bools:
        """The edges among the vertices that are left, as a matrix in the order of `weight`."""
        place = {vertex: number for number, vertex in enumerate(self.weight)}
        conflict = np.zeros((len(place), len(place)), bool)
        for vertex, neighbours in self.neighbours.items():
            conflict[place[vertex], [place[other] for other in neighbours]] = True
        return conflict

    def lifted(self, chosen: Iterable[int]) -> set[int]:
        """An independent set of this graph, as one of the first graph that is `won` heavier."""
        lifted = set(chosen)
        for vertex, members_of in reversed(self._structions):
            chosen_new = lifted & members_of.keys()  # One at most, as they form a clique.
            if chosen_new:
                lifted -= chosen_new
                lifted |= set(members_of[chosen_new.pop()])
            else:
                lifted.add(vertex)
        return lifted

    # Each reduction returns the vertices whose neighbourhoods it has changed.

    def _drop_dominated(self, vertex: int) -> set[int]:
        """Remove one neighbour that `vertex` can replace in any independent set, if it has one.

        To take `vertex` instead, a set loses that neighbour, and at most those other neighbours
        of `vertex` that can stand beside it. So `vertex` must outweigh them all.
        """
        neighbours = self.neighbours[vertex]
        weight = self.weight[vertex]
        for other in neighbours:
            if self.weight[other] <= weight:
                lost = neighbours - self.neighbours[other]  # With `other` itself.
                if self._weight_of(lost) <= weight:
                    return self._remove(other)
        return set()

    def _apply_struction(self, vertex: int) -> set[int]:
        """Make the struction at `vertex`, if that leaves fewer vertices."""
        neighbours = self.neighbours[vertex]
        heavier_sets = self._heavier_sets(vertex, most=len(neighbours))
        if heavier_sets is None:
            return set()
        weight = self.weight[vertex]
        replaced = neighbours | {vertex}
        members_of = dict(enumerate(heavier_sets, self._next_vertex))
        self._next_vertex += len(members_of)

        for new_vertex, members in members_of.items():
            outside = set().union(*(self.neighbours[member] for member in members)) - replaced
            self.weight[new_vertex] = self._weight_of(members) - weight
            self.neighbours[new_vertex] = outside | (members_of.keys() - {new_vertex})
            for other in outside:
                self.neighbours[other].add(new_vertex)
        changed = set(members_of)
        for old_vertex in replaced:
            changed |= self._remove(old_vertex)
        self.won += weight
        self._structions.append(_Struction(vertex, members_of))
        return changed

    def _heavier_sets(self, vertex: int, most: int) -> list[_Members] | None:
        """The independent sets of neighbours that outweigh `vertex`.

        None if there are more than `most`, or if too many sets would have to be tried.
        """
        weight = self.weight
        to_beat = weight[vertex]
        found = []
        tried = 0
        lightest_first = sorted(self.neighbours[vertex], key=weight.__getitem__)
        # Each entry is a set, its weight, and the neighbours that may still be added to it.
        stack: list[tuple[_Members, int, list[int]]] = [((), 0, lightest_first)]
        while stack:
            members, members_weight, candidates = stack.pop()
            for place, added in enumerate(candidates):
                tried += 1
                total = members_weight + weight[added]
                if total > to_beat:
                    found.append((*members, added))
                if len(found) > most or tried > _MOST_TRIED:
                    return None
                excluded = self.neighbours[added]
                compatible = [other for other in candidates[:place] if other not in excluded]
                if compatible:
                    stack.append(((*members, added), total, compatible))
        return found

    def _weight_of(self, vertices: Iterable[int]) -> int:
        return sum(map(self.weight.__getitem__, vertices))

    def _remove(self, vertex: int) -> set[int]:
        """Delete a vertex, and return its neighbours."""
        del self.weight[vertex]
        neighbours = self.neighbours.pop(vertex)
        for other in neighbours:
            self.neighbours[other].discard(vertex)
        return neighbours
