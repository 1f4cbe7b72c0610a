import pytest

from cutsolver.studies.reports.primal_integral import primal_gap, with_primal_integrals


def row(method, trace, seconds, **more):
    _, lower, upper = trace[-1]
    bounds = {"lower_bound": lower, "upper_bound": upper, "trace": trace, "seconds": seconds}
    return {"instance": "net", "method": method, "status": "time_limit", **bounds, **more}


def integrals(rows, time_limit=0):
    return [each["primal_integral"] for each in with_primal_integrals(rows, time_limit)]


def test_the_primal_gap():
    pairs = [(0, 0), (8, 10), (-10, -8), (-1, 1), (0, 3)]
    assert [primal_gap(*pair) for pair in pairs] == [0, 0.2, 0.2, 1, 1]


def test_a_method_that_gives_up_keeps_its_gap_until_the_horizon():
    slow = row("slow", [(0, 0, None), (1, 5, 20), (3, 10, 20)], seconds=4)
    quick = row("quick", [(0.5, 8, 20)], seconds=0.5)
    assert integrals([slow, quick]) == pytest.approx([1 + 2 * 0.5, 0.5 + 3.5 * 0.2])
    assert integrals([slow, quick], time_limit=10) == pytest.approx([2, 0.5 + 9.5 * 0.2])
    assert integrals([quick | {"record": 16}], time_limit=2.5) == pytest.approx([0.5 + 2 * 0.5])


def test_a_minimisation_follows_its_upper_bound():
    falling = row("a", [(0, 1, None), (1, 2, 20), (2, 3, 10)], seconds=3, minimised=True)
    unsolved = row("b", [(0, 1, None)], seconds=1, minimised=True, unsolved=True)
    assert integrals([falling, unsolved]) == pytest.approx([1 + 0.5, 3])
    assert integrals([unsolved]) == [None]
