"""Heuristic pricing, which searches from the master's sets."""

import numpy as np
import pytest
from traffic import model_of

import cutsolver
from cutsolver.checking import set_verifier
from cutsolver.model.network.loads import loads_of
from cutsolver.model.settings import Settings
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.scheduling.numbering import LinkNumbering
from cutsolver.scheduling.pricing import SlotPricing
from cutsolver.search.lanes.building import build_space


@pytest.mark.parametrize("channels", [1, 2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_local_searches_from_known_sets_end_on_feasible_sets(channels, seed):
    mesh = cutsolver.generate("mesh", nodes=40, seed=seed)
    model = model_of(mesh, rates="fixed", channels=channels)
    numbering = LinkNumbering(model, np.ones(mesh.link_count, bool))
    pricer = SlotPricing(numbering, Settings())
    random = np.random.default_rng(seed)
    starts = [pricer.greedy(random.random(numbering.size), Clock(None)) for _ in range(3)]
    found = pricer.sample(random.random(numbering.size), starts, 10, 5, Clock(None))
    assert found
    for chosen in found:
        assert set_verifier.faults(model, numbering.to_instance(chosen)) == []


def test_a_sender_with_several_items_is_used_once():
    mesh = cutsolver.generate("mesh", nodes=40, seed=0)
    space = build_space(mesh, loads_of(mesh), None, Clock(None), 2)
    items = np.flatnonzero(space.senders == np.bincount(space.senders).argmax())
    assert len(items) > 2
    assert space.settle(items[[0, -1]]) is None
    assert space.settle(items[:2]) is None
    assert space.items_near(space.settle(items[1:2]).activation).tolist() == [items[1]]
