"""`best_sets`: the entry point, and the choice of a way to list the sets."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Unpack

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.methods.listing.by_parts import list_by_parts, solve_part, supersets
from cutsolver.methods.listing.by_senders import BySenders
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model.features import ANY_CHANNELS, LOADED, RULES, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.keywords import SolveKeywords
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.results.result import Result
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public, spelt_out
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
_FIRST_DROP = 0.004
"""The first pass lists the sets within this share of the optimum."""
_GROWTH = 1.6
"""Each further pass reaches so many times as far. Less would repeat more work."""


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
@spelt_out(SOLVE_DEFAULTS)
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
        above: List only the sets that have a value over this.
        maximal: List only the sets that lie in no larger feasible set.
        interrupts: On Ctrl-C, 'return' what is listed, or 'raise' KeyboardInterrupt.

    The other keywords are those of `solve`. Where channels or powers are chosen, each set of links
    is listed once, with its best choice of those.
    """
    require_instance(instance, "best_sets")
    configuration = Configuration.of("auto", dict(keywords))
    most = math.inf if count is None else validation.whole(count, "count", 1)
    least = -math.inf if above in (None, -math.inf) else validation.real(above, "above")
    with ctrl_c.policy(interrupts):
        _, sets = listed(
            instance, configuration, most, least, validation.switch(maximal, "maximal")
        )
    return sets


def listed(
    instance: Instance,
    configuration: Configuration,
    most: float,
    least: float = -math.inf,
    maximal: bool = False,
) -> tuple[Result, Sets]:
    """The result of a solve, and then the `most` best sets with a value over `least`."""
    if configuration.settings.gap or configuration.settings.method != "auto":
        raise InputError("a list of the best sets cannot serve --gap, or a method other than auto")
    clock = Clock(configuration.settings.time_limit)
    model, method = configuration.pose(instance)
    model.require(*DECLARED)
    with clock.catching_interrupts():
        result, solved = configuration.run(model, method, clock=clock)
        # The first tracker is finished, so the listing needs one of its own.
        tracker = Tracker(model, configuration.settings, clock=clock)
        is_wanted = partial(_is_maximal, tracker) if maximal else lambda _: True
        ranking = Ranking(tracker, most, least, is_wanted)
        complete = solved.infeasible
        if solved.has_solution:
            if least == -math.inf and model.hereditary and not maximal:
                subsets = 2 ** len(solved.best.links)  # All of them would be listed.
                ranking.require_room(min(most, subsets))
            ranking.take(solved.best)
            tracker.offer(solved.best, "start")
            complete = solved.proved and _fill(ranking, tracker, solved) and not clock.expired
    return result, _as_arrays(tracker, ranking.best_first(), complete)


def _fill(ranking: Ranking, tracker: Tracker, solved: Tracker) -> bool:
    """Put all sets that belong there into the ranking, and say whether that is proved."""
    if solved.upper <= ranking.above:
        return True
    one_pass = _search_for_sets(tracker, ranking)
    if one_pass is None:
        return list_by_parts(solved, ranking)
    ranking.take(Activation(no_links()))

    # Each pass lists the sets down to a floor, which drops until the ranking is full.
    deepest_drop = float(np.abs(tracker.instance.weights).sum()) + abs(solved.lower)
    drop = math.inf
    if ranking.count < math.inf:
        drop = _FIRST_DROP * (abs(solved.lower) or deepest_drop or 1)
    while not tracker.clock.expired:
        ranking.floor = solved.lower - drop if drop < deepest_drop else -math.inf
        for chosen in one_pass():
            if tracker.clock.expired:
                return False
            if chosen is not None:
                ranking.take(chosen)
        if ranking.is_settled_by_this_pass():
            return True
        drop *= _GROWTH
    return False


def _search_for_sets(
    tracker: Tracker, ranking: Ranking
) -> Callable[[], Iterator[Activation | None]] | None:
    """A search that meets every set that could enter the ranking, or None if the model has none.

    The search yields None for a pause, in which the clock can be read.
    """
    model = tracker.model
    links = usable_loads(tracker.instance).link
    if model.features in LOADED and len(links) > _FEW_LINKS and model.loads.size:
        space = build_space(model.instance, model.loads, tracker.unit, tracker.clock)
        return None if space is None else BySenders(tracker, space, ranking).sets
    if not len(links) or model.features not in set_search.ALLOWS_AS_LINKS:
        return None
    if len(links) > _FEW_LINKS and F.FUNCTION not in model.features:
        return None
    search = set_search.SetSearch(tracker, links)
    finish(search.rank())
    return lambda: search.sets_reaching(lambda: ranking.least_value)


def _is_maximal(tracker: Tracker, chosen: Activation) -> bool:
    """Whether no feasible set holds these links and more."""
    model = tracker.model
    if model.features in set_search.ALLOWS_AS_LINKS:
        loads = usable_loads(model.instance)
        addable = loads.link[fitting(loads, loads.find(chosen.links), np.arange(loads.size))]
        larger_sets = (Activation(np.append(chosen.links, link)) for link in addable)
        if any(map(tracker.evaluator.accepts, larger_sets)):
            return False
        # Under other rules, two further links may be allowed where one is not.
        if model.hereditary or not len(addable):
            return True
    part = supersets(tracker, chosen.links)
    return solve_part(tracker, part, satisfied=lambda solve: solve.has_solution).infeasible


def _as_arrays(tracker: Tracker, ranked: list[tuple[float, Activation]], complete: bool) -> Sets:
    """The ranked values and sets in their public form."""
    model = tracker.model
    shape = len(ranked), model.instance.link_count
    active = np.zeros(shape, bool)
    channel = np.zeros(shape, np.int16) if model.channels > 1 else None
    power = np.zeros(shape) if model.chooses_powers else None
    for row, (_, chosen) in enumerate(ranked):
        active[row, chosen.links] = True
        if channel is not None:
            channel[row, chosen.links] = set_verifier.channels_of(chosen)
        if power is not None and len(chosen.links):
            power[row, chosen.links] = chosen.powers
    return Sets(
        active,
        values=np.array([value for value, _ in ranked], np.float64),
        complete=complete,
        channel=channel,
        channel_labels=model.instance.channel_labels,
        power=power,
        rests_on=tracker.rests_on,
    )
