"""Russian dolls that try each candidate beside the chosen links before they branch.

A trial drops a candidate that fails, and lowers what the others can still be worth. Trials are the
cost, so the bound is renewed after each one. The dolls leave out the rules that a subset can break;
their ranks then prune a last search, which keeps all the rules.
"""

import math
from typing import NamedTuple

from cutsolver.model.network.sinr_function import RISE
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.kernels.formulas import shannon
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.search.sets.calls import call

ENDED, FOUND, PAUSED, FAILED = range(4)
ROOT, DEPTH, TRIALS, WORK, BEST_SIZE, FAULTY = range(6)
"""The counters. The last search has the root -1."""
NOISE, NEED, WEIGHT, CHARGE = range(4)
"""The rows of the items' values."""
GAIN, HOPE, WORTH, REST = range(4)
"""Of a candidate: the most that it adds; a bound on the chosen items with it, in any larger set;
their worth as they are; and a bound on the candidates from it on."""


class Problem(NamedTuple):
    """An item is a link on a channel at a power."""

    link: Ints
    values: Floats
    heard: Floats
    """At [victim, cause], over the victim's signal."""
    address: int
    """Of a function that gives the SINRs in its place, or 0."""
    call_work: int
    steps: Floats
    """Thresholds in row 0 and rates in row 1. Without a column, the rate is Shannon's."""
    snr_gap: float
    top: float
    rules: Floats
    """At [item, row]."""
    packing: Bools
    """The rows without a negative coefficient."""
    tie: float
    """Relative. A doll's best set must rise by this much, so that rounding breaks no tie."""
    least_rise: float
    """Absolute. It must also rise by this much."""


class State(NamedTuple):
    counters: Ints
    rank: Floats
    beside: Floats
    """At [cause, victim]: the most that the victim adds beside the cause, or -inf."""
    path: Ints
    best: Ints
    places: Ints
    """At [depth]: the next candidate, and their number."""
    items: Ints
    """At [depth, place]: the candidates."""
    tried: Floats
    """At [depth, kind, place]."""
    room: Floats
    """At [depth, row]."""
    sinr: Floats
    """At [depth, place]: of the items on the path, when that candidate was tried."""
    on: Ints
    answer: Floats


@kernel
def search(problem: Problem, state: State, need: float, budget: int) -> int:
    """Solve the dolls; after those, each call goes on to the next set that is worth `need`."""
    counters, path, places, tried = state.counters, state.path, state.places, state.tried
    counters[WORK] = 0
    while counters[WORK] < budget:
        root, depth = counters[ROOT], counters[DEPTH]
        if depth < 0:
            if root < 0:
                return ENDED
            counters[ROOT], counters[DEPTH] = root - 1, 0 if root else -1
            if root:
                state.rank[root - 1] = state.rank[root]
                open_at(state, root - 1, root)
                continue
            return ENDED
        place = places[depth, 0]
        goal = need if root < 0 else _over(problem, state.rank[root])
        base = tried[depth - 1, HOPE, places[depth - 1, 0] - 1] if depth else 0.0
        pruned = (root < 0 or depth > 0) and base + tried[depth, REST, place] < goal
        if place == places[depth, 1] or pruned:
            counters[DEPTH] = depth - 1
            continue
        places[depth, 0], item = place + 1, state.items[depth, place]
        path[depth] = item
        if tried[depth, GAIN, place] < 0:
            continue
        if root >= 0 and tried[depth, HOPE, place] >= goal:
            state.rank[root], counters[BEST_SIZE] = tried[depth, HOPE, place], depth + 1
            goal = _over(problem, state.rank[root])
            for level in range(depth + 1):
                state.best[level] = path[level]
        if root >= 0 and state.rank[root + 1] + state.beside[root, root] < goal:
            counters[DEPTH] = -1
            continue
        kept = True
        for row in range(len(problem.packing)):
            state.room[depth + 1, row] = state.room[depth, row] - problem.rules[item, row]
            kept &= state.room[depth + 1, row] >= 0
        if not _branch(problem, state, depth, place, goal):
            return FAILED
        if root < 0 and kept and tried[depth, WORTH, place] >= need:
            counters[BEST_SIZE] = depth + 1
            return FOUND
    return PAUSED


@kernel
def open_at(state: State, begin: int, end: int) -> None:
    """The first item is one of those from `begin` to `end`."""
    state.places[0, 0], state.places[0, 1], state.counters[DEPTH] = begin, end, 0
    for item in range(begin, end):
        state.tried[0, REST, item] = state.rank[item]


@step
def _over(problem: Problem, rank: float) -> float:
    """The least worth that counts as more than `rank`."""
    return rank * (1 + problem.tie) + problem.least_rise


