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


def matching_bounds(instance: Instance, root: Node, worth: Floats, clock: Clock) -> Iterator[float]:
    """One for each round of cuts. Each holds at any duals, since a link is on once at most."""
    node = replace(root, required=np.zeros_like(root.required), odd_sets=[])
    scale = float(worth.max()) or 1.0
    for _ in range(_ROUNDS):
        matrix, upper = master_rows(instance, node)
        if (upper < 0).any():  # Then the program may be infeasible.
            return
        program = LinearProgram(len(upper), clock)
        program.demand(-upper)
        entries = zip((worth / scale).tolist(), matrix, map(np.flatnonzero, matrix), strict=True)
        program.add([LpColumn(-own, rows, -row[rows]) for own, row, rows in entries])
        served, duals, _ = program.solve()
        duals = duals * scale
        bound = float(upper @ duals + np.maximum(worth - matrix @ duals, 0).sum())
        yield rounded_up(bound, bound + float((np.abs(matrix) @ duals).sum()))
        if not (odd_sets := violated_odd_sets(instance, served)):
            return
        node.odd_sets += odd_sets
