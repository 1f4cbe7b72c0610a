"""The sum-rate as a space: an item is a link, and its value is its weight times its Shannon rate.

Under power levels or several channels, a link has an item for each level and channel. In the
pricing of a master problem, a link also pays a price, and its rate may be capped.
"""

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
from cutsolver.search.dense.space import DenseSpace, Judge
from cutsolver.search.dense.tables import RATE, DenseTable, dense_table
from cutsolver.search.link_table import LinkTable
from cutsolver.search.procedure import BoundingProcedure, Context
from cutsolver.search.rates.gain_search import GainSearch
from cutsolver.search.rates.sweep import RateSweep
from cutsolver.search.summed.loads import MOST_CELLS, STRONG, SummedLoads

_FAINT_LOAD = 1e-25
"""Absolute. In single precision, a smaller load counts as none."""
_CLASH_LOAD = 1e30
"""Absolute. In single precision, it stands for a shared node, and is over every limit."""
_LEAST_NOISE = 1e-15
_MOST_NOISE = 1e10
"""Absolute. The range of the noise over the signal in which single precision will do."""
_MOST_VALUE = 1e25
"""Absolute. The same for the value of a unit of rate."""
_SINGLE_ROUNDING = 2.0**-23
"""Relative: of one operation in single precision."""
_FURTHER_ROUNDINGS = 16
"""Operations on a load beside the sum over the items."""
_MANY_CLASHES = 3
"""For each item. With more, the sets are small, and the dolls often beat the lists."""
_RESERVE_ROWS = 24
"""For each item. More reach further under its peak, but each takes as much memory as the table."""
_TOO_MANY_FOR_RESERVES = 500
"""Items. From here on, that memory is too much."""
_MOST_SENDERS_BY_GAINS = 32
"""On more, the search by gains seldom ends, and would only take work from the lists."""


