"""A bound for high SINR: Russian dolls around a branch-and-bound over ranges of SINR.

The links are put in an order, and a *doll* is the network of the links from some k on. The dolls
are solved from the smallest up (Verfaillie, Lemaître and Schiex, 1996), each by `chord_search.py`.
Other links only interfere, so a doll's bound, its *rank*, also bounds its links in any larger doll.

Nearly silent links would need endless branching. But suppose that each active link cost a small
*credit*. Then an optimum has no link whose rate is under the credit. The search looks at such
solutions alone, and adds the credits back. `chord_dominance.py` rules out far more, unless there
are thresholds, self-interference, a highest SINR or power budgets.

A depth-first proof says nothing until it ends. So *rough* proofs of the whole network, which give
ever less away, may run beside it. Each lowers the bound as a request for that gap would.
"""

from collections.abc import Generator, Iterator

import numpy as np

from cutsolver.power import chord_dominance, chord_search, primal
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
_NEVER_QUIET = 0.01
"""A link whose least SINR is this high is only off or on, if pair limits hold from there."""
_SLIGHT_RANGE = 0.1
"""Absolute, in log SINR. A shorter range that only a link at its cap can have gets no branch."""
_FEWEST_FOR_PAIRS = 10
"""Links in a doll. On fewer, the pair limits take longer than they save."""
_INNER_TOLERANCE = 0.6
_CLOSE_TOLERANCE = 0.05
"""Relative. What the proof of an inner doll may give away, and that of a *small* one.

More makes those proofs shorter, and their ranks prune less.
"""
_SMALL_PART = 0.75
_MOST_IN_SMALL_DOLL = 20
"""A small doll has at most this part of the links, and so many. Larger ones rarely prune."""
_FEWEST_FOR_CLOSE_RANKS = 13
"""Links. On fewer, no doll counts as small, since the last proof is short anyway."""
_FEWEST_FOR_ROUGH_LEAD = 23
"""Links. From here on the network is *large*: its last proof is unlikely to end within a limit."""
_ROUGH_STEP = 4
_LARGE_ROUGH_STEP = 2
"""A rough proof divides the gap by this. More takes fewer proofs, and leaves longer between."""
_LARGE_SHARE = 10
"""Work for rough proofs on a large network, for each unit for the last."""
_ROUGH_SHARE = 1.0
"""The same on any other network. More gives bounds sooner, and delays that."""
_CLOSE_GAP = 0.01
_CLOSE_SHARE = 0.1
"""Their share once the relative gap is this close, since they then cost nearly as much as it."""
_HEAD_START = 30_000_000
"""Work for the last proof before any rough one. Most small networks end in it."""
_CREDIT_SHARE = 0.9
"""Relative to the tolerance: what all credits together may give away. The chords get the rest."""
_SAME_TOLERANCE = 1 - 1e-6
"""Relative. A tolerance that has kept this share during a proof has changed only by rounding."""
_MOST_COST = 700
"""Absolute, in nats. The SINR that pays for more would overflow."""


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
        self._covered = np.zeros(self._net.size + 1)
        """For each rank, the credit that it already holds for every link that is off."""
        self._values = np.zeros(self._net.size)
        """The best value that is known of each doll."""
        self._powers_rise_freely = self._net.smooth and not self._net.has_budgets
        self._is_large = self._net.size >= _FEWEST_FOR_ROUGH_LEAD

    @property
    def bound(self) -> float:
        return float(self._rank[0])

    def steps(self) -> Iterator[None]:
        """Solve the dolls from the smallest to the whole network, and report a bound after each."""
        problem = self._problem
        tracker = problem.tracker
        workers: list[_Worker] = []
        for first in range(self._net.size - 1, 0, -1):
            yield from self._prove_rank(first, self._inner_tolerance(first), workers)
        last = GeneratorProcedure(self._last_proof(workers), tracker.clock)
        procedures = [last]
        if tracker.wants_early_bounds:
            rough = GeneratorProcedure(self._rough_proofs(), tracker.clock, self._rough_share)
            procedures = [rough, last]
        while not last.ended:
            take_turn(procedures)
            yield

    def _inner_tolerance(self, first: int) -> float:
        """What the proof of an inner doll may give away. Only the small dolls' ranks prune much."""
        size = self._net.size
        is_small = size - first <= min(_SMALL_PART * size, _MOST_IN_SMALL_DOLL)
        if is_small and self._powers_rise_freely and size >= _FEWEST_FOR_CLOSE_RANKS:
            return max(self._problem.tolerance, _CLOSE_TOLERANCE)
        return max(self._problem.tolerance, _INNER_TOLERANCE)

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
        divisor = _LARGE_ROUGH_STEP if self._is_large else _ROUGH_STEP
        tolerance = divisor * _INNER_TOLERANCE
        while True:
            tolerance = min(tolerance, problem.gap) / divisor
            if tolerance < _ROUGH_STEP * max(problem.tolerance, problem.tracker.tolerance):
                return
            yield from self._prove_rank(0, tolerance, workers)

    def _rough_share(self, _: bool) -> Share:
        if self._problem.gap <= _CLOSE_GAP:
            ratio = _CLOSE_SHARE
        elif self._is_large:
            ratio = _LARGE_SHARE
        else:
            ratio = _ROUGH_SHARE
        return Share(ratio, lead=-ratio * _HEAD_START)

    def _prove_rank(self, first: int, tolerance: float, workers: list[_Worker]) -> Iterator[None]:
        """Lower one doll's rank, and those of the larger dolls: each link adds its solo at most."""
        self._note_powers(first, self._problem.best[self._order])
        if self._rank[first] > self._values[first] * (1 + tolerance):
            doll = self._doll(first, tolerance)
            bound = yield from self._solve_doll(doll, workers)
            if bound < self._rank[first]:
                self._rank[first] = bound
                self._covered[first] = doll.credit
        with_earlier_links = self._rank[first] + _suffix_sums(self._solo[:first])
        self._covered[:first][with_earlier_links < self._rank[:first]] = 0
        self._rank[:first] = np.minimum(self._rank[:first], with_earlier_links)
        self._problem.tighten(self.bound, "chords")

    def _solve_doll(self, doll: ChordDoll, workers: list[_Worker]) -> Generator[None, None, float]:
        """Search a doll, slice by slice. Returns its bound, which holds the credits.

        No other proof may use the `workers` meanwhile. An empty list is filled at the first need.
        """
        problem = self._problem
        first = doll.first
        tolerance = doll.tolerance
        in_doll = np.arange(self._net.size) >= first
        net = self._net._replace(
            required=self._net.required & in_doll, charge=self._net.charge + doll.credit
        )
        if not workers:
            workers.extend(_Worker(net) for _ in range(problem.tracker.pool.size))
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
        """The credits for a doll's proof, and the limits on SINRs that follow from them."""
        net = self._net
        credit = _CREDIT_SHARE * tolerance * self._values[first] / (net.size - first) or TINY
        least, least_at_cap = self._least_log_sinrs(credit)
        fair = np.log(_FAIR_SINR)
        fair_earnings = net.rates(np.full(net.size, _FAIR_SINR)) - net.charge
        quiet_credit = np.maximum(np.minimum(fair_earnings, self._solo) - credit, 0)
        never_quiet = np.log(_NEVER_QUIET) if self._has_pair_limits(first) else fair
        quiet_credit[least_at_cap >= never_quiet] = 0
        start = np.where(quiet_credit > 0, fair, least_at_cap)
        links_in_doll = np.arange(net.size, -1, -1)
        return ChordDoll(
            first=first,
            rank=self._rank - np.minimum(self._covered, credit) * links_in_doll,
            least=least,
            least_at_cap=least_at_cap,
            credit=credit,
            tolerance=tolerance,
            fair=fair,
            quiet_credit=quiet_credit,
            start=start,
            pair_limit=self._pair_limits(first, credit, start),
        )

    def _least_log_sinrs(self, credit: float) -> tuple[Floats, Floats]:
        """At [link]: the least log SINR that is worth the credit, under its cap and at its cap."""
        net = self._net
        with np.errstate(divide="ignore", over="ignore"):
            due = np.where(net.required, 0.0, np.maximum(credit + net.charge, 0))
            cost = np.minimum(due / np.maximum(net.weight, TINY), _MOST_COST)
            # An active link meets its need, has a rate of at least its cost, and sends its lowest.
            most_felt = net.noise + net.effect.sum(axis=0)
            faintest = net.lowest / most_felt * (1 - FORMULA_ROUNDING)
            least = np.log(np.max([net.need, np.expm1(cost), faintest], axis=0))
            if not self._powers_rise_freely:
                return least, least
            under_cap, at_cap = np.maximum(least, np.log(chord_dominance.paying_sinrs(net, cost)))
        return np.where(under_cap > at_cap + _SLIGHT_RANGE, under_cap, at_cap), at_cap

    def _has_pair_limits(self, first: int) -> bool:
        return self._powers_rise_freely and self._net.size - first >= _FEWEST_FOR_PAIRS

    def _pair_limits(self, first: int, credit: float, start: Floats) -> Floats:
        """The doll's `pair_limit`. It is infinite where it does not hold, or would not pay."""
        size = self._net.size
        limits = np.full((size, size), np.inf)
        if self._has_pair_limits(first):
            net = self._net.subset(np.arange(first, size))
            start_sinr = np.exp(start[first:] - FORMULA_ROUNDING)
            with np.errstate(over="ignore", invalid="ignore"):
                sinrs, work = chord_dominance.pair_limits(net, credit + net.charge, start_sinr)
            self._problem.tracker.clock.spend(work)
            is_at_start = sinrs <= start_sinr[:, None]
            limits[first:, first:] = np.where(is_at_start, start[first:, None], np.log(sinrs))
        return limits


def _suffix_sums(values: Floats) -> Floats:
    """At [k]: the sum of values[k:]."""
    return values[::-1].cumsum()[::-1]
