"""`add_sinr_constraint` against plain big-M rows, in a SCIP model for the fewest slots."""

import time
from collections.abc import Callable, Iterator
from itertools import cycle, pairwise
from typing import Any

import common
import numpy as np
from pyscipopt import Model, quicksum

import cutsolver
from cutsolver import Instance
from tables.table import Cells, Options, Row, Table, grouped

_SLOTS = 12
_KILLING_LOAD = 2
"""Any load over 1 breaks a link alone. Capping it there shrinks M, and makes the rows faster."""


def _network(links: int, seed: int) -> Instance:
    random = np.random.default_rng(seed)
    senders = random.uniform(0, 150, (links, 2))
    receivers = senders + random.uniform(-20, 20, (links, 2))
    pairs = [(link, links + link) for link in range(links)]
    radio = {"exponent": 3, "power": 1, "noise": 1e-9, "threshold": 4}
    return Instance.from_positions(np.vstack((senders, receivers)), links=pairs, **radio)


def _add_big_m_rows(model: Any, network: Instance, x: list[Any]) -> None:
    loads = np.minimum(network.loads[:, network.senders], _KILLING_LOAD)
    for own, row in zip(x, loads.tolist(), strict=True):
        big_m = sum(row) - 1
        if big_m > 0:
            interference = quicksum(load * other for load, other in zip(row, x, strict=True))
            model.addCons(interference + big_m * own <= 1 + big_m)


_WAYS = {"big-M rows": _add_big_m_rows, "the handler": cutsolver.add_sinr_constraint}


def _fewest_slots(network: Instance, add: Callable[..., None], ordered: bool, limit: float) -> Row:
    """The seconds include building the model."""
    start = time.perf_counter()
    model = Model()
    model.hideOutput()
    model.setParam("limits/time", limit)
    slots = [[model.addVar(vtype="B") for _ in network.links] for _ in range(_SLOTS)]
    used = [model.addVar(vtype="B", obj=1) for _ in slots]
    for in_each_slot in zip(*slots, strict=True):
        model.addCons(quicksum(in_each_slot) >= 1)
    for x, is_used in zip(slots, used, strict=True):
        add(model, network, x)
        for link in x:
            model.addCons(link <= is_used)
    if ordered:
        for earlier, later in pairwise(used):
            model.addCons(later <= earlier)
    model.optimize()
    return {
        "status": model.getStatus(),
        "lower_bound": model.getDualbound(),
        "upper_bound": model.getPrimalbound(),
        "seconds": time.perf_counter() - start,
    }


def measure(options: Options) -> Iterator[Row]:
    _fewest_slots(
        _network(26, 1), cutsolver.add_sinr_constraint, True, 1
    )  # This loads the kernels.
    for seed, links in options.some(zip(range(101, 107), cycle((26, 28, 30)))):
        network = _network(links, seed)
        for slots, ordered in (("in any order", False), ("used first to last", True)):
            for way, add in _WAYS.items():
                run = _fewest_slots(network, add, ordered, options.limit(10))
                yield {"seed": seed, "slots": slots, "way": way} | run


def render(rows: list[Row]) -> Cells:
    yield "slots", *_WAYS, "rows over handler"
    for slots, runs in grouped(rows, "slots").items():
        cells = []
        means = []
        for own in grouped(runs, "way").values():
            means.append(common.geometric_mean(run["seconds"] for run in own))
            is_proved = all(run["status"] == "optimal" for run in own)
            cells.append(("" if is_proved else ">") + common.seconds(means[-1]))
        yield slots, *cells, f"{means[0] / means[1]:.1f}"


TABLES = {"fewest-slots": Table(measure, render)}
