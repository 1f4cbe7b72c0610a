"""A problem from outside the package, solved through the interface of `Space` alone."""

from itertools import combinations

import numpy as np
import pytest

import cutsolver
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.settings import Settings
from cutsolver.runtime.tuning import DollTuning, Shares, Tuning
from cutsolver.search.items import Selection
from cutsolver.search.procedure import BoundingProcedure
from cutsolver.search.searching import run_search
from cutsolver.search.space import Space


class Knapsack(Space):
    """Two capacities of 1, and items that cost each other a part of their profit."""

    unit = 1.0

    def __init__(self, profits, sizes, penalties, names):
        self.heaviest = profits
        self.sizes = sizes
        self.penalties = penalties
        self.names = names

    def settle(self, items):
        if (self.sizes[items].sum(axis=0) > 1).any():
            return None
        penalties = self.penalties[items][:, items].sum(axis=1)
        values = np.maximum(self.heaviest[items] - penalties, 0)
        return Selection(items, values, Activation(self.names[items]))

    def restrict(self, items):
        penalties = self.penalties[items][:, items]
        return type(self)(self.heaviest[items], self.sizes[items], penalties, self.names[items])


class Profit:
    """The tracker's judge of a knapsack's sets, in place of the SINR verifier."""

    unit = 1.0

    def __init__(self, space):
        self.settle = space.settle

    def value(self, candidate):
        return int(self.settle(candidate.links).values.sum()) if self.accepts(candidate) else 0

    units = value

    def accepts(self, candidate):
        return self.settle(candidate.links) is not None

    def completed(self, candidate):
        return candidate


def knapsack(seed, kind=Knapsack, count=10):
    random = np.random.default_rng(seed)
    penalties = random.integers(0, 4, (count, count)) * (1 - np.eye(count, dtype=int))
    sizes = random.uniform(0, 0.4, (count, 2))
    return kind(random.integers(5, 40, count), sizes, penalties, np.arange(count))


def solved(space, **settings):
    any_network = cutsolver.generate("pairs", links=1)
    tracker = Tracker(Model(any_network), Settings(**settings), evaluator=Profit(space))
    run_search(tracker, space)
    return tracker


IN_PIECES = Tuning(Shares(0, largest_untiled=4), DollTuning(first_budget=2), threaded_work=1)


@pytest.mark.parametrize("settings", [{}, {"tuning": IN_PIECES, "threads": 2}])
@pytest.mark.parametrize("seed", range(8))
def test_a_new_problem_is_solved_to_its_optimum(seed, settings):
    space = knapsack(seed)
    sets = (np.array(s) for size in range(1, 11) for s in combinations(range(10), size))
    best = max(Profit(space).value(Activation(items)) for items in sets)
    tracker = solved(space, **settings)
    assert tracker.lower == tracker.upper == best


def test_a_space_may_bring_a_bounding_procedure_of_its_own():
    optimum = solved(knapsack(0)).lower

    class Oracle(BoundingProcedure):
        """It proves nearly the optimum in one step, at a cost that denies it another."""

        bound = 10**9
        work = 0

        def step(self, owed):
            self.bound = int(optimum) + 1
            self.work = 10**18

    class Helped(Knapsack):
        def own_procedures(self, context):
            return [Oracle()]

    trace = solved(knapsack(0, Helped)).outcome()["trace"]
    bounds = [point.upper_bound for point in trace]
    assert optimum + 1 in bounds
    assert bounds[-1] == optimum
