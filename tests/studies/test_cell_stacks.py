"""Cells all the way through: from a stack to labels, scores, starts, summaries and plots."""

from pathlib import Path

import cells
import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance, Labels, PowerBudget

STORED = Path(__file__).parents[1] / "stored"
RADIO = {"power": 1, "noise": 0.1, "threshold": 1.5}
SITE_GAINS = np.random.default_rng(1).exponential(size=(3, 2, 4)) ** 2
"""At [matrix, site, point]."""
CARRIER_GAINS = np.random.default_rng(2).exponential(size=(3, 2, 3, 3)) * (0.2 + 2 * np.eye(3))
"""At [matrix, channel, link, link]."""
CARRIERS = {"rows": "sender", "power": 1, "noise": 0.1, "radios": 2, "objective": "rate"}
CARRIERS |= {"power_levels": cells.LEVELS, "node_power": 1.3}


@pytest.mark.parametrize("rows", ["sender", "receiver"])
def test_a_stack_over_pairs_is_labelled_and_scored(rows, tmp_path):
    weights = np.random.default_rng(0).integers(1, 4, SITE_GAINS.shape)
    costs = np.array([[1, 2], [0, 3], [2.5, 1]])
    axes = (0, 1, 2) if rows == "sender" else (0, 2, 1)
    gains = SITE_GAINS.transpose(axes)
    problem = RADIO | {"rows": rows, "over": "pairs", "broadcast": True, "cost": costs}
    problem["weights"] = weights.transpose(axes)
    cutsolver.solve_many(gains, **problem).save(tmp_path / "labels.npz")
    labels = Labels.load(tmp_path / "labels.npz")

    for matrix, weight, cost, label, value in zip(
        SITE_GAINS, weights, costs, labels.active.transpose(axes), labels.lower_bound, strict=True
    ):
        sites = Instance.from_pair_gains(matrix, rows="sender", **RADIO, broadcast=True, cost=cost)
        sites = sites.replace(weights=weight[sites.senders, sites.receivers - 2])
        assert value == cells.optimum(sites, channels=1, objective="weight")
        assert value == weight[label].sum() - cost[label.any(axis=1)].sum()
    scored = cutsolver.score(gains, labels.active, labels=labels, **problem)
    assert scored.values.tolist() == labels.lower_bound.tolist()


def test_labels_keep_each_channel_of_a_link():
    labels = cutsolver.solve_many(CARRIER_GAINS, **CARRIERS)
    assert labels.channel is None
    assert labels.active_by_channel.sum(axis=1).max() == 2
    assert (labels.active == labels.active_by_channel.any(axis=1)).all()
    assert labels.power == pytest.approx(labels.power_by_channel.sum(axis=1))
    for gains, value in zip(CARRIER_GAINS, labels.lower_bound, strict=True):
        network = Instance.from_link_gains(
            gains, rows="sender", power=1, noise=0.1, radios=2, node_power=1.3
        )
        best = cells.optimum(network, channels=2, objective="rate", power_levels=cells.LEVELS)
        assert value == pytest.approx(best)

    stored = Labels.load(STORED / "labels-2.npz")
    for known in (labels, stored):
        watts = known.power_by_channel
        scored = cutsolver.score(CARRIER_GAINS, watts, given="powers", labels=known, **CARRIERS)
        assert scored.values == pytest.approx(labels.lower_bound)
    with pytest.raises(InputError, match=r"the labels are for node_power=1\.3"):
        other = CARRIERS | {"node_power": 2}
        cutsolver.score(CARRIER_GAINS, watts, given="powers", labels=labels, **other)


@pytest.mark.usefixtures("no_plots")
def test_labels_on_disk_keep_each_channel_too(cli):
    np.save("gains.npy", CARRIER_GAINS)
    flags = ["--rows=sender", "--values=linear", "--over=links", "--channel-axis=1", "--radios=2"]
    flags += [
        "--power=1",
        "--noise=0.1",
        "--threshold=1.5",
        "--total-power=4",
        "--stack-axis=first",
    ]
    assert cli("compare", "gains.npy", *flags, "--output=run").status == 0
    labels = np.load("run/labels.npy")
    assert labels.shape == (3, 2, 3)
    assert labels.sum(axis=(1, 2)).tolist() == np.load("run/optima.npy").tolist()
    scored = cli("score", "gains.npy", "run/labels.npy", *flags, "--run=run", "--json")
    assert scored.json["worst_ratio"] == 1


