"""Any objective on several channels, at power levels, or with every link served."""

from dataclasses import replace
from functools import partial

import numpy as np

from cutsolver.allocation.branch_and_price import BranchAndPrice, rounded_down, value_unit
from cutsolver.allocation.channel import Group, groups_of, solo_values
from cutsolver.allocation.local_search import ChannelSearch
from cutsolver.allocation.pricing import ExactPricing
from cutsolver.engines.callbacks import Run
from cutsolver.methods import drive
from cutsolver.methods.searching import Search
from cutsolver.network.internal import input_error, required_links
from cutsolver.network.loads import Loads, loads_of, usable_loads
from cutsolver.problems.problem import SEARCH_HEURISTICS, TREE, Method, Problem
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.settings import ENGINES, Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support.constants import MAX_DENSE_ITEMS
from cutsolver.support.errors import warn

_MOST_LEVEL_CELLS = 13_000_000
"""Pairs of levels, over all groups of channels. Each takes some 70 bytes."""


def over(base: Problem, settings: Settings, unusual: str) -> Problem:
    """`base` has the same objective on interchangeable channels, where all links may be off.

    `unusual` says what the network has that goes beyond that, if anything.
    """
    plain = not unusual and not (settings.serve_all or settings.power_levels)
    inherited = {name: replace(m, long_runs=()) for name, m in base.methods.items() if plain}
    shannon = settings.objective == "rate" and "bandwidth" in base.options
    search = None if shannon else inherited.get("search")
    auto = inherited.get("auto", Method(_exact, SEARCH_HEURISTICS))
    methods = {
        **inherited,
        "auto": replace(
            auto, run=partial(_exact, pairs=base if search else None), engines=auto.engines[:1]
        ),
        "search": search or Method(_exact, SEARCH_HEURISTICS),
        "greedy": Method(partial(_heuristic, inherited.get("greedy"), 0)),
        "local-search": Method(
            partial(
                _heuristic,
                inherited.get("local-search" if settings.power_control else "greedy"),
                30,
            )
        ),
    }
    if not (shannon or settings.power_control or settings.serve_all or settings.power_levels):
        methods["m1"] = Method(_m1, SEARCH_HEURISTICS, ENGINES, TREE)
    if "m2" in inherited and not settings.power_control:
        methods["m2"] = replace(inherited["m2"], run=partial(_m2, inherited["m2"]))
    options = (
        *base.options,
        "channels",
        "serve_all",
        *["power_levels"] * (not settings.power_control),
    )
    return replace(
        base,
        options=tuple(dict.fromkeys(options)),
        methods=methods,
        first_bound=partial(_first_bound, base),
        refusals={**base.refusals, "power_levels": "the levels are the powers to choose from"},
        asked_by=unusual,
    )


def _first_bound(base: Problem, tracker: Tracker, loads: Loads) -> float:
    """Each link as if it were alone on its best channel."""
    bound, instance = base.first_bound(tracker, loads), tracker.instance
    if instance.channel_labels is None and tracker.has_solution:
        return bound
    solo, usable = solo_values(groups_of(instance, tracker.settings)), usable_loads(instance)
    required = required_links(instance)
    ends = np.append(instance.senders[required], instance.receivers[required])
    if (solo[required] < 0).any() or len(np.unique(ends)) < len(ends):
        tracker.prove_infeasible("degree bound")
    return min(bound, usable._replace(weight=np.maximum(solo[usable.link], 0)).degree_bound())


def _exact(tracker: Tracker, loads: Loads, pairs: Problem | None = None) -> None:
    """`pairs` is the same problem for the search over (link, channel) pairs, if that can serve."""
    settings, tuning = tracker.settings, tracker.settings.tuning.channels
    if pairs is not None and settings.uses("greedy"):
        pairs.methods["greedy"].run(tracker, loads)
    with ThreadPool(settings.threads, lambda: tracker.finished) as pool:
        small = loads.size * settings.channels <= tuning.most_searched_first
        rival = _search_over_pairs(tracker, pairs, pool) if small else None
        if rival is not None:
            rival.run(tuning.search_head_start)
        if tracker.finished:
            return
        groups, local = _open(tracker)
        rival = rival if small else _search_over_pairs(tracker, pairs, pool)
        if tracker.finished:
            return
        levels = len(settings.power_levels or ())
        if sum((levels * g.allowed.sum()) ** 2 for g in groups) > _MOST_LEVEL_CELLS * (
            1 + (settings.channels == 1)
        ):
            warn("the tables for so many links and power levels are too large, so the bound stays")
            local.anneal(tuning.most_opening_work)
            while tracker.settings.time_limit is not None and not tracker.finished:
                local.anneal(local.work)
        elif settings.channels == 1 and not required_links(tracker.instance).any():
            _search_one_channel(tracker, groups[0], pool)
        else:
            BranchAndPrice(tracker, groups, local, pool, rival).run()
        if rival is not None:
            rival.run()  # Weights too large for the master's floats may have left a gap.


def _search_over_pairs(tracker: Tracker, pairs: Problem | None, pool: ThreadPool) -> Search | None:
    if pairs is None or tracker.finished or not tracker.settings.tuning.channels.search_share:
        return None
    inner = pairs.inner(tracker)
    loads, settings = loads_of(inner.instance), tracker.settings
    if settings.power_control and loads.size * settings.channels > MAX_DENSE_ITEMS:
        return None
    space = pairs.space(inner, loads)
    return None if space is None else Search(inner, space, pool)


def _search_one_channel(tracker: Tracker, group: Group, pool: ThreadPool) -> None:
    prices, start = np.zeros(tracker.instance.link_count), tracker.best._replace(channels=None)
    search = ExactPricing(tracker, pool, group, prices, [start], unit=value_unit(tracker))
    while True:
        while search.sets:
            tracker.offer(search.sets.pop(), "search")
        tracker.tighten(search.bound, "search")
        if search.closed or tracker.finished:
            return
        search.step()


def _heuristic(inherited: Method | None, openings: int, tracker: Tracker, loads: Loads) -> None:
    """The greedy, and then annealing for so many times the work that opens an exact solve."""
    if inherited is not None:
        inherited.run(tracker, loads)
    if not tracker.finished:
        _open(tracker, openings)


def _m2(inherited: Method, tracker: Tracker, loads: Loads) -> None:
    _open(tracker)  # As for m1.
    if not tracker.finished:
        inherited.run(tracker, loads)


def _m1(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.allocation.big_m import ChannelBigM

    if required_links(tracker.instance).any():
        raise input_error(tracker.instance, "the method m1 cannot serve a network with a min_rate")
    groups, _ = _open(tracker)
    if not tracker.finished:
        drive.solve_and_cut(ChannelBigM(tracker, groups, value_unit(tracker)), Run())
        tracker.tighten(
            rounded_down(tracker.upper, value_unit(tracker)), drive.engine_name(tracker)
        )


def _open(tracker: Tracker, openings: int = 1) -> tuple[list[Group], ChannelSearch]:
    settings, tuning = tracker.settings, tracker.settings.tuning.channels
    groups = groups_of(tracker.instance, settings)
    local = ChannelSearch(tracker, groups)
    if settings.uses("greedy"):
        local.greedy()
    if settings.uses("local-search") and openings and not tracker.finished:
        size = sum(len(group.numbers) * np.count_nonzero(group.allowed) for group in groups)
        local.anneal(openings * min(tuning.opening_work * int(size), tuning.most_opening_work))
    return groups, local
