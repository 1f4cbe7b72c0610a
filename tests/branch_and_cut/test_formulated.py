"""Formulations are compared on equal terms, and say what those were."""

from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from extreme_rows import exact_optimum, with_extreme_rules, with_extreme_weights

import cutsolver
from cutsolver import InputError
from cutsolver.branch_and_cut.cuts.covers import singleton_covers
from cutsolver.branch_and_cut.formulations.activation import matching_program, point_of
from cutsolver.branch_and_cut.formulations.swapping import point_with
from cutsolver.model.network.loads import loads_of
from cutsolver.runtime.constants import GAP_TOLERANCE

MESH = cutsolver.generate("mesh", nodes=24, side=5500, seed=2)
LP_TOLERANCE = 1e-6
"""Absolute. How far two readings of one LP's value may differ."""
BOUND_ROOM = 1e-5
"""Absolute. How far a proved bound lies over the engine's."""
FORMULATIONS = [
    {"method": method, "engine": engine}
    for method in ("m2", "m1", "m1-lazy", "linearized", "m2-iterative")
    for engine in ("scip", "highs")
] + [{"method": "m2"}]


def test_all_formulations_get_the_same_links_and_the_same_first_answer():
    results = [cutsolver.solve(MESH, node_limit=1, **options) for options in FORMULATIONS]
    assert len({result.statistics["model_links"] for result in results}) == 1
    assert results[0].statistics["model_links"] < MESH.link_count / 2
    assert len({tuple(point[1:] for point in result.trace[:2]) for result in results}) == 1
    assert all(result.cpu_seconds > 0 for result in results)


@pytest.mark.parametrize(
    "options", [FORMULATIONS[0], FORMULATIONS[3], {"method": "auto"}, {"method": "search"}]
)
def test_dominated_links_can_be_kept(options):
    result = cutsolver.solve(MESH, dominance=False, **options)
    assert (result.status, result.lower_bound) == ("optimal", cutsolver.solve(MESH).lower_bound)
    assert result.statistics.get("model_links", MESH.link_count) == MESH.link_count


def test_the_root_bound_is_the_last_lp_even_where_the_root_is_pruned():
    values = []

    def spy(instance, x):
        values.append(x.sum())

    mesh = cutsolver.generate("mesh", nodes=40, seed=1)
    result = cutsolver.solve(mesh, "m2", engine="scip", separators=[spy])
    assert result.statistics["tree_nodes"] == 1
    assert result.statistics["root_finished"]
    assert result.lower_bound == 9
    assert 9 < result.statistics["root_bound"] < 10
    assert result.statistics["root_bound"] <= values[-1] + LP_TOLERANCE


@pytest.mark.parametrize("engine", [None, "scip", "highs"])
@pytest.mark.parametrize("seed", [1, 2, 4])
def test_the_bound_of_a_pruned_root_is_one_that_prunes_it(seed, engine):
    method = "m1" if engine == "highs" else "m2"
    result = cutsolver.solve(cutsolver.generate("mesh", nodes=30, seed=seed), method, engine=engine)
    assert result.status == "optimal"
    assert result.statistics["tree_nodes"] <= 1
    assert result.lower_bound <= result.statistics["root_bound"] < result.lower_bound + 1


def assert_no_false_claim(network, options):
    best = exact_optimum(network)
    result = cutsolver.solve(network, heuristics="none", **options)
    if best is None:
        assert result.status == "infeasible"
        return
    found = sum(map(Fraction, network.weights[result.active]))
    slack = 0 if (network.weights % 1 == 0).all() else abs(best) * Fraction(GAP_TOLERANCE)
    if result.status == "optimal":
        assert found >= best - slack
    else:
        assert result.status == "feasible"
        assert Fraction(result.upper_bound) >= best


@pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("options", FORMULATIONS, ids=str)
def test_extreme_weights_never_give_a_false_claim(options, seed):
    assert_no_false_claim(with_extreme_weights(seed), options)


@pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")
@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("options", FORMULATIONS[:4], ids=str)
def test_extreme_rules_never_give_a_false_claim(options, seed):
    network = with_extreme_rules(seed)
    if seed % 2:
        network = network.replace(weights=with_extreme_weights(seed // 2).weights)
    assert_no_false_claim(network, options)


@pytest.mark.parametrize("method", ["m1", "linearized"])
def test_a_row_that_is_nearly_parallel_to_the_weights_cuts_off_nothing(method):
    network = with_extreme_rules(59).replace(weights=with_extreme_weights(59).weights)
    assert_no_false_claim(network, {"method": method})


@pytest.mark.parametrize("engine", ["scip", "highs"])
def test_a_node_limit_of_one_solves_the_root_alone(engine, instances):
    mesh = cutsolver.read(instances / "mesh-60-3.json")
    result = cutsolver.solve(mesh, "m1", engine=engine, node_limit=1)
    assert (result.status, result.statistics["tree_nodes"]) == ("node_limit", 1)
    assert result.statistics["root_finished"]
    assert result.statistics["root_bound"] + BOUND_ROOM >= result.upper_bound > 11


@pytest.mark.usefixtures("no_plots")
def test_a_root_that_is_cut_short_is_marked(instances, tmp_path):
    mesh = cutsolver.read(instances / "mesh-100-4.json")
    study = cutsolver.compare(mesh, "m2,m2+no-cliques", gap=0.45, output=tmp_path)
    assert study.rows[0]["root_finished"] is False
    table = Path(tmp_path, "root-bounds.md").read_text()
    assert f"{study.rows[0]['root_bound']:.2f}+" in table
    assert "| gap closed" not in table


@pytest.mark.usefixtures("no_plots")
def test_a_comparison_says_what_it_compared(cli):
    cutsolver.convert(MESH, "mesh.json")
    run = cli("compare", "mesh.json", "--methods=m1@highs+no-dominance,m2", "-o", "run", "--json")
    keys = "engine", "engine_cuts", "engine_presolve"
    setups = [[entry[key] for key in keys] for entry in run.json["summary"]]
    assert setups == [["highs", True, True], ["tableau", False, False]]
    assert run.json["rows"][0]["model_links"] == MESH.link_count
    for name in ("table.md", "table.tex", "root-bounds.md", "results.md"):
        text = Path("run", name).read_text()
        for word in ("CPU", "highs", "model links", "presolve"):
            assert word in text, name


def test_what_only_m2_gets_by_default_is_a_switch():
    assert cutsolver.solve(MESH, "m2", engine_cuts=True).statistics["engine_cuts"]
    without_engine_cuts = cutsolver.solve(MESH, "m1", engine_cuts=False, sender_branching=True)
    assert without_engine_cuts.status == "optimal"
    assert not without_engine_cuts.statistics["engine_presolve"]
    with pytest.raises(InputError, match="cannot serve engine_cuts=False"):
        cutsolver.solve(MESH, "m1", engine="highs", engine_cuts=False)


def test_swaps_find_only_points_that_meet_the_rows():
    loads = loads_of(MESH)
    best = int(cutsolver.solve(MESH).lower_bound)
    blocks = [*matching_program(loads, 1).rows, singleton_covers(loads)]
    links = point_with(loads, blocks, best, np.arange(2))
    point = point_of(loads, links)
    assert len(links) == best
    for rows in blocks:
        for columns, values, upper in rows.each():
            assert np.dot(values, point[columns]) <= upper, rows.family
    assert point_with(loads, blocks, MESH.node_count // 2 + 1, links) is None
