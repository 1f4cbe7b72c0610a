"""The command `verify`, on results and on tables of links."""

import json
from pathlib import Path

import pytest

import cutsolver

RIVALS = [[1, 1], [1, 1]]
"""The gains of two links that cannot be on together."""


def rivals(**facts):
    radio = {"rows": "sender", "power": 1, "noise": 0.01, "threshold": 2}
    return cutsolver.Instance.from_link_gains(RIVALS, **radio, **facts)


@pytest.mark.parametrize("solution", [{"links": []}, {"slots": [], "rates": "fixed"}])
def test_zero_channels_are_refused(solution):
    with pytest.raises(cutsolver.InputError, match="channels must be at least 1, not 0"):
        cutsolver.verify(rivals(), solution, channels=0)


def test_the_stored_solutions_verify(cli, instances):
    solutions = sorted(instances.glob("*.solution.json"))
    assert len(solutions) == 15
    for solution in solutions:
        network = str(solution).replace(".solution", "")
        verdict = cli("verify", network, solution, "--json").json
        assert verdict["feasible"], solution.name
        assert verdict["value"] == json.loads(solution.read_text())["lower_bound"]


def test_what_solve_writes_is_accepted(cli, instances):
    tiny = instances / "tiny.json"
    solved = cli("solve", tiny, "--output", "best.json", "--plot", "best.png")
    assert solved.status == 0
    assert "optimal: 2" in solved.out
    assert Path("best.png").read_bytes().startswith(b"\x89PNG")
    assert cli("verify", tiny, "best.json").status == 0


@pytest.mark.parametrize(
    ("table", "status", "words"),
    [
        ("sender,receiver\na,b\ne,f\n", 0, "feasible: value 2"),
        ("a b\nc d\n", 1, "'a' -> 'b' has SINR"),
        ("a,b\na,b\n", 1, "node 'a' is in 2 links"),
        ("b,a\n", 1, "not a link"),
        ("sender,receiver,power\na,b,5\n", 1, "has power 5"),
        ("sender,receiver\na,z\n", 2, "set.csv: line 2: unknown node id 'z'"),
    ],
)
def test_a_table_of_links_is_judged_and_its_fault_named(cli, instances, table, status, words):
    Path("set.csv").write_text(table)
    checked = cli("verify", instances / "tiny.json", "set.csv")
    assert checked.status == status
    assert words in checked.out + checked.err


@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("solve", "infeasible"),
        ("solve --time-limit=0", "time_limit"),
        ("solve --objective=max-min", "infeasible"),
        ("schedule --rates=fixed --objective=max-min", "infeasible"),
    ],
)
def test_a_result_without_a_solution_is_not_called_feasible(cli, command, status):
    cutsolver.convert(rivals(required=[True, True]), "net.json")
    cli(*command.split(), "net.json", "--output", "result.json")
    assert json.loads(Path("result.json").read_text())["status"] == status

    checked = cli("verify", "net.json", "result.json")
    assert checked.status == 0
    assert checked.out.startswith("the result holds no solution")
    keys = cli("verify", "net.json", "result.json", "--json").json.keys()
    assert keys == {"format", "feasible", "value", "faults", "trusted", "links"}


def test_the_empty_set_is_a_solution_where_no_rule_forbids_it():
    verdict = cutsolver.verify(rivals(), {"status": "time_limit", "links": []})
    assert verdict.feasible
    assert verdict.has_solution
