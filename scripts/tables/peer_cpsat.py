"""CP-SAT on one instance, in a process of its own, since OR-Tools and highspy clash.

Usage: peer_cpsat.py INSTANCE SECONDS THREADS. Prints JSON.
"""

import json
import sys
import time

import numpy as np
from ortools.sat.python import cp_model

import cutsolver
from cutsolver.branch_and_cut.primal import Primal
from cutsolver.checking.tracking.tracker import Tracker
from cutsolver.model.model import Model
from cutsolver.model.network.loads import Loads, loads_of
from cutsolver.model.settings import Settings
from cutsolver.search.lanes.building import undominated

SCALE = 1_000_000


def build(loads: Loads, start: np.ndarray) -> cp_model.CpModel:
    """At-most-one rows, implications for single interferers, and one enforced row per link."""
    model = cp_model.CpModel()
    senders = np.unique(loads.sender)
    x = [model.new_bool_var(f"x{link}") for link in range(loads.size)]
    y = np.array([model.new_bool_var(f"y{node}") for node in senders])
    for node in range(loads.node_count):
        at_node = np.flatnonzero((loads.sender == node) | (loads.receiver == node))
        model.add_at_most_one(x[link] for link in at_node)
    for sends, node in zip(y, senders, strict=True):
        model.add_exactly_one([~sends, *(x[link] for link in np.flatnonzero(loads.sender == node))])
    for link, load in enumerate(loads.on(np.arange(loads.size), senders)):
        model.add_bool_and([~sends for sends in y[load > 1]]).only_enforce_if(x[link])
        scaled = np.floor(np.where(load > 1, 0, load) * SCALE).astype(np.int64)
        if scaled.sum() > SCALE:
            total = cp_model.LinearExpr.weighted_sum(
                list(y[scaled > 0]), scaled[scaled > 0].tolist()
            )
            model.add(total <= SCALE).only_enforce_if(x[link])
    for link, chosen in zip(x, np.isin(loads.link, start).tolist(), strict=True):
        model.add_hint(link, chosen)
    model.maximize(cp_model.LinearExpr.weighted_sum(x, np.rint(loads.weight).astype(int).tolist()))
    return model


def main(path: str, seconds: str, threads: str) -> None:
    instance = cutsolver.read(path)
    # The links and the first answer that our own formulations get.
    tracker = Tracker(Model(instance), Settings("m1"))
    loads = undominated(loads_of(instance), tracker.clock)
    Primal(tracker, loads).open()
    model = build(loads, tracker.best.links)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.num_workers = int(threads)
    start = time.perf_counter()  # Building the model in Python is not held against the peer.
    status = solver.solve(model)
    spent = time.perf_counter() - start
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    answer = {
        "status": "optimal" if status == cp_model.OPTIMAL else "time_limit",
        "lower_bound": max(tracker.lower, solver.objective_value if found else 0),
        "upper_bound": solver.best_objective_bound if found else loads.degree_bound(),
        "seconds": spent,
    }
    print(json.dumps(answer))


if __name__ == "__main__":
    main(*sys.argv[1:])
