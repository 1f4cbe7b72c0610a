"""The best sets of any model, by Lawler's (1972) partition.

Once the best set of a part is listed, the part's other sets are split into smaller parts: for each
of the set's links, those that lack it and have all before it; and last the set's proper supersets.
The part with the best set is split first. Only solved parts wait, each beside one set of the list.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model import features
from cutsolver.model.features import WORDS, F, Support
from cutsolver.model.model import Model
from cutsolver.model.network.constraints import Constraint
from cutsolver.model.network.naming import link_name, origin
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Ints, no_links
from cutsolver.runtime.errors import located

_FEW_OUTSIDE = 30
"""Links outside a set. A solve for each of so many costs less than meeting the set's subsets."""


class Part(NamedTuple):
    """The sets that have all the links `on`, and none of those `off`."""

    on: Ints
    off: Ints
    needs_more: bool = False
    """Whether they must also have some link beyond `on`."""


class _Waiting(NamedTuple):
    """A solved part in the heap, which takes the highest optimum first."""

    negated_optimum: float
    arrival: int
    part: Part
    best: Ints


def require_solvable_parts(model: Model) -> None:
    """Refuse a model if no method could solve its parts, which switch links on by rules."""
    instance = model.instance
    negative = np.flatnonzero(details(instance).usable & (instance.weights < 0))
    if not model.rated or not len(negative):
        return
    methods = [each for each in catalogue.declared() if each.name == "auto"]
    declared = [Support("best_sets", method.allows) for method in methods]
    cause = f"a list of sets in which {link_name(instance, negative[0])} has a negative weight"
    words = WORDS | {F.PENALTIES: f"{cause} on its rate"}
    with located(origin(instance)):
        features.require(declared, "best_sets", model.features | F.PENALTIES, words=words)


def list_by_parts(whole: Tracker, ranking: Ranking, maximal: bool) -> bool:
    """Fill the ranking, and say whether the list is complete. `whole` holds an optimal set."""

    def is_too_poor(solve: Tracker) -> bool:
        return solve.upper < ranking.least_value

    arrivals = itertools.count()
    everything = Part(on=np.flatnonzero(whole.model.must_be_on), off=no_links())
    heap = [_Waiting(-whole.lower, next(arrivals), everything, whole.best.links)]
    while heap:
        negated_optimum, _, part, best = heapq.heappop(heap)
        for smaller in _split(whole, part, best, maximal):
            if -negated_optimum < ranking.least_value:
                return True
            solved = solve_part(whole, smaller, satisfied=is_too_poor)
            if solved.has_solution:
                ranking.take(solved.best)
            if solved.infeasible or is_too_poor(solved):
                continue
            if not solved.proved:
                return False
            waiting = _Waiting(-solved.lower, next(arrivals), smaller, solved.best.links)
            heapq.heappush(heap, waiting)
        if ranking.full:
            least_value = ranking.least_value
            heap = [each for each in heap if -each.negated_optimum >= least_value]
            heapq.heapify(heap)
        ranking.require_room(len(ranking) + len(heap))  # A part is about as large as a set.
    return True


def _split(whole: Tracker, part: Part, best: Ints, maximal: bool) -> Iterator[Part]:
    """Parts that hold each other set of `part` once. For `maximal` sets, they may lack the rest."""
    outside = _usable_links_but(whole, np.append(best, part.off))
    if maximal and len(outside) <= _FEW_OUTSIDE:
        # No subset of `best` is maximal, so each set that matters has a first link outside it.
        for place, link in enumerate(outside):
            yield Part(np.append(part.on, link), np.append(part.off, outside[:place]))
        return

    free = np.setdiff1d(best, part.on)
    for place, link in enumerate(free):
        needs_more = part.needs_more and place == 0
        yield Part(np.append(part.on, free[:place]), np.append(part.off, link), needs_more)
    if len(outside):
        yield Part(best, part.off, needs_more=True)


def _usable_links_but(whole: Tracker, links: Ints) -> Ints:
    return np.setdiff1d(np.flatnonzero(details(whole.instance).usable), links)


def solve_part(whole: Tracker, part: Part, satisfied: Callable[[Tracker], bool]) -> Tracker:
    """Solve the model of `whole` within a part, on the same clock. `satisfied` may end it early."""
    required = whole.model.must_be_on.copy()
    required[part.on] = True
    constraints = list(whole.instance.constraints)
    if len(part.off):
        constraints.append(Constraint(part.off, upper=0))
    if part.needs_more:
        constraints.append(Constraint(_usable_links_but(whole, part.on), lower=1))
    instance = whole.instance.replace(required=required, constraints=constraints)
    model = replace(whole.model, instance=instance, required=instance.required)
    settings = replace(whole.settings, time_limit=None)
    tracker = Tracker(model, settings, clock=whole.clock, satisfied=satisfied)
    catalogue.run(tracker)
    return tracker
