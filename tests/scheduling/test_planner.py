import pytest

import cutsolver
from cutsolver.scheduling import planner


def test_many_links_start_from_the_schedule_of_max_weight(monkeypatch):
    network = cutsolver.generate("demands", links=12, seed=3)
    quick = cutsolver.schedule(network, policy="max-weight", loop="events")
    shortest = cutsolver.schedule(network)
    monkeypatch.setattr(planner, "MANY_LINKS", 5)
    assert cutsolver.schedule(network).length == pytest.approx(shortest.length, rel=1e-6)
    monkeypatch.setattr(planner.Master, "optimise", lambda *_: None)
    assert cutsolver.schedule(network).length == pytest.approx(quick.length)
