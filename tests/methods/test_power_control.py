import brute
import numpy as np
import pytest
from powered import assert_works_as_reported

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.model.network.loads import loads_of
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.dense.power_dominance import undominated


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


@pytest.mark.parametrize("seed", range(12))
def test_dropping_dominated_links_keeps_the_optimum(seed):
    mesh = cutsolver.generate("weighted" if seed % 2 else "mesh", nodes=8, side=3300, seed=seed)
    channels = 1 + seed // 8
    kept = undominated(mesh, loads_of(mesh), channels, Clock(None)).link
    unions = brute.unions(mesh, brute.works_with_some_powers, channels)
    assert len(kept) < mesh.link_count or channels > 1
    assert max(brute.weight(mesh, links) for links in unions if links <= set(kept)) == max(
        brute.weight(mesh, links) for links in unions
    )
