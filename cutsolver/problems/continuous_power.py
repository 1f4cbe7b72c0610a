"""Maximise the weighted sum of Shannon rates, with each sender's power anywhere up to its cap."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from cutsolver.network.internal import (
    details,
    input_error,
    require_alike_channels,
    require_power_range,
    required_links,
)
from cutsolver.network.loads import Loads
from cutsolver.power import mixed_monotonic, primal
from cutsolver.power.chords import Chords
from cutsolver.power.network import Solve
from cutsolver.power.tangents import Tangents
from cutsolver.problems import sum_rate
from cutsolver.problems.problem import SEARCH_HEURISTICS, Method, Problem
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.tracker import Tracker
from cutsolver.support.errors import warn

_USER = "the sum-rate over continuous powers"


class _Relaxation(Protocol):
    @property
    def bound(self) -> float: ...

    def steps(self) -> Iterator[None]: ...


def first_bound(tracker: Tracker, loads: Loads) -> float:
    instance = tracker.instance
    require_alike_channels(instance, _USER)
    require_power_range(instance)
    if not details(instance).usable[required_links(instance)].all():
        tracker.prove_infeasible("degree bound")
    return sum_rate.first_bound(tracker, loads)


def search(tracker: Tracker, _: Loads) -> None:
    if (opened := _open(tracker, 1)) is None:
        return
    (solve, local), tuning = opened, tracker.settings.tuning.power
    net = solve.network
    with ThreadPool(tracker.settings.threads, lambda: tracker.finished) as pool:
        relaxations: list[_Relaxation] = [Tangents(solve, pool)]
        if net.size <= tuning.most_chord_links:
            loud = -10 * np.log10(np.median(net.noise)) > (
                tuning.decibels_per_link * (net.size - tuning.fewest_for_tangents)
            )
            relaxations.insert(0 if loud or not net.smooth else 1, Chords(solve))
        trial = tuning.trial_work if net.size > tuning.most_provable else np.inf
        _take_turns(tracker, relaxations, local, trial)
    if not tracker.finished:
        warn(f"the bound for {net.size:,} links over continuous powers can fall no further")
        while tracker.settings.time_limit is not None and not tracker.finished:
            local.run(max(local.work, tuning.head_start))


def _take_turns(
    tracker: Tracker, relaxations: list[_Relaxation], local: primal.PowerSearch, trial: float
) -> None:
    """The first relaxation leads. After the work of the `trial`, the better bound does."""
    tuning, clock = tracker.settings.tuning.power, tracker.clock
    steps, work = {r: r.steps() for r in relaxations}, dict.fromkeys(relaxations, 0.0)
    while steps and not tracker.finished:
        tried = sum(work.values()) > trial
        turn, *others = sorted(steps, key=lambda relaxation: tried and relaxation.bound)
        for other in others:
            turn = (
                other
                if work[other] < tuning.trailing_share * (work[turn] - tuning.head_start)
                else turn
            )
        start = clock.work
        if next(steps[turn], steps) is steps:
            del steps[turn]
        work[turn] += clock.work - start
        owed = tuning.local_share * sum(work.values()) - local.work
        if owed > local.work / 8 and tracker.settings.uses("local-search"):
            local.run(owed)


def greedy(tracker: Tracker, _: Loads) -> None:
    _open(tracker, 0)


def local_search(tracker: Tracker, _: Loads) -> None:
    _open(tracker, 4)


def wmmse(tracker: Tracker, _: Loads) -> None:
    if not tracker.finished:
        primal.serve_the_required(solve := Solve(tracker))
        primal.wmmse(solve)


def monotonic(tracker: Tracker, _: Loads) -> None:
    net = (solve := Solve(tracker)).network
    for part, name in (
        (net.need, "thresholds or a min_rate"),
        (net.lowest, "a min_power"),
        (net.clash, "links that share a node"),
    ):
        if part.any():
            raise input_error(tracker.instance, f"the method mixed-monotonic cannot serve {name}")
    mixed_monotonic.run(solve)


def _open(tracker: Tracker, openings: int) -> tuple[Solve, primal.PowerSearch] | None:
    """The ascent from a few starts, and the local search for so many times its opening work."""
    if tracker.proved:
        return None
    solve, settings, tuning = Solve(tracker), tracker.settings, tracker.settings.tuning.power
    net, local = solve.network, primal.PowerSearch(solve)
    primal.serve_the_required(solve)
    if not (tracker.proved or net.weight.any()):
        solve.tighten(0.0, "degree bound")
    if tracker.proved:
        return None
    if not net.required.any():
        solve.offer(np.eye(1, net.size, int(np.argmax(net.rates(1 / net.noise))))[0], "greedy")
    if settings.uses("greedy"):
        primal.offer_polished(solve, solve.best, "greedy")
        primal.offer_polished(solve, primal.wmmse(solve), "greedy")
    if settings.uses("local-search") and openings:
        if net.size >= tuning.fewest_for_on_off and not (net.required.any() or tracker.finished):
            primal.offer_polished(solve, primal.on_off(solve, tuning.on_off_work), "local-search")
        local.run(openings * min(tuning.opening_work * net.size**2, tuning.most_opening_work))
    return None if tracker.finished else (solve, local)


PROBLEM = Problem(
    options=("objective", "power_control", "bandwidth"),
    methods={
        "auto": Method(search, SEARCH_HEURISTICS),
        "search": Method(search, SEARCH_HEURISTICS),
        "mixed-monotonic": Method(monotonic),
        "greedy": Method(greedy),
        "local-search": Method(local_search),
        "wmmse": Method(wmmse),
    },
    first_bound=first_bound,
    refusals={
        "channels": "use --power-levels-dbm or a --rate-table there",
        "serve_all": "a link could be on at a power next to 0; give a --min-rate",
        "power_levels": "the levels are the powers to choose from",
    },
)
