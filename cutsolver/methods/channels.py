"""Any linear or Shannon worth on several channels, at power levels, or with required links."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cutsolver.branch_and_cut import drive
from cutsolver.branch_and_cut.channels import ChannelCallbacks
from cutsolver.branch_and_cut.engines import callbacks
from cutsolver.branch_and_cut.formulations.activation import big_m_program, matching_program
from cutsolver.branch_and_cut.levels import LevelCallbacks
from cutsolver.branch_and_price import certifying
from cutsolver.branch_and_price.local_search import ChannelSearch
from cutsolver.branch_and_price.tree import BranchAndPrice
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import activation, constrained, continuous_power, heuristics, power_control
from cutsolver.methods.method import Run, search_steps
from cutsolver.methods.table_rates import mode_tracker, over_modes
from cutsolver.model.features import ANY_CHANNELS, RULES, F
from cutsolver.model.groups import Group, groups_of
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.constants import MAX_DENSE_ITEMS
from cutsolver.runtime.errors import warn
from cutsolver.search.searching import Search
from cutsolver.search.spaces import SEARCHABLE, space_of

_HAS_A_SPACE = SEARCHABLE | F.TABLE | F.SHANNON
_RELAXABLE = F.SHANNON | F.FIXED_POWERS | F.SELF_INTERFERENCE | RULES
_OPENING_WORK, _MOST_OPENING_WORK = 30_000, 100_000_000
"""Of annealing before any bound: for each link and channel, and in all."""
_LOCAL_SEARCH_OPENINGS = 30
"""The method local-search anneals so many times as long, which takes some seconds."""
_HEAD_START, _MOST_SEARCHED_FIRST = 20_000_000, 1500
"""Work for the search over (link, channel) pairs, which goes first on up to so many pairs."""
_MOST_LEVEL_CELLS = 13_000_000
"""Pairs of levels, over all groups of channels. Each takes some 70 bytes."""


def exact(tracker: Tracker, loads: Loads) -> Iterator[None]:
    model = tracker.model
    yield from constrained.try_the_search(tracker, loads)
    if model.has_rules and model.features in _RELAXABLE:
        yield from constrained.try_relaxing(tracker, loads)
    if tracker.finished:
        return
    paired = model.features in SEARCHABLE | F.TABLE
    if paired and tracker.settings.uses("greedy"):
        _greedy_for(model)(tracker, loads)
    small = loads.size * model.channels <= _MOST_SEARCHED_FIRST
    rival = _search_over_pairs(tracker) if paired and small else None
    yield from rival.steps(_HEAD_START) if rival else ()
    if tracker.finished:
        return
    groups, local = _open(tracker)
    rival = _search_over_pairs(tracker) if paired and not small else rival
    if tracker.finished:
        return
    levels = 0 if model.levels is None else model.levels.shape[1]
    cells = sum((levels * group.allowed.sum()) ** 2 for group in groups)
    if cells > _MOST_LEVEL_CELLS * (1 + (model.channels == 1)):
        warn("the tables for so many links and power levels are too large, so the bound stays")
        local.anneal(_MOST_OPENING_WORK)
        while tracker.settings.time_limit is not None and not tracker.finished:
            local.anneal(local.work)
    elif not model.features & (ANY_CHANNELS | RULES):
        tracker.start = tracker.best._replace(channels=None)
        yield from _search_for(model)(tracker, loads) or ()
    else:
        BranchAndPrice(tracker, groups, local, price, rival).run()
    yield from rival.steps() if rival else ()  # Weights too large for the master may leave a gap.


def exact_from_a_proved_root(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """`exact`, after a bound at the root that a certificate can prove."""
    certifying.prove_the_root(tracker, price)
    if not tracker.finished:
        yield from exact(tracker, loads)


def price(tracker: Tracker) -> Iterator[None]:
    """Solve a pricing problem, which has one channel and no rules."""
    return search_steps(_search_for(tracker.model), tracker)


def _search_for(model: Model) -> Run:
    """The exact algorithm for a model with one channel and no rules."""
    if F.FUNCTION in model.features:
        return constrained.search
    if model.continuous:
        return continuous_power.search
    return _also_for_tables(activation.search, model)


def _greedy_for(model: Model) -> Run:
    """The greedy heuristic for one channel, which also takes interchangeable ones."""
    if model.power_control:
        return _also_for_tables(power_control.greedy, model)
    if F.SHANNON in model.features:
        return heuristics.dense_greedy
    return _also_for_tables(heuristics.greedy, model)


def _also_for_tables(run: Run, model: Model) -> Run:
    return partial(over_modes, run) if F.TABLE in model.features else run


def _search_over_pairs(tracker: Tracker) -> Search | None:
    if tracker.finished or not tracker.settings.tuning.pair_search_share:
        return None
    inner = mode_tracker(tracker) if F.TABLE in tracker.model.features else tracker
    model = inner.model
    if model.power_control and model.loads.size * model.channels > MAX_DENSE_ITEMS:
        return None
    return None if (space := space_of(inner, model.loads)) is None else Search(inner, space)


def greedy(tracker: Tracker, loads: Loads) -> None:
    _heuristic(0, tracker, loads)


def local_search(tracker: Tracker, loads: Loads) -> None:
    _heuristic(_LOCAL_SEARCH_OPENINGS, tracker, loads)


def _heuristic(openings: int, tracker: Tracker, loads: Loads) -> None:
    """The greedy, and then annealing for so many times the work that opens an exact solve."""
    model = tracker.model
    if model.features in _HAS_A_SPACE and not model.continuous:
        if openings and model.power_control:
            _also_for_tables(power_control.local_search, model)(tracker, loads)
        else:
            _greedy_for(model)(tracker, loads)
    if not tracker.finished:
        _open(tracker, openings)


def m2(tracker: Tracker, loads: Loads) -> None:
    _open(tracker)
    if not tracker.finished:
        drive.branch_and_cut(ChannelCallbacks(tracker, loads, matching_program))


def m1(tracker: Tracker, loads: Loads) -> None:
    _open(tracker)
    if not tracker.finished:
        if tracker.model.levels is None:
            drive.solve_and_cut(ChannelCallbacks(tracker, loads, big_m_program), callbacks.Run())
        else:
            drive.solve_and_cut(LevelCallbacks(tracker, loads), callbacks.Run())


def _open(tracker: Tracker, openings: int = 1) -> tuple[list[Group], ChannelSearch]:
    local = ChannelSearch(tracker, groups := groups_of(tracker.model))
    if tracker.settings.uses("greedy"):
        local.greedy()
    if tracker.settings.uses("local-search") and openings and not tracker.finished:
        size = sum(len(group.numbers) * np.count_nonzero(group.allowed) for group in groups)
        local.anneal(openings * min(_OPENING_WORK * int(size), _MOST_OPENING_WORK))
    return groups, local
