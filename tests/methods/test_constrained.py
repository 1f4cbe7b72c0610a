"""Required links, side constraints and negative weights, against enumeration."""

import json
from itertools import combinations_with_replacement

import highspy
import numpy as np
import pytest
from allocations import all_sets, draw, optimum, with_rules
from scipy.optimize import linprog
from spaces import solve

import cutsolver
from cutsolver import Constraint, InputError
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.tuning import Tuning

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")
METHODS = [("auto", None), ("m2", None), ("m1", "highs"), ("m1", "scip"), ("m1-lazy", None)]


@pytest.mark.parametrize("first", range(0, 90, 30))
def test_every_method_agrees_with_brute_force_or_refuses_by_name(first):
    served = 0
    for seed in range(first, first + 30):
        network, options = draw(seed)
        network = with_rules(network, seed)
        best = optimum(network, **options)
        for method, engine in (METHODS[0], METHODS[1 + seed % 4]):
            try:
                result = cutsolver.solve(network, method, engine=engine, **options)
            except InputError as error:
                assert "cannot" in str(error), seed
                assert method != "auto" or "negative weight" in str(error), seed
                continue
            served += 1
            assert result.status == ("infeasible" if best is None else "optimal"), (seed, method)
            assert result.lower_bound == pytest.approx(best or 0, abs=1e-7), (seed, method)
            assert cutsolver.verify(network, result), seed
    assert served > 30


@pytest.mark.parametrize("seed", range(6))
def test_dominance_respects_the_rules(seed):
    mesh = cutsolver.generate("weighted", nodes=24, seed=seed, side=4000)
    ruled = with_rules(mesh, seed)
    results = [
        cutsolver.solve(ruled),
        cutsolver.solve(ruled, "m1", engine="highs", dominance=False),
    ]
    assert len({(each.status, round(each.lower_bound, 7)) for each in results}) == 1


@pytest.mark.parametrize("method", ["auto", "m2", "m1"])
def test_a_row_that_is_missed_by_a_hair_is_broken(method):
    free = cutsolver.Instance.from_link_gains(
        np.eye(3), rows="sender", power=1, noise=1, threshold=1
    )
    for channels in (1, 2):
        for upper, best in ((0.3, 2), (0.3 - 1e-11, 1)):
            ruled = free.replace(constraints=[Constraint([0, 1, 2], [0.1, 0.2, 0.25], upper=upper)])
            result = cutsolver.solve(ruled, method, channels=channels)
            assert (result.status, result.lower_bound) == ("optimal", best)


@pytest.mark.parametrize("seed", range(0, 54, 2))
def test_each_slot_keeps_the_rules(seed):
    gains = np.random.default_rng(seed).exponential(0.3, (5, 5)) + np.eye(5)
    radio = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 1.5}
    network = cutsolver.Instance.from_link_gains(gains, **radio)
    network = with_rules(network, seed, negative=False)
    channels = 1 + seed % 4 // 2
    sets = list(all_sets(network, channels, "weight"))
    found = cutsolver.schedule(network, rates="fixed", channels=channels)
    if len(set().union(*sets)) < network.link_count:
        assert found.status == "infeasible"
        return
    frames = (f for n in range(1, 10) for f in combinations_with_replacement(sets, n))
    shortest = next(f for f in frames if len(set().union(*f)) == network.link_count)
    assert (found.status, found.length) == ("optimal", len(shortest))
    assert cutsolver.verify(network, found)
    assert all(tuple(sorted(a.index for a in slot.links)) in sets for slot in found.slots)


@pytest.mark.parametrize("seed", [*range(1, 40, 2), 104, 208, 292, 346, 364])
def test_verify_accepts_prices_that_only_a_forbidden_set_would_beat(seed):
    """A link alone may break a rule, a pin or its levels."""
    network, options = draw(seed)
    network = network.replace(required=[0]) if seed % 2 else network
    asked = {key: options[key] for key in ("channels", "power_levels")}
    found = cutsolver.schedule(network, rates="shannon" if seed % 3 else "fixed", **asked)
    assert found.status == "infeasible" or cutsolver.verify(network, found)


def test_a_link_without_demand_may_be_needed_in_every_slot():
    gains = np.random.default_rng(0).exponential(0.2, (4, 4)) + np.eye(4)
    radio = {"rows": "sender", "power": 1, "noise": 0.1, "demands": [0, 1, 2, 1]}
    rows = [Constraint([1, 2], upper=1)]
    network = cutsolver.Instance.from_link_gains(gains, **radio, required=[0], constraints=rows)
    columns = np.zeros((4, 6))
    for k, links in enumerate(([0], [0, 1], [0, 2], [0, 3], [0, 1, 3], [0, 2, 3])):
        own = gains[np.ix_(links, links)]
        columns[links, k] = np.log2(1 + own.diagonal() / (0.1 + own.sum(0) - own.diagonal()))
    best = linprog(np.ones(6), -columns, -network.demands).fun
    found = cutsolver.schedule(network)
    assert found.status == "optimal"
    assert found.length == pytest.approx(best, rel=1e-6)
    assert not cutsolver.verify(network.replace(required=[1]), found)


