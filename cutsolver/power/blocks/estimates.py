"""What a block of links is worth on its own, as far as a local search can tell."""

import zlib
from typing import NamedTuple

import numpy as np

from cutsolver.power import ascent
from cutsolver.power.network import PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints

_QUICK, _THOROUGH, _SWEEPS = 3, 30, 12
"""Moves of the local search from each start, at two efforts; and the sweeps after each move."""
_REMEMBERED = 256


class Block(NamedTuple):
    links: Ints
    fractions: Floats
    """Of each link's earnings, what counts in this block."""
    shares: Floats
    """The best powers that are known."""
    value: float


def total(blocks: list[Block]) -> float:
    return sum(block.value for block in blocks)


class Estimator:
    """It also starts from each link alone, and from the solutions of earlier blocks.

    Without those starts, a search for good blocks would seek out the ones that are underestimated.
    """

    def __init__(self, solve: PowerProblem, random: np.random.Generator) -> None:
        self.network = solve.network._replace(required=np.zeros(solve.network.size, bool))
        self.clock = solve.tracker.clock
        self._state = random.integers(2**62, size=1)
        self._remembered = np.zeros((_REMEMBERED, self.network.size))

    def estimate(
        self, links: Ints, start: Floats, thorough: bool, fractions: Floats | None = None
    ) -> Block:
        fractions = np.ones(len(links)) if fractions is None else fractions
        best = Block(links, fractions, np.zeros(len(links)), 0.0)
        if not len(links):
            return best
        net = self.network.subset(links)
        net = net._replace(weight=net.weight * fractions, charge=net.charge * fractions)
        starts = [start, self._best_earlier(net, links), *[best.shares] * thorough]
        moves = _THOROUGH if thorough else _QUICK
        for shares in starts:
            rows = np.tile(shares, (4, 1))
            ascent.ascend(net, rows[0], rows[3], _SWEEPS, ascent.TRIAL_PRECISION)
            rows[1] = rows[0]
            value = ascent.perturb_and_ascend(net, rows, moves, _SWEEPS, self._state)
            if value > best.value:
                best = Block(links, fractions, rows[1], value)
        self.clock.spend(150_000 + len(starts) * moves * (1000 + _SWEEPS * len(links) ** 2))
        if thorough:
            self.remember(best)
        return best

    def remember(self, block: Block) -> None:
        """It takes the place of an earlier solution with the same links on."""
        place = zlib.crc32(np.sort(block.links[block.shares > 0]).tobytes()) % _REMEMBERED
        self._remembered[place] = 0
        self._remembered[place, block.links] = block.shares

    def _best_earlier(self, net: ScaledNetwork, links: Ints) -> Floats:
        known = self._remembered[:, links]
        known = np.vstack((np.eye(len(links)), known[known.any(axis=1)]))
        known /= known.max(axis=1, keepdims=True)
        return np.asarray(known[np.argmax(net.earnings(known).sum(axis=1))])
