"""A sweep along an order that misses an item would prove a false bound."""

from dataclasses import replace

import numpy as np
import pytest
from drawn_powers import drawn
from spaces import context_of

from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions
from cutsolver.runtime.errors import SolverError
from cutsolver.search.orders import grown, orders
from cutsolver.search.rates.space import RateSpace


def charged_space(seed):
    """Some links are charged more than they can earn."""
    model = Model.of(drawn(seed, 12), ProblemOptions(False, 1, "rate"))
    charges = model.solo * np.random.default_rng(seed).uniform(-0.5, 3, 12)
    return RateSpace.of(replace(model, charges=charges), model.loads)


@pytest.mark.parametrize("seed", range(20))
def test_every_order_holds_each_item_once_under_charges(seed):
    space = charged_space(seed)
    assert (space.ties >= 0).all()
    for order in orders(space):
        assert sorted(order) == list(range(space.size))


@pytest.mark.parametrize("odd_tie", [np.nan, np.inf, -np.inf, -1, 0, 1e308])
def test_an_order_grows_over_any_ties(odd_tie):
    random = np.random.default_rng(0)
    for share in (0.1, 1):
        ties = np.where(random.random((9, 9)) < share, odd_tie, random.random((9, 9)))
        with np.errstate(all="ignore"):
            assert sorted(grown(ties, 4)) == list(range(9))


def test_a_sweep_refuses_an_order_that_misses_an_item():
    space = charged_space(0)
    with pytest.raises(SolverError, match="misses an item"):
        space.sweep(context_of(space), np.arange(space.size) // 2)
