import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil

import cutsolver

COMMAND = [sys.executable, "-m", "cutsolver"]


HARD = cutsolver.generate("pairs", links=400)


def start(*arguments, prelude=None, **options):
    """The command line in a process of its own, which first runs the code `prelude`."""
    program = f"{prelude}; from cutsolver.cli import program; program()"
    command = [sys.executable, "-c", program] if prelude else COMMAND
    heard = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [*command, *map(str, arguments)], **{"preexec_fn": heard} | pipes | options
    )


def sandboxes(pid=None):
    """A process also has other children, such as `uname`, and any may end while we look."""
    found = []
    for child in psutil.Process(pid).children():
        with suppress(psutil.NoSuchProcess):
            if "sandbox.serve" in " ".join(child.cmdline()):
                found.append(child)
    return found


def has_ended(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def busy(process, seconds):
    return lambda: sum(process.cpu_times()[:2]) > seconds


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return answer
