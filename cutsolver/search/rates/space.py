"""The sum-rate as a space: items are links, each worth its weight times its Shannon rate."""

from typing import Self

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.curves import Shannon
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, integer_weights
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import LENIENCY
from cutsolver.runtime.tuning import Shares
from cutsolver.search.dense.space import DenseSpace
from cutsolver.search.dense.tables import RATE, dense_table
from cutsolver.search.link_table import LinkTable
from cutsolver.search.procedure import Context
from cutsolver.search.rates.sweep import RateSweep
from cutsolver.search.summed.loads import MOST_CELLS, STRONG, SummedLoads

_FAINT, _CLASH = 1e-25, 1e30
"""Absolute, in single precision: a load that counts as none, and that on a shared node."""
_LEAST_NOISE, _MOST_NOISE, _MOST_WORTH = 1e-15, 1e10, 1e25
"""Absolute. What single precision can hold: of the noise over the signal, and of a worth."""


class RateSpace(DenseSpace):
    @classmethod
    def of(
        cls,
        model: Model,
        loads: Loads,
        caps: Floats | None = None,
    ) -> Self:
        """A rate counts up to its link's cap, and the link pays a charge."""
        instance, curve, channels = model.instance, model.curve, model.useful_channels
        assert isinstance(curve, Shannon)
        links, bandwidth = LinkTable.of(model, loads, "the sum-rate"), model.bandwidth or 1
        loads = links.loads._replace(weight=links.loads.weight * bandwidth)
        signal, cap = links.heard.diagonal() / curve.gap, curve.rates(np.full(loads.size, np.inf))
        cap = cap if caps is None else np.minimum(cap, caps[loads.link])
        price = np.zeros(loads.size) if model.charges is None else model.charges[loads.link]
        with np.errstate(all="ignore"):
            effect = np.where(links.clash, 0, links.heard / signal)
            noise = links.noise / signal
            # No best set holds a link whose rate does not pay its price.
            paying = np.where(price > 0, 1 / np.expm1(np.log(2) * price / loads.weight), np.inf)
            limit = np.minimum(loads.budget / signal + noise, paying) * (1 + LENIENCY)
            gross = loads.weight * np.minimum(cap, curve.rates(curve.gap / noise))
        unit = integer_weights(gross + np.abs(price), None)[1]
        heaviest = np.ceil(np.maximum(gross - price, 0) / unit).astype(np.int64) + 1
        worth, price = loads.weight / unit, price / unit
        parts = effect, links.clash, noise, worth, loads.sender
        table = dense_table(RATE, *parts, channels, limit=limit, cap=cap, price=price)

        def judge(chosen: Activation, places: Ints) -> tuple[Activation, Ints] | None:
            sinr = set_verifier.sinr(instance, chosen)
            if not (sinr >= set_verifier.least_sinr(instance, chosen.links)).all():
                return None
            rates = np.minimum(set_verifier.rates_at(model, sinr) / bandwidth, cap[places])
            # A link that does not pay counts as 0, and the set is worth that much only without it.
            net = worth[places] * rates - price[places]
            return chosen.subset(net >= 0), np.ceil(np.maximum(net, 0)).astype(np.int64)

        origin = np.tile(np.arange(loads.size), channels)
        power = None if links.power is None else links.power[origin]
        described = loads.link[origin], heaviest[origin], unit, judge, origin, channels, power
        return cls(instance, table, *described)

    def sweep(self, context: Context, order: Ints) -> RateSweep:
        return RateSweep(self, context, order, self.reserve_rows)

    @cached_property
    def summed_loads(self) -> SummedLoads | None:
        """None where single precision cannot hold the numbers."""
        table = self.table
        ordinary = _LEAST_NOISE < table.base.min() <= table.base.max() < _MOST_NOISE
        ordinary = ordinary and table.worth.max() < _MOST_WORTH
        if self.size**2 > MOST_CELLS or not ordinary:
            return None
        shrink = 1 - (self.size + 16) * 2.0**-23  # A sum of singles may round up at each term.
        effect = np.where(table.effect < _FAINT, 0, np.minimum(table.effect, STRONG)) * shrink
        loads = np.where(table.clash, _CLASH, effect).astype(np.float32)
        np.fill_diagonal(loads, 0)
        limit, cap = np.minimum(table.limit, _CLASH / 2), np.minimum(table.cap, STRONG)
        rows = (row for t in (table.left, table.right) for row in (t, (1 - t) / np.log(2)))
        tangents = np.array(list(rows)) if table.right.any() else None
        first = np.arange(self.size + 1)
        return SummedLoads(
            loads, first, table.base * shrink, limit, table.worth, cap, table.price, True, tangents
        )

    @property
    def shares(self) -> Shares:
        """Where most links share a node with another, sets are small and the dolls often win."""
        if self.table.clash.sum() > 3 * self.size:
            return Shares(head_start=150_000_000, lists=1)
        return Shares(head_start=0, lists=40, largest_untiled=130)

    @property
    def reserve_rows(self) -> int:
        """Each takes a table of its own, so a large space does without."""
        return 24 if self.size < 500 else 0

    @property
    def sweep_bytes(self) -> int:
        return super().sweep_bytes + self.reserve_rows * self.table.effect.nbytes
