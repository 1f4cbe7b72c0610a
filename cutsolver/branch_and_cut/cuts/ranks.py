"""Rank cuts: bounds that the search has proved, as rows for the tree.

The Russian-doll search (Verfaillie, Lemaître and Schiex, 1996) puts the items in an order. A *doll*
is the items from some place on, and its *rank* bounds the weight of its feasible sets. So

    sum of weight times x over the doll's links  <=  its rank.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Ints
from cutsolver.search.procedure import Ranks

_PER_SWEEP = 64
"""The most cuts from one order. More add little, as neighbouring dolls give nearly the same one."""


class RankCut(NamedTuple):
    """No feasible set of these links weighs more than `weight`."""

    links: Ints
    """Links of the instance."""
    weight: float


def rank_cuts(sweeps: Iterable[Ranks]) -> list[RankCut]:
    """For each rank that a sweep has proved, the cut of the largest doll with that rank."""
    cuts = []
    for space, order, rank in sweeps:
        first_of_each_rank = np.flatnonzero(np.diff(rank, prepend=-1))
        stride = len(first_of_each_rank) // _PER_SWEEP + 1
        for place in first_of_each_rank[::stride]:
            links = space.links_of(order[place:])
            cuts.append(RankCut(links, float(rank[place]) * space.unit))
    return cuts


def rank_rows(cuts: list[RankCut], loads: Loads) -> Rows:
    """The cuts over the columns of `loads`, each scaled to a largest coefficient of 1."""
    # `rows_of` needs a term even where there is no cut.
    terms = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))]
    upper = []
    for row, cut in enumerate(cuts):
        columns = loads.find(cut.links)
        scale = loads.weight[columns].max()
        terms.append((np.array(row), columns, loads.weight[columns] / scale))
        upper.append(cut.weight / scale)
    return rows_of("rank", np.array(upper), *terms)
