"""What the search asks of a bounding procedure and of a local search, and what they share."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias

from cutsolver.formats.checkpoints import State
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.lists.bisection import Bisector
from cutsolver.search.local.annealer import Annealer
from cutsolver.search.thread_pool import ThreadPool
from cutsolver.state.tracker import Tracker
from cutsolver.support.caching import cached_property
from cutsolver.support.worker_pool import WorkerPool

if TYPE_CHECKING:
    from cutsolver.search.dolls.sweep import Sweep

Proof: TypeAlias = list[list[dict[str, Any]]]
"""The parts of a certificate, each with its items. docs/certificates.md gives their form."""


class Context:
    """One space, with what all procedures on it share."""

    def __init__(
        self,
        incumbent: Incumbent,
        tracker: Tracker,
        pool: ThreadPool,
        memory: int,
        certified: bool = False,
    ) -> None:
        """`memory` is in bytes. A `certified` search uses only procedures that give a proof."""
        self.incumbent, self.space = incumbent, incumbent.space
        self.tracker, self.pool = tracker, pool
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


class BoundingProcedure(ABC):
    """Lowers an upper bound on a space, a slice of work at a time.

    It hands each better set that it meets to the incumbent.
    """

    @property
    @abstractmethod
    def bound(self) -> int: ...

    @property
    @abstractmethod
    def work(self) -> int: ...

    @abstractmethod
    def step(self) -> None: ...

    def claims_turn(self, rivals: Sequence[BoundingProcedure]) -> bool:
        """Whether it should have the next slice, before the procedures that come after it."""
        return self.work <= sum(rival.work for rival in rivals)

    @property
    def nodes(self) -> int:
        return 0

    @property
    def splits(self) -> bool:
        """Whether it has cut the space up, and so sees no set of the whole."""
        return False

    def sweeps(self) -> Iterator[Sweep]:
        """Those that it has run. Their ranks are valid inequalities."""
        return iter(())

    def proof(self) -> Proof | None:
        """Of `bound`, for the checker of certificates."""
        return None

    def state(self) -> State | None:
        """As plain data, for a checkpoint. Without one, a resumed procedure starts anew."""
        return None

    def restore(self, state: State) -> None:  # noqa: B027
        """On a procedure that has not run yet."""


class LocalSearch(Protocol):
    def move_work(self) -> int: ...

    def run(self, moves: int, must_stop: Callable[[], bool]) -> None:
        """Go on from the last set or from a better incumbent, and hand that any better set."""