class RateSpace(DenseSpace):
    """A dense space of the kind RATE, with reserves in its sweeps and a table for the lists."""

    @classmethod
    def of(cls, model: Model, loads: Loads, caps: Floats | None = None) -> Self:
        """Over the links of `loads`. `caps`, by the instance's links, are the rates that count."""
        curve = model.curve
        assert isinstance(curve, Shannon)
        links = LinkTable.of(model, loads, "the sum-rate")
        loads = links.loads  # From here on, it has an entry for each link at each power level.
        weight = loads.weight * (model.bandwidth or 1)
        price = np.zeros(loads.size) if model.charges is None else model.charges[loads.link]
        if model.power_price is not None:
            watts = model.instance.power[loads.sender] if links.power is None else links.power
            price = price + model.power_price[loads.link] * watts
        cap = curve.rates(np.full(loads.size, np.inf))
        if caps is not None:
            cap = np.minimum(cap, caps[loads.link])

        # With the SNR gap taken into the signal, a rate is log2(1 + 1 / (noise + effects)).
        signal = links.heard.diagonal() / curve.gap
        with np.errstate(all="ignore"):
            effect = np.where(links.clash, 0, links.heard / signal)
            noise = links.noise / signal
            limit_to_work = loads.budget / signal + noise
            # No best set holds a link whose rate does not pay its price.
            limit_to_pay = np.where(price > 0, 1 / np.expm1(np.log(2) * price / weight), np.inf)
            limit = np.minimum(limit_to_work, limit_to_pay) * (1 + LENIENCY)
            earned_alone = weight * np.minimum(cap, curve.rates(curve.gap / noise))

        _, unit = integer_weights(earned_alone + np.abs(price), None)
        heaviest = np.ceil(np.maximum(earned_alone - price, 0) / unit).astype(np.int64) + 1
        channels = model.useful_channels
        table = dense_table(
            RATE,
            effect=effect,
            clash=links.clash,
            base=noise,
            values=weight / unit,
            sender=loads.sender,
            channels=channels,
            limit=limit,
            cap=cap,
            price=price / unit,
        )
        origin = np.tile(np.arange(loads.size), channels)
        return cls(
            model.instance,
            table,
            link=loads.link[origin],
            heaviest=heaviest[origin],
            unit=unit,
            judge=_judge(model, table.values, table.cap, table.price),
            origin=origin,
            channels=channels,
            power=None if links.power is None else links.power[origin],
        )

    def own_procedures(self, context: Context) -> list[BoundingProcedure]:
        """The search by gains, for a few senders at power levels on one channel."""
        table = self.table
        if self.power is None or self.channels > 1 or context.certified:
            return []
        is_small = 0 < len(np.unique(table.sender)) <= _MOST_SENDERS_BY_GAINS
        is_convex = np.isinf(table.cap).all() and not table.right.any()
        if not (is_small and is_convex):
            return []
        if not (_fits_single_precision(table) and np.isfinite(table.effect).all()):
            return []  # Its harms could leave the range of floats.
        return [GainSearch(table, self.heaviest, context)]

    def sweep(self, context: Context, order: Ints) -> RateSweep:
        return RateSweep(self, context, order, self.reserve_rows)

    @cached_property
    def summed_loads(self) -> SummedLoads | None:
        """The table with one lane for each item, or None if single precision cannot hold it."""
        table = self.table
        if self.size**2 > MOST_CELLS or not _fits_single_precision(table):
            return None
        # A sum in single precision may round up at each term, so all terms are made smaller.
        shrink = 1 - (self.size + _FURTHER_ROUNDINGS) * _SINGLE_ROUNDING
        effect = np.where(table.effect < _FAINT_LOAD, 0, np.minimum(table.effect, STRONG))
        loads = np.where(table.clash, _CLASH_LOAD, effect * shrink).astype(np.float32)
        np.fill_diagonal(loads, 0)
        return SummedLoads(
            loads=loads,
            first=np.arange(self.size + 1),
            noise=table.base * shrink,
            limit=np.minimum(table.limit, _CLASH_LOAD / 2),
            values=table.values,
            cap=np.minimum(table.cap, STRONG),
            price=table.price,
            rated=True,
            tangents=_tangent_rows(table),
        )

    @property
    def shares(self) -> Shares:
        """The lists get nearly all the work, unless most links share a node with another."""
        if self.table.clash.sum() > _MANY_CLASHES * self.size:
            return Shares(head_start=150_000_000, lists=1)
        return Shares(head_start=0, lists=40, largest_untiled=130)

    @property
    def reserve_rows(self) -> int:
        """How many reserves a sweep learns for each item."""
        return _RESERVE_ROWS if self.size < _TOO_MANY_FOR_RESERVES else 0

    @property
    def sweep_bytes(self) -> int:
        return super().sweep_bytes + self.reserve_rows * self.table.effect.nbytes


def _judge(model: Model, values: Floats, cap: Floats, price: Floats) -> Judge:
    """The verifier's test of a set, with each member's value rounded up to whole units."""
    instance = model.instance
    bandwidth = model.bandwidth or 1

    def judge(chosen: Activation, origins: Ints) -> tuple[Activation, Ints] | None:
        sinr = set_verifier.sinr(instance, chosen)
        if not (sinr >= set_verifier.least_sinr(instance, chosen.links)).all():
            return None
        rates = np.minimum(set_verifier.rates_at(model, sinr) / bandwidth, cap[origins])
        net = values[origins] * rates - price[origins]
        # A link that does not pay counts as 0, and the set has that value only without it.
        return chosen.subset(net >= 0), np.ceil(np.maximum(net, 0)).astype(np.int64)

    return judge


def _fits_single_precision(table: DenseTable) -> bool:
    noise_fits = _LEAST_NOISE < table.base.min() <= table.base.max() < _MOST_NOISE
    return bool(noise_fits and table.values.max() < _MOST_VALUE)


def _tangent_rows(table: DenseTable) -> Floats | None:
    """The table's tangents in the form of `SummedTable.tangents`, if it has any."""
    if not table.right.any():
        return None
    rows = []
    for point in (table.left, table.right):
        rows += [point, (1 - point) / np.log(2)]
    return np.array(rows)
