"""Channels as their field states them: in files, in arrays, and through every command."""

import json
from pathlib import Path

import numpy as np
import pytest
from allocations import draw

import cutsolver
from cutsolver import InputError, Instance

GAINS = np.random.default_rng(0).exponential(size=(3, 2, 5, 5)) * (1 + 9 * np.eye(5))
RADIO = {"rows": "sender", "power": 1, "noise": [[0.1], [0.5]]}
CUBE = Instance.from_link_gains(GAINS[0], threshold=2, **RADIO)
FLAGS = "--rows=sender --values=linear --over=links --power=1 --noise=0.1 --objective=rate"
PAIRS = "tx_x,tx_y,rx_x,rx_y,channel\n0,0,10,0,{}\n0,5,10,5,{}\n0,10,10,10,{}\n"
LAW = {"exponent": 3, "power": 1, "noise": 1e-6, "threshold": 10}
OPTIMAL_RATIO = 1 - 1e-9
"""Relative. A score from here on is that of an optimum, up to rounding."""


def pinned(tmp_path, *labels):
    """Three links that are pinned to these channels. An empty label leaves a link free."""
    path = tmp_path / "pinned.csv"
    path.write_text(PAIRS.format(*labels))
    return cutsolver.read(path, **LAW)


@pytest.mark.parametrize(
    ("labels", "channels", "used"),
    [
        ((1, 6, 11), 1, [1, 6, 11]),
        (("low", "low", "high"), 1, ["low", "high"]),
        ((36, "", ""), 3, [36, 0, 1]),
        ((2, "", 0), 3, [2, 1, 0]),
    ],
)
def test_pinned_links_keep_the_users_labels(labels, channels, used, tmp_path):
    network = pinned(tmp_path, *labels)
    result = cutsolver.solve(network, channels=channels)
    if labels[0] != labels[1]:  # Else only one of those two links is on.
        assert result.links[0].channel == used[0]
    assert sorted(map(str, used)) == sorted(str(link.channel) for link in result.links)
    assert cutsolver.verify(network, result)
    assert cutsolver.plot(network, result)
    moved = result.to_dict()
    moved["links"][0]["channel"] = moved["links"][1]["channel"]
    faults = cutsolver.verify(network, moved).faults
    assert any("may use only channel" in fault for fault in faults)
    moved["links"][0]["channel"] = 99
    assert "is not one of" in cutsolver.verify(network, moved).faults[0]


def test_converting_keeps_all_about_the_channels(tmp_path):
    for seed in range(40):
        network, options = draw(seed)
        cutsolver.convert(network, tmp_path / "net.json")
        copy = cutsolver.read(tmp_path / "net.json")
        for key in ("channel_gains", "channel_noise", "channel_labels", "pinned"):
            assert np.array_equal(getattr(copy, key), getattr(network, key)), (seed, key)
        assert cutsolver.verify(copy, cutsolver.solve(network, "greedy", **options))


@pytest.mark.parametrize("axis", [0, 1, 2, -1])
def test_any_axis_of_an_array_may_be_the_channels(axis, cli):
    np.save("cube.npy", np.moveaxis(GAINS[0], 0, axis))
    network = Instance.from_link_gains(GAINS[0], **RADIO | {"noise": 0.1})
    found = cli("solve", "cube.npy", "--channel-axis", axis, "--json", *FLAGS.split()).json
    assert found["lower_bound"] == cutsolver.solve(network, objective="rate").lower_bound
    assert found["channels"] == 2


def test_a_trace_gives_a_matrix_for_each_channel(cli):
    lines = ["src,dst,channel,rssi"]
    for channel, signal, leak in [(11, -60, -65), (15, -70, -99), (20, -50, -50)]:
        lines += [f"a,b,{channel},{signal}", f"c,d,{channel},{signal}"]
        lines += [f"a,d,{channel},{leak}", f"c,b,{channel},{leak}"]
    Path("trace.csv").write_text("\n".join(lines) + "\n")
    flags = "trace.csv", "--noise-dbm=-100", "--threshold-db=10", "--power-dbm=0", "--json"
    found = cli("solve", *flags, "--trace-channel=20,11", "-o", "found.json").json
    assert sorted(link["channel"] for link in found["links"]) == [11, 20]
    assert cli("verify", *flags, "found.json", "--trace-channel=20,11").status == 0
    assert "the channels are 11, 15, 20" in cli("solve", *flags, "--trace-channel=11,12").err
    assert "has 2 channels" in cli("solve", *flags, "--trace-channel=11,15", "--channels=3").err


