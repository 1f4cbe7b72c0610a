"""Regions, orders and territories. They change the time of a proof, and never its validity."""

import numpy as np

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.search.coverage.table import NO_LINK, CoverageTable
from cutsolver.search.orders import grown

_EXPONENTS = (0.5, 1.0)
"""On the ties, for growing an order. A lower one lets distant items count for more."""
_DIRECTIONS = 12
"""In the plane, from each of which orders are grown. More find a better one, but take longer."""
_FEWEST_COMPARED = 18
"""Items. Fewer are proved along any order before two could be compared."""
_MOST_COMPARED_CELLS = 300_000
"""Items times targets. On more, comparing orders would take seconds."""
_LEAST_TIE = 1e-9
"""Relative to the strongest tie. It keeps the graph of a layout connected."""


def shares(table: CoverageTable) -> Floats:
    """At [item, target]: the item's share of all the power that the target can hear."""
    heard = table.heard.astype(np.float64)
    return heard / np.maximum(heard.sum(axis=0), np.finfo(np.float64).tiny)


def ties_of(table: CoverageTable) -> Floats:
    """At [item, item]: how much worth lies where both are heard."""
    share = shares(table)
    ties = (share * table.worth) @ share.T
    ties[table.sender[:, None] == table.sender] = ties.max()
    np.fill_diagonal(ties, 0)
    return ties / (ties.max() or 1)


def places(ties: Floats) -> Floats:
    """At [item, 2]: a layout in the plane, from the slowest modes of a random walk on the ties."""
    if len(ties) < 3:
        return np.zeros((len(ties), 2))
    weights = np.sqrt(ties) + _LEAST_TIE
    scale = weights.sum(axis=1) ** -0.5
    _, vectors = np.linalg.eigh(weights * scale[:, None] * scale)
    return vectors[:, [-2, -3]] * scale[:, None]


def halves(ties: Floats, items: Ints) -> list[Ints]:
    """Two parts of equal size, with few ties between them."""
    across = places(ties[np.ix_(items, items)])[:, 0]
    return np.array_split(items[np.argsort(across, kind="stable")], 2)


def territories(table: CoverageTable, items: Ints, targets: Ints) -> Ints:
    """For each of `targets`, its territory: a place in the ordered `items`.

    It is that of the item at which the power heard reaches half of the total. Then neither the
    items before it, nor those after it, can change the target's fate by much.
    """
    heard_so_far = table.heard[np.ix_(items, targets)].cumsum(axis=0)
    return np.argmax(2 * heard_so_far >= heard_so_far[-1], axis=0)


def best_order(table: CoverageTable, ties: Floats, items: Ints, incumbent: Ints) -> Ints:
    """Of several grown orders, that along which the bound overstates the incumbent least."""
    ties = ties[np.ix_(items, items)]
    layout = places(ties)
    targets = table.targets_of(items)
    if len(items) < _FEWEST_COMPARED or len(items) * len(targets) > _MOST_COMPARED_CELLS:
        return items[grown(ties ** _EXPONENTS[0], int(layout[:, 0].argmax()))]
    angles = np.linspace(0, 2 * np.pi, _DIRECTIONS, endpoint=False)
    outermost = np.unique((layout @ (np.cos(angles), np.sin(angles))).argmax(axis=0)).tolist()
    orders = [items[grown(ties**exponent, first)] for exponent in _EXPONENTS for first in outermost]
    orders += [order[::-1] for order in orders]
    return min(orders, key=lambda order: _overstatement(table, order, targets, incumbent))


def _overstatement(table: CoverageTable, order: Ints, targets: Ints, incumbent: Ints) -> float:
    """The worth that the bound counts for the incumbent, summed over the middle of the search."""
    cells = np.ix_(order, targets)
    is_on = np.isin(order, incumbent)[:, None]
    heard = table.heard[cells] * is_on
    limit = np.where(is_on, table.limit[cells], NO_LINK)
    budget = table.budget[cells]

    # Row j has the items up to j decided, and those after it left to a doll.
    heard_before = heard.cumsum(axis=0)
    limit_before = np.maximum.accumulate(limit)[:-1]
    budget_before = np.maximum.accumulate(budget)[:-1]
    limit_after = np.maximum.accumulate(limit[::-1])[-2::-1]
    budget_after = np.maximum.accumulate(budget[::-1])[-2::-1]
    served_before = heard_before[:-1] <= np.maximum(limit_before, budget_after)
    served_after = heard_before[-1] - heard_before[:-1] <= np.maximum(limit_after, budget_before)
    is_decided = territories(table, order, targets) <= np.arange(len(order) - 1)[:, None]
    counted = np.where(is_decided, served_before, served_after) @ table.worth[targets]
    return float(counted[len(order) // 4 : 4 * len(order) // 5].sum())
