"""Other links only interfere, so the optima of the blocks of any partition add up to a bound.

So do those of blocks that overlap, if each counts a fraction of a shared link's earnings. Each
round allows larger blocks, chooses them by estimates, and then proves their optima.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.power.blocks.estimates import Block, Estimator, total
from cutsolver.power.blocks.partition import partition
from cutsolver.power.network import FORMULA_ROUNDING, TINY, PowerProblem
from cutsolver.runtime.bounds import sum_rounded_up

_SIZES = (6, 11, 15, 17, 18, 19, 20, 21, 22, 23, 24, 26)
"""The most links in a block, round by round."""
_LARGEST_PARTED = 17
"""Beyond this size, the links are parted anew only if that saves a block."""
_TOLERANCE = 0.12
"""Relative to the gap so far: what the proof for a block may give away."""
_LEAST_GAP = 1e-3
"""Relative to a block's value. No block is proved more closely than this."""
_CLEAR_GAIN = 0.99
"""Relative. A round is worth its proofs if its estimates fall under this share of the last sum."""


class Blocks:
    def __init__(self, solve: PowerProblem, prove: Callable[[Tracker], Iterator[None]]) -> None:
        self._solve, self._prove = solve, prove
        self._random = np.random.default_rng(solve.tracker.settings.seed)
        self._estimator = Estimator(solve, self._random)
        self.bound = np.inf

    def steps(self) -> Iterator[None]:
        # HiGHS is loaded only for a solve that gets this far.
        from cutsolver.power.blocks.overlap import overlapping

        net, known = self._solve.network, np.inf
        ties, partitions = net.ties, list[list[Block]]()
        for size in (size for size in _SIZES if size < net.size - 2):
            if size <= _LARGEST_PARTED or net.size <= size * (len(partitions[-1]) - 1):
                best = self._solve.best
                partitions.append(
                    (yield from partition(self._estimator, ties, size, best, self._random))
                )
            choices = partitions[-2:]
            # The price of power is one for all links, so it cannot be divided.
            for parts in partitions[-2:] * (not net.price.any()):
                choices.append((yield from overlapping(self._estimator, ties, parts, size)))
            if total(blocks := min(choices, key=total)) < _CLEAR_GAIN * known:
                known = min(known, (yield from self._bound_by(blocks)))

    def _bound_by(self, blocks: list[Block]) -> Generator[None, None, float]:
        """Returns the sum of the best values that the proofs met."""
        solve, outer, model = self._solve, self._solve.tracker, self._solve.tracker.model
        gap = _TOLERANCE * (1 - max(solve.value, 0) / max(total(blocks), TINY))
        settings = replace(outer.settings, gap=max(gap, _LEAST_GAP), time_limit=None)
        bounds, reached = [], 0.0
        for block in blocks:
            own = np.zeros(model.instance.link_count)
            own[solve.loads.link[block.links]] = block.fractions
            instance = model.instance.with_weights(model.instance.weights * own)
            charges = 0 * own if model.charges is None else model.charges * own
            part = replace(model, instance=instance, charges=charges).without_rules()
            inner = Tracker(part, settings, None, outer.clock)
            inner.pool = outer.pool
            yield from self._prove(inner)
            self._estimator.remember(
                block._replace(shares=solve.shares_of(inner.best)[block.links])
            )
            bounds.append(max(inner.upper, inner.lower))
            reached += inner.lower
        # A link's fractions add up to 1 only within their rounding.
        bound = sum_rounded_up(bounds) * (1 + FORMULA_ROUNDING)
        self.bound = min(self.bound, bound / solve.scale)
        outer.tighten(bound, "blocks")
        return reached / solve.scale
