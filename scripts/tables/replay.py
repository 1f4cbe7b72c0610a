"""A cluster in make-believe time, to predict what many workers would gain.

Each unit really runs, here, and is timed. Its answer is held back until a worker of the imagined
cluster would have delivered it. The search itself decides what to send next, so every dependency
is the true one, and so is the work that a wider race wastes.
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
"""Bytes a second, for a worker's first copy of a round's tables."""


class _Shared(NamedTuple):
    value: Any
    seconds: float
    holders: set[int]


class ReplayedWorkers:
    def __init__(self, size: int) -> None:
        self.size = size
        self.busy = 0.0
        self._free = [(0.0, worker) for worker in range(size)]
        self._due: list[tuple[float, Arrival]] = []
        self._offset = -time.perf_counter()

    @property
    def now(self) -> float:
        """The coordinator's real time, less that of the units, plus that of its waiting."""
        return time.perf_counter() + self._offset

    @property
    def has_arrivals(self) -> bool:
        return bool(self._due) and self._due[0][0] <= self.now

    def share(self, value: Any) -> _Shared:
        return _Shared(value, len(pickle.dumps(value, 5)) / BANDWIDTH, set())

    def submit(self, ticket: int, unit: Callable[..., Any], shared: Sequence[_Shared]) -> None:
        sent = self.now
        begun = time.perf_counter()
        answer = unit(*(each.value for each in shared), lambda: False)
        seconds = time.perf_counter() - begun
        self._offset, self.busy = self._offset - seconds + DISPATCH, self.busy + seconds
        free, worker = heapq.heappop(self._free)
        fetching = sum(each.seconds for each in shared if worker not in each.holders)
        for each in shared:
            each.holders.add(worker)
        end = max(free, sent + LATENCY + fetching) + seconds
        heapq.heappush(self._free, (end, worker))
        heapq.heappush(self._due, (end + LATENCY, Arrival(ticket, answer)))

    def arrival(self, seconds: float) -> Arrival | None:
        self._offset += min(seconds, max(0.0, self._due[0][0] - self.now))
        return heapq.heappop(self._due)[1] if self.has_arrivals else None


def replay(network: Instance, size: int) -> tuple[Result, ReplayedWorkers]:
    workers = ReplayedWorkers(size)
    asked = Configuration.of("search", {})
    return asked.run(*asked.pose(network), workers=WorkerPool(workers))[0], workers
