"""Ruin and recreate for the heaviest set that keeps the rules, at fixed powers on one channel.

A row without negative coefficients is *hard*: no link is added that would break it. Any other row
is *soft*: a set may break it for a penalty, which rises for as long as the current set does.

A move puts one random link first, keeps most of the current links that still fit, and fills up
greedily. It is accepted as in simulated annealing. Links are numbered as in the `Loads`.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model import rules
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.arrays import Bools, Floats, Ints, no_links
from cutsolver.runtime.kernels.formulas import uniform
from cutsolver.runtime.kernels.jit import helper, kernel, step
from cutsolver.search.heuristics.greedy import all_bear

_TEMPERATURE = 0.08
"""In mean weights of a link. A higher one strays further, and polishes less."""
_DROPPED_LINKS = 1.0
"""On average in a move, beside those that the new link drives out."""
_SKIP_CHANCE = 0.15
"""For each link of the greedy's order, so that two fills differ."""
_MENDING_CHANCE = 0.7
"""That a move from a set which breaks a row starts with a link that helps some row."""
_PENALTY_RISE = 1.05
_PENALTY_FALL = 0.97
_PENALTY_RANGE = 1e9
"""The penalty stays within this factor of the mean weight."""
_WEIGHT_EXPONENT = 3
"""The greedy's order is by budget times appeal to this power."""
_LEAST_APPEAL = 1e-3
"""Relative to the largest. Links with less are ordered by their budgets alone."""
_OPENING_MOVES = 10
"""For each node. More find a better first answer, and delay the first bound."""
_SLICE_WORK = 10_000_000
"""Between two looks at the clock."""
_CALL_WORK = 100_000

# The rows of `_State.sets`, each with its entry of `_State.sizes`.
_CURRENT, _PROPOSAL, _BEST = range(3)
# The entries of `_State.figures`.
_CURRENT_VALUE, _CURRENT_EXCESS, _BEST_VALUE, _PENALTY = range(4)


class _Columns(NamedTuple):
    """The rows a . x <= upper, by link. Link k has the entries from start[k] to start[k + 1]."""

    start: Ints
    row: Ints
    value: Floats
    upper: Floats
    is_hard: Bools
    """At [row]."""
    soft_rows: Ints
    menders: Ints
    """The links with a negative coefficient."""


class _State(NamedTuple):
    """What the kernel keeps between calls, and the scratch space of the proposal."""

    sets: Ints
    sizes: Ints
    figures: Floats
    random: Ints
    busy: Bools
    """At [node]."""
    interference: Floats
    """At [node]."""
    activity: Floats
    """At [row]: the sum of the proposal's coefficients."""


