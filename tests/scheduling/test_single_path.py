"""The bounds on a frame that need no master: from one flow's path, and from cliques."""

from itertools import pairwise, product

import networkx
import numpy as np
import pytest

import cutsolver
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.cliques import tabu_clique


def fits(network, hops, slots):
    """Whether the hops can be shared out among so many feasible slots, by trying every way."""
    for later_slots in product(range(slots), repeat=len(hops) - 1):
        slot_of_hop = (0, *later_slots)
        if any(first == second for first, second in pairwise(slot_of_hop)):
            continue  # Successive hops share a node.
        sets = [[] for _ in range(slots)]
        for hop, slot in zip(hops, slot_of_hop, strict=True):
            sets[slot].append(hop)
        if all(cutsolver.verify(network, links) for links in sets):
            return True
    return False


@pytest.mark.parametrize("seed", range(8))
def test_one_flow_gets_the_fewest_slots_of_any_path(seed):
    on_a_line = np.arange(8)[:, None] * (0.8, 0)
    places = on_a_line + np.random.default_rng(seed).uniform(0, 0.6, (8, 2))
    radio = {"exponent": 3, "power": 1, "noise": 0.08, "threshold": 2}
    network = cutsolver.Instance.from_positions(places, **radio, flows=[(0, 7, 1)])
    found = cutsolver.schedule(network, rates="fixed")
    assert found.status == "optimal"
    assert cutsolver.verify(network, found)
    for nodes in networkx.all_simple_paths(networkx.DiGraph(network.links), "0", "7"):
        assert not fits(network, list(pairwise(nodes)), int(found.length) - 1), nodes


def test_the_tabu_search_finds_a_planted_clique():
    edges = np.triu(np.random.default_rng(0).random((200, 200)) < 0.6, 1)
    edges[:70, :70] = True
    adjacent = edges | edges.T
    found = tabu_clique(adjacent, np.ones(200), np.arange(200) == 150, Clock(None))
    assert found.sum() >= 70
    adjacent_or_same = adjacent | np.eye(200, dtype=bool)
    assert adjacent_or_same[found][:, found].all()
