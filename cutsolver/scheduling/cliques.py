"""The heaviest clique, by branch-and-bound on bit masks with a bound from greedy colouring."""

import numpy as np

from cutsolver.arrays import Bools, Floats, Ints
from cutsolver.stopping.clock import Clock

_STEPS, _STEPS_PER_VERTEX = 300_000, 100
"""Vertices that are coloured, before the search gives up."""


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
        if total > known * (1 + 1e-12):
            known, best = total, clique
        if bounds and total + bounds[-1][1] > known * (1 + 1e-12):
            vertex = bounds.pop()[0]
            stack.append((clique, total, candidates ^ 1 << vertex, bounds))
            inner = candidates & masks[vertex]
            stack.append(([*clique, vertex], total + weights[vertex], inner, coloured(inner)))
            steps -= 1 + len(stack[-1][3])
    return order[best]
