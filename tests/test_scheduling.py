"""Sum-rate and schedules."""

from functools import cache

import brute
import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.problems.scheduling.schedule import POLICIES


def noisy(seed, **extra):
    base = brute.random_instance(seed, 10, 14)
    gains = {"positions": base.positions, "exponent": base.exponent}
    if base.exponent is None:
        gains = {"matrix": base.gain, "rows": "sender"}
    links = {"links": base.links, "threshold": base.thresholds, "weights": base.weights}
    return Instance(power=base.power, noise=base.noise + 1e-4, **gains, **links, **extra)


@cache
def demanding(seed):
    base, random = noisy(seed), np.random.default_rng(seed)
    usable = [brute.works(base, [link]) for link in range(base.link_count)]
    whole, fractional = random.integers(1, 4, len(usable)), random.uniform(0, 1.5, len(usable))
    return noisy(seed, demands=(whole if seed % 2 else fractional) * usable)


def two_links(**fields):
    gain = [[1, 0.75**-3], [0.75**-3, 1]]
    radio = {"power": 3, "noise": 1, "threshold": 0.1}
    return Instance.from_link_gains(gain, rows="sender", **radio | fields)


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


def test_what_has_no_answer_is_refused_by_name():
    with pytest.raises(InputError, match=r"link 's0' -> 'r0' has no noise.*no finite rate"):
        cutsolver.solve(two_links(noise=0), objective="rate")
    with pytest.raises(InputError, match="no finite rate"):
        cutsolver.schedule(two_links(noise=0))
    with pytest.raises(InputError, match="dispersion needs node positions"):
        cutsolver.schedule(two_links(), policy="dispersion")
    with pytest.raises(InputError, match="--granularity cannot be combined with --policy optimal"):
        cutsolver.schedule(two_links(), granularity=10)


def assert_prices_certify(instance, found):
    prices = np.array([found.prices.get(link, 0) for link in instance.links])
    for links in brute.feasible_sets(instance):
        rates = [1 if found.rates == "fixed" else brute.rate(instance, links, a) for a in links]
        assert prices[list(links)] @ rates <= 1 + 1e-9
    assert prices @ instance.demands == pytest.approx(found.lp_bound)


def test_shannon_schedules_equal_the_full_lp():
    verdicts = set()
    for instance in filter(lambda i: i.demands.any(), map(demanding, range(60))):
        found, length = cutsolver.schedule(instance), brute.schedule_length(instance, False)
        assert (found.status, found.feasible) == ("optimal", length <= 1)
        assert (found.length, found.lower_bound) == pytest.approx((length, length), rel=1e-6)
        assert cutsolver.verify(instance, found)
        assert_prices_certify(instance, found)
        verdicts.add(found.feasible)
    assert verdicts == {True, False}


def test_frames_equal_the_full_integer_program():
    for instance in filter(lambda i: i.demands.any(), map(demanding, range(60))):
        found = cutsolver.schedule(instance, rates="fixed")
        assert found.lp_bound == pytest.approx(brute.schedule_length(instance, True), rel=1e-6)
        assert found.length == pytest.approx(brute.schedule_length(instance, True, whole=True))
        assert (found.status == "optimal") == (found.length == found.lower_bound)
        assert cutsolver.verify(instance, found)
        assert_prices_certify(instance, found)


def test_a_frame_above_its_bound_is_not_called_optimal():
    # Links conflict as the Groetzsch graph: 2.9 slots in the LP, and 4 whole ones.
    import networkx

    gain = networkx.to_numpy_array(networkx.mycielski_graph(4)) + np.eye(11)
    instance = Instance.from_link_gains(gain, rows="sender", power=1, noise=0, threshold=2)
    found = cutsolver.schedule(instance, rates="fixed")
    assert (found.status, found.length, found.lower_bound) == ("feasible", 4, 3)
    assert found.lp_bound == pytest.approx(2.9)


@pytest.mark.parametrize("policy", POLICIES[1:])
@pytest.mark.parametrize("loop", ["steps", "events"])
def test_policies_say_yes_or_nothing(policy, loop):
    for demand, feasible in [(0.05, True), (5, None)]:
        instance = cutsolver.generate("demands", links=8, mean_demand=demand)
        found = cutsolver.schedule(instance, policy=policy, loop=loop, granularity=100)
        assert (found.feasible, found.status) == (feasible, "feasible" if feasible else "undecided")
        assert found.length >= brute.schedule_length(instance, False) - 1e-9
        assert all(
            slot.duration * 100 == pytest.approx(round(slot.duration * 100)) for slot in found.slots
        )
        assert cutsolver.verify(instance, found)
    assert cutsolver.verify(instance, cutsolver.schedule(instance, policy=policy, rates="fixed"))


def test_the_exact_step_removes_the_most_demand():
    instance = cutsolver.generate("demands", links=9, mean_demand=0.3)
    first = cutsolver.schedule(instance, policy="exact-step", granularity=10).slots[0]
    removed = [
        sum(min(instance.demands[a], brute.rate(instance, links, a) / 10) for a in links)
        for links in [[link.index for link in first.links], *brute.feasible_sets(instance)]
    ]
    assert removed[0] == pytest.approx(max(removed))


def test_a_demand_that_can_never_be_served():
    found = cutsolver.schedule(two_links(threshold=[0.1, 5]))
    assert (found.status, found.feasible, found.length) == ("infeasible", False, None)
    assert "'s1' -> 'r1'" in found.reason
    assert cutsolver.schedule(two_links(threshold=[0.1, 5], demands=[2, 0])).feasible


@pytest.mark.parametrize("rates", ["shannon", "fixed"])
def test_a_time_limit_leaves_a_valid_schedule_and_bound(rates):
    instance = cutsolver.generate("demands", links=12, area=9)
    found = cutsolver.schedule(instance, rates=rates, time_limit=0)
    assert found.status == "time_limit" and cutsolver.verify(instance, found)
    assert 0 < found.lp_bound <= brute.schedule_length(instance, rates == "fixed") <= found.length


def test_bandwidth_and_tiny_demands_only_scale_the_length():
    plain = cutsolver.schedule(two_links(demands=[1, 0.5])).length
    assert cutsolver.schedule(two_links(demands=[1e6, 5e5]), bandwidth=1e6).length == pytest.approx(
        plain
    )
    assert cutsolver.schedule(two_links(demands=[1e-12, 5e-13])).length * 1e12 == pytest.approx(
        plain
    )
    assert cutsolver.schedule(two_links(demands=[0, 0])).length == 0


def test_verify_rejects_a_tampered_schedule():
    instance = cutsolver.generate("demands", links=6)
    document = cutsolver.schedule(instance).to_dict()
    document["slots"][0]["duration"] *= 0.9
    assert "of its demand" in cutsolver.verify(instance, document).faults[0]
