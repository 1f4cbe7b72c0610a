"""The process that runs jobs. It lives as long as its pipes, so it ends with its parent.

The parent, `sandbox.py`, sends one request at a time, and gets one answer to each:

- for a `Configuration`, the child warms its method up, and answers with a list of remarks;
- for None, it answers with those remarks alone;
- for a `Job`, it answers with the row, and whether an abandoned solve is still computing.

While it works, it also sends floats: the seconds that it has spent compiling since the last one.

No thread waits for a request while a job runs. On Windows, a thread that is blocked on a piped
standard input is reported to hang the loading of libraries, and a job may load one at any time.
"""

import os
import pickle
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

from cutsolver.runtime.stopping.clock import STOPWATCH
from cutsolver.runtime.stopping.supervisor import has_late_work
from cutsolver.studies.jobs.job import Job, run_job
from cutsolver.studies.jobs.warm_up import warm_up

_REPORT_SECONDS = 0.1
"""Between two reports. Less costs the job time; more lets an orphan run for longer."""
_IDLE_SECONDS = 600
"""An idle child ends after this. On a shared cluster, a killed run cannot dismiss its children."""


def serve(gigabytes: float) -> None:
    """Answer each request from standard input on standard output. 0 GB is no memory limit."""
    requests = os.fdopen(os.dup(0), "rb")
    answers = os.fdopen(os.dup(1), "wb")
    # Whatever a job reads or prints must stay out of the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    busy = threading.Event()
    threading.Thread(target=_watch, args=(busy, answers), daemon=True).start()
    remarks = limit_memory(gigabytes) if gigabytes else []
    with suppress(BrokenPipeError):
        for request in received(requests):
            busy.set()
            answer: Any
            if isinstance(request, Job):
                answer = run_job(request), has_late_work()
            else:
                if request is not None:
                    warm_up(request)
                answer = remarks
            busy.clear()
            send(answer, answers)
    os._exit(0)


def _watch(busy: threading.Event, answers: IO[bytes]) -> None:
    """End the process when it has long been idle, or when its parent is gone.

    During a job, it reports the seconds spent compiling, which the parent adds to the timeout.
    A report that cannot be written shows that the parent is gone.
    """
    reported = _seconds_compiling()
    with suppress(OSError):
        while busy.wait(_IDLE_SECONDS):
            compiling = _seconds_compiling()
            send(compiling - reported, answers)
            reported = compiling
            time.sleep(_REPORT_SECONDS)
    os._exit(0)


def _seconds_compiling() -> float:
    """Counted from an arbitrary start. The stopwatch stands still while a kernel compiles."""
    return time.perf_counter() - STOPWATCH.now()


def limit_memory(gigabytes: float) -> list[str]:
    """Limit this process's memory. Returns remarks for the user, if that cannot be done."""
    try:
        import resource

        wanted = int(gigabytes * 1e9)
        _, hard = resource.getrlimit(resource.RLIMIT_DATA)
        if hard != resource.RLIM_INFINITY and wanted > hard:
            return [f"--memory-limit is over this system's own limit of {hard / 1e9:.3g} GB"]
        resource.setrlimit(resource.RLIMIT_DATA, (wanted, hard))
    except (ImportError, OSError, ValueError):
        return ["--memory-limit cannot be enforced on this system, so jobs run without it"]
    return []


def send(message: Any, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))  # In one piece, since two threads may send.
    pipe.flush()


def received(pipe: IO[bytes]) -> Iterator[Any]:
    """The messages from a pipe, until it is closed or one is cut short."""
    with suppress(EOFError, OSError, MemoryError, pickle.UnpicklingError), pipe:
        while True:
            yield pickle.load(pipe)
