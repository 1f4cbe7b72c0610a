"""The tracker trusts no method."""

import numpy as np
import pytest

import cutsolver
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.settings import Settings

MESH = cutsolver.generate("mesh", nodes=30, side=6000)


def test_the_tracker_keeps_only_verified_sets_and_sees_contradictions():
    tracker = Tracker(Model(MESH), Settings())
    assert not tracker.offer(np.arange(MESH.link_count), "test")
    assert tracker.lower == 0
    assert tracker.offer(np.array([0]), "test")
    with pytest.raises(cutsolver.SolverError, match="proved the bound 0"):
        tracker.tighten(0.5, "test")
