"""The constraints that a program for cells leaves out or rounds, as the cuts that enforce them.

If the signals K together overload an item, then over the items b of its receiver on its channel

    sum of y over K  +  sum of (|K| - m_b) x_b  <=  |K|,

where m_b is the most members of K that b bears. This is the cover of `cuts/covers.py`, lifted at
the receiver only, since a sender that broadcasts may have many items on.
"""

import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cells.columns import Columns
from cutsolver.branch_and_cut.cuts.selection import most_violated
from cutsolver.branch_and_cut.oracle import CoverOracle
from cutsolver.checking import set_verifier
from cutsolver.model.features import F
from cutsolver.model.rows import Rows, rows_of
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.constants import (
    BUDGET_TOLERANCE,
    CUT_VIOLATION,
    ENGINE_TOLERANCE,
    SINR_TOLERANCE,
)

_SINGLES_PER_ROUND = 200
_COVERS_PER_ROUND = 50
"""More of either lower the bound in fewer rounds, and make each LP slower."""
_OVER_ONE = 1.001
"""1 and an absolute margin, so that signals that are fully on are still ranked by their loads."""


class _Row(NamedTuple):
    columns: Ints
    values: Floats
    upper: float


class _PlainPart(NamedTuple):
    """The items of one channel that are no broadcasts. The cuts of plain M2 hold for them."""

    oracle: CoverOracle
    columns: Ints
    """Our column for each of that oracle's, or -1 for a node that has no such item."""


