"""The best sets of any model, by Lawler's (1972) partition: a solve for each part that is left."""

import heapq
import itertools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import catalogue
from cutsolver.methods.listing.ranking import Ranking
from cutsolver.model.network.constraints import Constraint
from cutsolver.runtime.arrays import Ints

Part = tuple[tuple[int, ...], tuple[Constraint, ...]]
"""The links that are on in all of its sets, and further constraints."""


def list_by_parts(whole: Tracker, ranking: Ranking) -> bool:
    """From the solved `whole`. Says whether the list is complete."""
    order = itertools.count()
    waiting: list[tuple[float, int, Part, Activation | None]]
    waiting = [(-whole.lower, next(order), ((), ()), whole.best)]
    while waiting and -waiting[0][0] >= ranking.need:
        bound, _, part, best = heapq.heappop(waiting)
        if best is None:
            if not (solved := solve_part(whole, part)).proved:
                return False
            if solved.has_solution:
                heapq.heappush(waiting, (-solved.lower, -next(order), part, solved.best))
            continue
        ranking.take(best)
        (on, rows), free = part, [link for link in best.links.tolist() if link not in part[0]]
        parts = [
            ((*on, *free[:k]), (*rows, Constraint([link], upper=0))) for k, link in enumerate(free)
        ]
        for each in (*parts, supersets(whole, best.links, rows)):
            heapq.heappush(waiting, (bound, next(order), each, None))
    return True


def supersets(whole: Tracker, links: Ints, rows: tuple[Constraint, ...] = ()) -> Part:
    others = np.setdiff1d(np.arange(whole.instance.link_count), links)
    return tuple(links.tolist()), (*rows, Constraint(others, lower=1))


def solve_part(
    whole: Tracker, part: Part, satisfied: Callable[[Tracker], bool] = lambda _: False
) -> Tracker:
    model, required = whole.model, whole.model.must_be_on.copy()
    required[list(part[0])] = True
    instance = model.instance.replace(
        required=required, constraints=(*model.instance.constraints, *part[1])
    )
    model = replace(model, instance=instance, required=instance.required)
    settings = replace(whole.settings, time_limit=math.inf)
    catalogue.run(tracker := Tracker(model, settings, None, whole.clock, satisfied=satisfied))
    return tracker
