"""The shortest schedule for the links' demands, against programs over all feasible sets."""

from functools import cache

import brute
import numpy as np
import pytest
from traffic import noisy, two_links

import cutsolver
from cutsolver import InputError, Instance

LP_TOLERANCE = 1e-6
"""Relative. How near two solutions of the same linear program must be."""
MOST_EARNED = 1 + 1e-9
"""What a set may earn at valid prices, with the rounding of the sum."""


@cache
def demanding(seed):
    """A small network with demands: whole ones for odd seeds, and fractions for even ones."""
    base = noisy(seed)
    random = np.random.default_rng(seed)
    usable = [brute.works(base, [link]) for link in range(base.link_count)]
    whole = random.integers(1, 4, len(usable))
    fractional = random.uniform(0, 1.5, len(usable))
    return noisy(seed, demands=(whole if seed % 2 else fractional) * usable)


def networks_with_demands():
    networks = map(demanding, range(60))
    return [network for network in networks if network.demands.any()]


def assert_prices_certify(instance, found):
    prices = np.array([found.prices.get(link, 0) for link in instance.links])
    for links in brute.feasible_sets(instance):
        rates = [1 if found.rates == "fixed" else brute.rate(instance, links, a) for a in links]
        assert prices[list(links)] @ rates <= MOST_EARNED, links
    assert prices @ instance.demands == pytest.approx(found.lp_bound)


def test_what_has_no_answer_is_refused_by_name():
    with pytest.raises(InputError, match=r"link 's0' -> 'r0' has no noise.*no finite rate"):
        cutsolver.solve(two_links(noise=0), objective="rate")
    with pytest.raises(InputError, match="no finite rate"):
        cutsolver.schedule(two_links(noise=0))
    with pytest.raises(InputError, match="dispersion needs node positions"):
        cutsolver.schedule(two_links(), policy="dispersion")
    with pytest.raises(InputError, match="granularity cannot be combined with policy='optimal'"):
        cutsolver.schedule(two_links(), granularity=10)


def test_shannon_schedules_equal_the_full_lp():
    verdicts = set()
    for instance in networks_with_demands():
        found = cutsolver.schedule(instance)
        length = brute.schedule_length(instance, False)
        assert (found.status, found.feasible) == ("optimal", length <= 1)
        assert (found.length, found.lower_bound) == pytest.approx(
            (length, length), rel=LP_TOLERANCE
        )
        assert cutsolver.verify(instance, found)
        assert_prices_certify(instance, found)
        verdicts.add(found.feasible)
    assert verdicts == {True, False}


def test_frames_equal_the_full_integer_program():
    for instance in networks_with_demands():
        found = cutsolver.schedule(instance, rates="fixed")
        assert found.lp_bound == pytest.approx(
            brute.schedule_length(instance, True), rel=LP_TOLERANCE
        )
        assert found.length == pytest.approx(brute.schedule_length(instance, True, whole=True))
        assert (found.status == "optimal") == (found.length == found.lower_bound)
        assert cutsolver.verify(instance, found)
        assert_prices_certify(instance, found)


def test_branching_closes_the_slot_that_the_lp_leaves():
    # Links conflict as the Groetzsch graph: 2.9 slots in the LP, and 4 whole ones.
    import networkx

    gain = networkx.to_numpy_array(networkx.mycielski_graph(4)) + np.eye(11)
    instance = Instance.from_link_gains(gain, rows="sender", power=1, noise=0, threshold=2)
    found = cutsolver.schedule(instance, rates="fixed")
    assert (found.status, found.length, found.lower_bound) == ("optimal", 4, 4)
    assert found.lp_bound == pytest.approx(2.9)


def test_a_demand_that_can_never_be_served_is_infeasible_and_named():
    found = cutsolver.schedule(two_links(threshold=[0.1, 5]))
    assert (found.status, found.feasible, found.length) == ("infeasible", False, None)
    assert "'s1' -> 'r1'" in found.reason
    assert cutsolver.schedule(two_links(threshold=[0.1, 5], demands=[2, 0])).feasible


@pytest.mark.parametrize("rates", ["shannon", "fixed"])
def test_a_time_limit_leaves_a_valid_schedule_and_bound(rates):
    instance = cutsolver.generate("demands", links=12, area=9)
    found = cutsolver.schedule(instance, rates=rates, time_limit=0)
    assert found.status == "time_limit"
    assert cutsolver.verify(instance, found)
    assert 0 < found.lp_bound <= brute.schedule_length(instance, rates == "fixed") <= found.length


def test_bandwidth_and_tiny_demands_only_scale_the_length():
    length = cutsolver.schedule(two_links(demands=[1, 0.5])).length
    in_bits = cutsolver.schedule(two_links(demands=[1e6, 5e5]), bandwidth=1e6)
    assert in_bits.length == pytest.approx(length)
    scale = 1e-12
    tiny = cutsolver.schedule(two_links(demands=[scale, scale / 2]))
    assert tiny.length / scale == pytest.approx(length)
    assert cutsolver.schedule(two_links(demands=[0, 0])).length == 0


def test_a_schedule_reports_its_processor_time():
    assert cutsolver.schedule(demanding(1)).cpu_seconds > 0
