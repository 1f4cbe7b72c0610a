"""The certificate of a bound for senders that broadcast, or for table rates.

A sweep finds the ranks by the checker's own search, so the check takes about as long as the solve.
checking/proof/cells.py defines the terms.
"""

import math
from itertools import accumulate
from typing import Any

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.proof import Refuted
from cutsolver.checking.proof.cells import FORMAT
from cutsolver.checking.proof.links import FULL, rounded
from cutsolver.checking.proof.ranks import Dolls
from cutsolver.checking.proof.signals import Cell
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.groups import groups_of, solo_values
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.naming import input_error
from cutsolver.model.results.result import Result
from cutsolver.runtime.arrays import Ints
from cutsolver.search.orders import grown

_SOURCE = "search"
_VALUE_BITS = 60
"""All lanes' values add up to under 2 to this, which leaves the checker room to round each up."""


def run(tracker: Tracker, _: Loads) -> None:
    """Solve by a sweep, which stays in `tracker.proof` for `certificate`."""
    sweep = tracker.proof = _Sweep(tracker)
    if tracker.settings.uses("greedy"):
        sweep.offer_greedy()
    sweep.run()


def certificate(tracker: Tracker, result: Result) -> dict[str, Any]:
    """The certificate of a solve by `run`, as far as that has come."""
    sweep: _Sweep = tracker.proof or _Sweep(tracker)
    ranks = sweep.ranks()
    return {
        "format": FORMAT,
        "upper_bound": rounded(sweep.dolls.bound(max(ranks, default=0)), math.inf),
        "objective": "rate" if tracker.model.rated else "weight",
        "channels": tracker.model.channels,
        "nodes": tracker.instance.node_count,
        "links": tracker.instance.link_count,
        "solution": tracker.best.links.tolist(),
        "solution_channels": set_verifier.channels_of(tracker.best).tolist(),
        "unit": sweep.dolls.unit,
        "order": sweep.dolls.order.tolist(),
        "ranks": ranks,
    }


def receiver_bound(tracker: Tracker, loads: Loads) -> float:
    """The bound that needs no search: each receiver on its heaviest link."""
    heaviest = np.zeros(loads.node_count)
    np.maximum.at(heaviest, loads.receiver, solo_values(groups_of(tracker.model))[loads.link])
    return math.fsum(heaviest.tolist())


class _Sweep:
    """Finds the rank of each doll, from the smallest to the whole network."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        try:
            cell = Cell(tracker.model)
        except Refuted as fault:
            raise input_error(tracker.instance, f"too large for a certificate: {fault}") from None
        unit = _unit(cell, tracker.unit)
        order = _order(Dolls(cell, np.arange(len(cell.items)), unit))
        self.dolls = Dolls(cell, order, unit)
        alone = (self.dolls.served(np.array([item]))[0] for item in range(len(order)))
        self._alone = [max(value, 0) for value in alone]
        self._proved: list[int] = []
        """The ranks so far, from the last item's on."""

    def ranks(self) -> list[int]:
        """A rank for each item. One that is not swept adds its value alone to the next one's."""
        proved = self._proved.copy()  # Work that is late may still add to it.
        unswept = self._alone[::-1][len(proved) :]
        _, *sums = accumulate(unswept, initial=max(proved, default=0))
        return (proved + sums)[::-1]

    def offer_greedy(self) -> None:
        """Take each item that adds value, starting from the best alone."""
        with self._tracker.heuristic("greedy"):
            chosen: list[int] = []
            best = 0
            for item in sorted(range(self.dolls.size), key=self._alone.__getitem__, reverse=True):
                if self._tracker.finished:
                    return
                value = self._offer(np.array([*chosen, item]), "greedy")
                if value > best:
                    chosen.append(item)
                    best = value

    def run(self) -> None:
        rank = self.dolls.facts.rank
        self._report()
        for root in reversed(range(self.dolls.size)):
            rank[root] = rank[root + 1]
            for chosen in self.dolls.candidates(root):
                if len(chosen):
                    rank[root] = max(int(rank[root]), self._offer(chosen, _SOURCE))
                if self._tracker.finished:
                    return
            self._proved.append(int(rank[root]))
            self._report()

    def _offer(self, chosen: Ints, source: str) -> int:
        """Offer the links that some items serve, and return the items' value."""
        value, links = self.dolls.served(chosen)
        self._tracker.offer(links, source)
        return value

    def _report(self) -> None:
        self._tracker.tighten_integer(max(self.ranks(), default=0), self.dolls.unit, _SOURCE)


def _unit(cell: Cell, common_unit: float | None) -> float:
    """The common unit of all values if that is whole, and else the finest power of 2 that fits."""
    total = math.fsum(cell.network.weights[item.lanes].sum() for item in cell.items)
    _, exponent = math.frexp(total)
    finest = math.ldexp(1, exponent - _VALUE_BITS)
    if common_unit is not None and common_unit.is_integer() and common_unit >= finest:
        return common_unit
    return finest


def _order(dolls: Dolls) -> Ints:
    """An order that grows along the harm between items, and ends where the growth began.

    A first growth from any item ends at an edge of the network, and the second starts there.
    """
    facts = dolls.facts
    if not dolls.size:
        return dolls.order
    harm = np.array(
        [np.bincount(facts.owner, loads / FULL * facts.lane_value) for loads in facts.loads]
    )
    ties = (harm + harm.T) / (harm.max() or 1)
    edge = grown(ties, 0).item(-1)
    return grown(ties, edge)[::-1]
