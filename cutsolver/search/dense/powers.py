"""The least powers of a growing set of links, by Gaussian elimination on I - F.

The powers q, as shares of the caps, must meet q >= F q + base, where F is the table's `suffered`.
A chosen link *rests* on its minimum power while that is enough, and is then a constant source of
interference. Once it needs more, it becomes a *pivot*: its inequality is tight from then on, so its
power answers every change, and one step of elimination takes it out of the system.

What is left of the system is kept for each candidate and each resting link. `felt` is the power
that it needs now, and `loop` is how much that need rises, through the pivots' answers, per unit of
its own power. So it can work at the power felt / (1 - loop), and at no less. Powers exist as long
as each pivot's loop is under 1 and no power passes its cap. `DenseScratch` gives the shapes.
"""

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.jit import helper, step
from cutsolver.search.dense.budgets import bound_by_the_budgets, keep_the_budgets
from cutsolver.search.dense.scratch import DenseScratch
from cutsolver.search.dense.tables import DenseTable

_OVER_THE_CAP = 2.0
"""In place of the power of a candidate that cannot be added."""


@helper
def admit(table: DenseTable, scratch: DenseScratch, depth: int, item: int, start: int) -> bool:
    """Choose `item`, and build depth + 1 for the candidates from `start` on.

    Returns whether powers exist for the chosen links.
    """
    scratch.path[depth] = item
    new_depth = depth + 1
    _copy_down(scratch, depth, start)
    needed = scratch.felt[new_depth, item] / (1 - scratch.loop[new_depth, item])
    rests = needed < table.min_power[item]
    scratch.resting[new_depth, depth] = rests
    power = max(needed, table.min_power[item])
    if power > 1:  # A budget has lowered its cap, so that it fails even alone.
        return False
    if not _raise_power(table, scratch, new_depth, item, start, power, not rests):
        return False
    if not _wake_resting_links(table, scratch, new_depth, start):
        return False
    _strike_candidates(table, scratch, new_depth, start)
    return keep_the_budgets(table, scratch, new_depth, start)


@helper
def bound_ahead(
    table: DenseTable, scratch: DenseScratch, depth: int, start: int, peak: Ints
) -> None:
    """Fill in scratch.ahead[depth, start:], the bounds on what the candidates can add.

    Of a run of items with one sender, at most one is chosen. So a set that starts at an item has at
    most that item's value plus the bound after its run, and also at most its peak. It must follow
    `admit` at once, since the budgets' bound reads what that has left in `scratch.spare`.
    """
    bound_by_the_budgets(table, scratch, depth, start)
    ahead = scratch.ahead[depth]
    alive = scratch.alive[depth]
    ahead[len(peak)] = 0
    best = 0
    sender = -1
    after_the_run = 0
    for item in range(len(peak) - 1, start - 1, -1):
        if table.sender[item] != sender:
            sender = table.sender[item]
            after_the_run = best
        from_item = min(peak[item], int(table.values[item]) + after_the_run)
        best = max(best, from_item if alive[item] else 0)
        ahead[item] = best


@step
def _copy_down(scratch: DenseScratch, depth: int, start: int) -> None:
    """Begin depth + 1 as a copy, for the links path[:depth + 1] and the items from `start` on."""
    new_depth = depth + 1
    felt = scratch.felt[new_depth]
    loop = scratch.loop[new_depth]
    scratch.pivot_count[new_depth] = scratch.pivot_count[depth]
    for other in range(start, len(felt)):
        felt[other] = scratch.felt[depth, other]
        loop[other] = scratch.loop[depth, other]
    for place in range(new_depth):
        chosen = scratch.path[place]
        felt[chosen] = scratch.felt[depth, chosen]
        loop[chosen] = scratch.loop[depth, chosen]
        scratch.power[new_depth, place] = scratch.power[depth, place]
        scratch.resting[new_depth, place] = scratch.resting[depth, place]


@step
def _wake_resting_links(table: DenseTable, scratch: DenseScratch, depth: int, start: int) -> bool:
    """Make a pivot of each resting link that now needs more. Returns whether powers exist."""
    felt = scratch.felt[depth]
    loop = scratch.loop[depth]
    resting = scratch.resting[depth]
    place = 0
    while place < depth:
        link = scratch.path[place]
        if not (resting[place] and felt[link] > table.min_power[link]):
            place += 1
            continue
        resting[place] = False
        rise = (felt[link] - table.min_power[link]) / (1 - loop[link])
        if not (loop[link] < 1 and table.min_power[link] + rise <= 1):
            return False
        if not _raise_power(table, scratch, depth, link, start, rise, True):
            return False
        newest_pivot = scratch.pivot_count[depth] - 1
        scratch.power[depth, newest_pivot] += table.min_power[link]
        place = 0  # Its rise may wake a link that was passed already.
    return True


