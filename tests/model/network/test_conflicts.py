"""Conflict graphs, in each form and through each command, against NetworkX."""

import json
import math
from pathlib import Path

import networkx as nx
import numpy as np
import psutil
import pytest
import scipy.io
import scipy.sparse

import cutsolver
from cutsolver import InputError, InputWarning, Instance


def weighted_graph(seed, size=14):
    graph = nx.gnp_random_graph(size, 0.1 + 0.1 * (seed % 5), seed)
    weights = np.random.default_rng(seed).integers(1, 20, size).tolist()
    nx.set_node_attributes(graph, dict(enumerate(weights)), "weight")
    return graph, weights, nx.max_weight_clique(_complement(graph))[1]


def _complement(graph):
    other = nx.complement(graph)
    other.add_nodes_from(graph.nodes(data=True))
    return other


@pytest.mark.parametrize("seed", range(10))
def test_solve_is_the_heaviest_independent_set(seed):
    graph, _, optimum = weighted_graph(seed, 14 + 3 * seed)
    for method in ("auto", "search", "m2", "m1"):
        result = cutsolver.solve(Instance.from_conflict_graph(graph), method)
        assert (result.status, result.lower_bound) == ("optimal", optimum)
        assert not graph.subgraph(int(link.vertex) for link in result.links).edges


def write_forms(graph, weights):
    matrix = nx.to_numpy_array(graph, weight=None)
    lines = ["c a comment", f"p edge {len(graph)} {len(graph.edges)}"]
    lines += [f"n {v + 1} {w}" for v, w in enumerate(weights)]
    Path("g.col").write_text("\n".join(lines + [f"e {i + 1} {j + 1}" for i, j in graph.edges]))
    nx.write_graphml(graph, "g.graphml")
    edges = [{"source": i, "target": j} for i, j in graph.edges]
    nodes = [{"id": v, "weight": w} for v, w in enumerate(weights)]
    Path("g.json").write_text(json.dumps({"nodes": nodes, "links": edges}))
    scipy.io.savemat("g.mat", {"adj": scipy.sparse.csc_array(matrix), "weights": weights})
    np.savez("g.npz", A=np.triu(matrix) > 0, w=weights)
    return ["g.graphml", "g.json", "g.mat", "g.npz"]


@pytest.mark.usefixtures("no_plots")
def test_every_form_gives_one_answer(cli):
    graph, weights, optimum = weighted_graph(2)
    runs = [[name, "--edges=conflicts"] for name in write_forms(graph, weights)] + [["g.col"]]
    for run in runs:
        solved = cli("solve", *run, "--json", "-o", "answer.json", "--table", "answer.csv")
        assert (solved.json["lower_bound"], "warning" in solved.err) == (optimum, False)
        assert {key for link in solved.json["links"] for key in link} == {"vertex", "channel"}
        for answer in ("answer.json", "answer.csv"):
            assert cli("verify", run[0], answer, *run[1:], "--json").json["value"] == optimum
        cli("convert", *run, "--output", "own.json")
        assert cli("solve", "own.json", "--json").json["lower_bound"] == optimum
    assert "SINR" not in cli("solve", "g.col", "--plot=g.png", "--certificate=proof.json").out
    assert cli("check", "g.col", "proof.json", "--json").json["optimal"]
    assert cli("info", "g.col", "--json").json["conflicts"] == len(graph.edges)
    rows = cli("compare", "g.col", "--methods=auto,m2", "--output=run", "--json").json["rows"]
    assert [row["lower_bound"] for row in rows] == [optimum] * 2


@pytest.mark.usefixtures("no_plots")
def test_forms_without_weights(cli):
    cycle = nx.to_numpy_array(nx.cycle_graph(7))
    np.savetxt("a.csv", cycle, "%d", ",")
    scipy.io.mmwrite("a.mtx", scipy.sparse.coo_array(cycle), field="pattern")
    Path("e.csv").write_text("source,target\n" + "".join(f"{v},{(v + 1) % 7}\n" for v in range(7)))
    for name in ("a.csv", "a.mtx", "e.csv"):
        assert cli("solve", name, "--edges=conflicts", "--json").json["lower_bound"] == 3
        assert "--edges conflicts" in cli("solve", name).err
    gains = "--rows=sender --values=linear --over=links --power=1 --noise=0.1 --threshold=2"
    assert "--edges conflicts" in cli("solve", "a.csv", *gains.split()).err
    assert "optimal: 3" in cli("solve", "a.csv", "--edges=conflicts", *gains.split()).out
    np.save("stack.npy", [cycle, 1 - np.eye(7)])
    cli("compare", "stack.npy", "--edges=conflicts", "--output=run")
    assert np.load("run/labels.npy").sum(axis=1).tolist() == [3, 1]


