import numba
import numpy as np
import pytest
from allocations import TABLE, with_rules

import cutsolver
from cutsolver import InputError, Instance

pytestmark = pytest.mark.filterwarnings("ignore::cutsolver.InputWarning")


def summing(gains):
    def sinr(on):
        own = gains[on][:, on]
        return np.diag(own) / (0.1 + own.sum(axis=0) - np.diag(own))

    return sinr


def twins(seed, count=6, wrap=lambda function: function):
    random = np.random.default_rng(seed)
    gains = random.exponential(0.25, (count, count)) + np.eye(count)
    fields = {"threshold": 1.0, "weights": random.integers(1, 5, count)}
    fields["rate_table"] = TABLE if seed % 3 == 2 else None
    matrix = Instance.from_link_gains(gains, rows="sender", power=1, noise=0.1, **fields)
    return Instance.from_sinr_function(wrap(summing(gains)), count, **fields), matrix


@pytest.mark.parametrize("seed", range(18))
def test_a_function_that_sums_gains_is_its_matrix(seed):
    own, matrix = twins(seed)
    if seed >= 6:
        own, matrix = (with_rules(each, seed, seed % 2 == 0) for each in (own, matrix))
    options = {"objective": "rate" if seed % 3 else "weight", "channels": 1 + seed % 2}
    result, best = (cutsolver.solve(each, **options) for each in (own, matrix))
    assert result.status == best.status
    assert result.lower_bound == pytest.approx(best.lower_bound)
    assert result.rests_on == ("sinr",)
    assert cutsolver.verify(own, result)
    lists = [cutsolver.best_sets(each, 3, **options).values for each in (own, matrix)]
    assert lists[0] == pytest.approx(lists[1])


@pytest.mark.parametrize("rates, channels", [("fixed", 1), ("shannon", 1), ("fixed", 2)])
def test_schedules_and_scores(rates, channels):
    own, matrix = twins(0)
    found, best = (
        cutsolver.schedule(each, rates=rates, channels=channels) for each in (own, matrix)
    )
    assert found.status == "optimal"
    assert found.length == pytest.approx(best.length)
    assert found.rests_on == ("sinr",)
    assert cutsolver.verify(own, found)
    assert (
        cutsolver.score(own, np.ones(6)).mean_ratio
        == cutsolver.score(matrix, np.ones(6)).mean_ratio
    )


def test_a_compiled_function_is_not_called_through_python(monkeypatch):
    own, matrix = twins(1, 18, numba.njit)
    function, calls = own._details.function, []
    through_python = function.of_sorted
    monkeypatch.setattr(function, "of_sorted", lambda on: calls.append(1) or through_python(on))
    result = cutsolver.solve(own, objective="rate")
    assert result.lower_bound == pytest.approx(
        cutsolver.solve(matrix, objective="rate").lower_bound
    )
    assert len(calls) < result.statistics["function_calls"] / 5


@pytest.mark.parametrize(
    "function, words",
    [
        (lambda on: np.full(len(on), 1.0 + len(on)), r"rises from 2 in the set \[\d\] to 3 in"),
        (lambda on: np.ones(5), r"the shape \(5,\)"),
        (lambda on: np.full(len(on), np.nan), "NaN for link 0"),
        (lambda on: None, "no real numbers"),
    ],
)
def test_a_faulty_function_is_named(function, words):
    with pytest.raises(InputError, match=words):
        Instance.from_sinr_function(function, 5, threshold=1)


def test_a_fault_that_only_the_search_meets_still_stops_it():
    fault = []

    def sinr(on):
        return fault[0](on) if fault and len(on) == 3 else np.full(len(on), 9.0 / len(on))

    own = Instance.from_sinr_function(sinr, 6, threshold=2)
    for function, kind in (
        (lambda on: 1 / 0, ZeroDivisionError),
        (lambda on: on + 9.0, InputError),
    ):
        fault[:] = [function]
        with pytest.raises(kind):
            cutsolver.solve(own)


def test_what_needs_gains_is_refused_by_name(tmp_path):
    own = twins(0)[0]
    for call in (
        lambda: cutsolver.solve(own, "m1"),
        lambda: cutsolver.solve(own, power_control=True),
        lambda: cutsolver.solve(own, certificate=tmp_path / "proof.json"),
        lambda: cutsolver.convert(own, tmp_path / "own.json"),
        lambda: cutsolver.export(own, tmp_path / "own.lp"),
        lambda: cutsolver.game(own),
        lambda: own.loads,
    ):
        with pytest.raises(InputError, match="an SINR function"):
            call()


def test_a_function_travels_to_the_jobs_of_a_comparison():
    gains = np.random.default_rng(0).exponential(0.25, (6, 6)) + np.eye(6)
    own = Instance.from_sinr_function(summing(gains), 6, threshold=1)
    optimum = cutsolver.solve(own).lower_bound
    study = cutsolver.compare(own, {"auto": "auto", "first": lambda _: [0]}, job_timeout=20)
    assert [row["lower_bound"] for row in study.rows] == [optimum, 1]


def test_each_call_sees_what_the_function_reads_now():
    snr = np.array([10.0, 1.0, 4.0])
    steps = [(2, 1), (8, 5), (50, 9)]
    network = Instance.from_sinr_function(
        lambda on: snr[on] / (1 + 1000 * (len(on) - 1)), 3, rate_table=steps
    )
    assert cutsolver.solve(network, objective="rate").upper_bound == 5
    snr[:] = 1, 100, 9
    assert cutsolver.solve(network, objective="rate").upper_bound == 9
    assert cutsolver.best_sets(network, 2, objective="rate").values.tolist() == [9, 5]
    assert cutsolver.score(network, [0, 0, 1], objective="rate").mean_ratio == 5 / 9
    assert cutsolver.schedule(network.replace(demands=[0, 18, 5])).length == pytest.approx(3)


@pytest.mark.parametrize("keyword", ["power", "noise_dbm", "self_interference", "power_levels"])
def test_a_value_that_needs_gains_is_refused_by_name(keyword):
    words = f"{keyword.removesuffix('_dbm')}(_dbm)? needs gains, and cannot serve an SINR function"
    with pytest.raises(InputError, match=words):
        Instance.from_sinr_function(np.ones_like, 3, **{keyword: 3})
    with pytest.raises(InputError, match=words):
        twins(0)[0].replace(**{keyword: 3})


def test_too_many_links_are_refused_before_the_function_is_called():
    with pytest.raises(InputError, match="links of an SINR function must be at most 500"):
        Instance.from_sinr_function(pytest.fail, 5000)
