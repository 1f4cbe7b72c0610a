"""The rule for one set in each of many matrices over links, all at once."""

import math
from typing import NamedTuple

import numpy as np

from cutsolver.checking.set_rule import ROUNDING
from cutsolver.support.arrays import Bools, Floats
from cutsolver.support.constants import SINR_TOLERANCE


class Pairs(NamedTuple):
    heard: Floats
    """Power at [matrix, sender, receiver]. The others are at [matrix, link]."""
    noise: Floats
    threshold: Floats
    weight: Floats


def judge(pairs: Pairs, active: Bools, snr_gap: float | None) -> tuple[Bools, Floats]:
    """Which sets work beyond all doubt from rounding, and their values: rates, given a gap."""
    others = active[:, :, None] & ~np.eye(active.shape[1], dtype=bool)
    signal = np.diagonal(pairs.heard, axis1=1, axis2=2)
    ratio = signal / (pairs.noise + (pairs.heard * others).sum(axis=1))
    works = ratio > pairs.threshold * (1 - SINR_TOLERANCE) * (1 + ROUNDING)
    rates = 1.0 if snr_gap is None else np.log1p(ratio / snr_gap) / math.log(2)
    return (works | ~active).all(axis=1), np.where(active, pairs.weight * rates, 0).sum(axis=1)
