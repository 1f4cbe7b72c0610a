"""Choose links and their powers, each node's power being its cap (Andrews and Dinitz, 2009)."""

from dataclasses import replace

import numpy as np

from cutsolver.checking.least_powers import LENIENT, least_powers, power_system, with_least_powers
from cutsolver.checking.set_rule import Activation
from cutsolver.cuts.rows import Rows, not_all, rows_of
from cutsolver.cuts.selection import most_violated
from cutsolver.heuristics import squares
from cutsolver.heuristics.dense_walk import DenseWalk, Filler
from cutsolver.heuristics.greedy import greedy as greedy_set
from cutsolver.methods import drive
from cutsolver.methods.auto import take_turns
from cutsolver.methods.channel_cover import cover_greedily, useful_channels
from cutsolver.methods.channel_guide import ChannelGuide
from cutsolver.methods.grid import spaced_links
from cutsolver.methods.searching import run_search
from cutsolver.network.instance import Instance
from cutsolver.network.internal import (
    input_error,
    require_positions,
    require_power_range,
    require_room,
)
from cutsolver.network.loads import Loads, whole_weights
from cutsolver.problems.problem import SEARCH_HEURISTICS, SEPARATION, Method, Problem
from cutsolver.search.dense_space import DenseSpace, dense_model
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.kernels import dense_dolls
from cutsolver.state.settings import ENGINES
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.constants import ENGINE_TOLERANCE

_QUICK_LINKS = 500
_WALK_MOVES = 2000
_CUTS_PER_ROUND = 50


def first_bound(tracker: Tracker, loads: Loads) -> float:
    require_power_range(tracker.instance)
    return loads.degree_bound()


def auto(tracker: Tracker, loads: Loads) -> None:
    _open_at_the_caps(tracker, loads)
    space = _searched_space(tracker, loads)
    take_turns(tracker, space, lambda _, steps: drive.branch_and_cut(_guide(tracker, loads), steps))


def search(tracker: Tracker, loads: Loads) -> None:
    _open_at_the_caps(tracker, loads)
    run_search(tracker, _searched_space(tracker, loads))


