"""Small matrices, solved many at a time. One by one, their set-up costs more than the search."""

import numpy as np

from cutsolver.checking import stack_rule
from cutsolver.checking.stack_rule import Pairs
from cutsolver.search.enumeration.subsets import best_subsets
from cutsolver.state.settings import Settings
from cutsolver.support.arrays import Bools, Floats
from cutsolver.support.constants import SINR_TOLERANCE

_MOST_LINKS = 16
"""Up to here, enumeration is quicker than the set-up of a search."""
_RANGE = 1e50
"""Numbers beyond this ratio from 1 need the care of a full solve."""


def serves(settings: Settings, size: int) -> bool:
    plain = not settings.changed(("channels", "power_control", "power_levels", "serve_all"))
    return plain and 0 < size <= _MOST_LINKS and settings.method in ("auto", "search")


def solve_pairs(pairs: Pairs, snr_gap: float | None) -> tuple[Bools, Bools, Floats]:
    """Which matrices are settled, with their sets and values. The others need a full solve.

    Those are the ones with ties at a threshold, extreme numbers, or faults that want a message.
    """
    count, size = pairs.noise.shape
    active, best = np.zeros((count, size), bool), np.zeros(count)
    with np.errstate(all="ignore"):
        signal = np.diagonal(pairs.heard, axis1=1, axis2=2)
        budget = signal / (pairs.threshold * (1 - SINR_TOLERANCE)) * (1 + 1e-12)
        budget = np.where((signal > 0) & (pairs.weight > 0), budget, -1.0)
        scratch = np.empty((size + 1, size)), np.empty(size, np.int64)
        best_subsets(
            pairs.heard, pairs.noise, budget, pairs.weight, snr_gap or 0.0, *scratch, active, best
        )
        settled, values = stack_rule.judge(pairs, active, snr_gap)
        settled &= np.abs(values - best) <= 1e-12 * values
    for part in pairs:
        ordinary = (part == 0) | ((part > 1 / _RANGE) & (part < _RANGE))
        settled &= ordinary.reshape(count, -1).all(axis=1)
    settled &= (pairs.threshold if snr_gap is None else pairs.noise).all(axis=1)
    return (
        settled & (pairs.weight.sum(axis=1) < 2**53) & (abs(np.log2(snr_gap or 1)) < 50),
        active,
        values,
    )
