"""The primal heuristics as methods of their own."""

import numpy as np

from cutsolver.heuristics import rate_rules
from cutsolver.heuristics.fplinq import amplitudes
from cutsolver.heuristics.greedy import fill
from cutsolver.methods.primal import Primal, open_quickly
from cutsolver.network.internal import require_room
from cutsolver.network.loads import Loads
from cutsolver.state.tracker import Tracker

_MOVES_PER_NODE = 1000
_MOST_MOVES = 200_000
"""Of the method local-search, which then takes some seconds."""


def greedy(tracker: Tracker, loads: Loads) -> None:
    Primal(tracker, loads).greedy()


def link_removal(tracker: Tracker, loads: Loads) -> None:
    Primal(tracker, loads).link_removal()


def local_search(tracker: Tracker, loads: Loads) -> None:
    open_quickly(tracker, loads)
    primal = Primal(tracker, loads)
    primal.greedy()
    primal.local_search(min(_MOST_MOVES, _MOVES_PER_NODE * loads.node_count))


def dispersion(tracker: Tracker, loads: Loads) -> None:
    rate_rules.require_rule("dispersion", tracker.instance, loads)
    with tracker.heuristic("dispersion"):
        links = rate_rules.dispersion(tracker.instance, loads, np.arange(loads.size))
        tracker.offer(loads.link[links], "dispersion")


def max_links(tracker: Tracker, loads: Loads) -> None:
    rate_rules.require_rule("max-links", tracker.instance, loads)
    with tracker.heuristic("max-links"):
        links = rate_rules.max_links(tracker.instance, loads, np.arange(loads.size))
        tracker.offer(loads.link[links], "max-links")


def fplinq(tracker: Tracker, loads: Loads) -> None:
    instance = tracker.instance
    require_room(instance, loads.size, "fplinq")
    with tracker.heuristic("fplinq"):
        wanted = amplitudes(loads, instance.noise, instance.snr_gap, tracker.clock)
        order = np.argsort(-wanted, kind="stable")[: max(1, np.count_nonzero(wanted > 0.5))]
        tracker.offer(loads.link[fill(loads, order)], "fplinq")
