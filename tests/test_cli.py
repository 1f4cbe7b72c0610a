"""The commands, as a user runs them."""

import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import highspy
import numpy as np
import pytest

import cutsolver
from cutsolver.solving import METHODS

OPTIMA = {
    50: [12, 9, 10, 10, 13],
    60: [15, 13, 11, 14, 14],
    70: [17, 16, 14, 14, 14],
    80: [20, 20, 16, 21, 17],
    90: [20, 20, 21, 21, 19],
    100: [23, 24, 24, 21, 21],
    120: [27, 28, 24, 27],
}


@pytest.mark.parametrize("nodes", OPTIMA)
def test_the_shipped_meshes(nodes, cli, instances):
    for seed, optimum in enumerate(OPTIMA[nodes], 1):
        path = instances / f"mesh-{nodes}-{seed}.json"
        assert cli("generate", "mesh", "--nodes", nodes, "--seed", seed).out == path.read_text()
        answer = cli("solve", path, "--json").json
        assert (answer["status"], answer["upper_bound"], len(answer["links"])) == (
            "optimal",
            optimum,
            optimum,
        )


@pytest.mark.parametrize("nodes", [50, 60])
def test_m2_proves_them_with_covers(nodes, cli, instances):
    for seed, optimum in enumerate(OPTIMA[nodes], 1):
        answer = cli("solve", instances / f"mesh-{nodes}-{seed}.json", "--method=m2", "--json").json
        assert (answer["status"], answer["lower_bound"]) == ("optimal", optimum)
        assert answer["statistics"]["cuts"]["cover"] > 0
        assert set(answer["statistics"]["cuts"]) <= {"cover", "clique", "group_cover"}


def test_the_stored_solutions_verify(cli, instances):
    solutions = sorted(instances.glob("*.solution.json"))
    assert len(solutions) == 15
    for solution in solutions:
        verdict = cli("verify", str(solution).replace(".solution", ""), solution, "--json").json
        assert (
            verdict["feasible"]
            and verdict["value"] == json.loads(solution.read_text())["lower_bound"]
        )


def test_solve_then_verify(cli, instances):
    tiny = instances / "tiny.json"
    solved = cli("solve", tiny, "--output", "best.json", "--plot", "best.png")
    assert (solved.status, "optimal: 2" in solved.out) == (0, True)
    assert Path("best.png").read_bytes().startswith(b"\x89PNG")
    assert cli("verify", tiny, "best.json").status == 0
    for table, status, words in [
        ("sender,receiver\na,b\ne,f\n", 0, "feasible: value 2"),
        ("a b\nc d\n", 1, "'a' -> 'b' has SINR"),
        ("a,b\na,b\n", 1, "node 'a' is in 2 links"),
        ("b,a\n", 1, "not a link"),
        ("sender,receiver,power\na,b,5\n", 1, "has power 5"),
        ("sender,receiver\na,z\n", 2, "set.csv: line 2: unknown node id 'z'"),
    ]:
        Path("set.csv").write_text(table)
        checked = cli("verify", tiny, "set.csv")
        assert checked.status == status and words in checked.out + checked.err


def test_an_infinite_sinr_is_null(cli):
    cli("generate", "pairs", "--links", 1, "--output", "one.json")
    assert cli("solve", "one.json", "--json").json["links"][0]["sinr"] is None


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "missing.json"], "missing.json: no such file"),
        (["solve", "."], "cannot be read"),
        (["solve", "TINY", "--method", "m3"], "unknown method 'm3'"),
        (["solve", "TINY", "--time-limit", "-1"], "time_limit must be"),
        (["solve", "TINY", "--noise-dbm", "nan"], "--noise-dbm must be finite"),
        (["solve", "TINY", "--output", "no/where.json"], "cannot be written: no such folder"),
        (["solve", "TINY", "--output", "TINY"], "would overwrite"),
        (["solve", "TINY", "--plot", "x.doc"], "must end in .png"),
        (
            ["export", "TINY", "--method", "m2", "--output", "x.mps"],
            "adds its rows while it solves",
        ),
        (["generate", "mesh", "--nodes", "1000000"], "at most 10,000"),
        (["compare", "missing.json"], "missing.json: no such file"),
        (["compare", "TINY", "--methods", "m1", "--no-lifting"], "can serve --no-lifting"),
        (["pack", "TINY"], "required: --budget"),
        (["frobnicate"], "invalid choice"),
    ],
)
def test_bad_usage_gets_one_line_and_status_2(cli, instances, arguments, words):
    run = cli(*(instances / "tiny.json" if word == "TINY" else word for word in arguments))
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert run.err.startswith("error: ") and words in run.err


@pytest.mark.parametrize("method", ["m1", "linearized", "m2-iterative", "sdp"])
def test_a_model_too_large_is_refused_with_its_size(method):
    with pytest.raises(
        cutsolver.InputError, match=r"^mesh-700-1: .*too large to build: .*\d,\d{3}"
    ):
        cutsolver.solve(cutsolver.generate("mesh", nodes=700), method)


