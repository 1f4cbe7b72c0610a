"""Any linear or Shannon worth on several channels, at power levels, or with required links."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from cutsolver.allocation.branch_and_price import BranchAndPrice
from cutsolver.allocation.local_search import ChannelSearch
from cutsolver.branch_and_cut import drive
from cutsolver.branch_and_cut.channels import ChannelCallbacks
from cutsolver.branch_and_cut.engines.callbacks import Run
from cutsolver.branch_and_cut.formulations.activation import big_m_program, matching_program
from cutsolver.branch_and_cut.levels import LevelCallbacks
from cutsolver.constants import MAX_DENSE_ITEMS
from cutsolver.errors import warn
from cutsolver.model.features import ANY_CHANNELS, LOADED, REQUIRED, RULES, F, choose
from cutsolver.model.groups import Group, groups_of
from cutsolver.network.loads import Loads
from cutsolver.problems import activation, continuous_power, heuristics, power_control, ruled
from cutsolver.problems.method import CUTS, SEARCH_HEURISTICS, TREE, Method
from cutsolver.problems.table_rates import mode_tracker, with_table_rates
from cutsolver.search.searching import Search
from cutsolver.search.spaces import SEARCHABLE, space_of
from cutsolver.settings import ENGINES
from cutsolver.tracking.tracker import Tracker

_HAS_A_SPACE = SEARCHABLE | F.TABLE | F.SHANNON
_RELAXABLE = F.SHANNON | F.FIXED_POWERS | F.SELF_INTERFERENCE | RULES
_OPENING_WORK, _MOST_OPENING_WORK = 30_000, 100_000_000
"""Of annealing before any bound: for each link and channel, and in all."""
_HEAD_START, _MOST_SEARCHED_FIRST = 20_000_000, 1500
"""Work for the search over (link, channel) pairs, which goes first on up to so many pairs."""
_MOST_LEVEL_CELLS = 13_000_000
"""Pairs of levels, over all groups of channels. Each takes some 70 bytes."""


def exact(tracker: Tracker, loads: Loads) -> Iterator[None]:
    model = tracker.model
    yield from ruled.try_the_search(tracker, loads)
    if model.has_rules and model.features in _RELAXABLE:
        yield from ruled.try_relaxing(tracker, loads)
    if tracker.finished:
        return
    paired = model.features in SEARCHABLE | F.TABLE
    if paired and tracker.settings.uses("greedy"):
        _as_on_one_channel("greedy", tracker, loads)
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
        yield from _one_channel("search", tracker).run(tracker, loads) or ()
    else:
        BranchAndPrice(tracker, groups, local, price, rival).run()
    yield from rival.steps() if rival else ()  # Weights too large for the master may leave a gap.


def price(tracker: Tracker) -> Iterator[None]:
    return _one_channel("search", tracker).steps(tracker)


def _one_channel(name: str, tracker: Tracker) -> Method:
    methods = (
        *activation.METHODS,
        *heuristics.METHODS,
        *power_control.METHODS,
        *ruled.OWN_RECEIVER,
        *continuous_power.METHODS,
    )
    return choose(lambda: methods, name, tracker.model.features & ~F.CHANNELS)


def _as_on_one_channel(name: str, tracker: Tracker, loads: Loads) -> None:
    """Those heuristics take interchangeable channels too."""
    _one_channel(name, tracker).run(tracker, loads)


def _search_over_pairs(tracker: Tracker) -> Search | None:
    if tracker.finished or not tracker.settings.tuning.pair_search_share:
        return None
    inner = mode_tracker(tracker) if F.TABLE in tracker.model.features else tracker
    model = inner.model
    if model.power_control and model.loads.size * model.channels > MAX_DENSE_ITEMS:
        return None
    return None if (space := space_of(inner, model.loads)) is None else Search(inner, space)


def _heuristic(openings: int, tracker: Tracker, loads: Loads) -> None:
    """The greedy, and then annealing for so many times the work that opens an exact solve."""
    if tracker.model.features in _HAS_A_SPACE and not tracker.model.continuous:
        powers = openings and tracker.model.power_control
        _as_on_one_channel("local-search" if powers else "greedy", tracker, loads)
    if not tracker.finished:
        _open(tracker, openings)


def _m2(tracker: Tracker, loads: Loads) -> None:
    _open(tracker)
    if not tracker.finished:
        drive.branch_and_cut(ChannelCallbacks(tracker, loads, matching_program))


def _m1(tracker: Tracker, loads: Loads) -> None:
    _open(tracker)
    if not tracker.finished:
        if tracker.model.levels is None:
            drive.solve_and_cut(ChannelCallbacks(tracker, loads, big_m_program), Run())
        else:
            drive.solve_and_cut(LevelCallbacks(tracker, loads), Run())


def _open(tracker: Tracker, openings: int = 1) -> tuple[list[Group], ChannelSearch]:
    local = ChannelSearch(tracker, groups := groups_of(tracker.model))
    if tracker.settings.uses("greedy"):
        local.greedy()
    if tracker.settings.uses("local-search") and openings and not tracker.finished:
        size = sum(len(group.numbers) * np.count_nonzero(group.allowed) for group in groups)
        local.anneal(openings * min(_OPENING_WORK * int(size), _MOST_OPENING_WORK))
    return groups, local


_ANY = F.FIXED_POWERS | F.LEVELS | F.POWER_CONTROL | F.SELF_INTERFERENCE | ANY_CHANNELS | REQUIRED
_ANY |= F.WEIGHTS | F.TABLE | F.SHANNON
_EXACT = F.CONSTRAINTS | F.START
_FORMULATED = LOADED | ANY_CHANNELS | RULES | F.START
_AUTO = Method("auto", _ANY, exact, SEARCH_HEURISTICS, (), ("dominance",), idle=(*CUTS, "engine"))
_CAVEAT = "the search alone cannot serve this problem, so it prices for branch-and-price"

METHODS = (
    replace(_AUTO, allows=_ANY | _EXACT),
    replace(_AUTO, allows=_ANY | _EXACT, name="search", idle=(), caveat=_CAVEAT),
    Method("greedy", _ANY, partial(_heuristic, 0)),
    Method("local-search", _ANY, partial(_heuristic, 30)),
    *with_table_rates(
        Method("m1", _FORMULATED | F.LEVELS, _m1, SEARCH_HEURISTICS, ENGINES, TREE),
        Method("m2", _FORMULATED, _m2, SEARCH_HEURISTICS, ENGINES, (*CUTS, *TREE)),
    ),
)
_FUNCTION = LOADED | F.SHANNON | F.TABLE | F.CHANNELS | F.PINS | F.FUNCTION | RULES | F.START
OWN_RECEIVER = (
    replace(_AUTO, allows=_FUNCTION),
    replace(_AUTO, allows=_FUNCTION, name="search", idle=(), caveat=_CAVEAT),
)
