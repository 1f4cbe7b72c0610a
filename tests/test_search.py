"""Each pruning rule of the search, against brute force."""

import dataclasses

import brute
import numpy as np
import pytest

import cutsolver
from cutsolver.clock import Clock
from cutsolver.loads import loads_of, weight_unit
from cutsolver.methods import auto, part
from cutsolver.problems.sum_rate import rate_space
from cutsolver.search import _dolls, race, reserves, sweep
from cutsolver.search._reduce import FULL
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.outcomes import FOUND, PAUSED
from cutsolver.search.rates import RateSweep
from cutsolver.search.space import RING, build_space

CROWDED = [brute.crowded_instance(seed) for seed in range(15)]
INSTANCES = [*filter(lambda i: loads_of(i).size, map(brute.random_instance, range(150))), *CROWDED]


def space_of(instance):
    return build_space(instance, loads_of(instance), weight_unit(instance), Clock(None))


def item_sets(space):
    """The worth of each feasible set of items, from the feasible sets of links."""
    lane_of, worths = {link: lane for lane, link in enumerate(space.link)}, {}
    for links in brute.feasible_sets(space.instance):
        if links and all(link in lane_of for link in links):
            lanes = np.array([lane_of[link] for link in links])
            items = frozenset(space.owners(lanes).tolist())
            worths[items] = max(worths.get(items, 0), int(space.worth[lanes].sum()))
    return worths


def test_dominance_loses_no_set_of_senders():
    dropped = 0
    for instance in INSTANCES:
        kept, everything, reduced = set(space_of(instance).link), {}, {}
        dropped += loads_of(instance).size - len(kept)
        for links in brute.feasible_sets(instance):
            if instance.weights[list(links)].all():
                senders = frozenset(instance.senders[list(links)])
                for best in (everything, reduced) if kept >= set(links) else (everything,):
                    best[senders] = max(best.get(senders, 0), brute.weight(instance, links))
        assert reduced == pytest.approx(everything)
    assert dropped > 100


@pytest.mark.parametrize("margin", [0.1, 1e-3, 1e-7])
def test_a_heavier_link_that_is_a_little_frailer_dominates_nothing(margin):
    # Node 0 can send to 1 or to 2. Only its link to 2 bears both of the senders 3 and 4.
    gain = np.zeros((7, 7))
    gain[0, 1] = gain[0, 2] = gain[3, 5] = gain[4, 6] = 1
    gain[3:5, 1], gain[3:5, 2] = 0.25 + margin, 0.25 - margin
    links = {"links": [(0, 1), (0, 2), (3, 5), (4, 6)], "weights": [2, 1, 5, 5]}
    radio = {"power": 1, "noise": 0, "threshold": 2}
    instance = cutsolver.Instance.from_gain_matrix(gain, rows="sender", **links, **radio)
    assert cutsolver.solve(instance, "search", heuristics=()).lower_bound == 11


def test_the_table_allows_every_feasible_set():
    for instance in INSTANCES:
        space = space_of(instance)
        for items, worth in item_sets(space).items():
            alive = space.loads[list(items)].sum(axis=0) < FULL
            lanes = [slice(*space.first[item : item + 2]) for item in items]
            assert sum((space.worth * alive)[own].max() for own in lanes) >= worth


@pytest.mark.parametrize("budget", [1, 7, 10_000])
def test_ranks_peaks_and_reserves_hold_after_every_pass(budget):
    learned = 0
    for number, instance in enumerate(INSTANCES[::3] + CROWDED):
        space = space_of(instance)
        order = np.random.default_rng(number).permutation(space.size)
        place, incumbent = np.argsort(order), Incumbent(space)
        sets = [(np.sort(place[list(items)]), w) for items, w in item_sets(space).items()]
        dolls = reserves.ReserveSweep(incumbent, order, Crew(1, lambda: False))
        tables, ring = dolls._tables, RING
        for passes in range(100_000):
            tables.probes[:, :, 2] = 10_000
            dolls.run_pass(budget)
            for item in range(space.size):
                _dolls.refine(dolls._layout, tables, dolls._stacks[0], item, True)
            closed = dolls.bound <= incumbent.value
            for items, worth in sets if passes in (0, 3) or closed else ():
                first = items[0]
                assert dolls.rank[first] >= dolls.peak[first] >= worth
                load = np.minimum(tables.rows[items, ring].sum(axis=0), FULL)
                lowest = max(0, (dolls.peak[first] >> tables.shift) - ring) + 1
                for level in range(lowest, (worth >> tables.shift) + 1):
                    assert (tables.rows[first, level % ring] <= load).all()
            if closed:
                break
        assert incumbent.value == dolls.bound == max(worth for _, worth in sets)
        learned += np.count_nonzero(tables.rows[:, :ring] > tables.rows[:, ring:])
    assert learned > 1000


@pytest.mark.parametrize("budget", [3, 10_000])
def test_the_sum_rates_peaks_and_reserves_hold_after_every_pass(budget):
    learned = 0
    for instance in CROWDED[:9]:
        space = rate_space(instance, loads_of(instance))
        incumbent, sets = Incumbent(space), []
        dolls = RateSweep(incumbent, np.arange(space.size), Crew(1, lambda: False))
        for links in brute.feasible_sets(instance)[1:]:
            rate = sum(instance.weights[a] * brute.rate(instance, links, a) for a in links)
            sets.append((np.searchsorted(space.link, sorted(links)), rate / space.unit))
        for _ in range(3):
            dolls.run_pass(budget)
            tables = dolls._tables
            for items, worth in sets:
                first, worth = items[0], worth * (1 - 1e-12)
                assert dolls.peak[first] + 1 >= worth
                row = np.ceil(max(0, tables.anchor[first] - worth) / tables.step)
                load = space.model.effect[items].sum(axis=0)
                assert (tables.reserves[first, int(row) :] <= load * (1 + 1e-9)).all()
        learned += np.count_nonzero(tables.reserves[:, 0] > tables.reserves[:, -1])
    assert learned > 100


