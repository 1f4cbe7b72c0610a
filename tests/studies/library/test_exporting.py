"""A set goes out as MPS files, and another solver's solutions come back."""

from pathlib import Path

import pytest

import cutsolver
from cutsolver.branch_and_cut.engines.highs import quiet_highs
from cutsolver.io.library import shipped


def solve_by_highs(model, solution):
    solver = quiet_highs()
    solver.readModel(str(model))
    solver.run()
    solver.writeSolution(str(solution), 0)
    return abs(solver.getObjectiveValue())


def test_a_set_is_exported_and_a_solution_comes_back(cli, monkeypatch):
    small = {name: shipped.index()[name] for name in ("mesh-30x2-1", "subbands-20x4-1")}
    monkeypatch.setattr(shipped, "index", lambda: small)
    run = cli("export", "library:channels", "--output=models")
    assert run.status == 0
    assert [path.name for path in Path("models").iterdir()] == ["mesh-30x2-1.mps"]
    assert "left out library:subbands-20x4-1: Shannon rates have no linear model" in run.err

    assert solve_by_highs("models/mesh-30x2-1.mps", "highs.sol") == pytest.approx(10)
    verdict = cli("verify", "library:mesh-30x2-1", "highs.sol", "--json").json
    assert (verdict["feasible"], verdict["value"]) == (True, 10)
    assert {link["channel"] for link in verdict["links"]} == {0, 1}


@pytest.mark.parametrize(
    ("network", "problem"),
    [
        (cutsolver.generate("rooms", access_points=2), {"objective": "rate"}),
        (cutsolver.generate("sites", sites=3, points=12), {}),
        (cutsolver.Instance.from_conflict_graph([[0, 1, 0], [1, 0, 1], [0, 1, 0]]), {}),
    ],
    ids=["steps", "cells", "graph"],
)
def test_each_kind_of_column_comes_back(tmp_path, network, problem):
    cutsolver.export(network, tmp_path / "model.mps", **problem)
    optimum = solve_by_highs(tmp_path / "model.mps", tmp_path / "highs.sol")
    verdict = cutsolver.verify(network, tmp_path / "highs.sol")
    assert verdict.feasible
    assert verdict.value == pytest.approx(optimum)
    assert verdict.value == pytest.approx(cutsolver.solve(network, **problem).lower_bound)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ("library:mesh-30-1-frame", "no linear model of a schedule"),
        ("library:d2d-12-1-powers", "no linear model for --power-control"),
        ("library:frames", "none of its entries has a linear model"),
    ],
)
def test_what_has_no_linear_model_is_refused(cli, source, words):
    run = cli("export", source, "--output=model.mps")
    assert run.status == 2
    assert words in run.err