def test_labels_without_a_fact_do_not_score_a_problem_with_it():
    gains = CARRIER_GAINS[:2, 0, :2, :2]
    earlier = Labels.load(STORED / "labels.npz")
    problem = {key: earlier.problem[key] for key in ("rows", "objective", *RADIO)}
    for labels in (earlier, cutsolver.solve_many(gains, **problem)):
        for fact in ({"cost": 1}, {"cost": [1, 0]}, {"power_budgets": PowerBudget(["s0"], 1)}):
            with pytest.raises(InputError, match=f"the labels are for .*{min(fact)}"):
                cutsolver.score(gains, labels.active, labels=labels, **problem, **fact)


def test_what_would_be_lost_over_pairs_is_refused():
    with pytest.raises(InputError, match="required cannot be combined with over='pairs'"):
        cutsolver.solve_many(SITE_GAINS, rows="sender", over="pairs", required=[0], **RADIO)
    with pytest.raises(InputError, match=r"cost must broadcast to \(matrices, senders\)"):
        cutsolver.solve_many(SITE_GAINS, rows="sender", over="pairs", cost=np.ones(4), **RADIO)


def test_a_shorthand_means_the_same_in_every_call():
    network = Instance.from_link_gains(np.eye(3), rows="sender", **RADIO)
    assert cutsolver.solve(network, total_power=2).lower_bound == 2
    assert cutsolver.solve(network, node_power_dbm=29).lower_bound == 0
    assert cutsolver.score(network, [1, 1, 0], total_power=2).mean_ratio == 1
    assert cutsolver.score(network, [1, 1, 1], total_power=2).mean_ratio == 0
    labels = cutsolver.solve_many([np.eye(3)], rows="sender", total_power_dbm=30, **RADIO)
    assert labels.lower_bound.tolist() == [1]


@pytest.mark.parametrize("facts", [("broadcast", "cost"), ("radios", "budgets")], ids="-".join)
@pytest.mark.parametrize("seed", [0, 2, 3, 5])  # Weights and table rates, with and without levels.
def test_a_result_verifies_and_any_start_is_made_to_fit(seed, facts):
    channels = 2 if "radios" in facts else 1
    network, options = cells.draw(seed, channels=channels, **dict.fromkeys(facts, True))
    result = cutsolver.solve(network, **options)
    assert cutsolver.verify(network, result.to_dict()).faults == ()
    for start in (result, np.ones((channels, network.link_count), bool)):
        again = cutsolver.solve(network, start=start, **options)
        assert again.lower_bound == pytest.approx(result.lower_bound)


def test_the_summary_and_the_plot_show_who_serves_whom(cli):
    gains = [[1, 1, 0.01, 0.001], [0.01, 0.01, 1, 0.001], [0.5, 0.01, 0.01, 0.001]]
    places = np.random.default_rng(0).random((7, 2))
    sites = Instance.from_pair_gains(gains, rows="sender", positions=places, **RADIO)
    sites = sites.replace(broadcast=True, cost=0.5)
    cutsolver.convert(sites, "sites.json")
    summary = cli("solve", "sites.json", "--table=links.csv").out
    assert "senders on: 2 of 3; receivers served: 3 of 3; power: 2 W; cost: 1" in summary
    assert "feasible: value 2" in cli("verify", "sites.json", "links.csv").out

    ax = cutsolver.plot(sites, cutsolver.solve(sites))
    lines = [each for each in ax.collections if hasattr(each, "get_segments")]
    spokes = [np.array(each.get_segments()).tolist() for each in lines]
    assert spokes == [places[[[0, 3], [0, 4]]].tolist(), places[[[1, 5]]].tolist()]
    legend = [text.get_text() for text in ax.get_legend().get_texts()]
    assert legend == ["sender, on", "sender, off", "served", "not served"]