@pytest.mark.parametrize(
    ("graph", "demands", "colours"),
    [(nx.cycle_graph(7), None, 3), (nx.mycielski_graph(4), None, 4), (nx.cycle_graph(5), 2, 5)],
)
def test_a_schedule_is_a_colouring(graph, demands, colours):
    instance = Instance.from_conflict_graph(graph, demands=demands)
    found = cutsolver.schedule(instance)
    assert (found.status, found.length) == ("optimal", colours)
    assert cutsolver.verify(instance, found)
    assert "sinr" not in json.dumps(found.to_dict())


def test_channels_are_colours_and_shares_are_fair():
    instance = Instance.from_conflict_graph(nx.cycle_graph(5))
    assert cutsolver.solve(instance, channels=2).lower_bound == 4
    assert cutsolver.solve(instance, channels=2, serve_all=True).status == "infeasible"
    fair = cutsolver.schedule(instance, objective="max-min")
    assert fair.value == pytest.approx(0.4)
    assert cutsolver.verify(instance, fair)


def test_a_fault_names_the_vertices():
    instance = Instance.from_conflict_graph(nx.path_graph("abc"), [1, 5, 1])
    assert cutsolver.verify(instance, ["a", "c"]).value == 2
    assert "vertex 'a' conflicts with vertex 'b'" in cutsolver.verify(instance, ["a", "b"]).faults
    assert math.isnan(cutsolver.solve(instance).links[0].sinr)


@pytest.mark.parametrize(
    "call",
    [
        lambda graph: cutsolver.solve(graph, objective="rate"),
        lambda graph: cutsolver.solve(graph, power_control=True),
        lambda graph: cutsolver.solve(graph, power_levels=[1, 2]),
        lambda graph: cutsolver.solve(graph, "grid"),
        lambda graph: cutsolver.schedule(graph, rates="shannon"),
        lambda graph: cutsolver.schedule(graph, power_control=True),
        lambda graph: cutsolver.pack(graph, 1),
        cutsolver.game,
    ],
)
def test_whatever_needs_gains_is_refused(call):
    with pytest.raises(InputError, match="needs gains, and a conflict graph has none"):
        call(Instance.from_conflict_graph(nx.path_graph(3)))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("p edge 3 1\ne 1 4", "line 2: the vertex 4 is not one of 1 to 3"),
        ("p edge 3 3\ne 1 2", "states 3 edges, but lists 1"),
        ("p edge 3 1\ne 1", "line 2: 'e 1' is no line"),
        ("p edge 3 0\nn 1 inf", "line 2: a weight must be"),
        ("p edge 3 0\np edge 3 0", "line 2"),
        ("p edge 9000 0", "over the limit of 5,000"),
    ],
)
def test_a_broken_dimacs_file(text, words, cli):
    Path("g.col").write_text(text)
    run = cli("solve", "g.col")
    assert run.status == 2
    assert words in run.err


def test_an_odd_adjacency_matrix():
    with pytest.raises(InputError, match=r"matrix\[0\]\[1\] is -60"):
        Instance.from_conflict_graph([[0, -60], [-60, 0]])
    with pytest.warns(InputWarning, match="not symmetric"):
        lopsided = Instance.from_conflict_graph([[0, 1, 0], [0, 0, 0], [0, 1, 0]])
    assert cutsolver.solve(lopsided).active.tolist() == [True, False, True]


def test_memory_follows_the_edges():
    before = psutil.Process().memory_info().rss
    instance = Instance.from_conflict_graph(scipy.sparse.eye(5000, k=1))
    assert cutsolver.verify(instance, range(0, 200, 2))
    assert psutil.Process().memory_info().rss - before < instance.gain.nbytes / 8