def m2(tracker: Tracker, loads: Loads) -> None:
    if tracker.settings.uses("greedy"):
        greedy(tracker, loads)
    if tracker.settings.uses("local-search") and not tracker.finished:
        _walk(tracker, loads, _WALK_MOVES // 10)
    if not tracker.finished:
        drive.branch_and_cut(_guide(tracker, loads))


def local_search(tracker: Tracker, loads: Loads) -> None:
    _open_at_the_caps(tracker, loads)
    _walk(tracker, loads, _WALK_MOVES)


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


def power_space(tracker: Tracker, loads: Loads, channels: int) -> DenseSpace:
    instance = tracker.instance
    require_room(instance, loads.size * channels, "power control")
    coupling, noise = power_system(instance, loads.link, LENIENT)
    worth, unit = whole_weights(loads.weight, tracker.unit, channels)
    clash = loads.sharing_a_node()
    coupling[clash] = 0
    floor = instance.min_power[loads.sender] / instance.power[loads.sender] * (1 - 1e-12)
    parts = coupling.T, clash, noise, worth.astype(np.float64), loads.sender
    model = dense_model(dense_dolls.POWER, *parts, channels, floor=floor)

    def judge(chosen: Activation) -> tuple[Activation, Ints] | None:
        powered = with_least_powers(instance, chosen)
        return powered and (powered, worth[np.searchsorted(loads.link, chosen.links)])

    link, heaviest = np.tile(loads.link, channels), np.tile(worth, channels)
    return DenseSpace(instance, model, link, heaviest, unit, judge, channels)


class InfeasibleSets:
    """Cuts from minimal sets of links for which no powers exist."""

    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        self._tracker = tracker
        self._loads = loads
        space = power_space(tracker, loads, 1)
        self._filler = Filler(space)
        model = space.model
        self._coupling = model.effect + model.effect.T
        loop = model.effect * model.effect.T
        over_cap = model.base + model.effect * model.base[:, None] > 1 - loop
        over_cap |= model.base + model.effect * model.floor[:, None] > 1
        self._conflict = model.clash | (loop >= 1) | over_cap | over_cap.T

    def complete(self, activation: Activation) -> Activation | None:
        return with_least_powers(self._tracker.instance, activation)

    def fill(self, order: Ints) -> Ints:
        return self._filler.fill(order)[0]

    def space(self, channels: int) -> DenseSpace:
        return power_space(self._tracker, self._loads, channels)

    def enforce(self, point: Floats) -> list[Rows]:
        links = np.flatnonzero(point[: self._loads.size] > 0.5)
        if least_powers(self._tracker.instance, self._loads.link[links]) is not None:
            return []
        # If the search's lenient rule finds no fault, the whole set misses by a rounding error.
        return [not_all("infeasible_set", self._minimal_sets(links) or [links])]

    def separate(self, point: Floats) -> list[Rows]:
        x = point[: self._loads.size]
        order = np.argsort(-x, kind="stable")
        sets = not_all("infeasible_set", self._minimal_sets(order[x[order] > 0.3]))
        found = [sets, self._cliques(x, order)] if self._tracker.settings.cliques else [sets]
        return [most_violated(rows, point, _CUTS_PER_ROUND) for rows in found]

    def _minimal_sets(self, order: Ints) -> list[Ints]:
        """For each link that greedy rejects, a minimal infeasible set with those that it keeps."""
        kept, sets = self.fill(order), []
        for link in order[~np.isin(order, kept)][:_CUTS_PER_ROUND]:
            needed, rest = [link], kept[np.argsort(-self._coupling[link, kept], kind="stable")]
            # The first link that breaks a prefix is needed, and those after it are not.
            while len(self.fill(np.array(needed))) == len(needed):
                trial = np.concatenate((needed, rest))
                broke = np.flatnonzero(~np.isin(trial, self.fill(trial)))
                if not len(broke):
                    break
                needed, rest = [*needed, trial[broke[0]]], trial[len(needed) : broke[0]]
            else:
                sets.append(np.array(needed))
        return sets

    def _cliques(self, x: Floats, order: Ints) -> Rows:
        terms = [(np.empty(0, np.int64), np.empty(0, np.int64), 1.0)]
        for row, seed in enumerate(seeds := order[(x[order] > ENGINE_TOLERANCE)]):
            members, pool = [], np.append(seed, order[order != seed])
            while len(pool):
                members.append(pool[0])
                pool = pool[1:][self._conflict[pool[0], pool[1:]]]
            terms.append((np.array(row), np.array(members), 1.0))
        return rows_of("clique", np.ones(len(seeds)), *terms)


def _searched_space(tracker: Tracker, loads: Loads) -> DenseSpace:
    channels = useful_channels(tracker)
    return power_space(tracker, _undominated(tracker.instance, loads), channels)


def _undominated(instance: Instance, loads: Loads) -> Loads:
    """Less each link for which its sender has one as heavy that never needs more power.

    That one's receiver must be in no other sender's link, so that it is always free.
    """
    senders, dropped = np.unique(loads.sender), np.zeros(loads.size, bool)
    users = np.unique(np.column_stack((loads.receiver, loads.sender)), axis=0)[:, 0]
    private = (np.bincount(users)[loads.receiver] == 1) & ~np.isin(loads.receiver, senders)
    for sender in np.unique(loads.sender[private]) if len(senders) < loads.size else ():
        own = np.flatnonzero(loads.sender == sender)
        receivers, others = loads.receiver[own], senders[senders != sender]
        heard = np.column_stack((loads.heard[receivers][:, others], instance.noise[receivers]))
        with np.errstate(over="ignore", invalid="ignore"):
            need = (
                heard
                * (instance.thresholds[loads.link[own]] / loads.heard[receivers, sender])[:, None]
            )
        for place in np.argsort(-loads.weight[own], kind="stable"):
            if private[own[place]] and not dropped[own[place]]:
                beaten = (need[place] <= need * (1 - 1e-12)).all(axis=1)
                beaten &= loads.weight[own] <= loads.weight[own[place]]
                beaten[place] = False
                dropped[own[beaten]] = True
    return loads.subset(np.flatnonzero(~dropped))


def _open_at_the_caps(tracker: Tracker, loads: Loads) -> None:
    """Least powers take cubic time, so a large network first gets an answer without them."""
    require_room(tracker.instance, loads.size, "power control")
    if loads.size > _QUICK_LINKS and tracker.settings.uses("greedy"):
        tracker.offer(cover_greedily(tracker, loads, greedy_set), "greedy")


def _guide(tracker: Tracker, loads: Loads) -> ChannelGuide:
    return ChannelGuide(tracker, loads, InfeasibleSets(tracker, loads))


def _walk(tracker: Tracker, loads: Loads, moves: int) -> None:
    space = power_space(tracker, loads, useful_channels(tracker))
    walk = DenseWalk(Incumbent(space, tracker.offer), tracker.settings.seed)
    with tracker.heuristic("local-search"):
        walk.run(moves, lambda: tracker.finished)


PROBLEM = Problem(
    options=("power_control", "channels"),
    methods={
        "auto": Method(auto, SEARCH_HEURISTICS, ("scip",), SEPARATION),
        "m2": Method(m2, SEARCH_HEURISTICS, ENGINES, SEPARATION),
        "search": Method(search, SEARCH_HEURISTICS),
        "greedy": Method(greedy),
        "local-search": Method(local_search),
        "grid": Method(grid, switches=("zero_noise",)),
    },
    space=_searched_space,
    first_bound=first_bound,
)
