"""The sum-rate as a space: items are links, each worth its weight times its Shannon rate."""

from typing import Self

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.internal import require_room
from cutsolver.network.loads import Loads, integer_weights, solo_rates
from cutsolver.search.dolls.rate_sweep import RateSweep
from cutsolver.search.procedure import Context
from cutsolver.search.spaces.dense_model import RATE, dense_model
from cutsolver.search.spaces.dense_space import DenseSpace
from cutsolver.search.spaces.summed_loads import MOST_CELLS, STRONG, SummedLoads
from cutsolver.state.tuning import Shares
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.caching import cached_property

_FAINT, _CLASH = 1e-25, 1e30
"""In single precision: a load that counts as none, and the load of a link on a shared node."""


class RateSpace(DenseSpace):
    @classmethod
    def of(
        cls, instance: Instance, loads: Loads, caps: Floats | None = None, channels: int = 1
    ) -> Self:
        """The links of `loads`. A rate counts up to its link's cap."""
        require_room(instance, loads.size * channels, "the sum-rate")
        solo = solo_rates(instance, loads)
        cap = np.full(loads.size, np.inf) if caps is None else caps
        heaviest, unit = integer_weights(loads.weight * np.minimum(cap, solo), None)
        signal, clash = loads.heard[loads.receiver, loads.sender], loads.sharing_a_node()
        signal = signal / instance.snr_gap
        with np.errstate(over="ignore"):
            effect = np.where(clash, 0, loads.heard[loads.receiver, loads.sender[:, None]] / signal)
            noise = instance.noise[loads.receiver] / signal
            limit = (loads.budget / signal + noise) * (1 + 1e-12)
        worth = loads.weight / unit
        parts = effect, clash, noise, worth, loads.sender
        model = dense_model(RATE, *parts, channels, limit=limit, cap=cap)

        def judge(chosen: Activation) -> tuple[Activation, Ints] | None:
            if not set_rule.working(instance, chosen).all():
                return None
            links = np.searchsorted(loads.link, chosen.links)
            rates = np.minimum(set_rule.rates(instance, chosen), cap[links])
            return chosen, np.ceil(worth[links] * rates).astype(np.int64)

        link, heaviest = np.tile(loads.link, channels), np.tile(heaviest + 1, channels)
        return cls(instance, model, link, heaviest, unit, judge, channels)

    def sweep(self, context: Context, order: Ints) -> RateSweep:
        return RateSweep(self, context, order)

    @cached_property
    def summed_loads(self) -> SummedLoads | None:
        """None where single precision cannot hold the numbers."""
        model = self.model
        ordinary = 1e-15 < model.base.min() <= model.base.max() < 1e10 and model.worth.max() < 1e25
        if self.size**2 > MOST_CELLS or not ordinary:
            return None
        shrink = 1 - (self.size + 16) * 2.0**-23  # A sum of singles may round up at each term.
        effect = np.where(model.effect < _FAINT, 0, np.minimum(model.effect, STRONG)) * shrink
        loads = np.where(model.clash, _CLASH, effect).astype(np.float32)
        np.fill_diagonal(loads, 0)
        limit, cap = np.minimum(model.limit, _CLASH / 2), np.minimum(model.cap, STRONG)
        first = np.arange(self.size + 1)
        return SummedLoads(loads, first, model.base * shrink, limit, model.worth, cap, True)

    @property
    def shares(self) -> Shares:
        """Where most links share a node with another, sets are small and the dolls often win."""
        if self.model.clash.sum() > 3 * self.size:
            return Shares(head_start=150_000_000, lists=1)
        return Shares(head_start=0, lists=40, largest_untiled=130)

    @property
    def reserve_rows(self) -> int:
        """Each takes a table of its own, so a large space does without."""
        return 24 if self.size < 500 else 0

    @property
    def sweep_bytes(self) -> int:
        return super().sweep_bytes + self.reserve_rows * self.model.effect.nbytes
