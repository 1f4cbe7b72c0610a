"""A bound for high SINR: Russian dolls around a branch-and-bound over ranges of SINR.

The links are put in an order, and a *doll* is the network of the links from some k on. The dolls
are solved from the smallest up (Verfaillie, Lemaître and Schiex, 1996), each by `chord_search.py`.
Other links only interfere, so a doll's bound, its *rank*, also bounds its links in any larger doll.

Nearly silent links would need endless branching. But suppose that each active link cost a small
*credit*. At an optimum, a link under its cap has a marginal rate no higher than the marginal harm
that it does, and switching it off wins the others at least that harm times its power. So it is
worth its cost only if

    weight * (log(1 + SINR) - SINR / (1 + SINR))  >=  credit

which asks for an SINR of about the root of the credit, and more if the link pays a charge too.
The search looks at such solutions alone, and adds the credits back. Thresholds, self-interference
or a highest SINR void this argument. So does a power budget, which may hold a link under its cap
at a higher marginal rate. Then a link's rate must merely reach the credit.

A depth-first proof says nothing until it ends. So *rough* proofs of the whole network, which give
ever less away, may run beside it. Each lowers the bound as a request for that gap would.
"""

from collections.abc import Generator, Iterator

import numpy as np

from cutsolver.power import chord_search, primal
from cutsolver.power.chord_arrays import ChordDoll, ChordScratch, ChordStack
from cutsolver.power.network import FORMULA_ROUNDING, TINY, PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.turns import GeneratorProcedure, Share, take_turn
from cutsolver.search.orders import grown

_SLICE_WORK = 5_000_000
"""A thread's work between two looks at the clock, at which idle threads also get nodes."""
_CALL_WORK = 20_000
"""The work of a slice outside the kernel."""
_FIRST_PATIENCE = 100_000
"""The least work of a slice after powers that came to nothing. It doubles with each such slice."""
_DOLL_SWEEPS = 50
"""Of the ascent, for the powers of an inner doll. More give a higher value to prune with."""
_FAIR_SINR = 0.6
"""A link with a lower SINR is quiet: left out at first, and credited with this SINR.

A higher one gives narrower ranges to the links that are on, and larger credits to the others.
"""
_INNER_TOLERANCE = 0.6
"""Relative. What the proof of every doll but the largest may give away.

More makes those proofs shorter, and their ranks prune less.
"""
_ROUGH_STEP = 4
"""A rough proof divides the gap by this. More takes fewer proofs, and leaves longer between."""
_ROUGH_SHARE = 0.3
"""Work for rough proofs, for each unit for the last. More gives bounds sooner, and delays that."""
_INTERIOR_SHARE = 1.0
"""Their share where the best powers tend to lie inside their ranges. There the last digits cost
most, and a rough proof is cheap beside them."""
_CLOSE_GAP = 0.01
_CLOSE_SHARE = 0.1
"""Their share once the relative gap is this close, since they then cost nearly as much as it."""
_HEAD_START = 30_000_000
"""Work for the last proof before any rough one. Most small networks end in it."""
_CREDIT_SHARE = 0.8
"""Relative to the tolerance: what all credits together may give away. The chords get the rest."""
_SAME_TOLERANCE = 1 - 1e-6
"""Relative. A tolerance that has kept this share during a proof has changed only by rounding."""
_MOST_COST = 700
"""Absolute, in nats. The SINR that pays for more would overflow."""
_ROOT_ROUNDING = 1e-9
"""Relative. Each step towards the SINR that pays for a cost falls short of it by this."""


class _Worker:
    """One thread's open nodes, and what its last slice has met."""

    def __init__(self, net: ScaledNetwork) -> None:
        self.stack = ChordStack.empty(net.size, len(net.usage))
        self.scratch = ChordScratch.empty(net.size, len(net.usage))
        self.open_count = 0
        self.found_shares = np.zeros(net.size)
        self.found_value = -np.inf
        """The value of `found_shares`, or -inf if the slice found nothing."""
        self.stuck_bound = -np.inf
        """The highest bound of a node that could be neither pruned nor split."""

    def open_root(self, first: int) -> None:
        """Start with the one node at which no link from `first` on is decided."""
        self.stack.nodes[0] = 0
        self.stack.counts[0] = 0
        self.stack.undecided[0] = first
        self.stack.bounds[0] = np.nan
        self.open_count = 1

    def take_half_of(self, other: "_Worker") -> None:
        """Take every second node of another worker, so that both get some near the root."""
        total = other.open_count
        taken = total // 2
        for ours, theirs in zip(self.stack, other.stack, strict=True):
            ours[:taken] = theirs[1:total:2]
            theirs[: total - taken] = theirs[:total:2]
        self.open_count = taken
        other.open_count = total - taken

    def search(self, net: ScaledNetwork, doll: ChordDoll, best: float, patience: int) -> None:
        """Do one slice of the search."""
        self.open_count, self.found_value, self.stuck_bound = chord_search.search(
            net,
            doll,
            self.stack,
            self.scratch,
            self.found_shares,
            self.open_count,
            best,
            _SLICE_WORK,
            patience,
        )


