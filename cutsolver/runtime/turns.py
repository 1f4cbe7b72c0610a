"""The one way in which procedures share the work of a solve.

Effort is counted in *work*. A unit of work takes about a nanosecond, but unlike time it is the same
in every run, so one thread and one seed always give one answer.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from cutsolver.runtime.stopping.clock import Clock


class Share(NamedTuple):
    """A procedure is owed `ratio` times its rivals' work and a `lead`, less its own work."""

    ratio: float
    lead: float = 0
    wait: float = 0
    """Its rivals' work before its first turn."""
    least: float = 0
    """A shorter turn is not worth starting."""


NO_TURN = Share(0, wait=math.inf)


class Procedure(ABC):
    """Lowers an upper bound or looks for better solutions, a slice of work at a time."""

    @property
    @abstractmethod
    def work(self) -> float: ...

    @abstractmethod
    def step(self, owed: float) -> None:
        """Do one slice. A procedure that gains from long turns makes it as long as it is owed."""

    @property
    def bound(self) -> float:
        return math.inf

    @property
    def ended(self) -> bool:
        return False

    def share(self, trailing: bool) -> Share:
        """`trailing` says that a rival has the better bound."""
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
        self._clock, self._share, self._work = clock, share, 0.0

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
        if self._steps is not None and next(self._steps, self) is self:
            self._steps = None
        self._work += self._clock.work - start


def serve(procedures: Sequence[Procedure]) -> bool:
    """Give a turn to the first procedure that is owed one, and say whether there was any.

    Its *rivals* are those after it. The last one has none, and is never owed anything.
    """
    for place, procedure in enumerate(procedures[:-1]):
        if not procedure.ended:
            rivals = procedures[place + 1 :]
            share = procedure.share(any(rival.bound < procedure.bound for rival in rivals))
            spent = sum(rival.work for rival in rivals)
            owed = share.ratio * spent + share.lead - procedure.work
            if spent >= share.wait and owed >= share.least:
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