@pytest.mark.parametrize(
    "options",
    [{"method": method} for method in METHODS if method != "linearized"]
    + [{"method": "m1", "engine": "highs"}, {"method": "m2", "engine": "highs"}],
    ids=str,
)
def test_a_time_limit_leaves_a_verified_answer_and_a_true_bound(options, instances):
    instance = cutsolver.read(instances / "mesh-100-1.json")
    for limit in (0, 0.3):
        result = cutsolver.solve(instance, time_limit=limit, **options)
        assert result.lower_bound <= 23 <= result.upper_bound and cutsolver.verify(instance, result)
        assert result.status in (
            ["time_limit"] if limit == 0 else ["time_limit", "feasible", "optimal"]
        )


@pytest.mark.parametrize(
    "flags", [[], ["--threads=2"], ["--method=m2"], ["--method=m1", "--engine=highs"]], ids=str
)
def test_ctrl_c_gives_the_best_answer_so_far(flags, tmp_path):
    """On a terminal, so that the live progress line says when the solve is under way."""
    instance = cutsolver.generate("pairs", links=250)
    cutsolver.convert(instance, path := tmp_path / "hard.json")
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
        while not any(source in shown for source in (b"by search", b"by scip", b"by highs")):
            shown += os.read(screen, 4096)
        time.sleep(0.1)
        process.send_signal(signal.SIGINT)
        answer = json.load(process.stdout)
    os.close(screen)
    assert b"gap" in shown
    assert (process.returncode, answer["status"]) == (130, "interrupted")
    assert 0 < answer["lower_bound"] < answer["upper_bound"] and cutsolver.verify(instance, answer)


@pytest.mark.parametrize(
    ("method", "name"), [("m1", "m.mps"), ("m1", "m.lp"), ("linearized", "m.mps")]
)
def test_an_exported_model_gives_the_same_optimum(cli, method, name):
    cli("generate", "weighted", "--nodes", 25, "--side", 6000, "--output", "network.json")
    assert cli("export", "network.json", "--method", method, "--output", name).status == 0
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel(name)
    highs.run()
    best = cli("solve", "network.json", "--json").json["lower_bound"]
    assert highs.getObjectiveValue() == pytest.approx(best)


def test_the_other_commands(cli):
    cli("generate", "demands", "--links", 6, "--output", "net.json")
    plots = "--plot", "frame.png", "--plot-residual", "left.svg"
    for command, keys in [
        (["schedule", *plots], {"length", "lower_bound", "feasible", "slots", "prices"}),
        (["schedule", "--rates", "fixed"], {"length", "lp_bound"}),
        (["pack", "--budget", 10], {"nodes", "relaxation_bound"}),
        (["game", "--optimum"], {"converged", "rounds", "links"}),
        (["solve", "--power-control", "--channels", 2], {"links"}),
        (["solve", "--objective", "rate"], {"links"}),
    ]:
        assert cli(command[0], "net.json", *command[1:], "--output", "out.json").out.strip()
        assert keys <= json.loads(Path("out.json").read_text()).keys()
        assert cli("verify", "net.json", "out.json").status == 0
    assert Path("frame.png").exists() and "max-weight" in Path("left.svg").read_text()


def test_info_doubts_wrong_units(cli, instances):
    mesh = instances / "mesh-50-1.json"
    plain = cli("info", mesh, "--json")
    assert (plain.json["nodes"], plain.json["links"], plain.err) == (50, 296, "")
    assert "no links at all" in cli("info", mesh, "--noise-dbm", 30).err
    assert "every pair of nodes is a link" in cli("info", mesh, "--noise-dbm", -200).err


def test_ids_cannot_drive_the_terminal_or_the_plot(cli):
    ids = ["\x1b[31m[bold]", "$\\frac{$"]
    radio = {"power": 1, "noise": 0, "threshold": 1, "links": [ids, ids[::-1]], "name": "$\\x$"}
    cutsolver.convert(
        cutsolver.Instance.from_gain_matrix(np.ones((2, 2)), rows="sender", ids=ids, **radio),
        "n.json",
    )
    run = cli("solve", "n.json", "--plot", "n.png")
    assert run.status == 0 and "\x1b" not in run.out and "\\x1b[31m[bold]" in run.out


def test_solving_loads_no_engine_and_no_plots(instances):
    code = (
        "import sys, cutsolver;"
        f"cutsolver.solve(cutsolver.read({str(instances / 'mesh-50-1.json')!r}));"
        "heavy = {'matplotlib', 'pyscipopt', 'highspy', 'rich', 'dask', 'networkx'};"
        "print(heavy & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_a_reader_that_leaves_early_costs_no_file_and_no_exit_status(instances, tmp_path):
    (tmp_path / "clash.csv").write_text("a,b\nc,d\n")
    gone, pipe = os.pipe()
    os.close(gone)
    for status, (command, *rest) in enumerate(
        (["solve", "-o", "out.json", "--plot", "out.png"], ["verify", "clash.csv"])
    ):
        arguments = [sys.executable, "-m", "cutsolver", command, instances / "tiny.json", *rest]
        assert subprocess.call(arguments, stdout=pipe, cwd=tmp_path) == status
    os.close(pipe)
    assert (tmp_path / "out.json").exists() and (tmp_path / "out.png").exists()
