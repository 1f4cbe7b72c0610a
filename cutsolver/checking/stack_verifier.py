"""The rule for one set in each of many matrices over links, all at once."""

from typing import NamedTuple

import numpy as np

from cutsolver.checking.set_verifier import ROUNDING, shannon
from cutsolver.runtime.arrays import Bools, Floats
from cutsolver.runtime.constants import SINR_TOLERANCE


class Pairs(NamedTuple):
    heard: Floats
    """Power at [matrix, sender, receiver]. The others are at [matrix, link]."""
    noise: Floats
    threshold: Floats
    weight: Floats


class Verdicts(NamedTuple):
    clear: Bools
    """The matrices in which rounding decides no link."""
    feasible: Bools
    value: Floats
    """Of the links that work."""


def judge(pairs: Pairs, active: Bools, snr_gap: float | None) -> Verdicts:
    """With a gap, the values are rates."""
    heard, own = pairs.heard.copy(), np.arange(active.shape[1])
    signal, heard[:, own, own] = pairs.heard[:, own, own], 0
    with np.errstate(all="ignore"):
        ratio = signal / (pairs.noise + np.einsum("ms,msr->mr", active.astype(float), heard))
        needed = pairs.threshold * (1 - SINR_TOLERANCE)
        works = active & (ratio > needed * (1 + ROUNDING))
        clear = works | ~active | (ratio < needed * (1 - ROUNDING))
        rates = 1.0 if snr_gap is None else shannon(ratio, snr_gap, 1)
        value = np.where(works, pairs.weight * rates, 0).sum(axis=1)
    return Verdicts(clear.all(axis=1), (works == active).all(axis=1), value)
