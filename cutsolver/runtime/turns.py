"""The one way in which procedures share the work of a solve.

Effort is counted in *work*. A unit of work takes about a nanosecond, but unlike time it is the same
in every run, so one thread and one seed always give one answer.

A solve lists its procedures, and calls `take_turn` until it is finished. A procedure's *rivals* are
those after it in the list. Each states its `Share` of their work, and gets a turn when it has had
less than that. The last one gets all other turns.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from cutsolver.runtime.stopping.clock import Clock


class Share(NamedTuple):
    """How much work a procedure should get, in terms of what its rivals have done.

    It is *owed* ratio * (its rivals' work) + lead - (its own work).
    """

    ratio: float
    lead: float = 0
    """Its head start."""
    wait: float = 0
    """Its rivals' work before its first turn."""
    least: float = 0
    """A shorter turn is not worth starting."""


NO_TURN = Share(0, wait=math.inf)


class Procedure(ABC):
    """Lowers an upper bound or looks for better solutions, a slice of work at a time."""

    @property
    @abstractmethod
    def work(self) -> float:
        """All that it has done so far."""

    @abstractmethod
    def step(self, owed: float) -> None:
        """Do one slice. A procedure that gains from long turns makes it as long as it is owed."""

    @property
    def bound(self) -> float:
        """The upper bound that it has proved."""
        return math.inf

    @property
    def ended(self) -> bool:
        """Whether it has nothing more to do."""
        return False

    def share(self, trailing: bool) -> Share:
        """The share that it asks for now. `trailing` says that a rival has the better bound."""
        return Share(1)


class GeneratorProcedure(Procedure):
    """A generator as a procedure. Its work is what it spends on the clock."""

    def __init__(
        self,
        steps: Iterator[None],
        clock: Clock,
        share: Callable[[bool], Share] = lambda _: Share(1),
    ) -> None:
        self._steps: Iterator[None] | None = steps
        self._clock = clock
        self._share = share
        self._work = 0.0

    @property
    def work(self) -> float:
        return self._work

    @property
    def ended(self) -> bool:
        return self._steps is None

    def share(self, trailing: bool) -> Share:
        return self._share(trailing)

    def step(self, owed: float = 0) -> None:
        start = self._clock.work
        if self._steps is not None:
            try:
                next(self._steps)
            except StopIteration:
                self._steps = None
        self._work += self._clock.work - start


def serve(procedures: Sequence[Procedure]) -> bool:
    """Give a turn to the first procedure that is owed one, and say whether there was any.

    The last one has no rivals, and is never owed anything.
    """
    for place, procedure in enumerate(procedures[:-1]):
        if procedure.ended:
            continue
        rivals = procedures[place + 1 :]
        trailing = any(rival.bound < procedure.bound for rival in rivals)
        share = procedure.share(trailing)
        rivals_work = sum(rival.work for rival in rivals)
        owed = share.ratio * rivals_work + share.lead - procedure.work
        if rivals_work >= share.wait and owed >= share.least:
            procedure.step(owed)
            return True
    return False


def take_turn(procedures: Sequence[Procedure]) -> None:
    """The turn goes to the last procedure that has not ended, unless another is owed it."""
    running = [procedure for procedure in procedures if not procedure.ended]
    if not serve(running):
        running[-1].step(0)


def finish(steps: Iterable[None] | None) -> None:
    """Run a generator to its end."""
    for _ in steps or ():
        pass
