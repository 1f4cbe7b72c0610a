"""Maximise the weighted sum of log2(1 + SINR) over feasible sets."""

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.heuristics.dense_walk import DenseWalk
from cutsolver.methods import heuristic
from cutsolver.methods.searching import run_search
from cutsolver.network.instance import Instance
from cutsolver.network.internal import input_error, require_room
from cutsolver.network.loads import Loads, solo_rates, whole_weights
from cutsolver.problems.problem import SEARCH_HEURISTICS, Method, Problem
from cutsolver.search.dense_space import DenseSpace
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.kernels import dense_dolls
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.constants import LEAST_VALUE, MOST_VALUE

_WALK_MOVES = 2000


def search(tracker: Tracker, loads: Loads) -> None:
    run_search(tracker, _space(tracker, loads))


def greedy(tracker: Tracker, loads: Loads) -> None:
    _walk(tracker, loads, "greedy", 0)


def local_search(tracker: Tracker, loads: Loads) -> None:
    _walk(tracker, loads, "local-search", _WALK_MOVES)


def first_bound(tracker: Tracker, loads: Loads) -> float:
    rates, bandwidth = solo_rates(tracker.instance, loads), tracker.settings.bandwidth or 1
    with np.errstate(over="ignore"):
        worth = loads.weight * rates * bandwidth
        factors = loads.weight * bandwidth, rates * bandwidth, worth
    for values in factors if loads.size else ():
        if not LEAST_VALUE <= values.max() <= MOST_VALUE * 1000:
            raise input_error(
                tracker.instance,
                f"weight times rate times bandwidth is outside the limits of {LEAST_VALUE:g} "
                f"to {MOST_VALUE * 1000:g}; scale the weights or --bandwidth",
            )
    return loads._replace(weight=worth).degree_bound()


def rate_space(instance: Instance, loads: Loads, caps: Floats | None = None) -> DenseSpace:
    """The links of `loads`, each worth its weight times its rate, up to its cap."""
    require_room(instance, loads.size, "the sum-rate")
    solo = solo_rates(instance, loads)
    caps = np.full(loads.size, np.inf) if caps is None else caps
    heaviest, unit = whole_weights(loads.weight * np.minimum(caps, solo), None)
    signal, clash = loads.heard[loads.receiver, loads.sender], loads.sharing_a_node()
    signal = signal / instance.snr_gap
    with np.errstate(over="ignore"):
        effect = np.where(clash, 0, loads.heard[loads.receiver, loads.sender[:, None]] / signal)
        noise = instance.noise[loads.receiver] / signal
        limit = (loads.budget / signal + noise) * (1 + 1e-12)
    channel = np.zeros(loads.size, np.int64)
    model = dense_dolls.Dense(
        dense_dolls.RATE, effect, clash, noise, limit, caps, loads.weight / unit, channel
    )

    def judge(chosen: Activation) -> tuple[Activation, Ints] | None:
        if not set_rule.working(instance, chosen).all():
            return None
        links = np.searchsorted(loads.link, chosen.links)
        rates = np.minimum(set_rule.rates(instance, chosen), caps[links])
        return chosen, np.ceil(model.worth[links] * rates).astype(np.int64)

    return DenseSpace(instance, model, loads.link, heaviest + 1, unit, judge)


def _space(tracker: Tracker, loads: Loads) -> DenseSpace:
    weight = loads.weight * (tracker.settings.bandwidth or 1)
    return rate_space(tracker.instance, loads._replace(weight=weight))


def _walk(tracker: Tracker, loads: Loads, name: str, moves: int) -> None:
    walk = DenseWalk(Incumbent(_space(tracker, loads), tracker.offer), tracker.settings.seed)
    with tracker.heuristic(name):
        walk.run(moves, lambda: tracker.finished)


PROBLEM = Problem(
    options=("objective", "bandwidth"),
    methods={
        "auto": Method(search, SEARCH_HEURISTICS),
        "search": Method(search, SEARCH_HEURISTICS),
        "greedy": Method(greedy),
        "local-search": Method(local_search),
        "dispersion": Method(heuristic.dispersion),
        "max-links": Method(heuristic.max_links),
    },
    first_bound=first_bound,
)
