"""The heaviest set of links at fixed powers on one channel (Capone, Chen, Gualandi and Yuan)."""

from cutsolver.methods import auto, formulated, grid, heuristic, searching
from cutsolver.network.loads import Loads
from cutsolver.problems.problem import CUTS, LONG_RUNS, SEARCH_HEURISTICS, TREE, Method, Problem
from cutsolver.state.settings import ENGINES, HEURISTICS
from cutsolver.state.tracker import Tracker


def sdp(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.methods.sdp import run  # It loads SciPy and SCS.

    run(tracker, loads)


PROBLEM = Problem(
    options=(),
    space=searching.lane_space,
    methods={
        "auto": Method(auto.run, HEURISTICS, ("scip",), (*CUTS, "dominance"), long_runs=LONG_RUNS),
        "m2": Method(formulated.m2, HEURISTICS, ENGINES, (*CUTS, *TREE), plugins=True),
        "m2-iterative": Method(
            formulated.m2_iterative, HEURISTICS, ENGINES, ("lifting", *TREE), plugins=True
        ),
        "m1": Method(formulated.m1, HEURISTICS, ENGINES, TREE, plugins=True),
        "m1-lazy": Method(formulated.m1_lazy, HEURISTICS, ENGINES, TREE, plugins=True),
        "linearized": Method(formulated.linearized, HEURISTICS, ENGINES, TREE, plugins=True),
        "search": Method(searching.run, SEARCH_HEURISTICS, (), ("dominance",), long_runs=LONG_RUNS),
        "greedy": Method(heuristic.greedy),
        "link-removal": Method(heuristic.link_removal),
        "local-search": Method(heuristic.local_search),
        "sdp": Method(sdp, switches=("rounding", "dominance")),
        "grid": Method(grid.run, switches=("zero_noise",)),
        "fplinq": Method(heuristic.fplinq),
        "dispersion": Method(heuristic.dispersion),
        "max-links": Method(heuristic.max_links),
    },
)
