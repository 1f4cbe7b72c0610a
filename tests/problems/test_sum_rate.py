import brute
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
        result = cutsolver.solve(instance, objective="rate", heuristics=() if number % 3 else None)
        assert (result.status, result.lower_bound) == ("optimal", pytest.approx(best, rel=1e-9))
        geometric = ["dispersion", "max-links"] if instance.exponent else []
        for method in ["greedy", *geometric] if number % 4 == 0 else ():
            rough = cutsolver.solve(instance, method, objective="rate")
            assert rough.lower_bound - 1e-9 <= best <= rough.upper_bound * (1 + 1e-9)
            assert (rough.lower_bound > 0) == (best > 0)
