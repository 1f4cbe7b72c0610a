"""Whole schedules: large frames, Shannon rates, flows, and fair shares."""

import argparse
from collections.abc import Callable
from typing import Any

import common
import numpy as np
from scipy.sparse.csgraph import connected_components

import cutsolver
from cutsolver import Instance


def with_flows(nodes: int, seed: int, count: int = 10) -> Instance:
    """A mesh with unit flows between random nodes of its largest connected part."""
    mesh, random = common.generate("mesh", nodes, seed), np.random.default_rng(seed)
    linked = np.zeros((nodes, nodes), bool)
    linked[mesh.senders, mesh.receivers] = True
    part = connected_components(linked)[1]
    ends = random.permutation(np.flatnonzero(part == np.bincount(part).argmax()))[: 2 * count]
    radio = {"power": mesh.power, "noise": mesh.noise, "threshold": mesh.thresholds[0]}
    flows = ends[: len(ends) // 2 * 2].reshape(-1, 2).tolist()
    return Instance.from_positions(mesh.positions, exponent=3, flows=flows, **radio)


def family(name: str) -> Callable[[int, int], Instance]:
    return lambda size, seed: common.generate(name, size, seed)


CASES: dict[str, tuple[Callable[[int, int], Instance], list[int], dict[str, Any]]] = {
    "frames": (family("mesh"), [50, 60, 80, 100], {"rates": "fixed"}),
    "shannon": (family("demands"), [100], {}),
    "flows": (with_flows, [50, 100], {"rates": "fixed"}),
    "max-min": (family("rooms"), [25], {"objective": "max-min"}),
    "max-min-power": (family("rooms"), [9], {"objective": "max-min", "power_control": True}),
    "proportional-fair": (family("d2d"), [50], {"objective": "proportional-fair"}),
}


def cell(network: Instance, limit: float, problem: dict[str, Any]) -> str:
    closed = []

    def watch(point: Any) -> None:
        if point.upper_bound - point.lower_bound <= 5e-7 * abs(point.upper_bound):
            closed.append(point.seconds)

    found = cutsolver.schedule(network, time_limit=limit, progress=watch, **problem)
    if network.flows:
        proof = f"in {common.seconds(closed[0])}" if closed else "open"
        return f"LP {found.lp_bound:.4g} {proof}, frame {found.length:g}"
    if found.status == "optimal":
        return f"{found.value:.5g} in {common.seconds(found.seconds)}"
    return f"{found.value:.5g}, gap {found.gap:.1%}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES), metavar="CASE[:SIZE]")
    parser.add_argument("--seeds", nargs="+", type=int, default=range(101, 106))
    parser.add_argument("--time-limit", type=float, default=60)
    options = parser.parse_args()
    common.begin()
    common.header("case", "size", *(f"seed {seed}" for seed in options.seeds))
    for name, _, size in (case.partition(":") for case in options.cases):
        make, sizes, problem = CASES[name]
        cutsolver.schedule(make(sizes[0], 0), time_limit=0.3, **problem)
        for each in [int(size)] if size else sizes:
            cells = (cell(make(each, seed), options.time_limit, problem) for seed in options.seeds)
            common.row(name, each, *cells)


if __name__ == "__main__":
    main()
