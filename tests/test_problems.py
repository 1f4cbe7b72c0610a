"""Power control, channels, the grid and the game."""

import brute
import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance

EXACT = [
    {"method": "auto"},
    {"method": "search"},
    {"method": "m2"},
    {"method": "m2", "engine": "highs"},
]


def assert_works_as_reported(instance, result):
    assert brute.disjoint(instance, [link.index for link in result.links])
    for link in result.links:
        sender, receiver = instance.senders[link.index], instance.receivers[link.index]
        rivals = [b for b in result.links if b is not link and b.channel == link.channel]
        heard = sum(b.power * instance.gain[instance.senders[b.index], receiver] for b in rivals)
        needed = instance.thresholds[link.index] * brute.RULE * (instance.noise[receiver] + heard)
        assert 0 < link.power <= instance.power[sender] and 0 <= link.channel < result.channels
        assert link.power * instance.gain[sender, receiver] >= needed


@pytest.mark.parametrize("options", EXACT, ids=str)
@pytest.mark.parametrize(
    ("power_control", "channels"), [(True, 1), (False, 2), (False, 3), (True, 2)]
)
def test_exact_methods_agree_with_brute_force(options, power_control, channels):
    test = brute.works_with_some_powers if power_control else brute.works
    instances = [brute.random_instance(seed, 12, 12) for seed in range(70)]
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
    for seed in range(4):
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


def test_reported_powers_are_the_least():
    instance = brute.crowded_instance(0)
    result = cutsolver.solve(instance, power_control=True)
    for link in result.links:
        assert link.sinr == pytest.approx(instance.thresholds[link.index], rel=1e-10)


def test_a_spectral_radius_of_one_is_feasible_without_noise():
    for threshold, expected in [(2, 2), (2 * (1 + 1e-8), 1)]:
        gain = [[1, 2], [0.125, 1]]
        instance = Instance.from_link_gains(
            gain, rows="sender", power=1, noise=0, threshold=threshold
        )
        for method in ("auto", "m2"):
            assert cutsolver.solve(instance, method, power_control=True).lower_bound == expected


def test_zero_noise_grid():
    instance = cutsolver.generate("connections", links=40, dmax=8)
    plain, exact_squares, best = (
        cutsolver.solve(instance, power_control=True, **options)
        for options in ({"method": "grid"}, {"method": "grid", "zero_noise": True}, {})
    )
    assert 0 < plain.lower_bound < exact_squares.lower_bound <= best.lower_bound
    assert_works_as_reported(instance, exact_squares)
    with pytest.raises(InputError, match="without noise"):
        cutsolver.solve(brute.crowded_instance(0), "grid", zero_noise=True, power_control=True)


def triangle():
    corners = 100 * np.array([[0, 0], [2, 0], [1, np.sqrt(3)]])
    positions = np.vstack((corners, (corners + np.roll(corners, -1, axis=0)) / 2))
    radio = {"power": 1, "noise": 0, "threshold": 2, "links": [(0, 3), (1, 4), (2, 5)]}
    return Instance.from_positions(positions, exponent=2.5, reference_distance=1, **radio)


def test_the_triangle_has_the_optimum_one_and_no_equilibrium():
    assert cutsolver.solve(triangle(), power_control=True).upper_bound == 1
    assert {cutsolver.game(triangle(), seed=seed).status for seed in range(40)} == {"cycle"}
    assert cutsolver.game(triangle(), channels=3).converged


def test_two_rivals_settle_in_turns_but_can_cycle_when_they_move_at_once():
    rivals = cutsolver.Instance.from_link_gains(
        np.ones((2, 2)), rows="sender", power=1, noise=0, threshold=2
    )
    for simultaneous, outcomes in ((False, {"equilibrium"}), (True, {"equilibrium", "cycle"})):
        games = [cutsolver.game(rivals, simultaneous=simultaneous, seed=s) for s in range(20)]
        assert {played.status for played in games} == outcomes
        assert all(played.value == 1 for played in games if played.converged)


@pytest.mark.parametrize(
    ("centre", "starts", "noise", "feasible"),
    [
        (True, (2.2, 2.2, 2.2), 0.01, True),
        (False, (1.2, 1.2, 1.2), 0.01, True),
        (True, (1.2, 2.2, 2.2), 0, False),
        (True, (2.2, 1.2, 2.2), 0, False),
        (True, (2.2, 2.2, 1.2), 0, False),
    ],
)
def test_the_gadget(centre, starts, noise, feasible):
    arms = zip(starts, np.array([[0, 1], [1, 0], [0, -1]]), strict=True)
    places = [(start + 2 * step) * way for start, way in arms for step in range(10)]
    places += [np.zeros(2)] * centre
    links = [(node, node + len(places)) for node in range(len(places))]
    radio = {"power": 1, "noise": noise, "threshold": 1.00001, "links": links}
    instance = Instance.from_positions(places * 2, exponent=2.05, reference_distance=1, **radio)
    assert cutsolver.verify(instance, links, power_control=True).feasible == feasible


@pytest.mark.parametrize("channels", [1, 2])
def test_an_equilibrium_is_one(channels):
    endings = set()
    for seed in range(60):
        instance = brute.random_instance(seed)
        played = cutsolver.game(instance, channels=channels, seed=seed, optimum=True)
        endings.add(played.status)
        assert played.value <= played.optimum.upper_bound + 1e-9
        on = [link.index for link in played.links]
        for link in set(range(instance.link_count)) - set(on) if played.converged else ():
            for channel in range(channels) if brute.disjoint(instance, [*on, link]) else ():
                rivals = [a.index for a in played.links if a.channel == channel]
                assert brute.sinr(instance, rivals, link) < instance.thresholds[link] * brute.RULE
    assert "equilibrium" in endings


def test_the_round_limit_is_told_from_a_cycle():
    played = cutsolver.game(cutsolver.generate("connections", links=100), rounds=1)
    assert (played.status, played.converged, played.rounds) == ("round_limit", False, 1)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"method": "m1", "power_control": True}, "m1 cannot serve --power-control"),
        ({"method": "sdp", "channels": 2}, "sdp cannot serve --channels 2"),
        ({"method": "m2", "objective": "rate"}, "m2 cannot serve --objective rate"),
        ({"objective": "rate", "channels": 2}, "rate cannot be combined with --channels"),
        ({"method": "search", "engine": "highs"}, "search cannot serve --engine highs"),
        ({"method": "m1", "lifting": False}, "m1 cannot serve --no-lifting"),
        ({"method": "search", "heuristics": ["sdp"]}, "cannot serve --heuristics sdp"),
        ({"bandwidth": 1e6}, "--bandwidth needs --objective rate"),
        ({"zero_noise": True}, "auto cannot serve --zero-noise"),
        ({"method": "grid", "zero_noise": True}, "needs --power-control"),
        ({"time_limt": 3}, "did you mean 'time_limit'"),
        ({"threads": 0}, "threads must be at least 1"),
    ],
)
def test_what_a_method_cannot_serve_is_refused_by_name(options, named):
    with pytest.raises(InputError, match=named):
        cutsolver.solve(triangle(), **options)
