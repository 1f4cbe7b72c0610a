"""Send work to other machines, and go on without them if they fail.

A *unit* is a function that a worker calls. It changes nothing, so it may be redone. A *round* is a
list of units whose answers are wanted together. The caller gives rounds to `WorkerPool.start`, and
calls `collect` until their answers have come. `Workers` is what the pool needs of a cluster.
"""

import heapq
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import count
from typing import Any, NamedTuple, Protocol

from cutsolver.runtime.errors import quote, warn

_MOST_FAILURES = 8
"""Rounds in a row, after which the solve goes on without the workers."""
_FIRST_WORKERS = 16
"""In use from the start. More end a long proof sooner, but only split a short one too finely."""
_UNITS_PER_WORKER = 20
"""One more worker is used each time that so many units are done."""
_WAIT_SECONDS = 0.05
"""For an answer. A longer wait wakes less often, but looks at the clock less often too."""
_GRACE_SECONDS = 2.0
"""For a worker that has died to be replaced."""


class Arrival(NamedTuple):
    """A unit that has ended, with its answer or with the error that it raised."""

    ticket: int
    answer: Any
    error: BaseException | None = None


class Workers(Protocol):
    """A cluster, as the pool uses it. A *ticket* is the number by which both know a unit."""

    @property
    def size(self) -> int:
        """How many units can run at once, just now."""

    def share(self, value: Any) -> Any:
        """A handle, which stands for `value` in `submit` for as long as it is kept."""

    def submit(self, ticket: int, unit: Callable[..., Any], shared: Sequence[Any]) -> None:
        """Call `unit` with the shared values, and with a test of whether it should give up."""

    def arrival(self, seconds: float) -> Arrival | None:
        """The next unit that has ended, if one does within that time."""


@dataclass(eq=False)
class Round:
    """Units that belong together. The caller sets the fields up to `priority`."""

    units: Sequence[Callable[..., Any]]
    lasting: Any
    """Each unit's first argument. It is sent once for all rounds."""
    passing: Any
    """Its second argument, for this round alone."""
    then: Callable[[list[Any] | None], None]
    """Takes the answers in the order of the units, or None if one has failed."""
    priority: float = 0
    """The units of a round with a higher one are sent first."""
    answers: dict[int, Any] = field(default_factory=dict)
    """Those that have come, by their unit's place."""
    passing_handle: Any = None
    failed: bool = False


class _Waiting(NamedTuple):
    """A unit that is not sent yet. These sort by falling priority, and then by age."""

    negated_priority: float
    ticket: int
    round_: Round
    place: int


