"""The sum-rate as a space: items are links, each worth its weight times its Shannon rate."""

from typing import Self

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.network.instance import Instance
from cutsolver.network.loads import Loads, integer_weights, solo_rates
from cutsolver.search.dolls.rate_sweep import RateSweep
from cutsolver.search.procedure import Context
from cutsolver.search.spaces.dense_model import RATE, dense_model
from cutsolver.search.spaces.dense_space import DenseSpace
from cutsolver.search.spaces.link_table import LinkTable
from cutsolver.search.spaces.summed_loads import MOST_CELLS, STRONG, SummedLoads
from cutsolver.state.tuning import Shares
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.caching import cached_property

_FAINT, _CLASH = 1e-25, 1e30
"""In single precision: a load that counts as none, and the load of a link on a shared node."""


class RateSpace(DenseSpace):
    @classmethod
    def of(
        cls,
        instance: Instance,
        loads: Loads,
        caps: Floats | None = None,
        channels: int = 1,
        prices: Floats | None = None,
    ) -> Self:
        """The links of `loads`. A rate counts up to its link's cap, and the link pays its price."""
        solo_rates(instance, loads)  # Refuses an infinite one.
        links = LinkTable.of(instance, loads, "the sum-rate", channels)
        loads, signal = links.loads, links.heard.diagonal() / instance.snr_gap
        cap = np.full(loads.size, np.inf) if caps is None else caps[links.place]
        cap = np.minimum(
            cap, np.log1p((instance.max_sinr or np.inf) / instance.snr_gap) / np.log(2)
        )
        price = np.zeros(loads.size) if prices is None else prices[links.place]
        with np.errstate(all="ignore"):
            effect = np.where(links.clash, 0, links.heard / signal)
            noise = instance.noise[loads.receiver] / signal
            # No best set holds a link whose rate does not pay its price.
            paying = np.where(price > 0, 1 / np.expm1(np.log(2) * price / loads.weight), np.inf)
            limit = np.minimum(loads.budget / signal + noise, paying) * (1 + 1e-12)
            gross = loads.weight * np.minimum(cap, np.log1p(1 / noise) / np.log(2))
        unit = integer_weights(gross + np.abs(price), None)[1]
        heaviest = np.ceil(np.maximum(gross - price, 0) / unit).astype(np.int64) + 1
        worth, price = loads.weight / unit, price / unit
        parts = effect, links.clash, noise, worth, loads.sender
        model = dense_model(RATE, *parts, channels, limit=limit, cap=cap, price=price)

        def judge(chosen: Activation, places: Ints) -> tuple[Activation, Ints] | None:
            sinr = set_rule.sinr(instance, chosen)
            if not (sinr >= set_rule.least_sinr(instance, chosen.links)).all():
                return None
            rates = np.minimum(set_rule.rates_at(instance, sinr), cap[places])
            net = np.maximum(worth[places] * rates - price[places], 0)
            return chosen, np.ceil(net).astype(np.int64)

        origin = np.tile(np.arange(loads.size), channels)
        power = None if links.power is None else links.power[origin]
        described = loads.link[origin], heaviest[origin], unit, judge, origin, channels, power
        return cls(instance, model, *described)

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
        rows = (row for t in (model.left, model.right) for row in (t, (1 - t) / np.log(2)))
        tangents = np.array(list(rows)) if model.right.any() else None
        first = np.arange(self.size + 1)
        return SummedLoads(
            loads, first, model.base * shrink, limit, model.worth, cap, model.price, True, tangents
        )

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
