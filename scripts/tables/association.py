"""Users who may choose among senders: the least total power, and the sum-rate."""

import time
from collections.abc import Iterator

import common
import highspy
import numpy as np

import cutsolver
from cutsolver.branch_and_cut.engines.highs import run_highs
from cutsolver.runtime.arrays import Floats
from tables.table import Cells, Options, Row, Table, answer, grouped

_POWER = 0.2
_NOISE = 1e-13
_GAP = 1e-3
_AGREEMENT = 1e-4
"""Relative. A total from HiGHS that is further from ours counts as wrong."""
_LEAST_POWER_CASES = [(10, 6, 0.5), (20, 12, 0.5), (20, 12, 1.0)]
"""Senders, receivers and the threshold."""
_SUM_RATE_CASES = [(5, 8), (8, 5), (6, 10), (7, 12)]


def _gains(senders: int, receivers: int, seed: int) -> Floats:
    """At [sender, receiver], for nodes that are uniform in a square kilometre."""
    positions = np.random.default_rng(seed).uniform(0, 1000, (senders + receivers, 2))
    distances = np.linalg.norm(positions[:senders, None] - positions[senders:], axis=2)
    return np.asarray(distances**-3.5)


def _network(gains: Floats, threshold: float) -> cutsolver.Instance:
    return cutsolver.Instance.from_pair_gains(
        gains, rows="sender", power=_POWER, noise=_NOISE, threshold=threshold
    )


def _big_m(gains: Floats, threshold: float, limit: float) -> Row:
    """The least total by a big-M model on HiGHS.

    It is scaled so that a typical power is 1. It has each link's power alone as a bound, and rows
    against the pairs of links that no powers can serve together.
    """
    senders, receivers = gains.shape
    unit = float(np.median(threshold * _NOISE / gains.max(axis=0)))
    alone = threshold * _NOISE / gains / unit
    cap = _POWER / unit
    highs = highspy.Highs()
    highs.silent()
    power = highs.addVariables(senders, lb=0, ub=cap, obj=1)
    serves = highs.addBinaries(senders, receivers)
    for receiver in range(receivers):
        highs.addConstr(serves[:, receiver].sum() == 1)
    for sender in range(senders):
        highs.addConstr(serves[sender].sum() <= 1)
        highs.addConstr(power[sender] <= cap * serves[sender].sum())
        highs.addConstr(power[sender] >= (serves[sender] * alone[sender]).sum())
    for sender, receiver in np.ndindex(senders, receivers):
        link = serves[sender, receiver]
        coupling = threshold * gains[:, receiver] / gains[sender, receiver]
        coupling[sender] = 0
        needed = alone[sender, receiver] + (power * coupling).sum()
        big_m = alone[sender, receiver] + cap * coupling.sum()
        highs.addConstr(power[sender] >= needed - big_m * (1 - link))
        conflicts = coupling[:, None] * threshold * gains[sender] / gains >= 1
        for other in range(receiver):
            if conflicts[:, other].any():
                highs.addConstr(link + serves[conflicts[:, other], other].sum() <= 1)

    highs.setOptionValue("time_limit", float(limit))
    highs.setOptionValue("mip_rel_gap", 0.0)
    start = time.perf_counter()
    run_highs(highs)
    return {
        "status": highs.modelStatusToString(highs.getModelStatus()).lower(),
        "total": highs.getInfo().objective_function_value * unit,
        "seconds": time.perf_counter() - start,
    }


def least_power(options: Options) -> Iterator[Row]:
    for senders, receivers, threshold in options.some(_LEAST_POWER_CASES):
        for seed in options.some(range(101, 106)):
            gains = _gains(senders, receivers, seed)
            limit = options.limit(5)
            network = _network(gains, threshold)
            ours = cutsolver.solve(network, objective="min-power", time_limit=limit)
            peer = _big_m(gains, threshold, limit)
            is_near = abs(peer["total"] - ours.upper_bound) <= _AGREEMENT * ours.upper_bound
            agrees = peer["status"] == ours.status and (is_near or ours.status == "infeasible")
            yield answer(ours) | {
                "networks": f"{senders}, {receivers}, {threshold:g}",
                "peer_status": peer["status"],
                "peer_seconds": peer["seconds"],
                "peer_agrees": agrees,
            }


def _peer_cell(row: Row) -> str:
    if row["peer_status"] not in ("optimal", "infeasible"):
        return "open"
    return common.seconds(row["peer_seconds"]) if row["peer_agrees"] else "wrong"


def _own_cell(row: Row) -> str:
    return common.seconds(row["seconds"]) if row["status"] in ("optimal", "infeasible") else "open"


def render_least_power(rows: list[Row]) -> Cells:
    yield "senders, receivers, threshold", "infeasible", "`auto`, seconds", "big-M on HiGHS"
    for name, runs in grouped(rows, "networks").items():
        infeasible = sum(run["status"] == "infeasible" for run in runs)
        times = [", ".join(map(cell, runs)) for cell in (_own_cell, _peer_cell)]
        yield name, f"{infeasible} of {len(runs)}", *times


def sum_rate(options: Options) -> Iterator[Row]:
    for senders, receivers in options.some(_SUM_RATE_CASES):
        for seed in options.some(range(101, 106)):
            result = cutsolver.solve(
                _network(_gains(senders, receivers, seed), threshold=0),
                objective="rate",
                power_control=True,
                gap=_GAP,
                time_limit=options.limit(10),
            )
            yield answer(result) | {"networks": f"{senders}, {receivers}", "gap": result.gap}


def render_sum_rate(rows: list[Row]) -> Cells:
    yield "senders, receivers", "seconds, or the gap left"
    for name, runs in grouped(rows, "networks").items():
        cells = [
            common.seconds(run["seconds"]) if run["gap"] <= _GAP else f"{run['gap']:.1%}"
            for run in runs
        ]
        yield name, ", ".join(cells)


TABLES = {
    "min-power": Table(least_power, render_least_power),
    "association": Table(sum_rate, render_sum_rate),
}
