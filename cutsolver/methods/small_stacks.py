"""Small networks, solved by enumeration. The set-up of a search would cost more than this does."""

import threading

import numpy as np

from cutsolver.checking import stack_rule
from cutsolver.checking.stack_rule import Pairs
from cutsolver.network.instance import Instance
from cutsolver.network.internal import details
from cutsolver.network.loads import usable_loads
from cutsolver.search.enumeration.subsets import Scratch, best_subsets
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.state.tuning import DEFAULT_TUNING
from cutsolver.support.arrays import Bools, Floats, Ints
from cutsolver.support.constants import SINR_TOLERANCE

_MOST_LINKS, _MOST_RATED_LINKS = 32, 20
_RANGE = 1e50
"""Numbers beyond this ratio from 1 need the care of a full solve."""


def is_plain(settings: Settings) -> bool:
    return not settings.changed(("channels", "power_control", "power_levels", "serve_all"))


def serves(settings: Settings, size: int) -> bool:
    most = _MOST_RATED_LINKS if settings.objective == "rate" else _MOST_LINKS
    return is_plain(settings) and 0 < size <= most and settings.method in ("auto", "search")


def solve_pairs(pairs: Pairs, snr_gap: float | None) -> tuple[Bools, Bools, Floats]:
    """Which matrices are settled, with their sets and values. The others need a full solve.

    Those are the ones with ties at a threshold, extreme numbers, or faults that want a message.
    """
    with np.errstate(all="ignore"):
        signal = np.diagonal(pairs.heard, axis1=1, axis2=2)
        budget = signal / (pairs.threshold * (1 - SINR_TOLERANCE)) * (1 + 1e-12)
        budget = np.where(signal > 0, budget, -1.0)
        active, best = _enumerate(pairs.heard, pairs.noise, budget, pairs.weight, snr_gap or 0.0)
        _, feasible, values = stack_rule.judge(pairs, active, snr_gap)
        settled = feasible & (np.abs(values - best) <= 1e-12 * values)
    return settled & ordinary(pairs, snr_gap), active, values


def ordinary(pairs: Pairs, snr_gap: float | None) -> Bools:
    """The matrices that have no extreme number, and no fault."""
    fine = (pairs.threshold if snr_gap is None else pairs.noise).all(axis=1)
    for part in pairs:
        usual = (part == 0) | ((part > 1 / _RANGE) & (part < _RANGE))
        fine &= usual.reshape(len(part), -1).all(axis=1)
    with np.errstate(all="ignore"):
        return fine & (pairs.weight.sum(axis=1) < 2**53) & (abs(np.log2(snr_gap or 1)) < 50)


def solve_links(tracker: Tracker) -> None:
    """One network under `auto`, if it is small enough. Otherwise the tracker stays unfinished."""
    instance, settings, unit = tracker.instance, tracker.settings, tracker.unit
    rated = settings.objective == "rate"
    if instance.link_count > (_MOST_RATED_LINKS if rated else _MOST_LINKS) or tracker.finished:
        return
    if (
        settings.method != "auto"
        or not is_plain(settings)
        or (unit and tracker.upper > 2**52 * unit)
    ):
        return
    prepared, key = details(instance).prepared, f"small {settings.objective}"
    if key not in prepared:
        prepared[key] = _by_link(instance, rated)
    if prepared[key] is None:
        return
    links, heard, noise, budget = prepared[key]
    weight = instance.weights[links]
    weight = np.rint(weight / unit) if unit else weight * (settings.bandwidth or 1)
    active, best = _enumerate(
        heard, noise, budget, weight[None], instance.snr_gap * rated, settings.tuning.small_sets
    )
    tracker.count("search_nodes", _scratch.own.visited.item())
    if (value := best.item(0)) >= 0:
        tracker.offer(links[active[0]], "search")
        if unit:
            tracker.tighten_integer(int(value), unit, "search")
        else:
            tracker.tighten(value, "search")


def _by_link(instance: Instance, rated: bool) -> tuple[Ints, Floats, Floats, Floats] | None:
    """The usable links, and their network as a stack of one. None if rates need more care."""
    usable = usable_loads(instance)
    heard = usable.heard[usable.receiver][:, usable.sender].T
    noise = instance.noise[usable.receiver] * rated
    sizes = np.concatenate((heard.diagonal(), noise, [instance.snr_gap]))
    usual = ((sizes > 1 / _RANGE) & (sizes < _RANGE)).all() and instance.max_sinr is None
    # The kernel multiplies the links' 1 + SINR.
    if rated and not (usual and np.log1p(heard.diagonal() / noise / instance.snr_gap).sum() < 600):
        return None
    clash = usable.sharing_a_node() & ~np.eye(usable.size, dtype=bool)
    heard, budget = np.where(clash, np.inf, heard), (usable.budget + noise) * (1 + 1e-15 * rated)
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
