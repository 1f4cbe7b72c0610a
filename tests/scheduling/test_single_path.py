from itertools import pairwise, product

import networkx
import numpy as np
import pytest

import cutsolver
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.cliques import tabu_clique


@pytest.mark.parametrize("seed", range(8))
def test_one_flow_gets_the_fewest_slots_of_any_path(seed):
    places = np.random.default_rng(seed).uniform(0, 0.6, (8, 2)) + np.arange(8)[:, None] * (0.8, 0)
    radio = {"exponent": 3, "power": 1, "noise": 0.08, "threshold": 2}
    network = cutsolver.Instance.from_positions(places, **radio, flows=[(0, 7, 1)])
    paths = [
        list(pairwise(p))
        for p in networkx.all_simple_paths(networkx.DiGraph(network.links), "0", "7")
    ]

    def fits(hops, slots):
        return any(
            all(
                cutsolver.verify(
                    network, [hop for hop, at in zip(hops, (0, *rest), strict=True) if at == slot]
                )
                for slot in range(slots)
            )
            for rest in product(range(slots), repeat=len(hops) - 1)
            if all(a != b for a, b in pairwise((0, *rest)))
        )

    found = cutsolver.schedule(network, rates="fixed")
    assert found.status == "optimal" and cutsolver.verify(network, found)
    assert not any(fits(hops, int(found.length) - 1) for hops in paths)


def test_the_tabu_search_finds_a_planted_clique():
    edges = np.triu(np.random.default_rng(0).random((200, 200)) < 0.6, 1)
    edges[:70, :70] = True
    adjacent = edges | edges.T
    found = tabu_clique(adjacent, np.ones(200), np.arange(200) == 150, Clock(None))
    assert found.sum() >= 70 and (adjacent | np.eye(200, dtype=bool))[found][:, found].all()
