"""No value and no proof is confirmed where huge or nearly equal weights hide a difference."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.studies.reports.summary import contradictions

RADIO = {"rows": "sender", "power": 1, "noise": 0.01, "threshold": 2}
RIVALS = np.array([[1.0, 1, 0], [1, 1, 0], [0, 0, 1]])
"""Links 0 and 1 exclude each other."""
HAIR = 1e-7
"""Absolute. It is less than the rounding that `verify` allows a rate."""
NEAR_TIES = [
    [10**9, 10**9 + 1, 0],
    [10**15, 10**15 + 1, 0],
    [2**53 - 1, 2**53, 0],
    [10**12, 10**12 + 1, -(10**15)],
    [1 / 3, 1 / 3 + HAIR, 0],
    [0.93, 0.9300001, -1e15],
]
"""Link 1 alone is optimal, and link 0 is nearly as good."""


def rivals(weights, **more):
    return Instance.from_link_gains(RIVALS, weights=weights, **RADIO, **more)


def claim(link, **fields):
    return {"links": [{"sender": f"s{link}", "receiver": f"r{link}"}]} | fields


@pytest.mark.parametrize("weights", NEAR_TIES)
def test_verify_tells_near_values_apart(weights):
    network = rivals(weights)
    worse, best, _ = weights
    assert cutsolver.verify(network, claim(1, status="optimal", lower_bound=best, upper_bound=best))
    assert cutsolver.verify(network, claim(0, lower_bound=worse, upper_bound=best))
    for false in (
        claim(0, lower_bound=best),
        claim(0, status="optimal", lower_bound=worse, upper_bound=best),
        claim(0, status="optimal", upper_bound=best),
    ):
        assert not cutsolver.verify(network, false), false


def test_a_whole_bound_may_not_lie_under_the_value():
    assert not cutsolver.verify(rivals(NEAR_TIES[1]), claim(1, upper_bound=10**15))


def test_a_sum_past_the_digits_of_a_float_is_confirmed_exactly():
    network = rivals([0, 2**53, 3])
    both = {"links": [("s1", "r1"), ("s2", "r2")]}
    assert cutsolver.verify(network, cutsolver.solve(network))
    assert cutsolver.verify(network, both | {"lower_bound": 2**53 + 3})
    assert not cutsolver.verify(network, both | {"lower_bound": 2**53 + 5})
    assert not cutsolver.verify(network, claim(1, status="optimal", upper_bound=2**53 + 1))


def test_a_value_may_be_rounded_or_carry_the_noise_of_an_engine():
    for weight, stated in ((1 / 3, 0.3333333), (2 / 3, 0.6666667), (12, 12.000000000001)):
        document = claim(1, status="optimal", lower_bound=stated, upper_bound=stated)
        assert cutsolver.verify(rivals([0, weight, 0]), document)


def test_a_frame_is_optimal_only_at_its_bound():
    network = rivals(1, demands=[10**13, 10**13 + 1, 1])
    frame = cutsolver.schedule(network, rates="fixed").to_dict()
    assert frame["length"] == 2 * 10**13 + 1
    proved = frame | {"status": "optimal", "lower_bound": frame["length"], "gap": 0}
    assert cutsolver.verify(network, proved)
    assert not cutsolver.verify(network, proved | {"lower_bound": frame["length"] - 1})


def test_a_certificate_may_not_understate_a_long_frame(tmp_path):
    network = rivals(1, demands=[10**13, 10**13 + 1, 1])
    cutsolver.schedule(network, rates="fixed", certificate=tmp_path / "proof.json")
    proof = json.loads((tmp_path / "proof.json").read_text())
    assert cutsolver.check(network, proof)
    proof["schedule"]["slots"][0]["duration"] += 1
    assert "upper_bound" in cutsolver.check(network, proof).fault


@pytest.mark.parametrize("weights", [*NEAR_TIES, [10**12, 10**12 + 1, -0.5]])
def test_check_calls_no_near_miss_optimal(weights, tmp_path):
    network = rivals(weights)
    cutsolver.solve(network, certificate=tmp_path / "proof.json")
    proof = json.loads((tmp_path / "proof.json").read_text())
    verdict = cutsolver.check(network, proof | {"solution": [0]})
    assert verdict
    assert not verdict.optimal
    assert not cutsolver.check(network, proof | {"solution": [0], "upper_bound": weights[0]})


@pytest.mark.parametrize("weights", NEAR_TIES)
def test_score_sees_a_near_miss_and_labels_of_nearly_the_same_weights(weights):
    stack = [RIVALS]
    asked = RADIO | {"weights": weights}
    assert cutsolver.score(stack, [[1, 0, 0]], **asked).mean_ratio < 1
    worse, _, last = weights
    for others in ([worse, 0, last], [0, worse, last]):
        labels = cutsolver.solve_many(stack, **asked | {"weights": others})
        with pytest.raises(InputError, match="another problem"):
            cutsolver.score(stack, [[0, 1, 0]], labels=labels, **asked)


def test_the_alarm_is_exact_for_whole_values_and_ignores_a_job_without_an_answer():
    proof = {"instance": "net", "method": "a", "status": "optimal", "whole": True}
    proof |= {"lower_bound": 2**53 - 2, "upper_bound": 2**53 - 2}
    better = proof | {"method": "b", "lower_bound": 2**53 - 1, "upper_bound": 2**53}
    assert len(contradictions([proof, better])) == 1
    assert not contradictions([proof, better | {"unsolved": True, "lower_bound": None}])


@pytest.mark.usefixtures("no_plots")
def test_a_stored_job_without_an_answer_proves_nothing(tmp_path):
    network = rivals([-1, -2, -4], required=[True, False, False])
    cutsolver.compare(network, output=tmp_path)
    journal = tmp_path / "jobs.jsonl"
    row = json.loads(journal.read_text()) | {"status": "time_limit", "unsolved": True, "active": []}
    for lower in (0, None):
        journal.write_text(json.dumps(row | {"lower_bound": lower, "gap": lower}) + "\n")
        (scored,) = cutsolver.score(network, [1, 0, 0], run=tmp_path).rows
        assert not scored["proved"]
    assert scored["lower_bound"] == -math.inf
    (resumed,) = cutsolver.compare(network, output=tmp_path).rows
    assert resumed["quality"] == 0


def test_a_result_without_an_answer_may_have_a_negative_bound():
    network = rivals([-1, -2, -4], required=[True, False, False])
    document = {"status": "time_limit", "links": [], "lower_bound": None, "upper_bound": -1}
    assert cutsolver.verify(network, document)
    assert not cutsolver.verify(network, document | {"lower_bound": -1})


@pytest.mark.parametrize("more", [{}, {"cpu_seconds": 0.1}, {"method": "auto", "statistics": {}}])
def test_no_document_may_use_a_level_under_the_least_power(more):
    document = {
        "power_levels": [1, 0.1],
        "links": [{"sender": "s0", "receiver": "r0", "power": 0.1}],
    }
    with pytest.warns(cutsolver.InputWarning, match="min_power"):
        verdict = cutsolver.verify(rivals(1, min_power=0.5), document | more)
    assert "outside 0.5..1" in verdict.faults[0]


def test_only_the_very_form_of_an_early_result_excuses_another_value():
    stored = Path(__file__).parents[1] / "stored"
    network = cutsolver.read(stored / "network.json")
    early = json.loads((stored / "results-59428b9.jsonl").read_text().splitlines()[1])["result"]
    shorter = {key: value for key, value in early.items() if key != "seconds"}
    for changed in (shorter, early | {"value": 99}, early | {"links": []}):
        assert not cutsolver.verify(network, changed)
