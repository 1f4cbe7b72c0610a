import dataclasses

import numpy as np
from spaces import space_of

import cutsolver
from cutsolver.search import sweep
from cutsolver.search.crew import Crew
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.kernels.walk import FOUND, PAUSED


def test_a_doll_ends_when_its_easier_question_finds_a_set():
    """That lowers no peak, so the same question must not be asked again."""

    class SlowBelowThePeak(sweep.Sweep):
        def _descend(self, member, need, path, floor, budget):
            assert self.slices < 100
            return (FOUND, [0], 100, 1) if need > 1 else (PAUSED, [0, 1], 0, budget)

    radio = {"power": 1, "noise": 0.1, "threshold": 1}
    space = space_of(cutsolver.Instance.from_link_gains([[1]], rows="sender", **radio))
    space = dataclasses.replace(space, worth=np.array([100]))
    dolls = SlowBelowThePeak(incumbent := Incumbent(space), np.array([0]), Crew(1, lambda: False))
    dolls.run_pass(8)
    assert incumbent.value == dolls.bound == 100
