"""The facts of cells and power budgets, from flags, JSON, tables and graphs."""

import json

import networkx
import numpy as np
import pytest
from samples import table, workbook

import cutsolver
from cutsolver import InputError, InputWarning, Instance, PowerBudget
from cutsolver.model.digest import digest_of

PLACED = {"exponent": 3, "power": 1, "noise": 1e-6, "threshold": 2}
HEADER = ("id", "x", "y", "Broadcast", "Cost", "Radios")
GAINS = np.array([[1, 0.8, 0.01], [0.02, 0.01, 1]])
RADIO = {"power": 1, "noise": 0.1, "threshold": 2}
OVER_PAIRS = {"rows": "sender", "values": "linear", "over": "pairs"}


def nodes(yes="yes", no="no", radios=2):
    return [("a", 0, 0, yes, 2.5, radios), ("b", 9, 0, no, 0, 1), ("c", 0, 9, "", "", "")]


def assert_has_the_cells(network):
    assert network.broadcast.tolist() == [True, False, False]
    assert network.cost.tolist() == [2.5, 0, 0]
    assert network.radios.tolist() == [2, 1, 1]


@pytest.mark.parametrize("truth", [("yes", "no"), ("TRUE", "False"), (1, 0), ("1.00", "n/a")])
def test_a_table_of_nodes_has_a_column_for_each_fact(read, truth):
    assert_has_the_cells(read(table(nodes(*truth), HEADER), **PLACED))


def test_a_workbook_and_a_graph_have_them_too(read):
    assert_has_the_cells(read(workbook(nodes=[HEADER, *nodes(True, False)]), **PLACED))
    graph = networkx.DiGraph(**PLACED)
    graph.add_node("a", x=0, y=0, broadcast=True, cost=2.5, radios=2)
    graph.add_nodes_from([("b", {"x": 9, "y": 0}), ("c", {"x": 0, "y": 9})])
    assert_has_the_cells(read("\n".join(networkx.generate_graphml(graph))))
    graph.graph |= {"broadcast": True, "power_budgets": [{"nodes": ["a"], "upper": 1}]}
    network = Instance.from_networkx(graph)
    assert network.broadcast.all()
    assert network.power_budgets == (PowerBudget(["a"], 1),)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"yes": "maybe"}, "line 2, column Broadcast: the value must be true or false"),
        ({"yes": 2}, "line 2, column Broadcast: the value must be true or false"),
        ({"radios": 1.5}, "line 2, column Radios: the value must be a whole number"),
        ({"radios": 0}, "line 2, column Radios: the value must be at least 1"),
    ],
)
def test_a_bad_cell_is_named(read, change, words):
    with pytest.raises(InputError, match=words):
        read(table(nodes(**change), HEADER), **PLACED)


def test_the_cost_of_a_link_is_not_taken_for_its_senders(told):
    places = table([row[:3] for row in nodes()], HEADER[:3])
    network, words = told(places, side="sender,receiver,cost\na,b,5\n", **PLACED)
    assert network.cost is None
    assert "'cost' is not used; only a node has cost" in words


def test_flags_override_the_file_and_survive_conversion(cli):
    np.save("gains.npy", GAINS)
    flags = [f"--{key}={value}" for key, value in (OVER_PAIRS | RADIO).items()]
    cells = ["--broadcast", "--cost=2", "--radios=3", "--total-power-dbm=30", "--node-power=0.5"]
    assert cli("convert", "gains.npy", *flags, *cells, "-o", "cells.json").status == 0
    stated = {"broadcast": True, "cost": 2, "radios": 3, "total_power": 1, "node_power": 0.5}
    built = Instance.from_pair_gains(GAINS, rows="sender", **RADIO, **stated)
    assert digest_of(cutsolver.read("cells.json")) == digest_of(built)

    facts = cli("info", "cells.json", "--no-broadcast", "--total-power=2", "--json").json
    assert (facts["broadcast"], facts["power_budgets"]) == (None, 3)
    assert facts["cost"] == {"nodes": 2, "range": [2, 2]}
    assert "broadcast  at 2 senders\ncost       2 at 2 senders" in cli("info", "cells.json").out


def test_budgets_are_written_whole_and_a_bad_one_is_named(read, tmp_path):
    budgets = (PowerBudget(["s1", "s0"], 0.3, [0.1, 2], channel=1), PowerBudget(["s0"], 1))
    network = Instance.from_pair_gains(GAINS, rows="sender", power_budgets=budgets, **RADIO)
    cutsolver.convert(network, "cells.json")
    assert cutsolver.read("cells.json").power_budgets == budgets

    document = json.loads((tmp_path / "cells.json").read_text())
    for bad, words in (({"nodes": ["s9"]}, "unknown node"), ({"upper": -1}, "upper must")):
        entries = [{"nodes": ["s0"], "upper": 1} | bad]
        with pytest.raises(InputError, match=rf"input: power_budgets\[0\]: {words}"):
            read(json.dumps(document | {"power_budgets": entries}))


@pytest.mark.parametrize(
    ("facts", "words"),
    [
        ({"cost": [0, 0, 1, 1, 1]}, "cost has no effect"),
        ({"broadcast": [False, True]}, "no sender that has it has two links"),
        ({"power_budgets": [PowerBudget(["r0"], 1)]}, r"power_budgets\[0\] has no effect"),
    ],
)
def test_a_fact_without_effect_is_named(facts, words):
    with pytest.warns(InputWarning, match=words):
        cutsolver.info(Instance.from_pair_gains(GAINS, rows="sender", **RADIO, **facts))


def test_radios_on_one_channel_are_named():
    with pytest.warns(InputWarning, match="only one channel"):
        cutsolver.solve(Instance.from_pair_gains(GAINS, rows="sender", radios=2, **RADIO))


@pytest.mark.parametrize(
    ("flag", "words"),
    [("--broadcast", "broadcast"), ("--cost=1", "a cost"), ("--node-power=1", "power budgets")],
)
def test_a_command_without_a_method_refuses_a_fact_by_name(cli, flag, words):
    cutsolver.convert(Instance.from_pair_gains(GAINS, rows="sender", **RADIO), "sites.json")
    for command in (["pack", "--budget=1"], ["game"]):
        refused = cli(*command, "sites.json", flag)
        assert refused.status == 2
        assert words in refused.err
    cutsolver.convert(Instance.from_conflict_graph(networkx.path_graph(3)), "graph.json")
    assert "cannot be combined with a conflict graph" in cli("solve", "graph.json", flag).err
