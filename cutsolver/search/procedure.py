"""What the search asks of a bounding procedure and of a local search, and what they share."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import ClassVar, NamedTuple, Protocol

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.io.checkpoints import State
from cutsolver.runtime.arrays import Ints
from cutsolver.runtime.caching import cached_property
from cutsolver.runtime.parallel.worker_pool import WorkerPool
from cutsolver.runtime.turns import Procedure
from cutsolver.search.bisection import Bisector
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.items import Items, Proof
from cutsolver.search.summed.annealer import Annealer


class Context:
    """One space, with what all procedures on it share."""

    def __init__(
        self, incumbent: Incumbent, tracker: Tracker, memory: int, certified: bool = False
    ) -> None:
        """`memory` is in bytes. A `certified` search uses only procedures that give a proof."""
        self.incumbent, self.space = incumbent, incumbent.space
        self.tracker, self.pool = tracker, tracker.pool
        self.memory, self.certified = memory, certified
        self.tuning = tracker.settings.tuning
        shares = self.tuning.shares or self.space.shares
        self.shares = replace(shares, lists=0) if certified else shares

    @property
    def has_lists(self) -> bool:
        return self.shares.lists > 0 and self.space.summed_loads is not None

    @property
    def workers(self) -> WorkerPool | None:
        workers = self.tracker.workers
        return workers if workers is not None and workers.usable else None

    @cached_property
    def bisector(self) -> Bisector:
        loads = self.space.summed_loads
        assert loads is not None
        annealer = Annealer(loads, self.tracker.settings.seed)
        return Bisector(self.incumbent, loads, annealer, self.pool, self.tuning.lists)


class Ranks(NamedTuple):
    """No feasible set of the items order[k:] is worth more than rank[k]."""

    space: Items
    order: Ints
    rank: Ints


class BoundingProcedure(Procedure):
    """Lowers a bound on a space's worths, and hands each better set it meets to the incumbent."""

    checkpoint_key: ClassVar[str | None] = None
    """The key of its `state` in a checkpoint. Stored files hold it, so it must never change."""

    @property
    @abstractmethod
    def bound(self) -> int: ...

    @property
    @abstractmethod
    def work(self) -> int: ...

    @property
    def nodes(self) -> int:
        return 0

    def ranks(self) -> Iterator[Ranks]:
        """Those that it has proved. They are valid inequalities."""
        return iter(())

    def proof(self) -> Proof | None:
        """Of `bound`, for the checker of certificates."""
        return None

    def state(self) -> State | None:
        """As plain data, for a checkpoint. Without one, a resumed procedure starts anew."""
        return None

    def restore(self, state: State) -> None:
        """On a procedure that has not run yet."""


class LocalSearch(Protocol):
    def move_work(self) -> int: ...

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        """Go on from the last set or from a better incumbent, and hand that any better set."""
