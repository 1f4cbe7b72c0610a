"""The time limit and Ctrl-C, as one question: must we stop?"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from cutsolver.support import ctrl_c, signals


class _Stopwatch:
    """The time that counts against a limit. It stands still while a kernel compiles."""

    def __init__(self) -> None:
        self._paused_at, self._left_out, self._pauses = math.inf, 0.0, 0

    def now(self) -> float:
        return min(time.perf_counter(), self._paused_at) - self._left_out

    @property
    def left_out(self) -> float:
        """The seconds of all pauses that have ended."""
        return self._left_out

    def pause(self) -> None:
        """Pauses may nest. They come from one thread at a time, under Numba's lock."""
        self._paused_at = min(self._paused_at, time.perf_counter())
        self._pauses += 1

    def resume(self) -> None:
        self._pauses -= 1
        if not self._pauses:
            self._left_out += time.perf_counter() - self._paused_at
            self._paused_at = math.inf


STOPWATCH = _Stopwatch()


class OutOfTime(Exception):
    """Ends a long step that has nothing to give when it is cut short."""


class Clock:
    def __init__(self, limit: float | None, parent: "Clock | None" = None) -> None:
        self._start = STOPWATCH.now()
        self._deadline = self._start + (math.inf if limit is None else limit)
        self._parent = parent
        self._interrupted = False
        if parent is not None:
            self._deadline = min(self._deadline, parent._deadline)

    @property
    def elapsed(self) -> float:
        return STOPWATCH.now() - self._start

    @property
    def remaining(self) -> float:
        return max(0.0, self._deadline - STOPWATCH.now())

    @property
    def interrupted(self) -> bool:
        if self._interrupted or signals.received():
            return True
        return self._parent is not None and self._parent.interrupted

    @property
    def expired(self) -> bool:
        return STOPWATCH.now() >= self._deadline or self.interrupted

    def expire(self) -> None:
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