class CellOracle:
    """Judges integer points by the verifier, and cuts off integer and fractional ones."""

    def __init__(self, columns: Columns, settings: Settings) -> None:
        self._columns = columns
        self._model = columns.model
        self._settings = settings

    def accepts(self, point: Floats) -> bool:
        """Whether the point's set is feasible, with each item at its step. Rules are left out."""
        items = self._columns.chosen(point)
        if set_verifier.faults(self._model, self._columns.activation(items)):
            return False
        return not self._model.rated or not len(self._failing(items))

    def enforce(self, point: Floats) -> list[Rows]:
        """Cuts against an integer point that meets the shared rows, and is not accepted."""
        columns = self._columns
        items = columns.chosen(point)
        is_on = point[columns.y] > 0.5
        covers = []
        for item in self._failing(items):
            others = np.flatnonzero(is_on[columns.channel[item]])
            others = others[others != columns.source[item]]
            loudest_first = others[np.argsort(-columns.load[item, others], kind="stable")]
            # If the loads show no fault, the item misses by their rounding, and all are taken.
            size = np.count_nonzero(columns.load[item, loudest_first].cumsum() <= 1) + 1
            covers.append(self._lifted(item, loudest_first[:size]))
        return [
            _joined("cover", covers),
            _joined("budget", self._budget_covers(np.flatnonzero(is_on))),
            _joined("min_rate", self._rate_covers(items)),
        ]

    def separate(self, point: Floats) -> list[Rows]:
        """One round of cuts against a fractional point, at fixed powers."""
        found = []
        if self._columns.is_broadcast.any():
            found.append(most_violated(self.singles, point, _SINGLES_PER_ROUND))
            covers = _joined("cover", self._cheapest_covers(point))
            found.append(most_violated(covers, point, _COVERS_PER_ROUND))
        for oracle, columns in self._plain_parts:
            its_point = np.where(columns >= 0, point[columns], 0.0)
            cuts = oracle.separate(its_point)
            found += [rows._replace(column=columns[rows.column]) for rows in cuts]
        return found

    @cached_property
    def singles(self) -> Rows:
        """Every cover of one signal, with a row for each signal and receiver if they are lifted."""
        columns = self._columns
        item, source = np.nonzero(columns.load > 1)
        victim = columns.reception[item] if self._settings.lifting else item
        pair = victim * len(columns.sources.sender) + source
        _, first, row = np.unique(pair, return_index=True, return_inverse=True)
        killers = columns.y[columns.channel[item[first]], source[first]]
        y_terms = (np.arange(len(first)), killers, 1)
        return rows_of("single", np.ones(len(first)), (row, item, 1), y_terms)

    def _failing(self, items: Ints) -> Ints:
        """Those of a set's items that miss their thresholds."""
        columns = self._columns
        as_modes = columns.activation(items)._replace(links=columns.mode[items])
        return items[~set_verifier.working(columns.modes.instance, as_modes)]

    def _cheapest_covers(self, point: Floats) -> list[_Row]:
        """For the broadcast items with x > 0, covers of several signals that may be violated.

        A member lowers the violation by its idle share, 1 - y, so the least idle per load go first.
        """
        columns = self._columns
        x = point[: columns.items]
        items = np.flatnonzero((x > ENGINE_TOLERANCE) & columns.is_broadcast)
        y = point[columns.y][columns.channel[items]]
        load = columns.load[items]
        load[(load > 1) | (y <= ENGINE_TOLERANCE)] = 0
        with np.errstate(divide="ignore", over="ignore"):
            order = np.argsort((_OVER_ONE - y) / load, axis=1, kind="stable")
        totals = np.take_along_axis(load, order, axis=1).cumsum(axis=1)
        idle = np.take_along_axis(1 - y, order, axis=1).cumsum(axis=1)
        last = (totals > 1).argmax(axis=1)
        places = np.arange(len(items))
        promise = np.where(totals[places, last] > 1, x[items] - idle[places, last], 0)

        best = np.argsort(-promise, kind="stable")[:_COVERS_PER_ROUND]
        covers = []
        for place in best[promise[best] > CUT_VIOLATION]:
            cover = _minimal(order[place, : last[place] + 1], load[place])
            covers.append(self._lifted(items[place], cover))
        return covers

    def _lifted(self, item: int, cover: Ints) -> _Row:
        """The row of a cover, whose members are sources on the item's channel."""
        columns = self._columns
        rivals = np.array([item])
        silenced = np.zeros(1)
        if self._settings.lifting:
            rivals = np.flatnonzero(columns.reception == columns.reception[item])
            quietest_first = np.sort(columns.load[rivals[:, None], cover], axis=1)
            silenced = (quietest_first.cumsum(axis=1) > 1).sum(axis=1)
        silenced = np.maximum(silenced, rivals == item)  # Its own loads may be rounded under 1.
        members = columns.y[columns.channel[item], cover]
        return _Row(
            np.append(members, rivals), np.append(np.ones(len(cover)), silenced), len(cover)
        )

    def _budget_covers(self, signals: Ints) -> list[_Row]:
        """For each power budget that the signals exceed, the cover of the fewest that do.

        It is extended by the signals that take as much as any of those.
        """
        columns = self._columns
        limits = self._model.budget_rows.upper * (1 + BUDGET_TOLERANCE)
        covers = []
        for spending, limit in zip(columns.spending, limits, strict=True):
            dearest_first = signals[np.argsort(-spending[signals], kind="stable")]
            size = _fewest_over(spending[dearest_first], limit)
            if size <= len(signals):
                as_dear = np.flatnonzero(spending >= spending[dearest_first[0]])
                members = np.union1d(dearest_first[:size], as_dear)
                covers.append(_Row(columns.items + members, np.ones(len(members)), size - 1))
        return covers

    def _rate_covers(self, items: Ints) -> list[_Row]:
        """For each link whose items fall short of its minimum rate: one of its others is on."""
        columns = self._columns
        instance = self._model.instance
        if F.RADIOS | F.MIN_RATES not in self._model.features or len(self._failing(items)):
            return []
        assert instance.min_rates is not None
        rates = set_verifier.rates(self._model, columns.activation(items))
        totals = np.bincount(columns.link[items], rates, instance.link_count)
        covers = []
        for link in np.flatnonzero(totals < instance.min_rates * (1 - SINR_TOLERANCE)):
            others = np.setdiff1d(np.flatnonzero(columns.link == link), items)
            covers.append(_Row(others, -np.ones(len(others)), -1))
        return covers

    @cached_property
    def _plain_parts(self) -> list[_PlainPart]:
        columns = self._columns
        parts = []
        for channel in np.unique(columns.channel[~columns.is_broadcast]):
            items = np.flatnonzero((columns.channel == channel) & ~columns.is_broadcast)
            y_by_node = np.full(self._model.instance.node_count, -1)
            y_by_node[columns.sender[items]] = columns.items + columns.signal[items]
            oracle = CoverOracle(self._model, self._settings, columns.as_loads(items))
            parts.append(_PlainPart(oracle, np.append(items, y_by_node)))
        return parts


def _minimal(cover: Ints, load: Floats) -> Ints:
    """The cover without the members that it can spare, of which the last go first."""
    for member in cover[::-1]:
        rest = cover[cover != member]
        if load[rest].sum() > 1:
            cover = rest
    return cover


def _fewest_over(terms: Floats, limit: float) -> int:
    """How many of the first terms add up to more than the limit, or one more than there are."""
    return bisect_left(range(len(terms) + 1), True, key=lambda n: math.fsum(terms[:n]) > limit)


def _joined(family: str, rows: list[_Row]) -> Rows:
    nothing = (np.array(0), np.empty(0, np.int64), np.empty(0))  # `rows_of` needs a term.
    terms = [(np.array(number), row.columns, row.values) for number, row in enumerate(rows)]
    return rows_of(family, np.array([row.upper for row in rows]), nothing, *terms)
