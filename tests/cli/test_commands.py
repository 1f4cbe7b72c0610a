"""The commands, as a user runs them."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cutsolver
from cutsolver.branch_and_cut.cuts.families import FAMILIES

OPTIMA = {
    50: [12, 9, 10, 10, 13],
    60: [15, 13, 11, 14, 14],
    70: [17, 16, 14, 14, 14],
    80: [20, 20, 16, 21, 17],
    90: [20, 20, 21, 21, 19],
    100: [23, 24, 24, 21, 21],
    120: [27, 28, 24, 27],
}
"""For each number of nodes: the optima of the shipped meshes, from seed 1 on."""


@pytest.mark.parametrize("nodes", OPTIMA)
def test_the_shipped_meshes_are_generated_again_and_solved(nodes, cli, instances):
    for seed, optimum in enumerate(OPTIMA[nodes], 1):
        path = instances / f"mesh-{nodes}-{seed}.json"
        assert cli("generate", "mesh", "--nodes", nodes, "--seed", seed).out == path.read_text()
        answer = cli("solve", path, "--json").json
        assert answer["status"] == "optimal"
        assert answer["upper_bound"] == optimum
        assert len(answer["links"]) == optimum


@pytest.mark.parametrize("nodes", [50, 60])
def test_m2_proves_the_small_meshes_with_covers(nodes, cli, instances):
    for seed, optimum in enumerate(OPTIMA[nodes], 1):
        answer = cli("solve", instances / f"mesh-{nodes}-{seed}.json", "--method=m2", "--json").json
        assert (answer["status"], answer["lower_bound"]) == ("optimal", optimum)
        assert answer["statistics"]["cuts"]["cover"] > 0
        assert set(answer["statistics"]["cuts"]) <= {family.name for family in FAMILIES}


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
        (["schedule", "TINY", "--plot=x.png", "--plot-residual=x.png"], "--plot-residual would"),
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
    assert run.err.startswith("error: ")
    assert words in run.err


def test_each_command_saves_a_result_that_verify_accepts(cli):
    cli("generate", "demands", "--links", 6, "--output", "net.json")
    plots = "--plot", "frame.png", "--plot-residual", "left.svg"
    for (command, *flags), keys in [
        (["schedule", *plots], {"length", "lower_bound", "feasible", "slots", "prices"}),
        (["schedule", "--rates", "fixed"], {"length", "lp_bound"}),
        (["pack", "--budget", 10], {"nodes", "relaxation_bound"}),
        (["game", "--optimum"], {"converged", "rounds", "links"}),
        (["solve", "--power-control", "--channels", 2], {"links"}),
        (["solve", "--objective", "rate"], {"links"}),
    ]:
        assert cli(command, "net.json", *flags, "--output", "out.json").out.strip()
        assert keys <= json.loads(Path("out.json").read_text()).keys()
        assert cli("verify", "net.json", "out.json").status == 0
    assert Path("frame.png").exists()
    assert "max-weight" in Path("left.svg").read_text()


def test_a_schedule_that_is_stopped_before_any_slot_is_not_called_infeasible(cli):
    network = cutsolver.generate("pairs", links=2).replace(required=[True, False])
    cutsolver.convert(network, "net.json")
    run = cli("schedule", "net.json", "--rates", "fixed", "--time-limit", 1e-9)
    assert run.out == "time_limit: not every link has a slot yet\n"


@pytest.mark.parametrize("flag", ["--weights", "--min-rates"])
def test_an_archive_is_not_overwritten_when_one_of_its_variables_is_read(cli, flag):
    cli("generate", "pairs", "--links", 2, "--output", "net.json")
    np.savez("values.npz", ones=np.ones(2))
    before = Path("values.npz").read_bytes()
    run = cli("solve", "net.json", flag, "values.npz:ones", "--output", "values.npz")
    assert "--output would overwrite" in run.err
    assert Path("values.npz").read_bytes() == before


def test_a_schedule_shows_the_power_levels_that_it_chose(cli):
    cli("generate", "pairs", "--links", 2, "--output", "net.json")
    run = cli("schedule", "net.json", "--rates", "fixed", "--power-levels", 0.25)
    assert run.out.count("(0.25 W)") == 2


def test_solving_loads_no_engine_and_no_plots(instances):
    code = (
        "import sys, cutsolver;"
        f"cutsolver.solve(cutsolver.read({str(instances / 'mesh-50-1.json')!r}));"
        "heavy = {'matplotlib', 'pyscipopt', 'highspy', 'rich', 'dask', 'networkx'};"
        "print(heavy & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("command", ["solve", "schedule"])
def test_of_power_levels_in_both_units_the_last_are_used_with_a_warning(command, cli):
    cutsolver.convert(cutsolver.generate("demands", links=3), "tiny.json")
    run = cli(command, "tiny.json", "--power-levels=3", "--power-levels-dbm=30", "--json")
    assert run.json["power_levels"] == [1]
    assert "warning: power levels are given twice" in run.err
