"""Choose links and their powers, each node's power being its cap (Andrews and Dinitz, 2009)."""

from dataclasses import replace

import numpy as np

from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_rule import Activation
from cutsolver.heuristics import squares
from cutsolver.heuristics.greedy import greedy as greedy_set
from cutsolver.methods import drive
from cutsolver.methods.auto import take_turns
from cutsolver.methods.channel_callbacks import ChannelCallbacks
from cutsolver.methods.channel_cover import cover_greedily, useful_channels
from cutsolver.methods.grid import spaced_links
from cutsolver.methods.power_oracle import InfeasibleSets
from cutsolver.methods.searching import run_search
from cutsolver.network.internal import (
    input_error,
    require_positions,
    require_power_range,
    require_room,
)
from cutsolver.network.loads import Loads
from cutsolver.problems.problem import SEARCH_HEURISTICS, SEPARATION, TREE, Method, Problem
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.local.dense_search import Filler
from cutsolver.search.spaces.power_dominance import undominated
from cutsolver.search.spaces.power_space import PowerSpace
from cutsolver.state.settings import ENGINES
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Ints

_QUICK_LINKS = 500
"""On more, least powers take so long that a first answer is made at the caps."""
_LOCAL_SEARCH_MOVES = 2000
"""Of the method local-search. Before `m2`, it makes a tenth of them."""


def first_bound(tracker: Tracker, loads: Loads) -> float:
    require_power_range(tracker.instance)
    return loads.degree_bound()


def auto(tracker: Tracker, loads: Loads) -> None:
    _open_at_the_caps(tracker, loads)
    space = _searched_space(tracker, loads)
    take_turns(
        tracker, space, lambda _, steps: drive.branch_and_cut(_callbacks(tracker, loads), steps)
    )


def search(tracker: Tracker, loads: Loads) -> None:
    _open_at_the_caps(tracker, loads)
    run_search(tracker, _searched_space(tracker, loads))


def m2(tracker: Tracker, loads: Loads) -> None:
    if tracker.settings.dominance:
        loads = undominated(tracker.instance, loads, useful_channels(tracker), tracker.clock)
    if tracker.settings.uses("greedy"):
        greedy(tracker, loads)
    if tracker.settings.uses("local-search") and not tracker.finished:
        _run_local_search(tracker, loads, _LOCAL_SEARCH_MOVES // 10)
    if not tracker.finished:
        drive.branch_and_cut(_callbacks(tracker, loads))


def local_search(tracker: Tracker, loads: Loads) -> None:
    _open_at_the_caps(tracker, loads)
    _run_local_search(tracker, loads, _LOCAL_SEARCH_MOVES)


def greedy(tracker: Tracker, loads: Loads) -> None:
    """Add links, the least entangled first, while their least powers stay within the caps."""

    def one_channel(free: Loads) -> Ints:
        space = power_space(tracker, free, 1)
        incumbent = Incumbent(space)
        incumbent.consider_prefix(*Filler(space).greedy(), "greedy")
        return incumbent.items

    _open_at_the_caps(tracker, loads)
    with tracker.heuristic("greedy"):
        offer_with_powers(tracker, cover_greedily(tracker, loads, one_channel), "greedy")


def grid(tracker: Tracker, loads: Loads) -> None:
    instance, zero_noise = tracker.instance, tracker.settings.zero_noise
    require_positions(instance, "the method grid")
    if zero_noise and instance.noise[loads.receiver].any():
        raise input_error(instance, "--zero-noise needs a network without noise")
    with tracker.heuristic("grid"):
        if zero_noise:
            chosen = cover_greedily(tracker, loads, lambda free: _exact_squares(tracker, free))
        else:
            chosen = spaced_links(tracker, loads)
        offer_with_powers(tracker, chosen, "grid")


def _exact_squares(tracker: Tracker, loads: Loads) -> Ints:
    """Theorem 8: solve each square of side dmax exactly, and join the optima of one pattern.

    The paper scales each square's powers and drops half of its links. Here a link is dropped only
    when no powers exist with it, and the best pattern of any period is kept.
    """
    instance = tracker.instance
    positions = require_positions(instance, "the method grid")
    side = squares.link_lengths(loads, positions, instance.reference_distance or 0).max()
    corners, square = np.unique(
        squares.squares_of(positions[loads.receiver], side), axis=0, return_inverse=True
    )
    optima = []
    for number in range(len(corners)):
        local = Tracker(instance, replace(tracker.settings, channels=1, gap=0), None, tracker.clock)
        search(local, loads.subset(np.flatnonzero(square.ravel() == number)))
        optima.append(loads.find(local.best.links))
    filler = Filler(power_space(tracker, loads, 1))
    unions = (
        np.concatenate([optima[number] for number in group])
        for groups in squares.patterns(corners)
        for group in groups
    )
    return max((filler.fill(union) for union in unions), key=lambda filled: filled[1])[0]


def offer_with_powers(tracker: Tracker, activation: Activation, source: str) -> None:
    if (powered := with_least_powers(tracker.instance, activation)) is not None:
        tracker.offer(powered, source)


def power_space(tracker: Tracker, loads: Loads, channels: int) -> PowerSpace:
    return PowerSpace.of(tracker.instance, loads, tracker.unit, channels)


def _searched_space(tracker: Tracker, loads: Loads) -> PowerSpace:
    channels = useful_channels(tracker)
    kept = undominated(tracker.instance, loads, channels, tracker.clock)
    return power_space(tracker, kept, channels)


def _open_at_the_caps(tracker: Tracker, loads: Loads) -> None:
    """Least powers take cubic time, so a large network first gets an answer without them."""
    require_room(tracker.instance, loads.size, "power control")
    if loads.size > _QUICK_LINKS and tracker.settings.uses("greedy"):
        tracker.offer(cover_greedily(tracker, loads, greedy_set), "greedy")


def _callbacks(tracker: Tracker, loads: Loads) -> ChannelCallbacks:
    return ChannelCallbacks(tracker, loads, InfeasibleSets(tracker, loads))


def _run_local_search(tracker: Tracker, loads: Loads, moves: int) -> None:
    space = power_space(tracker, loads, useful_channels(tracker))
    local = space.local_search(Incumbent(space, tracker.offer), tracker.settings.seed)
    with tracker.heuristic("local-search"):
        local.run(moves, lambda: tracker.finished)


PROBLEM = Problem(
    options=("power_control", "channels"),
    methods={
        "auto": Method(auto, SEARCH_HEURISTICS, ("scip",), SEPARATION, long_runs=("checkpoint",)),
        "m2": Method(m2, SEARCH_HEURISTICS, ENGINES, (*SEPARATION, *TREE)),
        "search": Method(search, SEARCH_HEURISTICS, long_runs=("checkpoint",)),
        "greedy": Method(greedy),
        "local-search": Method(local_search),
        "grid": Method(grid, switches=("zero_noise",)),
    },
    space=_searched_space,
    first_bound=first_bound,
)
