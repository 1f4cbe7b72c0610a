import signal
import subprocess
import sys
import time

import cutsolver

COMMAND = [sys.executable, "-m", "cutsolver"]


HARD = cutsolver.generate("pairs", links=400)


def start(*arguments, **options):
    heard = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)], **{"preexec_fn": heard} | pipes | options
    )


def busy(process, seconds):
    return lambda: sum(process.cpu_times()[:2]) > seconds


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not (answer := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return answer
