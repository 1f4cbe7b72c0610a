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


def on_a_grid(network, channel=0, links=None):
    """The powers that keep the thresholds, with their rates. Given `links`, just those are on."""
    count, shares = network.link_count, np.append(SHARES, 0.1)
    axes = [
        shares if links is None else [1e-9, *shares[1:]] if k in links else [0]
        for k in range(count)
    ]
    powers = 2 * np.stack(np.meshgrid(*axes), -1).reshape(-1, count)
    gain = network.gain if network.channel_gains is None else network.channel_gains[channel]
    gain = gain[:count, count:]
    own = 0 if network.self_interference is None else network.self_interference
    signal = powers * gain.diagonal()
    sinr = signal / (network.noise[-1] + powers @ (gain - np.diag(gain.diagonal())) + powers * own)
    works = (sinr >= network.thresholds) & (powers >= network.min_power[0])
    kept = (works | (powers == 0)).all(axis=1)
    return powers[kept], np.log2(1 + np.minimum(sinr[kept], network.max_sinr or np.inf))


def agrees(network, result, best):
    assert cutsolver.verify(network, result)
    if best == -np.inf:
        assert result.status in ("infeasible", "optimal")  # A grid can miss a narrow range.
    else:
        assert result.status == "optimal" and result.upper_bound >= best - 1e-9
        assert result.lower_bound >= best - 1.1e-4 * abs(best)


@pytest.mark.parametrize("seed", range(24))
def test_no_point_of_a_grid_beats_an_objective(seed):
    network = drawn(seed)
    weights, (powers, rates) = network.weights, on_a_grid(network)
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
        agrees(network, cutsolver.solve(network, **options), values.max(initial=-np.inf))


def test_max_min_is_the_inverse_of_a_perron_root():
    gains = np.random.default_rng(0).exponential(0.1, (30, 30)) + np.eye(30)
    network = cutsolver.Instance.from_link_gains(gains, rows="receiver", power=1, noise=0.1)
    coupling, noise = gains / gains.diagonal()[:, None] - np.eye(30), 0.1 / gains.diagonal()
    root = max(abs(np.linalg.eigvals(coupling + np.outer(noise, one))).max() for one in np.eye(30))
    result = cutsolver.solve(network, objective="max-min")
    assert result.lower_bound == pytest.approx(np.log2(1 + 1 / root), rel=1e-6)


@pytest.mark.parametrize("objective", ["max-min", "proportional-fair"])
def test_a_link_without_weight_is_on_and_a_shared_node_is_infeasible(objective):
    network = drawn(0).replace(weights=[0, 1, 1])
    result = cutsolver.solve(network, objective=objective)
    assert result.status == "optimal" and result.active.all()
    mesh = cutsolver.generate("mesh", nodes=8, side=3000)
    assert cutsolver.solve(mesh, objective=objective).status == "infeasible"
    with pytest.raises(cutsolver.InputError, match="cannot be combined with channels=2"):
        cutsolver.solve(network, objective=objective, channels=2)


@pytest.mark.parametrize("seed", range(20))
def test_no_allocation_on_a_grid_beats_branch_and_price(seed):
    network, everything = drawn(seed, 3, 2 if seed % 2 else None), (0, 1, 2)
    network = with_rules(network, seed, negative=False) if seed % 3 else network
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
    agrees(network, cutsolver.solve(network, **options), max(values, default=-np.inf))


@pytest.mark.parametrize("seed", range(10))
def test_a_schedule_takes_channels_levels_and_continuous_powers(seed):
    network = drawn(seed, 3, 2 if seed % 2 else None)
    channels, levels = 1 + seed % 2, 2 * SHARES[[-1, -9]]
    for options in ({"power_control": True}, {"power_levels": levels}):
        columns = []
        for channel in range(channels):
            powers, rates = on_a_grid(network, channel)
            coarse = np.isin(powers, [0, *levels] if "power_levels" in options else 2 * SHARES[::8])
            columns.append(rates[coarse.all(axis=1)])
        both = (a + b for a, b in product(*columns) if not (a * b).any()) if channels > 1 else ()
        matrix = np.array([*columns[0], *both])
        best = linprog(np.ones(len(matrix)), -matrix.T, -np.ones(3)).fun
        found = cutsolver.schedule(network, **options)
        assert found.status == "optimal" and cutsolver.verify(network, found)
        assert found.lower_bound <= best * (1 + 1e-7) and found.length <= best * (1 + 1.1e-4)
        assert "power_control" in options or found.length == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_proportional_fairness_is_proved_under_weights_of_many_sizes(seed):
    network = drawn(seed, 10)
    network = network.replace(weights=np.random.default_rng(seed).lognormal(0, 4, 10))
    result = cutsolver.solve(network, objective="proportional-fair")
    assert result.status in ("optimal", "infeasible")
