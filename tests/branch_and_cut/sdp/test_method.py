import pytest

import cutsolver
from cutsolver.branch_and_cut.sdp import scs
from cutsolver.branch_and_cut.sdp.relaxations import link_relaxation
from cutsolver.model.network.loads import loads_of
from cutsolver.runtime.stopping.clock import Clock


@pytest.mark.parametrize("family", ["planted", "copies"])
def test_full_rounding_beats_sampling_on_the_planted_families(family):
    instance = cutsolver.generate(family, planted=36)
    assert cutsolver.solve(instance).lower_bound == 36
    full = cutsolver.solve(instance, "sdp", rounding="full")
    sampled = cutsolver.solve(instance, "sdp", rounding="sampling")
    assert sampled.lower_bound < 20
    assert 20 < full.lower_bound <= 36
    assert 36 <= full.upper_bound < 61


def test_the_sdp_bound_holds_however_early_scs_stops():
    program = link_relaxation(loads_of(cutsolver.generate("planted", links=20, planted=14)))
    bounds = [scs.solve(program, Clock(None), iterations).bound for iterations in (1, 5, 30, 3000)]
    assert min(bounds) >= 14
    assert bounds[-1] < 15
