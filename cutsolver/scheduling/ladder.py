"""Bounds for a crowded network, from a ladder of ever larger parts of its links.

The cheapest links pay little of the bound, but they make the large sets on which exact pricing
spends its time. A *rung* leaves some of them out. Its prices are fitted by the first-order master,
lowered wherever a heuristic finds a set that earns over 1, and then proved.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.first_order import FirstOrderMaster
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.stepped_pricing import STEP_RATIO, SteppedPricing

_FIRST_SHARE = 0.6
"""Of the links, on the first rung. A higher one saves rungs, but may not be proved in time."""
_LONG_STRIDE = 0.08
_SHORT_STRIDE = 0.03
"""The share of the links that a rung adds, after a quick proof and after a slow one. Longer strides
save rungs, but lose more when the last proof does not end in time."""
_QUICK_WORK = 50_000_000
"""The most work of a quick proof."""
_FITTING_SPELLS = 4
_SPELL_ROUNDS = 6
"""A rung's prices are fitted in so many spells of so many rounds, each with one batch of local
searches. More leave less to lower, and delay the proof."""
_SEARCHES = 100
"""In a batch: local searches from known sets, and as many from nothing. More spread the cost of
the set-up, but find the same set again before it is lowered."""
_LEAST_PATIENCE = 100_000_000
_PATIENCE_SHARE = 2
"""The lowering ends when this work, and this multiple of the last proof's, has found no set over
the cutoff. A set that is missed costs the whole bound its excess. One that is found costs only
its own links that."""
_CUTOFF = 1.002
"""What a set may earn before it counts. Nearer to 1 the bound loses less, but comes later."""
_STEPPED_CUTOFF = 1 + 0.8 * (STEP_RATIO - 1)
"""The same in a proof at Shannon rates, which rounds them up by a part of a step on average."""


class Ladder:
    """The rungs of one network. The loads must be exact, and the rates fixed or Shannon's."""

    def __init__(self, master: FirstOrderMaster, settings: Settings) -> None:
        """`master` has settled on all links. It is not changed."""
        numbering = master.numbering
        rated = numbering.model.rated
        self._master = master.copy()
        self._solo = numbering.solo
        self._pricer = (SteppedPricing if rated else SlotPricing)(numbering, settings)
        self._times = master.times
        self._dearest_first = np.argsort(-master.earnings, kind="stable")
        self._cutoff = _STEPPED_CUTOFF if rated else _CUTOFF

    def valid_prices(self, is_useful: Callable[[float], bool], clock: Clock) -> Iterator[Floats]:
        """The proved prices of each rung. One is skipped unless its hoped-for bound `is_useful`."""
        master = self._master
        share = _FIRST_SHARE
        proof_work = 0.0
        while not clock.expired:
            self._fit(share, clock)
            if is_useful(master.estimate / self._cutoff) and not clock.expired:
                patience = _LEAST_PATIENCE + _PATIENCE_SHARE * proof_work
                prices = self._lowered(patience, clock.share(0.5)) / self._solo
                proof = Clock(None, clock)
                sets, most_earned = self._pricer.exact(prices, proof, np.inf, 0.0, self._cutoff)
                proof_work = proof.work
                master.add(sets)
                if most_earned > 0:
                    yield prices / most_earned
            if share >= 1:
                return
            share += _SHORT_STRIDE if proof_work > _QUICK_WORK else _LONG_STRIDE

    def _fit(self, share: float, clock: Clock) -> None:
        """Solve the master for this share of the links, the dearest."""
        master = self._master
        on_rung = self._dearest_first[: math.ceil(share * len(self._times))]
        times = np.zeros(len(self._times))
        times[on_rung] = self._times[on_rung]
        master.set_times(times)
        for _ in range(_FITTING_SPELLS):
            master.run(_SPELL_ROUNDS, clock)
            self._search(master.earnings, clock)
        master.polish(clock)

    def _lowered(self, patience: float, clock: Clock) -> Floats:
        """The master's earnings, lowered until the work `patience` finds no set over the cutoff."""
        master = self._master
        earnings = master.lowered(master.earnings)
        fruitless = Clock(None, clock, patience)
        while not fruitless.expired:
            self._search(earnings, clock)
            master.sample_near_the_best(earnings, clock)
            if master.most_earned(earnings) > _CUTOFF:
                fruitless = Clock(None, clock, patience)
            earnings = master.lowered(earnings)
        return earnings

    def _search(self, earnings: Floats, clock: Clock) -> None:
        """Give the master a batch from local search, which finds sets that its sampler misses."""
        starts = self._master.drawn_sets(_SEARCHES)
        prices = earnings / self._solo
        self._master.add(self._pricer.sample(prices, starts, _SEARCHES, _SEARCHES, clock))
