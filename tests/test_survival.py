"""Failed writes, signals, orphans, a damaged cache, and memory before a refusal."""

import json
import os
import resource
import signal
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import highspy
import numpy as np
import psutil
import pytest
from conftest import wait_for

import cutsolver
from cutsolver.clock import Clock
from cutsolver.reports import child
from cutsolver.supervisor import Supervisor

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


@pytest.mark.parametrize(
    "command",
    [
        "export net.json --output old.mps",
        "export net.json --output old.lp",
        "convert net.json --output old.json.gz",
        "generate mesh --output old.json",
        "solve net.json --output old.json",
        "solve net.json --plot old.png",
        "solve net.json --plot old.pdf",
        "schedule net.json --policy max-weight --output old.json",
    ],
)
def test_a_failed_write_is_reported_and_leaves_the_old_file(cli, command):
    cutsolver.convert(cutsolver.generate("demands", links=25), "net.json")
    assert cli(*command.split()).status == 0
    (target := Path(command.split()[-1])).write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1024, limits[1]))
    try:
        run = cli(*command.split())
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert (run.status, target.read_text()) == (2, "old")
    assert f"{target}: cannot be written" in run.err and len(os.listdir()) == 2


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_standard_output_costs_no_file(instances, tmp_path):
    tiny = instances / "tiny.json"
    with open("/dev/full", "w") as full:
        for command in (["solve", tiny, "-o", "a.json"], ["verify", tiny, "a.json"], ["--help"]):
            errors = (process := start(*command, stdout=full, cwd=tmp_path)).communicate()[1]
            assert process.returncode == 2
            assert errors.endswith("standard output: cannot be written: no space left on device\n")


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
    os.mkfifo(pipe := tmp_path / "net.json")
    process = start(name, pipe, *flags, "--output", answer := tmp_path / "answer.json")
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


def test_deaf_work_is_left_behind_and_progress_stays_on_the_callers_thread():
    supervisor, release, threads = Supervisor(Clock(0)), threading.Event(), []
    progress = supervisor.relayed(lambda _: threads.append(threading.current_thread()))
    supervisor.run(lambda: (progress(1), release.wait(60), threads.append("ended")))
    assert threads == [threading.current_thread()]
    release.set()


@pytest.mark.parametrize(
    ("stop", "flags"),
    [(signal.SIGKILL, []), (signal.SIGINT, ["--workers=1"]), (signal.SIGTERM, [])],
)
def test_a_stopped_comparison_leaves_no_child(stop, flags, tmp_path):
    cutsolver.convert(HARD, tmp_path / "hard.json")
    process = start("compare", "hard.json", "--methods=m1", "-o", "out", *flags, cwd=tmp_path)
    [worker] = wait_for(psutil.Process(process.pid).children)
    wait_for(busy(worker, 2.5))
    process.send_signal(stop)
    assert "Traceback" not in process.communicate(timeout=20)[1]  # The child shares this pipe.
    wait_for(lambda: not worker.is_running() or worker.status() == "zombie")
    if stop != signal.SIGKILL:
        assert process.returncode == 128 + stop and (tmp_path / "out" / "run.json").exists()


def test_workers_leave_no_children(instances):
    assert cutsolver.compare(instances / "tiny.json", "auto,greedy", workers=2).rows
    assert not [p for p in psutil.Process().children() if "sandbox" in " ".join(p.cmdline())]


def test_a_memory_limit_that_cannot_be_set_is_a_remark(monkeypatch):
    monkeypatch.setattr(resource, "setrlimit", lambda *_: int("refused, as on macOS"))
    monkeypatch.setattr(resource, "getrlimit", lambda _: (8 * 10**9, 8 * 10**9))
    assert "own limit of 8 GB" in child.limit_memory(100)[0]
    assert "cannot be enforced" in child.limit_memory(1)[0]


def test_a_bad_cache_costs_only_a_recompile(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "from cutsolver.jit import kernel\nfrom helpers import step\n"
        "@kernel\ndef entry(x):\n    return step(x)\n"
        "print(entry(1), sum(entry.stats.cache_hits.values()))"
    )

    def run(amount, file_size=resource.RLIM_INFINITY):
        source = (
            f"from cutsolver.jit import helper\n@helper\ndef step(x):\n    return x + {amount}\n"
        )
        (tmp_path / "helpers.py").write_text(source)
        os.utime(tmp_path / "helpers.py", (0, 0))  # An upgrade need not bring later dates.
        return subprocess.check_output(
            [sys.executable, "-B", "kernels.py"],
            cwd=tmp_path,
            env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (file_size, file_size)),
        ).split()

    assert [run(1), run(1)] == [[b"2", b"0"], [b"2", b"1"]]
    assert [run(5, file_size=1024), run(5)] == [[b"6", b"0"]] * 2
    [stored] = (tmp_path / "cache").rglob("*.*")
    good = stored.read_bytes()
    for damaged in (b"", good[:900] + bytes([good[900] ^ 1]) + good[901:]):
        stored.write_bytes(damaged)
        assert run(5) == [b"6", b"0"]


def test_highs_keeps_any_thread_count_for_the_user():
    network = cutsolver.generate("mesh", nodes=20)
    cutsolver.solve(network, "m1", engine="highs", threads=2)
    cutsolver.schedule(network, rates="fixed")
    own = highspy.Highs()
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", 3)
    own.addVar(0, 1)
    highs_status = own.run()
    assert cutsolver.solve(network, "m1", engine="highs").status == "optimal"
    highspy.Highs.resetGlobalScheduler(True)
    assert highs_status == highspy.HighsStatus.kOk


def test_a_refusal_comes_before_the_memory_is_taken(tmp_path):
    np.lib.format.open_memmap(tmp_path / "big.npy", "w+", float, (9000, 9000))
    nodes, mesh = cutsolver.generate("packing", nodes=3000), cutsolver.generate("mesh", nodes=1000)
    matrix = {"rows": "sender", "values": "linear", "over": "links"}
    for call in [
        lambda: cutsolver.read(tmp_path / "big.npy", **matrix),
        lambda: cutsolver.pack(nodes, 1e100, method="sdp"),
        lambda: cutsolver.solve(mesh, "m2", channels=400, heuristics=()),
    ]:
        tracemalloc.start()
        with pytest.raises(cutsolver.InputError, match="over the limit"):
            call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 50e6
