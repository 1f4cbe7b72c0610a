"""Maximise the weighted sum of log2(1 + SINR) over feasible sets."""

from dataclasses import replace

import numpy as np

from cutsolver.checking import set_rule
from cutsolver.checking.set_rule import Activation
from cutsolver.heuristics.dense_walk import DenseWalk
from cutsolver.methods import heuristic
from cutsolver.methods.channel_cover import useful_channels
from cutsolver.methods.searching import run_search
from cutsolver.network.instance import Instance
from cutsolver.network.internal import input_error, require_room
from cutsolver.network.loads import Loads, solo_rates, whole_weights
from cutsolver.problems.problem import SEARCH_HEURISTICS, Method, Problem
from cutsolver.search import kernel_samples
from cutsolver.search.dense_space import DenseSpace, dense_model
from cutsolver.search.incumbent import Incumbent
from cutsolver.search.kernels import dense_dolls
from cutsolver.state.tracker import Tracker
from cutsolver.support.arrays import Floats, Ints
from cutsolver.support.constants import LEAST_VALUE, MOST_VALUE

_WALK_MOVES = 2000


def search(tracker: Tracker, loads: Loads) -> None:
    kernel_samples.expect_lists()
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


def rate_space(
    instance: Instance, loads: Loads, caps: Floats | None = None, channels: int = 1
) -> DenseSpace:
    """The links of `loads`, each worth its weight times its rate, up to its cap."""
    require_room(instance, loads.size * channels, "the sum-rate")
    solo = solo_rates(instance, loads)
    caps = np.full(loads.size, np.inf) if caps is None else caps
    heaviest, unit = whole_weights(loads.weight * np.minimum(caps, solo), None)
    signal, clash = loads.heard[loads.receiver, loads.sender], loads.sharing_a_node()
    signal = signal / instance.snr_gap
    with np.errstate(over="ignore"):
        effect = np.where(clash, 0, loads.heard[loads.receiver, loads.sender[:, None]] / signal)
        noise = instance.noise[loads.receiver] / signal
        limit = (loads.budget / signal + noise) * (1 + 1e-12)
    worth = loads.weight / unit
    model = dense_model(
        dense_dolls.RATE, effect, clash, noise, worth, loads.sender, channels, limit=limit, cap=caps
    )

    def judge(chosen: Activation) -> tuple[Activation, Ints] | None:
        if not set_rule.working(instance, chosen).all():
            return None
        links = np.searchsorted(loads.link, chosen.links)
        rates = np.minimum(set_rule.rates(instance, chosen), caps[links])
        return chosen, np.ceil(worth[links] * rates).astype(np.int64)

    link, heaviest = np.tile(loads.link, channels), np.tile(heaviest + 1, channels)
    return DenseSpace(instance, model, link, heaviest, unit, judge, channels)


def _space(tracker: Tracker, loads: Loads) -> DenseSpace:
    weight = loads.weight * (tracker.settings.bandwidth or 1)
    return rate_space(
        tracker.instance, loads._replace(weight=weight), None, useful_channels(tracker)
    )


def _walk(tracker: Tracker, loads: Loads, name: str, moves: int) -> None:
    walk = DenseWalk(Incumbent(_space(tracker, loads), tracker.offer), tracker.settings.seed)
    with tracker.heuristic(name):
        walk.run(moves, lambda: tracker.finished)


ON_CHANNELS = Problem(
    options=("objective", "bandwidth", "channels"),
    methods={
        "auto": Method(search, SEARCH_HEURISTICS),
        "search": Method(search, SEARCH_HEURISTICS),
        "greedy": Method(greedy),
        "local-search": Method(local_search),
    },
    space=_space,
    first_bound=first_bound,
    refusals={
        "power_control": "Shannon rates at chosen powers are not served; give a --rate-table"
    },
)
_RULES = {
    "dispersion": Method(heuristic.dispersion),
    "max-links": Method(heuristic.max_links),
    "fplinq": Method(heuristic.fplinq),
}
PROBLEM = replace(ON_CHANNELS, methods={**ON_CHANNELS.methods, **_RULES})
