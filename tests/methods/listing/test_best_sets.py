import itertools

import numpy as np
import pytest
from allocations import all_sets, draw, with_rules

import cutsolver
from cutsolver.methods.listing import best_sets, by_parts, passes, ranking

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
        monkeypatch.setattr(passes, "_FEW_LINKS", few)
        for asked in ((None, None, False), (9, None, False), (None, 1.5, False), (5, None, True)):
            check(network, values, {}, *asked)


def crowded(seed, size=7):
    """Separate links, of which some work together. Weights of 0 and less turn up too."""
    random = np.random.default_rng(seed)
    gains = random.exponential(0.4, (size, size)) + np.diag(random.uniform(1, 3, size))
    weights = [1, random.integers(-1, 4, size), random.normal(1, 1, size)][seed % 3]
    return cutsolver.Instance.from_link_gains(
        gains, rows="sender", power=1, noise=0.1, threshold=1.5, weights=weights
    )


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("problem", [{"power_control": True}, {"objective": "rate"}])
def test_one_search_lists_power_control_and_rates(seed, problem, monkeypatch):
    monkeypatch.setattr(passes, "_VERY_FEW_LINKS", 0)
    monkeypatch.delattr(passes.set_search, "SetSearch")
    monkeypatch.delattr(by_parts, "replace")  # No part can be solved.
    network = crowded(seed)
    values = all_sets(network, 1, **{"objective": "weight"} | problem)
    for asked in ((None, None, False), (9, 0.5, False), (None, None, True), (3, None, True)):
        check(network, values, problem, *asked)


@pytest.mark.parametrize("seed", range(30, 39))
def test_the_local_search_leaves_a_complete_list_as_it_is(seed, monkeypatch):
    monkeypatch.setattr(best_sets, "_WORK_PER_TRIAL", 1)
    network, options = draw(seed)
    check(network, all_sets(network, **options), options, 3, None, seed % 2 == 0)


@pytest.mark.parametrize("problem", [{}, {"power_control": True}, {"objective": "rate"}])
def test_filling_alone_lists_the_maximal_sets(problem, monkeypatch):
    pauses = itertools.repeat(None, 100_000)
    monkeypatch.setattr(best_sets, "search_for_sets", lambda *_: lambda: pauses)
    for seed in range(6):
        network = crowded(seed).replace(weights=np.arange(7), required=[seed] * (seed % 2))
        values = all_sets(network, 1, **{"objective": "weight"} | problem)
        check(network, values, problem, [None, 2][seed // 4], None, True)


@pytest.mark.parametrize("power_control", [False, True])
def test_few_maximal_sets_are_listed_without_their_subsets(power_control):
    gains = np.eye(36) + 0.001
    gains[0, 1] = gains[1, 0] = gains[2, 3] = gains[3, 2] = 5
    network = cutsolver.Instance.from_link_gains(
        gains, rows="sender", power=1, noise=0.1, threshold=2
    )
    sets = cutsolver.best_sets(network, maximal=True, power_control=power_control, time_limit=60)
    assert (sets.values.tolist(), sets.complete) == ([34] * 4, True)


@pytest.mark.parametrize("few_outside", [0, 30])
def test_maximal_sets_by_either_split(few_outside, monkeypatch):
    monkeypatch.setattr(by_parts, "_FEW_OUTSIDE", few_outside)
    monkeypatch.setattr(best_sets, "search_for_sets", lambda *_: None)
    for seed in range(3):
        network = with_rules(crowded(seed, 6), seed)
        check(network, all_sets(network, 1, "weight"), {}, None, None, True)


@pytest.mark.parametrize("problem", [{"channels": 2}, {"power_levels": [1, 0.5]}])
def test_the_subsets_of_a_maximal_set_get_no_solves(problem, monkeypatch):
    gains = np.eye(12) + 0.001
    gains[0, 1] = gains[1, 0] = gains[0, 2] = gains[2, 0] = gains[1, 2] = gains[2, 1] = 5
    network = cutsolver.Instance.from_link_gains(
        gains, rows="sender", power=1, noise=0.1, threshold=2
    )
    solves = []
    run = by_parts.catalogue.run
    monkeypatch.setattr(by_parts.catalogue, "run", lambda part: solves.append(run(part)))
    sets = cutsolver.best_sets(network, maximal=True, **problem)
    assert (len(sets), sets.complete) == (3, True)
    assert len(solves) < 20


@pytest.mark.parametrize(
    "problem",
    [{}, {"objective": "rate"}, {"power_control": True}, {"channels": 2}],
)
def test_a_list_that_is_cut_short_holds_good_sets(problem, monkeypatch):
    network = crowded(3, 6)
    values = all_sets(network, **{"channels": 1, "objective": "weight"} | problem)
    monkeypatch.setattr(best_sets._Listing, "_fill_exactly", lambda *_: False)
    sets = cutsolver.best_sets(network, 10, **problem)
    assert not sets.complete
    assert sets.values == pytest.approx(sorted(values.values(), reverse=True)[:10])


@pytest.mark.parametrize("problem", [{}, {"power_control": True}, {"channels": 2}])
def test_a_list_of_maximal_sets_that_is_cut_short_is_full(problem, monkeypatch):
    network = crowded(0, 9)
    whole = cutsolver.best_sets(network, 3, maximal=True, **problem)
    monkeypatch.setattr(best_sets._Listing, "_fill_exactly", lambda *_: False)
    sets = cutsolver.best_sets(network, 3, maximal=True, **problem)
    assert sets.values == pytest.approx(whole.values, abs=1)


def test_a_list_of_all_sets_meets_the_best_first(monkeypatch):
    met = []
    take = ranking.Ranking.take

    def recording(self, chosen):
        if (entry := take(self, chosen)) is not None and entry.value:
            met.append(entry.value)

    monkeypatch.setattr(ranking.Ranking, "take", recording)
    cutsolver.best_sets(crowded(0, 10))
    assert met == sorted(met, reverse=True)
    assert len(set(met)) > 2


def test_the_waiting_parts_count_against_the_memory(monkeypatch):
    network = crowded(0, 6)
    count = len(cutsolver.best_sets(network))
    monkeypatch.setattr(best_sets, "search_for_sets", lambda *_: None)
    monkeypatch.setattr(ranking, "_MOST_BYTES", count * (ranking._SET_BYTES + 6))
    with pytest.raises(cutsolver.InputError, match="would not fit in memory"):
        cutsolver.best_sets(network)


def test_a_negative_weight_that_no_part_could_take_is_refused_at_once(monkeypatch):
    facts = {"power": 1, "noise": 0.1, "weights": [1, -1, 1], "rate_table": [(1.5, 1), (4, 2)]}
    network = cutsolver.Instance.from_link_gains(np.eye(3) + 0.1, rows="sender", **facts)
    problem = {"objective": "rate", "power_control": True}
    assert cutsolver.best_sets(network, 1, **problem).complete
    monkeypatch.delattr(best_sets.Configuration, "run")
    with pytest.raises(cutsolver.InputError, match=r"power_control.* 's1' .* negative weight"):
        cutsolver.best_sets(network, 2, **problem)


def test_the_two_searches_agree_on_a_mesh(monkeypatch):
    mesh = cutsolver.generate("weighted", nodes=25, seed=1, side=5000)
    by_senders = cutsolver.best_sets(mesh, 300)
    monkeypatch.setattr(passes, "_FEW_LINKS", 1000)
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
