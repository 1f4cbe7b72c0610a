"""Conflicts are irreducible and mends are enough, by enumeration on problems that mix features."""

import allocations
import cells
import numpy as np
import pytest

import cutsolver
from cutsolver import Constraint


def can_hold(network, options, members):
    """By enumeration, whether the members can hold together without all other requirements."""

    def indices(kind):
        return [member["index"] for member in members if member["kind"] == kind]

    part = network.replace(
        required=np.isin(np.arange(network.link_count), indices("link")),
        constraints=[network.constraints[number] for number in indices("constraint")],
        power_budgets=[network.power_budgets[number] for number in indices("power_budget")],
    )
    if "serve_all" in options:  # Only this enumeration knows pins.
        return bool(allocations.all_sets(part, **options | {"serve_all": False}))
    if options["objective"] == "min-power":
        options = options | {"objective": "weight", "power_control": not options["power_levels"]}
    for plans, _ in cells.solutions(part, **options):
        served = {part.receivers[link] for plan in plans for link, _, _ in plan}
        if served >= set(indices("receiver")):
            return True
    return False


def changed(network, options, mend):
    """The problem after a mend, built as a user would. None if this test does not build it."""
    amount = mend["amount"]
    if mend["change"] == "threshold_db" and network.rate_table is None:
        return network.replace(threshold=network.thresholds / 10 ** (amount / 10)), options
    if mend["change"] == "channels":
        return network, options | {"channels": amount}
    if mend["change"].startswith("constraint_"):
        rows = list(network.constraints)
        side = {mend["change"].removeprefix("constraint_"): amount}
        rows[mend["index"]] = Constraint(**vars(rows[mend["index"]]) | side)
        return network.replace(constraints=rows), options
    return None


def check(network, options):
    """Check the explanation of a problem if that is infeasible, and say whether it is."""
    if cutsolver.solve(network, **options).status != "infeasible":
        return False
    why = cutsolver.explain(network, **options)
    assert (why.status, why.irreducible) == ("infeasible", True)
    assert not can_hold(network, options, why.members)
    for member in why.members:
        assert can_hold(network, options, [other for other in why.members if other != member])
    for mend in why.mends:
        problem = changed(network, options, mend)
        if problem is not None and mend["mends_all"] is not None:
            status = cutsolver.solve(problem[0], **problem[1]).status
            assert (status != "infeasible") == mend["mends_all"], mend
    return True


def test_conflicts_on_channels_with_pins_and_rules():
    infeasible = 0
    for seed in range(9):
        network, options = allocations.draw(seed)
        network = allocations.with_rules(network, seed, negative=False)
        infeasible += check(network, options | {"serve_all": seed % 4 > 0})
    assert infeasible >= 3


@pytest.mark.parametrize(
    "facts",
    [
        {"budgets": True, "broadcast": True, "kind": "weight", "powers": "levels"},
        {"budgets": True, "radios": True, "kind": "weight", "powers": "fixed"},
        {"budgets": True, "kind": "min-power", "powers": "control"},
        {"budgets": True, "broadcast": True, "kind": "min-power", "powers": "levels"},
    ],
)
def test_conflicts_in_cells(facts):
    infeasible = 0
    for seed in range(5):
        network, options = cells.draw(seed, rules=True, **facts)
        if facts["kind"] == "weight":
            network = network.replace(required=np.arange(network.link_count) < 3)
        infeasible += check(network, options)
    assert infeasible
