"""The search by gains, against every choice of links and levels."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from cutsolver import Instance
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.methods.configuration import Configuration
from cutsolver.model.settings import Settings
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.procedure import Context
from cutsolver.search.rates import gain_search
from cutsolver.search.rates.space import RateSpace

LINKS = 7
LEVELS = [1, 0.3, 0.05]
POWERS = np.array(list(product([0, *LEVELS], repeat=LINKS)))
"""At [choice, link]."""
ROUNDING = 1e-9
"""Relative."""


def drawn(seed):
    """A model with charges of either sign, and the most that any choice of levels earns in it."""
    random = np.random.default_rng(seed)
    cross = random.exponential(random.choice([0.01, 0.1, 1]), (LINKS, LINKS)) * (1 - np.eye(LINKS))
    own = random.uniform(0.3, 2, LINKS)
    noise = random.choice([1e-4, 0.01])
    weights = random.uniform(0.2, 2, LINKS) if seed % 2 else np.ones(LINKS)
    threshold = random.uniform(0, 1, LINKS) * (seed % 3 == 0)
    charges = random.uniform(-0.5, 1.5, LINKS) * (seed % 5 > 0)

    sinr = POWERS * own / (noise + POWERS @ cross)
    is_on = POWERS > 0
    works = (~is_on | (sinr >= threshold)).all(axis=1)
    earnings = np.log2(1 + sinr) @ weights - is_on @ charges

    fields = {"power": 1, "noise": noise, "weights": weights, "threshold": threshold}
    network = Instance.from_link_gains(cross + np.diag(own), rows="sender", **fields)
    asked = Configuration.of("auto", {"objective": "rate", "power_levels": LEVELS})
    model = asked.pose(network)[0]
    return replace(model, charges=charges), earnings[works].max()


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("cutoff_share", [0, 0.999])
def test_it_finds_and_proves_the_best_levels(threads, cutoff_share, monkeypatch):
    """Under a cutoff close to the optimum, a bound that is a little too low would lose that."""
    monkeypatch.setattr(gain_search, "_SLICE_LOOKS", 300)
    for seed in range(30):
        model, best = drawn(seed)
        space = RateSpace.of(model, model.loads)
        tracker = Tracker(model, Settings(threads=threads))
        incumbent = Incumbent(space)
        incumbent.cut_off(int(cutoff_share * best / space.unit))
        [search] = space.own_procedures(Context(incumbent, tracker, memory=0))
        with tracker.pool:
            while not search.ended:
                assert search.bound * space.unit >= best, seed
                search.step()
        assert search.bound * space.unit == pytest.approx(best, ROUNDING), seed
        assert tracker.evaluator.value(incumbent.best.activation) == pytest.approx(best), seed


def test_it_leaves_out_capped_rates_which_are_not_convex():
    model, _ = drawn(0)
    space = RateSpace.of(model, model.loads, caps=np.ones(LINKS))
    context = Context(Incumbent(space), Tracker(model, Settings()), memory=0)
    assert space.own_procedures(context) == []
