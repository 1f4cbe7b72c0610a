"""Certificates of schedules and of channels: true ones pass, and no edit proves a false bound."""

import copy
import json
import random
import warnings
from pathlib import Path

import brute
import networkx as nx
import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance

TOLERANCE = 1e-6
"""Absolute. A certified bound is this near to the one that was found."""
TABLE = [(2, 1), (8, 2.5), (40, 4)]


def network(seed, **fields):
    crowded = brute.crowded_instance(seed)
    links = [crowded.links[link] for link in range(0, crowded.link_count, 2)]
    return Instance.from_positions(
        crowded.positions, exponent=2.5, power=1, noise=1e-3, threshold=1.5, links=links, **fields
    )


def grid(**fields):
    places = [(x, y) for x in range(3) for y in range(3)]
    flows = [(0, 8, 1), (2, 6, 2), (7, 1, 1.5)]
    return Instance.from_positions(
        places, exponent=3, power=1, noise=0.2, threshold=2.5, flows=flows, **fields
    )


def demands(seed):
    return np.random.default_rng(seed).choice([0, 0.5, 1, 2, 3.25], network(seed).link_count)


SCHEDULES = [
    *((network(seed, demands=demands(seed)), {"rates": "fixed"}) for seed in range(4)),
    *((network(seed, demands=demands(seed), rate_table=TABLE), {}) for seed in range(4, 7)),
    (network(7), {"rates": "fixed", "objective": "max-min"}),
    (network(8, rate_table=TABLE), {"objective": "proportional-fair"}),
    (grid(rate_table=TABLE), {}),
    (grid(), {"rates": "fixed", "objective": "max-min"}),
    (Instance.from_conflict_graph(nx.cycle_graph(7), demands=2), {}),
    (network(0, demands=0), {"rates": "fixed"}),
]


def own_channels(seed):
    random = np.random.default_rng(seed)
    gains = random.exponential(size=(3, 8, 8)) * (1 + 3 * np.eye(8))
    fields = {"threshold": 2, "weights": random.integers(1, 9, 8), "channel": [0, 2, *[None] * 6]}
    return Instance.from_link_gains(gains, rows="sender", power=1, noise=0.1, **fields)


CHANNELS = [
    *((brute.random_instance(seed), {"channels": 2 + seed % 2}) for seed in range(12)),
    *((brute.crowded_instance(seed), {"channels": 2}) for seed in range(3)),
    *((own_channels(seed), {}) for seed in range(3)),
    (Instance.from_conflict_graph(nx.cycle_graph(7)), {"channels": 40}),
]


@pytest.fixture
def certify(tmp_path):
    def run(solver, instance, options):
        with warnings.catch_warnings(record=True, action="always") as caught:
            answer = solver(instance, certificate=tmp_path / "proof.json", **options)
        told = " ".join(str(each.message) for each in caught)
        return answer, json.loads((tmp_path / "proof.json").read_text()), told

    return run


@pytest.mark.parametrize(("instance", "options"), SCHEDULES)
def test_a_schedules_bound_is_proved(certify, instance, options):
    found, certificate, _ = certify(cutsolver.schedule, instance, options)
    verdict = cutsolver.check(instance, certificate)
    assert verdict, verdict.fault
    assert verdict.optimal, verdict.fault
    assert certificate["lower_bound"] == verdict.lower_bound == pytest.approx(found.lower_bound)
    assert verdict.upper_bound == pytest.approx(found.upper_bound, abs=TOLERANCE)


def test_a_bound_from_branching_is_certified_in_part_and_that_is_said(certify):
    graph = Instance.from_conflict_graph(nx.mycielski_graph(4))
    found, certificate, told = certify(cutsolver.schedule, graph, {})
    verdict = cutsolver.check(graph, certificate)
    assert (found.lower_bound, verdict.lower_bound, verdict.optimal) == (4, 3, False)
    assert "proves the bound 3, and not 4: the rest came from branching" in told


