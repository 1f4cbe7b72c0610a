"""M2 and its baselines on one channel at fixed powers (Capone, Chen, Gualandi and Yuan, 2011).

M1 has a big-M row for each link. M2 is a matching, in which lifted cover cuts enforce the SINR.
`m2_iterative` solves it again after each round of cuts, `m1_lazy` adds a big-M row only when it is
broken, and `linearized` has a variable for each product of a link and a sender.

Each loads the engines only when it runs, so that a solve by the search never pays for them.
"""

from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.network.loads import Loads


def m2(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.branch_and_cut import formulated

    formulated.m2(tracker, loads)


def m2_iterative(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.branch_and_cut import formulated

    formulated.m2_iterative(tracker, loads)


def m1(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.branch_and_cut import formulated

    formulated.m1(tracker, loads)


def m1_lazy(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.branch_and_cut import formulated

    formulated.m1_lazy(tracker, loads)


def linearized(tracker: Tracker, loads: Loads) -> None:
    from cutsolver.branch_and_cut import formulated

    formulated.linearized(tracker, loads)


def for_cells(name: str, tracker: Tracker, loads: Loads) -> None:
    """The formulation of this name, over signals in place of senders."""
    from cutsolver.branch_and_cut import formulated_cells

    by_name = {
        "m2": formulated_cells.m2,
        "m1": formulated_cells.m1,
        "m1-lazy": formulated_cells.m1_lazy,
        "linearized": formulated_cells.linearized,
    }
    by_name[name](tracker, loads)
