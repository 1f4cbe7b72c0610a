"""The master with whole amounts, over a pool of columns, on HiGHS.

A plan with a column that earns d less than the best of its channel has a value of at most
(the bound at those prices) - d. With many channels, that bound is close to the incumbent. So few
columns can be in a better plan, and the integer master over them closes the node.
"""

import numpy as np

from cutsolver.branch_and_price.carriers import rounding
from cutsolver.branch_and_price.carriers.master import CarrierMaster, Proof, Used, cutoff
from cutsolver.branch_and_price.carriers.pricing import MOST_LISTED, Pricing
from cutsolver.branch_and_price.carriers.problem import CarrierProblem, Column
from cutsolver.runtime.constants import ENGINE_TOLERANCE, GAP_TOLERANCE

_SOURCE = "integer master"
_FIRST_WIDTH = 1e-3
"""Relative to the scale of the values: how much less than the best a listed column first earns."""
_WIDENING = 2.5
"""Each further list is so many times as wide. Less finds plans in smaller pools, in more tries."""
_GROWTH = 2
"""A pool is worth solving if it is so many times as large as the last."""
_TRIAL_NODES = 300
"""Of HiGHS's tree, over a pool that may lack the best plan. More find better plans, later."""
_ALL_NODES = 2**31 - 1
_KNOWN_COLUMNS = 300
"""The master's own best columns make a pool of this size, and two more for each part."""
_TOLERANCES_IN_THE_GAP = 10
"""Costs are scaled so that bounds meet at so many times HiGHS's absolute tolerance."""
_COLUMN_WORK = 100_000
_CALL_WORK = 5_000_000


def solve_over_lists(problem: CarrierProblem, pricing: Pricing, master: CarrierMaster) -> bool:
    """Solve over ever wider lists of columns, until the node is closed or they grow too long.

    Returns whether any list was solved.
    """
    proof = master.proof
    if proof is None:
        return False
    width = _FIRST_WIDTH * problem.scale
    least_size = _GROWTH * len(master.node.parts)
    has_solved = False
    while not problem.tracker.finished and master.bound > cutoff(problem):
        whole_width = proof.bound - _value_to_beat(problem)
        is_complete = width >= whole_width
        width = min(width, whole_width)
        pool = _listed(pricing, master, proof, width)
        if pool is None:
            break
        if is_complete or len(pool) >= least_size:
            bound = _solve(problem, master, pool, _ALL_NODES if is_complete else _TRIAL_NODES)
            master.tighten(max(bound, proof.bound - width))
            least_size = _GROWTH * len(pool)
            has_solved = True
        if is_complete:
            break
        width *= _WIDENING
    return has_solved


def solve_over_known_columns(problem: CarrierProblem, master: CarrierMaster) -> None:
    """Look for a plan among the master's best columns. This proves nothing."""
    pool = master.best_columns(_KNOWN_COLUMNS + 2 * len(master.node.parts))
    _solve(problem, master, pool, _TRIAL_NODES)


def _listed(
    pricing: Pricing, master: CarrierMaster, proof: Proof, width: float
) -> list[tuple[int, Column]] | None:
    """Each part's columns that earn within `width` of its best, or None if they are too many."""
    pool: list[tuple[int, Column]] = []
    for place, part in enumerate(master.node.parts):
        floor = proof.earnings[place] - width - proof.rounding
        columns = pricing.listed(part, master.rows.tariff(place, proof.duals), floor)
        if columns is None or len(pool) + len(columns) > MOST_LISTED:
            return None
        pool += [(place, column) for column in columns]
    return pool


def _value_to_beat(problem: CarrierProblem) -> float:
    """Halfway from the incumbent to the cutoff, which leaves room for HiGHS's tolerance."""
    tracker = problem.tracker
    return (tracker.lower + cutoff(problem)) / 2 if tracker.has_solution else cutoff(problem)


def _solve(
    problem: CarrierProblem, master: CarrierMaster, pool: list[tuple[int, Column]], nodes: int
) -> float:
    """Offer the best plan that HiGHS finds in the pool. Returns a bound on all plans there."""
    tracker = problem.tracker
    rows = master.rows
    size = max(abs(master.bound), problem.scale)
    scale = size * GAP_TOLERANCE / (_TOLERANCES_IN_THE_GAP * ENGINE_TOLERANCE)
    scale = max(scale, tracker.unit or 0.0)
    program = rows.program(scale)
    program.add([rows.lp_column(place, column, scale) for place, column in pool])
    tracker.clock.spend(_CALL_WORK + _COLUMN_WORK * len(pool))
    amounts, least_cost = program.solve_under(
        -_value_to_beat(problem) / scale, tracker.settings.gap / 2, nodes
    )
    if amounts is not None:
        counts = amounts[len(amounts) - len(pool) :]
        solution = [Used(*pool[index], counts[index]) for index in np.flatnonzero(counts).tolist()]
        problem.offer(rounding.rounded(problem, master.node, solution), _SOURCE)
    return (2 * ENGINE_TOLERANCE - least_cost) * scale
