"""OFDMA with a budget for each sender, beside HiGHS on an explicit model, and water-filling."""

import time
from collections.abc import Iterator
from itertools import product

import common
import numpy as np

import cutsolver
from cutsolver.branch_and_cut.engines.highs import quiet_highs, run_highs
from tables.table import Cells, Options, Row, Table, answer

_THREE_LEVELS = (1, 0.5, 0.25)
_CASES = (
    (4, 8, _THREE_LEVELS),
    (7, 16, _THREE_LEVELS),
    (7, 64, _THREE_LEVELS),
    (10, 16, (1, 0.5)),
    (4, 32, None),
)
"""The links, the subcarriers, and the levels in watts, or None for continuous powers."""
_CONTINUOUS_GAP = 0.01
_MOST_COLUMNS = 300_000
"""Of the explicit model. On more, HiGHS overruns its time limit by far."""


def explicit(network: cutsolver.Instance, levels: tuple[float, ...], limit: float) -> Row | None:
    """HiGHS with a binary for each subcarrier and vector of powers, or None if too large."""
    links = network.link_count
    assert network.channel_gains is not None
    gains = network.channel_gains[:, :links, links:]
    channels = len(gains)
    if channels * (len(levels) + 1) ** links > _MOST_COLUMNS:
        return None
    start = time.perf_counter()
    watts = np.array(list(product((0, *levels), repeat=links)))
    signals = watts * gains.diagonal(axis1=1, axis2=2)[:, None]
    felt = network.noise[links:] + watts @ (gains * (1 - np.eye(links)))
    values = np.log2(1 + signals / felt).sum(axis=2).ravel()

    solver = quiet_highs()
    count = len(values)
    columns = np.arange(count)
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, columns, -values)
    solver.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
    for own in columns.reshape(channels, -1):
        solver.addRow(1, 1, len(own), own, np.ones(len(own)))
    for budget, powers in zip(network.power_budgets, np.tile(watts.T, channels), strict=True):
        sending = np.flatnonzero(powers)
        solver.addRow(0, budget.upper, len(sending), sending, powers[sending])
    solver.setOptionValue("time_limit", float(limit))
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.setOptionValue("presolve", "off")  # Alone, it overruns the limit many times.
    run_highs(solver)
    info = solver.getInfo()
    proved = solver.modelStatusToString(solver.getModelStatus()) == "Optimal"
    return {
        "status": "optimal" if proved else "time_limit",
        "lower_bound": max(0.0, -info.objective_function_value),
        "upper_bound": -info.mip_dual_bound,
        "seconds": time.perf_counter() - start,
    }


def measure(options: Options) -> Iterator[Row]:
    for links, channels, levels in options.some(_CASES):
        for seed in options.some((101, 102, 103)):
            network = cutsolver.generate("carriers", links=links, channels=channels, seed=seed)
            problem = {"objective": "rate", "power_levels": levels, "power_control": not levels}
            gap = 0 if levels else _CONTINUOUS_GAP
            ours = answer(
                cutsolver.solve(network, time_limit=options.limit(60), gap=gap, **problem)
            )
            highs = explicit(network, levels, options.limit(5)) if levels else None
            if highs is not None:
                common.require_agreement(network.name, [ours, highs])
            powers = f"{len(levels)} levels" if levels else f"continuous, to {gap:.0%}"
            yield {
                "network": f"{links} on {channels}, {powers}",
                "seed": seed,
                "auto": ours,
                "highs": highs,
                "water-filling": cutsolver.solve(network, "water-filling", **problem).lower_bound,
            }


def render(rows: list[Row]) -> Cells:
    yield "links on subcarriers", "seed", "sum-rate", "`auto`", "HiGHS", "`water-filling`"
    for row in rows:
        ours = row["auto"]
        is_done = ours["status"] == "gap_limit"
        yield (
            row["network"],
            row["seed"],
            f"{ours['lower_bound']:.6g}",
            common.seconds(ours["seconds"]) if is_done else common.time_or_bounds(ours),
            "" if row["highs"] is None else common.time_or_bounds(row["highs"]),
            f"{row['water-filling']:.6g}",
        )


TABLES = {"carriers": Table(measure, render)}
