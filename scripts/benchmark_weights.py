"""Weights and rates, beside another version in an environment of its own.

Usage: benchmark_weights.py proofs [OTHER_PYTHON] | large
"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import common
import numpy as np

import cutsolver

_PROOFS = ["d2d:50", "d2d-fair:50", "weighted:100", "weighted:120", "queues:100", "queues:120"]
_PROOFS += ["weighted-pairs:140", "spread:50", "graph:100", "graph:200"]
_LARGE = ["d2d:70", "d2d:100", "d2d:500", "weighted:150", "weighted-pairs:200", "sparse:1000"]
_SOLVE = """
import json, resource, sys, cutsolver
network, options = cutsolver.read(sys.argv[1]), json.loads(sys.argv[2])
for _ in range(3):  # The first release loads its kernels within the limit, so one is too few.
    cutsolver.solve(network, **options | {"time_limit": 0.7})
memory = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
print(json.dumps(cutsolver.solve(network, **options).to_dict() | {"memory": memory()}))
"""


def fair_weights(network: cutsolver.Instance, slots: int = 12) -> np.ndarray:
    """The weights of proportional-fair scheduling, after some slots."""
    average = np.ones(network.link_count)
    for _ in range(slots):
        average *= 0.8
        for link in cutsolver.solve(network, objective="rate", weights=1 / average).links:
            average[link.index] += 0.2 * link.rate
    return 1 / average


def network_of(case: str, seed: int) -> tuple[cutsolver.Instance, dict[str, Any]]:
    """Rates are stated as the first release needs them, which changes no optimum."""
    family, size = case.split(":")
    network = common.generate(family.removesuffix("-fair"), int(size), seed)
    if not family.startswith("d2d"):
        return network, {}
    links = network.link_count
    gain = network.gain[:links, links:] / np.where(np.eye(links), network.snr_gap, 1)
    radio = {"power": network.power[0], "noise": network.noise[0], "threshold": 1e-12}
    weights = fair_weights(network) if family.endswith("fair") else 1
    stated = cutsolver.Instance.from_link_gains(gain, rows="sender", weights=weights, **radio)
    return stated, {"objective": "rate"}


def solve(python: str, network: cutsolver.Instance, **options: Any) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        cutsolver.convert(network, Path(folder, "network.json"))
        command = [python, "-c", _SOLVE, "network.json", json.dumps(options)]
        return dict(json.loads(subprocess.check_output(command, cwd=folder)))


def proofs(options: argparse.Namespace) -> None:
    common.header(
        "networks",
        "proved",
        "mean (s)",
        "slowest (s)",
        "most MB",
        "other: proved",
        "mean (s)",
        "ratio",
    )
    for case in options.cases or _PROOFS:
        sides: tuple[list[Any], list[Any]] = [], []
        for seed in range(101, 101 + options.seeds):
            network, problem = network_of(case, seed)
            for side, python in zip(sides, (sys.executable, options.other), strict=True):
                if python:
                    side.append(solve(python, network, time_limit=options.time_limit, **problem))
            common.require_agreement(f"{case}, seed {seed}", [s[-1] for s in sides if s])
        cells = [_proved(sides[0]), common.seconds(ours := _mean(sides[0]))]
        cells += [common.seconds(max(a["seconds"] for a in sides[0]))]
        cells += [f"{max(answer['memory'] for answer in sides[0]):.0f}"]
        if options.other:
            cells += [
                _proved(sides[1]),
                common.seconds(other := _mean(sides[1])),
                f"{other / ours:.1f}",
            ]
        common.row(case, *cells)


def large(options: argparse.Namespace) -> None:
    common.header("networks", "each: seconds to a proof, or the bound over the answer", "most MB")
    for case in options.cases or _LARGE:
        networks = (network_of(case, seed) for seed in range(101, 101 + options.seeds))
        limits = {"time_limit": options.time_limit, "threads": 2}
        answers = [solve(sys.executable, n, **limits, **problem) for n, problem in networks]
        cells = (
            f"{a['upper_bound'] / a['lower_bound'] - 1:.1%}"
            if a["gap"]
            else common.seconds(a["seconds"])
            for a in answers
        )
        common.row(case, ", ".join(cells), f"{max(a['memory'] for a in answers):.0f}")


def _proved(answers: list[dict[str, Any]]) -> str:
    return f"{sum(answer['status'] == 'optimal' for answer in answers)} of {len(answers)}"


def _mean(answers: list[dict[str, Any]]) -> float:
    return common.geometric_mean(answer["seconds"] for answer in answers)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("proofs", "large"))
    parser.add_argument("other", nargs="?", help="the other version's Python")
    parser.add_argument("--cases", nargs="+", metavar="FAMILY:SIZE")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--time-limit", type=float, default=30)
    arguments = parser.parse_args()
    common.begin()
    (proofs if arguments.part == "proofs" else large)(arguments)
