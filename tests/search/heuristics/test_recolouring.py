import networkx as nx
import numpy as np

import cutsolver
from cutsolver.model.network.loads import loads_of
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.heuristics import recolouring

LOADS = loads_of(cutsolver.Instance.from_conflict_graph(nx.gnm_random_graph(60, 400, seed=1)))


def shortened(clock):
    search = recolouring.Recolouring(LOADS, list(np.arange(60)[:, None]), 0, False)
    return [links.tolist() for links in search.shorten(5000, 1, clock)]


def test_slices_change_no_move(monkeypatch):
    whole = shortened(Clock(None))
    monkeypatch.setattr(recolouring, "_SLICE_ENTRIES", 400)
    assert shortened(Clock(None)) == whole and len(whole) < 12


def test_it_stops_within_a_slice_of_the_limit(monkeypatch):
    clock, settle = Clock(None, None, 1000), recolouring._settle

    def counted(*arguments):
        waiting, left = settle(*arguments)
        clock.spend(arguments[-1] - left)
        return waiting, left

    monkeypatch.setattr(recolouring, "_SLICE_ENTRIES", 400)
    monkeypatch.setattr(recolouring, "_settle", counted)
    assert shortened(clock) and 1000 <= clock.work <= 1007
