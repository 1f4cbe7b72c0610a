"""The best sets of any model, by Lawler's (1972) partition.

Once the best set of a part is listed, the part's other sets are split into smaller parts: for each
of the set's links, those that lack it and have all before it; and last the set's proper supersets.
Each part is solved only when its bound, which is its parent's optimum, is the highest one left.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model.network.constraints import Constraint
from cutsolver.runtime.arrays import Ints


class Part(NamedTuple):
    """The sets that have all the links `on`, and keep the further `constraints`."""

    on: tuple[int, ...] = ()
    constraints: tuple[Constraint, ...] = ()


class _Waiting(NamedTuple):
    """A part in the heap, which takes the highest bound first."""

    negated_bound: float
    tie_break: int
    """Among equal bounds, a solved part goes before the others."""
    part: Part
    best: Activation | None
    """Its best set, once it is solved."""


def list_by_parts(whole: Tracker, ranking: Ranking) -> bool:
    """Fill the ranking from the solved `whole`, and say whether the list is complete."""
    arrivals = itertools.count()
    heap = [_Waiting(-whole.lower, next(arrivals), Part(), whole.best)]
    while heap and -heap[0].negated_bound >= ranking.least_value:
        negated_bound, _, part, best = heapq.heappop(heap)
        if best is not None:
            ranking.take(best)
            for smaller in _split(whole, part, best.links):
                heapq.heappush(heap, _Waiting(negated_bound, next(arrivals), smaller, None))
            continue
        solved = solve_part(whole, part)
        if not solved.proved:
            return False
        if solved.has_solution:
            heapq.heappush(heap, _Waiting(-solved.lower, -next(arrivals), part, solved.best))
    return True


def _split(whole: Tracker, part: Part, best: Ints) -> Iterator[Part]:
    """Parts that together hold each set of `part` once, except the set `best`."""
    free = [link for link in best.tolist() if link not in part.on]
    for place, link in enumerate(free):
        is_off = Constraint([link], upper=0)
        yield Part((*part.on, *free[:place]), (*part.constraints, is_off))
    yield supersets(whole, best, part.constraints)


def supersets(whole: Tracker, links: Ints, constraints: tuple[Constraint, ...] = ()) -> Part:
    """The part whose sets have all of `links`, and at least one more."""
    others = np.setdiff1d(np.arange(whole.instance.link_count), links)
    return Part(tuple(links.tolist()), (*constraints, Constraint(others, lower=1)))


def solve_part(
    whole: Tracker, part: Part, satisfied: Callable[[Tracker], bool] = lambda _: False
) -> Tracker:
    """Solve the model of `whole` within a part, on the same clock. `satisfied` may end it early."""
    required = whole.model.must_be_on.copy()
    required[list(part.on)] = True
    constraints = (*whole.instance.constraints, *part.constraints)
    instance = whole.instance.replace(required=required, constraints=constraints)
    model = replace(whole.model, instance=instance, required=instance.required)
    settings = replace(whole.settings, time_limit=None)
    tracker = Tracker(model, settings, clock=whole.clock, satisfied=satisfied)
    catalogue.run(tracker)
    return tracker
