"""Small networks, solved by the kernel of `subsets.py` without the set-up of a full search.

The kernel takes only ordinary numbers, and gives no messages. Whatever it cannot settle is left to
a full solve.
"""

import threading
from typing import NamedTuple

import numpy as np

from cutsolver.checking import stack_verifier
from cutsolver.checking.stack_verifier import Pairs
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.curves import Shannon
from cutsolver.model.features import F, Feature
from cutsolver.model.instance import Instance
from cutsolver.model.network.loads import usable_loads
from cutsolver.model.network.network import details
from cutsolver.runtime.arrays import Bools, Floats, Ints
from cutsolver.runtime.constants import LENIENCY, MOST_WHOLE, SINR_TOLERANCE
from cutsolver.runtime.tuning import DEFAULT_TUNING
from cutsolver.search.small.subsets import SubsetScratch, best_subsets

ALLOWS = F.WEIGHTS | F.SHANNON | F.FIXED_POWERS
"""A model with any other feature is left to a full solve."""
ALLOWS_IN_STACKS = ALLOWS | F.SELF_INTERFERENCE | F.REQUIRED_LINKS | F.SERVE_ALL
"""The same for `solve_pairs`."""

_MOST_LINKS = 32
"""On more, the full search's stronger bounds repay its set-up."""
_MOST_RATED_LINKS = 20
"""The same for the sum-rate."""
_MOST_SETS_WITH_REQUIRED_LINKS = 1_000_000
"""For a matrix of a stack. It is over the usual limit, since a full solve under rules is slower."""
_RANGE = 1e50
"""Numbers beyond this ratio from 1 need the care of a full solve."""
_GAP_OCTAVES = 50
"""So does a stack whose SNR gap is this many factors of 2 from 1."""
_MOST_BITS = 860
"""For the sum of the links' rates alone. The kernel's product of all 1 + SINR must stay finite."""
_SAME_VALUE = 1e-12
"""Relative. The kernel and the verifier agree on a set's value if they differ by no more."""
_NOISE_ROUNDING = 1e-15
"""Relative. It covers the rounding where the noise is added back to a budget."""
_NO_RATES = 0.0
"""The SNR gap that tells the kernel to add up the weights alone."""
_SOURCE = "search"


class _LinkMatrix(NamedTuple):
    """An instance's usable links, and their network as `best_subsets` takes it: a stack of one."""

    links: Ints
    heard: Floats
    noise: Floats
    budget: Floats


class _ThreadScratch(threading.local):
    """Each thread's scratch space, which is kept so that a solve need not allocate it."""

    def __init__(self) -> None:
        self.arrays = SubsetScratch.of(_MOST_LINKS)


_scratch = _ThreadScratch()


def serves(features: Feature, size: int, allows: Feature = ALLOWS) -> bool:
    """Whether a model with these features and so many links counts as small."""
    if features not in allows:
        return False
    most_links = _MOST_RATED_LINKS if F.SHANNON in features else _MOST_LINKS
    return 0 < size <= most_links


def solve_pairs(pairs: Pairs, snr_gap: float | None) -> tuple[Bools, Bools, Floats]:
    """Solve a stack of matrices, for the sum-rate if there is an `snr_gap`.

    Returns which matrices are settled, their sets at [matrix, link], and their values. The others
    have no solution, or need a full solve: they have ties at a threshold, extreme numbers, faults
    that want a message, or too many sets.
    """
    most_sets = DEFAULT_TUNING.small_sets
    if pairs.required.any():
        most_sets = _MOST_SETS_WITH_REQUIRED_LINKS
    with np.errstate(all="ignore"):
        signal = np.diagonal(pairs.heard, axis1=1, axis2=2)
        budget = signal / (pairs.threshold * (1 - SINR_TOLERANCE)) * (1 + LENIENCY)
        budget = np.where(signal > 0, budget, -1.0)  # Without a signal, a link never works.
        active, bounds = _best_sets(
            pairs.heard,
            pairs.noise,
            budget,
            pairs.weight,
            pairs.required,
            snr_gap or _NO_RATES,
            most_sets,
        )
        # The budgets are lenient, so the kernel's optimum is a bound until the verifier agrees.
        _, feasible, values = stack_verifier.judge(pairs, active, snr_gap)
        settled = feasible & (np.abs(values - bounds) <= _SAME_VALUE * values)
    return settled & ordinary(pairs, snr_gap), active, values


def infeasible(pairs: Pairs, snr_gap: float | None) -> Bools:
    """For each matrix, whether it is proved that its required links do not work together."""
    return stack_verifier.surely_infeasible(pairs) & ordinary(pairs, snr_gap)


