"""Compile on a second core what a solve will need next.

Numba compiles one kernel at a time in a process. So when a solve finds the cache empty, another
process runs a tiny sample of the later kernels, and the solve takes them from the cache.
"""

import atexit
import os
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from cutsolver.stopping.clock import STOPWATCH

_POLL_SECONDS = 0.02
_LONGEST_WAIT_SECONDS = 60
# The process ends with its parent's pipe. Signals are the parent's to answer.
_PROGRAM = """import gc, os, signal, sys, threading
gc.disable(); signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path.append(sys.argv[1])
from {module} import {name} as sample
threading.Thread(target=lambda: (os.read(0, 1), os._exit(0)), daemon=True).start()
sample(); os._exit(0)
"""

_samples: dict[str, Callable[[], None] | None] = {}
"""By the module of its kernels: a sample that is expected, or None once it is of no more use."""
_processes: dict[str, "subprocess.Popen[bytes]"] = {}


def expect(module: str, sample: Callable[[], None]) -> None:
    """Note that the kernels of `module`, which `sample` calls, will soon be needed."""
    _samples.setdefault(module, sample)


def start() -> None:
    """A kernel was not in the cache, so the expected ones are probably not there either."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for module, sample in list(_samples.items()):
        _samples[module] = None
        if sample is not None and (cores or 1) > 1 and not getattr(sys, "frozen", False):
            program = _PROGRAM.format(module=sample.__module__, name=sample.__name__)
            with suppress(OSError, TypeError):  # An embedded Python may have no executable.
                _processes[module] = process = subprocess.Popen(
                    [sys.executable, "-P", "-c", program, str(Path(__file__).parents[2])],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                )
                atexit.register(_dismiss, process, os.getpid())


def wait_for(module: str, cached: Callable[[], bool]) -> None:
    """Return when a kernel of `module` is `cached`, or when no other process will compile it."""
    _samples[module] = None
    if (process := _processes.get(module)) is None:
        return
    deadline = time.monotonic() + _LONGEST_WAIT_SECONDS
    STOPWATCH.pause()
    try:
        while process.poll() is None and not cached() and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
    finally:
        STOPWATCH.resume()


def _dismiss(process: "subprocess.Popen[bytes]", owner: int) -> None:
    if os.getpid() == owner:
        process.kill()
        process.communicate()
