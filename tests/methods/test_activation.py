"""Every exact method against brute force, and the one rule at its edge."""

from functools import cache

import brute
import numpy as np
import pytest
import spaces
from spaces import PLAIN_METHODS

import cutsolver
from cutsolver import Instance
from cutsolver.methods.configuration import Configuration
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.runtime.tuning import Tuning, Turns

TREES = ("m2", "m2-iterative", "m1", "m1-lazy", "linearized")


EXACT = [
    pytest.param({"method": "auto"}, id="auto"),
    pytest.param({"method": "search"}, id="search"),
    *(
        pytest.param({"method": method, "engine": engine}, id=f"{method}@{engine}")
        for method in TREES
        for engine in ("scip", "highs")
    ),
]


HEURISTIC = ("greedy", "link-removal", "local-search", "sdp")


def assert_optimal(instance, expected, solver=cutsolver.solve, **options):
    result = solver(instance, **options)
    links = [link.index for link in result.links]
    assert result.status == "optimal", instance
    assert result.lower_bound == result.upper_bound == pytest.approx(expected, rel=1e-9), instance
    assert brute.disjoint(instance, links), instance
    assert brute.works(instance, links), instance
    assert brute.weight(instance, links) == pytest.approx(result.lower_bound)


@pytest.mark.parametrize("options", EXACT)
def test_agrees_with_brute_force(options):
    network_count = 80 if "engine" in options else 300  # An engine is slow to start.
    for seed in range(network_count):
        instance = brute.random_instance(seed)
        # Mostly without heuristics, so that the method must find the optimum as well as prove it.
        heuristics = None if seed % 4 == 0 else ()
        assert_optimal(instance, brute.optimum(instance), heuristics=heuristics, **options)


@pytest.mark.parametrize(
    ("turns", "closer"), [(Turns(), "search"), (Turns(1e-9, 1, 1e22, 1e22, True), "scip")]
)
def test_auto_reaches_each_of_its_methods(turns, closer, monkeypatch):
    """Without help, a network of 18 links would never get past the shortcut."""
    monkeypatch.setattr("cutsolver.branch_and_cut.tree._MOST_SEARCHED_FIRST", 0)
    closers = []

    def past_the_shortcut(instance):
        result = spaces.solve(instance, Tuning(turns=turns), heuristics=())
        closers.append(result.closed_by)
        return result

    for instance in map(brute.random_instance, range(100)):
        assert_optimal(instance, brute.optimum(instance), past_the_shortcut)
    assert closers.count(closer) > 40


@pytest.mark.parametrize("options", EXACT)
def test_agrees_with_brute_force_on_crowded_networks(options):
    for seed in range(6 if "engine" in options else 12):
        instance = brute.crowded_instance(seed)
        assert_optimal(instance, brute.optimum(instance), heuristics=(), **options)


@pytest.mark.parametrize("switch", ["lifting", "fractional", "cliques"])
def test_m2_is_exact_without_a_cut_family(switch):
    for instance in [*map(brute.random_instance, range(40)), brute.crowded_instance(1)]:
        assert_optimal(instance, brute.optimum(instance), method="m2", **{switch: False})


@pytest.mark.parametrize("method", HEURISTIC)
def test_heuristics_bracket_the_optimum(method):
    reached = 0
    for seed in range(80):
        instance = brute.random_instance(seed)
        result = cutsolver.solve(instance, method)
        best = brute.optimum(instance)
        assert brute.works(instance, [link.index for link in result.links])
        assert result.lower_bound - 1e-9 <= best <= result.upper_bound * (1 + 1e-9)
        reached += result.lower_bound == pytest.approx(best)
    assert reached >= (78 if method == "local-search" else 40)


@pytest.mark.parametrize("method", ["auto", "m2", "m1"])
def test_units_and_node_order_change_nothing(method):
    for seed in range(20):
        fields = brute.random_fields(seed)
        instance = brute.random_instance(seed)
        best = brute.optimum(instance)
        for scale in (1e-12, 1e12):
            radio = {key: np.multiply(fields[key], scale) for key in ("power", "noise")}
            assert_optimal(Instance(**fields | radio), best, method=method)
        order = np.random.default_rng(seed).permutation(instance.node_count)
        shuffled = Instance.from_gain_matrix(
            instance.gain[np.ix_(order, order)],
            rows="sender",
            ids=order,
            power=instance.power[order],
            noise=instance.noise[order],
            links=instance.links,
            threshold=instance.thresholds,
            weights=instance.weights,
        )
        assert_optimal(shuffled, best, method=method)