@pytest.mark.usefixtures("no_plots")
def test_a_stack_of_cubes_is_labelled_compared_and_scored(cli):
    labels = cutsolver.solve_many(GAINS, objective="rate", **RADIO)
    first = cutsolver.solve(Instance.from_link_gains(GAINS[0], **RADIO), objective="rate")
    assert labels.lower_bound[0] == first.lower_bound
    decisions = labels.active * (1 + labels.channel)
    assert cutsolver.score(GAINS, decisions, objective="rate", **RADIO).worst_ratio > OPTIMAL_RATIO
    np.save("stack.npy", GAINS)
    flags = "--channel-axis=1", *FLAGS.split()
    assert cli("compare", "stack.npy", "-o", "run", *flags).status == 0
    scored = cli("score", "stack.npy", "run/labels.npy", "--run=run", "--json", *flags)
    assert scored.json["worst_ratio"] > OPTIMAL_RATIO
    assert "solved anew" not in scored.err


def test_serving_all_is_proved_impossible_or_demanded_of_every_answer(cli):
    crowded = Instance.from_link_gains(
        np.ones((3, 3)), rows="sender", power=1, noise=0.1, threshold=2
    )
    cutsolver.convert(crowded, "net.json")
    printed = cli("solve", "net.json", "--channels=2", "--serve-all").out
    assert "infeasible: there is no way" in printed
    assert cutsolver.solve(crowded, "greedy", channels=2, serve_all=True).status == "undecided"

    served = cutsolver.solve(crowded, channels=3, serve_all=True).to_dict()
    served["links"].pop()
    assert "must be served" in cutsolver.verify(crowded, served).faults[0]
    [row] = cutsolver.score(crowded, [1, 2, 0], channels=3, serve_all=True).rows
    assert not row["feasible"]
    assert row["ratio"] == 0

    problem = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 2, "serve_all": True}
    stack = [np.ones((3, 3)), np.eye(3)]
    assert cutsolver.solve_many(stack, channels=2, **problem).infeasible.tolist() == [True, False]


def test_levels_replace_the_networks_power_and_are_verified(cli):
    gains = [[1, 0.1], [1e-3, 0.1]]
    without_powers = Instance.from_link_gains(gains, rows="sender", noise=1e-6, threshold=5)
    cutsolver.convert(without_powers, "net.json")
    found = cli("solve", "net.json", "--power-levels-dbm", "-10,0", "--json").json
    assert [link["power"] for link in found["links"]] == pytest.approx([1e-4, 1e-3])
    network = cutsolver.read("net.json")
    assert cutsolver.verify(network, found)
    found["links"][0]["power"] = 1.1e-4
    assert "not one of the levels" in cutsolver.verify(network, found).faults[0]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (
            lambda: cutsolver.schedule(CUBE, policy="max-weight"),
            "cannot serve gains or noise by channel",
        ),
        (lambda: cutsolver.game(CUBE), "game cannot serve"),
        (lambda: cutsolver.pack(CUBE, 1), "pack cannot serve"),
        (lambda: cutsolver.solve(CUBE, checkpoint="c.npz"), "checkpoint cannot be combined"),
        (lambda: cutsolver.solve(CUBE, "sdp"), "sdp cannot serve"),
        (lambda: cutsolver.solve(CUBE, channels=3), "has 2 channels"),
        (lambda: cutsolver.solve(CUBE, power_levels=[1], power_control=True), "power_levels"),
        (lambda: cutsolver.solve(CUBE, power_levels=[1, -1]), "not negative"),
        (lambda: cutsolver.score(CUBE, [0] * 5, power_levels=[1]), "must name its powers"),
        (lambda: Instance.from_link_gains(GAINS[0], **RADIO | {"noise": [[1]] * 3}), "3 channels"),
        (lambda: Instance.from_link_gains(GAINS[0], **RADIO | {"noise": [1, 2]}), r"\(2, 1\)"),
        (lambda: Instance.from_link_gains(GAINS[0], channel=[2] * 5, **RADIO), "not one of"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(call, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=words):
        call()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"noise": [1, 2, 3]}, "noise is given for 3 channels, but there are gains for 2"),
        ({"noise": []}, "a number for each channel"),
        ({"noise": [1, "x"]}, "must be a number"),
        ({"channels": [1]}, "1 channel is named"),
        (
            {"gain": {"rows": "sender", "matrices": [[[0, 1], [1, 0]], [[0]]]}},
            "channel 1: the matrix",
        ),
    ],
)
def test_a_file_with_the_wrong_number_of_channels_is_refused(change, words, tmp_path):
    gain = {"rows": "sender", "matrices": [[[0, 1], [1, 0]]] * 2}
    document = {"power": 1, "noise": [0.1, 0.2], "threshold": 1, "gain": gain}
    path = tmp_path / "net.json"
    path.write_text(json.dumps(document))
    assert cutsolver.read(path).channel_noise.tolist() == [[0.1, 0.1], [0.2, 0.2]]
    path.write_text(json.dumps(document | change))
    with pytest.raises(InputError, match=words):
        cutsolver.read(path)
