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
_ROUNDS, _CLOSE = 60, 1.001
"""The cutting planes end after so many rounds, or within this factor of their own bound."""
_LEAST_FRACTION = 0.01
"""Absolute. A smaller fraction costs a proof more than it gains the bound."""


def overlapping(
    estimator: Estimator, ties: Floats, parts: list[Block], size: int
) -> Generator[None, None, list[Block]]:
    """Each block of the partition `parts` takes in its closest neighbours, up to `size` links."""
    members = _widened(estimator, ties, parts, size)
    planes, best = _Planes(estimator, members), parts
    shares = [np.zeros(len(links)) for links in members]
    for _ in range(_ROUNDS):
        fractions, floor = planes.solve()
        if total(best) <= floor * _CLOSE:
            break
        blocks = []
        for place, links in enumerate(members):
            used = fractions[place] > 0
            start = shares[place][used]
            blocks.append(estimator.estimate(links[used], start, True, fractions[place][used]))
            shares[place][:], shares[place][used] = 0, blocks[-1].shares
            planes.add(place, shares[place])
            yield
        best = min(best, blocks, key=total)
    return [block for block in best if len(block.links)]


def _widened(estimator: Estimator, ties: Floats, parts: list[Block], size: int) -> list[Ints]:
    earned, members = np.zeros(len(ties)), []
    for part in parts:
        earned[part.links] = estimator.network.subset(part.links).earnings(part.shares)
    earned = np.maximum(earned, 0) + _IDLE_PULL * earned.max()
    for part in parts:
        pull = ties[:, part.links] @ earned[part.links] * earned
        pull[part.links] = math.inf
        members.append(np.argsort(-pull, kind="stable")[:size])
    return members


class _Planes:
    """Minimise the sum of the blocks' values, where each is at least what any known powers earn."""

    def __init__(self, estimator: Estimator, members: list[Ints]) -> None:
        self._clock, self._highs = estimator.clock, quiet_highs()
        self._networks = [estimator.network.subset(links) for links in members]
        self._link = np.concatenate(members)
        """Of each fraction. The blocks' values come after the fractions."""
        self._starts = np.cumsum([0, *map(len, members)])
        count = len(self._link) + len(members)
        self._highs.addVars(count, np.zeros(count), np.full(count, math.inf))
        values = np.arange(len(self._link), count)
        self._highs.changeColsCost(len(values), values, np.ones(len(values)))
        for link in range(estimator.network.size):
            own = np.flatnonzero(self._link == link)
            self._highs.addRow(1, 1, len(own), own, np.ones(len(own)))
        for place, links in enumerate(members):
            for alone in np.eye(len(links)):
                self.add(place, alone)

    def add(self, place: int, shares: Floats) -> None:
        columns = np.append(np.arange(*self._starts[place : place + 2]), len(self._link) + place)
        earnings = np.append(self._networks[place].earnings(shares), -1)
        self._highs.addRow(-math.inf, 0, len(columns), columns, earnings)

    def solve(self) -> tuple[list[Floats], float]:
        """Each block's fractions, and the least that the sum can be."""
        run_highs(self._highs)
        self._clock.spend(300_000 + 10_000 * len(self._link))
        fractions, values = np.split(
            np.array(self._highs.getSolution().col_value), [len(self._link)]
        )
        # The bound rests on each link's fractions adding up to 1, and on nothing else from HiGHS.
        fractions = np.where(fractions > _LEAST_FRACTION, fractions, 0)
        fractions[np.bincount(self._link, fractions)[self._link] == 0] = 1
        fractions /= np.bincount(self._link, fractions)[self._link]
        return np.split(fractions, self._starts[1:-1]), float(values.sum())