def test_the_rules_travel_through_files_scores_and_exports(cli):
    mesh = cutsolver.generate("mesh", nodes=12, side=4000)
    first = np.flatnonzero(cutsolver.solve(mesh).active)
    ruled = mesh.replace(
        weights=np.where(np.arange(mesh.link_count) == 0, -2, 1),
        required=[0],
        constraints=[Constraint(first, upper=1), {"links": [mesh.links[1]], "upper": 0}],
    )
    assert ruled.gain is mesh.gain
    assert ruled.replace(required=None).constraints == ruled.constraints
    best = cutsolver.solve(ruled)
    cutsolver.convert(ruled, "ruled.json")
    again = cutsolver.read("ruled.json")
    assert again.constraints == ruled.constraints
    assert again.required.tolist() == ruled.required.tolist()
    assert cli("solve", "ruled.json", "--json").json["lower_bound"] == best.lower_bound
    assert "must be served" in cutsolver.verify(ruled, []).faults[0]
    assert cutsolver.score(ruled, best.active).mean_ratio == 1
    assert cutsolver.score(ruled, cutsolver.solve(mesh).active).mean_ratio == 0
    rows = cutsolver.compare([ruled, mesh.replace(weights=ruled.weights)], ["auto"]).rows
    assert rows[0]["lower_bound"] == best.lower_bound < rows[1]["lower_bound"]
    cutsolver.export(ruled, "ruled.lp")
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.readModel("ruled.lp")
    highs.run()
    highspy.Highs.resetGlobalScheduler(True)
    assert highs.getInfo().objective_function_value == pytest.approx(best.lower_bound)
    refused = cli("solve", "ruled.json", "--certificate=proof.json")
    assert refused.status == 2
    assert "--certificate cannot be combined with" in refused.err
    with open("ruled.json") as file:
        document = json.load(file)
    document["constraints"][1]["links"] = [10**6]
    with open("bad.json", "w") as file:
        json.dump(document, file)
    assert "bad.json: constraints[1]: a link's index" in cli("solve", "bad.json").err


@pytest.mark.parametrize(
    "change, words",
    [
        ({"required": [9]}, "distinct indices"),
        ({"required": [True, False]}, "a mask over the 4 links"),
        ({"constraints": [{"links": [0]}]}, "needs a lower or an upper"),
        ({"constraints": [{"links": [0, 0], "upper": 1}]}, "named twice"),
        ({"constraints": [{"links": [0], "uper": 1}]}, "upper"),
        ({"constraints": [{"links": [0, 1], "coefficients": [1], "upper": 1}]}, "one value or 2"),
        ({"constraints": [{"links": [0], "coefficients": np.nan, "upper": 1}]}, "finite"),
    ],
)
def test_bad_rules_are_named(change, words):
    with pytest.raises(InputError, match=words):
        cutsolver.generate("pairs", links=4).replace(**change)


def test_negative_weights_alone_suit_every_method_and_the_certificate(tmp_path):
    mesh = cutsolver.generate("mesh", nodes=16, side=4000)
    weights = np.random.default_rng(0).integers(-3, 4, mesh.link_count)
    best = cutsolver.solve(mesh, weights=np.maximum(weights, 0)).lower_bound
    signed = mesh.replace(weights=weights)
    for method in ("auto", "m2", "m2-iterative", "m1", "linearized"):
        assert cutsolver.solve(signed, method).lower_bound == best
    for method in ("greedy", "sdp", "grid", "fplinq", "local-search", "link-removal"):
        assert 0 < cutsolver.solve(signed, method).lower_bound <= best
    for channels in (1, 2):
        result = cutsolver.solve(signed, channels=channels, certificate=tmp_path / "proof.json")
        assert cutsolver.check(signed, tmp_path / "proof.json").upper_bound >= result.lower_bound
    assert cutsolver.verify(mesh, cutsolver.solve(mesh, weights=-1))


@pytest.mark.parametrize(("family", "objective"), [("d2d", "rate"), ("weighted-pairs", "weight")])
def test_two_required_links_cost_little_work(family, objective):
    network = cutsolver.generate(family, links=52, seed=52).replace(required=[3, 30])
    result = solve(network, Tuning(), objective=objective, run=(Clock(None, None, 3e8),))
    assert (result.status, result.closed_by) == ("optimal", "search")


def test_a_side_constraint_on_several_channels_needs_few_nodes():
    for seed in range(4):
        random = np.random.default_rng(seed)
        gains = random.exponential(0.05, (16, 16)) + np.eye(16)
        radio = {"rows": "sender", "power": 1, "noise": 0.01, "threshold": 4}
        row = Constraint(np.arange(6), random.normal(size=6), lower=-0.3, upper=0.3)
        network = cutsolver.Instance.from_link_gains(gains, **radio).replace(
            weights=10 ** np.linspace(-2, 2, 16), constraints=[row]
        )
        result = solve(network, Tuning(), channels=4, run=(Clock(None, None, 2e9),))
        assert result.status == "optimal", seed
        assert result.statistics.get("tree_nodes", 0) < 30, seed
        baseline = cutsolver.solve(network, "m1", engine="highs", channels=4)
        assert result.lower_bound == pytest.approx(baseline.lower_bound), seed