class RuleSearch:
    """The local search on a tracker's model, which offers the tracker its best sets."""

    def __init__(self, tracker: Tracker, loads: Loads) -> None:
        self._tracker = tracker
        self._loads = loads
        self._columns = _columns_of(tracker, loads)
        self._required = np.flatnonzero(tracker.model.must_be_on[loads.link])
        self._typical = float(np.abs(loads.weight).mean()) or 1.0
        self._state = _State(
            sets=np.zeros((3, loads.node_count), np.int64),
            sizes=np.zeros(3, np.int64),
            figures=np.array([-np.inf, 0, -np.inf, self._typical]),
            random=np.array([tracker.settings.seed], np.int64),
            busy=np.zeros(loads.node_count, bool),
            interference=np.zeros(loads.node_count),
            activity=np.zeros(len(self._columns.upper)),
        )

    def run(
        self, moves: int, source: str, start: Ints | None = None, appeal: Floats | None = None
    ) -> None:
        """Make so many moves from the instance's links `start`. The first one is a plain greedy.

        `appeal` is at [link of the instance], and leads the greedy in place of the weights.
        """
        tracker = self._tracker
        loads = self._loads
        state = self._state
        order = _order(loads, loads.weight if appeal is None else appeal[loads.link])
        first_links = no_links() if start is None else loads.find(start)
        state.sets[_CURRENT, : len(first_links)] = first_links
        state.sizes[_CURRENT] = len(first_links)
        state.figures[_CURRENT_VALUE] = -np.inf

        slice_moves = 1  # Only a first set tells what a move costs.
        with tracker.heuristic(source):
            while moves > 0:
                best_before = state.figures[_BEST_VALUE]
                _improve(
                    loads, self._columns, state, self._required, order, slice_moves, self._typical
                )
                tracker.clock.spend(_CALL_WORK + slice_moves * self._move_work)
                if state.figures[_BEST_VALUE] > best_before:
                    tracker.offer(loads.link[state.sets[_BEST, : state.sizes[_BEST]]], source)
                if tracker.finished:
                    return
                moves -= slice_moves
                slice_moves = min(moves, _SLICE_WORK // self._move_work + 1)

    def find_a_solution(self, most_moves: int, source: str) -> None:
        """Offer the greedy set, or if that breaks a rule, the best of some moves from it."""
        self.run(1, source)
        if self._state.figures[_BEST_VALUE] == -np.inf:
            self.run(most_moves, source)

    def endless(self, moves: int) -> Iterator[None]:
        """Start again and again from the tracker's best set, for so many moves each time."""
        while True:
            self.run(moves, "local-search", self._tracker.best.links)
            yield

    @property
    def _move_work(self) -> int:
        loads = self._loads
        set_size = self._state.sizes.item(_CURRENT)
        return 3 * loads.size + set_size * loads.node_count + len(self._columns.row) // 20


def open_under_rules(tracker: Tracker, loads: Loads, effort: int = 1) -> RuleSearch | None:
    """Offer the first answers that the settings allow. Returns the local search, if it may run."""
    settings = tracker.settings
    if not loads.size or not (settings.uses("greedy") or settings.uses("local-search")):
        return None
    search = RuleSearch(tracker, loads)
    moves = effort * _OPENING_MOVES * loads.node_count
    if not settings.uses("local-search"):
        search.find_a_solution(moves, "greedy")
        return None
    search.run(moves, "local-search")
    return search


def _columns_of(tracker: Tracker, loads: Loads) -> _Columns:
    rows = rules.over(tracker.model.rule_rows, loads.link)
    by_link = np.argsort(rows.column, kind="stable")
    is_negative = rows.value < 0
    is_soft = np.bincount(rows.row[is_negative], minlength=rows.size) > 0
    is_soft |= rows.upper < 0
    return _Columns(
        start=np.searchsorted(rows.column[by_link], np.arange(loads.size + 1)),
        row=rows.row[by_link],
        value=rows.value[by_link],
        upper=rows.upper,
        is_hard=~is_soft,
        soft_rows=np.flatnonzero(is_soft),
        menders=np.unique(rows.column[is_negative]),
    )


def _order(loads: Loads, appeal: Floats) -> Ints:
    least = _LEAST_APPEAL * appeal.max() if appeal.max() > 0 else 1.0
    key = np.log(loads.budget) + _WEIGHT_EXPONENT * np.log(np.maximum(appeal, least))
    return np.argsort(-key, kind="stable")


@kernel
def _improve(
    loads: Loads,
    columns: _Columns,
    state: _State,
    required: Ints,
    order: Ints,
    moves: int,
    typical: float,
) -> None:
    """Make so many moves. `required` and `order` list links, and `typical` is a mean weight."""
    figures = state.figures
    for _ in range(moves):
        _propose(loads, columns, state, required, order)
        value = 0.0
        for place in range(state.sizes[_PROPOSAL]):
            value += loads.weight[state.sets[_PROPOSAL, place]]
        excess = _excess(columns, state)
        if excess == 0 and value > figures[_BEST_VALUE]:
            figures[_BEST_VALUE] = value
            _copy_proposal(state, _BEST)

        gain = value - figures[_CURRENT_VALUE]
        gain -= figures[_PENALTY] * (excess - figures[_CURRENT_EXCESS])
        if gain >= _TEMPERATURE * typical * math.log(uniform(state.random)):
            figures[_CURRENT_VALUE] = value
            figures[_CURRENT_EXCESS] = excess
            _copy_proposal(state, _CURRENT)
        if figures[_CURRENT_EXCESS] > 0:
            figures[_PENALTY] = min(figures[_PENALTY] * _PENALTY_RISE, typical * _PENALTY_RANGE)
        else:
            figures[_PENALTY] = max(figures[_PENALTY] * _PENALTY_FALL, typical / _PENALTY_RANGE)


@helper
def _propose(loads: Loads, columns: _Columns, state: _State, required: Ints, order: Ints) -> None:
    """Build the proposal. If the current set has no value yet, nothing is left to chance."""
    _clear_proposal(columns, state)
    is_random = state.figures[_CURRENT_VALUE] > -np.inf
    for link in required:
        _add_if_it_fits(loads, columns, state, link)
    if is_random:
        _add_if_it_fits(loads, columns, state, _random_link(loads, columns, state))

    size = state.sizes[_CURRENT]
    offset = _random_below(state, size + 1)
    for place in range(size):
        is_dropped = is_random and uniform(state.random) * (size + 1) < _DROPPED_LINKS
        if not is_dropped:
            _add_if_it_fits(loads, columns, state, state.sets[_CURRENT, (place + offset) % size])

    skip_chance = _SKIP_CHANCE if is_random else 0.0
    if _excess(columns, state) > 0:
        _fill(loads, columns, state, order, skip_chance, True)
    _fill(loads, columns, state, order, skip_chance, False)


@helper
def _fill(
    loads: Loads, columns: _Columns, state: _State, order: Ints, skip_chance: float, mending: bool
) -> None:
    """Add the links of `order` that pay. When `mending`, they must also lower the excess."""
    for link in order:
        if not _could_work(loads, state, link) or uniform(state.random) < skip_chance:
            continue
        added_excess = _added_excess(columns, state, link)
        pays = loads.weight[link] > state.figures[_PENALTY] * added_excess
        if pays and (added_excess < 0 or not mending):
            _add_if_it_fits(loads, columns, state, link)


@step
def _could_work(loads: Loads, state: _State, link: int) -> bool:
    receiver = loads.receiver[link]
    if state.interference[receiver] > loads.sure_budget[link]:
        return False
    return not (state.busy[receiver] or state.busy[loads.sender[link]])


@helper
def _added_excess(columns: _Columns, state: _State, link: int) -> float:
    """By how much a link would raise the soft rows' excess, or inf if it would break a hard one."""
    added = 0.0
    for entry in range(columns.start[link], columns.start[link + 1]):
        row = columns.row[entry]
        before = state.activity[row] - columns.upper[row]
        after = before + columns.value[entry]
        if after > 0 and columns.is_hard[row]:
            return np.inf
        added += max(after, 0.0) - max(before, 0.0)
    return added


@helper
def _add_if_it_fits(loads: Loads, columns: _Columns, state: _State, link: int) -> None:
    """Add a link to the proposal, if all links then work and every hard row holds."""
    size = state.sizes[_PROPOSAL]
    sender = loads.sender[link]
    receiver = loads.receiver[link]
    if not _could_work(loads, state, link):
        return
    if not all_bear(loads, state.sets[_PROPOSAL], size, state.interference, sender):
        return
    if _added_excess(columns, state, link) == np.inf:
        return
    for node in range(len(state.interference)):
        if node != receiver:
            state.interference[node] += loads.heard[node, sender]
    for entry in range(columns.start[link], columns.start[link + 1]):
        state.activity[columns.row[entry]] += columns.value[entry]
    state.busy[sender] = True
    state.busy[receiver] = True
    state.sets[_PROPOSAL, size] = link
    state.sizes[_PROPOSAL] = size + 1


@helper
def _clear_proposal(columns: _Columns, state: _State) -> None:
    for place in range(state.sizes[_PROPOSAL]):
        link = state.sets[_PROPOSAL, place]
        for entry in range(columns.start[link], columns.start[link + 1]):
            state.activity[columns.row[entry]] = 0
    for node in range(len(state.busy)):
        state.busy[node] = False
        state.interference[node] = 0
    state.sizes[_PROPOSAL] = 0


@helper
def _excess(columns: _Columns, state: _State) -> float:
    """The sum of the amounts by which the proposal breaks the soft rows."""
    total = 0.0
    for row in columns.soft_rows:
        total += max(state.activity[row] - columns.upper[row], 0.0)
    return total


@step
def _random_link(loads: Loads, columns: _Columns, state: _State) -> int:
    needs_mending = state.figures[_CURRENT_EXCESS] > 0 and len(columns.menders) > 0
    if needs_mending and uniform(state.random) < _MENDING_CHANCE:
        return int(columns.menders[_random_below(state, len(columns.menders))])
    return _random_below(state, len(loads.link))


@step
def _random_below(state: _State, count: int) -> int:
    return math.ceil(uniform(state.random) * count) - 1


@step
def _copy_proposal(state: _State, target: int) -> None:
    state.sizes[target] = state.sizes[_PROPOSAL]
    for place in range(state.sizes[_PROPOSAL]):
        state.sets[target, place] = state.sets[_PROPOSAL, place]
