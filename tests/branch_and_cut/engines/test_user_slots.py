"""A user's model with many slots, against brute force."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from allocations import all_sets
from pyscipopt import Model, quicksum

import cutsolver
from cutsolver.branch_and_cut.engines.user_rows import UserRows
from cutsolver.branch_and_cut.slot_counts import frame_and_cut
from cutsolver.model.model import Model as Problem
from cutsolver.runtime.stopping.clock import Clock

LINKS = 7


@cache
def draw(seed):
    """A network in which sums matter more than pairs, and its feasible sets."""
    gains = np.random.default_rng(seed).uniform(0.1, 0.6, (LINKS, LINKS)) + np.eye(LINKS)
    network = cutsolver.Instance.from_link_gains(
        gains, rows="sender", power=1, noise=0.1, threshold=2
    )
    return network, [list(links) for links in all_sets(network, 1, "weight")]


def fewest_slots(sets, demands):
    count = 0
    left = {tuple(demands)}
    served = [np.isin(range(LINKS), links) for links in sets]
    while (0,) * LINKS not in left:
        left = {tuple(np.maximum(each - on, 0)) for each in map(np.array, left) for on in served}
        count += 1
    return count


def slots_in(network, count):
    model = Model()
    model.hideOutput()
    slots = [[model.addVar(vtype="B") for _ in network.links] for _ in range(count)]
    for x in slots:
        cutsolver.add_sinr_constraint(model, network, x)
    return model, slots


def count_slots(model, slots, style):
    if style == "last":
        length = model.addVar(vtype="I", obj=1)
        for number, x in enumerate(slots, 1):
            for link in x:
                model.addCons(number * link <= length)
        return
    used = [model.addVar(vtype="B", obj=1) for _ in slots]
    for x, is_used in zip(slots, used, strict=True):
        model.addCons(quicksum(x) <= len(x) * is_used)
    if style == "last first":
        for earlier, later in pairwise(used):
            model.addCons(earlier <= later)


@pytest.mark.parametrize("seed", range(8))
def test_the_cut_holds_for_every_set_and_the_frame_serves_the_demands(seed):
    network, sets = draw(seed)
    problem = Problem.of(network)
    demands = np.random.default_rng(seed).integers(0, 3, LINKS)
    frame, cut = frame_and_cut(problem, problem.loads, demands, Clock(None))
    assert max(cut.prices[links].sum() for links in sets) <= cut.rank
    assert all(sorted(links) in sets for links in frame)
    assert (np.bincount(np.concatenate(frame), minlength=LINKS) == demands).all()
    assert cut.least_slots(demands) == len(frame)


@pytest.mark.parametrize("style", ["any", "last", "last first"])
@pytest.mark.parametrize("seed", range(3))
def test_the_fewest_slots_also_after_the_demands_have_changed(seed, style):
    network, sets = draw(seed)
    model, slots = slots_in(network, 7)
    count_slots(model, slots, style)
    rows = [model.addCons(quicksum(link) >= 1) for link in zip(*slots, strict=True)]
    for demands in ([1] * LINKS, [2, 0, 1, 0, 0, 1, 0]):
        model.freeTransform()
        for row, demand in zip(rows, demands, strict=True):
            model.chgLhs(row, demand)
        model.optimize()
        assert model.getStatus() == "optimal"
        assert model.getObjVal() == pytest.approx(fewest_slots(sets, demands))
        assert all(cutsolver.verify(network, [model.getVal(v) > 0.5 for v in x]) for x in slots)


def test_too_few_slots_are_infeasible():
    network, sets = draw(0)
    model, slots = slots_in(network, fewest_slots(sets, [1] * LINKS) - 1)
    for link in zip(*slots, strict=True):
        model.addCons(quicksum(link) == 1)
    model.optimize()
    assert model.getStatus() == "infeasible"


def test_interchangeable_slots_need_no_tree():
    network = cutsolver.generate("pairs", links=40, side=100)
    model, slots = slots_in(network, 12)
    count_slots(model, slots, "any")
    for link in zip(*slots, strict=True):
        model.addCons(quicksum(link) >= 1)
    model.setParam("limits/nodes", 1)
    model.optimize()
    assert model.getStatus() == "optimal"
    assert model.getObjVal() == pytest.approx(cutsolver.schedule(network, rates="fixed").length)


def test_only_what_the_rows_imply_is_read():
    model = Model()
    slots = [[model.addVar(vtype="B") for _ in range(4)] for _ in range(3)]
    links = list(zip(*slots, strict=True))
    u = model.addVar("u", vtype="B")
    other = model.addVar(vtype="B")
    signed = model.addVar(lb=-5)
    model.addCons(2 * quicksum(links[0]) >= 3)
    model.addCons(quicksum(links[1]) + other >= 1)
    model.addCons(links[2][0] + links[3][1] >= 1)
    model.addCons(quicksum(links[3]) >= 1, check=False)
    model.addCons(4 * u >= quicksum(slots[0]))
    model.addCons(quicksum(slots[1][1:]) <= 4 * u)
    model.addCons(slots[1][0] <= 1 + u)
    model.addCons(quicksum(slots[2]) <= 4 * u + 4 * other)
    model.addCons(quicksum(slots[2]) + signed <= 4 * u)
    model.addCons(quicksum(slots[2]) <= model.addVar(vtype="I"))
    rows = UserRows(model, set())
    assert rows.demands(slots).tolist() == [2, 0, 0, 0]
    assert [None if each is None else each.name for each in rows.switches(slots)] == [
        "u",
        None,
        None,
    ]
