"""The sum-rate where links share nodes, against the best of all matchings as separate links."""

from itertools import combinations

import numpy as np
import pytest

import cutsolver
from cutsolver import Instance
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.power.association import boxes
from cutsolver.power.association.arrays import HIGH, LOW, Scratch, Senders, first_boxes
from cutsolver.power.network import PowerProblem

RATES = {"objective": "rate", "power_control": True}
FACTS = [
    {},
    {"threshold": 2},
    {"min_power": 0.4},
    {"max_sinr": 20},
    {"self_interference": 0.02},
    {"required": [3], "threshold": 0.01},
    {"total_power": 1.2},
]


def draw(seed):
    """Three senders and three receivers. In every second network, one of those also sends."""
    random = np.random.default_rng(seed)
    links = [(sender, receiver) for sender in range(3) for receiver in range(3, 6)]
    links += [(3, 4)] * (seed // len(FACTS) % 2)
    gains = random.exponential(size=(6, 6)) ** 3
    weights = random.uniform(0.5, 1, len(links))
    radio = {"power": 1, "noise": 0.01, "threshold": 0} | FACTS[seed % len(FACTS)]
    return Instance.from_gain_matrix(gains, rows="sender", links=links, weights=weights, **radio)


def matchings(network):
    for size in (1, 2, 3):
        for links in map(list, combinations(range(network.link_count), size)):
            if len({*network.senders[links], *network.receivers[links]}) == 2 * size:
                yield links


@pytest.mark.filterwarnings("ignore:.*cannot meet")
@pytest.mark.parametrize("seed", range(14))
def test_the_optimum_is_that_of_the_best_matching(seed):
    network = draw(seed)
    best = 0
    for links in matchings(network):
        is_matched = np.isin(np.arange(network.link_count), links)
        if network.required is None or is_matched[network.required].all():
            alone = cutsolver.solve(network, weights=network.weights * is_matched, **RATES)
            best = max(best, alone.lower_bound)
    result = cutsolver.solve(network, heuristics=False, **RATES)
    assert result.status == "optimal"
    assert result.upper_bound >= best
    assert result.lower_bound >= best * (1 - 1e-4)


@pytest.mark.parametrize("seed", [0, 3, 4, 6, 7, 11])
def test_no_box_is_pruned_that_holds_powers_over_the_target(seed):
    network = draw(seed)
    problem = PowerProblem(Tracker(Model.of(network, ProblemOptions(**RATES)), Settings()))
    net = problem.network
    senders = Senders.of(net, problem.loads)
    sender_of = np.empty(net.size, np.int64)
    sender_of[senders.links] = np.repeat(range(len(senders.node)), np.diff(senders.first))
    scratch = Scratch.empty(senders)
    nothing_settled = np.zeros((net.size, 0), np.int64)
    random = np.random.default_rng(seed)
    for links in [*matchings(network)] * 5:
        on = problem.loads.find(np.array(links))
        shares = np.zeros(net.size)
        shares[on] = random.random(len(on)) ** 3
        shares /= net.fullness(shares)
        by_sender = np.bincount(sender_of, shares)
        stack, _ = first_boxes(senders)
        width = random.random() ** 2
        stack[0, LOW] = by_sender * (1 - width * random.random(len(by_sender)))
        stack[0, HIGH] = by_sender + width**2 * random.random(len(by_sender))
        target = net.earnings(shares).sum() * (1 - 1e-13)
        left, _ = boxes.search(net, senders, nothing_settled, stack, scratch, 1, target, 1)
        assert left == 1


def test_five_senders_and_eight_receivers_are_proved():
    positions = np.random.default_rng(1).uniform(0, 1000, (13, 2))
    gains = np.linalg.norm(positions[:5, None] - positions[5:], axis=2) ** -3.5
    network = Instance.from_pair_gains(gains, rows="sender", power=0.2, noise=1e-13, threshold=0)
    result = cutsolver.solve(network, **RATES)
    assert (result.status, result.closed_by) == ("optimal", "association")
    assert result.lower_bound == pytest.approx(31.8423, rel=1e-4)
