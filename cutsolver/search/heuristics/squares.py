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
_STEADY_PERIODS = 8
"""Up to here every period is tried. Larger ones grow by one part in so many, to save time."""


def grid(loads: Loads, positions: Floats, shortest: float) -> Iterator[Ints]:
    """Feasible sets, of which the heaviest is the answer. Lengths count as at least `shortest`."""
    lengths = link_lengths(loads, positions, shortest)
    length_class = np.floor(np.log2(lengths.max() / lengths))
    for halvings in np.unique(length_class)[::-1]:  # Short links are few, and pack well.
        links = np.flatnonzero(length_class == halvings)
        side = lengths.max() / 2 ** (halvings + 1)
        yield from _sets_of_class(loads, positions, links, side)


def _sets_of_class(loads: Loads, positions: Floats, links: Ints, side: float) -> Iterator[Ints]:
    """For each period, the heaviest feasible set that one of its patterns gives among `links`."""
    heaviest_first = links[np.lexsort((-loads.budget[links], -loads.weight[links]))]
    squares = squares_of(positions[loads.receiver[heaviest_first]], side)
    _, first_in_square = np.unique(squares, axis=0, return_index=True)
    first_in_square.sort()
    candidates = heaviest_first[first_in_square]
    for groups in patterns(squares[first_in_square]):
        picks = [candidates[group] for group in groups]
        feasible_sets = [fill(loads, pick) if len(pick) > 1 else pick for pick in picks]
        yield max(feasible_sets, key=lambda chosen: loads.weight[chosen].sum())
        if sum(map(len, feasible_sets)) == len(candidates):
            return  # Every pattern was feasible as it stood.


def link_lengths(loads: Loads, positions: Floats, shortest: float) -> Floats:
    """Each link's length, raised to `shortest` and never 0."""
    lengths = np.linalg.norm(positions[loads.sender] - positions[loads.receiver], axis=1)
    least = max(shortest, _LEAST_LENGTH * lengths.max())
    return np.maximum(lengths, least or 1.0)


def squares_of(points: Floats, side: float) -> Floats:
    """At [point, axis]: the whole coordinates of its square, counted from the lowest corner."""
    return np.floor((points - points.min(axis=0)) / side)


def patterns(squares: Floats) -> Iterator[list[Ints]]:
    """For growing periods, the rows of `squares` in each pattern, until no square has company.

    Two squares are in one pattern if their coordinates agree modulo the period.
    """
    period = 1
    while True:
        pattern = np.unique(squares % period, axis=0, return_inverse=True)[1].ravel()
        by_pattern = np.argsort(pattern, kind="stable")
        pattern_starts = np.flatnonzero(np.diff(pattern[by_pattern])) + 1
        yield np.split(by_pattern, pattern_starts)
        if period > squares.max():
            return
        period += 1 + period // _STEADY_PERIODS
