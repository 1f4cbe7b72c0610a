import copy
import pickle

import brute
import numpy as np
import pytest

import cutsolver
from cutsolver.model.network.network import details


def test_reweighting_reuses_the_set_up_and_leaves_the_instance_alone():
    instance = brute.crowded_instance(0)
    cutsolver.solve(instance)
    prepared = details(instance).prepared["loads"]
    for seed in range(10):
        weights = np.random.default_rng(seed).uniform(0, 1, instance.link_count).round(1)
        best = max(weights[list(links)].sum() for links in brute.feasible_sets(instance))
        assert cutsolver.solve(instance, weights=weights).lower_bound == pytest.approx(best)
    assert details(instance).prepared["loads"] is prepared
    assert (instance.weights == 1).all()


def pairs(**facts):
    gains = np.random.default_rng(0).exponential(0.3, (5, 5)) + np.eye(5)
    radio = {"power": 1, "noise": 0.1, "threshold": 2}
    return cutsolver.Instance.from_link_gains(gains, rows="sender", **(radio | facts))


COPIES = {
    "itself": lambda network: network,
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "pickle": lambda network: pickle.loads(pickle.dumps(network)),
    "replace": lambda network: network.replace(noise=0.2, weights=2, required=[1]),
}


@pytest.mark.parametrize("way", COPIES)
def test_neither_an_instance_nor_its_copy_can_be_changed(way):
    original = pairs(demands=1, power_levels=[1, 0.5], channel=["a", None, None, "b", None])
    cutsolver.solve(original)
    network = COPIES[way](original)
    for name, value in vars(network).items():
        if name != "name":
            with pytest.raises(AttributeError, match="get a changed copy from its method replace"):
                setattr(network, name, value)
        with pytest.raises(AttributeError, match="immutable"):
            delattr(network, name)
        if isinstance(value, np.ndarray):
            with pytest.raises(ValueError, match="read-only"):
                value[...] = 0
    with pytest.raises(ValueError, match="WRITEABLE"):
        network.thresholds.flags.writeable = True
    with pytest.raises(cutsolver.InputError, match="immutable"):
        network.threshold = 3  # No attribute has this name, so the value would go unused.
    network.name = "renamed"
    assert "renamed" in repr(network)


def test_an_instance_does_not_share_the_arrays_that_it_was_given():
    weights = np.ones(5)
    network = pairs().replace(weights=weights, threshold=weights)
    weights[:] = 7
    assert network.weights.max() == network.thresholds.max() == 1


def test_a_subclass_keeps_attributes_of_its_own():
    class Tagged(cutsolver.Instance):
        pass

    network = Tagged.from_link_gains(np.eye(2), rows="sender", power=1, noise=0.1, threshold=2)
    network.tag = "mine"
    assert copy.deepcopy(network).tag == "mine"
    with pytest.raises(AttributeError):
        network.weights = np.ones(2)


@pytest.mark.parametrize(
    "change",
    [
        {"threshold": 0.7},
        {"threshold": [1, 2, 3, 0.5, 1]},
        {"power": [1, 2, 3, 4, 0.5]},
        {"noise": [0.5, 0.01, 0.1, 0.1, 0.3]},
        {"min_power": 0.5},
        {"min_rate": [0, 2, 0, 0, 0]},
        {"demands": [1, 2, 3, 4, 5]},
        {"snr_gap_db": 3, "max_sinr_db": 8},
        {"self_interference": 0.3},
        {"power_levels_dbm": [30, 20]},
        {"channel": ["a", "b", None, None, "a"]},
    ],
    ids=str,
)
def test_a_changed_copy_is_the_network_built_with_those_values(change, tmp_path):
    original = pairs()
    before = cutsolver.solve(original, objective="rate").lower_bound
    changed = original.replace(**change)
    built = pairs(**change)
    for name, network in (("changed", changed), ("built", built)):
        cutsolver.convert(network, tmp_path / f"{name}.json")
    assert (tmp_path / "changed.json").read_text() == (tmp_path / "built.json").read_text()
    for objective in ("weight", "rate"):
        optimum = cutsolver.solve(built, objective=objective).lower_bound
        assert cutsolver.solve(changed, objective=objective).lower_bound == optimum
    assert cutsolver.solve(original, objective="rate").lower_bound == before


def test_a_sweep_of_thresholds_keeps_the_links_also_through_a_file(tmp_path):
    mesh = cutsolver.generate("mesh", nodes=14, seed=1)
    for decibels in (-3, 12):
        changed = mesh.replace(threshold_db=decibels)
        assert changed.links == mesh.links
        optimum = max(map(len, brute.feasible_sets(changed)))
        assert cutsolver.solve(changed).upper_bound == optimum
        cutsolver.convert(changed, tmp_path / "changed.json")
        assert cutsolver.read(tmp_path / "changed.json").links == mesh.links


def test_replace_refuses_by_name_what_it_cannot_change():
    graph = cutsolver.Instance.from_conflict_graph(np.zeros((2, 2)))
    unlinked = cutsolver.Instance.from_positions(np.eye(2), exponent=3, power=1, noise=0.1)
    for network, change, words in (
        (graph, {"threshold": 1}, "threshold needs gains, and a conflict graph has none"),
        (unlinked, {"threshold": 1}, "it has no links, since no threshold was given"),
        (pairs(), {"noise": [[1], [2]]}, "no noise by channel"),
        (pairs(), {"required": 1}, r"ambiguous; give a list of indices, such as \[1\]"),
        (pairs(), {"power": 1, "power_dbm": 30}, "not both"),
        (pairs(), {"colour": 1}, "choose from snr_gap, "),
    ):
        with pytest.raises(cutsolver.InputError, match=words):
            network.replace(**change)
