"""The bound that ignores interference: the heaviest matching, from a program with odd sets.

With many channels it is often the optimum, and far cheaper than any pricing.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.columns.linear_program import LinearProgram
from cutsolver.branch_and_price.node import Node
from cutsolver.branch_and_price.rows import master_rows, violated_odd_sets
from cutsolver.model.instance import Instance
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.bounds import rounded_up
from cutsolver.runtime.stopping.clock import Clock

_ROUNDS = 10
"""The most rounds of odd sets. Each solves an LP anew, and tightens less than the one before."""


def matching_bounds(instance: Instance, root: Node, solo: Floats, clock: Clock) -> Iterator[float]:
    """A bound for each round of cuts. `solo` is each link's value alone, and at least 0.

    With the master's rows A x <= b and any duals y >= 0, the bound is

        b'y  +  sum over the links of max(0, solo - A'y),

    since a link is on once at most. So it does not rest on the LP's accuracy.
    """
    node = replace(root, required=np.zeros_like(root.required), odd_sets=[])
    scale = float(solo.max()) or 1.0
    for _ in range(_ROUNDS):
        matrix, upper = master_rows(instance, node)
        if (upper < 0).any():  # Then the program may be infeasible.
            return
        served, scaled_duals = _heaviest_matching(matrix, upper, solo / scale, clock)
        duals = scaled_duals * scale
        bound = float(upper @ duals + np.maximum(solo - matrix @ duals, 0).sum())
        size_of_prices = float((np.abs(matrix) @ duals).sum())
        yield rounded_up(bound, bound + size_of_prices)
        odd_sets = violated_odd_sets(instance, served)
        if not odd_sets:
            return
        node.odd_sets += odd_sets


def _heaviest_matching(
    matrix: Floats, upper: Floats, values: Floats, clock: Clock
) -> tuple[Floats, Floats]:
    """Maximise values . x over x >= 0 with x @ matrix <= upper. Returns x and the rows' duals."""
    program = LinearProgram(len(upper), clock)
    program.demand(-upper)
    columns = []
    for value, entries in zip(values.tolist(), matrix, strict=True):
        rows = np.flatnonzero(entries)
        columns.append(LpColumn(-value, rows, -entries[rows]))
    program.add(columns)
    served, duals, _ = program.solve()
    return served, duals
