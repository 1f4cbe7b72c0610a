"""Continuous powers under each objective and on channels, against grids and closed forms."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from allocations import keeps_the_rules, subsets, with_rules
from drawn_powers import drawn
from scipy.optimize import linprog

import cutsolver

SHARES = np.append(0, np.geomspace(1e-3, 1, 40))
"""The grid of powers, as shares of the cap."""
CAP = 2
"""In watts, as `drawn` sets it."""
UNFELT_SHARE = 1e-9
"""It stands for 0 in the grid of a link that must be on."""
GRID_ROUNDING = 1e-9
"""Absolute. How far a value on the grid may be off."""
PROVED_GAP = 1.1e-4
"""Relative. A little over what `optimal` means for continuous powers."""
LP_TOLERANCE = 1e-7
"""Relative. How far SciPy's optimum may be off."""


def grid_of_powers(count, links):
    """At [point, link]. If `links` is not None, just those are on."""
    shares = np.append(SHARES, 0.1)
    if links is None:
        axes = [shares] * count
    else:
        axes = [[UNFELT_SHARE, *shares[1:]] if link in links else [0] for link in range(count)]
    return CAP * np.stack(np.meshgrid(*axes), -1).reshape(-1, count)


def on_a_grid(network, channel=0, links=None):
    """The powers of the grid that keep the thresholds, and their rates; both at [point, link]."""
    count = network.link_count
    powers = grid_of_powers(count, links)
    gain = network.gain if network.channel_gains is None else network.channel_gains[channel]
    gain = gain[:count, count:]
    self_interference = 0 if network.self_interference is None else network.self_interference
    interference = powers @ (gain - np.diag(gain.diagonal()))
    felt = network.noise[-1] + interference + powers * self_interference
    sinr = powers * gain.diagonal() / felt
    works = (sinr >= network.thresholds) & (powers >= network.min_power[0])
    kept = (works | (powers == 0)).all(axis=1)
    return powers[kept], np.log2(1 + np.minimum(sinr[kept], network.max_sinr or np.inf))


def check_against_the_grid(network, result, best):
    """The result is proved, and no worse than `best`, which is -inf if no point is feasible."""
    assert cutsolver.verify(network, result)
    if best == -np.inf:
        assert result.status in ("infeasible", "optimal")  # A grid can miss a narrow range.
    else:
        assert result.status == "optimal"
        assert result.upper_bound >= best - GRID_ROUNDING
        assert result.lower_bound >= best - PROVED_GAP * abs(best)


@pytest.mark.parametrize("seed", range(16))
def test_no_point_of_a_grid_beats_an_objective(seed):
    network = drawn(seed)
    weights = network.weights
    powers, rates = on_a_grid(network)
    served = rates[(powers > 0).all(axis=1)]
    for options, values in (
        ({"objective": "rate", "power_control": True}, rates @ weights),
        ({"objective": "max-min"}, (served / weights).min(axis=1)),
        ({"objective": "proportional-fair", "bandwidth": 2}, np.log(2 * served) @ weights),
        (
            {"objective": "energy-efficiency", "circuit_power": 0.3, "amplifier_efficiency": 0.5},
            rates @ weights / (0.3 + 2 * powers.sum(axis=1)),
        ),
    ):
        result = cutsolver.solve(network, **options)
        check_against_the_grid(network, result, values.max(initial=-np.inf))


def test_max_min_is_the_inverse_of_a_perron_root():
    gains = np.random.default_rng(0).exponential(0.1, (30, 30)) + np.eye(30)
    network = cutsolver.Instance.from_link_gains(gains, rows="receiver", power=1, noise=0.1)
    coupling = gains / gains.diagonal()[:, None] - np.eye(30)
    noise = 0.1 / gains.diagonal()
    root = max(abs(np.linalg.eigvals(coupling + np.outer(noise, one))).max() for one in np.eye(30))
    result = cutsolver.solve(network, objective="max-min")
    assert result.lower_bound == pytest.approx(np.log2(1 + 1 / root), rel=1e-6)


@pytest.mark.parametrize("objective", ["max-min", "proportional-fair"])
def test_a_link_without_weight_is_on_and_a_shared_node_is_infeasible(objective):
    network = drawn(0).replace(weights=[0, 1, 1])
    result = cutsolver.solve(network, objective=objective)
    assert result.status == "optimal"
    assert result.active.all()
    mesh = cutsolver.generate("mesh", nodes=8, side=3000)
    assert cutsolver.solve(mesh, objective=objective).status == "infeasible"
    with pytest.raises(cutsolver.InputError, match="cannot be combined with channels=2"):
        cutsolver.solve(network, objective=objective, channels=2)


@pytest.mark.parametrize("seed", range(20))
def test_no_allocation_on_a_grid_beats_branch_and_price(seed):
    everything = (0, 1, 2)
    network = drawn(seed, 3, 2 if seed % 2 else None)
    if seed % 3:
        network = with_rules(network, seed, negative=False)
    serve_all = seed % 5 == 0

    @cache
    def best_on(channel, links):
        return (on_a_grid(network, channel, links)[1] @ network.weights).max(initial=-np.inf)

    values = [
        best_on(0, first) + best_on(1, second)
        for first, second in product(subsets(everything), repeat=2)
        if not set(first) & set(second)
        and keeps_the_rules(network, first + second)
        and (not serve_all or len(first + second) == 3)
    ]
    options = {"objective": "rate", "power_control": True, "channels": 2, "serve_all": serve_all}
    result = cutsolver.solve(network, **options)
    check_against_the_grid(network, result, max(values, default=-np.inf))


def shortest_schedule(network, channels, watts):
    """The least time in which each of three links sends one bit, at these powers on the grid."""
    by_channel = []
    for channel in range(channels):
        powers, rates = on_a_grid(network, channel)
        by_channel.append(rates[np.isin(powers, watts).all(axis=1)])
    slots = list(by_channel[0])
    if channels == 2:
        pairs = product(*by_channel)
        slots += [first + second for first, second in pairs if not (first * second).any()]
    return linprog(np.ones(len(slots)), -np.array(slots).T, -np.ones(3)).fun


@pytest.mark.parametrize("seed", range(6))
def test_a_schedule_takes_channels_levels_and_continuous_powers(seed):
    network = drawn(seed, 3, 2 if seed % 2 else None)
    channels = 1 + seed % 2
    levels = CAP * SHARES[[-1, -9]]
    for options, watts in (
        ({"power_control": True}, CAP * SHARES[::8]),
        ({"power_levels": levels}, [0, *levels]),
    ):
        best = shortest_schedule(network, channels, watts)
        found = cutsolver.schedule(network, **options)
        assert found.status == "optimal"
        assert cutsolver.verify(network, found)
        assert found.lower_bound <= best * (1 + LP_TOLERANCE)
        assert found.length <= best * (1 + PROVED_GAP)
        if "power_levels" in options:
            assert found.length == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_proportional_fairness_is_proved_under_weights_of_many_sizes(seed):
    network = drawn(seed, 10)
    network = network.replace(weights=np.random.default_rng(seed).lognormal(0, 4, 10))
    result = cutsolver.solve(network, objective="proportional-fair")
    assert result.status in ("optimal", "infeasible")
