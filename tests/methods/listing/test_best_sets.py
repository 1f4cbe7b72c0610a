import numpy as np
import pytest
from allocations import all_sets, draw, with_rules

import cutsolver
from cutsolver.methods.listing import best_sets as module

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")


def check(network, values, options, count, above, maximal):
    wanted = {
        links: value
        for links, value in values.items()
        if (above is None or value > above)
        and not (maximal and any(set(links) < set(other) for other in values))
    }
    sets = cutsolver.best_sets(network, count, above=above, maximal=maximal, **options)
    listed = [tuple(np.flatnonzero(row)) for row in sets.active]
    assert sets.complete
    assert len(set(listed)) == len(listed)
    assert sets.values == pytest.approx(sorted(wanted.values(), reverse=True)[:count], abs=1e-7)
    assert sets.values == pytest.approx([wanted[links] for links in listed], abs=1e-7)


@pytest.mark.parametrize("first", range(0, 30, 10))
def test_any_model_agrees_with_brute_force(first):
    for seed in range(first, first + 10):
        network, options = draw(seed)
        network = with_rules(network, seed, not options["power_control"]) if seed % 2 else network
        values = all_sets(network, **options)
        count = 3 if options["channels"] > 1 else [None, 7][seed % 4 // 2]
        check(network, values, options, count, [None, 0.77][seed % 5 == 0], seed % 7 < 2)


@pytest.mark.parametrize("seed", range(12))
def test_dominated_and_worthless_links_are_listed_too(seed, monkeypatch):
    random = np.random.default_rng(seed)
    pairs = [(i, j) for i in range(8) for j in range(8) if i != j]
    links = [pairs[k] for k in random.permutation(len(pairs))[:12]]
    gain = random.exponential(0.1, (8, 8))
    gain[*np.transpose(links)] += random.uniform(0.5, 2, 12)
    weights = [1, random.integers(-2, 5, 12), random.normal(1, 1, 12)][seed % 3]
    radio = {"power": 1, "noise": 0.1, "threshold": [0.3, 1.2][seed % 2], "weights": weights}
    network = cutsolver.Instance.from_gain_matrix(gain, rows="sender", links=links, **radio)
    values = all_sets(network, 1, "weight")
    for few in (0, 40):
        monkeypatch.setattr(module, "_FEW_LINKS", few)
        for asked in ((None, None, False), (9, None, False), (None, 1.5, False), (5, None, True)):
            check(network, values, {}, *asked)


def test_the_two_searches_agree_on_a_mesh(monkeypatch):
    mesh = cutsolver.generate("weighted", nodes=25, seed=1, side=5000)
    by_senders = cutsolver.best_sets(mesh, 300)
    monkeypatch.setattr(module, "_FEW_LINKS", 1000)
    assert mesh.link_count > 40
    assert by_senders.values == pytest.approx(cutsolver.best_sets(mesh, 300).values)


def test_a_limit_leaves_the_list_incomplete_and_a_huge_list_is_refused():
    mesh = cutsolver.generate("mesh", nodes=80)
    sets = cutsolver.best_sets(mesh, None, above=1, time_limit=0.2)
    assert not sets.complete
    assert all(cutsolver.verify(mesh, row) for row in sets.active[:3])
    with pytest.raises(cutsolver.InputError, match="would not fit in memory"):
        cutsolver.best_sets(cutsolver.Instance.from_conflict_graph(np.zeros((50, 50))), None)


def test_the_command_lists_them(cli, instances):
    run = cli("solve", instances / "mesh-50-2.json", "--best=3", "--json")
    assert [each["value"] for each in run.json["sets"]] == [9, 9, 9]
    assert run.json["complete"]
    assert "3. 9: " in cli("solve", instances / "mesh-50-2.json", "--best=3").out
    assert cli("solve", instances / "mesh-50-2.json", "--best=3", "--method=m1").status == 2