def ordinary(pairs: Pairs, snr_gap: float | None) -> Bools:
    """For each matrix, whether it is free of extreme numbers and of faults."""
    must_be_positive = pairs.threshold if snr_gap is None else pairs.noise
    is_ordinary = must_be_positive.all(axis=1)
    for numbers in (pairs.heard, pairs.noise, pairs.threshold, pairs.weight):
        if numbers.min(initial=1) > 1 / _RANGE and numbers.max(initial=1) < _RANGE:
            continue  # This test is far quicker than that of each matrix.
        usual = (numbers == 0) | _in_range(numbers)
        is_ordinary &= usual.reshape(len(numbers), -1).all(axis=1)
    with np.errstate(all="ignore"):
        sums_are_exact = pairs.weight.sum(axis=1) < MOST_WHOLE
        gap_is_usual = abs(np.log2(snr_gap or 1)) < _GAP_OCTAVES
    return is_ordinary & sums_are_exact & gap_is_usual


def solve_links(tracker: Tracker) -> None:
    """Solve one network under `auto`, if it is small. Otherwise the tracker stays unfinished."""
    model = tracker.model
    instance = tracker.instance
    unit = tracker.unit
    if not serves(model.features, instance.link_count) or tracker.settings.method != "auto":
        return
    if tracker.finished:
        return
    if unit and tracker.upper > MOST_WHOLE / 2 * unit:  # Sums of floats would not count exactly.
        return
    curve = model.curve if isinstance(model.curve, Shannon) else None
    # The matrix does not depend on the weights, so solves that change only those share it.
    cache = details(instance).prepared
    key = f"small {model.curve.name}"
    if key not in cache:
        cache[key] = _link_matrix(instance, curve)
    if cache[key] is None:
        return
    links, heard, noise, budget = cache[key]

    weight = instance.weights[links]
    weight = np.rint(weight / unit) if unit else weight * (model.bandwidth or 1)
    snr_gap = curve.gap if curve else _NO_RATES
    most_sets = tracker.settings.tuning.small_sets
    required = np.zeros(noise.shape, bool)
    active, optima = _best_sets(heard, noise, budget, weight[None], required, snr_gap, most_sets)
    tracker.count("search_nodes", _scratch.arrays.visited.item())
    optimum = optima.item(0)
    if optimum >= 0:  # The kernel has finished.
        tracker.offer(links[active[0]], _SOURCE)
        if unit:
            tracker.tighten_integer(int(optimum), unit, _SOURCE)
        else:
            tracker.tighten(optimum, _SOURCE)


def _link_matrix(instance: Instance, curve: Shannon | None) -> _LinkMatrix | None:
    """The kernel's form of an instance, or None if its rates need more care."""
    usable = usable_loads(instance)
    heard = usable.heard[usable.receiver][:, usable.sender].T
    if curve is None:  # The budgets have the noise taken off already.
        noise = np.zeros(usable.size)
        budget = usable.budget
    else:
        noise = instance.noise[usable.receiver]
        if not _rates_are_ordinary(heard.diagonal(), noise, curve):
            return None
        budget = (usable.budget + noise) * (1 + _NOISE_ROUNDING)
    clash = usable.sharing_a_node() & ~np.eye(usable.size, dtype=bool)
    heard = np.where(clash, np.inf, heard)
    return _LinkMatrix(usable.link, np.ascontiguousarray(heard[None]), noise[None], budget[None])


def _rates_are_ordinary(signal: Floats, noise: Floats, curve: Shannon) -> bool:
    """Whether the rates have no cap, and no number is so extreme that the kernel would overflow."""
    numbers = np.concatenate((signal, noise, [curve.gap]))
    if not _in_range(numbers).all() or curve.top != np.inf:
        return False
    return bool(curve.rates(signal / noise).sum() < _MOST_BITS)


def _in_range(numbers: Floats) -> Bools:
    return (numbers > 1 / _RANGE) & (numbers < _RANGE)


def _best_sets(
    heard: Floats,
    noise: Floats,
    budget: Floats,
    weight: Floats,
    required: Bools,
    snr_gap: float,
    most_sets: int,
) -> tuple[Bools, Floats]:
    """Run `best_subsets`, and return each matrix's set and optimum."""
    active = np.zeros(noise.shape, bool)
    optima = np.empty(len(noise))
    best_subsets(
        heard, noise, budget, weight, required, snr_gap, most_sets, _scratch.arrays, active, optima
    )
    return active, optima
