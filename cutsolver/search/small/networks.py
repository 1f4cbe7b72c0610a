"""Small networks, solved by enumeration. The set-up of a search would cost more than this does."""

import threading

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
from cutsolver.search.small.subsets import Scratch, best_subsets

_MOST_LINKS, _MOST_RATED_LINKS = 32, 20
_RANGE = 1e50
"""Numbers beyond this ratio from 1 need the care of a full solve."""
_SAME_VALUE = 1e-12
"""Relative. The kernel and the verifier agree on a set's value if they differ by no more."""
_NOISE_ROUNDING = 1e-15
"""Relative. It covers the rounding where the noise is added back to a budget."""
ALLOWS = F.WEIGHTS | F.SHANNON | F.FIXED_POWERS
"""Whatever else a model has, it is left to a full solve."""


def serves(features: Feature | None, size: int) -> bool:
    if features is None or features not in ALLOWS:
        return False
    return 0 < size <= (_MOST_RATED_LINKS if F.SHANNON in features else _MOST_LINKS)


def solve_pairs(pairs: Pairs, snr_gap: float | None) -> tuple[Bools, Bools, Floats]:
    """Which matrices are settled, with their sets and values. The others need a full solve.

    Those are the ones with ties at a threshold, extreme numbers, or faults that want a message.
    """
    with np.errstate(all="ignore"):
        signal = np.diagonal(pairs.heard, axis1=1, axis2=2)
        budget = signal / (pairs.threshold * (1 - SINR_TOLERANCE)) * (1 + LENIENCY)
        budget = np.where(signal > 0, budget, -1.0)
        active, best = _enumerate(pairs.heard, pairs.noise, budget, pairs.weight, snr_gap or 0.0)
        _, feasible, values = stack_verifier.judge(pairs, active, snr_gap)
        settled = feasible & (np.abs(values - best) <= _SAME_VALUE * values)
    return settled & ordinary(pairs, snr_gap), active, values


def ordinary(pairs: Pairs, snr_gap: float | None) -> Bools:
    """The matrices that have no extreme number, and no fault."""
    fine = (pairs.threshold if snr_gap is None else pairs.noise).all(axis=1)
    for part in pairs:
        usual = (part == 0) | ((part > 1 / _RANGE) & (part < _RANGE))
        fine &= usual.reshape(len(part), -1).all(axis=1)
    with np.errstate(all="ignore"):
        return fine & (pairs.weight.sum(axis=1) < MOST_WHOLE) & (abs(np.log2(snr_gap or 1)) < 50)


def solve_links(tracker: Tracker) -> None:
    """One network under `auto`, if it is small enough. Otherwise the tracker stays unfinished."""
    model, instance, unit = tracker.model, tracker.instance, tracker.unit
    if not serves(model.features, instance.link_count) or tracker.settings.method != "auto":
        return
    if tracker.finished or (unit and tracker.upper > MOST_WHOLE / 2 * unit):
        return
    curve = model.curve if isinstance(model.curve, Shannon) else None
    prepared, key = details(instance).prepared, f"small {model.curve.name}"
    if key not in prepared:
        prepared[key] = _by_link(instance, curve)
    if prepared[key] is None:
        return
    links, heard, noise, budget = prepared[key]
    weight = instance.weights[links]
    weight = np.rint(weight / unit) if unit else weight * (model.bandwidth or 1)
    gap, most_sets = curve.gap if curve else 0.0, tracker.settings.tuning.small_sets
    active, best = _enumerate(heard, noise, budget, weight[None], gap, most_sets)
    tracker.count("search_nodes", _scratch.own.visited.item())
    if (value := best.item(0)) >= 0:
        tracker.offer(links[active[0]], "search")
        if unit:
            tracker.tighten_integer(int(value), unit, "search")
        else:
            tracker.tighten(value, "search")


def _by_link(
    instance: Instance, curve: Shannon | None
) -> tuple[Ints, Floats, Floats, Floats] | None:
    """The usable links, and their network as a stack of one. None if rates need more care."""
    usable, rated = usable_loads(instance), curve is not None
    heard = usable.heard[usable.receiver][:, usable.sender].T
    noise = instance.noise[usable.receiver] * rated
    if curve is not None:
        sizes = np.concatenate((heard.diagonal(), noise, [curve.gap]))
        usual = ((sizes > 1 / _RANGE) & (sizes < _RANGE)).all() and curve.top == np.inf
        # The kernel multiplies the links' 1 + SINR.
        if not (usual and curve.rates(heard.diagonal() / noise).sum() < 860):
            return None
    clash = usable.sharing_a_node() & ~np.eye(usable.size, dtype=bool)
    heard, budget = np.where(clash, np.inf, heard), usable.budget
    if rated:
        budget = (budget + noise) * (1 + _NOISE_ROUNDING)
    return usable.link, np.ascontiguousarray(heard[None]), noise[None], budget[None]


def _enumerate(
    heard: Floats,
    noise: Floats,
    budget: Floats,
    weight: Floats,
    snr_gap: float,
    most_sets: int = DEFAULT_TUNING.small_sets,
) -> tuple[Bools, Floats]:
    active, best = np.zeros(noise.shape, bool), np.empty(len(noise))
    best_subsets(heard, noise, budget, weight, snr_gap, most_sets, _scratch.own, active, best)
    return active, best


class _Scratch(threading.local):
    def __init__(self) -> None:
        self.own = Scratch.of(_MOST_LINKS)


_scratch = _Scratch()
