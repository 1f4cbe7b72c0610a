"""How much of each change is enough: first for the conflict, and then for the whole problem.

A problem may hold many conflicts, so the two amounts can differ. Each is found by bisection, and
is one at which a solve has found a verified solution.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from cutsolver.model.results.result import plain
from cutsolver.runtime.errors import InputError
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.studies.explaining.changes import Change, changes_for
from cutsolver.studies.explaining.deletion_filter import Diagnosis
from cutsolver.studies.explaining.members import Kind, Member, waiver
from cutsolver.studies.explaining.problem import Problem

_MOST_DROPPED = 8
"""Of a conflict's members. Each takes a solve of the whole problem without it."""


class Trial(NamedTuple):
    """A change by a certain amount, and what it achieves. None says that a limit left that open."""

    change: str
    amount: float | None
    number: int | None
    text: str
    mends_conflict: bool | None
    mends_all: bool | None
    least: bool = True
    """Whether the next smaller amount is proved not to achieve as much."""

    def to_dict(self) -> dict[str, Any]:
        return {
            "change": self.change,
            "amount": None if self.amount is None else plain(self.amount),
            "index": self.number,
            "mends_all": self.mends_all,
            "least": self.least,
            "text": self.text,
        }


def trials(problem: Problem, diagnosis: Diagnosis, clock: Clock) -> list[Trial]:
    """What each change achieves, and what dropping one member of the conflict does."""
    members = problem.members()
    found: list[Trial] = []
    for change in changes_for(problem, diagnosis.conflict):
        with suppress(InputError):  # A change is no advice if its problem would be refused.
            change.applied(change.amounts[0]).pose()
            found += _trials_of(change, diagnosis.conflict, members, clock)

    # For these, the filter's own solves have shown that the rest of the conflict can hold.
    doubtful = set(diagnosis.doubtful)
    needed = [member for member in diagnosis.conflict if member not in doubtful]
    droppable = [member for member in needed if member != (Kind.LINK, problem.leader)]
    for member in sorted(droppable[:_MOST_DROPPED]):
        mends_all = problem.try_to_hold([other for other in members if other != member], clock)
        text = waiver(problem.instance, member)
        found.append(Trial(f"drop_{member.kind}", None, member.number, text, True, mends_all))
    return found


def _trials_of(
    change: Change, conflict: Sequence[Member], members: Sequence[Member], clock: Clock
) -> Iterator[Trial]:
    """The least amount that mends the conflict, and a larger one if all members need that."""

    def holds(some: Sequence[Member], step: int) -> bool | None:
        return change.applied(change.amounts[step]).try_to_hold(some, clock)

    def bisect(some: Sequence[Member], short: int, is_proved: bool) -> tuple[int, bool]:
        """The first step after `short` that is enough, and if the one before is proved short."""
        enough = last
        while enough - short > 1:
            middle = (short + enough) // 2
            verdict = holds(some, middle)
            if verdict:
                enough = middle
            else:
                short = middle
                is_proved = verdict is False
        return enough, is_proved

    last = len(change.amounts) - 1
    at_the_most = holds(conflict, last)
    if not at_the_most:
        yield _trial(change, last, at_the_most, at_the_most)
        return
    step, least = bisect(conflict, -1, True)
    mends_all = holds(members, step)
    yield _trial(change, step, True, mends_all, least)
    if not mends_all and step < last and holds(members, last):
        step, least = bisect(members, step, mends_all is False)
        yield _trial(change, step, True, True, least)


def _trial(
    change: Change,
    step: int,
    mends_conflict: bool | None,
    mends_all: bool | None,
    least: bool = True,
) -> Trial:
    amount = change.amounts[step]
    text = change.text.format(f"{amount:.10g}")
    return Trial(change.name, amount, change.number, text, mends_conflict, mends_all, least)