@pytest.mark.parametrize("options", EXACT)
@pytest.mark.parametrize("links", [2, 4])
def test_a_hair_decides(options, links):
    gain = np.full((links, links), 0.09 / (links - 1))
    np.fill_diagonal(gain, 1)  # With all on, every SINR is 10.
    for excess, expected in [
        (0, links),
        (0.999e-9, links),
        (1e-9 - 1e-13, links),
        (1e-9 + 1e-13, links - 1),
        (1.001e-9, links - 1),
        (1e-7, links - 1),
    ]:
        radio = {"power": 1, "noise": 0.01, "threshold": 10 * (1 + excess)}
        instance = Instance.from_link_gains(gain, rows="sender", **radio)
        assert_optimal(instance, expected, heuristics=(), **options)
        assert_optimal(instance, expected, **options)


@cache
def near_tie(seed):
    random = np.random.default_rng(seed)
    base = brute.random_instance(seed, 12, 14) if seed % 4 else brute.crowded_instance(seed)
    best = max(brute.feasible_sets(base), key=lambda links: brute.weight(base, links))
    thresholds = base.thresholds.copy()
    hairs = [0, 0, 0, 5e-10, 1.5e-9, 3e-9, 1e-8, 1e-7, 1e-6]
    for link in best:
        if np.isfinite(sinr := brute.sinr(base, best, link)) and random.random() < 0.7:
            thresholds[link] = sinr * (1 + random.choice([*hairs, -1e-8, -1e-6]))
    radio = {"power": base.power, "noise": base.noise, "threshold": thresholds}
    return Instance.from_gain_matrix(
        base.gain, rows="sender", links=base.links, weights=base.weights, **radio
    )


@pytest.mark.parametrize("options", EXACT)
def test_near_ties_do_not_mislead_an_engine(options):
    # Unrounded big-M rows gave a wrong optimum on each of these.
    for instance in map(near_tie, (120, 200, 359, 388, 434, 540, 652, 664, 708, 792)):
        assert_optimal(instance, brute.optimum(instance), heuristics=(), **options)


@pytest.mark.parametrize("options", EXACT)
def test_a_link_at_the_noise_limit_bears_next_to_nothing(options):
    for leak, expected in [(1e-11, 2), (1e-9, 1)]:
        gain = [[1, 0], [leak, 5]]
        instance = Instance.from_link_gains(gain, rows="sender", power=1, noise=0.1, threshold=10)
        assert_optimal(instance, expected, heuristics=(), **options)


@pytest.mark.parametrize("options", EXACT)
def test_weights_of_any_scale(options):
    for seed, scale in enumerate([1e-15, 1e-6, 1e7, 1e15] * 2):
        instance = brute.random_instance(seed + 20)
        weights = np.random.default_rng(seed).uniform(1, 1.001, instance.link_count)
        instance = instance.with_weights(weights * scale)
        result = cutsolver.solve(instance, heuristics=(), **options)
        assert result.status == "optimal"
        assert result.lower_bound / scale == pytest.approx(
            brute.optimum(instance) / scale, rel=1e-9
        )


@pytest.mark.parametrize("method", PLAIN_METHODS)
def test_no_links_has_the_optimum_zero(method):
    for positions in ([], [[0, 0], [1e6, 0]]):
        instance = Instance.from_positions(positions, exponent=3, power=1, noise=1, threshold=1)
        result = cutsolver.solve(instance, method)
        assert (result.status, result.upper_bound, result.gap, result.links) == (
            "optimal",
            0,
            0,
            (),
        )


def test_a_conflict_graph_with_real_weights_is_proved_by_the_tree():
    weights = np.random.default_rng(1).uniform(0.5, 1.5, 150)
    graph = cutsolver.generate("graph", links=150).with_weights(weights)
    result = Configuration.of("auto", {}).solve(graph, clock=Clock(None, None, 2e10))
    assert (result.status, result.closed_by) == ("optimal", "scip")
    assert result.lower_bound <= result.statistics["root_bound"] < 1.2 * result.lower_bound
