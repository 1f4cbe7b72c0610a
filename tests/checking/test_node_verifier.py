"""The verifier's rules for cells, against the enumeration."""

from itertools import product

import cells
import numpy as np
import pytest

from cutsolver import InputError, Instance, PowerBudget
from cutsolver.checking.set_verifier import Activation
from cutsolver.checking.tracking.evaluator import Evaluator
from cutsolver.model.model import Model
from cutsolver.model.options import ProblemOptions

SITES = Instance.from_pair_gains(
    [[4, 3, 0.1], [0.1, 0.2, 5]], rows="sender", power=1, noise=0.1, threshold=2
)


@pytest.mark.parametrize("seed", range(24))
def test_it_accepts_and_values_exactly_the_enumerated_solutions(seed):
    facts = {"broadcast": seed % 2, "cost": seed % 4 < 2, "radios": seed % 5, "budgets": seed % 7}
    network, options = cells.draw(seed, **facts, powers="fixed")
    if options["objective"] == "rate" and seed % 4 == 1:
        network = network.replace(min_rate=[2.5] + [0] * (network.link_count - 1))
    expected = {
        frozenset(
            (entry[0], channel) for channel, plan in enumerate(plans) for entry in plan
        ): value
        for plans, value in cells.solutions(network, **options)
    }
    evaluator = Evaluator(Model.of(network, ProblemOptions(**options)))
    entries = np.array(list(product(range(network.link_count), range(options["channels"]))))
    for mask in product((False, True), repeat=len(entries)):
        picked = entries[list(mask)]
        candidate = Activation(*picked.T)
        value = expected.get(frozenset(map(tuple, picked.tolist())))
        assert evaluator.accepts(candidate) == (value is not None), picked
        if value is not None:
            assert evaluator.value(candidate) == pytest.approx(value)


def test_a_broadcast_has_one_power_which_a_budget_counts_once():
    network = SITES.replace(broadcast=True, total_power=0.6)
    evaluator = Evaluator(Model.of(network, ProblemOptions(power_control=True)))
    both = np.array([0, 1])
    assert evaluator.accepts(Activation(both, None, np.array([0.6, 0.6])))
    assert not evaluator.accepts(Activation(both, None, np.array([0.5, 0.6])))
    assert not evaluator.accepts(Activation(both, None, np.array([0.7, 0.7])))


def test_pair_gains_take_values_by_side_and_a_shorthand_replaces_its_budget():
    assert SITES.links == [("s0", "r0"), ("s0", "r1"), ("s1", "r1"), ("s1", "r2")]
    changed = SITES.replace(cost=[1, 2], noise=[0.1, 0.05, 0.2], node_power=1, total_power_dbm=30)
    assert changed.cost.tolist() == [1, 2, 0, 0, 0]
    assert changed.noise[2:].tolist() == [0.1, 0.05, 0.2]
    looser = changed.replace(total_power=3).power_budgets
    assert [budget.upper for budget in looser] == [1, 1, 3]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"radios": 1.5}, "radios must be a whole number"),
        ({"broadcast": [2, 0]}, "node 's0': broadcast must be true or false"),
        ({"cost": -1}, "cost must be"),
        ({"power_budgets": [{"nodes": ["x"], "upper": 1}]}, r"power_budgets\[0\]: unknown node"),
        ({"power_budgets": [{"nodes": ["s0"]}]}, "'upper' is missing"),
        ({"power_budgets": [PowerBudget(["s0", "s0"], 1)]}, "named twice"),
    ],
)
def test_bad_facts_of_cells_are_named(change, words):
    with pytest.raises(InputError, match=words):
        SITES.replace(**change)
