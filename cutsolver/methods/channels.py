"""The general algorithms: any sum of weights or rates, on any channels, powers and rules.

`exact` is branch-and-price, whose pricing problem is the search on one channel. `m1` and `m2` are
the baselines with a variable for each link and channel, and the heuristics anneal over channels.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cutsolver.branch_and_cut import drive, formulated_cells
from cutsolver.branch_and_cut.channels import ChannelCallbacks
from cutsolver.branch_and_cut.engines import callbacks
from cutsolver.branch_and_cut.formulations.activation import big_m_program, matching_program
from cutsolver.branch_and_price import certifying
from cutsolver.branch_and_price.local_search import ChannelSearch
from cutsolver.branch_and_price.tree import BranchAndPrice
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import (
    activation,
    broadcast,
    constrained,
    continuous_power,
    heuristics,
    power_control,
)
from cutsolver.methods.method import Run, search_steps
from cutsolver.methods.table_rates import mode_tracker, over_modes
from cutsolver.model.features import ANY_CHANNELS, LOADED, RULES, F
from cutsolver.model.groups import Group, groups_of
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads
from cutsolver.runtime.constants import MAX_DENSE_ITEMS
from cutsolver.runtime.errors import warn
from cutsolver.search.searching import Search
from cutsolver.search.spaces import SEARCHABLE, space_of

_HAS_A_SPACE = SEARCHABLE | F.TABLE | F.SHANNON
"""The models that the heuristics for one channel can serve."""
_SEARCHABLE_BY_PAIRS = SEARCHABLE | F.TABLE
"""The models in which the search can take each pair of a link and a channel as an item."""
_RELAXABLE = LOADED | F.SHANNON | F.TABLE | F.LEVELS | F.POWER_CONTROL | RULES
"""The models of the Lagrangian tree, unless their powers are continuous."""

_OPENING_WORK = 30_000
"""Of annealing before any bound, for each link and channel. More delays the first bound."""
_MOST_OPENING_WORK = 100_000_000
_LOCAL_SEARCH_OPENINGS = 30
"""The method local-search anneals so many times as long, which takes some seconds."""
_MOST_PAIRS_SEARCHED_FIRST = 1500
"""On up to so many pairs, their search often ends before branch-and-price is set up."""
_PAIR_SEARCH_HEAD_START = 20_000_000
"""Work for that try."""
_MOST_LEVEL_CELLS = 13_000_000
"""Pairs of levels, over all groups of channels. Each takes some 70 bytes, or 35 on only one."""


def exact(tracker: Tracker, loads: Loads) -> Iterator[None]:
    """Branch-and-price, after the quicker ways that suit some models.

    On interchangeable channels, a search over pairs of a link and a channel is its *rival*: that
    takes turns with it, and either may end the solve.
    """
    model = tracker.model
    yield from constrained.try_the_search(tracker, loads)
    if model.has_rules and model.features in _RELAXABLE and not model.continuous:
        by_prices = _also_for_tables(partial(constrained.by_prices, price), model)
        yield from by_prices(tracker, loads) or ()
    if tracker.finished:
        return

    has_rival = model.features in _SEARCHABLE_BY_PAIRS
    rival_goes_first = loads.size * model.channels <= _MOST_PAIRS_SEARCHED_FIRST
    rival = None
    if has_rival and tracker.settings.uses("greedy"):
        _greedy_for(model)(tracker, loads)
    if has_rival and rival_goes_first:
        rival = _search_over_pairs(tracker)
    if rival is not None:
        yield from rival.steps(_PAIR_SEARCH_HEAD_START)
    if tracker.finished:
        return

    groups, annealing = _open(tracker)
    if has_rival and not rival_goes_first:
        rival = _search_over_pairs(tracker)
    if tracker.finished:
        return
    if _has_too_many_levels(model, groups):
        warn("the tables for so many links and power levels are too large, so the bound stays")
        annealing.anneal(_MOST_OPENING_WORK)
        while tracker.settings.time_limit is not None and not tracker.finished:
            tracker.make_way()
            annealing.anneal(annealing.work)
    elif model.features & (ANY_CHANNELS | RULES):
        BranchAndPrice(tracker, groups, annealing, price, rival).run()
    else:  # With one channel and no rules, the pricing problem is the whole problem.
        tracker.start = tracker.best._replace(channels=None)
        yield from _search_for(model)(tracker, loads) or ()
    if rival is not None:  # Weights that are too large for the master may have left a gap.
        yield from rival.steps()


def _has_too_many_levels(model: Model, groups: list[Group]) -> bool:
    """Whether the search's tables over the links' power levels would take about a gigabyte."""
    if model.levels is None:
        return False
    cells = 0
    for group in groups:
        links = items = int(group.allowed.sum())
        if F.SHANNON not in model.features:  # Then the items are senders.
            items = len(np.unique(model.instance.senders[group.allowed]))
        cells += model.levels.shape[1] ** 2 * links * items
    most_cells = 2 * _MOST_LEVEL_CELLS if model.channels == 1 else _MOST_LEVEL_CELLS
    return bool(cells > most_cells)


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
    if F.BROADCAST in model.features:
        return _also_for_tables(broadcast.exact, model)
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
    """The search whose items are pairs of a link and a channel, if its table fits."""
    if tracker.finished or not tracker.settings.tuning.pair_search_share:
        return None
    inner = mode_tracker(tracker) if F.TABLE in tracker.model.features else tracker
    model = inner.model
    if model.power_control and model.loads.size * model.channels > MAX_DENSE_ITEMS:
        return None
    space = space_of(inner, model.loads)
    return None if space is None else Search(inner, space)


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
            formulated_cells.m1(tracker, loads)


def _open(tracker: Tracker, openings: int = 1) -> tuple[list[Group], ChannelSearch]:
    """Offer first answers by the greedy and so many rounds of annealing, which can go on later."""
    groups = groups_of(tracker.model)
    annealing = ChannelSearch(tracker, groups)
    if tracker.settings.uses("greedy"):
        annealing.greedy()
    if tracker.settings.uses("local-search") and openings and not tracker.finished:
        size = sum(len(group.numbers) * np.count_nonzero(group.allowed) for group in groups)
        annealing.anneal(openings * min(_OPENING_WORK * int(size), _MOST_OPENING_WORK))
    return groups, annealing
