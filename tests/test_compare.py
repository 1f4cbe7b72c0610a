"""Comparisons: their reports, and their survival of crashes."""

import csv
import json
import os
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import psutil
import pytest
from conftest import wait_for
from scipy.io import savemat

import cutsolver
from cutsolver.reports import comparison_plots

RADIO = {"power": 1, "noise": 1e-9, "threshold": 2}
STACK = {"rows": "sender", "values": "linear", "over": "links", **RADIO}
FLAGS = [f"--{key}={value}" for key, value in STACK.items()]
COMMAND = [sys.executable, "-m", "cutsolver", "compare"]


def stack(count, links=12):
    networks = (cutsolver.generate("pairs", links=links, side=120, seed=s) for s in range(count))
    return np.array([network.gain[:links, links:] for network in networks])


def undisturbed(matrices):
    labels = np.zeros(matrices.shape[:2], int)
    for row, matrix in zip(labels, matrices, strict=True):
        result = cutsolver.solve(cutsolver.Instance.from_link_gains(matrix, rows="sender", **RADIO))
        row[[link.index for link in result.links]] = 1
    return labels


def journal(folder):
    path = Path(folder, "jobs.jsonl")
    return path.read_text().splitlines() if path.exists() else []


def results(folder):
    with open(Path(folder, "results.csv"), newline="") as file:
        return list(csv.DictReader(file))


def assert_undisturbed(folder, matrices):
    expected = undisturbed(matrices)
    rows = [(row["instance"], row["status"], int(row["lower_bound"])) for row in results(folder)]
    assert rows == [
        (f"stack[{i}]", "optimal", total) for i, total in enumerate(expected.sum(axis=1))
    ]
    np.testing.assert_array_equal(np.load(Path(folder, "labels.npy")), expected)


@pytest.fixture
def no_plots(monkeypatch):
    monkeypatch.setattr(comparison_plots, "write_plots", lambda *_: None)


def test_reports_and_an_unreadable_file(cli):
    Path("nets").mkdir()
    for name, seed in (("=1+1", 1), ("a_b&$c", 2)):
        cli(
            "generate",
            "mesh",
            "--nodes",
            20,
            "--side",
            5000,
            "--seed",
            seed,
            "-o",
            f"nets/{name}.json",
        )
    Path("nets/broken.json").write_text("{")
    Path("nets/README.md").write_text("Notes.")
    run = cli("compare", "nets", "--methods", "m1@highs,m2,m2+no-lifting,greedy", "--output", "out")
    assert run.status == 0 and "Shifted geometric means" in run.out and "broken JSON" in run.err
    rows = results("out")
    assert [row["instance"] for row in rows[::4]] == ["'=1+1", "a_b&$c", "broken"]
    assert [row["status"] for row in rows[4:]] == ["optimal"] * 3 + ["feasible"] + ["failed"] * 4
    assert len({row["lower_bound"] for row in rows[:3]}) == 1
    assert r"a\_b\&\$c" in Path("out/results.tex").read_text()
    record = json.loads(Path("out/run.json").read_text())
    assert record["settings"]["m2+no-lifting"]["lifting"] is False
    assert record["environments"][0]["versions"]["cutsolver"] == cutsolver.__version__
    assert {path.stem for path in Path("out").glob("*.png")} == {"intervals", "bounds", "profile"}


@pytest.mark.usefixtures("no_plots")
def test_only_missing_or_changed_jobs_are_redone(cli):
    matrices = stack(5)
    for change, flags, lines in [
        (None, [], 5),
        (None, [], 5),
        (2, [], 6),
        (None, ["--seed=1"], 11),
    ]:
        if change is not None:
            matrices[change] = matrices[0]
        savemat("stack.mat", {"G": np.moveaxis(matrices, 0, 2)})
        assert cli("compare", "stack.mat", *FLAGS, *flags, "--output", "out").status == 0
        assert (len(journal("out")), len(results("out"))) == (lines, 5)
    np.testing.assert_array_equal(np.load("out/optima.npy"), undisturbed(matrices).sum(axis=1))


@pytest.mark.usefixtures("no_plots")
def test_a_contradiction_is_loud(cli, instances):
    command = "compare", instances / "tiny.json", "--methods", "auto,search", "--output", "out"
    cli(*command)
    first, second = map(json.loads, journal("out"))
    forged = second | {"lower_bound": 1, "upper_bound": 1}
    Path("out/jobs.jsonl").write_text(f"{json.dumps(first)}\n{json.dumps(forged)}\n")
    run = cli(*command)
    assert run.status == 3 and "CONTRADICT" in run.err and "search proved at most 1" in run.err


def test_a_hang_a_crash_and_a_lack_of_memory_each_cost_one_row():
    hard, easy = cutsolver.generate("pairs", links=400), cutsolver.generate("mesh", nodes=10)
    hung, after = cutsolver.compare([hard, easy], job_timeout=1).rows
    assert hung["error"].startswith("hung") and after["status"] == "optimal"

    def sandboxes():
        return [p for p in psutil.Process().children() if "sandbox" in " ".join(p.cmdline())]

    def kill_the_child():
        wait_for(sandboxes)[0].kill()

    threading.Thread(target=kill_the_child).start()
    crashed, after = cutsolver.compare([hard, easy]).rows
    assert crashed["error"].startswith("crashed") and after["status"] == "optimal"

    huge = cutsolver.generate("mesh", nodes=2500)
    starved, after = cutsolver.compare([huge, easy], "search", memory_limit=0.4, time_limit=60).rows
    assert "memory" in starved["error"] and after["status"] == "optimal"


@pytest.mark.parametrize("flags", [[], ["--workers=2"]], ids=str)
def test_a_killed_run_resumes(tmp_path, flags):
    np.save(tmp_path / "stack.npy", matrices := stack(700))
    command, out = [*COMMAND, "stack.npy", *FLAGS, *flags, "--output=out"], tmp_path / "out"
    with subprocess.Popen(command, cwd=tmp_path) as process:
        wait_for(lambda: len(journal(out)) > 20)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGKILL)
    wait_for(lambda: not any(c.is_running() and c.status() != "zombie" for c in children))
    saved = journal(out)[:-1]
    assert len(saved) < 690
    (out / "jobs.jsonl").write_text("\n".join([*saved, '{"format": "cutsolver-job/1", "ke']))
    subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
    assert journal(out)[: len(saved)] == saved and len(journal(out)) == 701
    assert_undisturbed(out, matrices)


@pytest.mark.usefixtures("no_plots")
def test_losing_a_worker_loses_no_job(tmp_path):
    distributed = pytest.importorskip("distributed")
    np.save(tmp_path / "stack.npy", matrices := stack(600))
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        victims = [cluster.workers[0].pid]

        def kill_one(finished):
            if finished > 100 and victims:
                os.kill(victims.pop(), signal.SIGKILL)
                (tmp_path / "stack.npy").unlink()  # No worker needs the file.

        places = {"scheduler": cluster.scheduler_address, "output": tmp_path / "out"}
        cutsolver.compare(tmp_path / "stack.npy", progress=kill_one, **places, **STACK)
    assert not victims and len(journal(tmp_path / "out")) == 600
    assert_undisturbed(tmp_path / "out", matrices)


def test_dask_is_needed_only_when_asked_for(cli, instances, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert cli("compare", instances / "tiny.json", "--json").json["rows"][0]["lower_bound"] == 2
    assert "dask[distributed]" in cli("compare", instances / "tiny.json", "--workers", 2).err
