"""The judge of bounds, against exact arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest

from cutsolver.runtime.bounds import Precision, rounded_up, sum_rounded_up
from cutsolver.runtime.constants import GAP_TOLERANCE

UNITS = [1.0, 3.0, 0.001, 1e-12, 1e15]
REAL_VALUES = [0.0, 0.93, -0.93, 1e-12, -1e15]
TINY = 1e-300
"""Absolute. Even this much over 0 beats it."""
COUNTS = [0, 1, -1, 7, -7, 10**9 + 1, 10**13, -(10**13), 10**15 + 3, 2**53 + 1, -(2**60) - 1]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("count", COUNTS)
def test_no_whole_value_is_lost_to_a_score_or_a_cutoff(unit, count):
    whole = Precision(unit)
    assert whole.can_beat((count + 1) * unit, count)
    assert not whole.can_beat(whole.cutoff(count), count)
    assert whole.meet(count, count)
    assert not whole.meet(count, count + 1)
    if abs(count) <= 10**13:
        assert whole.score(count * unit) == count
        assert whole.cutoff(count) > (count + 0.5) * unit


@pytest.mark.parametrize("value", REAL_VALUES)
def test_real_values_meet_within_their_own_size(value):
    real = Precision()
    assert not real.can_beat(rounded_up(real.cutoff(value)), value)
    assert real.can_beat(value + 2 * GAP_TOLERANCE * abs(value) + TINY, value)


def test_a_cancelled_sum_is_rounded_up_by_the_sizes_of_its_terms():
    random = np.random.default_rng(0)
    for _ in range(200):
        terms = (random.normal(size=6) * 10.0 ** random.integers(-12, 16, 6)).tolist()
        terms.append(-max(terms))
        exact = sum(map(Fraction, terms))
        assert rounded_up(sum(terms), sum(map(abs, terms))) >= exact
        least = sum_rounded_up(terms)
        assert math.nextafter(least, -math.inf) < exact <= least
