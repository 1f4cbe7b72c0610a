import brute
import numpy as np
import pytest
from traffic import noisy, two_links

import cutsolver


def test_one_link_can_beat_two():
    instance = two_links()
    assert cutsolver.solve(instance).lower_bound == 2
    best = cutsolver.solve(instance, objective="rate")
    assert (best.status, len(best.links), best.lower_bound) == ("optimal", 1, pytest.approx(2))
    both = {"objective": "rate", "links": instance.links}
    assert cutsolver.verify(instance, both).value == pytest.approx(0.908, abs=5e-4)
    assert cutsolver.solve(instance, objective="rate", bandwidth=1e6).lower_bound == pytest.approx(
        2e6
    )


def test_sum_rate_agrees_with_brute_force():
    for number, instance in enumerate(
        [*map(noisy, range(150)), *map(brute.crowded_instance, range(8))]
    ):
        best = brute.best_sum_rate(instance)
        heuristics = () if number % 3 else None
        result = cutsolver.solve(instance, "search", objective="rate", heuristics=heuristics)
        assert (result.status, result.lower_bound) == ("optimal", pytest.approx(best, rel=1e-9))
        geometric = ["dispersion", "max-links"] if instance.exponent else []
        for method in ["greedy", *geometric] if number % 4 == 0 else ():
            rough = cutsolver.solve(instance, method, objective="rate")
            assert rough.lower_bound - 1e-9 <= best <= rough.upper_bound * (1 + 1e-9)
            assert (rough.lower_bound > 0) == (best > 0)


def test_the_gap_lowers_rates_but_not_sinrs_and_no_threshold_is_needed(cli):
    cli("generate", "d2d", "--links", 9, "--output", "d2d.json")
    instance = cutsolver.read("d2d.json")
    assert (instance.snr_gap, instance.thresholds.max()) == (pytest.approx(10**0.6), 0)
    for flags in ([], ["--threshold", 0]):
        answer = cli("solve", "d2d.json", "--objective", "rate", "--json", "-o", "a.json", *flags)
        assert answer.json["lower_bound"] == pytest.approx(brute.best_sum_rate(instance))
        assert answer.err == ""
        assert cli("verify", "d2d.json", "a.json", *flags).status == 0
        assert "threshold" in cli("solve", "d2d.json", *flags).err
    for link in answer.json["links"]:
        assert link["rate"] == pytest.approx(np.log2(1 + link["sinr"] / 10**0.6))
    plain = cli("solve", "d2d.json", "--objective", "rate", "--snr-gap-db", 0, "--json").json
    assert plain["lower_bound"] > answer.json["lower_bound"]
    assert cutsolver.schedule(instance).length == pytest.approx(
        brute.schedule_length(instance, False), rel=1e-6
    )
