"""`best_sets`: the entry point, and the order in which a list is made."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Unpack

import numpy as np

from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.configuration import SOLVE_DEFAULTS, Configuration
from cutsolver.methods.listing.additions import Additions
from cutsolver.methods.listing.by_filling import steps_by_filling
from cutsolver.methods.listing.by_parts import list_by_parts, require_solvable_parts
from cutsolver.methods.listing.maximal import MaximalityTest
from cutsolver.methods.listing.neighbours import NeighbourSearch
from cutsolver.methods.listing.passes import list_by_passes, search_for_sets
from cutsolver.methods.listing.ranking import Ranking, verified
from cutsolver.model.features import ANY_CHANNELS, LOADED, RULES, F, Support
from cutsolver.model.instance import Instance, require_instance
from cutsolver.model.keywords import SolveKeywords
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.results.result import Result
from cutsolver.runtime.arguments import validation
from cutsolver.runtime.arguments.public import public, spelt_out
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stopping import ctrl_c
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.stopping.ctrl_c import Interrupts
from cutsolver.runtime.stored_names import exported

_ANY = LOADED | F.TABLE | F.LEVELS | ANY_CHANNELS | RULES | F.PENALTIES | F.FUNCTION | F.BUDGETS
DECLARED = Support("best_sets", _ANY | F.SHANNON), Support("best_sets", _ANY | F.POWER_CONTROL)
_EXACT_SHARE = 0.9
"""Of a time limit. A list that is not complete by then is improved by local search for the rest."""
_WORK_PER_TRIAL = 500_000
"""Before the exact listing, the local search tries one set for so much work of the first solve.
Less gives better sets on Ctrl-C, and delays every complete list."""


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
    is listed once, with its best choice of those. At a limit, the list holds the best sets that
    were found, each with the best choice that was found.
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
    if most > 1 or maximal:
        require_solvable_parts(model)
    with clock.catching_interrupts():
        exact_clock = clock.share(_EXACT_SHARE)
        result, solved = configuration.run(model, method, clock=exact_clock)
        # The first tracker is finished, so the listing needs one of its own.
        tracker = Tracker(model, configuration.settings, clock=clock)
        listing = _Listing(tracker, most, least, maximal)
        complete = solved.infeasible
        if solved.has_solution:
            complete = listing.fill(solved, exact_clock)
    return result, _as_arrays(tracker, listing.ranking.best_first(), complete)


class _Listing:
    """A ranking, with the ways to fill it."""

    def __init__(self, tracker: Tracker, most: float, least: float, maximal: bool) -> None:
        self._tracker = tracker
        self._maximal = maximal
        self._additions = Additions(tracker)
        self._maximality = MaximalityTest(tracker, self._additions)
        admit = self._maximality.admit if maximal else partial(verified, tracker)
        self.ranking = Ranking(tracker, most, least, admit)
        self._neighbours = NeighbourSearch(tracker, self.ranking, self._additions, maximal)

    def fill(self, solved: Tracker, exact_clock: Clock) -> bool:
        """Put the best sets into the ranking, and say whether it is proved that none is missing."""
        ranking = self.ranking
        if solved.upper <= ranking.above:
            return True
        start = solved.best
        if self._maximal:
            start = self._additions.filled(start)
        elif ranking.above == -math.inf and solved.model.hereditary:
            subsets = 2 ** len(start.links)  # All of them would be listed.
            ranking.require_room(min(ranking.count, subsets))
        ranking.take(solved.best)
        if start is not solved.best:
            ranking.take(start)

        if self._is_settled(solved, start):
            return self._maximality.is_conclusive
        if solved.proved:
            self._neighbours.run(start, solved.clock.work / _WORK_PER_TRIAL)
            if self._fill_exactly(solved, exact_clock):
                return self._maximality.is_conclusive
        self._neighbours.run(start)
        return False

    def _is_settled(self, solved: Tracker, start: Activation) -> bool:
        """Whether the first solve leaves no set to look for."""
        ranking = self.ranking
        has_all_links = len(start.links) == usable_loads(solved.instance).size
        if self._maximal and has_all_links and ranking.links_fix_the_value:
            return True
        return solved.proved and solved.upper < ranking.least_value

    def _fill_exactly(self, solved: Tracker, clock: Clock) -> bool:
        """List by a search or by parts, and say whether that has ended in time."""
        tracker = Tracker(solved.model, solved.settings, clock=clock)
        tracker.offer(solved.best, "start")
        one_pass = search_for_sets(tracker, self.ranking)
        if one_pass is None:
            return list_by_parts(tracker, self.ranking, self._maximal)
        rival: Iterator[bool] = iter(())
        if self._maximal:
            rival = steps_by_filling(tracker, self.ranking, self._additions)
        return list_by_passes(tracker, one_pass, self.ranking, rival)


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
