"""The bound from blocks: the sum of their optima, each proved as a small problem of its own.

Let block B count the fraction f[B, i] >= 0 of link i's earnings, where each link's fractions add up
to 1. In a partition they are all 1. The links outside a block only interfere with it, so

    the optimum  <=  sum over B of  max over powers of  sum over i in B of f[B, i] * earnings[i],

where each maximum is over the block's links alone. Each round allows larger blocks, chooses them by
estimates, and then proves their optima.
"""

from collections.abc import Callable, Generator, Iterator
from dataclasses import replace

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.power.blocks.estimates import Block, Estimator, total
from cutsolver.power.blocks.partition import first_partition, partition
from cutsolver.power.network import FORMULA_ROUNDING, TINY, PowerProblem
from cutsolver.runtime.bounds import sum_rounded_up

_SIZES = (6, 11, 15, 17, 18, 19, 20, 21, 22, 23, 24, 26)
"""The most links in a block, round by round. More give a closer bound, and longer proofs."""
_FIRST_SIZE = 13
"""The same for a first bound, whose blocks are chosen in haste. More gives it later, and closer."""
_LARGEST_PARTED = 17
"""Beyond this size, the links are parted anew only if that saves a block."""
_TOLERANCE = 0.12
"""Relative to the gap so far: what the proof for a block may give away."""
_LEAST_GAP = 1e-3
"""Relative to a block's value. No block is proved more closely than this."""
_CLEAR_GAIN = 0.99
"""Relative. A round is worth its proofs if its estimates fall under this share of the last sum."""


class Blocks:
    """The bound from blocks, which falls round by round."""

    def __init__(self, problem: PowerProblem, prove: Callable[[Tracker], Iterator[None]]) -> None:
        """`prove` is an exact method for one block."""
        self._problem = problem
        self._prove = prove
        self._random = np.random.default_rng(problem.tracker.settings.seed)
        self._estimator = Estimator(problem, self._random)
        self.bound = np.inf

    def steps(self) -> Iterator[None]:
        """Run the rounds, until a block would be nearly the whole network."""
        net = self._problem.network
        ties = net.ties
        partitions: list[list[Block]] = []
        least_sum = np.inf
        if net.size > _FIRST_SIZE:
            best = self._problem.best
            parts = yield from first_partition(
                self._estimator, ties, _FIRST_SIZE, best, self._random
            )
            least_sum = yield from self._bound_by(parts)

        # HiGHS is loaded only for a solve that gets this far.
        from cutsolver.power.blocks.overlap import overlapping

        for size in _SIZES:
            if size >= net.size - 2:
                return
            if size <= _LARGEST_PARTED or net.size <= size * (len(partitions[-1]) - 1):
                best = self._problem.best
                parts = yield from partition(self._estimator, ties, size, best, self._random)
                partitions.append(parts)
            latest = partitions[-2:]
            choices = list(latest)
            for parts in latest:
                widened = yield from overlapping(self._estimator, ties, parts, size)
                choices.append(widened)
            blocks = min(choices, key=total)
            if total(blocks) < _CLEAR_GAIN * least_sum:
                reached = yield from self._bound_by(blocks)
                least_sum = min(least_sum, reached)

    def _bound_by(self, blocks: list[Block]) -> Generator[None, None, float]:
        """Prove each block's optimum, and report their sum. Returns the sum of the best values."""
        problem = self._problem
        outer = problem.tracker
        expected_gap = 1 - max(problem.value, 0) / max(total(blocks), TINY)
        gap = max(_TOLERANCE * expected_gap, _LEAST_GAP)
        settings = replace(outer.settings, gap=gap, time_limit=None)
        bounds = []
        reached = 0.0
        for block in blocks:
            inner = Tracker(self._model_of(block), settings, None, outer.clock)
            inner.pool = outer.pool
            yield from self._prove(inner)
            best_shares = problem.shares_of(inner.best)[block.links]
            self._estimator.remember(block._replace(shares=best_shares))
            bounds.append(max(inner.upper, inner.lower))
            reached += inner.lower
        # A link's fractions add up to 1 only within their rounding.
        bound = sum_rounded_up(bounds) * (1 + FORMULA_ROUNDING)
        self.bound = min(self.bound, bound / problem.scale)
        outer.tighten(bound, "blocks")
        return reached / problem.scale

    def _model_of(self, block: Block) -> Model:
        """The block's own problem: weights, charges and prices times its fractions; no rules."""
        model = self._problem.without_budgets()
        fractions = np.zeros(model.instance.link_count)
        fractions[self._problem.loads.link[block.links]] = block.fractions
        instance = model.instance.with_weights(model.instance.weights * fractions)
        charges = np.zeros_like(fractions) if model.charges is None else model.charges * fractions
        price = None if model.power_price is None else model.power_price * fractions
        return replace(model, instance=instance, charges=charges, power_price=price).without_rules()
