"""Jobs run in a child process, so that a crash, a hang or a lack of memory costs one row.

Jobs and rows are pickled between the two, and nothing from a file is ever unpickled.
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
_FUNCTION_SECONDS = 300
_POLL_SECONDS = 0.05
"""Windows does not let Ctrl-C end a wait."""
# Signals are the parent's to answer, also while the child is still importing.
_START = f"""import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN); signal.signal(signal.SIGTERM, signal.SIG_IGN)
sys.path.append(sys.argv[1]); import {child.__name__} as sandbox; sandbox.serve(float(sys.argv[2]))
"""

_idle: dict[str, list["_Child"]] = {}
"""For each run that is under way in this process, its children that wait for a job."""
_busy: dict["_Child", str] = {}
_ended: set[str] = set()
_lock = threading.Lock()
if hasattr(os, "register_at_fork"):  # A forked process must not inherit the lock while it is held.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@dataclass(frozen=True)
class Limits:
    seconds: float | None
    gigabytes: float | None
    run: str = field(default_factory=lambda: uuid.uuid4().hex)

    def timeout(self, job: Job) -> float:
        """By default, a job hangs when it is far past its own time limit."""
        if self.seconds is None and job.asked.settings.time_limit is not None:
            return 2 * job.asked.settings.time_limit + 60
        return self.seconds or (_FUNCTION_SECONDS if job.function else float("inf"))


class _Lost(Exception):
    """The child is gone. The message says how."""


class _Child:
    def __init__(self, gigabytes: float | None) -> None:
        package_home = str(Path(__file__).parents[3])
        self._gigabytes = gigabytes
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, package_home, str(gigabytes or 0)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Jobs side by side must not each claim every core for their linear algebra.
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"} | dict(os.environ),
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._warm: set[Configuration] = set()
        threading.Thread(target=self._listen, daemon=True).start()
        atexit.register(self.kill)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job, timeout: float, unwanted: Callable[[], bool]) -> Row:
        if job.asked not in self._warm and not job.function:
            for remark in self._ask(job.asked, _WARM_UP_SECONDS, unwanted):
                warn(remark)
            self._warm.add(job.asked)
        row, still_computing = self._ask(job, timeout, unwanted)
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
        self, request: Job | Configuration, timeout: float, unwanted: Callable[[], bool]
    ) -> Any:
        assert self._process.stdin is not None
        with suppress(OSError, ValueError):  # If the child is gone, the listener says so.
            child.send(request, self._process.stdin)
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline and not unwanted():
            with suppress(queue.Empty):
                if isinstance(answer := self._answers.get(timeout=_POLL_SECONDS), float):
                    deadline += answer  # Seconds that the child has spent compiling.
                    continue
                if answer is not None:
                    return answer
                code = self._process.wait()
                hint = ", perhaps for lack of memory" if code == -9 or self._gigabytes else ""
                raise _Lost(f"crashed: the process ended with the status {code}{hint}")
        raise _Lost(f"hung: no answer after {timeout:g} s")


def run_guarded(
    jobs: list[Job], limits: Limits, unwanted: Callable[[], bool] = lambda: False
) -> list[Row]:
    """Run jobs in a child, which is kept for the run's next call. Stops when the run has ended."""
    rows = []
    for job in jobs:
        if unwanted() or (worker := _borrow(limits)) is None:
            break
        try:
            rows.append(worker.run(job, limits.timeout(job), unwanted))
        except _Lost as lost:
            worker.kill()
            rows.append(job.failed(str(lost)))
        with _lock:
            if _busy.pop(worker, None):
                _idle.setdefault(limits.run, []).append(worker)
    return rows


def end_run(run: str) -> None:
    """Kill a run's children, and start no more for it."""
    with _lock:
        _ended.add(run)
        busy = [worker for worker, owner in _busy.items() if owner == run]
        for worker in busy:
            del _busy[worker]
        workers = busy + _idle.pop(run, [])
    for worker in workers:
        worker.kill()


def _borrow(limits: Limits) -> _Child | None:
    with _lock:
        if limits.run in _ended:
            return None
        idle = _idle.get(limits.run, [])
        if idle and not idle[-1].alive:
            idle.pop().kill()
        worker = idle.pop() if idle else _Child(limits.gigabytes)
        _busy[worker] = limits.run
        return worker
