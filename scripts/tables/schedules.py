"""Whole schedules: frames, Shannon rates, flows and fair shares; and the policies beside them."""

from collections.abc import Iterator
from statistics import mean

import common
import numpy as np
from scipy.sparse.csgraph import connected_components

import cutsolver
from cutsolver import Instance
from cutsolver.scheduling.schedule import POLICIES
from tables.table import Cells, Options, Row, Table, answer, grouped

_FIXED, _MAX_MIN = {"rates": "fixed"}, {"objective": "max-min"}
_CASES = {
    **{f"frame, {n} nodes": ("mesh", n, _FIXED) for n in (50, 60, 80)},
    "frame for ten flows, 50 nodes": ("flows", 50, _FIXED),
    "Shannon rates, 100 links": ("demands", 100, {}),
    "max-min, 25 rooms": ("rooms", 25, _MAX_MIN),
    "max-min with power control, 9 rooms": ("rooms", 9, _MAX_MIN | {"power_control": True}),
    "proportional-fair, 50 `d2d` links": ("d2d", 50, {"objective": "proportional-fair"}),
}


def _with_flows(nodes: int, seed: int, count: int = 10) -> Instance:
    """A mesh with unit flows between random nodes of its largest connected part."""
    mesh = common.generate("mesh", nodes, seed)
    random = np.random.default_rng(seed)
    linked = np.zeros((nodes, nodes), bool)
    linked[mesh.senders, mesh.receivers] = True
    part = connected_components(linked)[1]
    ends = random.permutation(np.flatnonzero(part == np.bincount(part).argmax()))[: 2 * count]
    radio = {"power": mesh.power, "noise": mesh.noise, "threshold": mesh.thresholds[0]}
    flows = ends[: len(ends) // 2 * 2].reshape(-1, 2).tolist()
    return Instance.from_positions(mesh.positions, exponent=3, flows=flows, **radio)


def schedules(options: Options) -> Iterator[Row]:
    for name, (family, size, problem) in options.some(_CASES.items()):
        for seed in options.some((201, 202, 203)):
            flows = family == "flows"
            network = _with_flows(size, seed) if flows else common.generate(family, size, seed)
            found = cutsolver.schedule(network, time_limit=options.limit(15), **problem)
            yield {"case": name, "seed": seed, "value": found.value, "gap": found.gap} | answer(
                found
            )


def render_schedules(rows: list[Row]) -> Cells:
    def cell(run: Row) -> str:
        closed = run["status"] == "optimal"
        ending = f" in {common.seconds(run['seconds'])}" if closed else f", gap {run['gap']:.1%}"
        return f"{run['value']:.5g}{ending}"

    yield "case", *(f"seed {seed}" for seed in grouped(rows, "seed"))
    yield from ((name, *map(cell, runs)) for name, runs in grouped(rows, "case").items())


def policies(options: Options) -> Iterator[Row]:
    for power, area in options.some((p, a) for p in ("uniform", "linear") for a in (9, 25, 49)):
        for seed in options.some(range(101, 106)):
            network = cutsolver.generate("demands", area=area, seed=seed, power=power)
            lengths = {p: cutsolver.schedule(network, policy=p).length for p in POLICIES}
            yield {"case": f"{power}, {area}", "seed": seed} | lengths


def render_policies(rows: list[Row]) -> Cells:
    yield "power, area", "shortest length", *POLICIES[1:]
    for name, runs in grouped(rows, "case").items():
        ratios = (mean(run[policy] / run["optimal"] for run in runs) for policy in POLICIES[1:])
        yield name, f"{mean(run['optimal'] for run in runs):.3f}", *(f"{r:.2f}" for r in ratios)


TABLES = {
    "schedules": Table(schedules, render_schedules),
    "policies": Table(policies, render_policies),
}
