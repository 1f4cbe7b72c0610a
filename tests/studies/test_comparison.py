import json
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from processes import has_ended, wait_for
from scipy.io import savemat
from stacks import STACK, assert_undisturbed, journal, results, stack, undisturbed

import cutsolver

FLAGS = [f"--{key}={value}" for key, value in STACK.items()]


COMMAND = [sys.executable, "-m", "cutsolver", "compare"]


def test_reports_escape_names_and_an_unreadable_file_gives_failed_rows(cli):
    Path("nets").mkdir()
    for name, seed in (("=1+1", 1), ("a_b&$c", 2)):
        cli(
            "generate",
            "mesh",
            "--nodes=20",
            "--side=5000",
            "--seed",
            seed,
            "-o",
            f"nets/{name}.json",
        )
    Path("nets/broken.json").write_text("{")
    Path("nets/README.md").write_text("Notes.")
    run = cli("compare", "nets", "--methods", "m1@highs,m2,m2+no-lifting,greedy", "--output", "out")
    assert run.status == 0
    assert "shifted geometric" in run.out
    assert "broken JSON" in run.err
    rows = results("out")
    assert [row["instance"] for row in rows[::4]] == ["'=1+1", "a_b&$c", "broken"]
    assert [row["status"] for row in rows[4:]] == ["optimal"] * 3 + ["feasible"] + ["failed"] * 4
    assert len({row["lower_bound"] for row in rows[:3]}) == 1
    assert r"a\_b\&\$c" in Path("out/results.tex").read_text()
    record = json.loads(Path("out/run.json").read_text())
    assert record["settings"]["m2+no-lifting"]["lifting"] is False
    assert record["environments"][0]["versions"]["cutsolver"] == cutsolver.__version__
    assert {path.stem for path in Path("out").glob("*.png")} == {
        "intervals",
        "bounds",
        "profile",
        "ratios",
    }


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
        assert len(journal("out")) == lines
        assert len(results("out")) == 5
    np.testing.assert_array_equal(np.load("out/optima.npy"), undisturbed(matrices).sum(axis=1))


@pytest.mark.usefixtures("no_plots")
def test_a_contradiction_is_loud(cli, instances):
    command = "compare", instances / "tiny.json", "--methods", "auto,search", "--output", "out"
    cli(*command)
    first, second = map(json.loads, journal("out"))
    forged = second | {"lower_bound": 1, "upper_bound": 1}
    Path("out/jobs.jsonl").write_text(f"{json.dumps(first)}\n{json.dumps(forged)}\n")
    run = cli(*command)
    assert run.status == 3
    assert "CONTRADICT" in run.err
    assert "search proved at most 1" in run.err


@pytest.mark.parametrize("flags", [[], ["--workers=2"]], ids=str)
def test_a_killed_run_resumes(tmp_path, flags):
    matrices = stack(350)
    np.save(tmp_path / "stack.npy", matrices)
    command = [*COMMAND, "stack.npy", *FLAGS, *flags, "--output=out"]
    out = tmp_path / "out"
    with subprocess.Popen(command, cwd=tmp_path) as process:
        wait_for(lambda: len(journal(out)) > 20)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGKILL)
    wait_for(lambda: all(map(has_ended, children)))
    saved = journal(out)[:-1]
    assert len(saved) < 340
    (out / "jobs.jsonl").write_text("\n".join([*saved, '{"format": "cutsolver-job/1", "ke']))
    subprocess.run(command, cwd=tmp_path, check=True, stdout=subprocess.DEVNULL)
    assert journal(out)[: len(saved)] == saved
    assert len(journal(out)) == 351
    assert_undisturbed(out, matrices)
