"""The three questions of `explain`, on networks whose answers can be worked out by hand."""

import json
import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import cutsolver
from cutsolver import InputError, Instance
from cutsolver.studies.explaining.set_problem import SetProblem

STORED = Path(__file__).parents[2] / "stored"
GAINS = np.array([[1, 0.49, 0.03], [0.49, 1, 0.01], [0.04, 0.04, 1]])
YARD = Instance.from_link_gains(
    GAINS, rows="sender", power=1, noise=0.01, threshold=4, weights=[3, 2, 1]
)


def amounts(why, change):
    return {mend["mends_all"]: mend["amount"] for mend in why.mends if mend["change"] == change}


def test_a_conflict_and_the_whole_problem_each_get_their_least_mend():
    result = cutsolver.solve(YARD, serve_all=True)
    assert "cutsolver.explain" in str(result)
    why = cutsolver.explain(YARD, result)
    assert (why.conflict, why.irreducible) == ([0, 1], True)
    assert amounts(why, "threshold_db") == {False: 3.02, True: 3.35}  # 4 * 0.5 and 4 * 0.54.
    assert amounts(why, "channels") == {True: 2}
    assert amounts(why, "power_db") == {}
    assert pickle.loads(pickle.dumps(why)) == why


def test_of_several_pairs_the_worst_is_the_conflict():
    gains = [[1, 0.3, 0.3], [0.3, 1, 0.9], [0.3, 0.9, 1]]
    network = Instance.from_link_gains(gains, rows="sender", power=1, noise=0.01, threshold=4)
    assert cutsolver.explain(network, serve_all=True, power_control=True).conflict == [1, 2]


def test_margins_and_interferers_of_an_infeasible_set_also_under_a_function():
    def sinr(on):
        return 1 / (0.01 + GAINS[np.ix_(on, on)].sum(axis=0) - 1)

    for network in (YARD, Instance.from_sinr_function(sinr, 3, threshold=4)):
        why = cutsolver.explain(network, [True, True, True])
        assert (why.status, why.conflict) == ("infeasible", [0, 1])
        assert why.margins_db[2] == pytest.approx(10 * math.log10(5))
        assert why.interferers[2] == (("s0", pytest.approx(0.75)), ("s1", pytest.approx(0.25)))


def test_a_link_that_is_off_has_its_blocker_and_its_cost():
    why = cutsolver.explain(YARD, link="s1,r1")
    assert (why.conflict, why.can_be_on, why.cost) == ([0, 1], True, 1)
    assert [mend["index"] for mend in why.mends if mend["change"] == "drop_link"] == [0]
    never = cutsolver.explain(YARD.replace(required=[True, False, False]), link=1)
    assert (never.can_be_on, never.cost) == (False, math.inf)
    free = cutsolver.explain(YARD, [("s0", "r0")], link=2)
    assert (free.conflict, free.cost) == (None, 0)


def test_minimum_rates_conflict_under_continuous_powers():
    network = YARD.replace(threshold=0, min_rate=[2, 2, 0])
    for objective in ("rate", "max-min"):
        why = cutsolver.explain(network, objective=objective, power_control=True)
        assert why.conflict == [0, 1]
        assert min(amounts(why, "min_rates_percent").values()) == 20.8  # From 2 to log2(3).


def test_an_odd_cycle_needs_a_third_channel():
    ring = Instance.from_conflict_graph(np.roll(np.eye(5), 1, 0))
    why = cutsolver.explain(ring, serve_all=True, channels=2)
    assert (why.conflict, amounts(why, "channels")) == ([0, 1, 2, 3, 4], {True: 3})
    assert "5 requirements" in cutsolver.plot(ring, why).get_title()


def test_demands_and_flows_that_no_schedule_meets():
    busy = YARD.replace(demands=[4, 4, 1])
    found = cutsolver.schedule(busy)
    assert "cutsolver.explain" in str(found)
    why = cutsolver.explain(busy, found)
    assert why.conflict == [0, 1]
    percent = amounts(why, "demands_percent")[True]
    assert percent == math.ceil(1000 * (1 - 1 / found.length)) / 10

    radio = {"exponent": 3, "power": 1, "noise": 0.1, "threshold": 3}
    apart = Instance.from_positions([(0, 0), (1, 0), (9, 0)], flows=[(0, 1), (0, 2)], **radio)
    why = cutsolver.explain(apart, rates="fixed")
    assert [(member["kind"], member["index"]) for member in why.members] == [("flow", 1)]
    with pytest.raises(InputError, match="link cannot be combined with a schedule"):
        cutsolver.explain(busy, link=0, schedule=True)


def test_what_a_limit_leaves_open_is_not_claimed(monkeypatch):
    assert cutsolver.explain(YARD, serve_all=True, time_limit=0).status == "undecided"
    decide = SetProblem._decide

    def only_the_whole(problem, members, clock):
        return decide(problem, members, clock) if len(members) == 3 else None

    monkeypatch.setattr(SetProblem, "_decide", only_the_whole)
    why = cutsolver.explain(YARD, serve_all=True)
    assert (why.conflict, why.irreducible) == ([0, 1, 2], False)
    assert not [mend for mend in why.mends if mend["change"].startswith("drop")]


def test_the_stored_explanation_is_still_given(cli):
    problem = STORED / "network.json", "--serve-all", "--threshold-db=10"
    assert "cutsolver explain" in cli("solve", *problem).out
    stored = json.loads((STORED / "explanation.json").read_text())
    today = cli("explain", *problem, "--json").json
    assert today.keys() >= stored.keys()
    for key in ("format", "status", "conflict", "irreducible"):
        assert today[key] == stored[key]
    for key in ("members", "mends"):
        assert today[key][0].keys() >= stored[key][0].keys()
