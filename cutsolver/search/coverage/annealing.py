"""Simulated annealing over the items. A move turns one on or off, or swaps it for a neighbour."""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.runtime.arrays import Bools, Floats, Ints, Singles
from cutsolver.runtime.kernels.float_vectors import (
    WIDTH,
    at_most,
    greater,
    load,
    masked,
    plus,
    total,
    zeros,
)
from cutsolver.runtime.kernels.formulas import uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.search.coverage.table import CoverageTable, padded

_NEIGHBOURS = 12
"""The most tied items, which a swap chooses from."""
_SWAP_CHANCE = 0.6
_HOT, _COLD = 0.08, 0.03
"""The first and last temperature of a run, in values of a typical chosen item."""
_BURST_WORK = 10_000_000
"""Between two looks at the clock."""
_CURRENT, _PROPOSAL, _BEST = range(3)


class _Problem(NamedTuple):
    """The padded arrays of a `CoverageTable`, and at [item, k] each item's neighbours."""

    heard: Singles
    limit: Singles
    worth: Singles
    cost: Floats
    sender: Ints
    spending: Floats
    neighbours: Ints


class _State(NamedTuple):
    is_on: Bools
    """At [_CURRENT, _PROPOSAL or _BEST, item]."""
    members: Ints
    """Scratch space for the proposal's items."""
    random: Ints


class CoverageAnnealing:
    """The local search, which offers the tracker the best set of each burst of moves."""

    def __init__(self, tracker: Tracker, table: CoverageTable, ties: Floats) -> None:
        self._tracker = tracker
        self._table = table
        neighbours = np.argsort(-ties, axis=1, kind="stable")[:, :_NEIGHBOURS]
        arrays = padded(table.heard), padded(table.limit), padded(table.worth)
        self._problem = _Problem(
            *arrays, table.cost, table.sender, table.spending, np.ascontiguousarray(neighbours)
        )
        random = np.array([tracker.settings.seed], np.int64)
        self._state = _State(
            np.zeros((3, table.size), bool), np.zeros(table.size, np.int64), random
        )

    def run(self, moves: int, source: str, heat: float = 1.0, afresh: bool = False) -> None:
        """Cool once, from the tracker's best set or `afresh`. Without `heat`, it only climbs."""
        tracker = self._tracker
        table = self._table
        is_on = self._state.is_on
        start = table.items_of(tracker.best)
        is_on[_CURRENT] = False
        is_on[_CURRENT, start] = not afresh
        typical = tracker.lower / table.scale / max(1, len(start))
        move_work = 100 + table.size + (len(start) + 4) * len(table.worth) // WIDTH
        bursts = 1 + moves * move_work // _BURST_WORK
        temperatures = np.linspace(_HOT, _COLD, bursts + 1) * typical * heat
        with tracker.heuristic(source):
            for burst in range(bursts):
                hot, cold = temperatures[burst : burst + 2]
                estimate = _anneal(self._problem, self._state, moves // bursts, hot, cold)
                tracker.clock.spend(moves // bursts * move_work)
                if estimate * table.scale > tracker.lower:
                    tracker.offer(table.activation(np.flatnonzero(is_on[_BEST])), source)
                if tracker.finished:
                    return


@kernel
def _anneal(problem: _Problem, state: _State, moves: int, hot: float, cold: float) -> float:
    """Make so many moves from the current set, and return the value of the best one met."""
    _copy(state, _CURRENT, _PROPOSAL)
    _copy(state, _CURRENT, _BEST)
    value = best = _value_of_proposal(problem, state)
    for move in range(moves):
        _copy(state, _CURRENT, _PROPOSAL)
        item = _random_below(state, len(problem.cost))
        _flip(problem, state, item)
        if uniform(state.random) < _SWAP_CHANCE:
            neighbour = problem.neighbours[item, _random_below(state, problem.neighbours.shape[1])]
            if state.is_on[_PROPOSAL, neighbour] == state.is_on[_PROPOSAL, item]:
                _flip(problem, state, neighbour)
        proposed = _value_of_proposal(problem, state)
        temperature = hot + (cold - hot) * move / moves
        if proposed - value > temperature * math.log(uniform(state.random)):
            value = proposed
            _copy(state, _PROPOSAL, _CURRENT)
            if value > best:
                best = value
                _copy(state, _PROPOSAL, _BEST)
    return best


@helper
def _value_of_proposal(problem: _Problem, state: _State) -> float:
    """The worth of the served targets less the items' costs, or -inf over a budget."""
    count = 0
    paid = 0.0
    for item in range(len(problem.cost)):
        if state.is_on[_PROPOSAL, item]:
            state.members[count] = item
            paid += problem.cost[item]
            count += 1
    if not count:
        return 0.0
    for budget in range(problem.spending.shape[1]):
        spent = 0.0
        for place in range(count):
            spent += problem.spending[state.members[place], budget]
        if spent > 1:
            return -math.inf
    row = len(problem.worth)
    sums = zeros()
    for target in range(0, row - WIDTH, WIDTH):
        heard = load(problem.heard, state.members[0] * row + target)
        limit = load(problem.limit, state.members[0] * row + target)
        for place in range(1, count):
            heard = plus(heard, load(problem.heard, state.members[place] * row + target))
            limit = greater(limit, load(problem.limit, state.members[place] * row + target))
        sums = plus(sums, masked(load(problem.worth, target), at_most(heard, limit)))
    return float(total(sums)) - paid


@step
def _flip(problem: _Problem, state: _State, item: int) -> None:
    """Turn an item off, or on in place of any other of its sender."""
    was_on = state.is_on[_PROPOSAL, item]
    for other in range(len(problem.sender)):
        if problem.sender[other] == problem.sender[item]:
            state.is_on[_PROPOSAL, other] = False
    state.is_on[_PROPOSAL, item] = not was_on


@step
def _copy(state: _State, source: int, target: int) -> None:
    for item in range(state.is_on.shape[1]):
        state.is_on[target, item] = state.is_on[source, item]


@step
def _random_below(state: _State, count: int) -> int:
    return math.ceil(uniform(state.random) * count) - 1
