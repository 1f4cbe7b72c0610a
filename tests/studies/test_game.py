import brute
import numpy as np
import pytest
from powered import triangle

import cutsolver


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


def assert_no_idle_link_would_succeed(instance, played):
    on = [link.index for link in played.links]
    for link in set(range(instance.link_count)) - set(on):
        if not brute.disjoint(instance, [*on, link]):
            continue
        for channel in range(played.channels):
            rivals = [rival.index for rival in played.links if rival.channel == channel]
            assert brute.sinr(instance, rivals, link) < instance.thresholds[link] * brute.RULE


@pytest.mark.parametrize("channels", [1, 2])
def test_no_link_gains_by_moving_from_an_equilibrium(channels):
    endings = set()
    for seed in range(60):
        instance = brute.random_instance(seed)
        played = cutsolver.game(instance, channels=channels, seed=seed, optimum=True)
        endings.add(played.status)
        assert played.value <= played.optimum.upper_bound + 1e-9
        if played.converged:
            assert_no_idle_link_would_succeed(instance, played)
    assert "equilibrium" in endings


def test_the_round_limit_is_told_from_a_cycle():
    played = cutsolver.game(cutsolver.generate("connections", links=100), rounds=1)
    assert (played.status, played.converged, played.rounds) == ("round_limit", False, 1)
