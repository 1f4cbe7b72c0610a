"""Drop the lanes, and the pairs of lanes, that no feasible set of a given size can hold.

The other lanes of such a set are a matching of the other nodes, and their loads on a lane must stay
within its budget. The least load of any matching is bounded by an assignment problem. It has a row
and a column for each node, and a lane between the nodes a and b stands for both (a, b) and (b, a).
A node that stays idle is assigned to a *spare*, of which there are as many as idle nodes. So

    2 * load of the matching  >=  least cost + the reduced costs of the matching's pairs.

If the least cost is over twice a lane's budget, the lane is dropped. If it is so with the reduced
costs of another lane, the two *conflict*. Either makes the other lanes' problems dearer.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.runtime.arrays import Bools, Ints, Quanta
from cutsolver.runtime.kernels.jit import kernel, step
from cutsolver.search.lanes.matchings.hungarian import Assignment, least_cost
from cutsolver.search.lanes.quantising import FULL

CONFLICT = FULL
"""The load between two lanes that are in no set together."""
_FORBIDDEN = 2 * FULL
"""A cost that is over twice any budget."""
_LANE_WORK = 4
"""For each other lane, in the test of one."""


class Candidates(NamedTuple):
    """The lanes that a set of the wanted size may hold, numbered anew from 0."""

    lanes: Ints
    """At [lane]: its number in the space."""
    loads: Quanta
    """At [lane, other]: the other's load on the lane. A lane's own load is on the diagonal."""
    sender: Ints
    """At [lane]. The nodes are numbered from 0."""
    receiver: Ints
    """At [lane]."""
    is_live: Bools
    """At [lane]: whether it has passed every test so far."""
    node_count: int

    def live_ones(self) -> "Candidates":
        """A copy without the lanes that have been dropped."""
        live = np.flatnonzero(self.is_live)
        return self._replace(
            lanes=self.lanes[live],
            loads=self.loads.take(live, 0).take(live, 1),
            sender=self.sender[live],
            receiver=self.receiver[live],
            is_live=self.is_live[live],
        )

    def open_pairs(self) -> int:
        """How many pairs of lanes are in no conflict."""
        return int(np.count_nonzero(self.loads != CONFLICT))


def all_candidates(loads: Quanta, owner: Ints, sender: Ints, receiver: Ints) -> Candidates:
    """Every lane of a space. `loads` is at [item, lane], and the other arrays are at [lane]."""
    nodes, ends = np.unique(np.concatenate((sender, receiver)), return_inverse=True)
    sender, receiver = np.split(ends, 2)
    lanes = np.arange(len(owner))
    touches = np.zeros((len(nodes), len(lanes)), bool)
    touches[sender, lanes] = True
    touches[receiver, lanes] = True

    by_lane = np.ascontiguousarray(loads[owner].T)
    in_conflict = touches[sender] | touches[receiver] | (by_lane == CONFLICT)
    np.fill_diagonal(in_conflict, False)
    by_lane[in_conflict | in_conflict.T] = CONFLICT
    return Candidates(lanes, by_lane, sender, receiver, np.ones(len(lanes), bool), len(nodes))


@kernel
def thin(candidates: Candidates, problem: Assignment, lanes: Ints) -> int:
    """Test each of `lanes`, and return the work.

    The rows of `problem` are the nodes, and then the spares.
    """
    work = 0
    for lane in lanes:
        _fill_costs(candidates, problem.cost, lane)
        limit = 2 * (FULL - 1 - int(candidates.loads[lane, lane]))
        cost, rows_read = least_cost(problem, limit)
        work += rows_read * len(problem.cost) + _LANE_WORK * len(candidates.lanes)
        if cost > limit:
            candidates.is_live[lane] = False
        else:
            _mark_conflicts(candidates, problem, lane, limit - cost)
    return work


@step
def _may_join(candidates: Candidates, lane: int, other: int) -> bool:
    is_compatible = candidates.loads[lane, other] != CONFLICT
    return bool(is_compatible and candidates.is_live[other] and other != lane)


@step
def _fill_costs(candidates: Candidates, cost: Ints, lane: int) -> None:
    """Write the costs of the matchings that could be on beside `lane`."""
    node_count = candidates.node_count
    for row in range(len(cost)):
        for column in range(len(cost)):
            is_idling = (row < node_count) != (column < node_count)
            cost[row, column] = 0 if is_idling else _FORBIDDEN

    for other in range(len(candidates.lanes)):
        if _may_join(candidates, lane, other):
            sender = candidates.sender[other]
            receiver = candidates.receiver[other]
            load = min(cost[sender, receiver], np.int64(candidates.loads[lane, other]))
            cost[sender, receiver] = load
            cost[receiver, sender] = load

    # The lane's own nodes are neither matched nor idle, so each is assigned to itself.
    for node in (candidates.sender[lane], candidates.receiver[lane]):
        cost[node, node] = 0
        for spare in range(node_count, len(cost)):
            cost[node, spare] = _FORBIDDEN
            cost[spare, node] = _FORBIDDEN


@step
def _mark_conflicts(candidates: Candidates, problem: Assignment, lane: int, room: int) -> None:
    """Mark the lanes whose reduced costs exceed the `room` that the least cost leaves `lane`."""
    for other in range(len(candidates.lanes)):
        if not _may_join(candidates, lane, other):
            continue
        reduced_costs = 2 * np.int64(candidates.loads[lane, other])
        for node in (candidates.sender[other], candidates.receiver[other]):
            reduced_costs -= problem.row_price[node] + problem.column_price[node]
        if reduced_costs > room:
            candidates.loads[lane, other] = CONFLICT
            candidates.loads[other, lane] = CONFLICT
