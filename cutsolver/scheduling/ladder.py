"""Bounds for a crowded network, from a ladder of ever larger parts of its links.

The cheapest links pay little of the bound, but they make the large sets on which exact pricing
spends its time. A *rung* leaves some of them out. Its prices are fitted by the first-order master,
and then made valid by `lowering`.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.first_order import FirstOrderMaster
from cutsolver.scheduling.lowering import valid_prices_under
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.scheduling.rate_steps import STEP_RATIO, rate_steps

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
"""In a batch: local searches from known sets, and as many from nothing. The trade is the same."""
_CUTOFF = 1.0005
"""What a set may earn in the proof. The whole bound loses this, and nearer to 1 more is listed."""
_STEPPED_CUTOFF = 1 + 0.7 * (STEP_RATIO - 1)
"""The same at Shannon rates, which the proof rounds up by half a step on average."""


class Ladder:
    """The rungs of one network. The loads must be exact, and the rates fixed or Shannon's."""

    def __init__(self, master: FirstOrderMaster, settings: Settings) -> None:
        """`master` has settled on all links. It is not changed."""
        numbering = master.numbering
        rated = numbering.model.rated
        self._master = master.copy()
        self._solo = numbering.solo
        self._settings = settings
        self._steps = rate_steps(numbering)
        # At Shannon rates, local search would take longer than the proofs.
        self._pricer = None if rated else SlotPricing(numbering, settings)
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
                fitted = master.lowered_earnings() / self._solo
                proof = Clock(None, clock)
                prices, sets = valid_prices_under(
                    self._steps, fitted, self._cutoff, self._settings, proof
                )
                if prices is None:
                    return
                yield prices
                master.add(sets)
                proof_work = proof.work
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
            self._search(clock)
        master.polish(clock)

    def _search(self, clock: Clock) -> None:
        """Give the master a batch from local search, which finds sets that its sampler misses."""
        if self._pricer is None:
            return
        starts = self._master.drawn_sets(_SEARCHES)
        prices = self._master.earnings / self._solo
        self._master.add(self._pricer.sample(prices, starts, _SEARCHES, _SEARCHES, clock))
