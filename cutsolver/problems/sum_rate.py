"""Maximise the weighted sum of log2(1 + SINR) over feasible sets."""

from dataclasses import replace

import numpy as np

from cutsolver.methods import heuristic, small_stacks
from cutsolver.methods.channel_cover import useful_channels
from cutsolver.methods.searching import run_search
from cutsolver.network.internal import input_error
from cutsolver.network.loads import Loads, solo_rates
from cutsolver.problems.problem import SEARCH_HEURISTICS, Method, Problem
from cutsolver.search import kernel_samples
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.spaces.rate_space import RateSpace
from cutsolver.state.tracker import Tracker
from cutsolver.support.constants import LEAST_VALUE, MOST_VALUE

_LOCAL_SEARCH_MOVES = 2000
"""Of the method local-search."""


def search(tracker: Tracker, loads: Loads) -> None:
    small_stacks.solve_links(tracker)
    if not tracker.proved:
        kernel_samples.expect_lists()
        run_search(tracker, _space(tracker, loads))


def greedy(tracker: Tracker, loads: Loads) -> None:
    _run_local_search(tracker, loads, "greedy", 0)


def local_search(tracker: Tracker, loads: Loads) -> None:
    _run_local_search(tracker, loads, "local-search", _LOCAL_SEARCH_MOVES)


def first_bound(tracker: Tracker, loads: Loads) -> float:
    rates, bandwidth = solo_rates(tracker.instance, loads), tracker.settings.bandwidth or 1
    with np.errstate(over="ignore"):
        worth = loads.weight * rates * bandwidth
        factors = loads.weight * bandwidth, rates * bandwidth, worth
    for values in factors if loads.size else ():
        if not LEAST_VALUE <= values.max() <= MOST_VALUE * 1000:
            raise input_error(
                tracker.instance,
                f"weight times rate times bandwidth is outside the limits of {LEAST_VALUE:g} "
                f"to {MOST_VALUE * 1000:g}; scale the weights or --bandwidth",
            )
    return loads._replace(weight=worth).degree_bound()


def _space(tracker: Tracker, loads: Loads) -> RateSpace:
    weighted = loads._replace(weight=loads.weight * (tracker.settings.bandwidth or 1))
    return RateSpace.of(tracker.instance, weighted, None, useful_channels(tracker))


def _run_local_search(tracker: Tracker, loads: Loads, name: str, moves: int) -> None:
    space = _space(tracker, loads)
    local = space.local_search(Incumbent(space, tracker.offer), tracker.settings.seed)
    with tracker.heuristic(name):
        local.run(moves, lambda: tracker.finished)


ON_CHANNELS = Problem(
    options=("objective", "bandwidth", "channels"),
    methods={
        "auto": Method(search, SEARCH_HEURISTICS),
        "search": Method(search, SEARCH_HEURISTICS),
        "greedy": Method(greedy),
        "local-search": Method(local_search),
    },
    space=_space,
    first_bound=first_bound,
)
_RULES = {
    "dispersion": Method(heuristic.dispersion),
    "max-links": Method(heuristic.max_links),
    "fplinq": Method(heuristic.fplinq),
}
_EXACT = dict.fromkeys(
    ("auto", "search"), Method(search, SEARCH_HEURISTICS, long_runs=("checkpoint",))
)
PROBLEM = replace(ON_CHANNELS, methods={**ON_CHANNELS.methods, **_EXACT, **_RULES})
