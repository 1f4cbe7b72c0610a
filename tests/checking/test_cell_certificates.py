"""Certificates for broadcasts, costs and table rates: true ones hold, and false ones do not."""

import json
import shutil
from pathlib import Path

import cells
import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")
SITES = cutsolver.generate("sites", sites=8, points=40)


@pytest.fixture
def certify(tmp_path):
    def solve(network, **options):
        result = cutsolver.solve(network, certificate=tmp_path / "proof.json", **options)
        return result, json.loads((tmp_path / "proof.json").read_text())

    return solve


def draw(seed):
    kind = ("weight", "table")[seed % 3 == 0]
    facts = {"broadcast": seed % 4 != 1, "cost": seed % 4 != 2}
    network, options = cells.draw(seed, **facts, kind=kind, powers="fixed", rules=False)
    return network.replace(self_interference=None), options


@pytest.mark.parametrize("seed", range(40))
def test_the_enumerated_optimum_is_certified_and_no_lower_bound_is(seed, certify):
    network, options = draw(seed)
    optimum = float(cells.optimum(network, **options))
    result, certificate = certify(network, **options)
    verdict = cutsolver.check(network, certificate)
    assert (result.status, verdict.optimal) == ("optimal", True)
    assert (verdict.lower_bound, verdict.upper_bound) == pytest.approx((optimum, optimum))

    certificate["upper_bound"] = 0.99 * optimum
    if optimum and "ranks" in certificate:
        most = int(certificate["upper_bound"] / certificate["unit"] * 0.999)
        certificate["ranks"] = [min(rank, most) for rank in certificate["ranks"]]
        assert "is false" in cutsolver.check(network, certificate).fault
    elif optimum:
        assert not cutsolver.check(network, certificate)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"upper_bound": 1}, "is shown"),
        ({"order": [0] * 8}, "each of the network's 8 items once"),
        ({"ranks": list(range(99, 107))}, "none is over the one before"),
        ({"unit": 1e-30}, "too small"),
        ({"objective": "rate"}, "more than the checker knows"),
        ({"channels": 2}, "16 items"),
        ({"solution": [0, 0], "solution_channels": [0, 0]}, "not feasible"),
    ],
)
def test_a_damaged_certificate_is_rejected(change, words, certify):
    assert words in cutsolver.check(SITES, certify(SITES)[1] | change).fault


def test_a_certificate_does_not_hold_where_the_facts_allow_more(certify):
    assert not cutsolver.check(SITES.replace(cost=0), certify(SITES)[1])
    one_link_each = SITES.replace(broadcast=False, cost=0)
    assert not cutsolver.check(SITES.replace(cost=0), certify(one_link_each)[1])


def test_a_link_that_misses_by_less_than_the_rounding_of_loads_is_not_counted(certify):
    gains = np.array([[1, 0.9], [0.9, 1]])
    threshold = (1 + 1e-11) / (1 - 1e-9)
    network = Instance.from_pair_gains(
        gains, rows="sender", power=1, noise=0.1, threshold=threshold, broadcast=True
    ).replace(weights=[3, 1, 1, 3])
    verdict = cutsolver.check(network, certify(network)[1])
    assert (verdict.upper_bound, verdict.optimal) == (4, True)


def test_at_a_limit_what_is_reached_is_certified(certify):
    result, certificate = certify(SITES, time_limit=0)
    verdict = cutsolver.check(SITES, certificate)
    assert verdict
    assert certify(SITES)[0].lower_bound < verdict.upper_bound <= result.upper_bound


@pytest.mark.parametrize(
    ("change", "words"), [({"total_power": 2}, "power budgets"), ({"required": [0]}, "required")]
)
def test_what_the_checker_does_not_know_is_refused(change, words, certify):
    with pytest.raises(InputError, match=f"certificate cannot be combined with {words}"):
        certify(SITES.replace(**change))


def test_the_first_cell_certificate_still_holds(cli):
    for name in ("sites.json", "cell-certificate.json"):
        shutil.copy(Path(__file__).parents[1] / "stored" / name, name)
    assert cli("check", "sites.json", "cell-certificate.json", "--json").json["optimal"]
