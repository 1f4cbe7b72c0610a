"""The recolouring works in slices, between which it looks at the clock."""

import networkx as nx
import numpy as np

import cutsolver
from cutsolver.model.network.loads import loads_of
from cutsolver.runtime.stopping.clock import Clock
from cutsolver.search.heuristics import recolouring

LOADS = loads_of(cutsolver.Instance.from_conflict_graph(nx.gnm_random_graph(60, 400, seed=1)))


def shortened(clock):
    one_slot_each = list(np.arange(60)[:, None])
    search = recolouring.Recolouring(LOADS, one_slot_each, seed=0, summing=False)
    return [links.tolist() for links in search.shorten(5000, 1, clock)]


def test_slices_change_no_move(monkeypatch):
    whole = shortened(Clock(None))
    monkeypatch.setattr(recolouring, "_SLICE_ENTRIES", 400)
    assert shortened(Clock(None)) == whole
    assert len(whole) < 12


def test_recolouring_stops_within_a_slice_of_the_limit(monkeypatch):
    clock = Clock(None, None, 1000)
    settle = recolouring._settle

    def counted(*arguments):
        moves = arguments[-1]
        homeless_count, unused_moves = settle(*arguments)
        clock.spend(moves - unused_moves)
        return homeless_count, unused_moves

    monkeypatch.setattr(recolouring, "_SLICE_ENTRIES", 400)
    monkeypatch.setattr(recolouring, "_settle", counted)
    assert shortened(clock)
    assert 1000 <= clock.work <= 1007
