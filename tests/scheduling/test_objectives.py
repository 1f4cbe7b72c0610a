"""Each objective, with and without flows, against the program over all feasible sets."""

import json
from functools import cache

import brute
import numpy as np
import pytest
import traffic
from scipy.optimize import linprog

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.branch_and_price.columns.generation import LpColumn
from cutsolver.branch_and_price.columns.linear_program import LinearProgram
from cutsolver.model.network.network import details
from cutsolver.runtime.stopping.clock import Clock, OutOfTime

TABLE = [(1, 1), (4, 2.5), (20, 4)]
LP_TOLERANCE = 1e-6
"""Relative. How near two solutions of the same linear program must be."""


@cache
def network(seed, routed, table=False):
    """Seven nodes near a line, with ten links, and three flows if it is `routed`."""
    random = np.random.default_rng(seed)
    positions = np.column_stack((np.arange(7), np.zeros(7))) + random.uniform(-0.3, 0.3, (7, 2))
    links = [(k, k + 1) for k in range(6)] + [(0, 2), (4, 6), (3, 2), (2, 1)]
    flows = [(0, 6, 1), (3, 1, 2), (2, 5, 0.5)] if routed else None
    extra = {} if routed else {"weights": random.uniform(1, 3, 10)}
    radio = {"exponent": 3.5, "power": 1, "noise": 0.005, "threshold": 1, "links": links}
    return Instance.from_positions(
        positions, flows=flows, rate_table=TABLE if table else None, **radio, **extra
    )


def rate_matrix(instance, rates):
    """The rates at [link, feasible set]."""
    shannon = brute.rate_matrix(instance).T
    if rates == "table":
        sinr = 2**shannon - 1
        return np.max([(sinr >= threshold) * rate for threshold, rate in TABLE], axis=0)
    return shannon if rates == "shannon" else 1.0 * (shannon > 0)


def program(instance, served):
    """Rows over (times, each flow on each link, throughputs): capacities, and conservation.

    The third result is the number of throughputs.
    """
    links, sets = served.shape
    if instance.flows is None:
        return np.hstack((-served, np.eye(links))), None, links
    count = len(instance.flows)
    nodes = np.eye(instance.node_count)
    leaving = (nodes[instance.senders] - nodes[instance.receivers]).T
    ends = np.zeros((count, instance.node_count, count))
    for k, (source, destination, _) in enumerate(instance.flows):
        ends[k, :, k] = nodes[int(destination)] - nodes[int(source)]
    ends = ends.reshape(-1, count)
    capacity = np.hstack((-served, np.tile(np.eye(links), count), np.zeros((links, count))))
    balance = np.hstack((np.zeros((len(ends), sets)), np.kron(np.eye(count), leaving), ends))
    return capacity, balance, count


def least_cost(instance, served, time_cost, throughput_costs, throughput_bounds, most_time):
    """The optimum of `program` with these costs, in at most so much time."""
    capacity, balance, count = program(instance, served)
    time = 1.0 * (np.arange(capacity.shape[1]) < served.shape[1])
    costs = time_cost * time
    costs[-count:] = throughput_costs
    bounds = [(0, None)] * (len(time) - count) + list(throughput_bounds)
    limits = [0] * len(capacity) + [most_time]
    zeros = None if balance is None else np.zeros(len(balance))
    return linprog(costs, np.vstack((capacity, time)), limits, balance, zeros, bounds).fun


def shortest(instance, served, amounts):
    """The least time in which each customer gets its amount."""
    return least_cost(instance, served, 1, 0, zip(amounts, amounts, strict=True), 1e6)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize("rates", ["shannon", "fixed", "table"])
def test_each_objective_agrees_with_the_program_over_all_sets(seed, routed, rates):
    """The length and max-min are compared directly, and fairness by its optimality condition."""
    instance = network(seed, routed, rates == "table")
    served = rate_matrix(network(seed, routed), rates)
    demands = [flow.demand for flow in instance.flows] if routed else [1] * 10
    found = {
        name: cutsolver.schedule(instance, objective=name, rates=rates)
        for name in ("length", "max-min", "proportional-fair")
    }
    for objective, schedule in found.items():
        assert cutsolver.verify(instance, schedule), objective
    assert found["length"].lp_bound == pytest.approx(
        shortest(instance, served, demands), LP_TOLERANCE
    )
    equal = shortest(instance, served, [1] * len(demands))
    assert found["max-min"].value == pytest.approx(1 / equal, LP_TOLERANCE)
    assert found["max-min"].status == found["proportional-fair"].status == "optimal"
    # A concave function is at its maximum where no feasible direction climbs.
    fair = found["proportional-fair"]
    weights = np.ones(3) if routed else instance.weights
    slope = weights / [share.throughput for share in fair.throughputs]
    steepest = -least_cost(instance, served, 0, -slope, [(0, None)] * len(slope), 1)
    assert steepest == pytest.approx(weights.sum(), 3e-3)
    assert fair.value == pytest.approx(weights @ np.log(weights / slope))


