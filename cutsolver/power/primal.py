"""Good powers: WMMSE, the best set at full power, and a local search from both."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cutsolver.checking.least_powers import least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.settings import Settings
from cutsolver.power import ascent
from cutsolver.power.network import PowerProblem, ScaledNetwork
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.turns import Procedure, Share
from cutsolver.search.rates.space import RateSpace
from cutsolver.search.searching import run_search

_WMMSE_ROUNDS = 100
_TRIAL_SWEEPS, _FINAL_SWEEPS = 25, 2000
"""Of the ascent: after a move of the local search, and for an answer."""
_SHARE = 0.15
"""Of the work for bounds."""
_BURST_WORK = 20_000_000
"""Between two looks at the clock."""
_FINAL_PRECISION = 1e-12
"""Relative to the sum-rate. The ascent for an answer ends at a sweep that gains less."""
_CLEARLY_BETTER = 1 + 1e-9
"""Relative. The local search's value is polished and offered from this multiple of the best."""
_CLEARLY_MET, _JUST_MET = 1 + 1e-8, 1 + 1e-11
"""Relative to a link's need: an SINR that needs no repair, and the one that a repair aims at."""
_SACRIFICES = (*np.logspace(-8, -1, 15), 1.0)
"""Relative. What a repair takes off the SINRs that are over their needs, in the order tried."""


def serve_the_required(solve: PowerProblem) -> None:
    """Other links only interfere. So either the required ones work alone, or nothing does."""
    if not (required := solve.network.required).any():
        solve.offer(np.zeros(len(required)), "least powers")
        return
    links, shares = solve.loads.link[required], np.zeros(len(required))
    clash = solve.network.clash[required][:, required].any()
    if clash or (powers := least_powers(solve.instance, links)) is None:
        solve.tighten(-np.inf, "least powers")
    else:
        shares[required] = powers / solve.instance.power[solve.loads.sender[required]]
        solve.offer(shares, "least powers")


