"""Good powers: WMMSE, the best set at full power, and a local search from both.

WMMSE is that of Shi, Razaviyayn, Luo and He (2011). To *polish* powers is to run the coordinate
ascent of `ascent.py` from them. Nothing here proves a bound, except that of infeasibility.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from cutsolver.checking.least_powers import least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.power import ascent
from cutsolver.power.ascent import BEST, CURRENT, SEARCH_ROWS
from cutsolver.power.budget_filling import AscentScratch, fit
from cutsolver.power.network import PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import Procedure, Share
from cutsolver.search.rates.space import RateSpace
from cutsolver.search.searching import run_search

_WMMSE_ROUNDS = 100
_WMMSE_BURST = 5
"""The rounds of WMMSE in all, and between two looks at the clock."""
_TRIAL_SWEEPS = 25
_START_SWEEPS = 50
_COLUMN_SWEEPS = 200
_FINAL_SWEEPS = 2000
"""The most sweeps of the ascent: after a move, from a start, for a column, and for an answer.

More sweeps gain later digits, and leave time for fewer moves.
"""
_MOST_POLISHING_WORK = 10**8
"""A sweep takes about the square of the links in work. A large network gets fewer sweeps."""
_SHARE = 0.15
"""The local search's share of the work for bounds. More finds answers sooner, and delays proofs."""
_BURST_WORK = 20_000_000
"""The work between two looks at the clock."""
_SHORT_MOVES = 3
"""For each link, in a short search. More miss fewer optima, and delay the proof that follows."""
_FINAL_PRECISION = 1e-12
"""Relative to the sum-rate. The ascent for an answer ends at a sweep that gains less."""
_CLEARLY_BETTER = 1 + 1e-9
"""Relative. The local search's value is polished and offered from this multiple of the best."""
_CLEARLY_MET = 1 + 1e-8
"""Relative to a link's need: an SINR that needs no repair."""
_JUST_MET = 1 + 1e-11
"""Relative to a link's need: the SINR that a repair aims at."""
_SACRIFICES = (*np.logspace(-8, -1, 15), 1.0)
"""Relative. What a repair takes off the SINRs that are over their needs, in the order tried."""


def serve_the_required(problem: PowerProblem) -> None:
    """Offer the required links alone at their least powers, or else prove infeasibility.

    Other links only interfere. So either the required ones work alone, or nothing does.
    """
    net = problem.network
    required = net.required
    shares = np.zeros(net.size)
    if required.any():
        clash = net.clash[required][:, required].any()
        watts = None if clash else least_powers(problem.instance, problem.loads.link[required])
        if watts is None:
            problem.tighten(-np.inf, "least powers")
            return
        shares[required] = watts / problem.caps[required]
    problem.offer(shares, "least powers")


def can_earn(problem: PowerProblem) -> bool:
    """Whether any link that earns something alone can be on beside the required ones.

    If none can, the optimum is 0, which no proof within a relative tolerance would reach.
    """
    net = problem.network
    required = np.flatnonzero(net.required)
    if not len(required) or net.solo[required].any():
        return bool(net.solo.any())
    for link in np.flatnonzero(net.solo):
        together = problem.loads.link[np.union1d(required, link)]
        if least_powers(problem.instance, together) is not None:
            return True
    return False