@helper
def _raise_power(
    table: DenseTable,
    scratch: DenseScratch,
    depth: int,
    link: int,
    start: int,
    amount: float,
    as_pivot: bool,
) -> bool:
    """Add `amount` to a chosen link's power, and perhaps make it the next pivot.

    Returns whether the earlier pivots, which answer the rise, stay within their caps.
    """
    if amount > 0 and not _raise_pivots(scratch, depth, link, amount):
        return False
    # How strongly the link will answer later changes. A resting one does not.
    response = 1 / (1 - scratch.loop[depth, link]) if as_pivot else 0.0
    for place in range(depth):
        chosen = scratch.path[place]
        if scratch.resting[depth, place] and chosen < start:
            _eliminate(table, scratch, depth, link, chosen, chosen + 1, amount, response)
    _eliminate(table, scratch, depth, link, start, len(table.base), amount, response)
    if as_pivot:
        count = scratch.pivot_count[depth]
        scratch.pivot[count] = link
        scratch.power[depth, count] = amount
        scratch.pivot_count[depth] += 1
    return True


@step
def _raise_pivots(scratch: DenseScratch, depth: int, link: int, amount: float) -> bool:
    """Let the pivots answer a link's rise, by back substitution. False if one passes its cap."""
    count = scratch.pivot_count[depth]
    rise = scratch.spare  # By pivot.
    for earlier in range(count - 1, -1, -1):
        rise[earlier] = scratch.rows[earlier, link] * amount
        for later in range(earlier + 1, count):
            rise[earlier] += scratch.rows[earlier, scratch.pivot[later]] * rise[later]
        scratch.power[depth, earlier] += rise[earlier]
        if scratch.power[depth, earlier] > 1:
            return False
    return True


@step
def _eliminate(
    table: DenseTable,
    scratch: DenseScratch,
    depth: int,
    link: int,
    begin: int,
    end: int,
    amount: float,
    response: float,
) -> None:
    """One step of elimination on `link`, for the items from `begin` up to `end`.

    It computes the link's column and row, with the paths through all earlier pivots, in the place
    of the next pivot. Then it updates those items' `loop`, and their `felt` for a rise by `amount`.
    """
    count = scratch.pivot_count[depth]
    column = scratch.columns[count, begin:end]
    row = scratch.rows[count, begin:end]
    effect = table.effect[link, begin:end]
    suffered = table.suffered[link, begin:end]
    for other in range(end - begin):
        column[other] = effect[other]
        row[other] = suffered[other]
    for earlier in range(count):
        link_to_pivot = scratch.rows[earlier, link]
        pivot_to_link = scratch.columns[earlier, link]
        pivot_column = scratch.columns[earlier, begin:end]
        pivot_row = scratch.rows[earlier, begin:end]
        if link_to_pivot > 0 or pivot_to_link > 0:
            for other in range(end - begin):
                column[other] += pivot_column[other] * link_to_pivot
                row[other] += pivot_row[other] * pivot_to_link
    felt = scratch.felt[depth, begin:end]
    loop = scratch.loop[depth, begin:end]
    for other in range(end - begin):
        row[other] *= response
        loop[other] += column[other] * row[other]
        felt[other] += column[other] * amount


@step
def _strike_candidates(table: DenseTable, scratch: DenseScratch, depth: int, start: int) -> None:
    """Strike out each candidate that would pass its own cap, or drive a chosen link past its."""
    felt = scratch.felt[depth, start:]
    loop = scratch.loop[depth, start:]
    min_power = table.min_power[start:]
    least_power = scratch.spare  # By candidate, counted from `start`.
    for other in range(len(felt)):
        needed = felt[other] / (1 - loop[other])
        least_power[other] = max(needed, min_power[other]) if loop[other] < 1 else _OVER_THE_CAP
    for place in range(depth):
        if scratch.resting[depth, place]:
            link = scratch.path[place]
            headroom = 1 - scratch.felt[depth, link]
            _strike_too_loud(table.suffered[link, start:], headroom, least_power)
    for place in range(scratch.pivot_count[depth]):
        link = scratch.pivot[place]
        headroom = 1 - scratch.power[depth, place]
        _strike_too_loud(table.suffered[link, start:], headroom, least_power)
    alive = scratch.alive[depth, start:]
    for other in range(len(felt)):
        alive[other] &= least_power[other] <= 1


@step
def _strike_too_loud(suffered: Floats, headroom: float, least_power: Floats) -> None:
    """Mark the candidates whose direct effect on one chosen link is over that link's headroom."""
    for other in range(len(suffered)):
        bearable = suffered[other] * least_power[other] <= headroom
        least_power[other] = least_power[other] if bearable else _OVER_THE_CAP
