"""`auto` beside CP-SAT and HiGHS on M1, in one run, with the same threads."""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import common

import cutsolver

FAMILIES = {
    "mesh": (80, 90, 100),
    "weighted": (80, 100),
    "queues": (80, 100),
    "shadowed": (60, 80, 100),
    "spread": (50,),
    "lattice": (100,),
    "pairs": (40, 80, 100, 140, 200),
    "weighted-pairs": (100, 140),
    "sparse": (200,),
    "graph": (100, 150, 200),
}


def networks(options: argparse.Namespace) -> Iterator[tuple[str, cutsolver.Instance]]:
    for family in options.families:
        for size in FAMILIES[family]:
            for seed in options.seeds:
                yield family, common.generate(family, size, seed)
    for path in options.measured:
        yield "measured", cutsolver.read(path)


def cp_sat(instance: cutsolver.Instance, limit: float, threads: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        cutsolver.convert(instance, path := Path(folder, "instance.json"))
        command = [sys.executable, Path(__file__).with_name("peer_cpsat.py"), path, limit, threads]
        return dict(json.loads(subprocess.check_output(list(map(str, command)))))


def highs(instance: cutsolver.Instance, limit: float, threads: int) -> dict[str, Any]:
    return cutsolver.solve(
        instance, "m1", engine="highs", time_limit=limit, threads=threads
    ).to_dict()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measured", nargs="*", help="files of measured networks")
    parser.add_argument("--families", nargs="*", default=list(FAMILIES), choices=FAMILIES)
    parser.add_argument("--seeds", nargs="+", type=int, default=[101, 102])
    parser.add_argument("--time-limit", type=float, default=30)
    parser.add_argument("--threads", type=int, default=1)
    options = parser.parse_args()
    limit, threads = options.time_limit, options.threads

    common.begin("auto", "m1")
    common.header("instance", "value", "`auto`", "CP-SAT", "HiGHS", "ratio")
    ratios: dict[str, list[tuple[float, float]]] = {}
    for family, instance in networks(options):
        ours = cutsolver.solve(instance, time_limit=limit, threads=threads).to_dict()
        first = cp_sat(instance, limit, threads)
        # Only the faster peer counts, so the second need not outlast the first.
        answers = [ours, first, highs(instance, min(limit, first["seconds"]), threads)]
        common.require_agreement(instance.name, answers)
        own, *peers = (a["seconds"] if a["status"] == "optimal" else limit for a in answers)
        ratios.setdefault(family, []).append((min(peers), min(peers) / own))
        value = common.interval(ours["lower_bound"], ours["upper_bound"])
        common.row(
            instance.name, value, *map(common.time_or_bounds, answers), f"{min(peers) / own:.0f}"
        )

    common.header("family", "instances", "peer over 1 s", "mean ratio on those", "least ratio")
    for family, pairs in ratios.items():
        slow = [ratio for peer, ratio in pairs if peer > 1]
        mean = f"{common.geometric_mean(slow):.0f}" if slow else "-"
        common.row(family, len(pairs), len(slow), mean, f"{min(ratio for _, ratio in pairs):.1f}")


if __name__ == "__main__":
    main()