@pytest.mark.parametrize(("channels", "powered"), [(2, False), (1, True), (2, True)])
@pytest.mark.parametrize("routed", [False, True])
def test_channels_and_powers_price_the_schedule(channels, powered, routed):
    instance = network(3, routed)
    sets = brute.unions(
        instance, brute.works_with_some_powers if powered else brute.works, channels
    )
    served = np.array([[float(link in links) for links in sets] for link in range(10)])
    demands = [flow.demand for flow in instance.flows] if routed else [1] * 10
    found = cutsolver.schedule(instance, rates="fixed", channels=channels, power_control=powered)
    assert found.lp_bound == pytest.approx(shortest(instance, served, demands), LP_TOLERANCE)
    assert cutsolver.verify(instance, json.loads(json.dumps(found.to_dict())))


@pytest.mark.parametrize(
    "tamper",
    [
        lambda result: result["routes"][0].update(amount=result["routes"][0]["amount"] / 2),
        lambda result: result["routes"][0].update(amount=result["routes"][0]["amount"] * 9),
        lambda result: result["routes"][0].update(path=["0", "6"]),
        lambda result: result["routes"][0]["path"].pop(),
        lambda result: result["slots"].pop(0),
    ],
)
@pytest.mark.parametrize("objective", ["length", "max-min"])
def test_verify_finds_broken_routes(objective, tamper):
    instance = network(0, True)
    result = cutsolver.schedule(instance, objective=objective).to_dict()
    tamper(result)
    assert not cutsolver.verify(instance, result)


def test_an_unreachable_destination_is_named():
    radio = {"exponent": 3, "power": 1, "noise": 0.1, "threshold": 1}
    instance = Instance.from_positions(
        [[0, 0], [1, 0], [50, 0]], ids=["a", "b", "far"], flows=[("a", "far")], **radio
    )
    found = cutsolver.schedule(instance)
    assert found.status == "infeasible"
    assert "far" in found.reason
    with pytest.raises(InputError, match="max-weight cannot serve flows"):
        cutsolver.schedule(instance, policy="max-weight")


def test_a_frame_is_no_longer_than_a_quick_policys():
    mesh = cutsolver.generate("mesh", nodes=40, seed=1)
    found = cutsolver.schedule(mesh, rates="fixed", time_limit=2)
    for policy in ("max-weight", "dispersion"):
        quick = cutsolver.schedule(mesh, rates="fixed", policy=policy, loop="events")
        assert found.length <= quick.length, policy


@pytest.mark.parametrize("routed", [False, True])
@pytest.mark.parametrize("rates", ["shannon", "fixed", "table"])
def test_the_warm_start_changes_no_optimum(routed, rates, caplog):
    instance = network(1, routed, rates == "table")
    found, phases = traffic.planned(instance, ("max-min", rates), caplog, many_links=0)
    served = rate_matrix(network(1, routed), rates)
    assert "warm_start" in phases
    assert found.status == "optimal"
    customers = 3 if routed else 10
    length = shortest(instance, served, [1] * customers)
    assert 1 / found.value == pytest.approx(length, LP_TOLERANCE)


@pytest.mark.parametrize("seed", range(20))
def test_fair_schedules_are_proved_under_unequal_weights(seed):
    network = traffic.noisy(seed)
    decades = [1, 3, 8, 20, 100][seed % 5]
    weights = 10 ** np.random.default_rng(seed).uniform(-decades, 1, network.link_count)
    network = network.with_weights(weights * details(network).usable)
    terms = [{"rates": "fixed"}, {}, {"rates": "fixed", "channels": 2}][seed % 3]
    found = cutsolver.schedule(network, objective="proportional-fair", **terms)
    assert found.status == "optimal"
    assert cutsolver.verify(network, found)


@pytest.mark.parametrize("weights", [(1, 3), (6000, 2e-10)])
def test_links_that_are_always_on_get_all_the_time(weights):
    radio = {"power": 1, "noise": 0.1, "threshold": 2, "weights": weights}
    apart = Instance.from_link_gains(np.eye(2), rows="sender", **radio)
    found = cutsolver.schedule(apart, objective="proportional-fair", rates="fixed")
    assert (found.status, found.value) == (
        "optimal",
        pytest.approx(0, abs=LP_TOLERANCE * sum(weights)),
    )


def test_a_large_master_gives_up_at_its_deadline():
    deadline = Clock(None)
    program = LinearProgram(20_000, deadline)
    program.add([LpColumn(1.0, np.arange(20_000), np.ones(20_000))])
    program.demand(np.ones(20_000))
    assert program.solve()[0] == pytest.approx([1])
    deadline.expire()
    with pytest.raises(OutOfTime):
        program.solve()
