"""Every cut holds for all feasible sets."""

from collections import Counter

import brute
import numpy as np

import cutsolver
from cutsolver.branch_and_cut.cuts.covers import singleton_covers
from cutsolver.branch_and_cut.cuts.families import COVERS, FAMILIES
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

INSTANCES = [*map(brute.random_instance, range(120)), *map(brute.crowded_instance, range(5))]
ROUNDING = 1e-9
"""Absolute. A feasible set may pass a row's bound by this."""
ENOUGH_CUTS = 100
"""Of one family. With fewer, the test would say little about it."""


def feasible_points(instance, loads, test=brute.works):
    sets = brute.feasible_sets(instance, test)
    return np.array([activation.point_of(loads, loads.find(links)) for links in sets])


def assert_valid(rows, points):
    for columns, values, upper in rows.each():
        assert len(set(columns)) == len(columns)
        assert (points[:, columns] @ values).max() <= upper + ROUNDING, rows.family


def random_matching(loads, random):
    links = []
    busy = set()
    for link in random.permutation(loads.size):
        ends = {loads.sender[link], loads.receiver[link]}
        if not busy & ends:
            links.append(link)
            busy |= ends
    return np.array(links)


def check_oracle(make_oracle, settings, is_feasible):
    """Hold an oracle's cuts to all feasible sets, and count those of each family.

    It gets random matchings to enforce, and convex combinations of them to separate.
    """
    checked = Counter()
    random = np.random.default_rng(0)
    for instance in INSTANCES:
        loads = loads_of(instance)
        if not loads.size:
            continue
        oracle = make_oracle(Model(instance), settings, loads)
        integer_points = []
        blocks = []
        for _ in range(6):
            links = random_matching(loads, random)
            point = activation.point_of(loads, links)
            cuts = oracle.enforce(point)
            is_cut_off = any(most_violated(rows, point, 1, 0.99).size for rows in cuts)
            assert is_cut_off != is_feasible(instance, loads.link[links])
            integer_points.append(point)
            blocks += cuts
        for point in random.dirichlet(np.full(6, 0.4), 5) @ np.array(integer_points):
            blocks += oracle.separate(point)
        feasible = feasible_points(instance, loads, is_feasible)
        for rows in blocks:
            assert_valid(rows, feasible)
            checked[rows.family] += rows.size
    return checked


def test_every_listed_family_finds_cuts_and_loses_no_feasible_set():
    checked = check_oracle(CoverOracle, Settings(), brute.works)
    assert set(checked) == {family.name for family in FAMILIES}
    for family in FAMILIES:
        assert checked[family.name] > ENOUGH_CUTS, family.name


def test_covers_without_lifting_lose_no_feasible_set():
    checked = check_oracle(CoverOracle, Settings(lifting=False), brute.works)
    assert checked[COVERS.name] > ENOUGH_CUTS


def test_cuts_under_power_control_lose_no_feasible_set():
    checked = check_oracle(InfeasibleSets, Settings(), brute.works_with_some_powers)
    assert checked["infeasible_set"] > ENOUGH_CUTS
    assert checked["clique"] > ENOUGH_CUTS


def test_static_rows_and_rank_cuts_lose_no_feasible_set():
    ranks = 0
    for instance in INSTANCES:
        loads = loads_of(instance)
        tracker = Tracker(Model(instance), Settings(heuristics=()))
        if not loads.size:
            continue
        points = feasible_points(instance, loads)
        search = Search(tracker, require_space(tracker, loads))
        finish(search.steps())
        rows = rank_rows(rank_cuts(search.ranks()), loads)
        ranks += rows.size
        for block in (rows, singleton_covers(loads), *activation.big_m_program(loads, None).rows):
            assert_valid(block, points)
    assert ranks > 200


def test_a_cover_is_minimum_and_lifted_at_both_ends():
    # a -> b bears any one of c and e, but not both. a -> g bears neither; h -> b bears one.
    ids = "abcdefgh"
    signals = {"ab": 10, "cd": 10, "ef": 10, "ag": 1, "hb": 10}
    interference = {"cb": 3, "eb": 3, "cg": 1, "eg": 1}
    gain = np.zeros((8, 8))
    for (sender, receiver), value in (signals | interference).items():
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
    loads = loads_of(instance)
    column_names = [*signals, *ids]
    oracle = CoverOracle(Model(instance), Settings(), loads)
    [rows] = oracle.enforce(activation.point_of(loads, np.arange(3)))
    found = []
    for columns, values, upper in rows.each():
        names = [column_names[column] for column in columns]
        found.append((dict(zip(names, values, strict=True)), upper))
    assert len(found) == 2
    assert ({"c": 1, "e": 1, "ab": 1, "ag": 2}, 2) in found
    assert ({"c": 1, "e": 1, "ab": 1, "hb": 1}, 2) in found
