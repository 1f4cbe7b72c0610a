"""A few rules on a large network: solve without them, and branch on a link of one that is broken.

The search proves a relaxation far sooner than the tree of M2 or branch-and-price would, so this
pays while few rules bind. A link is kept off by a weight of 0, and on by a bonus.
"""

import heapq
import itertools
import math
from collections.abc import Iterator

import numpy as np

from cutsolver.branch_and_price.columns.pricer import Pricer, Prices
from cutsolver.checking import set_verifier
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods import activation
from cutsolver.methods.method import search_steps
from cutsolver.model.network.loads import loads_of, usable_loads
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.search.heuristics.greedy import fitting, greedy

_SOURCE = "search"
_MOST_EXCESS = 4
"""By which a greedy set may break the constraints in all, in their largest coefficients."""
_OPTIMISM = 0.25
"""It gives up once the broken rows alone promise more than this share of its nodes."""
_FEWEST_NODES, _LINKS_PER_NODE = 60, 20
"""The larger the network, the more relaxations are solved before it gives up."""


def relax_and_branch(tracker: Tracker) -> Iterator[None]:
    model, count, order = tracker.model, tracker.instance.link_count, itertools.count()
    sides = model.constraint_rows
    if not (positive := loads_of(tracker.instance)).size:
        return
    if not model.rated and _excess(sides, positive.link[greedy(positive)]).sum() > _MOST_EXCESS:
        return
    pricer = Pricer(model.without_rules(), tracker.settings, _solve)
    precision = tracker.precision
    settled = -math.inf  # The largest bound of a node that needs no branching. Bounds are scores.
    waiting = [
        (-precision.score(tracker.upper), next(order), model.must_be_on, np.zeros(count, bool))
    ]
    for _ in range(most_nodes := max(_FEWEST_NODES, count // _LINKS_PER_NODE)):
        key, _, on, off = heapq.heappop(waiting)
        others = max([settled, *(-each[0] for each in waiting)])
        on, off = _implied(sides, on, off)
        if (priced := _priced(tracker, on, off)) is not None:
            prices, refunds = priced
            search, bound = pricer.exact(prices, tracker.clock), -key
            while not (search.ended or tracker.finished):
                search.step()
                bound = min(bound, precision.score_of_sum([search.bound, *refunds]))
                tracker.offer(search.best, _SOURCE)
                tracker.tighten_score(max(bound, others, tracker.score), _SOURCE)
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
            elif tracker.has_solution and precision.meet(tracker.score, bound):
                settled = max(settled, bound)
            else:
                return  # The verifier is stricter, or the weights have too many digits.
        if not (waiting or tracker.has_solution):
            tracker.prove_infeasible(_SOURCE)
        else:
            still_open = (-each[0] for each in waiting)
            tracker.tighten_score(max(tracker.score, settled, *still_open), _SOURCE)
        if tracker.finished or not waiting:
            return


def _solve(tracker: Tracker) -> Iterator[None]:
    return search_steps(activation.search if tracker.model.rated else activation.auto, tracker)


def _implied(sides: Rows, on: Bools, off: Bools) -> tuple[Bools, Bools]:
    """With the links that a row leaves only one choice. Then a link may be both on and off."""
    link, value, on, off = sides.column, sides.value, on.copy(), off.copy()
    while True:
        free = ~(on | off)[link]
        least = np.bincount(sides.row, value * (on[link] | (free & (value < 0))), sides.size)
        if not (decided := free & (np.abs(value) > (sides.upper - least)[sides.row])).any():
            return on, off
        on[link[decided & (value < 0)]] = off[link[decided & (value > 0)]] = True


def _priced(tracker: Tracker, on: Bools, off: Bools) -> tuple[Prices, list[float]] | None:
    """Prices at which the best set holds all of `on`, or None if no set can.

    With them come the terms that turn such a set's priced value into its own.
    """
    instance, loads, fixed = tracker.instance, usable_loads(tracker.instance), np.flatnonzero(on)
    if (on & off).any() or set_verifier.faults(tracker.model, Activation(fixed)):
        return None
    free = loads.subset(fitting(loads, loads.find(fixed), np.flatnonzero(~off[loads.link])))
    weights, unit = np.zeros(instance.link_count), tracker.unit or 0
    weights[free.link] = np.maximum(free.weight, 0)
    if tracker.model.rated:  # Without a link, the others that are fixed would gain too.
        weights[fixed] = instance.weights[fixed]
        bonus = 2 * float(tracker.model.solo[weights > 0].sum()) or 1
        return Prices(weights, np.where(on, -bonus, 0.0)), [-bonus] * len(fixed)
    most = free._replace(weight=weights[free.link]).degree_bound()
    weights[fixed] = unit * (most // unit + 1) if unit else 2 * most or 1
    return Prices(weights), [*instance.weights[fixed].tolist(), *(-weights[fixed]).tolist()]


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