@pytest.fixture
def tiny_steps(monkeypatch):
    """Make small networks go through pauses, races, tiles and shared dolls."""
    monkeypatch.setattr(race, "_FIRST_BUDGET", 2)
    monkeypatch.setattr(race, "_SHORT_TURN", 200)
    monkeypatch.setattr(part, "_LARGEST_UNTILED", 5)
    monkeypatch.setattr(sweep, "_SLICE_WORK", 1000)
    for module in (sweep, reserves):
        monkeypatch.setattr(module, "WORTH_SHARING", 20)


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.usefixtures("tiny_steps")
def test_pausing_racing_tiling_and_sharing_lose_nothing(threads):
    for instance in CROWDED:
        for problem, best in [
            ({}, brute.optimum(instance)),
            ({"objective": "rate"}, brute.best_sum_rate(instance)),
        ]:
            result = cutsolver.solve(instance, "search", threads=threads, heuristics=(), **problem)
            assert result.lower_bound == pytest.approx(best, rel=1e-9)
            assert min(point.upper_bound for point in result.trace) >= best * (1 - 1e-9)


@pytest.mark.usefixtures("tiny_steps")
def test_auto_is_exact_when_the_tree_takes_over(monkeypatch):
    monkeypatch.setattr(auto, "_FIRST_TURN", 1)
    for share in ("_LEADING_SHARE", "_TRAILING_SHARE"):
        monkeypatch.setattr(auto, share, 1e9)
    closers = set()
    for instance in CROWDED:
        result = cutsolver.solve(instance, heuristics=())
        assert result.lower_bound == result.upper_bound == pytest.approx(brute.optimum(instance))
        closers.add(result.closed_by)
    assert "scip" in closers


def test_components_are_solved_apart():
    blocks = [cutsolver.generate("pairs", links=30, seed=seed, side=200) for seed in range(4)]
    gain = np.zeros((120, 120))
    for at, block in zip(range(0, 120, 30), blocks, strict=True):
        gain[at : at + 30, at : at + 30] = block.gain[:30, 30:]
    joined = cutsolver.Instance.from_link_gains(gain, rows="sender", power=1, noise=0, threshold=2)
    assert len(space_of(joined).components()) >= 4
    assert cutsolver.solve(joined).lower_bound == sum(
        cutsolver.solve(b).lower_bound for b in blocks
    )


def test_components_that_are_coupled_under_the_resolution_are_joined():
    # Link 0 just bears link 1. Each of the far links adds too little for the table to show.
    gain = np.eye(40)
    gain[1, 0], gain[2:, 0] = 0.5, 1e-6
    instance = cutsolver.Instance.from_link_gains(
        gain, rows="sender", power=1, noise=0, threshold=2
    )
    assert len(space_of(instance).components()) > 1
    result = cutsolver.solve(instance, "search", heuristics=())
    assert (result.status, result.lower_bound) == ("optimal", 39)


def test_a_sender_with_more_lanes_than_a_word():
    # Each of the hub's 70 links is killed by another sender, so none dominates.
    gain = np.zeros((211, 211))
    leaves, rivals, far = (1 + 70 * block + np.arange(70) for block in range(3))
    gain[0, leaves] = gain[rivals, leaves] = gain[rivals, far] = 1
    links = [(0, leaf) for leaf in leaves] + list(zip(rivals, far, strict=True))
    radio = {"power": 1, "noise": 0.01, "threshold": 2, "links": links}
    weights = np.concatenate((np.full(70, 5), np.full(69, 3), [1]))
    instance = cutsolver.Instance.from_gain_matrix(gain, rows="sender", weights=weights, **radio)
    assert cutsolver.solve(instance, "search", heuristics=()).lower_bound == 5 + 69 * 3


@pytest.mark.parametrize("family", ["mesh", "weighted", "shadowed"])
def test_search_agrees_with_m2_over_several_words(family):
    for seed in range(3):
        instance = cutsolver.generate(family, nodes=45, seed=seed)
        best = cutsolver.solve(instance, "m2").lower_bound
        for threads in (1, 2):
            result = cutsolver.solve(instance, "search", heuristics=(), threads=threads)
            assert result.lower_bound == result.upper_bound == best


def test_one_seed_gives_one_answer():
    instance = cutsolver.generate("mesh", nodes=120, seed=2)
    first, second = (cutsolver.solve(instance, seed=5) for _ in range(2))
    assert first.links == second.links
    assert first.statistics["search_nodes"] == second.statistics["search_nodes"]


def test_a_doll_ends_when_its_easier_question_finds_a_set():
    """That lowers no peak, so the same question must not be asked again."""

    class SlowBelowThePeak(sweep.Sweep):
        def _descend(self, member, need, path, floor, budget):
            assert self.slices < 100
            return (FOUND, [0], 100, 1) if need > 1 else (PAUSED, [0, 1], 0, budget)

    radio = {"power": 1, "noise": 0.1, "threshold": 1}
    space = space_of(cutsolver.Instance.from_link_gains([[1]], rows="sender", **radio))
    space = dataclasses.replace(space, worth=np.array([100]))
    dolls = SlowBelowThePeak(incumbent := Incumbent(space), np.array([0]), Crew(1, lambda: False))
    dolls.run_pass(8)
    assert incumbent.value == dolls.bound == 100
