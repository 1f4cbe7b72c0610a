"""Maximise the weighted sum of log2(1 + SINR) over feasible sets."""

import numpy as np

from cutsolver import verifier
from cutsolver.arrays import Floats, Ints
from cutsolver.heuristics import rate_rules
from cutsolver.heuristics.dense_walk import DenseWalk
from cutsolver.instance import Instance
from cutsolver.loads import Loads, solo_rates, whole_weights
from cutsolver.methods.search import run_search
from cutsolver.search import _dense
from cutsolver.search.dense import DenseSpace
from cutsolver.search.incumbent import Incumbent
from cutsolver.tracker import Tracker
from cutsolver.verifier import Activation

_WALK_MOVES = 2000


def search(tracker: Tracker, loads: Loads) -> None:
    run_search(tracker, _space(tracker, loads))


def greedy(tracker: Tracker, loads: Loads) -> None:
    _walk(tracker, loads, "greedy", 0)


def local_search(tracker: Tracker, loads: Loads) -> None:
    _walk(tracker, loads, "local-search", _WALK_MOVES)


def dispersion(tracker: Tracker, loads: Loads) -> None:
    require_rule("dispersion", tracker.instance, loads)
    with tracker.heuristic("dispersion"):
        links = rate_rules.dispersion(tracker.instance, loads, np.arange(loads.size))
        tracker.offer(loads.link[links], "dispersion")


def max_links(tracker: Tracker, loads: Loads) -> None:
    require_rule("max-links", tracker.instance, loads)
    with tracker.heuristic("max-links"):
        links = rate_rules.max_links(tracker.instance, loads, np.arange(loads.size))
        tracker.offer(loads.link[links], "max-links")


def require_rule(name: str, instance: Instance, loads: Loads) -> None:
    """Refuse a greedy rule on a network that lacks what it needs."""
    if name in ("dispersion", "max-links"):
        instance._require_positions(name)
    if name in ("dispersion", "max-weight-sr"):
        solo_rates(instance, loads)
    if name == "max-links" and (instance.exponent or 0) <= 2:
        raise instance._error("max-links needs gains from a path-loss exponent above 2")


def rate_space(instance: Instance, loads: Loads, caps: Floats | None = None) -> DenseSpace:
    """The links of `loads`, each worth its weight times its rate, up to its cap."""
    instance._require_room(loads.size, "the sum-rate")
    solo = solo_rates(instance, loads)
    caps = np.full(loads.size, np.inf) if caps is None else caps
    heaviest, unit = whole_weights(loads.weight * np.minimum(caps, solo), None)
    signal, clash = loads.heard[loads.receiver, loads.sender], loads.sharing_a_node()
    with np.errstate(over="ignore"):
        effect = np.where(clash, 0, loads.heard[loads.receiver, loads.sender[:, None]] / signal)
    noise = instance.noise[loads.receiver] / signal
    limit = (loads.budget / signal + noise) * (1 + 1e-12)
    channel = np.zeros(loads.size, np.int64)
    model = _dense.Dense(
        _dense.RATE, effect, clash, noise, limit, caps, loads.weight / unit, channel
    )

    def judge(chosen: Activation) -> tuple[Activation, Ints] | None:
        if not verifier.working(instance, chosen).all():
            return None
        links = np.searchsorted(loads.link, chosen.links)
        rates = np.minimum(verifier.rates(instance, chosen), caps[links])
        return chosen, np.ceil(model.worth[links] * rates).astype(np.int64)

    return DenseSpace(instance, model, loads.link, heaviest + 1, unit, judge)


def _space(tracker: Tracker, loads: Loads) -> DenseSpace:
    weight = loads.weight * (tracker.settings.bandwidth or 1)
    return rate_space(tracker.instance, loads._replace(weight=weight))


def _walk(tracker: Tracker, loads: Loads, name: str, moves: int) -> None:
    walk = DenseWalk(Incumbent(_space(tracker, loads), tracker.offer), tracker.settings.seed)
    with tracker.heuristic(name):
        walk.run(moves, lambda: tracker.finished)