def wmmse(solve: PowerProblem) -> Floats:
    """From full power. Links that then break a rule are dropped, the slowest first."""
    net, tracker = solve.network, solve.tracker
    rows = np.ones((3, net.size))
    with tracker.heuristic("wmmse"):
        for _ in range(_WMMSE_ROUNDS // 5):
            if not tracker.clock.expired:
                ascent.wmmse(net, rows, 5)
        wanted = rows[0] ** 2
        shares = np.where(wanted >= net.lowest / 2, np.maximum(wanted, net.lowest), 0)
        if net.need.any() or net.clash.any():
            rates = net.rates(net.sinr(shares))
            for link in np.lexsort((rates, net.required)):  # Required links go last.
                short = shares[link] < net.need[link] * (
                    net.noise[link] + shares @ net.effect[:, link]
                )
                shares[link] *= not (short or shares[net.clash[link]].any())
        solve.offer(shares, "wmmse")
    return shares


def on_off(solve: PowerProblem, work: float) -> Floats:
    """The best set at full power that the search finds with so much work."""
    outer = solve.tracker
    model, loads = replace(outer.model.without_rules(), power_control=False), solve.loads
    tracker = Tracker(model, replace(outer.settings, gap=0, time_limit=None), None, outer.clock)
    run_search(tracker, RateSpace.of(model, loads), work)
    shares = np.isin(loads.link, tracker.best.links).astype(np.float64)
    solve.offer(shares, "search")
    return shares


def polished(
    net: ScaledNetwork, shares: Floats, sweeps: int = _FINAL_SWEEPS
) -> tuple[Floats, float]:
    """The powers after the ascent, and their sum-rate."""
    shares, sweeps = shares.copy(), min(sweeps, 10 + 10**8 // net.size**2)
    return shares, ascent.ascend(net, shares, np.empty(net.size), sweeps, _FINAL_PRECISION)


def offer_polished(solve: PowerProblem, shares: Floats, source: str) -> None:
    for start in _repairs(solve.network, shares):
        better, value = polished(solve.network, start)
        solve.offer(start, source)  # The ascent drops a link that is just at its threshold.
        if value > -np.inf:
            solve.offer(better, source)


def _repairs(net: ScaledNetwork, shares: Floats) -> Iterator[Floats]:
    """`shares`, and then powers under which links a hair under their thresholds meet them."""
    yield shares
    on = np.flatnonzero((shares > 0) | net.required)
    part, sinr, powers = net.subset(on), net.sinr(shares)[on], np.zeros(net.size)
    if (sinr >= part.need * _CLEARLY_MET).all() or part.clash.any():
        return
    for sacrifice in _SACRIFICES:
        targets = np.maximum(sinr * (1 - sacrifice), part.need * _JUST_MET)
        with suppress(np.linalg.LinAlgError), np.errstate(all="ignore"):
            system = np.eye(len(on)) - targets[:, None] * part.effect.T
            least = np.linalg.solve(system, targets * part.noise)
            if (least[targets > 0] > 0).all() and 0 < least.max() <= 1:
                powers[on] = np.maximum(least / least.max(), part.lowest) * (targets > 0)
                yield powers.copy()
                if (net.sinr(powers)[on] >= part.need).all():
                    return


def polish(model: Model, chosen: Activation, settings: Settings, clock: Clock) -> Activation:
    """Better powers for a feasible set on one channel. Links that are not required may go."""
    on = np.isin(np.arange(model.instance.link_count), chosen.links)
    instance = model.instance.with_weights(model.instance.weights * on)
    model = replace(model, instance=instance, required=model.must_be_on & on)
    tracker = Tracker(model, settings, None, clock)
    tracker.offer(chosen, "start")
    if model.loads.size:
        offer_polished(solve := PowerProblem(tracker), solve.best, "local-search")
        clock.spend(1_000_000 + 100 * len(chosen.links) ** 2)
    return tracker.best if tracker.has_solution else chosen


def climbs(
    tracker: Tracker, starts: Sequence[Activation | None], random: np.random.Generator, moves: int
) -> Iterator[Activation]:
    """A short local search from each start, and from None a longer one from nothing."""
    net = (solve := PowerProblem(tracker)).network
    rows, state = np.zeros((4, net.size)), random.integers(2**62, size=1)
    for start in starts:
        if not tracker.clock.expired:
            rows[:2] = 0 if start is None else polished(net, solve.shares_of(start), 50)[0]
            count = moves * (2 if start is None else 1)
            ascent.perturb_and_ascend(net, rows, count, _TRIAL_SWEEPS, state)
            tracker.clock.spend(100_000 + count * (1000 + _TRIAL_SWEEPS * net.size**2))
            yield solve.activation(polished(net, rows[1], 200)[0])


class PowerSearch(Procedure):
    """The iterated local search."""

    def __init__(self, solve: PowerProblem) -> None:
        self._work = 0.0
        self._solve = solve
        self._rows = np.zeros((4, solve.network.size))
        self._random = np.array([solve.tracker.settings.seed], np.int64)
        self._known = -1.0

    @property
    def work(self) -> float:
        return self._work

    @property
    def ended(self) -> bool:
        return not self._solve.tracker.settings.uses("local-search")

    def share(self, trailing: bool) -> Share:
        return Share(_SHARE, least=self._work / 8 + 1)

    def step(self, work: float) -> None:
        solve, net, rows = self._solve, self._solve.network, self._rows
        move_work = 1000 + _TRIAL_SWEEPS * net.size**2
        with solve.tracker.heuristic("local-search"):
            while work > 0 and not solve.tracker.finished:
                if solve.value > self._known:
                    rows[:2] = solve.best
                moves = 1 + int(min(work, _BURST_WORK) // move_work)
                reached = ascent.perturb_and_ascend(net, rows, moves, _TRIAL_SWEEPS, self._random)
                if reached > solve.value * _CLEARLY_BETTER:
                    offer_polished(solve, rows[1], "local-search")
                self._known, work = solve.value, work - moves * move_work
                self._work += moves * move_work
                solve.tracker.clock.spend(moves * move_work)
