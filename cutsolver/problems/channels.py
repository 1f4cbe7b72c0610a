"""Link activation on interchangeable channels, over (link, channel) pairs. See `allocation` too."""

from cutsolver.heuristics.greedy import greedy as greedy_set
from cutsolver.methods import drive, grid
from cutsolver.methods.channel_callbacks import ChannelCallbacks
from cutsolver.methods.channel_cover import cover_greedily, useful_channels
from cutsolver.methods.oracle import CoverOracle
from cutsolver.methods.primal import open_quickly
from cutsolver.methods.searching import lane_space, require_space, run_search
from cutsolver.network.loads import Loads
from cutsolver.problems.problem import CUTS, SEARCH_HEURISTICS, TREE, Method, Problem
from cutsolver.state.settings import ENGINES
from cutsolver.state.tracker import Tracker


def search(tracker: Tracker, loads: Loads) -> None:
    _open(tracker, loads)
    if (space := require_space(tracker, loads, useful_channels(tracker))) is not None:
        run_search(tracker, space)


def m2(tracker: Tracker, loads: Loads) -> None:
    drive.branch_and_cut(_callbacks(tracker, loads))


def greedy(tracker: Tracker, loads: Loads) -> None:
    with tracker.heuristic("greedy"):
        tracker.offer(cover_greedily(tracker, loads, greedy_set), "greedy")


def _open(tracker: Tracker, loads: Loads) -> None:
    open_quickly(tracker, loads)
    if tracker.settings.uses("greedy"):
        greedy(tracker, loads)


def _callbacks(tracker: Tracker, loads: Loads) -> ChannelCallbacks:
    return ChannelCallbacks(tracker, loads, CoverOracle(tracker, loads))


PROBLEM = Problem(
    options=("channels",),
    space=lane_space,
    methods={
        "auto": Method(search, SEARCH_HEURISTICS, ("scip",), CUTS),
        "m2": Method(m2, SEARCH_HEURISTICS, ENGINES, (*CUTS, *TREE)),
        "search": Method(search, SEARCH_HEURISTICS),
        "greedy": Method(greedy),
        "grid": Method(grid.run, switches=("zero_noise",)),
    },
)
