"""Over continuous powers there is an answer before any long step."""

import numpy as np
import pytest

import cutsolver
from cutsolver.checking import least_powers
from cutsolver.methods.configuration import Configuration
from cutsolver.runtime.stopping.clock import Clock


@pytest.mark.parametrize("seed", range(3))
def test_a_few_of_many_links_share_the_room_under_a_required_one(seed):
    """The links hear only noise, so the best three fill a budget of 8 W like water."""
    own = np.random.default_rng(seed).uniform(0.5, 9, 25)
    gains = np.diag([*own, 16.0])
    gains[:25, 25] = 1
    network = cutsolver.Instance.from_link_gains(
        gains,
        rows="sender",
        power=[8] * 25 + [1],
        noise=[1] * 25 + [8],
        threshold=[0] * 25 + [1],
        weights=[1] * 25 + [0],
        required=np.arange(26) == 25,
    ).replace(constraints=[cutsolver.Constraint(range(25), upper=3)])
    best = np.sort(own)[-3:]
    water_level = (8 + (1 / best).sum()) / 3
    configuration = Configuration.of("auto", {"objective": "rate", "power_control": True})
    result = configuration.solve(network, clock=Clock(None, work=40_000_000))
    assert result.lower_bound == pytest.approx(np.log2(best * water_level).sum(), rel=1e-3)


@pytest.mark.parametrize("objective", ["max-min", "proportional-fair"])
def test_a_fair_objective_answers_with_no_work_allowed(objective):
    network = cutsolver.generate("d2d", links=30)
    configuration = Configuration.of("auto", {"objective": objective})
    result = configuration.solve(network, clock=Clock(None, work=0))
    assert len(result.links) == 30


def test_max_min_on_many_links_lowers_its_bound_in_stages():
    result = cutsolver.solve(cutsolver.generate("d2d", links=160), objective="max-min")
    assert result.status == "optimal"
    assert len({point.upper_bound for point in result.trace}) > 3


@pytest.mark.parametrize("radius", [0.5, 0.999, 1.001])
def test_elimination_by_halves_keeps_the_digits_of_every_power(radius):
    random = np.random.default_rng(0)
    scales = 10 ** random.uniform(-12, 0, 130)
    coupling = random.random((130, 130)) ** 8
    coupling *= radius / np.abs(np.linalg.eigvals(coupling)).max()
    coupling *= scales[:, None] / scales
    solved = least_powers._solve(coupling, scales[:, None])
    if radius > 1:
        assert solved is None
    else:
        by_rows = least_powers._solve_row_by_row(coupling, scales[:, None])
        assert solved == pytest.approx(by_rows, rel=1e-11, abs=0)