class Chords:
    """The proof by chords, doll after doll. Within it, links are numbered in the dolls' order."""

    def __init__(self, problem: PowerProblem) -> None:
        self._problem = problem
        ties = problem.network.ties
        least_tied = int(ties.sum(axis=0).argmin())
        self._order = grown(ties, least_tied)
        self._net = problem.network.subset(self._order)
        self._solo = self._net.solo
        self._rank = np.append(_suffix_sums(self._solo), 0)
        self._values = np.zeros(self._net.size)
        """The best value that is known of each doll."""
        self._powers_rise_freely = self._net.smooth and not self._net.has_budgets
        self._has_interior_powers = self._net.price.any() or not self._powers_rise_freely

    @property
    def bound(self) -> float:
        return float(self._rank[0])

    def steps(self) -> Iterator[None]:
        """Solve the dolls from the smallest to the whole network, and report a bound after each."""
        problem = self._problem
        tracker = problem.tracker
        workers: list[_Worker] = []
        for first in range(self._net.size - 1, 0, -1):
            yield from self._prove_rank(first, max(problem.tolerance, _INNER_TOLERANCE), workers)
        last = GeneratorProcedure(self._last_proof(workers), tracker.clock)
        procedures = [last]
        if tracker.wants_early_bounds:
            rough = GeneratorProcedure(self._rough_proofs(), tracker.clock, self._rough_share)
            procedures = [rough, last]
        while not last.ended:
            take_turn(procedures)
            yield

    def _last_proof(self, workers: list[_Worker]) -> Iterator[None]:
        """The proof of the whole network at the tolerance that is asked."""
        problem = self._problem
        while True:
            tolerance = max(problem.tolerance, 0.0)
            yield from self._prove_rank(0, tolerance, workers)
            # Under a cutoff, better powers leave less to give away, so the proof must be repeated.
            if problem.tracker.finished or problem.tolerance > tolerance * _SAME_TOLERANCE:
                return

    def _rough_proofs(self) -> Iterator[None]:
        """Proofs of the whole network, until the next would be nearly as close as the last one."""
        problem = self._problem
        workers: list[_Worker] = []
        tolerance = _ROUGH_STEP * _INNER_TOLERANCE
        while True:
            tolerance = min(tolerance, problem.gap) / _ROUGH_STEP
            if tolerance < _ROUGH_STEP * max(problem.tolerance, problem.tracker.tolerance):
                return
            yield from self._prove_rank(0, tolerance, workers)

    def _rough_share(self, _: bool) -> Share:
        if self._problem.gap <= _CLOSE_GAP:
            ratio = _CLOSE_SHARE
        elif self._has_interior_powers:
            ratio = _INTERIOR_SHARE
        else:
            ratio = _ROUGH_SHARE
        return Share(ratio, lead=-ratio * _HEAD_START)

    def _prove_rank(self, first: int, tolerance: float, workers: list[_Worker]) -> Iterator[None]:
        """Lower one doll's rank, and those of the larger dolls: each link adds its solo at most."""
        bound = yield from self._solve_doll(first, tolerance, workers)
        self._rank[first] = min(self._rank[first], bound)
        with_earlier_links = self._rank[first] + _suffix_sums(self._solo[:first])
        self._rank[:first] = np.minimum(self._rank[:first], with_earlier_links)
        self._problem.tighten(self.bound, "chords")

    def _solve_doll(
        self, first: int, tolerance: float, workers: list[_Worker]
    ) -> Generator[None, None, float]:
        """Search the doll of the links from `first` on, slice by slice. Returns its bound.

        No other proof may use the `workers` meanwhile. An empty list is filled at the first need.
        """
        problem = self._problem
        in_doll = np.arange(self._net.size) >= first
        net = self._net._replace(required=self._net.required & in_doll)
        self._note_powers(first, problem.best[self._order])
        if self._rank[first] <= self._values[first] * (1 + tolerance):
            return self._rank.item(first)
        if not workers:
            workers.extend(_Worker(net) for _ in range(problem.tracker.pool.size))
        doll = self._doll(first, tolerance)
        workers[0].open_root(first)
        stuck_bound = -np.inf
        patience = 0
        while any(worker.open_count for worker in workers):
            best = self._values[first] if first else problem.floor
            for worker in self._run_slice(workers, net, doll, best, patience):
                problem.tracker.clock.spend(_CALL_WORK + worker.scratch.work.item())
                stuck_bound = max(stuck_bound, worker.stuck_bound)
                if worker.found_value > -np.inf:
                    self._note_powers(first, worker.found_shares, worker.found_value)
                    least_gain = tolerance / chord_search.GAIN_DIVISOR
                    in_vain = self._values[first] <= best * (1 + least_gain)
                    patience = min(2 * patience + _FIRST_PATIENCE, _SLICE_WORK) if in_vain else 0
            yield
        pruned_bound = max(best, self._values[first]) * (1 + tolerance)
        return max(stuck_bound, pruned_bound)

    def _run_slice(
        self,
        workers: list[_Worker],
        net: ScaledNetwork,
        doll: ChordDoll,
        best: float,
        patience: int,
    ) -> list[_Worker]:
        """Give idle workers some nodes, and run one slice. Returns the workers that ran."""
        for worker in workers:
            if not worker.open_count:
                worker.take_half_of(max(workers, key=lambda other: other.open_count))

        def search(member: int) -> None:
            workers[member].search(net, doll, best, patience)

        pool = self._problem.tracker.pool
        if any(worker.open_count for worker in workers[1:]):
            pool.run(search)
            return workers
        pool.alone().run(search)
        return workers[:1]

    def _note_powers(self, first: int, shares: Floats, value: float = 0.0) -> None:
        """Raise a doll's best value by these powers. `value` is what the search gave them, if any.

        An inner doll's value only sets the rank that is proved, so no powers need reach it. The
        whole network's must pass the verifier.
        """
        if first:
            links = np.arange(first, self._net.size)
            _, reached = primal.polished(self._net.subset(links), shares[links], _DOLL_SWEEPS)
            claimed = value or self._solo[first] / 2  # So that the credits have some size.
            self._values[first] = max(self._values[first:].max(), reached, claimed)
        elif value:
            primal.offer_polished(self._problem, shares[np.argsort(self._order)], "chords")
        self._values[0] = self._problem.floor

    def _doll(self, first: int, tolerance: float) -> ChordDoll:
        """The credits for a doll's proof, and the least SINRs that follow from them."""
        net = self._net
        credit = _CREDIT_SHARE * tolerance * self._values[first] / (net.size - first) or TINY
        with np.errstate(divide="ignore", over="ignore"):
            due = np.where(net.required, 0.0, np.maximum(credit + net.charge, 0))
            cost = np.minimum(due / np.maximum(net.weight, TINY), _MOST_COST)
            # An active link meets its need, has a rate of at least its cost, and sends its lowest.
            most_felt = net.noise + net.effect.sum(axis=0)
            faintest = net.lowest / most_felt * (1 - FORMULA_ROUNDING)
            least_at_cap = np.log(np.max([net.need, np.expm1(cost), faintest], axis=0))
            least = least_at_cap
            if self._powers_rise_freely:
                least = np.maximum(least_at_cap, np.log(_paying_sinr(cost)))
        fair = np.log(_FAIR_SINR)
        fair_earnings = net.rates(np.full(net.size, _FAIR_SINR)) - net.charge
        quiet_credit = np.where(least_at_cap >= fair, 0, np.clip(fair_earnings, 0, self._solo))
        return ChordDoll(
            first, self._rank, least, least_at_cap, credit, tolerance, fair, quiet_credit
        )


def _suffix_sums(values: Floats) -> Floats:
    """At [k]: the sum of values[k:]."""
    return values[::-1].cumsum()[::-1]


def _paying_sinr(cost: Floats) -> Floats:
    """A close lower limit on the SINR g at which log(1 + g) - g / (1 + g) is the cost."""
    sinr = np.sqrt(2 * np.minimum(cost, 1))  # That function is at most g^2 / 2.
    for _ in range(6):  # From below, these steps rise towards it.
        sinr = np.maximum(sinr, np.expm1(cost + sinr / (1 + sinr)) * (1 - _ROOT_ROUNDING))
    return sinr
