"""The dense simplex agrees with HiGHS, and its bound holds even where its tableau is wrong."""

import math

import numpy as np
import pytest
from scipy.optimize import linprog

from cutsolver.branch_and_cut.tableau.simplex import Simplex

COLUMNS = 14
PERTURBATION = 1e-3
"""Absolute. What the raised costs may add to an optimum."""


def optimum(costs, matrix, upper, bounds=(0, 1)):
    answer = linprog(-costs, matrix, upper, bounds=bounds)
    return -answer.fun if answer.success else -math.inf


def draw_rows(random, count):
    return random.integers(-1, 4, (count, COLUMNS)) * 1.0, random.integers(1, 7, count) * 1.0


@pytest.mark.parametrize("seed", range(12))
def test_it_follows_added_rows_and_fixed_columns(seed):
    random = np.random.default_rng(seed)
    costs = random.integers(1, 3, COLUMNS) * 1.0
    matrix = np.eye(COLUMNS // 2).repeat(2, axis=1)
    upper = np.ones(len(matrix))
    bounds = np.tile([0.0, 1.0], (COLUMNS, 1))
    lp = Simplex(costs, matrix)
    for column in random.permutation(COLUMNS)[:6]:
        rows, sides = draw_rows(random, 3)
        lp.add_rows(rows, sides)
        matrix = np.vstack((matrix, rows))
        upper = np.append(upper, sides)
        bounds[column] = value = random.integers(2)
        lp.fix(column, value)
        lp.solve()
        assert lp.bound == pytest.approx(optimum(costs, matrix, upper, bounds), abs=PERTURBATION)


@pytest.mark.parametrize("seed", range(6))
def test_slack_rows_go_and_leave_the_optimum(seed):
    random = np.random.default_rng(seed)
    lp = Simplex(random.random(COLUMNS), np.ones((1, COLUMNS)))
    lp.add_rows(*draw_rows(random, 30))
    lp.solve()
    bound = lp.bound
    size = lp.nbytes
    for _ in range(5):
        lp.drop_slack_rows()
    lp.solve()
    assert lp.nbytes < size
    assert lp.bound == pytest.approx(bound)


@pytest.mark.parametrize("part", ["entries", "reduced_cost", "value"])
@pytest.mark.parametrize("seed", range(6))
def test_a_damaged_tableau_gives_no_false_bound(seed, part):
    random = np.random.default_rng(seed)
    costs = random.random(COLUMNS)
    matrix, upper = draw_rows(random, 12)
    lp = Simplex(costs, np.empty((0, COLUMNS)))
    lp.add_rows(matrix, upper)
    damaged = getattr(lp._tableau, part)
    damaged *= random.uniform(-1, 2, damaged.shape)
    lp.solve()
    assert lp.bound >= optimum(costs, matrix, upper)
