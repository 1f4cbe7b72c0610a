"""The process that runs jobs. It lives as long as its pipe, so it ends with its parent."""

import os
import pickle
import queue
import threading
import time
from contextlib import suppress
from typing import IO, Any

from cutsolver.stopping.clock import STOPWATCH
from cutsolver.stopping.supervisor import has_late_work
from cutsolver.studies.jobs import Job, run_job, warm_up

_REPORT_SECONDS = 0.1
_IDLE_SECONDS = 600
"""On someone else's cluster, a run that is killed cannot dismiss its children."""


def serve(gigabytes: float) -> None:
    questions, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # On Windows, importing NumPy or SciPy hangs while a thread waits on standard input.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever a library prints must stay out of the pipe.
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen_then_exit() -> None:
        listen(questions, requests)
        os._exit(0)

    def report_compiling() -> None:
        """The parent adds these seconds to the job's timeout."""
        reported = time.perf_counter() - STOPWATCH.now()
        while True:
            time.sleep(_REPORT_SECONDS)
            if (compiling := time.perf_counter() - STOPWATCH.now()) > reported + 0.01:
                with suppress(OSError):
                    send(compiling - reported, answers)
                reported = compiling

    for task in (listen_then_exit, report_compiling):
        threading.Thread(target=task, daemon=True).start()
    remarks = limit_memory(gigabytes) if gigabytes else []
    with suppress(queue.Empty, BrokenPipeError):
        while (request := requests.get(timeout=_IDLE_SECONDS)) is not None:
            if isinstance(request, Job):
                send((run_job(request), has_late_work()), answers)
            else:
                warm_up(request)
                send(remarks, answers)
    os._exit(0)


def limit_memory(gigabytes: float) -> list[str]:
    """Returns what the user should know of a limit that does not hold as asked."""
    try:
        import resource

        wanted, (_, hard) = int(gigabytes * 1e9), resource.getrlimit(resource.RLIMIT_DATA)
        if hard != resource.RLIM_INFINITY and wanted > hard:
            return [f"--memory-limit is over this system's own limit of {hard / 1e9:.3g} GB"]
        resource.setrlimit(resource.RLIMIT_DATA, (wanted, hard))
    except (ImportError, OSError, ValueError):
        return ["--memory-limit cannot be enforced on this system, so jobs run without it"]
    return []


def send(message: Any, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))  # In one piece, since two threads may send.
    pipe.flush()


def listen(pipe: IO[bytes], messages: "queue.SimpleQueue[Any]") -> None:
    """Pass on each message, and then None."""
    try:
        with suppress(EOFError, OSError, MemoryError, pickle.UnpicklingError), pipe:
            while True:
                messages.put(pickle.load(pipe))
    finally:  # Or else a message that cannot be rebuilt would leave both sides waiting.
        messages.put(None)
