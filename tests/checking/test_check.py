"""True certificates are accepted, and no change to one or to its network proves a false bound."""

import copy
import gzip
import json
import random
from pathlib import Path

import brute
import numpy as np
import pytest

import cutsolver
from cutsolver.checking.proof import document, links
from cutsolver.search.lanes.sweep import LaneSweep


@pytest.fixture
def certify(tmp_path):
    def solve(instance, **options):
        result = cutsolver.solve(instance, certificate=tmp_path / "proof.json", **options)
        return result, json.loads((tmp_path / "proof.json").read_text())

    return solve


TOLERANCE = 1e-9
"""Relative. A certified bound is this near to the optimum."""
SLIGHTLY = 1e-6
"""Relative. A forged bound lies this far under the optimum."""
EXCESSES = [-1e-6, -1e-15, 0, 2e-16, 1e-15, 1e-13, 1e-6]
"""Relative. By how much the interference in a set of five links exceeds what they can bear."""


def small_networks(count):
    for seed in range(count):
        yield brute.random_instance(seed) if seed % 3 else brute.crowded_instance(seed)


@pytest.mark.parametrize("full", [2**30, 3])
def test_each_certificate_proves_the_optimum(certify, monkeypatch, full):
    """With a budget of 3 quanta many false sets pass, and the verifier must turn them down."""
    exact = links.Links.loads
    grain = links.FULL // full

    def coarse(*given):
        loads = exact(*given)
        return np.where(loads > links.FULL, loads, loads // grain * grain)

    monkeypatch.setattr(links.Links, "loads", coarse)
    for instance in small_networks(90):
        result, certificate = certify(instance)
        verdict = cutsolver.check(instance, certificate)
        assert verdict, verdict.fault
        assert verdict.optimal, verdict.fault
        assert result.status == "optimal", verdict.fault
        assert verdict.upper_bound == pytest.approx(brute.optimum(instance), rel=TOLERANCE)


@pytest.mark.parametrize("weights", [[0.1, 0.3, 0.7], [1e15, 1e15 + 1, 3], [1e-200, 1e200, 1], [0]])
def test_weights_of_any_size_are_certified(certify, weights):
    mesh = cutsolver.generate("mesh", nodes=30)
    instance = mesh.with_weights(np.resize(weights, mesh.link_count))
    verdict = cutsolver.check(instance, certify(instance)[1])
    assert verdict.optimal
    assert verdict.lower_bound == cutsolver.solve(instance).lower_bound


@pytest.mark.parametrize("excess", EXCESSES)
def test_sets_at_the_edge_of_feasibility_are_certified(certify, excess):
    gains = np.where(np.eye(7), 1, 0.25 / brute.RULE * (1 + excess))
    instance = cutsolver.Instance.from_link_gains(
        gains, rows="sender", power=1, noise=0, threshold=1
    )
    result, certificate = certify(instance)
    assert cutsolver.check(instance, certificate).upper_bound == result.lower_bound


def lowered(certificate, bound):
    """The claims that a false bound needs, so that only the search can refute it."""
    forged = copy.deepcopy(certificate)
    parts = certificate["parts"]
    peaks = [max(item["peak"] for item in part["items"]) for part in parts]
    top = int(np.argmax(peaks))
    other_parts = sum(peaks) - peaks[top]
    most = max(0, int(bound / certificate["unit"]) - other_parts)
    for item in forged["parts"][top]["items"]:
        item["peak"] = min(item["peak"], most)
    return forged | {"upper_bound": bound, "solution": []}


def mutate(certificate, chance):
    """Make one random change to a certificate, in place, that leaves it well formed."""
    part = chance.choice(certificate["parts"])["items"]
    item = chance.choice(part)
    kind = chance.choice(("peak", "fewer", "order", "reserve", "unit", "more", "nothing"))
    if kind == "peak":
        item["peak"] = max(0, item["peak"] + chance.choice((-1, 1, -item["peak"] // 2)))
    elif kind == "fewer":
        item["links"].pop()
        part[:] = [each for each in part if each["links"]] or part
    elif kind == "order":
        chance.shuffle(part)
    elif kind == "reserve":
        level = chance.randint(1, item["peak"] + 1)
        item["reserves"].append([level, chance.randint(1, 4), chance.randint(0, len(part))])
    elif kind == "unit":
        certificate["unit"] *= chance.choice((0.5, 0.9, 2))
    elif kind == "more":
        item["links"].append(chance.randrange(certificate["links"]))
    for item in part:
        item["reserves"] = [
            [level, depth, min(width, len(part))] for level, depth, width in item["reserves"]
        ]


def test_no_mutated_certificate_proves_a_false_bound(certify):
    chance = random.Random(0)
    faults = []
    for instance in small_networks(60):
        result, certificate = certify(instance)
        if not result.lower_bound:
            continue
        for _ in range(25):
            forged = copy.deepcopy(certificate)
            for _ in range(chance.randrange(3)):
                mutate(forged, chance)
            verdict = cutsolver.check(
                instance, lowered(forged, result.lower_bound * (1 - SLIGHTLY))
            )
            assert not verdict
            faults.append(verdict.fault)
    assert sum("is false" in fault for fault in faults) > 480
    assert sum("dominates" in fault for fault in faults) > 30


def test_no_changed_network_gets_a_false_bound(certify):
    """A certificate may hold for other gains and weights too, but only if its bound does."""
    random = np.random.default_rng(0)
    accepted = 0
    for instance in small_networks(60):
        certificate = certify(instance)[1] | {"solution": []}
        for _ in range(15):
            changed = cutsolver.Instance(
                matrix=instance.gain * random.lognormal(0, 0.5, instance.gain.shape),
                rows="sender",
                ids=instance.ids,
                links=instance.links,
                weights=instance.weights * random.choice((1, 2), instance.link_count, p=(0.9, 0.1)),
                power=instance.power,
                noise=instance.noise,
                threshold=instance.thresholds,
            )
            if cutsolver.check(changed, certificate):
                accepted += 1
                assert brute.optimum(changed) <= certificate["upper_bound"]
    assert 100 < accepted < 800


def test_unsound_pruning_is_caught(certify, monkeypatch):
    """The search is made to assume that no good set starts among the first ten items."""
    mesh = cutsolver.generate("mesh", nodes=60)
    decide = LaneSweep.decide
    optimum = cutsolver.solve(mesh).lower_bound

    def hasty(sweep, item, budget):
        if item < 10:
            sweep.lower_peak(item, sweep.rank.item(item + 1))
        else:
            decide(sweep, item, budget)

    monkeypatch.setattr(LaneSweep, "decide", hasty)
    monkeypatch.setattr("cutsolver.search.certifying.open_greedily", lambda *_: None)
    result, certificate = certify(mesh, heuristics="none")
    assert result.status == "optimal"
    assert result.upper_bound < optimum
    assert "is false" in cutsolver.check(mesh, certificate).fault


@pytest.mark.parametrize(("nodes", "limit"), [(100, 0), (400, 0.2), (400, 0.6)])
def test_at_a_limit_the_bound_reached_is_certified(certify, nodes, limit):
    mesh = cutsolver.generate("mesh", nodes=nodes, seed=3)
    result, certificate = certify(mesh, time_limit=limit, threads=2)
    verdict = cutsolver.check(mesh, certificate)
    assert verdict, verdict.fault
    assert not verdict.optimal, verdict.fault
    assert result.lower_bound == verdict.lower_bound < verdict.upper_bound <= result.upper_bound


def test_any_value_in_any_place_is_refused_or_harmless(certify):
    mesh = cutsolver.generate("mesh", nodes=30)
    result, certificate = certify(mesh)
    item = ("parts", 0, "items", 0)
    paths = [(key,) for key in certificate] + [item[:n] for n in (2, 3, 4)] + [("solution", 0)]
    paths += [(*item, *rest) for rest in (["peak"], ["links"], ["links", 0], ["reserves"])]
    paths += [(*item, "reserves", 0, *rest) for rest in ([], [0], [1], [2])]
    certificate["parts"][0]["items"][0]["reserves"] = [[1, 2, 3]]
    odd = [None, True, -1, 0, 2**62, 10**400, 1e-320, 0.5, float("nan"), "1", [], [[]], {}, [1, 1]]
    for path in paths:
        for value in odd:
            owner = forged = copy.deepcopy(certificate)
            for key in path[:-1]:
                owner = owner[key]
            owner[path[-1]] = value
            verdict = cutsolver.check(mesh, forged)
            if verdict:
                assert verdict.upper_bound >= result.lower_bound, (path, value)
            else:
                assert verdict.fault, (path, value)


def test_the_commands_write_check_and_refuse_certificates(cli, instances, monkeypatch):
    mesh = instances / "mesh-50-1.json"
    assert cli("solve", mesh, "--certificate", "proof.gz").status == 0
    packed = Path("proof.gz").read_bytes()
    assert json.loads(gzip.decompress(packed))["upper_bound"] == 12
    assert "accepted: the optimum is 12" in cli("check", mesh, "proof.gz").out
    Path("cut.gz").write_bytes(packed[:-9])
    Path("huge.gz").write_bytes(gzip.compress(bytes(document.MOST_BYTES + 1), 1))
    for arguments, cause in (
        ((mesh, "cut.gz"), "cut.gz: the gzip data is damaged"),
        ((mesh, "huge.gz"), "over the limit"),
        ((mesh, mesh), "but a certificate is"),
        ((instances / "mesh-50-2.json", "proof.gz"), "another network"),
        ((mesh, "proof.gz", "--time-limit", 0), "time_limit"),
    ):
        run = cli("check", *arguments)
        assert run.status == 1
        assert cause in run.out
    monkeypatch.setattr(document, "MOST_CELLS", 100)
    assert "outside the limits" in cli("check", mesh, "proof.gz").out
    for flags in ("--serve-all", "--power-control", "--objective rate", "--method m1"):
        run = cli("solve", mesh, "--certificate", "other", *flags.split())
        assert run.status == 2
        assert flags.split()[-1] in run.err
        assert "--certificate" in run.err


@pytest.mark.parametrize("name", ["mesh-60-3", "mesh-100-1", "mesh-120-2", "mesh-150-5"])
def test_shipped_certificates_hold_and_cannot_be_lowered(instances, name):
    seen = []
    mesh = cutsolver.read(instances / f"{name}.json")
    path = instances / "certificates" / f"{name}.json.gz"
    verdict = cutsolver.check(mesh, path, progress=lambda *counts: seen.append(counts))
    assert verdict.optimal
    assert seen == sorted(seen)
    assert seen[-1][0] == seen[-1][1]
    forged = lowered(json.loads(gzip.decompress(path.read_bytes())), verdict.upper_bound - 1)
    assert "is false" in cutsolver.check(mesh, forged).fault
