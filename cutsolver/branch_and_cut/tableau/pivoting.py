"""The dual simplex method on a dense tableau, with steepest-edge pricing and Harris's ratio test.

A row's activity counts as a variable, so all constraints are bounds on variables. Each basic
variable is then a linear form in the nonbasic ones, each of which rests on one of its bounds.
"""

from typing import NamedTuple

from cutsolver.runtime.arrays import Floats, Ints
from cutsolver.runtime.kernels.jit import kernel, step

OPTIMAL = -1
UNFINISHED = -2
"""The pivots ran out, or the objective fell to the cutoff."""
_NONE = -1

_PRIMAL_TOLERANCE = 1e-9
"""Absolute. How far a basic variable may lie outside its bounds."""
_DUAL_TOLERANCE = 1e-8
"""Absolute. How far a reduced cost may take the wrong sign, for the sake of a larger pivot."""
_LEAST_PIVOT = 1e-7
"""Absolute. A smaller entry of the tableau is taken for the rounding of a 0."""
_NEGLIGIBLE = 1e-13
"""Absolute. A row with a smaller entry in the pivot's column is left as it is."""


class Tableau(NamedTuple):
    """A basis of a maximisation."""

    entries: Floats
    """At [row, column]: the coefficient of that nonbasic variable in that basic one."""
    reduced_cost: Floats
    """At [column]: its coefficient in the objective."""
    basic: Ints
    """At [row]: the variable."""
    nonbasic: Ints
    """At [column]: the variable."""
    value: Floats
    """At [variable], as are the bounds."""
    lower: Floats
    upper: Floats
    scratch: Floats
    """At [column]: working space."""


@kernel
def optimize(tableau: Tableau, cutoff: float, most_pivots: int) -> int:
    """Pivot until no bound is broken. The bounds and rows may have changed since the last call.

    Returns `OPTIMAL`, `UNFINISHED`, or a row whose variable cannot be brought within its bounds.
    """
    _rest_on_bounds(tableau)
    for _ in range(most_pivots):
        row = _leaving_row(tableau)
        if row == _NONE:
            return OPTIMAL
        if _objective(tableau) <= cutoff:
            break
        leaving = tableau.basic[row]
        rises = tableau.value[leaving] < tableau.lower[leaving]
        column = _entering_column(tableau, row, 1.0 if rises else -1.0)
        if column == _NONE:
            return row
        _pivot(tableau, row, column, tableau.lower[leaving] if rises else tableau.upper[leaving])
    return UNFINISHED


@step
def _rest_on_bounds(tableau: Tableau) -> None:
    """Move each nonbasic variable inside its bounds, and the basic ones along with it."""
    value = tableau.value
    for column, variable in enumerate(tableau.nonbasic):
        inside = min(max(value[variable], tableau.lower[variable]), tableau.upper[variable])
        if inside != value[variable]:
            for row, basic in enumerate(tableau.basic):
                value[basic] += tableau.entries[row, column] * (inside - value[variable])
            value[variable] = inside


@step
def _objective(tableau: Tableau) -> float:
    total = 0.0
    for column, variable in enumerate(tableau.nonbasic):
        total += tableau.reduced_cost[column] * tableau.value[variable]
    return total


@step
def _leaving_row(tableau: Tableau) -> int:
    """The row whose variable is farthest outside its bounds, for the length of the row."""
    best_row = _NONE
    best_score = 0.0
    for row, variable in enumerate(tableau.basic):
        value = tableau.value[variable]
        excess = max(tableau.lower[variable] - value, value - tableau.upper[variable])
        if excess > _PRIMAL_TOLERANCE and excess * excess > best_score:
            score = excess * excess / (1 + _squared_length(tableau.entries[row]))
            if score > best_score:
                best_row = row
                best_score = score
    return best_row


@step
def _squared_length(vector: Floats) -> float:
    """Summed in two halves, so that the processor need not wait for each addition."""
    even = odd = 0.0
    for pair in range(len(vector) // 2):
        even += vector[2 * pair] ** 2
        odd += vector[2 * pair + 1] ** 2
    last = vector[-1] ** 2 if len(vector) % 2 else 0.0
    return even + odd + last


@step
def _entering_column(tableau: Tableau, row: int, direction: float) -> int:
    """Of the columns that move the row's variable in `direction` at least cost, the steepest."""
    longest_step = float("inf")
    for column in range(len(tableau.nonbasic)):
        side = _free_side(tableau, column)
        slope = direction * side * tableau.entries[row, column]
        if slope > _LEAST_PIVOT:
            cost = max(0.0, -side * tableau.reduced_cost[column])
            longest_step = min(longest_step, (cost + _DUAL_TOLERANCE) / slope)
    best_column = _NONE
    best_slope = _LEAST_PIVOT
    for column in range(len(tableau.nonbasic)):
        side = _free_side(tableau, column)
        slope = direction * side * tableau.entries[row, column]
        if slope > best_slope and -side * tableau.reduced_cost[column] <= longest_step * slope:
            best_column = column
            best_slope = slope
    return best_column


@step
def _free_side(tableau: Tableau, column: int) -> int:
    """1 if a nonbasic variable can rise, -1 if it can fall, and 0 if it is fixed."""
    variable = tableau.nonbasic[column]
    value = tableau.value[variable]
    return int(value < tableau.upper[variable]) - int(value > tableau.lower[variable])


@step
def _pivot(tableau: Tableau, row: int, column: int, bound: float) -> None:
    """Exchange the two variables. That of the row comes to rest on `bound`."""
    value = tableau.value
    leaving = tableau.basic[row]
    entering = tableau.nonbasic[column]
    entries = tableau.entries
    inverse = 1 / entries[row, column]
    move = (bound - value[leaving]) * inverse
    value[leaving] = bound
    value[entering] += move
    tableau.basic[row] = entering
    tableau.nonbasic[column] = leaving

    # The entering variable as a form in the new nonbasics. Were that to lie inside `entries`, the
    # compiler would fear an overlap, and not vectorise the elimination.
    solved = tableau.scratch
    for place in range(len(solved)):
        solved[place] = -inverse * entries[row, place]
    solved[column] = inverse - 1  # The -1 takes the entering variable itself out of each form.
    factor = tableau.reduced_cost[column]
    for place in range(len(solved)):
        tableau.reduced_cost[place] += factor * solved[place]
    for other, variable in enumerate(tableau.basic):
        factor = entries[other, column]
        if other != row and abs(factor) > _NEGLIGIBLE:
            value[variable] += factor * move
            for place in range(len(solved)):
                entries[other, place] += factor * solved[place]
    for place in range(len(solved)):
        entries[row, place] = solved[place]
    entries[row, column] = inverse
