"""Heavy cliques: by branch-and-bound with a bound from greedy colouring, and by tabu search.

Neither search needs to be complete, since any clique of conflicting links gives a valid bound.
In both, `adjacent` is a symmetric matrix at [vertex, vertex], and `weight` is at [vertex].
"""

from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.stopping.clock import Clock

_STEPS = 300_000
"""Vertices that the branch-and-bound colours before it gives up. More may find a heavier clique,
but delay the phases that can prove more."""
_STEPS_PER_VERTEX = 100
"""Further steps, for each vertex of the graph."""
_MOVES_PER_VERTEX = 12
"""The length of the tabu search, with the same trade."""
_KICK_PERIOD = 200
"""Once in so many moves, a random vertex joins. That leaves a local optimum, but loses weight."""
_LEAST_TENURE = 7
"""Moves for which a vertex that has left may not join again."""
_TENURE_SPREAD = 11
"""The tenure runs through so many values, so that the search does not cycle."""
_TABU_PENALTY = 1e30
"""Finite, so that a barred vertex still joins if there is no other."""
_HEAVIER = 1 + 1e-12
"""Relative. A clique counts as heavier by this factor, beyond rounding."""
_NOISE = 1e-3
"""Relative to the mean weight. It breaks the ties of the tabu search."""
_NOISE_ROWS = 64
"""Vectors of noise that are drawn once and used in turn, which is cheaper than fresh ones."""


class _CliqueNode(NamedTuple):
    """A node of the branch-and-bound."""

    clique: list[int]
    weight: float
    candidates: int
    """As bits: the vertices that are adjacent to the whole clique, and not yet branched on."""
    bounds: list[tuple[int, float]]
    """The colouring of the candidates; see `_colouring_bounds`."""


def heavier_clique(adjacent: Bools, weight: Floats, cutoff: float, clock: Clock) -> Ints:
    """The heaviest clique that a short search finds, or no vertices if none exceeds `cutoff`."""
    order = np.argsort(-adjacent.sum(axis=1), kind="stable")
    rows = np.packbits(adjacent[order][:, order], axis=1, bitorder="little")
    neighbours = [int.from_bytes(row, "little") & ~(1 << vertex) for vertex, row in enumerate(rows)]
    weights = weight[order].tolist()

    best: list[int] = []
    steps_left = _STEPS + _STEPS_PER_VERTEX * len(order)
    everyone = (1 << len(order)) - 1
    stack = [_CliqueNode([], 0.0, everyone, _colouring_bounds(everyone, neighbours, weights))]
    while stack and steps_left > 0 and not clock.expired:
        clique, total, candidates, bounds = stack.pop()
        if total > cutoff * _HEAVIER:
            cutoff, best = total, clique
        if not bounds:
            continue
        vertex, most_added = bounds.pop()
        if total + most_added <= cutoff * _HEAVIER:
            continue
        # One branch leaves the vertex out. The other takes it, and is searched first.
        stack.append(_CliqueNode(clique, total, candidates ^ (1 << vertex), bounds))
        inner = candidates & neighbours[vertex]
        inner_bounds = _colouring_bounds(inner, neighbours, weights)
        stack.append(_CliqueNode([*clique, vertex], total + weights[vertex], inner, inner_bounds))
        steps_left -= 1 + len(inner_bounds)
    return order[best]


def _colouring_bounds(
    uncoloured: int, neighbours: list[int], weights: list[float]
) -> list[tuple[int, float]]:
    """Each vertex of a set of bits, with the most that a clique of it and earlier ones can weigh.

    The vertices are coloured greedily. A clique has at most one vertex of each colour, so it
    weighs no more than the heaviest vertices of the colours together.
    """
    bounds = []
    earlier_colours = 0.0
    while uncoloured:
        fitting = uncoloured
        heaviest = 0.0
        while fitting:
            lowest_bit = fitting & -fitting
            vertex = lowest_bit.bit_length() - 1
            uncoloured ^= lowest_bit
            fitting ^= lowest_bit
            fitting &= ~neighbours[vertex]
            heaviest = max(heaviest, weights[vertex])
            bounds.append((vertex, earlier_colours + heaviest))
        earlier_colours += heaviest
    return bounds


def tabu_clique(adjacent: Bools, weight: Floats, start: Bools, clock: Clock) -> Bools:
    """The heaviest clique that a tabu search from the clique `start` meets.

    In each move one vertex joins. The members that are not adjacent to it leave for a while.
    """
    count = len(weight)
    apart = ~adjacent & ~np.eye(count, dtype=bool)
    noise = np.random.default_rng(0).random((_NOISE_ROWS, count)) * _NOISE * weight.mean()
    members = start.copy()
    value = weight[members].sum()
    gain = weight - weight[members] @ apart[members]  # Of each vertex, if it were to join.
    barred_until = np.zeros(count)
    best, best_value = start, value
    for move in range(_MOVES_PER_VERTEX * count):
        if members.all() or clock.expired:
            break
        if move % _KICK_PERIOD == 0:
            scores = noise[move // _KICK_PERIOD % _NOISE_ROWS]
        else:
            scores = gain + noise[move % _NOISE_ROWS]
        scores = np.where(barred_until > move, scores - _TABU_PENALTY, scores)
        vertex = int(np.argmax(np.where(members, -np.inf, scores)))

        leaving = np.flatnonzero(members & apart[vertex])
        members[leaving] = False
        members[vertex] = True
        barred_until[leaving] = move + _LEAST_TENURE + move * _LEAST_TENURE % _TENURE_SPREAD
        value += gain[vertex]
        gain += weight[leaving] @ apart[leaving] - weight[vertex] * apart[vertex]
        if value > best_value * _HEAVIER:
            best = members.copy()
            best_value = value
    return best
