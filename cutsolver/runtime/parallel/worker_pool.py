"""Rounds of units of work for other machines. A unit changes nothing, so it may be redone."""

import heapq
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple, Protocol

from cutsolver.runtime.errors import quote, warn

_MOST_FAILURES = 8
"""Rounds in a row, after which the solve goes on without the workers."""
_FIRST_WORKERS, _UNITS_PER_WORKER = 16, 100
_WAIT_SECONDS = 0.05
_GRACE_SECONDS = 2.0
"""For a worker that has died to be replaced."""


class Arrival(NamedTuple):
    ticket: int
    answer: Any
    error: BaseException | None = None


class Workers(Protocol):
    @property
    def size(self) -> int:
        """How many units can run at once, just now."""

    @property
    def has_arrivals(self) -> bool: ...

    def share(self, value: Any) -> Any:
        """A handle, which stands for `value` in `submit` for as long as it is kept."""

    def submit(self, ticket: int, unit: Callable[..., Any], shared: Sequence[Any]) -> None:
        """Call `unit` with the shared values, and with a test of whether it should give up."""

    def arrival(self, seconds: float) -> Arrival | None:
        """The next unit that has ended, if one does within that time."""


@dataclass(eq=False)
class Round:
    units: Sequence[Callable[..., Any]]
    lasting: Any
    """Each unit's first argument. It is sent once for all rounds."""
    passing: Any
    """Its second argument, for this round alone."""
    then: Callable[[list[Any] | None], None]
    """Takes the answers in the order of the units, or None if one has failed."""
    priority: float = 0
    answers: dict[int, Any] = field(default_factory=dict)
    handles: tuple[Any, ...] = ()
    failed: bool = False


class WorkerPool:
    """It has no thread: rounds move on, and their `then` runs, only inside its methods."""

    def __init__(self, workers: Workers) -> None:
        self._failed, self._alone = False, False
        self._last_seen = time.monotonic() - _GRACE_SECONDS * (not workers.size)
        self.units_done = 0
        self._workers = workers
        self._tickets = count()
        self._waiting: list[tuple[float, int, Round, int]] = []
        self._sent: dict[int, tuple[Round, int]] = {}
        self._lasting: dict[int, tuple[Any, Any]] = {}
        self._failures = 0

    @property
    def usable(self) -> bool:
        """Not while the cluster has no workers, nor ever again once it has failed."""
        if self._workers.size:
            self._last_seen, self._alone = time.monotonic(), False
        elif time.monotonic() >= self._last_seen + _GRACE_SECONDS and not self._alone:
            self._alone = True
            self._withdraw()
            warn("the cluster has no workers, so the search goes on here alone until one joins")
        return not (self._failed or self._alone)

    @property
    def size(self) -> int:
        """The workers in use. Many need long units, which only a long proof has."""
        return min(self._workers.size or 1, _FIRST_WORKERS + self.units_done // _UNITS_PER_WORKER)

    @property
    def hungry(self) -> bool:
        """Whether a worker is about to stand idle."""
        return self.usable and len(self._waiting) + len(self._sent) <= self.size

    @property
    def needs_attention(self) -> bool:
        return not self._sent or self._workers.has_arrivals

    def start(self, round_: Round) -> None:
        for place in range(len(round_.units)):
            heapq.heappush(self._waiting, (-round_.priority, next(self._tickets), round_, place))
        self._send()

    def collect(self) -> None:
        """Take in what has arrived. If nothing has, wait a little."""
        seconds = _WAIT_SECONDS
        while self._sent:
            arrival = None
            with self._guarded():
                arrival = self._workers.arrival(seconds)
            if arrival is None:
                return
            self._take(arrival)
            seconds = 0

    def _take(self, arrival: Arrival) -> None:
        if arrival.ticket not in self._sent:  # Its round was withdrawn.
            return
        round_, place = self._sent.pop(arrival.ticket)
        if arrival.error is not None and not round_.failed:
            self._fail(round_)
            self._failures += 1
            self._lasting.clear()
            if self._failures >= _MOST_FAILURES:
                self._give_up(arrival.error)
        self._send()
        round_.answers[place] = arrival.answer
        if not round_.failed and len(round_.answers) == len(round_.units):
            self._failures, self.units_done = 0, self.units_done + len(round_.units)
            round_.then([round_.answers[k] for k in range(len(round_.units))])

    def _send(self) -> None:
        # Each worker has a second unit in hand, for the time that an answer travels.
        while self._waiting and len(self._sent) < 2 * self.size:
            _, ticket, round_, place = heapq.heappop(self._waiting)
            if round_.failed:
                continue
            self._sent[ticket] = round_, place
            with self._guarded():
                round_.handles = round_.handles or self._handles(round_)
                self._workers.submit(ticket, round_.units[place], round_.handles)

    def _handles(self, round_: Round) -> tuple[Any, Any]:
        if (key := id(round_.lasting)) not in self._lasting:
            self._lasting[key] = round_.lasting, self._workers.share(round_.lasting)
        return self._lasting[key][1], self._workers.share(round_.passing)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # A cluster that is gone raises what it likes.
            self._give_up(error)

    def _fail(self, round_: Round) -> None:
        if not round_.failed:
            round_.failed = True
            round_.then(None)

    def _withdraw(self) -> None:
        for round_ in [each[2] for each in self._waiting] + [r for r, _ in self._sent.values()]:
            self._fail(round_)
        self._waiting, self._sent = [], {}

    def _give_up(self, error: BaseException) -> None:
        self._failed = True
        self._withdraw()
        warn(
            f"the cluster failed with {quote(error, 200)}, so the search goes on here alone; check "
            "that the scheduler is up, and that it and the workers have this version of cutsolver"
        )
