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
    """One space, with what its procedures share: the incumbent, threads, memory and tuning."""

    def __init__(
        self, incumbent: Incumbent, tracker: Tracker, memory: int, certified: bool = False
    ) -> None:
        self.incumbent = incumbent
        self.space = incumbent.space
        self.tracker = tracker
        self.pool = tracker.pool
        self.memory = memory
        """Bytes for the sweeps' tables."""
        self.certified = certified
        """Whether to use only procedures that give a proof, which lists do not."""
        self.tuning = tracker.settings.tuning
        shares = self.tuning.shares or self.space.shares
        self.shares = replace(shares, lists=0) if certified else shares

    @property
    def has_lists(self) -> bool:
        """Whether the lists take part in this search."""
        return self.shares.lists > 0 and self.space.summed_loads is not None

    @property
    def workers(self) -> WorkerPool | None:
        """Other processes or machines, if any can take work just now."""
        workers = self.tracker.workers
        return workers if workers is not None and workers.usable else None

    @cached_property
    def bisector(self) -> Bisector:
        """What cuts the space for tiles and lists. Only a space with `summed_loads` has one."""
        loads = self.space.summed_loads
        assert loads is not None
        annealer = Annealer(loads, self.tracker.settings.seed)
        return Bisector(self.incumbent, loads, annealer, self.pool, self.tuning.lists)


class Ranks(NamedTuple):
    """Proved bounds: no feasible set of the items order[k:] has a value over rank[k]."""

    space: Items
    order: Ints
    rank: Ints


class BoundingProcedure(Procedure):
    """A procedure that lowers an upper bound on a space, and offers the incumbent its sets."""

    checkpoint_key: ClassVar[str | None] = None
    """The key of its `state` in a checkpoint. Stored files hold it, so it must never change."""

    @property
    @abstractmethod
    def bound(self) -> int:
        """No feasible set has a higher value. It holds before the first step, too."""

    @property
    @abstractmethod
    def work(self) -> int:
        """The effort so far, by which the procedures' turns are shared out."""

    @property
    def nodes(self) -> int:
        """The search nodes so far, for the result's statistics."""
        return 0

    def ranks(self) -> Iterator[Ranks]:
        """The ranks that it has proved. An integer program can take them as cuts."""
        return iter(())

    def proof(self) -> Proof | None:
        """The proof of `bound` for the checker of certificates, if it can give one."""
        return None

    def state(self) -> State | None:
        """Its progress as plain data, for a checkpoint. With None, a resumed one starts anew."""
        return None

    def restore(self, state: State) -> None:
        """Go on from a saved `state`. The procedure must not have run yet."""


class LocalSearch(Protocol):
    """A search for good sets, which bounds nothing."""

    def move_work(self) -> int:
        """The work for one move."""

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        """Make so many moves, and offer the incumbent any better set. It may restart from that."""
