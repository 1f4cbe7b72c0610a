"""Power budgets in the search under power control.

Least powers only rise as links are added. So a candidate takes of each budget at least what its
least power does now, and the candidates must fit into the room that the chosen links leave. That
is a knapsack. Both kernels read each candidate's least power from `scratch.spare`, counted from
`start`, where `powers.py` has left it.
"""

from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import LENIENCY
from cutsolver.runtime.kernels.jit import helper, step
from cutsolver.search.dense.scratch import DenseScratch
from cutsolver.search.dense.tables import DenseTable

_PRICES = 4
"""That are tried for a knapsack's bound. More bring it closer, at a pass over the items each."""


@helper
def keep_the_budgets(table: DenseTable, scratch: DenseScratch, depth: int, start: int) -> bool:
    """Say whether the chosen links keep every budget, and strike the candidates that would not."""
    alive = scratch.alive[depth, start:]
    for budget in range(len(table.usage)):
        room = _room(table, scratch, depth, table.usage[budget])
        if room < 0:
            return False
        usage = table.usage[budget, start:]
        for other in range(len(alive)):
            alive[other] &= usage[other] * scratch.spare[other] <= room
    return True


@helper
def bound_by_the_budgets(table: DenseTable, scratch: DenseScratch, depth: int, start: int) -> None:
    """Lower scratch.most_added[depth] to a bound on each budget's knapsack.

    At any price, no choice has more value than the price of the room plus the best profit. Each
    price is that at which the last choices over and within the room have the same profit.
    """
    for budget in range(len(table.usage)):
        usage = table.usage[budget]
        room = _room(table, scratch, depth, usage)
        over_value, over_load = _most_profitable(table, scratch, depth, start, usage, 0.0)
        within_value = 0.0
        within_load = 0.0
        rounding = LENIENCY * over_value
        bound = over_value
        for _ in range(_PRICES if over_load > room else 0):
            price = max(0.0, (over_value - within_value) / (over_load - within_load))
            value, load = _most_profitable(table, scratch, depth, start, usage, price)
            bound = min(bound, value + price * (room - load))
            if load > room:
                over_value, over_load = value, load
            else:
                within_value, within_load = value, load
        if bound + rounding < scratch.most_added[depth]:
            scratch.most_added[depth] = int(bound + rounding)


@step
def _room(table: DenseTable, scratch: DenseScratch, depth: int, usage: Floats) -> float:
    """What the chosen links leave of one budget."""
    room = 1.0
    for place in range(depth):
        if scratch.resting[depth, place]:
            link = scratch.path[place]
            room -= usage[link] * table.min_power[link]
    for place in range(scratch.pivot_count[depth]):
        room -= usage[scratch.pivot[place]] * scratch.power[depth, place]
    return room


@helper
def _most_profitable(
    table: DenseTable, scratch: DenseScratch, depth: int, start: int, usage: Floats, price: float
) -> tuple[float, float]:
    """The value and the load of the candidates with the best profit, value - price * load.

    Of a run of items with one sender, one at most is taken.
    """
    value = 0.0
    load = 0.0
    run_value = 0.0
    run_load = 0.0
    for item in range(start, len(usage)):
        if table.sender[item] != table.sender[item - 1]:
            value += run_value
            load += run_load
            run_value = 0.0
            run_load = 0.0
        item_load = usage[item] * scratch.spare[item - start]
        is_better = table.values[item] - price * item_load > run_value - price * run_load
        if scratch.alive[depth, item] and is_better:
            run_value = table.values[item]
            run_load = item_load
    return value + run_value, load + run_load
