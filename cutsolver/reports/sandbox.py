"""Jobs run in a child process, so that a crash, a hang or a lack of memory costs one row.

The child lives as long as its pipe: if the parent is killed, the child ends too. Jobs and rows
are pickled between the two, and nothing from a file is ever unpickled.
"""

import atexit
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from cutsolver.reports.jobs import Job, Row, run_job, warm_up
from cutsolver.settings import Settings

_WARM_UP_SECONDS = 600
_local = threading.local()


@dataclass(frozen=True)
class Limits:
    seconds: float | None
    gigabytes: float | None

    def timeout(self, settings: Settings) -> float | None:
        """By default, a job hangs when it is far past its own time limit."""
        if self.seconds is None and settings.time_limit is not None:
            return min(2 * settings.time_limit + 60, threading.TIMEOUT_MAX)
        return self.seconds


class _Lost(Exception):
    """The child is gone. The message says how."""


class _Child:
    def __init__(self, gigabytes: float | None) -> None:
        package_home = str(Path(__file__).parents[2])
        start = f"import sys; sys.path.append(sys.argv[1]); from {__name__} import serve; serve()"
        self.gigabytes = gigabytes
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", start, package_home, str(gigabytes or 0)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # Jobs side by side must not each claim every core for their linear algebra.
            env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"} | dict(os.environ),
        )
        self._answers: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._warm: set[Settings] = set()
        listening = self._process.stdout, self._answers
        threading.Thread(target=_listen, args=listening, daemon=True).start()
        atexit.register(self.kill)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: Job, timeout: float | None) -> Row:
        if job.settings not in self._warm:
            self._ask(job.settings, _WARM_UP_SECONDS)
            self._warm.add(job.settings)
        return dict(self._ask(job, timeout))

    def kill(self) -> None:
        self._process.kill()
        self._process.wait()
        with suppress(OSError):
            assert self._process.stdin is not None
            self._process.stdin.close()
        atexit.unregister(self.kill)

    def _ask(self, request: Job | Settings, timeout: float | None) -> Any:
        assert self._process.stdin is not None
        with suppress(OSError):  # If the child is gone, the listener says so.
            _send(request, self._process.stdin)
        try:
            answer = self._answers.get(timeout=timeout)
        except queue.Empty:
            raise _Lost(f"hung: no answer after {timeout:g} s") from None
        if answer is None:
            code = self._process.wait()
            hint = ", perhaps for lack of memory" if code == -9 or self.gigabytes else ""
            raise _Lost(f"crashed: the process ended with the status {code}{hint}")
        return answer


def run_guarded(jobs: list[Job], limits: Limits) -> list[Row]:
    """Run jobs in this thread's child, which is kept for the next call."""
    rows = []
    for job in jobs:
        child = getattr(_local, "child", None)
        if child is None or not child.alive or child.gigabytes != limits.gigabytes:
            release()
            child = _local.child = _Child(limits.gigabytes)
        try:
            rows.append(child.run(job, limits.timeout(job.settings)))
        except _Lost as lost:
            release()
            rows.append(job.failed(str(lost)))
    return rows


def release() -> None:
    if (child := vars(_local).pop("child", None)) is not None:
        child.kill()


def serve() -> None:
    """The child's main loop."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to answer.
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a library prints must stay out of the pipe.
    if (gigabytes := float(sys.argv[2])) and sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (int(gigabytes * 1e9),) * 2)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen_then_exit() -> None:
        _listen(sys.stdin.buffer, requests)
        os._exit(0)

    threading.Thread(target=listen_then_exit, daemon=True).start()
    while (request := requests.get()) is not None:
        if isinstance(request, Settings):
            warm_up(request)
        _send(run_job(request) if isinstance(request, Job) else "warm", answers)
    os._exit(0)


def _send(message: Any, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _listen(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """Pass on each message, and then None."""
    with suppress(EOFError, OSError, MemoryError, pickle.UnpicklingError), pipe:
        while True:
            messages.put(pickle.load(pipe))
    messages.put(None)
