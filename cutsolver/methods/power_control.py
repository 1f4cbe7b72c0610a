"""Link activation under power control (Andrews and Dinitz, 2009).

Each node's power is its cap. A set is feasible if its *least powers*, with which every link just
meets its threshold, lie within the caps and keep the power budgets.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cutsolver.branch_and_cut import drive
from cutsolver.branch_and_cut.channels import ChannelCallbacks
from cutsolver.branch_and_cut.formulations.activation import matching_program
from cutsolver.branch_and_cut.tree import beside_the_search
from cutsolver.checking.least_powers import with_least_powers
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.activation import open_at_the_caps, search
from cutsolver.methods.constrained import lagrangian_tree
from cutsolver.methods.heuristics import DENSE_MOVES, dense_local_search, in_the_space
from cutsolver.methods.method import search_steps
from cutsolver.model.network.loads import Loads
from cutsolver.model.network.naming import input_error
from cutsolver.model.network.requirements import require_positions
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.turns import finish
from cutsolver.search.dense.local_search import Filler
from cutsolver.search.dense.power_dominance import undominated
from cutsolver.search.dense.power_space import PowerSpace
from cutsolver.search.heuristics import squares
from cutsolver.search.heuristics.grid import spaced_links
from cutsolver.search.heuristics.opening import cover_greedily
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.searching import Search
from cutsolver.search.spaces import require_space


def auto(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """The search and the tree of M2 in turns."""

    def tree(_: Search, iterations: int) -> None:
        drive.branch_and_cut(ChannelCallbacks(tracker, loads, matching_program), iterations)

    open_at_the_caps(tracker, loads)
    if (space := require_space(tracker, loads)) is not None:
        yield from beside_the_search(tracker, space, tree, tracker.settings.tuning.turns)


def under_rules(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Rules beside power budgets. The rules get prices, and the search keeps the budgets."""
    return lagrangian_tree(partial(search_steps, search), tracker, loads)


def m2(tracker: Tracker, loads: Loads) -> None:
    if tracker.settings.dominance:
        loads = undominated(tracker.instance, loads, tracker.model.useful_channels, tracker.clock)
    if tracker.settings.uses("greedy"):
        greedy(tracker, loads)
    if tracker.settings.uses("local-search") and not tracker.finished:
        in_the_space("local-search", DENSE_MOVES // 10, tracker, loads)
    if not tracker.finished:
        drive.branch_and_cut(ChannelCallbacks(tracker, loads, matching_program))


def local_search(tracker: Tracker, loads: Loads) -> None:
    open_at_the_caps(tracker, loads)
    dense_local_search(tracker, loads)


def greedy(tracker: Tracker, loads: Loads) -> None:
    """Add links, the least entangled first, while their least powers stay within the caps."""

    def one_channel(free: Loads) -> Ints:
        space = PowerSpace.of(tracker.instance, free, tracker.unit)
        incumbent = Incumbent(space)
        incumbent.consider_prefix(*Filler(space).greedy(), "greedy")
        return incumbent.items

    open_at_the_caps(tracker, loads)
    with tracker.heuristic("greedy"):
        offer_with_powers(tracker, cover_greedily(tracker, loads, one_channel), "greedy")


def grid(tracker: Tracker, loads: Loads) -> None:
    """The paper's approximations by a grid of squares: Theorem 7, or without noise Theorem 8."""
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
    one_channel = replace(tracker.model, channels=1)
    without_gap = replace(tracker.settings, gap=0)
    optima = []
    for number in range(len(corners)):
        local = Tracker(one_channel, without_gap, clock=tracker.clock)
        finish(search(local, loads.subset(np.flatnonzero(square.ravel() == number))))
        optima.append(loads.find(local.best.links))
    filler = Filler(PowerSpace.of(tracker.instance, loads, tracker.unit))
    unions = (
        np.concatenate([optima[number] for number in group])
        for groups in squares.patterns(corners)
        for group in groups
    )
    filled = (filler.fill(union) for union in unions)
    best_links, _ = max(filled, key=lambda links_and_value: links_and_value[1])
    return best_links


def offer_with_powers(tracker: Tracker, activation: Activation, source: str) -> None:
    if (powered := with_least_powers(tracker.instance, activation)) is not None:
        tracker.offer(powered, source)
