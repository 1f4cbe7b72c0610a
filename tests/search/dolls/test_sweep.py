"""The passes and the checkpoints of a sweep."""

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
    context = context_of(space)
    dolls = SlowBelowThePeak(context, np.array([0]))
    dolls.run_pass(8)
    assert context.incumbent.value == dolls.bound == 100


@pytest.mark.parametrize("outlier", [1, 300])
def test_saved_reserves_are_taken_only_at_the_same_levels(outlier):
    """Earlier releases saved no total, and let outlying weights set the levels."""
    pairs = cutsolver.generate("pairs", links=60)
    space = space_of(pairs.replace(weights=[outlier, *[1] * 59]))

    def new_sweep():
        return space.sweep(context_of(space), np.arange(60))

    original = new_sweep()
    original.run_pass(1000)
    state = original.state()
    reserves = original.learnt()["rows"]

    restored = new_sweep()
    restored.restore(state)
    assert np.array_equal(restored.learnt()["rows"], reserves)

    without_total = new_sweep()
    without_total.restore({key: state[key] for key in state if key != "total"})
    took_reserves = np.array_equal(without_total.learnt()["rows"], reserves)
    assert took_reserves == (outlier == 1)
    assert without_total.bound == original.bound