@helper
def _branch(problem: Problem, state: State, depth: int, place: int, goal: float) -> bool:
    """Try the later candidates beside the path, and go down unless that is hopeless."""
    item, below, last = state.path[depth], depth + 1, state.counters[ROOT] < 0
    items, tried, count = state.items[below], state.tried[below], 0
    missing = goal - state.tried[depth, HOPE, place]
    for later in range(place + 1, state.places[depth, 1] if depth else len(problem.link)):
        other = state.items[depth, later]
        gain = min(state.tried[depth, GAIN, later], state.beside[item, other])
        fits = gain > 0 or (last and gain == 0)
        for row in range(len(problem.packing) if fits else 0):
            fits &= problem.rules[other, row] <= state.room[below, row] or not problem.packing[row]
        if fits:
            items[count], tried[GAIN, count], count = other, gain, count + 1
    state.counters[WORK] += 30 + 10 * count
    if last and not _can_keep_the_rules(problem, state, below, count):
        return True
    # Beside one item all are tried, since the larger dolls can use what that shows.
    learning = not (depth or last)
    if _rest(state, below, count) < missing and not learning:
        return True
    for later in range(count):
        before = tried[GAIN, later]
        if not _try(problem, state, below, later):
            return False
        if tried[GAIN, later] < before and not learning and _rest(state, below, count) < missing:
            return True
    kept = 0
    for later in range(count):
        if tried[GAIN, later] > 0 or (last and tried[GAIN, later] == 0):
            items[kept] = items[later]
            for kind in range(REST):
                tried[kind, kept] = tried[kind, later]
            for level in range(below + 1 if problem.address else 0):
                state.sinr[below, kept, level] = state.sinr[below, later, level]
            kept += 1
    if kept and (not last or _can_keep_the_rules(problem, state, below, kept)):
        _rest(state, below, kept)
        state.places[below, 0], state.places[below, 1], state.counters[DEPTH] = 0, kept, below
    return True


@step
def _rest(state: State, depth: int, count: int) -> float:
    """A bound on the candidates from each place on. Returns the first."""
    items, tried = state.items[depth], state.tried[depth]
    tried[REST, count] = 0.0
    for place in range(count - 1, -1, -1):
        item, partner = items[place], place + 1
        while partner < count and state.beside[item, items[partner]] < 0:
            partner += 1
        own = min(state.rank[item], tried[GAIN, place] + tried[REST, partner])
        tried[REST, place] = max(own, tried[REST, place + 1])
    return tried[REST, 0]


@step
def _can_keep_the_rules(problem: Problem, state: State, depth: int, count: int) -> bool:
    for row in range(len(problem.packing)):
        room = state.room[depth, row]
        for place in range(count if room < 0 else 0):
            room -= min(0.0, problem.rules[state.items[depth, place], row])
        if room < 0:
            return False
    return True


@helper
def _try(problem: Problem, state: State, depth: int, place: int) -> bool:
    """Fill in a candidate's values beside the path. False if the user's function is at fault."""
    path, tried = state.path, state.tried[depth]
    path[depth] = state.items[depth, place]
    state.counters[TRIALS] += 1
    state.counters[WORK] += problem.call_work + 2 * depth * depth
    if problem.address and not _ask(problem, state, depth, place):
        state.counters[FAULTY] = depth
        return False
    hope = worth = own = 0.0
    for level in range(depth + 1):
        member = path[level]
        if problem.address:
            sinr = state.sinr[depth, place, level]
        else:
            felt = problem.values[NOISE, member]
            for other in range(depth + 1):
                felt += problem.heard[member, path[other]]
            sinr = 1 / felt
        if not sinr >= problem.values[NEED, member]:
            own = -math.inf
            break
        weight, charge = problem.values[WEIGHT, member], problem.values[CHARGE, member]
        earned = weight * _rate(problem, sinr) if weight else 0.0
        # A negative weight on a rate costs less once further links have lowered that rate.
        own = (earned if weight > 0 or problem.steps.shape[1] == 1 else 0.0) - charge
        hope, worth = hope + own, worth + earned - charge
    tried[GAIN, place] = min(tried[GAIN, place], max(own, 0.0) if own > -math.inf else own)
    tried[HOPE, place], tried[WORTH, place] = hope, worth
    if depth == 1:
        state.beside[path[0], path[1]] = tried[GAIN, place]
    return True


@step
def _rate(problem: Problem, sinr: float) -> float:
    steps = problem.steps
    for place in range(steps.shape[1] - 1, -1, -1):
        if sinr >= steps[0, place] or not place:
            return steps[1, place]
    return shannon(sinr / problem.snr_gap, problem.top)


@helper
def _ask(problem: Problem, state: State, depth: int, place: int) -> bool:
    """The SINRs from the user's function. Each must be a number that has not risen."""
    path, on = state.path, state.on
    for level in range(depth + 1):
        link, at = problem.link[path[level]], level
        while at and on[at - 1] > link:
            on[at], at = on[at - 1], at - 1
        on[at] = link
    if call(problem.address, on, depth + 1, state.answer):
        return False
    sound = True
    for level in range(depth + 1):
        at = 0
        while on[at] != problem.link[path[level]]:
            at += 1
        if level < depth:
            before = state.sinr[depth - 1, state.places[depth - 1, 0] - 1, level]
        else:
            before = state.sinr[0, path[level], 0]
        state.sinr[depth, place, level] = state.answer[at]
        sound &= 0 <= state.answer[at] <= before * RISE
    return sound
