"""Jobs run in a child process, so that a crash, a hang or a lack of memory costs one row.

A *run* is one call of `compare`. Its children are kept between jobs, since starting one and
loading its kernels takes seconds. On a Dask worker, several threads and several runs share this
module, and each thread borrows a child of its run for one job at a time.

Jobs and rows are pickled between the two processes, and nothing from a file is ever unpickled.
"""

import atexit
import os
import queue
import subprocess
import sys
import threading
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cutsolver.methods.configuration import Configuration
from cutsolver.runtime.errors import warn
from cutsolver.studies.jobs.job import Job
from cutsolver.studies.processes import child
from cutsolver.studies.reports.summary import Row

_WARM_UP_SECONDS = 600
"""The timeout of a warm-up, apart from the time that it spends compiling."""
_FUNCTION_SECONDS = 300
"""The timeout of a user's function, where there is no time limit to derive one from."""
_GRACE_SECONDS = 60
"""Added to twice a job's time limit. Less may fail a slow set-up; more waits longer for a hang."""
_POLL_SECONDS = 0.05
"""A wait is cut into pieces of this length, since Windows does not let Ctrl-C end one."""
_KILLED = -9
"""The status of a process that got SIGKILL, as it does when the system runs out of memory."""
# Signals are the parent's to answer, also while the child is still importing.
_CHILD_PROGRAM = f"""\
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
signal.signal(signal.SIGTERM, signal.SIG_IGN)
package_home, gigabytes = sys.argv[1:]
sys.path.append(package_home)
import {child.__name__} as sandbox
sandbox.serve(float(gigabytes))
"""

_idle: dict[str, list["_Child"]] = {}
"""For each run that is under way in this process, its children that wait for a job."""
_busy: dict["_Child", str] = {}
"""The children that are at a job, each with its run."""
_ended: set[str] = set()
"""The runs that have ended. A job of theirs may still arrive from a Dask scheduler."""
_lock = threading.Lock()
"""Guards those three."""
if hasattr(os, "register_at_fork"):  # A forked process must not inherit the lock while it is held.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@dataclass(frozen=True)
class Limits:
    """What each job of a run may take, as far as the user has said, and the id of that run."""

    seconds: float | None
    gigabytes: float | None
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    def timeout(self, job: Job) -> float:
        """The seconds after which a job counts as hung."""
        if self.seconds is not None:
            return self.seconds
        time_limit = job.configuration.settings.time_limit
        if time_limit is not None:
            return 2 * time_limit + _GRACE_SECONDS
        return _FUNCTION_SECONDS if job.function else float("inf")


class _Lost(Exception):
    """The child is gone. The message says how."""


class _Child:
    """A child process, as its parent sees it. `child.py` describes their messages."""

    def __init__(self, gigabytes: float | None) -> None:
        package_home = str(Path(__file__).parents[3])
        self._gigabytes = gigabytes
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _CHILD_PROGRAM, package_home, str(gigabytes or 0)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Jobs side by side must not each claim every core for their linear algebra.
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"} | dict(os.environ),
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._warmed_up: set[Configuration | None] = set()
        threading.Thread(target=self._listen, daemon=True).start()
        atexit.register(self.kill)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job, timeout: float, is_cancelled: Callable[[], bool]) -> Row:
        """The job's row. Before a method's first job, the child warms that method up."""
        # A user's function has nothing to warm up, but the child's remarks hold for it too.
        to_warm_up = None if job.function else job.configuration
        if to_warm_up not in self._warmed_up:
            for remark in self._ask(to_warm_up, _WARM_UP_SECONDS, is_cancelled):
                warn(remark)
            self._warmed_up.add(to_warm_up)
        row, still_computing = self._ask(job, timeout, is_cancelled)
        if still_computing:  # It would take the next job's time.
            self.kill()
        return dict(row)

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError, ValueError):
            assert self._process.stdin is not None
            self._process.stdin.close()
        atexit.unregister(self.kill)

    def _listen(self) -> None:
        """Queue each answer, and then None."""
        assert self._process.stdout is not None
        try:
            for answer in child.received(self._process.stdout):
                self._answers.put(answer)
        finally:  # Or else an answer that cannot be rebuilt would leave both sides waiting.
            self._answers.put(None)

    def _ask(
        self, request: Job | Configuration | None, timeout: float, is_cancelled: Callable[[], bool]
    ) -> Any:
        """Send a request, and wait for its answer. Raises `_Lost` if none comes."""
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # If the child is gone, the listener says so.
            child.send(request, self._process.stdin)
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline and not is_cancelled():
            try:
                answer = self._answers.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if answer is None:
                raise _Lost(self._crash_report())
            if not isinstance(answer, float):
                return answer
            deadline += answer  # Seconds that the child has spent compiling.
        raise _Lost(f"hung: no answer after {timeout:g} s")

    def _crash_report(self) -> str:
        status = self._process.wait()
        report = f"crashed: the process ended with the status {status}"
        if status == _KILLED or self._gigabytes:
            report += ", perhaps for lack of memory"
        return report


def run_guarded(jobs: list[Job], limits: Limits, is_cancelled: Callable[[], bool]) -> list[Row]:
    """Run jobs in a child, and return their rows. There are fewer if the run ends meanwhile."""
    rows = []
    for job in jobs:
        if is_cancelled():
            break
        process = _borrow(limits)
        if process is None:
            break
        try:
            rows.append(process.run(job, limits.timeout(job), is_cancelled))
        except _Lost as lost:
            process.kill()
            rows.append(job.failed(str(lost)))
        _give_back(process)
    return rows


def end_run(run: str) -> None:
    """Kill a run's children, and start no more for it."""
    with _lock:
        _ended.add(run)
        busy = [process for process, owner in _busy.items() if owner == run]
        for process in busy:
            del _busy[process]
        idle = _idle.pop(run, [])
    for process in busy + idle:
        process.kill()


def _borrow(limits: Limits) -> _Child | None:
    """An idle child of the run, or else a new one. None if the run has ended."""
    with _lock:
        if limits.run in _ended:
            return None
        idle = _idle.get(limits.run, [])
        if idle and not idle[-1].alive:
            idle.pop().kill()
        process = idle.pop() if idle else _Child(limits.gigabytes)
        _busy[process] = limits.run
        return process


def _give_back(process: _Child) -> None:
    """Keep a child for its run's next job, unless that run has ended."""
    with _lock:
        run = _busy.pop(process, None)
        if run is not None:
            _idle.setdefault(run, []).append(process)
