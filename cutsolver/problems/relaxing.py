"""A few rules on a large network: solve without them, and branch on a link of one that is broken.

The search proves a relaxation far sooner than the tree of M2 would, so this pays while few rules
bind. A link is kept off by a weight of 0, and on by a bonus.
"""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from cutsolver.arrays import Bools, Floats, Ints
from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.columns.pricer import Pricer, Prices
from cutsolver.heuristics.greedy import fitting, greedy
from cutsolver.model import rules
from cutsolver.model.rows import Rows
from cutsolver.network.loads import loads_of, usable_loads
from cutsolver.problems import activation
from cutsolver.tracking.tracker import Tracker

_SOURCE = "search"
_MOST_EXCESS = 4
"""By which a greedy set may break the constraints in all, in their largest coefficients."""
_OPTIMISM = 0.25
"""It gives up once the broken rows alone promise more than this share of its nodes."""
_LINKS_PER_NODE = 20
"""The larger the network, the more relaxations are solved before M2 takes over."""


def relax_and_branch(tracker: Tracker) -> Iterator[None]:
    model, count, order = tracker.model, tracker.instance.link_count, itertools.count()
    sides = rules.lenient(rules.rule_rows(tracker.instance.constraints))
    positive = loads_of(tracker.instance)
    if not positive.size or _excess(sides, positive.link[greedy(positive)]).sum() > _MOST_EXCESS:
        return
    solve = lambda inner: activation.METHODS[0].steps(inner)  # noqa: E731
    pricer = Pricer(model.without_rules(), tracker.settings, solve)
    waiting = [(-tracker.upper, next(order), model.must_be_on, np.zeros(count, bool))]
    for _ in range(most_nodes := 1 + count // _LINKS_PER_NODE):
        key, _, on, off = heapq.heappop(waiting)
        others = max((-each[0] for each in waiting), default=-math.inf)
        if (priced := _priced(tracker, on, off)) is not None:
            search, paid, bound = pricer.exact(Prices(priced[0]), tracker.clock), priced[1], -key
            while not (search.ended or tracker.finished):
                search.step()
                bound = min(bound, search.bound - paid)
                tracker.offer(search.best, _SOURCE)
                tracker.tighten(max(bound, others, tracker.lower), _SOURCE)
                yield
            if tracker.finished:
                return
            best = search.best.links
            if not np.isin(np.flatnonzero(on), best).all():
                return  # Only rounding can have left one out.
            if (excess := _excess(sides, best)).any():
                rows = np.flatnonzero(excess).tolist()
                ways = [len(list(_children(sides, row, best, on, off))) for row in rows]
                if np.log(np.maximum(ways, 1)) @ np.ceil(excess[rows]) > math.log(
                    _OPTIMISM * most_nodes
                ):
                    return
                for child in _children(sides, int(excess.argmax()), best, on, off):
                    heapq.heappush(waiting, (-bound, -next(order), *child))
            elif bound > tracker.lower + tracker.room(tracker.lower) or not tracker.has_solution:
                return  # The verifier is stricter, or the weights have too many digits.
        if not (waiting or tracker.has_solution):
            tracker.prove_infeasible(_SOURCE)
        else:
            tracker.tighten(max([tracker.lower, *(-each[0] for each in waiting)]), _SOURCE)
        if tracker.finished or not waiting:
            return


def _priced(tracker: Tracker, on: Bools, off: Bools) -> tuple[Floats, float] | None:
    """Weights under which the best set holds all of `on`, and what they add. None if none can."""
    instance, loads, fixed = tracker.instance, usable_loads(tracker.instance), np.flatnonzero(on)
    if set_rule.faults(tracker.model, Activation(fixed)):
        return None
    free = loads.subset(fitting(loads, loads.find(fixed), np.flatnonzero(~off[loads.link])))
    weights, unit = np.zeros(instance.link_count), tracker.unit or 0
    weights[free.link] = np.maximum(free.weight, 0)
    most = free._replace(weight=weights[free.link]).degree_bound()
    weights[fixed] = unit * (most // unit + 1) if unit else 2 * most or 1
    return weights, float((weights - instance.weights)[fixed].sum())


def _excess(sides: Rows, links: Ints) -> Floats:
    total = np.bincount(sides.row, sides.value * np.isin(sides.column, links), sides.size)
    return np.maximum(total - sides.upper, 0)


def _children(
    sides: Rows, row: int, best: Ints, on: Bools, off: Bools
) -> Iterator[tuple[Bools, Bools]]:
    """To mend the row, a link that adds to it must go, or one that takes from it must come."""
    entries = slice(*sides.start[row : row + 2])
    for link, value in zip(sides.column[entries], sides.value[entries], strict=True):
        if value and (value > 0) == (link in best) and not (on[link] or off[link]):
            only = np.arange(len(on)) == link
            yield (on, off | only) if value > 0 else (on | only, off)
            off = off | only if value < 0 else off
