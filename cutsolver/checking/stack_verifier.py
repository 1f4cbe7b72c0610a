"""The verifier for a stack of small networks, with one set in each, all judged at once.

Each network is a matrix over links that share no nodes. Sums are rounded here, so a matrix in which
that could decide a link is marked, and is for `set_verifier.py` to judge.
"""

from typing import NamedTuple

import numpy as np

from cutsolver.checking.set_verifier import ROUNDING, shannon
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.constants import SINR_TOLERANCE


class Pairs(NamedTuple):
    """A stack of networks, each of the same number of sender-receiver pairs."""

    heard: Floats
    """The power received, at [matrix, sending link, receiving link]. Signals are the diagonal."""
    noise: Floats
    """At [matrix, link], as are the thresholds and the weights."""
    threshold: Floats
    weight: Floats


class Verdicts(NamedTuple):
    """The verdict on each matrix of a stack."""

    clear: Bools
    """Whether rounding decides no link. If it may, the other two fields may be too low."""
    feasible: Bools
    value: Floats
    """Of the links that work."""


def judge(pairs: Pairs, active: Bools, snr_gap: float | None) -> Verdicts:
    """Judge the sets `active`, at [matrix, link].

    With an SNR gap, a value is a weighted sum of Shannon rates. Without one, it is a total weight.
    """
    links = np.arange(active.shape[1])
    signal = pairs.heard[:, links, links]
    crosstalk = pairs.heard.copy()
    crosstalk[:, links, links] = 0
    with np.errstate(all="ignore"):
        interference = np.einsum("ms,msr->mr", active.astype(float), crosstalk)
        ratio = signal / (pairs.noise + interference)
        needed = pairs.threshold * (1 - SINR_TOLERANCE)
        works = active & (ratio > needed * (1 + ROUNDING))
        surely_fails = ratio < needed * (1 - ROUNDING)
        rates = 1.0 if snr_gap is None else shannon(ratio, snr_gap, 1)
        value = np.where(works, pairs.weight * rates, 0).sum(axis=1)
    clear = (works | ~active | surely_fails).all(axis=1)
    feasible = (works == active).all(axis=1)
    return Verdicts(clear, feasible, value)
