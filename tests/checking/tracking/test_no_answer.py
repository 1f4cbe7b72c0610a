"""What a solve reports while it has no answer."""

import json
import math

import numpy as np
import pytest

import cutsolver
from cutsolver import Constraint, Instance
from cutsolver.cli.summaries import bounds_line

CONFLICTS = np.array([[0, 1, 1], [0, 0, 0], [0, 0, 0]])
AT_ONCE = 1e-9
"""A time limit that leaves only the first bound."""


def two_of_three(weights):
    return Instance.from_conflict_graph(
        CONFLICTS, weights, constraints=[Constraint([0, 1, 2], lower=2)]
    )


@pytest.mark.parametrize(
    ("weights", "lower", "gap"),
    [([5, 1, 2], 0, 1), ([5, -1, -2], -math.inf, math.inf), ([0, 0, 0], -math.inf, math.inf)],
)
def test_the_lower_bound_is_never_over_the_optimum_and_leaves_a_gap(weights, lower, gap):
    result = cutsolver.solve(two_of_three(weights), time_limit=AT_ONCE)
    assert (result.status, result.links) == ("time_limit", ())
    assert (result.lower_bound, result.gap) == (lower, gap)
    assert all(point.lower_bound == lower for point in result.trace)


def test_an_infinite_bound_is_null_in_a_document_and_worded_on_the_screen():
    network = two_of_three([5, -1, -2])
    result = cutsolver.solve(network, time_limit=AT_ONCE)
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert document["lower_bound"] is None
    assert document["gap"] is None
    assert bounds_line(result).startswith("time_limit: no answer, upper bound 5 ")
    assert cutsolver.verify(network, document)


def test_a_negative_upper_bound_without_an_answer_is_kept_and_verified():
    # At full power, which is always tried, the first link misses its threshold.
    radio = {"rows": "sender", "power": 1, "noise": 5, "threshold": [0.19, 0]}
    network = Instance.from_link_gains([[1, 0.5], [0.5, 1]], **radio)
    result = cutsolver.solve(network, objective="proportional-fair", time_limit=AT_ONCE)
    assert not result.links
    assert result.lower_bound < result.upper_bound < 0
    assert cutsolver.verify(network, result)


def test_a_trace_stays_under_a_negative_optimum():
    result = cutsolver.solve(two_of_three([5, -1, -2]))
    assert (result.status, result.lower_bound) == ("optimal", -3)
    assert max(point.lower_bound for point in result.trace) == -3


def test_labels_without_an_answer_can_be_scored():
    gains = np.array([[[1, 0.5], [0.5, 1]]] * 2)
    radio = {"rows": "sender", "power": 1, "noise": 5, "objective": "proportional-fair"}
    labels = cutsolver.solve_many(gains, time_limit=AT_ONCE, **radio)
    optimum = cutsolver.solve_many(gains, **radio).upper_bound
    assert (optimum < 0).all()
    assert (labels.lower_bound <= optimum).all()
    scores = cutsolver.score(gains, np.ones((2, 2), bool), labels=labels, **radio)
    assert [row["feasible"] for row in scores.rows] == [True, True]


def test_a_comparison_holds_rows_without_an_answer(tmp_path):
    network = two_of_three([5, -1, -2])
    comparison = cutsolver.compare([network], ["auto", "m2"], time_limit=AT_ONCE, output=tmp_path)
    for row in comparison.rows:
        assert (row["status"], row["lower_bound"], row["gap"]) == ("time_limit", None, None)
        assert row["quality"] == 0
    assert [entry["gap"] for entry in comparison.summary] == [None, None]
