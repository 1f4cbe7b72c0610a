"""A small binary program without any SINR constraint, solved on HiGHS in one call."""

import math

import highspy
import numpy as np

from cutsolver.branch_and_cut.engines.highs import quiet_highs, run_highs
from cutsolver.model.rows import Rows
from cutsolver.runtime.arrays import Floats
from cutsolver.runtime.constants import ENGINE_TOLERANCE, GAP_TOLERANCE

_LARGEST_COST = 1e5
"""The objective is scaled to this, so that the engine's absolute tolerance is a small share."""
_MOST_NODES = 1000
"""A program that needs more is not small, and gets an infinite bound."""


def maximise(weights: Floats, lowest: Floats, blocks: list[Rows]) -> tuple[Floats | None, float]:
    """The heaviest binary point from `lowest` up that keeps the rows, if any, and a bound."""
    count = len(weights)
    scale = _LARGEST_COST / (np.abs(weights).max() or 1)
    highs = quiet_highs()
    highs.addCols(count, -weights * scale, lowest, np.ones(count), 0, [], [], [])
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    for rows in blocks:
        no_lower = np.full(rows.size, -math.inf)
        entries = rows.start[:-1], rows.column, rows.value
        highs.addRows(rows.size, no_lower, rows.upper, len(rows.value), *entries)
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.setOptionValue("mip_max_nodes", _MOST_NODES)
    run_highs(highs)

    status = highs.getModelStatus()
    if status == highspy.HighsModelStatus.kInfeasible:
        return None, -math.inf
    solution = highs.getSolution()
    point = np.array(solution.col_value) if solution.value_valid else None
    if status != highspy.HighsModelStatus.kOptimal:
        return point, math.inf
    bound = -highs.getInfo().mip_dual_bound
    return point, (bound + ENGINE_TOLERANCE + abs(bound) * GAP_TOLERANCE / 10) / scale
