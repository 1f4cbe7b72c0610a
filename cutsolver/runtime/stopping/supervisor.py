"""Keep a time limit and hear Ctrl-C, also while a library or a long array operation does not.

The work runs on a thread of its own, and stops by itself when its clock expires. If it is late,
the caller goes on with the best answer so far, and the work ends behind it at its next look at the
clock. The thread also gives HiGHS a scheduler of its own, since HiGHS keeps one for each thread.
"""

import logging
import math
import queue
import signal
import threading
import time
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

from cutsolver.runtime.errors import MemoryWarning, SolverError
from cutsolver.runtime.stopping.clock import STOPWATCH, Clock, OutOfTime

_Value = TypeVar("_Value")

GRACE_SECONDS = 0.4
"""Past the limit, after which the caller no longer waits for the work."""
_POLL_SECONDS = 0.02
"""Between two looks at the clock. Less keeps a limit more closely, but takes the GIL more often."""
_THREAD_NAME = "cutsolver-work"


def survive(work: Callable[[], Any]) -> None:
    """Let work end early for lack of time or memory, so that its best answer is not lost."""
    try:
        work()
    except OutOfTime:
        return
    except MemoryError:
        pass  # The warning comes when the traceback no longer holds the tables.
    else:
        return
    warnings.warn("memory ran out, so this is the best answer so far", MemoryWarning, stacklevel=2)


class Supervisor:
    """Runs one piece of work on another thread, while the caller's thread watches the clock."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._caller = threading.current_thread()
        self._errands: queue.SimpleQueue[Callable[[], Any] | None] = queue.SimpleQueue()
        """Functions for the caller's thread to run. None says that the work has ended."""
        self._left = False
        """Whether the caller has stopped waiting."""
        self._error: BaseException | None = None
        self._handover = threading.Lock()
        """Under it, an exception either goes to the caller or finds that the caller has left."""

    def relayed(self, callback: Callable[[_Value], Any] | None) -> Callable[[_Value], None] | None:
        """`callback`, run on the caller's thread, as a window or a signal handler needs."""
        if callback is None:
            return None

        def relay(value: _Value) -> None:
            if threading.current_thread() is self._caller:
                callback(value)
                return
            done = threading.Event()
            self._errands.put(lambda: callback(value))
            self._errands.put(done.set)
            while not (self._left or done.wait(_POLL_SECONDS)):
                pass

        return relay

    def run(self, work: Callable[[], Any]) -> None:
        """Return when `work` has ended, or is late.

        Its exception is raised here. If the caller has left by then, it is logged as an error.
        """
        thread = threading.Thread(target=self._work, args=(work,), name=_THREAD_NAME)
        try:
            thread.start()
            ended = self._wait()
        except BaseException:
            self._clock.expire()
            error = self._leave()
            if error is not None:  # The caller's own exception goes first.
                _log_late(error)
            raise
        error = self._leave()
        if ended:
            thread.join()
        if error is not None:
            raise error

    def _work(self, work: Callable[[], Any]) -> None:
        """What the work's thread runs."""
        try:
            survive(work)
        except BaseException as error:
            with self._handover:
                late = self._left
                if not late:
                    self._error = error
            if late:
                _log_late(error)
        finally:
            self._errands.put(None)

    def _leave(self) -> BaseException | None:
        """Stop waiting for the work, and take the exception that it has raised, if any."""
        with self._handover:
            self._left = True
            error = self._error
            self._error = None
        return error

    def _wait(self) -> bool:
        """Run errands until the work has ended or is late, and say whether it has ended."""
        late_at = math.inf
        while True:
            try:
                errand = self._errands.get(timeout=_POLL_SECONDS)
                if errand is None:
                    return True
                errand()
            except queue.Empty:
                _reclaim_ctrl_c()
            # A time limit waits for the compiler, and a signal does not.
            now = time.perf_counter() if self._clock.interrupted else STOPWATCH.now()
            if self._clock.expired:
                late_at = min(late_at, now + GRACE_SECONDS)
            if now > late_at:
                return False


def _log_late(error: BaseException) -> None:
    """Report an exception that has no caller to go to. Python shows it even without logging."""
    message = f"work that ran on after its call had ended raised {type(error).__name__}: {error}"
    level = logging.ERROR
    if isinstance(error, SolverError):
        message += "; do not trust the answer of that call"
        level = logging.CRITICAL
    logging.getLogger("cutsolver").log(level, "%s", message, exc_info=error)


def _reclaim_ctrl_c() -> None:
    """Install Python's handler again. SCS takes the signal, and ignores it while it factorises."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is not None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, handler)


def has_late_work() -> bool:
    """Whether some work is still running. Between calls, that is work that was left behind."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())