def wmmse(problem: PowerProblem) -> Floats:
    """Offer and return WMMSE's powers, from a start at full power.

    WMMSE knows no least power, threshold or shared node, so its answer is fitted to those.
    """
    net = problem.network
    tracker = problem.tracker
    amplitudes = np.ones(net.size)
    scratch = np.empty((2, net.size))
    with tracker.heuristic("wmmse"):
        for _ in range(_WMMSE_ROUNDS // _WMMSE_BURST):
            if not tracker.clock.expired:
                ascent.wmmse(net, amplitudes, scratch, _WMMSE_BURST)
        wanted = amplitudes**2
        shares = np.where(wanted >= net.lowest / 2, np.maximum(wanted, net.lowest), 0)
        if net.need.any() or net.clash.any():
            _drop_failing_links(net, shares)
        problem.offer(shares, "wmmse")
    return shares


def _drop_failing_links(net: ScaledNetwork, shares: Floats) -> None:
    """Switch off the links that miss their threshold or share a node, the slowest first."""
    rates = net.rates(net.sinr(shares))
    for link in np.lexsort((rates, net.required)):  # Required links go last.
        felt = net.noise[link] + shares @ net.effect[:, link]
        if shares[link] < net.need[link] * felt or shares[net.clash[link]].any():
            shares[link] = 0


def on_off(problem: PowerProblem, work: float) -> Floats:
    """Offer and return the best set at full power that the search finds with so much work."""
    outer = problem.tracker
    model = replace(outer.model.without_rules(), power_control=False)
    settings = replace(outer.settings, gap=0, time_limit=None)
    tracker = Tracker(model, settings, None, outer.clock)
    run_search(tracker, RateSpace.of(model, problem.loads), work)
    shares = np.isin(problem.loads.link, tracker.best.links).astype(np.float64)
    problem.offer(shares, "search")
    return shares


def polished(
    net: ScaledNetwork, shares: Floats, sweeps: int = _FINAL_SWEEPS
) -> tuple[Floats, float]:
    """New powers after the ascent from `shares`, and their value; -inf if they are infeasible."""
    shares = shares.copy()
    sweeps = min(sweeps, 10 + _MOST_POLISHING_WORK // net.size**2)
    value = ascent.ascend(net, shares, AscentScratch.of(net), sweeps, _FINAL_PRECISION)
    return shares, value


def multipliers_at(net: ScaledNetwork, shares: Floats) -> Floats:
    """At [budget]: the marginal value of all of it, at the local optimum near these powers."""
    scratch = AscentScratch.of(net)
    ascent.ascend(net, shares.copy(), scratch, _START_SWEEPS, _FINAL_PRECISION)
    return scratch.multipliers


def short_search(
    net: ScaledNetwork, start: Floats, random_state: Ints, clock: Clock
) -> tuple[Floats, float]:
    """The polished powers after a few moves of the local search from `start`, and their value."""
    move_work = ascent.move_work(net.size, _TRIAL_SWEEPS)
    moves = min(_SHORT_MOVES * net.size, 1 + _BURST_WORK // move_work)
    rows = np.tile(polished(net, start, _START_SWEEPS)[0], (SEARCH_ROWS, 1))
    ascent.perturb_and_ascend(net, rows, AscentScratch.of(net), moves, _TRIAL_SWEEPS, random_state)
    clock.spend(100_000 + moves * move_work)
    return polished(net, rows[BEST], _COLUMN_SWEEPS)


def offer_polished(problem: PowerProblem, shares: Floats, source: str) -> None:
    """Offer these powers and any repairs of them, each before and after the ascent."""
    for start in _repairs(problem.network, shares):
        better, value = polished(problem.network, start)
        problem.offer(start, source)  # The ascent drops a link that is just at its threshold.
        if value > -np.inf:
            problem.offer(better, source)


def _repairs(net: ScaledNetwork, shares: Floats) -> Iterator[Floats]:
    """`shares` within the budgets, and then powers that lift links just under their thresholds.

    The other links give up ever more of their SINRs, until that succeeds.
    """
    if net.has_budgets:
        shares = shares.copy()
        fit(net, shares)
    yield shares
    on = np.flatnonzero((shares > 0) | net.required)
    active = net.subset(on)
    sinr = net.sinr(shares)[on]
    if (sinr >= active.need * _CLEARLY_MET).all() or active.clash.any():
        return
    for sacrifice in _SACRIFICES:
        targets = np.maximum(sinr * (1 - sacrifice), active.need * _JUST_MET)
        active_shares = _shares_for(active, targets)
        if active_shares is None:
            continue
        repaired = np.zeros(net.size)
        repaired[on] = active_shares
        yield repaired
        if (net.sinr(repaired)[on] >= active.need).all():
            return


def _shares_for(net: ScaledNetwork, targets: Floats) -> Floats | None:
    """The solution of x = targets * felt(x), or None if it exceeds a cap or a budget.

    It is scaled up to meet one, and each link with a target is then raised to its least share.
    """
    with np.errstate(all="ignore"):
        system = np.eye(net.size) - targets[:, None] * net.effect.T
        try:
            least = np.asarray(np.linalg.solve(system, targets * net.noise), np.float64)
        except np.linalg.LinAlgError:
            return None
        if not ((least[targets > 0] > 0).all() and 0 < net.fullness(least) <= 1):
            return None
        return np.where(targets > 0, np.maximum(least / net.fullness(least), net.lowest), 0.0)


def climbs(
    tracker: Tracker, starts: Sequence[Activation | None], random: np.random.Generator, moves: int
) -> Iterator[Activation]:
    """The result of a short local search from each start, not yet verified.

    A start of None has every link off, and gets twice the moves.
    """
    problem = PowerProblem(tracker)
    net = problem.network
    rows = np.zeros((SEARCH_ROWS, net.size))
    scratch = AscentScratch.of(net)
    random_state = random.integers(2**62, size=1)
    for start in starts:
        if tracker.clock.expired:
            return
        if start is None:
            shares = np.zeros(net.size)
            move_count = 2 * moves
        else:
            shares, _ = polished(net, problem.shares_of(start), _START_SWEEPS)
            move_count = moves
        rows[CURRENT] = rows[BEST] = shares
        ascent.perturb_and_ascend(net, rows, scratch, move_count, _TRIAL_SWEEPS, random_state)
        tracker.clock.spend(100_000 + move_count * ascent.move_work(net.size, _TRIAL_SWEEPS))
        shares, _ = polished(net, rows[BEST], _COLUMN_SWEEPS)
        yield problem.activation(shares)


class PowerSearch(Procedure):
    """The iterated local search of `ascent.py`, as a procedure that takes turns with the bounds.

    It goes on from where it stopped, unless another method has found better powers since.
    """

    def __init__(self, problem: PowerProblem) -> None:
        self._problem = problem
        self._work = 0.0
        self._rows = np.zeros((SEARCH_ROWS, problem.network.size))
        self._scratch = AscentScratch.of(problem.network)
        self._random = np.array([problem.tracker.settings.seed], np.int64)
        self._last_value = -1.0
        """The problem's best value after the last burst."""

    @property
    def work(self) -> float:
        return self._work

    @property
    def ended(self) -> bool:
        return not self._problem.tracker.settings.uses("local-search")

    def share(self, trailing: bool) -> Share:
        return Share(_SHARE, least=self._work / 8 + 1)

    def step(self, work: float) -> None:
        """Search for so much work, in bursts, and offer what each has found."""
        problem = self._problem
        net = problem.network
        rows = self._rows
        move_work = ascent.move_work(net.size, _TRIAL_SWEEPS)
        with problem.tracker.heuristic("local-search"):
            while work > 0 and not problem.tracker.finished:
                if problem.value > self._last_value:
                    rows[CURRENT] = rows[BEST] = problem.best
                moves = 1 + int(min(work, _BURST_WORK) // move_work)
                reached = ascent.perturb_and_ascend(
                    net, rows, self._scratch, moves, _TRIAL_SWEEPS, self._random
                )
                if reached > problem.value * _CLEARLY_BETTER:
                    offer_polished(problem, rows[BEST], "local-search")
                self._last_value = problem.value
                spent = moves * move_work
                work -= spent
                self._work += spent
                problem.tracker.clock.spend(spent)
