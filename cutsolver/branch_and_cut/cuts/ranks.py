"""Rank cuts: the active links of a doll weigh no more than its rank."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from cutsolver.model.network.loads import Loads
from cutsolver.model.rows import Rows, rows_of
from cutsolver.runtime.arrays import Ints
from cutsolver.search.procedure import Ranks

_PER_SWEEP = 64
"""Cuts. Neighbouring dolls give nearly the same one."""


class RankCut(NamedTuple):
    links: Ints
    """Links of the instance."""
    weight: float


def rank_cuts(sweeps: Iterable[Ranks]) -> list[RankCut]:
    """For each rank that a sweep has proved, the cut of the largest doll with that rank."""
    cuts = []
    for space, order, rank in sweeps:
        places = np.flatnonzero(np.diff(rank, prepend=-1))
        for place in places[:: len(places) // _PER_SWEEP + 1]:
            links = space.links_of(order[place:])
            cuts.append(RankCut(links, float(rank[place]) * space.unit))
    return cuts


def rank_rows(cuts: list[RankCut], loads: Loads) -> Rows:
    """The cuts over the columns of `loads`, each scaled to a largest coefficient of 1."""
    terms, upper = [(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))], []
    for row, cut in enumerate(cuts):
        columns = loads.find(cut.links)
        scale = loads.weight[columns].max()
        terms.append((np.array(row), columns, loads.weight[columns] / scale))
        upper.append(cut.weight / scale)
    return rows_of("rank", np.array(upper), *terms)
