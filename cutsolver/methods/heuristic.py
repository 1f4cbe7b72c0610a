"""The primal heuristics as methods of their own."""

from cutsolver.loads import Loads
from cutsolver.methods.primal import Primal
from cutsolver.tracker import Tracker

_MOVES_PER_NODE = 1000
_MOST_MOVES = 200_000


def greedy(tracker: Tracker, loads: Loads) -> None:
    Primal(tracker, loads).greedy()


def link_removal(tracker: Tracker, loads: Loads) -> None:
    Primal(tracker, loads).link_removal()


def local_search(tracker: Tracker, loads: Loads) -> None:
    primal = Primal(tracker, loads)
    primal.greedy()
    primal.local_search(min(_MOST_MOVES, _MOVES_PER_NODE * loads.node_count))
