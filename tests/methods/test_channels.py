import brute
import pytest
from powered import assert_works_as_reported

import cutsolver

EXACT = [
    {"method": "auto"},
    {"method": "search"},
    {"method": "m2"},
    {"method": "m2", "engine": "highs"},
]


@pytest.mark.parametrize("options", EXACT, ids=str)
@pytest.mark.parametrize(
    ("power_control", "channels"), [(True, 1), (False, 2), (False, 3), (True, 2)]
)
def test_exact_methods_agree_with_brute_force(options, power_control, channels):
    test = brute.works_with_some_powers if power_control else brute.works
    network_count = 25 if options["method"] == "m2" else 50
    instances = [brute.random_instance(seed, 12, 12) for seed in range(network_count)]
    for number, instance in enumerate(
        instances + [*map(brute.crowded_instance, range(3))] * (channels == 1)
    ):
        problem = {"power_control": power_control, "channels": channels}
        heuristics = () if number % 3 else None
        result = cutsolver.solve(instance, heuristics=heuristics, **problem, **options)
        assert result.status == "optimal", number
        assert result.lower_bound == pytest.approx(brute.optimum(instance, test, channels)), number
        assert_works_as_reported(instance, result)
        assert cutsolver.verify(instance, result)


@pytest.mark.parametrize("power_control", [False, True])
@pytest.mark.parametrize("channels", [2, 3])
def test_channel_symmetry_loses_nothing_on_dense_networks(power_control, channels):
    for seed in range(2):
        instance = cutsolver.generate("connections", links=12, side=8, dmax=8, seed=seed)
        problem = {"power_control": power_control, "channels": channels}
        searched = cutsolver.solve(instance, "search", heuristics=(), **problem)
        assert searched.lower_bound == cutsolver.solve(instance, "m2", **problem).lower_bound


@pytest.mark.parametrize("method", ["greedy", "local-search", "grid"])
@pytest.mark.parametrize(
    ("power_control", "channels"), [(False, 1), (True, 1), (False, 2), (True, 2)]
)
def test_heuristics_never_contradict_the_optimum(method, power_control, channels):
    test = brute.works_with_some_powers if power_control else brute.works
    for instance in (brute.random_instance(seed, 12, 12) for seed in range(12)):
        if method != "grid" or instance.positions is not None:
            result = cutsolver.solve(
                instance, method, power_control=power_control, channels=channels
            )
            best = brute.optimum(instance, test, channels)
            assert result.lower_bound - 1e-9 <= best <= result.upper_bound + 1e-9
            assert (result.lower_bound > 0) == (best > 0)
            assert_works_as_reported(instance, result)
