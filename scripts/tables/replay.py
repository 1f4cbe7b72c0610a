"""A cluster in make-believe time, to predict what many workers would gain.

Each unit really runs, here, and is timed, with the packing and unpacking that a worker would do.
Its answer is held back until a worker of the imagined cluster would have delivered it. The search
itself decides what to send next, so every dependency is the true one, and so is the work that a
wider race wastes.
"""

import heapq
import pickle
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from cutsolver import Instance, Result
from cutsolver.methods.configuration import Configuration
from cutsolver.runtime.parallel.worker_pool import Arrival, WorkerPool

LATENCY = 0.005
"""Seconds for a message, each way."""
DISPATCH = 0.004
"""Seconds of the coordinator's own, for each unit: a third of what client, scheduler and worker
took together in a local cluster."""
BANDWIDTH = 1e9
"""Bytes a second, for a unit, its answer, and a worker's first copy of a round's tables."""


class _Shared(NamedTuple):
    packed: bytes
    holders: set[int]
    """The workers that have a copy."""


class ReplayedWorkers:
    """So many imagined workers, of one thread each."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.busy = 0.0
        """The seconds of all units together."""
        self._free = [(0.0, worker) for worker in range(size)]
        """A heap of the times at which the workers end their last units."""
        self._due: list[tuple[float, int, bytes]] = []
        """A heap of the answers under way: when each arrives, its ticket, and itself."""
        self._offset = -time.perf_counter()

    @property
    def now(self) -> float:
        """The coordinator's real time, less that of the units, plus that of its waiting."""
        return time.perf_counter() + self._offset

    def share(self, value: Any) -> _Shared:
        return _Shared(pickle.dumps(value, 5), set())

    def submit(self, ticket: int, unit: Callable[..., Any], shared: Sequence[_Shared]) -> None:
        packed_unit = pickle.dumps(unit, 5)
        sent = self.now
        begun = time.perf_counter()
        arguments = [pickle.loads(each.packed) for each in shared]
        answer = pickle.dumps(pickle.loads(packed_unit)(*arguments, lambda: False), 5)
        seconds = time.perf_counter() - begun
        self._offset += DISPATCH - seconds
        self.busy += seconds

        free, worker = heapq.heappop(self._free)
        fetched_bytes = len(packed_unit)
        for each in shared:
            if worker not in each.holders:
                fetched_bytes += len(each.packed)
                each.holders.add(worker)
        end = max(free, sent + LATENCY + fetched_bytes / BANDWIDTH) + seconds
        heapq.heappush(self._free, (end, worker))
        heapq.heappush(self._due, (end + LATENCY + len(answer) / BANDWIDTH, ticket, answer))

    def arrival(self, seconds: float) -> Arrival | None:
        due, _, _ = self._due[0]
        wait = max(0.0, due - self.now)
        self._offset += min(wait, seconds)
        if wait > seconds:
            return None
        _, ticket, answer = heapq.heappop(self._due)
        return Arrival(ticket, pickle.loads(answer))


def replay(network: Instance, size: int) -> tuple[Result, ReplayedWorkers]:
    """Solve a network by the method `search`, on so many imagined workers."""
    workers = ReplayedWorkers(size)
    asked = Configuration.of("search", {})
    result, _ = asked.run(*asked.pose(network), workers=WorkerPool(workers))
    return result, workers
