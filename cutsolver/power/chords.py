"""A bound for high SINR: Russian dolls around a branch-and-bound over ranges of SINR.

Nearly silent links would need endless branching. But suppose that each active link cost a small
`credit`. At an optimum, a link under its cap has a marginal rate no higher than the marginal harm
that it does, and switching it off wins the others at least that harm times its power. So it is
worth its cost only if

    weight * (log(1 + SINR) - SINR / (1 + SINR))  >=  credit

which asks for an SINR of about the root of the credit, and more if the link pays a charge too.
The search looks at such solutions alone, and adds the credits back. Thresholds, self-interference
or a highest SINR void this argument. Then a link's rate must merely reach the credit.
"""

from collections.abc import Generator, Iterator

import numpy as np

from cutsolver.arrays import Floats
from cutsolver.power import chord_search, primal
from cutsolver.power.chord_bound import COST, Scratch
from cutsolver.power.chord_search import UNDECIDED, Doll, Stack
from cutsolver.power.network import Solve
from cutsolver.search.coordinates import coordinates

_SLICE_WORK = 5_000_000
_NODES_PER_LINK = 40
"""Room on the stack. A node beyond it keeps its bound."""
_FAIR_SINR = 0.6
"""A link with a lower SINR is left out at first, and credited with this one."""
_INNER_TOLERANCE = 0.1
"""Of every doll but the largest."""
_CREDIT_SHARE = 0.5
"""Of the tolerance."""


class Chords:
    def __init__(self, solve: Solve) -> None:
        self._solve, size = solve, solve.network.size
        self._order = np.argsort(
            coordinates(solve.instance, solve.loads.link, True)[:, 0], kind="stable"
        )
        self._net = net = solve.network.subset(self._order)
        self._solo = net.solo
        self._rank = np.append(self._solo[::-1].cumsum()[::-1], 0)
        self._values = np.zeros(size)
        """The best that is known of each doll."""
        depth = _NODES_PER_LINK * size
        nodes, links = np.zeros((depth, 6, size)), np.zeros((depth, size), np.int64)
        quiet, sizes = np.zeros((depth, size), bool), np.zeros((depth, 2), np.int64)
        self._stack = Stack(nodes, links, quiet, sizes, np.zeros(depth), np.zeros(size))
        effect, hessian = np.zeros((2, size, size))
        self._scratch = Scratch(np.zeros((COST + 1, size)), effect, hessian, np.zeros(1, np.int64))

    @property
    def bound(self) -> float:
        return float(self._rank[0])

    def steps(self) -> Iterator[None]:
        solve = self._solve
        for first in range(self._net.size - 1, -1, -1):
            tolerance = max(solve.tolerance, _INNER_TOLERANCE * (first > 0))
            bound = yield from self._solve_doll(first, tolerance)
            self._rank[first] = min(self._rank[first], bound)
            ahead = self._rank[first] + self._solo[:first][::-1].cumsum()[::-1]
            np.minimum(self._rank[:first], ahead, out=self._rank[:first])
            solve.tighten(self.bound, "chords")

    def _solve_doll(self, first: int, tolerance: float) -> Generator[None, None, float]:
        solve, stack = self._solve, self._stack
        net = self._net._replace(required=self._net.required & (np.arange(self._net.size) >= first))
        self._take(first, solve.best[self._order])
        if self._rank[first] <= self._values[first] * (1 + tolerance):
            return self._rank.item(first)
        doll, top, stuck = self._doll(first, tolerance), 1, -np.inf
        stack.sizes[0], stack.bounds[0] = 0, np.nan
        stack.sizes[0, UNDECIDED] = first
        patience = 0
        while top:
            best = self._values[first] if first else solve.floor
            top, value, left = chord_search.search(
                net, doll, stack, self._scratch, top, first, best, _SLICE_WORK, patience
            )
            solve.tracker.clock.spend(20_000 + self._scratch.work.item())
            stuck = max(stuck, left)
            if value > -np.inf:
                self._take(first, stack.found, value)
                in_vain = self._values[first] <= best * (1 + tolerance / 8)
                patience = min(2 * patience + 100_000, _SLICE_WORK) * in_vain
            yield
        return max(stuck, best * (1 + tolerance))

    def _take(self, first: int, shares: np.ndarray, value: float = 0.0) -> None:
        """Note powers for a doll. A rank need not be reached, so `value` may be a hair too high."""
        if first:
            own = np.arange(first, self._net.size)
            reached = primal.polished(self._net.subset(own), shares[own], 50)[1]
            known = self._values[first:].max()
            self._values[first] = max(known, reached, value, self._solo[first] * (value == 0) / 2)
        elif value:
            primal.offer_polished(self._solve, shares[np.argsort(self._order)], "chords")
        self._values[0] = self._solve.floor

    def _doll(self, first: int, tolerance: float) -> Doll:
        net = self._net
        credit = _CREDIT_SHARE * tolerance * self._values[first] / (net.size - first) or 1e-300
        with np.errstate(divide="ignore", over="ignore"):
            due = np.maximum(credit + net.charge, 0) * ~net.required
            cost = np.minimum(due / np.maximum(net.weight, 1e-300), 700)
            faintest = net.lowest / (net.noise + net.effect.sum(axis=0)) * (1 - 1e-12)
            at_cap = np.log(np.max([net.need, np.expm1(cost), faintest], axis=0))
            least = np.maximum(at_cap, np.log(_paying_sinr(cost))) if net.smooth else at_cap
        fair = _FAIR_SINR
        worth = np.clip(net.rates(np.full(net.size, fair)) - net.charge, 0, self._solo)
        worth = np.where(at_cap >= np.log(fair), 0, worth)
        return Doll(self._rank, least, at_cap, credit, tolerance, np.log(fair), worth)


def _paying_sinr(cost: Floats) -> Floats:
    """Not over the g at which log(1 + g) - g / (1 + g) is the cost."""
    sinr = np.sqrt(2 * np.minimum(cost, 1))  # That function is at most g^2 / 2.
    for _ in range(6):  # From below, these steps rise towards it.
        sinr = np.maximum(sinr, np.expm1(cost + sinr / (1 + sinr)) * (1 - 1e-9))
    return sinr
