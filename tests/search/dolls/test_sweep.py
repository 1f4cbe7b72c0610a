import dataclasses

import numpy as np
import pytest
from spaces import context_of, space_of

import cutsolver
from cutsolver.search.dolls import sweep
from cutsolver.search.dolls.depth_first import FOUND, PAUSED


def test_a_doll_ends_when_its_easier_question_finds_a_set():
    """That lowers no peak, so the same question must not be asked again."""

    class SlowBelowThePeak(sweep.Sweep):
        def _descend(self, member, need, path, prefix, budget):
            assert self.slices < 100
            return (FOUND, [0], 100, 1) if need > 1 else (PAUSED, [0, 1], 0, budget)

    radio = {"power": 1, "noise": 0.1, "threshold": 1}
    space = space_of(cutsolver.Instance.from_link_gains([[1]], rows="sender", **radio))
    space = dataclasses.replace(space, values=np.array([100]))
    dolls = SlowBelowThePeak(context := context_of(space), np.array([0]))
    dolls.run_pass(8)
    assert context.incumbent.value == dolls.bound == 100


@pytest.mark.parametrize("outlier", [1, 300])
def test_saved_reserves_are_taken_only_at_the_same_levels(outlier):
    """Earlier releases saved no total, and let outlying weights set the levels."""
    pairs = cutsolver.generate("pairs", links=60)
    space = space_of(pairs.replace(weights=[outlier, *[1] * 59]))
    first, second, third = (space.sweep(context_of(space), np.arange(60)) for _ in range(3))
    first.run_pass(1000)
    second.restore(state := first.state())
    third.restore({key: state[key] for key in state if key != "total"})
    learnt, same, earlier = (each.learnt()["rows"] for each in (first, second, third))
    assert np.array_equal(learnt, same) and np.array_equal(learnt, earlier) == (outlier == 1)
    assert third.bound == first.bound
