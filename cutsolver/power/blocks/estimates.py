"""The optimum of a block of links on its own, as far as a local search can tell.

These estimates only choose the blocks. No bound rests on them.
"""

import zlib
from typing import NamedTuple

import numpy as np

from cutsolver.power import ascent
from cutsolver.power.ascent import BEST, CURRENT, SEARCH_ROWS
from cutsolver.power.budget_filling import AscentScratch
from cutsolver.power.network import PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints

_QUICK_MOVES = 3
_THOROUGH_MOVES = 30
"""Of the local search from each start, at two efforts. More miss fewer optima, and take longer."""
_SWEEPS = 12
"""Of the ascent after each move."""
_REMEMBERED = 256
"""The most earlier solutions that are kept. Every estimate evaluates them all."""
_SET_UP_WORK = 150_000
"""The work of an estimate outside the kernels."""


class Block(NamedTuple):
    """Some links of the network, with the best solution that is known for them alone."""

    links: Ints
    fractions: Floats
    """For each of them, the fraction of its earnings that counts in this block."""
    shares: Floats
    """For each of them, its power in that solution."""
    value: float


def total(blocks: list[Block]) -> float:
    """An estimate of the bound that these blocks would prove."""
    return sum(block.value for block in blocks)


class Estimator:
    """Estimates the optima of blocks, by short local searches.

    It also starts from the best of the single links and of earlier blocks' solutions. Without that,
    a search for good blocks would seek out the ones that are underestimated.
    """

    def __init__(self, problem: PowerProblem, random: np.random.Generator) -> None:
        size = problem.network.size
        self.network = problem.network._replace(required=np.zeros(size, bool))
        self.clock = problem.tracker.clock
        self._random_state = random.integers(2**62, size=1)
        self._remembered = np.zeros((_REMEMBERED, size))
        """At [slot, link]: the shares of earlier solutions."""

    def estimate(
        self, links: Ints, start: Floats, thorough: bool, fractions: Floats | None = None
    ) -> Block:
        """The block of these links. `start` has a share for each, and `fractions` default to 1."""
        if fractions is None:
            fractions = np.ones(len(links))
        all_off = np.zeros(len(links))
        best = Block(links, fractions, all_off, 0.0)
        if not len(links):
            return best
        net = self.network.subset(links)
        net = net._replace(
            weight=net.weight * fractions,
            charge=net.charge * fractions,
            price=net.price * fractions,
        )
        starts = [start, self._best_earlier(net, links)]
        if thorough:
            starts.append(all_off)
        moves = _THOROUGH_MOVES if thorough else _QUICK_MOVES
        scratch = AscentScratch.of(net)
        for shares in starts:
            rows = np.tile(shares, (SEARCH_ROWS, 1))
            ascent.ascend(net, rows[CURRENT], scratch, _SWEEPS, ascent.TRIAL_PRECISION)
            rows[BEST] = rows[CURRENT]
            value = ascent.perturb_and_ascend(
                net, rows, scratch, moves, _SWEEPS, self._random_state
            )
            if value > best.value:
                best = Block(links, fractions, rows[BEST], value)
        self.clock.spend(_SET_UP_WORK + len(starts) * moves * ascent.move_work(net.size, _SWEEPS))
        if thorough:
            self.remember(best)
        return best

    def remember(self, block: Block) -> None:
        """Keep a block's solution as a start. It replaces an earlier one with the same links on."""
        active_links = np.sort(block.links[block.shares > 0])
        slot = zlib.crc32(active_links.tobytes()) % _REMEMBERED
        self._remembered[slot] = 0
        self._remembered[slot, block.links] = block.shares

    def _best_earlier(self, net: ScaledNetwork, links: Ints) -> Floats:
        """The best for these links of: each alone, and each earlier solution scaled up to a cap."""
        earlier = self._remembered[:, links]
        candidates = np.vstack((np.eye(len(links)), earlier[earlier.any(axis=1)]))
        candidates /= candidates.max(axis=1, keepdims=True)
        values = net.earnings(candidates).sum(axis=1)
        return np.asarray(candidates[np.argmax(values)])
