"""Users' solutions and decisions on cells, against enumeration."""

from itertools import product

import cells
import numpy as np
import pytest

import cutsolver
from cutsolver import Instance
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.studies.scores.decisions import Decision, value_of_decision

ALL_FACTS = {"broadcast": True, "cost": True, "radios": True, "budgets": True}
RADIO = {"rows": "sender", "power": 1, "noise": 0.1, "threshold": 2}


def watts_by_channel(network, solution):
    watts = np.zeros((len(solution), network.link_count))
    for channel, plan in enumerate(solution):
        for link, power, _ in plan:
            watts[channel, link] = power
    return watts


def document_of(network, solution, options):
    links = [
        dict(zip(("sender", "receiver"), network.links[link], strict=True))
        | {"channel": channel, "power": power}
        for channel, plan in enumerate(solution)
        for link, power, _ in plan
    ]
    return options | {"links": links}


@pytest.mark.parametrize("seed", range(12))
def test_a_decision_is_feasible_just_if_enumeration_finds_it(seed):
    network, options = cells.draw(seed, powers="fixed", **ALL_FACTS)
    model = Model.of(network, ProblemOptions(**options))
    values = {
        (watts_by_channel(network, solution) > 0).tobytes(): value
        for solution, value in cells.solutions(network, **options)
    }
    masks = np.array(list(product((False, True), repeat=2 * network.link_count)))
    is_solution = np.array([mask.tobytes() in values for mask in masks])
    others = np.random.default_rng(seed).permutation(masks[~is_solution])[:40]
    for mask in (*masks[is_solution][-20:], *others):
        by_channel = mask.reshape(2, -1)
        over_nodes = np.zeros((2, 7, 7), bool)
        over_nodes[:, network.senders, network.receivers] = by_channel
        verdict = value_of_decision(model, Decision.of(by_channel, None, by_channel=True))
        assert verdict == value_of_decision(model, Decision.of(over_nodes, None, by_channel=True))
        assert verdict.feasible == (mask.tobytes() in values)
        if verdict.feasible:
            assert verdict.value == pytest.approx(values[mask.tobytes()])
        elif verdict.counts:
            assert verdict.value <= max(values.values()) + 1e-9


@pytest.mark.parametrize("seed", range(18))
def test_verify_accepts_each_solution_with_its_value_and_no_other(seed):
    network, options = cells.draw(seed, **ALL_FACTS)
    for solution, value in list(cells.solutions(network, **options))[-5:]:
        document = document_of(network, solution, options)
        verdict = cutsolver.verify(network, document | {"lower_bound": value})
        assert verdict.faults == ()
        assert verdict.value == pytest.approx(value)
        assert not cutsolver.verify(network, document | {"lower_bound": value + 1})
        if document["links"]:
            assert not cutsolver.verify(network, document | {"links": document["links"] * 2})


@pytest.mark.parametrize("seed", range(12))
def test_verify_finds_the_least_powers_of_broadcasts(seed):
    network, options = cells.draw(seed, broadcast=True, channels=1, kind="weight", powers="control")
    network = network.replace(required=None, constraints=None)
    least = {
        tuple(link for link, _, _ in plan): [power for _, power, _ in plan]
        for plan in cells.plans(network, 0, "weight", options["power_control"], None)
    }
    for mask in product((False, True), repeat=network.link_count):
        verdict = cutsolver.verify(network, np.array(mask), power_control=True)
        links = tuple(np.flatnonzero(mask).tolist())
        assert verdict.feasible == (links in least)
        if verdict:
            assert [link.power for link in verdict.links] == pytest.approx(least[links])


def test_a_bare_list_may_use_any_channels_for_its_minimum_rate():
    network = Instance.from_link_gains(
        [[1]], **RADIO | {"threshold": 0}, radios=2, min_rate=5, node_power=2
    )
    assert cutsolver.verify(network, np.ones((2, 1), bool)).value == pytest.approx(2 * np.log2(11))
    assert "under its minimum 5" in cutsolver.verify(network, np.ones((1, 1), bool)).faults[0]


def test_a_failing_sender_pays_and_rounding_breaks_no_budget():
    network = Instance.from_link_gains([[1, 0], [0, 0.5]], **RADIO, cost=0.25, total_power=0.7)
    model = Model.of(network, ProblemOptions(power_control=True))

    def valuation(*watts):
        return value_of_decision(model, Decision.of(np.array(watts), None, by_channel=False))

    assert valuation(0.25, 0.45 * (1 + 1e-7)) == (True, 1.5, True)
    assert valuation(0.25, 0.1) == (False, 0.5, True)
    assert valuation(0.25, 0.46) == (False, 0, False)


def test_a_schedule_says_whether_nodes_may_change_their_channels(cli):
    star = Instance.from_pair_gains(
        [[1, 1, 0.5], [0.5, 0.5, 1]], **RADIO, links=[("s0", "r0"), ("s0", "r1"), ("s1", "r2")]
    )
    assert "may_switch_channels" not in cutsolver.schedule(star).to_dict()
    for pins, may_switch in ((None, True), ("aab", False), ("abb", True), (["a", "a", None], True)):
        cutsolver.convert(star.replace(channel=pins), "star.json")
        run = cli("schedule", "star.json", "--channels=2", "--output=found.json")
        assert ("may change its channel" in run.out) == may_switch
        found = cutsolver.schedule(star.replace(channel=pins), channels=2)
        assert found.to_dict()["may_switch_channels"] is may_switch

    forced = star.replace(channel="abb")
    found = cutsolver.schedule(forced)
    legend = cutsolver.plot(forced, found).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["a", "b"]
    assert cutsolver.verify(forced, found)
    claim = found.to_dict() | {"may_switch_channels": False}
    assert "'s0' changes its channel" in cutsolver.verify(forced, claim).faults[0]
