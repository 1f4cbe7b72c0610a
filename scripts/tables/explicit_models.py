"""What one would hand a general solver for power control and packing, on HiGHS."""

import time
from typing import Any

import numpy as np

from cutsolver import Instance
from cutsolver.branch_and_cut.engines import highs
from cutsolver.branch_and_cut.formulations.program import Program
from cutsolver.checking.least_powers import power_system
from cutsolver.model.rows import rows_of

LEAST_POWER = 1e-3
"""Of the cap. Without noise, an explicit model needs a floor, or all powers vanish together."""


def solve(model: Program, limit: float) -> dict[str, Any]:
    solver = highs.load(model, model.costs())
    solver.setOptionValue("time_limit", float(limit))
    solver.setOptionValue("mip_rel_gap", 0.0)
    start = time.perf_counter()
    highs.run_highs(solver)
    spent = time.perf_counter() - start
    info = solver.getInfo()
    proved = solver.modelStatusToString(solver.getModelStatus()) == "Optimal"
    return {
        "status": "optimal" if proved else "time_limit",
        "lower_bound": round(info.objective_function_value),
        "upper_bound": np.floor(info.mip_dual_bound + 1e-6),
        "seconds": spent,
    }


def power_control(instance: Instance) -> Program:
    """For link pairs: big-M rows over powers q, and a row for each pair that no powers serve."""
    links = np.arange(instance.link_count)
    coupling, noise = power_system(instance, links, 1.0)
    q = len(links) + links
    conflict = coupling * coupling.T > 1
    first, second = np.nonzero(np.triu(conflict))
    coupling[conflict] = 0
    big_m = coupling.sum(axis=1) + noise
    pair = np.arange(len(first))
    sinr = (links[:, None], q, coupling - np.eye(len(links))), (links, links, big_m)
    rows = [
        rows_of("sinr", big_m - noise, *sinr),
        rows_of("off", np.zeros(len(links)), (links, q, 1), (links, links, -1)),
        rows_of("on", np.zeros(len(links)), (links, q, -1), (links, links, LEAST_POWER)),
        rows_of("pair", np.ones(len(pair)), (pair, first, 1), (pair, second, 1)),
    ]
    return Program(np.ones(len(links)), 1.0, len(links), rows, continuous=len(links))


def packing(instance: Instance, budget: float) -> Program:
    """Glover's linearisation: z_i stands for x_i (F x)_i, over the nodes that fit alone."""
    form = instance.gain @ instance.gain.T / budget
    fits = np.flatnonzero(form.diagonal() <= 1)
    form = form[np.ix_(fits, fits)]
    nodes = np.arange(len(fits))
    own = form.diagonal().copy()
    z = len(fits) + nodes
    np.fill_diagonal(form, 0)
    big_m = form.sum(axis=1)
    rows = [
        rows_of("product", big_m, (nodes[:, None], nodes, form + np.diag(big_m)), (nodes, z, -1)),
        rows_of("budget", np.ones(1), (np.array(0), nodes, own), (np.array(0), z, 1)),
    ]
    return Program(np.ones(len(fits)), 1.0, len(fits), rows, continuous=len(fits))
