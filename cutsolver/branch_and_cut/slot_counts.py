"""How many slots it takes to serve each link a number of times: a short frame, and a cut.

The cut is a price for each link, and the *rank*, which the prices of no feasible set exceed:

    sum of price times x  <=  rank

So no frame is shorter than the price of the demands over the rank. The best prices are the duals of
the fractional frame (Björklund, Värbrand and Yuan, 2004), and the search proves their rank.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from cutsolver.branch_and_cut.cuts.conflicts import conflict_graph
from cutsolver.branch_and_cut.tableau.simplex import Simplex
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.variants import sharing_set_up
from cutsolver.model.settings import Settings
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.heuristics.greedy import fill
from cutsolver.search.heuristics.recolouring import Recolouring
from cutsolver.search.searching import run_search
from cutsolver.search.small import networks
from cutsolver.search.spaces import space_of

_FIRST_MOVES = 500
"""Of recolouring, before any prices. More spare some rounds of pricing, and are often in vain."""
_LAST_MOVES = 10_000
"""The same where the frame is still longer than the bound."""
_MOST_ROUNDS = 200
"""Of pricing. More bring the bound nearer to the fractional frame's, and delay the user's solve."""
_SEARCH_WORK = 1e7
"""For one round. Pricing ends with a search that needs more."""
_PRICE_STEPS = 1000
"""A price is a whole number up to this. More lose less to rounding, and strain SCIP's tolerance."""
_LP_ERROR = 0.02
"""Absolute, in slots. An LP's value that is so near a whole number promises no more than that."""


class SlotCut(NamedTuple):
    """No feasible set has a price over the rank."""

    prices: Ints
    rank: int

    def least_slots(self, demands: Ints) -> int:
        return math.ceil(Fraction(int(self.prices @ demands), self.rank))


def frame_and_cut(
    model: Model, loads: Loads, demands: Ints, clock: Clock
) -> tuple[list[Ints], SlotCut]:
    """Feasible sets that hold each link as often as it demands, and a bound on their number.

    Links are numbered as in `loads`. The model's rules are left out, so a set may break them.
    """
    cut = _clique_cut(loads, demands)
    frame = _greedy_frame(loads, demands)
    recolouring = Recolouring(loads, frame, seed=1, summing=True)
    frame = recolouring.shorten(_FIRST_MOVES, cut.least_slots(demands), clock) or frame
    if len(frame) > cut.least_slots(demands):
        cut = _priced_cut(model.without_rules(), loads, demands, frame, cut, clock)
        frame = recolouring.shorten(_LAST_MOVES, cut.least_slots(demands), clock) or frame
    return frame, cut


def _clique_cut(loads: Loads, demands: Ints) -> SlotCut:
    """The cut of the clique with the most demand, among one that is grown from each link."""
    conflict = conflict_graph(loads)
    appeal = demands * (1 + conflict @ demands)
    members = np.eye(loads.size, dtype=bool)
    joinable = conflict.copy()
    for link in np.argsort(-appeal, kind="stable"):
        joining = np.flatnonzero(joinable[:, link])
        members[joining, link] = True
        joinable[joining] &= conflict[link]
    best = members[(members @ demands).argmax()]
    return SlotCut(best * np.sign(demands), rank=1)


def _greedy_frame(loads: Loads, demands: Ints) -> list[Ints]:
    """Fill slot after slot, with the links first that have the most demand left."""
    left = demands.copy()
    frame = []
    while left.any():
        waiting = np.argsort(-left, kind="stable")[: np.count_nonzero(left)]
        links = fill(loads, waiting)
        if not len(links):  # Rounding hides that a link works alone.
            links = waiting[:1]
        left[links] -= 1
        frame.append(links)
    return frame


def _priced_cut(
    model: Model, loads: Loads, demands: Ints, frame: list[Ints], best: SlotCut, clock: Clock
) -> SlotCut:
    """The cut that proves the most slots, of `best` and those that column generation meets."""
    lp = Simplex(demands.astype(np.float64), sums=np.empty((0, loads.size)))
    lp.fix(np.flatnonzero(demands == 0), 0)
    sets = frame
    for _ in range(_MOST_ROUNDS):
        rows = np.zeros((len(sets), loads.size))
        for row, links in zip(rows, sets, strict=True):
            row[links] = 1
        lp.add_rows(rows, np.ones(len(sets)))
        lp.solve()
        most_provable = math.ceil(min(len(frame), lp.bound - _LP_ERROR))
        if best.least_slots(demands) >= most_provable or not lp.is_optimal:
            break
        prices = (lp.values * _PRICE_STEPS).astype(np.int64)
        search = _dearest_set(model, loads, prices, clock)
        if not search.proved or not search.lower:
            break
        cut = SlotCut(prices, round(search.upper))
        if cut.least_slots(demands) > best.least_slots(demands):
            best = cut
        if cut.rank <= _PRICE_STEPS:  # No set is worth adding to the LP.
            break
        dearest_first = np.argsort(-prices, kind="stable")
        sets = [fill(loads, np.append(loads.find(search.best.links), dearest_first))]
    return best


def _dearest_set(model: Model, loads: Loads, prices: Ints, clock: Clock) -> Tracker:
    """A short search for the feasible set with the highest price."""
    weights = np.zeros(model.instance.link_count)
    weights[loads.link] = prices
    priced = replace(model, instance=sharing_set_up(model.instance, weights=weights))
    tracker = Tracker(priced, Settings(), clock=clock)
    tracker.tighten(weights.sum(), "prices")
    networks.solve_links(tracker)
    space = None if tracker.finished else space_of(tracker, priced.loads)
    if space is not None:
        run_search(tracker, space, _SEARCH_WORK)
    return tracker


def load_kernels(model: Model, loads: Loads) -> None:
    """Give each kernel of `frame_and_cut` a short run, so that it is compiled."""
    clock = Clock(None)
    twice_alone = [fill(loads, np.array([0])), np.array([0])]
    Recolouring(loads, twice_alone, seed=1, summing=True).shorten(moves=1, least=1, clock=clock)
    Simplex(np.ones(1), sums=np.ones((1, 1))).solve()
    _dearest_set(model.without_rules(), loads, np.ones(loads.size, np.int64), clock)
