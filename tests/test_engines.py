"""The traps of the solver libraries, and the semidefinite relaxation."""

import numpy as np
import pytest

import cutsolver
from cutsolver.clock import Clock
from cutsolver.engines import scs
from cutsolver.formulations.semidefinite import link_relaxation
from cutsolver.loads import loads_of
from cutsolver.methods.formulated import CoverGuide, LinkGuide
from cutsolver.settings import Settings
from cutsolver.tracker import Tracker

MESH = cutsolver.generate("mesh", nodes=30, side=6000)


@pytest.mark.parametrize(
    ("guide", "callback", "options"),
    [
        (CoverGuide, "separate", {"method": "m2"}),
        (LinkGuide, "accepts", {"method": "m2"}),
        (LinkGuide, "improve", {"method": "m1"}),
        (LinkGuide, "harvest", {"method": "m1", "engine": "highs"}),
    ],
)
def test_an_exception_in_a_callback_is_not_swallowed(monkeypatch, guide, callback, options):
    monkeypatch.setattr(guide, callback, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cutsolver.solve(MESH, **options)


def test_highs_takes_a_second_thread_count_in_one_process():
    optima = {cutsolver.solve(MESH, "m1", engine="highs", threads=n).upper_bound for n in (1, 2, 1)}
    assert optima == {cutsolver.solve(MESH).lower_bound}


def test_the_tracker_keeps_only_verified_sets_and_sees_contradictions():
    tracker = Tracker(MESH, Settings())
    assert not tracker.offer(np.arange(MESH.link_count), "test") and tracker.lower == 0
    assert tracker.offer(np.array([0]), "test")
    with pytest.raises(cutsolver.SolverError, match="proved the bound 0"):
        tracker.tighten(0.5, "test")


def test_heuristics_are_chosen_and_reported():
    result = cutsolver.solve(cutsolver.generate("mesh"), "m2", heuristics=["sdp", "link-removal"])
    used = result.statistics["heuristics"]
    assert set(used) == {"sdp", "link-removal"} and result.lower_bound == 12
    assert all(use["calls"] > 0 and use["seconds"] > 0 for use in used.values())
    assert sum(use["improvements"] for use in used.values()) > 0


@pytest.mark.parametrize("family", ["planted", "copies"])
def test_sdp_on_the_planted_families(family):
    instance = cutsolver.generate(family, planted=36)
    assert cutsolver.solve(instance).lower_bound == 36
    full, sampled = (cutsolver.solve(instance, "sdp", rounding=r) for r in ("full", "sampling"))
    assert sampled.lower_bound < 20 < full.lower_bound <= 36 <= full.upper_bound < 61


def test_the_sdp_bound_holds_however_early_scs_stops():
    program = link_relaxation(loads_of(cutsolver.generate("planted", links=20, planted=14)))
    bounds = [scs.solve(program, Clock(None), iterations).bound for iterations in (1, 5, 30, 3000)]
    assert min(bounds) >= 14 and bounds[-1] < 15
