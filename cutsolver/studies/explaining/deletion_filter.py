"""An irreducible conflict, by the deletion filter of Chinneck and Dravnieks (1991).

The filter drops each member without which the rest is still proved infeasible. So what it holds is
a conflict at all times, and a limit can only leave it larger than it need be. Members are dropped
in blocks first, so that k of n members are found in about k log n solves.
"""

from typing import NamedTuple

from cutsolver.runtime.stopping.clock import Clock
from cutsolver.studies.explaining.members import Member
from cutsolver.studies.explaining.problem import Problem


class Diagnosis(NamedTuple):
    """Whether a problem is feasible, and if it is not, a conflict."""

    feasible: bool | None
    """None if a limit left that open."""
    conflict: list[Member]
    doubtful: list[Member]
    """The members of the conflict for which a limit left open whether they can be left out."""


def diagnose(problem: Problem, clock: Clock) -> Diagnosis:
    """Decide the problem. A conflict is sought among its first members, as far as can be."""
    members = problem.members()
    conflict = _infeasible_start(problem, members, clock)
    if conflict is None:
        feasible = problem.can_hold(members, clock) if members else True
        if feasible is not False:
            return Diagnosis(feasible, [], [])
        conflict = members

    size = len(conflict) // 2
    while size > 1:
        conflict = _without_idle_blocks(problem, conflict, size, clock)
        size = min(size, len(conflict)) // 2
    return _without_idle_members(problem, conflict, clock)


def _infeasible_start(problem: Problem, members: list[Member], clock: Clock) -> list[Member] | None:
    """The first 1, 2, 4 or so members, if those already conflict. Few are quickly decided."""
    size = 1
    while size < len(members):
        if problem.try_to_hold(members[:size], clock) is False:
            return members[:size]
        size *= 2
    return None


def _without_idle_blocks(
    problem: Problem, conflict: list[Member], size: int, clock: Clock
) -> list[Member]:
    """One pass of the filter, from the end, over blocks of `size` members."""
    for start in reversed(range(0, len(conflict), size)):
        if clock.expired:
            break
        rest = conflict[:start] + conflict[start + size :]
        if problem.try_to_hold(rest, clock) is False:
            conflict = rest
    return conflict


def _without_idle_members(problem: Problem, conflict: list[Member], clock: Clock) -> Diagnosis:
    """The last pass. A member that is needed now is needed in every smaller conflict too."""
    doubtful: list[Member] = []
    for place in reversed(range(len(conflict))):
        if clock.expired:
            doubtful += conflict[: place + 1]
            break
        rest = conflict[:place] + conflict[place + 1 :]
        feasible = problem.can_hold(rest, clock) if rest else True
        if feasible is None:
            doubtful.append(conflict[place])
        elif not feasible:
            conflict = rest
    return Diagnosis(False, conflict, doubtful)
