"""CP-SAT on sites that broadcast, in a process of its own, since OR-Tools and highspy clash.

Usage: peer_cpsat_sites.py INSTANCE SECONDS THREADS START. The start is a JSON list of links, and
JSON is printed.
"""

import json
import sys
import time

import numpy as np
from ortools.sat.python import cp_model

import cutsolver
from cutsolver.branch_and_cut.cells.columns import Columns
from cutsolver.checking.set_verifier import Activation
from cutsolver.model.model import Model

SCALE = 1_000_000


def build(columns: Columns, start: np.ndarray) -> cp_model.CpModel:
    """At most one link to a point, implications for single interferers, and a row for each link."""
    model = cp_model.CpModel()
    variables = np.array([model.new_bool_var(f"v{column}") for column in range(columns.count)])
    x, y = np.split(variables, [columns.items])
    for receiver in np.unique(columns.receiver):
        model.add_at_most_one(x[columns.receiver == receiver])
    for is_on, signal, load in zip(x, columns.signal, columns.load, strict=True):
        model.add_bool_and([y[signal], *(~sends for sends in y[load > 1])]).only_enforce_if(is_on)
        scaled = np.floor(np.where(load > 1, 0, load) * SCALE).astype(np.int64)
        if scaled.sum() > SCALE:
            total = cp_model.LinearExpr.weighted_sum(list(y), scaled.tolist())
            model.add(total <= SCALE).only_enforce_if(is_on)
    for variable, value in zip(variables, start.tolist(), strict=True):
        model.add_hint(variable, value > 0)
    model.maximize(cp_model.LinearExpr.weighted_sum(list(variables), columns.objective().tolist()))
    return model


def main(path: str, seconds: str, threads: str, start_links: str) -> None:
    problem = Model.of(cutsolver.read(path))
    columns = Columns.of(problem, problem.loads.link, "CP-SAT")
    start = columns.point(columns.items_of(Activation(np.array(json.loads(start_links), int))))
    model = build(columns, start)
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.num_workers = int(threads)
    begin = time.perf_counter()  # Building the model in Python is not held against the peer.
    status = solver.solve(model)
    spent = time.perf_counter() - begin
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    all_points = len(np.unique(columns.receiver)) * columns.weight.max()
    answer = {
        "status": "optimal" if status == cp_model.OPTIMAL else "time_limit",
        "lower_bound": max(columns.objective() @ start, solver.objective_value if found else 0),
        "upper_bound": min(all_points, solver.best_objective_bound) if found else all_points,
        "seconds": spent,
    }
    print(json.dumps(answer))


if __name__ == "__main__":
    main(*sys.argv[1:])
