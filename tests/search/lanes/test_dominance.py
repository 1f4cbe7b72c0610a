"""Looking at the loudest senders first must not change which links are dominated."""

import numpy as np
import pytest

import cutsolver
from cutsolver.model.network.loads import loads_of
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.lanes.building import undominated


def dominates(loads, rival, link):
    senders = np.setdiff1d(loads.sender, loads.sender[link])
    at_rival, at_link = loads.heard[loads.receiver[[rival, link]]][:, senders]
    ratio = loads.sure_budget[rival] / loads.budget[link]
    return (at_rival <= at_link * ratio)[at_link <= loads.budget[link]].all()


@pytest.mark.parametrize("family", ["mesh", "weighted", "shadowed"])
def test_a_dense_network_keeps_the_links_that_the_definition_keeps(family):
    loads = loads_of(cutsolver.generate(family, nodes=40, seed=1, side=3000))
    assert loads.size >= 16 * loads.node_count
    kept = {sender: [] for sender in loads.sender}
    for link in np.lexsort((-loads.budget, -loads.weight)):
        rivals = kept[loads.sender[link]]
        if not any(dominates(loads, rival, link) for rival in rivals):
            rivals.append(link)
    expected = loads.link[np.concatenate(list(kept.values()))]
    assert sorted(undominated(loads, Clock(None)).link) == sorted(expected)
