import resource
import signal
import threading

import pytest
from processes import HARD, busy, has_ended, sandboxes, start, wait_for

import cutsolver
from cutsolver.studies.processes import child, sandbox


def test_a_hang_a_crash_and_a_lack_of_memory_each_cost_one_row():
    hard = cutsolver.generate("pairs", links=400)
    easy = cutsolver.generate("mesh", nodes=10)
    hung, after = cutsolver.compare([hard, easy], job_timeout=1).rows
    assert hung["error"].startswith("hung")
    assert after["status"] == "optimal"

    def kill_the_child():
        wait_for(sandboxes)[0].kill()

    threading.Thread(target=kill_the_child).start()
    crashed, after = cutsolver.compare([hard, easy]).rows
    assert crashed["error"].startswith("crashed")
    assert after["status"] == "optimal"

    huge = cutsolver.generate("mesh", nodes=2500)
    limits = {"memory_limit": 0.35, "time_limit": 60}
    starved, after = cutsolver.compare([huge, easy], "search", dominance=False, **limits).rows
    assert "memory" in starved["error"]
    assert after["status"] == "optimal"


@pytest.mark.parametrize(
    ("stop", "flags"),
    [(signal.SIGKILL, []), (signal.SIGINT, ["--workers=1"]), (signal.SIGTERM, [])],
)
def test_a_stopped_comparison_leaves_no_child(stop, flags, tmp_path):
    cutsolver.convert(HARD, tmp_path / "hard.json")
    process = start("compare", "hard.json", "--methods=m1", "-o", "out", *flags, cwd=tmp_path)
    [worker] = wait_for(lambda: sandboxes(process.pid))
    wait_for(busy(worker, 2.5))
    process.send_signal(stop)
    assert "Traceback" not in process.communicate(timeout=20)[1]  # The child shares this pipe.
    wait_for(lambda: has_ended(worker))
    if stop != signal.SIGKILL:
        assert process.returncode == 128 + stop
        assert (tmp_path / "out" / "run.json").exists()


def test_workers_leave_no_children(instances):
    assert cutsolver.compare(instances / "tiny.json", "auto,greedy", workers=2).rows
    assert not sandboxes()


def test_a_memory_limit_that_cannot_be_set_is_a_remark(monkeypatch):
    def refuse(*_):
        raise ValueError("refused, as on macOS")

    monkeypatch.setattr(resource, "setrlimit", refuse)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (8 * 10**9, 8 * 10**9))
    assert "own limit of 8 GB" in child.limit_memory(100)[0]
    assert "cannot be enforced" in child.limit_memory(1)[0]


def test_a_memory_limit_that_is_not_set_is_told_for_a_function_too(monkeypatch):
    system_limit = "import resource; resource.setrlimit(resource.RLIMIT_DATA, (8 * 10**9,) * 2)\n"
    monkeypatch.setattr(sandbox, "_CHILD_PROGRAM", system_limit + sandbox._CHILD_PROGRAM)
    network = cutsolver.generate("mesh", nodes=6)
    with pytest.warns(cutsolver.InputWarning, match="own limit of 8 GB"):
        [row] = cutsolver.compare(network, {"off": lambda _: []}, memory_limit=100).rows
    assert row["status"] != "failed"
