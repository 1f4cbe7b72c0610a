"""A bound for many links: the optima of the blocks of any partition add up to one.

It is tightest where links that interfere strongly share a block. Links are swapped while the sum of
the blocks' estimated optima falls, and each round allows larger blocks.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.arrays import Floats, Ints
from cutsolver.power import ascent
from cutsolver.power.network import Solve
from cutsolver.search.orders import grown
from cutsolver.tracking.tracker import Tracker

_SIZES = (6, 11, 15, 17, 19, 20, 21, 22, 23, 24, 26)
"""The most links in a block, round by round."""
_TOLERANCE = 0.06
"""Of the gap so far: what the proof for a block may give away."""
_STARTS, _SWAPS = 12, 1.5
"""Partitions that a round starts from; and its swaps for each link, times a block's size."""
_QUICK, _THOROUGH, _SWEEPS = 6, 60, 12
"""Moves of the local search for an estimate, and to confirm a gain; and the sweeps after each."""


class _Block(NamedTuple):
    links: Ints
    shares: Floats
    value: float


class Blocks:
    def __init__(self, solve: Solve, prove: Callable[[Tracker], Iterator[None]]) -> None:
        self._solve, self._prove, self._net = solve, prove, solve.network
        self._net = self._net._replace(required=np.zeros(self._net.size, bool))
        self._random = np.random.default_rng(solve.tracker.settings.seed)
        self._state = self._random.integers(2**62, size=1)
        self.bound = np.inf

    def steps(self) -> Iterator[None]:
        self._ties, known, blocks = self._net.ties, np.inf, list[_Block]()
        for size in (size for size in _SIZES if size < self._net.size - 2):
            blocks = yield from self._partition(size, blocks)
            # Unless it promises a clear gain, a round is not worth its proofs.
            if (total := sum(block.value for block in blocks)) < 0.99 * known:
                known = total
                yield from self._bound_by(blocks)

    def _partition(self, size: int, last: list[_Block]) -> Generator[None, None, list[_Block]]:
        count, random = -(-self._net.size // size), self._random
        starts = [last] * bool(last)
        for turn, first in enumerate(random.integers(self._net.size, size=_STARTS).tolist()):
            full = list(range(size, self._net.size, size))
            parts = np.array_split(grown(self._ties, first), full if turn % 2 else count)
            starts.append([self._estimated(part, self._solve.best, _THOROUGH) for part in parts])
            yield
        blocks = min(starts, key=lambda each: sum(block.value for block in each)).copy()
        for _ in range(int(_SWAPS * self._net.size * size)):
            self._swap(blocks, size)
            yield
        return [block for block in blocks if len(block.links)]

    def _swap(self, blocks: list[_Block], size: int) -> None:
        """A link moves to a block that it is tied to. If that is full, another link comes back."""
        random, ties, a = self._random, self._ties, int(self._random.integers(len(blocks)))
        if not len(here := blocks[a].links):
            return
        link = here[np.argmax((blocks[a].shares + 0.2) * random.random(len(here)) ** 4)]
        pulls = [
            ties[link, block.links].sum() * (k != a) + 1e-300 * (k != a)
            for k, block in enumerate(blocks)
        ]
        there = blocks[b := int(np.argmax(pulls * random.random(len(blocks)) ** 2))].links
        back = there[:0]
        if len(there) >= size:
            ratio = ties[there][:, here].sum(axis=1) / (ties[there].sum(axis=1) + 1e-300)
            back = there[[np.argmax(ratio * random.random(len(there)) ** 2)]]
        parts = np.append(here[here != link], back), np.append(there[~np.isin(there, back)], link)
        shares = np.zeros(self._net.size)
        shares[here], shares[there] = blocks[a].shares, blocks[b].shares
        for moves in (_QUICK, _THOROUGH):
            new = [self._estimated(part, shares, moves) for part in parts]
            if a == b or new[0].value + new[1].value > (blocks[a].value + blocks[b].value) * 1.0001:
                return
            shares[parts[0]], shares[parts[1]] = new[0].shares, new[1].shares
        blocks[a], blocks[b] = new

    def _estimated(self, links: Ints, start: Floats, moves: int) -> _Block:
        if not len(links):
            return _Block(links, np.empty(0), 0.0)
        net, rows = self._net.subset(links), np.tile(start[links], (4, 1))
        ascent.ascend(net, rows[0], rows[3], _SWEEPS, 1e-5)
        rows[1] = rows[0]
        value = ascent.perturb_and_ascend(net, rows, moves, _SWEEPS, self._state)
        self._solve.tracker.clock.spend(60_000 + moves * (1000 + _SWEEPS * len(links) ** 2))
        return _Block(links, rows[1], max(value, 0.0))

    def _bound_by(self, blocks: list[_Block]) -> Iterator[None]:
        solve, outer, model = self._solve, self._solve.tracker, self._solve.tracker.model
        gap = _TOLERANCE * (1 - max(solve.value, 0) / max(sum(b.value for b in blocks), 1e-300))
        settings, bound = replace(outer.settings, gap=max(gap, 1e-3), time_limit=None), 0.0
        for block in blocks:
            own = np.isin(np.arange(model.instance.link_count), solve.loads.link[block.links])
            instance = model.instance.with_weights(model.instance.weights * own)
            charges = np.zeros(len(own)) if model.charges is None else model.charges * own
            part = replace(model, instance=instance, charges=charges).without_rules()
            inner = Tracker(part, settings, None, outer.clock)
            inner.pool = outer.pool
            yield from self._prove(inner)
            bound += max(inner.upper, inner.lower)
        self.bound = min(self.bound, bound / solve.scale)
        outer.tighten(bound * (1 + 1e-12), "blocks")
