"""Pricing where the charges all but cancel what the links earn."""

from dataclasses import replace

import numpy as np
import pytest
from drawn_powers import drawn

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.model.settings import Settings
from cutsolver.search.rates.space import RateSpace


def charged(seed, shares):
    """A sum-rate model in which each link pays its share of what it earns alone."""
    model = Model.of(drawn(seed, len(shares)), ProblemOptions(False, 1, "rate"))
    return replace(model, charges=model.solo * shares)


def test_the_rounding_of_a_cancelled_sum_is_no_contradiction():
    tracker = Tracker(charged(1, np.full(3, 1 - 1e-15)), Settings())
    assert tracker.offer(np.array([0]), "start")
    assert tracker.lower < 1e-13
    tracker.tighten(tracker.lower / 2, "degree bound")
    assert tracker.proved
    assert tracker.upper >= tracker.lower


@pytest.mark.parametrize("seed", range(6))
def test_a_settled_set_has_the_value_that_the_search_counts(seed):
    """A link whose rate does not pay its charge counts as 0, so it must be left out."""
    model = charged(seed, np.array([0.1, 0.999, 0.1]))
    space = RateSpace.of(model, model.loads)
    if (selection := space.settle(np.arange(space.size))) is not None:
        value = Tracker(model, Settings()).evaluator.value(selection.activation)
        assert value >= (selection.values.sum() - space.size) * space.unit