class WorkerPool:
    """Keeps the workers supplied with units, and gathers each round's answers.

    It has no thread: rounds move on, and their `then` runs, only inside its methods.
    """

    def __init__(self, workers: Workers) -> None:
        self.units_done = 0
        self._workers = workers
        self._tickets = count()
        self._waiting: list[_Waiting] = []
        """A heap."""
        self._sent: dict[int, tuple[Round, int]] = {}
        """By ticket: each unit's round, and its place there."""
        self._lasting: dict[int, tuple[Any, Any]] = {}
        """By a value's `id`: the value, kept so that its id is not reused, and its handle."""
        self._failures = 0
        """Rounds that have failed since the last one that succeeded."""
        self._failed = False
        """Whether the cluster is given up for good."""
        self._alone = False
        """Whether it has been without workers for longer than the grace."""
        self._last_seen = time.monotonic()
        if not workers.size:  # None has died, so there is no replacement to wait for.
            self._last_seen -= _GRACE_SECONDS

    @property
    def usable(self) -> bool:
        """Whether to start rounds: not while the cluster has no workers, and never after it failed.

        Asking is what notices that the workers have gone, and then fails the rounds that are open.
        """
        if self._workers.size:
            self._last_seen = time.monotonic()
            self._alone = False
        elif time.monotonic() >= self._last_seen + _GRACE_SECONDS and not self._alone:
            self._alone = True
            self._withdraw()
            warn("the cluster has no workers, so the search goes on here alone until one joins")
        return not (self._failed or self._alone)

    @property
    def size(self) -> int:
        """How many workers to use. Many need long units, which only a long proof has."""
        wanted = _FIRST_WORKERS + self.units_done // _UNITS_PER_WORKER
        return min(self._workers.size or 1, wanted)

    @property
    def idle(self) -> int:
        """How many of the workers in use have nothing to do."""
        if not self.usable:
            return 0
        return max(0, self.size - len(self._waiting) - len(self._sent))

    def start(self, round_: Round) -> None:
        """Queue a round's units, and send as many as the workers can take."""
        for place in range(len(round_.units)):
            unit = _Waiting(-round_.priority, next(self._tickets), round_, place)
            heapq.heappush(self._waiting, unit)
        self._send()

    def collect(self, wait: bool = True) -> None:
        """Take in what has arrived. If nothing has, `wait` a little."""
        seconds = _WAIT_SECONDS if wait else 0
        while self._sent:
            arrival = None
            with self._guarded():
                arrival = self._workers.arrival(seconds)
            if arrival is None:
                return
            self._take(arrival)
            seconds = 0

    def _take(self, arrival: Arrival) -> None:
        """Book one unit's answer or error, and end its round if it was the last."""
        if arrival.ticket not in self._sent:  # Its round was withdrawn.
            return
        round_, place = self._sent.pop(arrival.ticket)
        if arrival.error is not None and not round_.failed:
            self._fail(round_)
            self._failures += 1
            self._lasting.clear()  # The shared values may be what was lost.
            if self._failures >= _MOST_FAILURES:
                self._give_up(arrival.error)
        self._send()
        round_.answers[place] = arrival.answer
        if not round_.failed and len(round_.answers) == len(round_.units):
            self._failures = 0
            self.units_done += len(round_.units)
            round_.then([round_.answers[unit] for unit in range(len(round_.units))])

    def _send(self) -> None:
        # Each worker has a second unit in hand, for the time that an answer travels.
        while self._waiting and len(self._sent) < 2 * self.size:
            _, ticket, round_, place = heapq.heappop(self._waiting)
            if round_.failed:
                continue
            self._sent[ticket] = round_, place
            with self._guarded():
                self._submit(ticket, round_, place)

    def _submit(self, ticket: int, round_: Round, place: int) -> None:
        """Send one unit, and whichever of its arguments the cluster does not have yet."""
        unit = round_.units[place]
        lasting = self._lasting_handle(round_.lasting)
        if len(round_.units) == 1:
            # Sharing a value is a task of its own, which might wait behind a long unit.
            self._workers.submit(ticket, partial(_call_with, unit, round_.passing), [lasting])
            return
        if round_.passing_handle is None:
            round_.passing_handle = self._workers.share(round_.passing)
        self._workers.submit(ticket, unit, [lasting, round_.passing_handle])

    def _lasting_handle(self, value: Any) -> Any:
        if id(value) not in self._lasting:
            self._lasting[id(value)] = value, self._workers.share(value)
        _, handle = self._lasting[id(value)]
        return handle

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """A block that talks to the cluster. If it raises, the cluster is given up."""
        try:
            yield
        except Exception as error:  # A cluster that is gone raises what it likes.
            self._give_up(error)

    def _fail(self, round_: Round) -> None:
        if not round_.failed:
            round_.failed = True
            round_.then(None)

    def _withdraw(self) -> None:
        """Fail every open round, so that its owner does the work itself."""
        rounds = [unit.round_ for unit in self._waiting]
        rounds += [round_ for round_, _ in self._sent.values()]
        for round_ in rounds:
            self._fail(round_)
        self._waiting = []
        self._sent = {}

    def _give_up(self, error: BaseException) -> None:
        self._failed = True
        self._withdraw()
        warn(
            f"the cluster failed with {quote(error, 200)}, so the search goes on here alone; check "
            "that the scheduler is up, and that it and the workers have this version of cutsolver"
        )


def _call_with(
    unit: Callable[..., Any], passing: Any, lasting: Any, must_stop: Callable[[], bool]
) -> Any:
    """Call a unit that has brought its round's own argument along."""
    return unit(lasting, passing, must_stop)
