"""Ctrl-C and SIGTERM on the command line."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from processes import HARD, busy, start, wait_for

import cutsolver


@pytest.mark.parametrize(
    "flags", [[], ["--threads=2"], ["--method=m2"], ["--method=m1", "--engine=highs"]], ids=str
)
def test_ctrl_c_gives_the_best_answer_so_far(flags, tmp_path):
    """On a terminal, so that the live progress line says when the solve is under way."""
    instance = cutsolver.generate("pairs", links=250)
    path = tmp_path / "hard.json"
    cutsolver.convert(instance, path)
    screen, terminal = os.openpty()
    command = [
        sys.executable,
        "-m",
        "cutsolver",
        "solve",
        path,
        "--json",
        "--time-limit=200",
        *flags,
    ]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        sources = b"by search", b"by scip", b"by highs", b"by tableau"
        while not any(source in shown for source in sources):
            shown += os.read(screen, 4096)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        answer = json.load(process.stdout)
    os.close(screen)
    assert b"gap" in shown
    assert (process.returncode, answer["status"]) == (130, "interrupted")
    assert 0 < answer["lower_bound"] < answer["upper_bound"]
    assert cutsolver.verify(instance, answer)


@pytest.mark.parametrize(
    ("stop", "command"),
    [
        (signal.SIGTERM, "solve"),
        (signal.SIGTERM, "schedule --rates fixed"),
        (signal.SIGINT, "solve --method linearized"),
        (signal.SIGINT, "solve --method linearized --engine highs"),
    ],
)
def test_a_signal_leaves_the_best_answer(stop, command, tmp_path):
    name, *flags = command.split()
    pipe = tmp_path / "net.json"
    answer = tmp_path / "answer.json"
    os.mkfifo(pipe)
    process = start(name, pipe, *flags, "--output", answer)
    cutsolver.convert(HARD, pipe)  # This returns once the command is reading.
    watched = psutil.Process(process.pid)
    wait_for(busy(watched, sum(watched.cpu_times()[:2]) + 1.5))
    process.send_signal(stop)
    process.send_signal(stop)  # As `timeout` does.
    assert "Traceback" not in process.communicate(timeout=20)[1]
    assert process.returncode == 128 + stop
    assert json.loads(answer.read_text())["status"] == "interrupted"
    assert cutsolver.verify(HARD, answer)


def test_ctrl_c_during_start_up_is_quiet():
    process = start("solve", "-", stdin=subprocess.PIPE)
    wait_for(lambda: any("numpy" in m.path for m in psutil.Process(process.pid).memory_maps()))
    process.send_signal(signal.SIGINT)
    assert (process.wait(), process.communicate()) == (130, ("", ""))
