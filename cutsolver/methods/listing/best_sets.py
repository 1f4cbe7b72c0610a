"""`best_sets`: the door, and the choice of a listing."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Unpack

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.configuration import Configuration
from cutsolver.methods.listing.by_parts import list_by_parts, solve_part, supersets
from cutsolver.methods.listing.by_senders import BySenders
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model.features import ANY_CHANNELS, LOADED, RULES, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.keywords import SolveKeywords
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.results.result import Result
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public
from cutsolver.runtime.arrays import Bools, Floats, no_links
from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported
from cutsolver.runtime.turns import finish
from cutsolver.search.heuristics.greedy import fitting
from cutsolver.search.lanes.building import build_space
from cutsolver.search.sets import set_search

_ANY = LOADED | F.TABLE | F.LEVELS | ANY_CHANNELS | RULES | F.PENALTIES | F.FUNCTION
DECLARED = Support("best_sets", _ANY | F.SHANNON), Support("best_sets", _ANY | F.POWER_CONTROL)
_FEW_LINKS = 40
"""On up to so many, the search over links lists the sets of any model on one channel."""
_FIRST_DROP, _GROWTH = 0.004, 1.6
"""A pass lists the sets within some share of the optimum: at first, and from pass to pass."""


@exported
@dataclass(frozen=True)
class Sets:
    """What `best_sets` returns: verified sets of links, the best first.

    Attributes:
        active: At [set, link].
        values: Of each set.
        complete: Whether it is proved that no better set is missing.
        channel: At [set, link], where there are several: the channel's place, from 0.
        channel_labels: The instance's own names for those places, if it has any.
        power: At [set, link], in watts, where powers are chosen.
        rests_on: The name of your SINR function, which `complete` trusts.
    """

    active: Bools = field(repr=False)
    values: Floats
    complete: bool
    channel: np.ndarray | None = field(default=None, repr=False)
    channel_labels: tuple[int | str, ...] | None = field(default=None, repr=False)
    power: Floats | None = field(default=None, repr=False)
    rests_on: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.values)


@public
def best_sets(
    instance: Instance,
    count: int | None = None,
    *,
    above: float | None = None,
    maximal: bool = False,
    interrupts: Interrupts = "return",
    **keywords: Unpack[SolveKeywords],
) -> Sets:
    """The best feasible sets of links. The empty set is one, unless the rules forbid it.

    Args:
        instance: The network.
        count: How many are wanted. None lists all.
        above: List only the sets that are worth more than this.
        maximal: List only the sets that lie in no larger feasible set.
        interrupts: On Ctrl-C, 'return' what is listed, or 'raise' KeyboardInterrupt.

    The other keywords are those of `solve`. Where channels or powers are chosen, each set of links
    is listed once, with its best choice of those.
    """
    require_instance(instance, "best_sets")
    asked = Configuration.of("auto", dict(keywords))
    most = math.inf if count is None else validation.whole(count, "count", 1)
    least = -math.inf if above in (None, -math.inf) else validation.real(above, "above")
    with ctrl_c.policy(interrupts):
        return listed(instance, asked, most, least, validation.switch(maximal, "maximal"))[1]


def listed(
    instance: Instance,
    asked: Configuration,
    most: float,
    least: float = -math.inf,
    maximal: bool = False,
) -> tuple[Result, Sets]:
    """With the result of the solve that comes first."""
    if asked.settings.gap or asked.settings.method != "auto":
        raise InputError("a list of the best sets cannot serve --gap, or a method other than auto")
    clock = Clock(asked.settings.time_limit)
    model, method = asked.pose(instance)
    model.require(*DECLARED)
    with clock.catching_interrupts():
        result, solved = asked.run(model, method, None, clock)
        tracker = Tracker(model, asked.settings, None, clock)
        wanted = partial(_is_maximal, tracker) if maximal else lambda _: True
        ranking, complete = Ranking(tracker, most, least, wanted), solved.infeasible
        if solved.has_solution:
            if least == -math.inf and model.hereditary and not maximal:
                ranking.require_room(min(most, 2 ** len(solved.best.links)))
            ranking.take(solved.best)
            tracker.offer(solved.best, "start")
            complete = solved.proved and _list(tracker, solved, ranking) and not clock.expired
    return result, _sets(tracker, ranking.best_first(), complete)


def _list(tracker: Tracker, solved: Tracker, ranking: Ranking) -> bool:
    if solved.upper <= ranking.above:
        return True
    if (sets := _listing(tracker, ranking)) is None:
        return list_by_parts(solved, ranking)
    ranking.take(Activation(no_links()))
    total = float(np.abs(tracker.instance.weights).sum()) + abs(solved.lower)
    drop = _FIRST_DROP * (abs(solved.lower) or total or 1) if ranking.count < math.inf else math.inf
    while not tracker.clock.expired:
        ranking.floor = solved.lower - drop if drop < total else -math.inf
        for chosen in sets():
            if tracker.clock.expired:
                return False
            if chosen is not None:
                ranking.take(chosen)
        if ranking.holds_all_over_the_floor():
            return True
        drop *= _GROWTH
    return False


def _listing(
    tracker: Tracker, ranking: Ranking
) -> Callable[[], Iterator[Activation | None]] | None:
    """One search that meets every set that the ranking needs, if the model has one."""
    model, links = tracker.model, usable_loads(tracker.instance).link
    if model.features in LOADED and len(links) > _FEW_LINKS and model.loads.size:
        space = build_space(model.instance, model.loads, tracker.unit, tracker.clock)
        return None if space is None else BySenders(tracker, space, ranking).sets
    few = len(links) <= _FEW_LINKS or F.FUNCTION in model.features
    if not (few and len(links) and model.features in set_search.ALLOWS[0]):
        return None
    finish((search := set_search.SetSearch(tracker, links)).rank())
    return lambda: search.sets_reaching(lambda: ranking.need)


def _is_maximal(tracker: Tracker, chosen: Activation) -> bool:
    model = tracker.model
    if model.features in set_search.ALLOWS[0]:
        loads = usable_loads(model.instance)
        others = loads.link[fitting(loads, loads.find(chosen.links), np.arange(loads.size))]
        if any(tracker.evaluator.accepts(Activation(np.append(chosen.links, k))) for k in others):
            return False
        if model.hereditary or not len(others):
            return True
    return solve_part(
        tracker, supersets(tracker, chosen.links), lambda t: t.has_solution
    ).infeasible


def _sets(tracker: Tracker, ranked: list[tuple[float, Activation]], complete: bool) -> Sets:
    model, shape = tracker.model, (len(ranked), tracker.instance.link_count)
    active, rarer = np.zeros(shape, bool), dict[str, Any]()
    rarer |= {"channel": np.zeros(shape, np.int16)} if model.channels > 1 else {}
    rarer |= {"power": np.zeros(shape)} if model.chooses_powers else {}
    for row, (_, chosen) in enumerate(ranked):
        active[row, chosen.links] = True
        own = {"channel": set_verifier.channels_of(chosen), "power": chosen.powers}
        for name, array in rarer.items():
            array[row, chosen.links] = own[name] if len(chosen.links) else 0
    values = np.array([value for value, _ in ranked], np.float64)
    rarer |= {"channel_labels": model.instance.channel_labels, "rests_on": tracker.rests_on}
    return Sets(active, values, complete, **rarer)
