"""The assignment problem, by the Hungarian method with shortest augmenting paths.

It follows Jonker and Volgenant (1987), in whole numbers. Each row and each column has a *price*,
and at all times

    row_price[row] + column_price[column] <= cost[row, column],

with equality on the assigned pairs. So the sum of all prices bounds every assignment's cost from
below. A solve starts from the last one's prices and pairs, which is quick if the costs are alike.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Ints
from cutsolver.runtime.kernels.jit import helper, step

_FREE = -1
"""The partner of a row or a column that has none."""
_FAR = 1 << 60
"""A distance beyond that of any path."""


class Assignment(NamedTuple):
    """A square matrix of costs, with the state of the method."""

    cost: Ints
    """At [row, column]."""
    row_price: Ints
    column_price: Ints
    column_of: Ints
    """At [row]."""
    row_of: Ints
    """At [column]."""
    distance: Ints
    """At [column]: the reduced cost of the shortest path to it so far."""
    came_from: Ints
    """At [column]: the row before it on that path."""
    is_settled: Bools
    """At [column]: whether no path to it is shorter."""


def new_assignment(size: int) -> Assignment:
    """A problem with so many rows, whose costs are still to be filled in."""
    row_price, column_price, distance, came_from = np.zeros((4, size), np.int64)
    column_of, row_of = np.full((2, size), _FREE, np.int64)
    cost = np.zeros((size, size), np.int64)
    is_settled = np.zeros(size, bool)
    return Assignment(
        cost, row_price, column_price, column_of, row_of, distance, came_from, is_settled
    )


@helper
def least_cost(problem: Assignment, limit: int) -> tuple[int, int]:
    """The cost of the best assignment, or else a lower bound on it that is over `limit`.

    Also returns how many rows of the matrix it has read.
    """
    size = len(problem.cost)
    bound = _reprice_rows(problem)
    rows_read = size
    for row in range(size):
        if bound > limit:
            break
        if problem.column_of[row] == _FREE:
            end, path_rows = _shortest_path(problem, row)
            bound += problem.distance[end]
            rows_read += path_rows
            _augment(problem, row, end)
    return bound, rows_read


@step
def _reprice_rows(problem: Assignment) -> int:
    """Give each row the highest price that the costs allow, and return the sum of all prices.

    A pair that no longer meets its cost is freed.
    """
    size = len(problem.cost)
    total = 0
    for row in range(size):
        price = _FAR
        for column in range(size):
            price = min(price, problem.cost[row, column] - problem.column_price[column])
        problem.row_price[row] = price
        total += price + problem.column_price[row]

        partner = problem.column_of[row]
        if partner != _FREE and problem.cost[row, partner] - problem.column_price[partner] > price:
            problem.column_of[row] = _FREE
            problem.row_of[partner] = _FREE
    return total


@step
def _shortest_path(problem: Assignment, start: int) -> tuple[int, int]:
    """Dijkstra's method from a free row. Returns the nearest free column, and the rows read."""
    size = len(problem.cost)
    distance = problem.distance
    for column in range(size):
        distance[column] = _FAR
        problem.is_settled[column] = False
    row = start
    nearest = 0
    shortest = 0
    rows_read = 0
    while row != _FREE:
        offset = shortest - problem.row_price[row]
        shortest = _FAR
        # Without a branch, these loops are vectorised.
        for column in range(size):
            through_row = offset + problem.cost[row, column] - problem.column_price[column]
            is_shorter = through_row < distance[column]
            problem.came_from[column] = row if is_shorter else problem.came_from[column]
            distance[column] = min(distance[column], through_row)
        for column in range(size):
            shortest = min(shortest, distance[column] + _FAR * problem.is_settled[column])
        nearest = 0
        while distance[nearest] != shortest or problem.is_settled[nearest]:
            nearest += 1
        problem.is_settled[nearest] = True
        row = problem.row_of[nearest]
        rows_read += 1
    return nearest, rows_read


@step
def _augment(problem: Assignment, start: int, end: int) -> None:
    """Shift the prices so that the path's pairs meet their costs, and assign along the path."""
    length = problem.distance[end]
    problem.row_price[start] += length
    for column in range(len(problem.cost)):
        if problem.is_settled[column] and column != end:
            shift = length - problem.distance[column]
            problem.column_price[column] -= shift
            problem.row_price[problem.row_of[column]] += shift

    column = end
    while column != _FREE:
        row = problem.came_from[column]
        former_column = problem.column_of[row]
        problem.column_of[row] = column
        problem.row_of[column] = row
        column = former_column
