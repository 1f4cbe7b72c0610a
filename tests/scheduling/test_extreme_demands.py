"""Schedules for demands of very different sizes, against a simplex method in fractions."""

import math
from fractions import Fraction

import numpy as np
import pytest
from allocations import TABLE, channel_rates, subsets

import cutsolver
from cutsolver import Instance

LINKS = 5
VERIFIED = Fraction(1, 10**9)
"""Relative. The verifier lets a demand be missed by this."""
ROUNDING = 1e-13
"""Relative. A bound in floats may be past the exact optimum by this."""
OPTIMAL = 5e-7
"""Relative. A schedule that is called optimal is this near the optimum."""


def draw(seed):
    """A network whose numbers are extreme, and the kind of its rates."""
    random = np.random.default_rng(seed)
    rates = ("fixed", "table", "shannon")[seed % 3]
    gain = random.exponential(random.choice([0.2, 0.6]), (LINKS, LINKS))
    np.fill_diagonal(gain, random.uniform(1, 3, LINKS))
    small = random.integers(1, 8, LINKS)
    huge = 10.0 ** random.integers(5, 16)
    kinds = (
        huge + small,
        huge * (random.random(LINKS) < 0.4) + small,
        10.0 ** random.uniform(-12, 15, LINKS),
        small * (1 + 10.0 ** random.integers(-8, -5)),
        small * 1e-12,
    )
    numbers = kinds[random.integers(len(kinds))]
    fields = {"demands": numbers, "weights": numbers, "noise": 0.1, "threshold": 1.5}
    table = TABLE if rates == "table" else None
    network = Instance.from_link_gains(gain, rows="sender", power=1, rate_table=table, **fields)
    return network, rates


def rates_of_all_sets(network, rates):
    """At [feasible set][link], as fractions."""
    objective = "weight" if rates == "fixed" else "rate"
    rows = []
    for links in filter(None, subsets(range(LINKS))):
        for link_rates in channel_rates(network, 0, links, objective):
            served = dict(zip(links, link_rates.tolist(), strict=True))
            rows.append([Fraction(served.get(link, 0)) for link in range(LINKS)])
    return rows


def shortest_length(network, rates, demands):
    """The most that the demands pay at prices under which no set earns over 1.

    That is the dual of the shortest schedule. The simplex tableau has a row for each feasible set.
    """
    rows = rates_of_all_sets(network, rates)
    slacks = np.eye(len(rows), dtype=int).tolist()
    table = np.array([[*row, *slack, 1] for row, slack in zip(rows, slacks, strict=True)], object)
    costs = np.array([-Fraction(demand) for demand in demands] + [0] * (len(rows) + 1), object)
    while (costs < 0).any():
        column = np.argmax(costs < 0)
        limiting = np.flatnonzero(table[:, column] > 0)
        row = min(limiting, key=lambda row: Fraction(table[row, -1]) / table[row, column])
        pivot = table[row] / Fraction(table[row, column])
        table -= np.outer(table[:, column], pivot)
        table[row] = pivot
        costs -= costs[column] * pivot
    return costs[-1]


def check_length(seed):
    network, rates = draw(seed)
    found = cutsolver.schedule(network, rates=rates)
    if rates == "fixed":
        # On so few links, some frame is as short as the fractional schedule rounded up.
        best = math.ceil(shortest_length(network, rates, np.ceil(network.demands)))
        assert found.lower_bound <= best <= found.length
        assert (found.status == "optimal") == (found.lower_bound == found.length)
        assert found.status == "optimal" or best > 10**6
    else:
        best = shortest_length(network, rates, network.demands)
        assert found.lower_bound * (1 - ROUNDING) <= best <= found.length * (1 + VERIFIED)
        assert found.status == "optimal"
        assert found.length <= best * (1 + OPTIMAL)


def check_fairness(seed):
    network, rates = draw(seed)
    found = cutsolver.schedule(network, rates=rates, objective="proportional-fair")
    assert found.status == "optimal"
    # No schedule gives every link more than its throughput here, or it would be fairer.
    throughputs = [share.throughput for share in found.throughputs]
    stretch = 1 / shortest_length(network, rates, throughputs)
    reached = found.value + network.weights.sum() * math.log(stretch)
    assert reached <= found.upper_bound + ROUNDING * network.weights.sum()


@pytest.mark.parametrize("seed", range(24))
def test_lengths_and_frames_agree_with_exact_arithmetic(seed):
    check_length(seed)


@pytest.mark.parametrize("seed", range(6))
def test_extreme_weights_leave_a_fair_bound_valid(seed):
    check_fairness(seed)


@pytest.mark.parametrize("demand", [10**9, 10**10])
def test_a_frame_of_billions_of_slots_is_proved_to_the_slot(demand):
    gain = np.ones((3, 3))
    fields = {"power": 1, "noise": 0.1, "threshold": 2, "demands": [demand, demand + 1, 3]}
    rivals = Instance.from_link_gains(gain, rows="sender", **fields)
    found = cutsolver.schedule(rivals, rates="fixed")
    assert (found.status, found.lower_bound) == ("optimal", 2 * demand + 4)
