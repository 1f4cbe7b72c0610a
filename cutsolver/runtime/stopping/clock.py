"""The time limit and Ctrl-C, as one question: must we stop?"""

import math
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from cutsolver.runtime.stopping import ctrl_c, signals


class _Stopwatch:
    """The time that counts against a limit. It stands still while a kernel compiles or loads."""

    def __init__(self) -> None:
        self._pauses = 0
        """How many are under way."""
        self._paused_at = math.inf
        """When the first of them began. While there is none, it is later than any reading."""
        self._left_out = 0.0
        self._cpu_paused_at = math.inf
        self._cpu_left_out = 0.0
        self._lock = threading.Lock()
        if hasattr(os, "register_at_fork"):  # A forked process must not inherit a held lock.
            os.register_at_fork(after_in_child=self._renew_lock)

    def _renew_lock(self) -> None:
        self._lock = threading.Lock()

    def now(self) -> float:
        return min(time.perf_counter(), self._paused_at) - self._left_out

    def cpu_now(self) -> float:
        """Processor time, of all threads of the process."""
        return min(time.process_time(), self._cpu_paused_at) - self._cpu_left_out

    @property
    def left_out(self) -> float:
        """The seconds of all pauses that have ended."""
        return self._left_out

    def pause(self) -> None:
        """Pauses may nest, and those of several threads may overlap."""
        with self._lock:
            self._paused_at = min(self._paused_at, time.perf_counter())
            self._cpu_paused_at = min(self._cpu_paused_at, time.process_time())
            self._pauses += 1

    def resume(self) -> None:
        with self._lock:
            self._pauses -= 1
            if not self._pauses:
                self._left_out += time.perf_counter() - self._paused_at
                self._cpu_left_out += time.process_time() - self._cpu_paused_at
                self._paused_at = self._cpu_paused_at = math.inf

    @contextmanager
    def paused(self) -> Iterator[None]:
        self.pause()
        try:
            yield
        finally:
            self.resume()


STOPWATCH = _Stopwatch()


class OutOfTime(Exception):
    """Ends a long step that has nothing to give when it is cut short."""


class Clock:
    """A limit in seconds, and one in work, which unlike time is the same in every run.

    A clock may have a `parent`, that of an enclosing task. It expires no later than the parent,
    both count the same work, and an interrupt of either stops both.
    """

    def __init__(
        self, limit: float | None, parent: "Clock | None" = None, work: float = math.inf
    ) -> None:
        self._meter: list[float] = [0] if parent is None else parent._meter
        """All work so far. It is in a list, so that a clock can share it with its parent."""
        self._work_before = self._meter[0]
        self._work_limit = self._work_before + work
        self._start = STOPWATCH.now()
        self._cpu_start = STOPWATCH.cpu_now()
        self._deadline = self._start + (math.inf if limit is None else limit)
        self._parent = parent
        self._interrupted = False
        if parent is not None:
            self._deadline = min(self._deadline, parent._deadline)
            self._work_limit = min(self._work_limit, parent._work_limit)

    @property
    def elapsed(self) -> float:
        return STOPWATCH.now() - self._start

    @property
    def cpu_seconds(self) -> float:
        return STOPWATCH.cpu_now() - self._cpu_start

    @property
    def work(self) -> float:
        """The work that was spent since this clock started, on it or on any of its family."""
        return self._meter[0] - self._work_before

    def spend(self, work: float) -> None:
        """Count work that has been done. `runtime/turns.py` defines the unit."""
        self._meter[0] += work

    def share(self, part: float, work: float = math.inf) -> "Clock":
        """A clock for a `part` of the time that is left, and at most so much `work`."""
        return Clock(part * self.remaining, self, work)

    @property
    def remaining(self) -> float:
        """The seconds until the time limit."""
        return max(0.0, self._deadline - STOPWATCH.now())

    @property
    def interrupted(self) -> bool:
        if self._interrupted or signals.received():
            return True
        return self._parent is not None and self._parent.interrupted

    @property
    def expired(self) -> bool:
        """Whether to stop: the time or the work is used up, or the user has interrupted."""
        out_of_work = self._meter[0] >= self._work_limit
        return out_of_work or STOPWATCH.now() >= self._deadline or self.interrupted

    def expire(self) -> None:
        """End the time at once. The status is then a time limit, and not an interrupt."""
        self._deadline = -math.inf

    def interrupt(self) -> None:
        self._interrupted = True
        if self._parent is not None:
            self._parent.interrupt()

    def unfinished_status(self) -> str:
        """The status of a run that ends without a proof."""
        if self.interrupted:
            return "interrupted"
        return "time_limit" if self.expired else "feasible"

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let Ctrl-C ask for a stop at the next safe point. A second one does not wait."""
        try:
            with ctrl_c.calling(self.interrupt):
                yield
        except KeyboardInterrupt:
            self.interrupt()
        if self.interrupted:
            ctrl_c.note_stop()
