"""The least powers of a growing set, by Gaussian elimination on I - F.

A chosen link *rests* on its minimum power while that is enough, and is a constant source. Once it
needs more it becomes a pivot, whose power answers every change. Powers exist while each pivot is
positive and no power passes its cap. `felt` is the power that an item needs now, and `loop` is how
much of its own power comes back to it through the pivots' answers.
"""

from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.kernels.jit import helper, step
from cutsolver.search.dense.tables import Dense, Levels


@helper
def admit(table: Dense, levels: Levels, depth: int, item: int, start: int) -> bool:
    """Build level depth + 1 for the items from `start` on, and say whether powers exist."""
    level, path = depth + 1, levels.path
    felt, loop, resting = levels.felt[level], levels.loop[level], levels.resting[level]
    path[depth], levels.pivots[level] = item, levels.pivots[depth]
    for other in range(start, len(felt)):
        felt[other], loop[other] = levels.felt[depth, other], levels.loop[depth, other]
    for place in range(level):
        chosen = path[place]
        felt[chosen], loop[chosen] = levels.felt[depth, chosen], levels.loop[depth, chosen]
        levels.power[level, place] = levels.power[depth, place]
        resting[place] = levels.resting[depth, place]

    own = felt[item] / (1 - loop[item])
    resting[depth] = own < table.min_power[item]
    if not _raise(
        table, levels, level, item, start, max(own, table.min_power[item]), not resting[depth]
    ):
        return False
    place = 0
    while place < level:
        chosen = path[place]
        if resting[place] and felt[chosen] > table.min_power[chosen]:
            resting[place], more = (
                False,
                (felt[chosen] - table.min_power[chosen]) / (1 - loop[chosen]),
            )
            if not (loop[chosen] < 1 and table.min_power[chosen] + more <= 1):
                return False
            if not _raise(table, levels, level, chosen, start, more, True):
                return False
            levels.power[level, levels.pivots[level] - 1] += table.min_power[chosen]
            place = -1
        place += 1
    _strike(table, levels, level, start)
    return True


@helper
def _raise(
    table: Dense, levels: Levels, level: int, item: int, start: int, amount: float, pivoting: bool
) -> bool:
    """Add `amount` to an item's power. Returns whether the pivots stay within their caps."""
    count, rows, rise = levels.pivots[level], levels.rows, levels.spare
    for earlier in range(count - 1, -1, -1) if amount > 0 else range(0, 0, -1):
        rise[earlier] = rows[earlier, item] * amount
        for later in range(earlier + 1, count):
            rise[earlier] += rows[earlier, levels.pivot[later]] * rise[later]
        levels.power[level, earlier] += rise[earlier]
        if levels.power[level, earlier] > 1:
            return False
    gain = 1 / (1 - levels.loop[level, item]) if pivoting else 0.0
    for place in range(level):
        if levels.resting[level, place] and levels.path[place] < start:
            _spread(
                table, levels, level, item, levels.path[place], levels.path[place] + 1, amount, gain
            )
    _spread(table, levels, level, item, start, len(table.base), amount, gain)
    if pivoting:
        levels.pivot[count], levels.power[level, count] = item, amount
        levels.pivots[level] += 1
    return True


@step
def _spread(
    table: Dense,
    levels: Levels,
    level: int,
    item: int,
    begin: int,
    end: int,
    amount: float,
    gain: float,
) -> None:
    """The next pivot's column and row over begin..end, and what they do to those items."""
    count = levels.pivots[level]
    column, row = levels.columns[count, begin:end], levels.rows[count, begin:end]
    effect, suffered = table.effect[item, begin:end], table.suffered[item, begin:end]
    for other in range(end - begin):
        column[other], row[other] = effect[other], suffered[other]
    for earlier in range(count):
        inward, outward = levels.rows[earlier, item], levels.columns[earlier, item]
        old_column, old_row = levels.columns[earlier, begin:end], levels.rows[earlier, begin:end]
        if inward > 0 or outward > 0:
            for other in range(end - begin):
                column[other] += old_column[other] * inward
                row[other] += old_row[other] * outward
    felt, loop = levels.felt[level, begin:end], levels.loop[level, begin:end]
    for other in range(end - begin):
        row[other] *= gain
        loop[other] += column[other] * row[other]
        felt[other] += column[other] * amount


@step
def _strike(table: Dense, levels: Levels, level: int, start: int) -> None:
    """Strike out each candidate that passes its own cap, or alone drives a chosen link past its."""
    felt, loop = levels.felt[level, start:], levels.loop[level, start:]
    alive, min_power, least = levels.alive[level, start:], table.min_power[start:], levels.spare
    for other in range(len(felt)):
        own = felt[other] / (1 - loop[other])
        least[other] = max(own, min_power[other]) if loop[other] < 1 else 2.0
    for place in range(level + levels.pivots[level]):
        if place < level:
            if not levels.resting[level, place]:
                continue
            chosen = levels.path[place]
            room = 1 - levels.felt[level, chosen]
        else:
            chosen, room = levels.pivot[place - level], 1 - levels.power[level, place - level]
        suffered = table.suffered[chosen, start:]
        for other in range(len(felt)):
            least[other] = least[other] if suffered[other] * least[other] <= room else 2.0
    for other in range(len(felt)):
        alive[other] &= least[other] <= 1


@helper
def bound_ahead(table: Dense, levels: Levels, level: int, start: int, peak: Ints) -> None:
    """Each sender adds one live link at most, and no set beats the peak of its first item."""
    ahead, alive, sender = levels.ahead[level], levels.alive[level], -1
    ahead[len(peak)] = best = beyond = 0
    for item in range(len(peak) - 1, start - 1, -1):
        if table.sender[item] != sender:
            sender, beyond = table.sender[item], best
        best = max(best, min(peak[item], int(table.worth[item]) + beyond) * alive[item])
        ahead[item] = best
