"""Every cut holds for all feasible sets."""

from collections import Counter

import brute
import numpy as np
import pytest

import cutsolver
from cutsolver.branch_and_cut.cuts.covers import singleton_covers
from cutsolver.branch_and_cut.cuts.ranks import rank_cuts, rank_rows
from cutsolver.branch_and_cut.cuts.selection import most_violated
from cutsolver.branch_and_cut.formulations import activation
from cutsolver.branch_and_cut.oracle import CoverOracle
from cutsolver.branch_and_cut.power_oracle import InfeasibleSets
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.network.loads import loads_of
from cutsolver.model.settings import Settings
from cutsolver.runtime.turns import finish
from cutsolver.search.searching import Search
from cutsolver.search.spaces import require_space

INSTANCES = [*map(brute.random_instance, range(120)), *map(brute.crowded_instance, range(8))]


def feasible_points(instance, loads, test=brute.works):
    sets = brute.feasible_sets(instance, test)
    return np.array([activation.point_of(loads, loads.find(links)) for links in sets])


def assert_valid(rows, points):
    for columns, values, upper in rows.each():
        assert len(set(columns)) == len(columns)
        assert (points[:, columns] @ values).max() <= upper + 1e-9, rows.family


def matchings(loads, random, count):
    for _ in range(count):
        links, busy = [], set()
        for link in random.permutation(loads.size):
            if not busy & (ends := {loads.sender[link], loads.receiver[link]}):
                links.append(link)
                busy |= ends
        yield np.array(links)


def check_oracle(make_oracle, settings, test):
    """Returns how many rows of each family were checked."""
    seen, random = Counter(), np.random.default_rng(0)
    for instance in INSTANCES:
        loads = loads_of(instance)
        if not loads.size:
            continue
        oracle = make_oracle(Model(instance), settings, loads)
        points = feasible_points(instance, loads, test)
        integer = []
        for links in matchings(loads, random, 6):
            integer.append(point := activation.point_of(loads, links))
            cut_off = any(
                most_violated(rows, point, 1, 0.99).size for rows in oracle.enforce(point)
            )
            assert cut_off != test(instance, loads.link[links])
        mixes = random.dirichlet(np.full(6, 0.4), 5) @ np.array(integer)
        cuts = [rows for point in integer for rows in oracle.enforce(point)]
        for rows in cuts + [rows for point in mixes for rows in oracle.separate(point)]:
            assert_valid(rows, points)
            seen[rows.family] += rows.size
    return seen


@pytest.mark.parametrize("lifting", [True, False])
def test_covers(lifting):
    seen = check_oracle(CoverOracle, Settings(lifting=lifting), brute.works)
    families = ["cover", "clique", "group_cover"] if lifting else ["cover"]
    assert min(seen[family] for family in families) > 100


def test_infeasible_sets_under_power_control():
    seen = check_oracle(InfeasibleSets, Settings(), brute.works_with_some_powers)
    assert min(seen["infeasible_set"], seen["clique"]) > 100


def test_static_rows_and_rank_cuts():
    ranks = 0
    for instance in INSTANCES:
        loads, tracker = loads_of(instance), Tracker(Model(instance), Settings(heuristics=()))
        if not loads.size:
            continue
        points = feasible_points(instance, loads)
        finish((search := Search(tracker, require_space(tracker, loads))).steps())
        rows = rank_rows(rank_cuts(search.ranks()), loads)
        ranks += rows.size
        for block in (rows, singleton_covers(loads), *activation.big_m_program(loads, None).rows):
            assert_valid(block, points)
    assert ranks > 200


def test_a_cover_is_minimum_and_lifted_at_both_ends():
    # a -> b bears any one of c and e, but not both. a -> g bears neither; h -> b bears one.
    ids, gain = "abcdefgh", np.zeros((8, 8))
    for (sender, receiver), value in {
        "ab": 10, "cd": 10, "ef": 10, "ag": 1, "hb": 10, "cb": 3, "eb": 3, "cg": 1, "eg": 1
    }.items():  # fmt: skip
        gain[ids.index(sender), ids.index(receiver)] = value
    instance = cutsolver.Instance.from_gain_matrix(
        gain,
        rows="sender",
        ids=ids,
        links=["ab", "cd", "ef", "ag", "hb"],
        power=1,
        noise=0,
        threshold=2,
    )
    loads, names = loads_of(instance), ["ab", "cd", "ef", "ag", "hb", *ids]
    oracle = CoverOracle(Model(instance), Settings(), loads)
    [rows] = oracle.enforce(activation.point_of(loads, np.arange(3)))
    found = [
        ({names[c]: v for c, v in zip(*row, strict=True)}, upper) for *row, upper in rows.each()
    ]
    assert len(found) == 2
    assert ({"c": 1, "e": 1, "ab": 1, "ag": 2}, 2) in found
    assert ({"c": 1, "e": 1, "ab": 1, "hb": 1}, 2) in found
