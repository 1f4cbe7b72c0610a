"""The sum-rate over continuous powers: its bounds against grids, and powers as decisions."""

import itertools

import numpy as np
import pytest
import spaces

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.runtime.tuning import Tuning

POWERS = {"objective": "rate", "power_control": True}
ALONE = {"chords": Tuning(most_levels=0), "tangents": Tuning(most_chord_links=0)}
"""For each relaxation, the tuning that switches the other off."""
PROVED_GAP = 1e-4
"""Relative. This is what `optimal` means over continuous powers."""


def network(seed):
    """Two to five links at an SNR from -20 to 90 dB. Odd seeds have one of the rarer limits."""
    random = np.random.default_rng(seed)
    size = 2 + seed % 4
    gain = random.exponential(size=(size, size)) * 10 ** random.uniform(-3, 0.3, (size, size))
    np.fill_diagonal(gain, random.exponential(size=size) + 0.1)
    radio = {"noise": 10 ** -random.uniform(-2, 9), "weights": random.uniform(0.3, 1, size)}
    limits = [
        {"threshold": 2},
        {"max_sinr": 8},
        {"min_power": 0.2},
        {"min_rate": 0.3},
        {"snr_gap": 3},
    ]
    if seed % 2:
        radio |= limits[seed // 2 % 5]
    return Instance.from_link_gains(gain, rows="sender", power=1, **radio)


def sum_rates(instance, powers):
    """The value of each row of powers, or -inf where it is infeasible."""
    gain = instance.gain[np.ix_(instance.senders, instance.receivers)]
    cross = gain - np.diag(gain.diagonal())
    if instance.self_interference is not None:
        cross = cross + np.diag(instance.self_interference)
    sinr = powers * gain.diagonal() / (instance.noise[instance.receivers] + powers @ cross)
    rates = np.log2(1 + np.minimum(sinr, instance.max_sinr or np.inf) / instance.snr_gap)
    works = (sinr >= instance.thresholds) & (powers >= instance.min_power[instance.senders])
    works |= powers == 0
    if instance.min_rates is not None:
        works &= rates >= instance.min_rates
    return np.where(works.all(axis=1), rates @ instance.weights, -np.inf)


def by_grid(instance):
    """The best of a grid, refined around its best points."""
    size = instance.link_count
    random = np.random.default_rng(0)
    steps = np.append(0, np.geomspace(1e-7, 1, int(30_000 ** (1 / size))))
    points = np.array(list(itertools.product(steps, repeat=size)))
    for spread in np.geomspace(2, 1e-4, 30):
        best = points[np.argsort(-sum_rates(instance, points))[:10]]
        near = np.repeat(best, 60, 0) * np.exp(spread * random.normal(size=(600, size)))
        points = np.vstack((best, np.minimum(near, 1)))
    return sum_rates(instance, points).max()


def solved(instance, relaxation, **options):
    return spaces.solve(instance, ALONE[relaxation], **POWERS, **options)


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_holds_against_a_refined_grid(seed):
    instance = network(seed)
    best = by_grid(instance)
    result = cutsolver.solve(instance, **POWERS)
    if result.status == "infeasible":
        assert best == -np.inf
        return
    assert result.status == "optimal"
    assert best <= result.upper_bound <= result.lower_bound * (1 + PROVED_GAP)
    assert cutsolver.verify(instance, result).feasible
    for relaxation in ALONE:  # Without heuristics, a false bound would show.
        alone = solved(instance, relaxation, heuristics=(), gap=1e-3, time_limit=0.15)
        assert max(best, result.lower_bound) <= alone.upper_bound


@pytest.mark.parametrize("seed", range(12))
def test_tangents_alone_prove_the_optimum_under_self_interference(seed):
    random = np.random.default_rng(seed)
    plain = network(2 * seed + seed % 2).replace(threshold=0, max_sinr=None, min_rate=None)
    self_interference = 10 ** random.uniform(-2, 0.5, plain.link_count)
    instance = plain.replace(noise=10 ** -random.uniform(0, 2), self_interference=self_interference)
    result = solved(instance, "tangents", heuristics=(), gap=1e-3)
    assert result.gap <= 1e-3
    assert by_grid(instance) <= result.upper_bound


@pytest.mark.parametrize(
    "limits",
    [
        {"threshold": 2},
        {"threshold": [2, 0, 0], "min_power": 0.9},
        {"threshold": 2, "total_power": 1},
    ],
)
def test_a_required_link_without_weight_that_blocks_all_others_leaves_an_optimum_of_0(limits):
    links = {"weights": [0, 1, 1], "required": [True, False, False]} | limits
    instance = Instance.from_link_gains(np.ones((3, 3)), rows="sender", power=1, noise=0.1, **links)
    result = cutsolver.solve(instance, **POWERS, time_limit=5)
    assert (result.status, result.upper_bound, len(result.links)) == ("optimal", 0, 1)


def test_an_interior_optimum_beats_every_set_at_full_power():
    gain = [[1, 0.03], [1e-5, 1]]
    instance = Instance.from_link_gains(gain, rows="sender", power=1, noise=1e-5, weights=[1, 2])
    result = cutsolver.solve(instance, **POWERS)
    assert 0 < result.links[0].power < 0.1
    assert result.lower_bound == pytest.approx(by_grid(instance), rel=PROVED_GAP)
    assert result.lower_bound > 1.03 * cutsolver.solve(instance, objective="rate").upper_bound


@pytest.mark.parametrize("seed", range(3))
def test_the_exact_methods_agree_and_wmmse_lies_below(seed):
    instance = cutsolver.generate("gaussian", links=7, noise=0.1, seed=seed)
    results = [solved(instance, relaxation, gap=1e-3) for relaxation in ALONE]
    results.append(cutsolver.solve(instance, "mixed-monotonic", gap=1e-2, **POWERS))
    assert max(result.gap for result in results) <= 1e-2
    results.append(cutsolver.solve(instance, "wmmse", **POWERS))
    assert max(r.lower_bound for r in results) <= min(r.upper_bound for r in results)


def test_links_that_share_a_node_are_never_on_together():
    mesh = cutsolver.generate("mesh", nodes=6, side=2500, seed=2)
    result = cutsolver.solve(mesh, gap=1e-3, **POWERS)
    assert result.gap <= 1e-3
    assert cutsolver.verify(mesh, result).feasible
    assert result.upper_bound >= cutsolver.solve(mesh, objective="rate").lower_bound


GAINS = np.random.default_rng(1).exponential(size=(3, 4, 4))
RADIO = {"rows": "sender", "power": 2, "noise": 0.1, "objective": "rate"}


def test_labels_score_as_optimal_powers():
    labels = cutsolver.solve_many(GAINS, power_control=True, **RADIO)
    scored = cutsolver.score(GAINS, labels.power.astype(np.float32), given="powers", **RADIO)
    assert all(row["proved"] for row in scored.rows)
    assert scored.worst_ratio > 1 - 2 * PROVED_GAP
    assert cutsolver.score(GAINS, np.full((3, 4), 0.5), given="powers", **RADIO).mean_ratio < 0.9


@pytest.mark.parametrize(
    ("power", "cause"),
    [(-1, "is negative"), (2.1, "over its cap of 2 W"), (np.nan, "not a number")],
)
def test_a_bad_power_is_named_with_its_row(power, cause):
    powers = np.ones((3, 4))
    powers[2, 1] = power
    with pytest.raises(InputError, match=f"row 2: the power .* of .*s1.* {cause}"):
        cutsolver.score(GAINS, powers, given="powers", **RADIO)


@pytest.mark.usefixtures("no_plots")
def test_a_function_may_return_powers(tmp_path):
    np.save(tmp_path / "gains.npy", GAINS[:1])
    methods = {"auto": "auto", "half": lambda instance: np.full(instance.link_count, 0.5)}
    reading = {"values": "linear", "over": "links", "power_control": True} | RADIO
    run = cutsolver.compare([tmp_path / "gains.npy"], methods, output=tmp_path / "run", **reading)
    half = cutsolver.score(GAINS[:1], np.full((1, 4), 0.5), given="powers", **RADIO).rows[0]
    assert run.rows[1]["lower_bound"] == pytest.approx(half["value"])
    best = cutsolver.score(GAINS[:1], np.load(tmp_path / "run/powers.npy"), given="powers", **RADIO)
    assert best.mean_ratio > 1 - 2 * PROVED_GAP
