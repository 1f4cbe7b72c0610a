import json
from pathlib import Path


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