def test_a_frame_for_flows_is_certified(certify):
    found, certificate, _ = certify(cutsolver.schedule, grid(), {"rates": "fixed"})
    assert cutsolver.check(grid(), certificate).lower_bound == found.lower_bound >= found.lp_bound


def test_the_root_bound_over_channels_is_proved(certify):
    closed = 0
    for instance, options in CHANNELS:
        result, certificate, told = certify(cutsolver.solve, instance, options)
        verdict = cutsolver.check(instance, certificate)
        assert verdict, verdict.fault
        assert result.status == "optimal", verdict.fault
        assert result.lower_bound == pytest.approx(cutsolver.solve(instance, **options).lower_bound)
        assert verdict.lower_bound == result.lower_bound <= verdict.upper_bound
        assert verdict.optimal == ("needs branching" not in told)
        closed += verdict.optimal
    assert closed > len(CHANNELS) / 2


def edited(document, chance):
    """A copy in which up to three values, at random depths, are changed."""
    document = copy.deepcopy(document)
    for _ in range(chance.randint(1, 3)):
        owner = document
        key = chance.choice([k for k in owner if k not in ("objective", "rates", "channels")])
        while isinstance(owner[key], dict | list) and owner[key] and chance.random() < 0.9:
            owner = owner[key]
            key = chance.choice(list(owner) if isinstance(owner, dict) else range(len(owner)))
        old = owner[key]
        if isinstance(old, int | float):
            owner[key] = chance.choice([0, old - 1, old + 1, old * 0.5, old * 3, -old, 1e308])
        else:
            owner[key] = chance.choice([[], None, old[1:] if isinstance(old, list) else "x"])
    return document


@pytest.mark.parametrize(
    ("solver", "cases"), [(cutsolver.schedule, SCHEDULES[2:11]), (cutsolver.solve, CHANNELS[10:18])]
)
def test_no_edit_proves_a_false_bound(certify, solver, cases):
    chance = random.Random(0)
    survivors = 0
    for instance, options in cases:
        answer, certificate, _ = certify(solver, instance, options)
        shortest = answer.objective == "length"
        key, step = ("lower_bound", 0.01) if shortest else ("upper_bound", -0.01)
        true_bound = getattr(answer, key)
        false = {key: true_bound + step * max(1, abs(true_bound))}
        assert not cutsolver.check(instance, certificate | false)
        for _ in range(40):
            document = edited(certificate, chance)
            survivors += bool(cutsolver.check(instance, document))
            assert not cutsolver.check(instance, document | false)
    assert survivors


def test_an_empty_schedule_reaches_no_fair_value(certify):
    instance, options = SCHEDULES[8]
    certificate = certify(cutsolver.schedule, instance, options)[1]
    assert not cutsolver.check(instance, certificate | {"schedule": {"slots": [], "routes": []}})


def test_dearer_prices_need_a_new_proof(certify):
    instance, options = SCHEDULES[4]
    certificate = certify(cutsolver.schedule, instance, options)[1]
    certificate["prices"] = [1.1 * price for price in certificate["prices"]]
    assert "earnings" in cutsolver.check(instance, certificate).fault


@pytest.mark.parametrize(
    "options", [{}, {"rates": "fixed", "channels": 2}, {"rates": "fixed", "policy": "max-links"}]
)
def test_what_the_checker_does_not_know_is_refused(options, tmp_path):
    with pytest.raises(
        InputError, match=r"certificate cannot be combined|cannot serve certificate"
    ):
        cutsolver.schedule(network(0), certificate=tmp_path / "proof.json", **options)


def test_at_a_limit_what_is_reached_is_certified(cli, instances):
    mesh = instances / "mesh-100-1.json"
    for command in (["schedule", "--rates=fixed"], ["solve", "--channels=3"]):
        assert cli(*command, mesh, "--time-limit=0.3", "--certificate=proof.json").status == 0
        assert cli("check", mesh, "proof.json").status == 0
        Path("proof.json").unlink()
