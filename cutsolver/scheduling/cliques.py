"""Heavy cliques: by branch-and-bound with a bound from greedy colouring, and by tabu search."""

import numpy as np

from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.stopping.clock import Clock

_STEPS, _STEPS_PER_VERTEX = 300_000, 100
"""Vertices that are coloured, before the search gives up."""
_MOVES_PER_VERTEX, _KICK = 12, 200
"""Of the tabu search. Once in so many moves, a random vertex joins."""
_HEAVIER = 1 + 1e-12
"""Relative. A clique counts as heavier by this factor, beyond rounding. Any clique is a bound."""
_NOISE = 1e-3
"""Relative to the mean weight. It breaks the ties of the tabu search."""


def heavier_clique(adjacent: Bools, weight: Floats, known: float, clock: Clock) -> Ints:
    """The heaviest that a short search finds, or none if it is no heavier than `known`."""
    order = np.argsort(-adjacent.sum(axis=1), kind="stable")
    rows = np.packbits(adjacent[order][:, order], axis=1, bitorder="little")
    masks = [int.from_bytes(row, "little") & ~(1 << v) for v, row in enumerate(rows)]
    weights, best = weight[order].tolist(), []
    steps = _STEPS + _STEPS_PER_VERTEX * len(order)

    def coloured(waiting: int) -> list[tuple[int, float]]:
        """Each vertex, with the most that a clique of it and the earlier ones can weigh."""
        bounds, total = [], 0.0
        while waiting:
            free, heaviest = waiting, 0.0
            while free:
                vertex = (free & -free).bit_length() - 1
                free, waiting = free & ~masks[vertex] ^ 1 << vertex, waiting ^ 1 << vertex
                heaviest = max(heaviest, weights[vertex])
                bounds.append((vertex, total + heaviest))
            total += heaviest
        return bounds

    everyone = (1 << len(order)) - 1
    stack: list[tuple[list[int], float, int, list[tuple[int, float]]]]
    stack = [([], 0.0, everyone, coloured(everyone))]
    while stack and steps > 0 and not clock.expired:
        clique, total, candidates, bounds = stack.pop()
        if total > known * _HEAVIER:
            known, best = total, clique
        if bounds and total + bounds[-1][1] > known * _HEAVIER:
            vertex = bounds.pop()[0]
            stack.append((clique, total, candidates ^ 1 << vertex, bounds))
            inner = candidates & masks[vertex]
            stack.append(([*clique, vertex], total + weights[vertex], inner, coloured(inner)))
            steps -= 1 + len(stack[-1][3])
    return order[best]


def tabu_clique(adjacent: Bools, weight: Floats, start: Bools, clock: Clock) -> Bools:
    """A vertex joins, and those that it does not fit leave for a while."""
    apart, random = ~adjacent & ~np.eye(len(weight), dtype=bool), np.random.default_rng(0)
    on, best, barred_until = start.copy(), start, np.zeros(len(weight))
    gain, value = weight - weight[on] @ apart[on], weight[on].sum()
    noise, highest = random.random((64, len(weight))) * _NOISE * weight.mean(), value
    for move in range(_MOVES_PER_VERTEX * len(weight)):
        if on.all() or clock.expired:
            break
        scores = gain + noise[move % 64] if move % _KICK else noise[move // _KICK % 64]
        vertex = int(np.argmax(np.where(on, -np.inf, scores - 1e30 * (barred_until > move))))
        out, value = np.flatnonzero(on & apart[vertex]), value + gain[vertex]
        on[out], on[vertex], barred_until[out] = False, True, move + 7 + move * 7 % 11
        gain += weight[out] @ apart[out] - weight[vertex] * apart[vertex]
        if value > highest * _HEAVIER:
            best, highest = on.copy(), value
    return best
