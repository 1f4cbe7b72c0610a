"""Length classes and spaced squares (Andrews and Dinitz, 2009, Theorem 7).

In a class of lengths from s to 2s, take the heaviest link with its receiver in each square of side
s, and keep the squares of one of the k x k patterns of period k. The theorem fixes k by a worst
case. Here k grows until every pattern is feasible, which happens no later, and the best is kept.
"""

from collections.abc import Iterator

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.heuristics.greedy import fill

_LEAST_LENGTH = 1e-9
"""Relative to the longest link. A shorter one counts as this long, which limits the classes."""


def grid(loads: Loads, positions: Floats, shortest: float) -> Iterator[Ints]:
    """Feasible sets, of which the heaviest is the answer. Lengths count as at least `shortest`."""
    lengths = link_lengths(loads, positions, shortest)
    classes = np.floor(np.log2(lengths.max() / lengths))
    for halvings in np.unique(classes)[::-1]:  # Short links are few, and pack well.
        links = np.flatnonzero(classes == halvings)
        links = links[np.lexsort((-loads.budget[links], -loads.weight[links]))]
        squares = squares_of(positions[loads.receiver[links]], lengths.max() / 2 ** (halvings + 1))
        heaviest = np.sort(np.unique(squares, axis=0, return_index=True)[1])
        for groups in patterns(squares[heaviest]):
            picks = [links[heaviest[group]] for group in groups]
            kept = [fill(loads, pick) if len(pick) > 1 else pick for pick in picks]
            yield max(kept, key=lambda chosen: loads.weight[chosen].sum())
            if sum(map(len, kept)) == len(heaviest):
                break


def link_lengths(loads: Loads, positions: Floats, shortest: float) -> Floats:
    lengths = np.linalg.norm(positions[loads.sender] - positions[loads.receiver], axis=1)
    return np.maximum(lengths, max(shortest, _LEAST_LENGTH * lengths.max()) or 1.0)


def squares_of(points: Floats, side: float) -> Floats:
    return np.floor((points - points.min(axis=0)) / side)


def patterns(squares: Floats) -> Iterator[list[Ints]]:
    """For growing periods, the rows of `squares` in each pattern, until no square has company."""
    period = 1
    while True:
        _, pattern = np.unique(squares % period, axis=0, return_inverse=True)
        order = np.argsort(pattern.ravel(), kind="stable")
        yield np.split(order, np.flatnonzero(np.diff(pattern.ravel()[order])) + 1)
        if period > squares.max():
            return
        period += 1 + period // 8
