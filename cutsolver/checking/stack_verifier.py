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
    """At [matrix, link], as are all that follow. It includes the link's self-interference."""
    threshold: Floats
    weight: Floats
    required: Bools


class Verdicts(NamedTuple):
    """The verdict on each matrix of a stack."""

    clear: Bools
    """Whether the other two fields hold. They may not where rounding could decide a link, or for
    an infeasible set in a network with required links."""
    feasible: Bools
    value: Floats
    """Of the links that work."""


def judge(pairs: Pairs, active: Bools, snr_gap: float | None) -> Verdicts:
    """Judge the sets `active`, at [matrix, link].

    With an SNR gap, a value is a weighted sum of Shannon rates. Without one, it is a total weight.
    """
    ratio = _sinr(pairs, active)
    with np.errstate(all="ignore"):
        works = active & (ratio > _least_sinr(pairs) * (1 + ROUNDING))
        rates = 1.0 if snr_gap is None else shannon(ratio, snr_gap, 1)
        value = np.where(works, pairs.weight * rates, 0).sum(axis=1)
    feasible = (works == (active | pairs.required)).all(axis=1)
    no_link_is_doubtful = (works | ~active | _surely_fails(pairs, ratio)).all(axis=1)
    clear = no_link_is_doubtful & (feasible | ~pairs.required.any(axis=1))
    return Verdicts(clear, feasible, value)


def surely_infeasible(pairs: Pairs) -> Bools:
    """For each matrix, whether a required link fails even while only the required links are on."""
    fails = _surely_fails(pairs, _sinr(pairs, pairs.required))
    return np.asarray((fails & pairs.required).any(axis=1))


def _sinr(pairs: Pairs, active: Bools) -> Floats:
    """At [matrix, link]: its SINR while the `active` links send."""
    links = np.arange(active.shape[1])
    signal = pairs.heard[:, links, links]
    crosstalk = pairs.heard.copy()
    crosstalk[:, links, links] = 0
    with np.errstate(all="ignore"):
        interference = np.einsum("ms,msr->mr", active.astype(float), crosstalk)
        return np.asarray(signal / (pairs.noise + interference))


def _least_sinr(pairs: Pairs) -> Floats:
    return pairs.threshold * (1 - SINR_TOLERANCE)


def _surely_fails(pairs: Pairs, ratio: Floats) -> Bools:
    return ratio < _least_sinr(pairs) * (1 - ROUNDING)
