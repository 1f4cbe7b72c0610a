"""Let blocks overlap, and divide each link's earnings among the blocks that hold it.

A block then pays for some of the harm that it does across its border. The sum of the blocks' optima
is convex in the fractions, and Kelley's (1960) cutting planes minimise it.
"""

import math
from collections.abc import Generator

import numpy as np

from cutsolver.branch_and_cut.engines.highs import quiet_highs, run_highs
from cutsolver.power.blocks.estimates import Block, Estimator, total
from cutsolver.runtime.arrays import Floats, Ints

_IDLE_PULL = 0.2
"""How much a link that is off draws its neighbours in, beside the one that earns most."""
_ROUNDS = 60
"""The most rounds of cutting planes. Each estimates every block anew, and gains less."""
_CLOSE = 1.001
"""Relative. The rounds end once the best sum is within this factor of the planes' own minimum."""
_LEAST_FRACTION = 0.01
"""Absolute. A smaller fraction costs a proof more than it gains the bound."""


def overlapping(
    estimator: Estimator, ties: Floats, parts: list[Block], size: int
) -> Generator[None, None, list[Block]]:
    """Blocks of up to `size` links, one around each block of the partition `parts`.

    If no fractions are found that give a lower sum, it returns the partition.
    """
    members = _widened(estimator, ties, parts, size)
    planes = _CuttingPlanes(estimator, members)
    last_shares = [np.zeros(len(links)) for links in members]
    best = parts
    for _ in range(_ROUNDS):
        fractions, least_sum = planes.solve()
        if total(best) <= least_sum * _CLOSE:
            break
        blocks = []
        for place, links in enumerate(members):
            counted = fractions[place] > 0
            shares = last_shares[place]
            block = estimator.estimate(
                links[counted], shares[counted], thorough=True, fractions=fractions[place][counted]
            )
            blocks.append(block)
            shares[:] = 0
            shares[counted] = block.shares
            planes.add(place, shares)
            yield
        best = min(best, blocks, key=total)
    return [block for block in best if len(block.links)]


def _widened(estimator: Estimator, ties: Floats, parts: list[Block], size: int) -> list[Ints]:
    """Each part's links and its closest neighbours, by ties weighted with both ends' earnings."""
    earned = np.zeros(len(ties))
    for part in parts:
        earned[part.links] = estimator.network.subset(part.links).earnings(part.shares)
    importance = np.maximum(earned, 0) + _IDLE_PULL * earned.max()
    members = []
    for part in parts:
        pull = ties[:, part.links] @ importance[part.links] * importance
        pull[part.links] = math.inf
        members.append(np.argsort(-pull, kind="stable")[:size])
    return members


class _CuttingPlanes:
    """The linear program that chooses the fractions f, with a value v for each block.

        minimise the sum of v
        each link's fractions add up to 1
        v[B] >= sum over i in B of f[B, i] * earnings[i],  for all powers that are known for B

    Its columns are the fractions, block after block, and then the values.
    """

    def __init__(self, estimator: Estimator, members: list[Ints]) -> None:
        self._clock = estimator.clock
        self._highs = quiet_highs()
        self._networks = [estimator.network.subset(links) for links in members]
        self._link = np.concatenate(members)
        """The link of each fraction."""
        self._starts = np.cumsum([0, *map(len, members)])
        """The column of each block's first fraction."""
        count = len(self._link) + len(members)
        self._highs.addVars(count, np.zeros(count), np.full(count, math.inf))
        value_columns = np.arange(len(self._link), count)
        self._highs.changeColsCost(len(members), value_columns, np.ones(len(members)))
        for link in range(estimator.network.size):
            columns = np.flatnonzero(self._link == link)
            self._highs.addRow(1, 1, len(columns), columns, np.ones(len(columns)))
        for place, links in enumerate(members):
            for alone in np.eye(len(links)):
                self.add(place, alone)

    def add(self, place: int, shares: Floats) -> None:
        """Add the plane of these powers for the block at `place`."""
        fraction_columns = np.arange(self._starts[place], self._starts[place + 1])
        columns = np.append(fraction_columns, len(self._link) + place)
        coefficients = np.append(self._networks[place].earnings(shares), -1)
        self._highs.addRow(-math.inf, 0, len(columns), columns, coefficients)

    def solve(self) -> tuple[list[Floats], float]:
        """Each block's fractions, and the least that the sum can be."""
        run_highs(self._highs)
        self._clock.spend(300_000 + 10_000 * len(self._link))
        solution = np.array(self._highs.getSolution().col_value)
        fractions, values = np.split(solution, [len(self._link)])
        # The bound rests on each link's fractions adding up to 1, and on nothing else from HiGHS.
        fractions = np.where(fractions > _LEAST_FRACTION, fractions, 0)
        fractions[self._sum_by_link(fractions) == 0] = 1
        fractions /= self._sum_by_link(fractions)
        return np.split(fractions, self._starts[1:-1]), float(values.sum())

    def _sum_by_link(self, fractions: Floats) -> Floats:
        """For each fraction, the sum of all those of its link."""
        return np.asarray(np.bincount(self._link, fractions)[self._link], np.float64)
