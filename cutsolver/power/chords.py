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

from cutsolver.power import chord_search, primal
from cutsolver.power.chord_bound import COST, Scratch
from cutsolver.power.chord_search import UNDECIDED, Doll, Stack
from cutsolver.power.network import FORMULA_ROUNDING, TINY, PowerProblem
from cutsolver.runtime.arrays import Floats
from cutsolver.search.orders import grown

_SLICE_WORK = 5_000_000
_NODES_PER_LINK = 40
"""Room on the stack. A node beyond it keeps its bound."""
_FAIR_SINR = 0.6
"""A link with a lower SINR is left out at first, and credited with this one."""
_INNER_TOLERANCE = 0.6
"""Relative. What the proof of every doll but the largest may give away."""
_CREDIT_SHARE = 0.8
"""Relative to the tolerance: what all credits together may give away."""
_SAME_TOLERANCE = 1 - 1e-6
"""Relative. A tolerance that has kept this share during a proof has changed only by rounding."""
_MOST_COST = 700
"""Absolute, in nats. The SINR that pays for more would overflow."""
_ROOT_ROUNDING = 1e-9
"""Relative. Each step towards the SINR that pays for a cost falls short of it by this."""


class _Thread:
    """Its open nodes, and what its last slice has met."""

    def __init__(self, size: int) -> None:
        depth = _NODES_PER_LINK * size
        nodes, links = np.zeros((depth, 6, size)), np.zeros((depth, size), np.int64)
        quiet, sizes = np.zeros((depth, size), bool), np.zeros((depth, 2), np.int64)
        self.stack = Stack(nodes, links, quiet, sizes, np.zeros(depth), np.zeros(size))
        effect, hessian = np.zeros((2, size, size))
        self.scratch = Scratch(np.zeros((COST + 1, size)), effect, hessian, np.zeros(1, np.int64))
        self.top, self.value, self.stuck = 0, -np.inf, -np.inf

    def open(self, first: int) -> None:
        self.stack.sizes[0], self.stack.bounds[0], self.top = 0, np.nan, 1
        self.stack.sizes[0, UNDECIDED] = first

    def take_half_of(self, other: "_Thread") -> None:
        """Every second node, so that both get some near the root."""
        self.top, kept = other.top // 2, (other.top + 1) // 2
        for ours, theirs in zip(self.stack[:-1], other.stack[:-1], strict=True):
            ours[: self.top] = theirs[1 : other.top : 2]
            theirs[:kept] = theirs[: other.top : 2]
        other.top = kept


class Chords:
    def __init__(self, solve: PowerProblem) -> None:
        self._solve, size = solve, solve.network.size
        ties = solve.network.ties
        self._order = grown(ties, int(ties.sum(axis=0).argmin()))
        self._net = net = solve.network.subset(self._order)
        self._solo = net.solo
        self._rank = np.append(self._solo[::-1].cumsum()[::-1], 0)
        self._values = np.zeros(size)
        """The best that is known of each doll."""
        self._threads: list[_Thread] = []

    @property
    def bound(self) -> float:
        return float(self._rank[0])

    def steps(self) -> Iterator[None]:
        solve, first = self._solve, self._net.size - 1
        while first >= 0:
            tolerance = max(solve.tolerance, _INNER_TOLERANCE * (first > 0))
            bound = yield from self._solve_doll(first, tolerance)
            self._rank[first] = min(self._rank[first], bound)
            ahead = self._rank[first] + self._solo[:first][::-1].cumsum()[::-1]
            np.minimum(self._rank[:first], ahead, out=self._rank[:first])
            solve.tighten(self.bound, "chords")
            # Under a cutoff, better powers leave less to give away, so the proof must be repeated.
            if first or solve.tracker.finished or solve.tolerance > tolerance * _SAME_TOLERANCE:
                first -= 1

    def _solve_doll(self, first: int, tolerance: float) -> Generator[None, None, float]:
        solve, pool = self._solve, self._solve.tracker.pool
        net = self._net._replace(required=self._net.required & (np.arange(self._net.size) >= first))
        self._take(first, solve.best[self._order])
        if self._rank[first] <= self._values[first] * (1 + tolerance):
            return self._rank.item(first)
        threads = self._threads = self._threads or [_Thread(net.size) for _ in range(pool.size)]
        doll, stuck, patience = self._doll(first, tolerance), -np.inf, 0
        threads[0].open(first)

        def work(member: int) -> None:
            own = threads[member]
            own.top, own.value, own.stuck = chord_search.search(
                net, doll, own.stack, own.scratch, own.top, first, best, _SLICE_WORK, patience
            )

        while any(each.top for each in threads):
            best = self._values[first] if first else solve.floor
            for idle in (each for each in threads if not each.top):
                idle.take_half_of(max(threads, key=lambda each: each.top))
            busy = threads if any(each.top for each in threads[1:]) else threads[:1]
            (pool if len(busy) > 1 else pool.alone()).run(work)
            for each in busy:
                solve.tracker.clock.spend(20_000 + each.scratch.work.item())
                stuck = max(stuck, each.stuck)
                if each.value > -np.inf:
                    self._take(first, each.stack.found, each.value)
                    in_vain = self._values[first] <= best * (1 + tolerance / 8)
                    patience = min(2 * patience + 100_000, _SLICE_WORK) * in_vain
            yield
        return max(stuck, max(best, self._values[first]) * (1 + tolerance))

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
        credit = _CREDIT_SHARE * tolerance * self._values[first] / (net.size - first) or TINY
        with np.errstate(divide="ignore", over="ignore"):
            due = np.maximum(credit + net.charge, 0) * ~net.required
            cost = np.minimum(due / np.maximum(net.weight, TINY), _MOST_COST)
            faintest = net.lowest / (net.noise + net.effect.sum(axis=0)) * (1 - FORMULA_ROUNDING)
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
        sinr = np.maximum(sinr, np.expm1(cost + sinr / (1 + sinr)) * (1 - _ROOT_ROUNDING))
    return sinr
