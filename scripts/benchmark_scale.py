"""`auto` on the shipped meshes, on large networks, on two threads, and from a cold start."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import common

import cutsolver

_LONG_PROOFS = ["mesh-150-3", "mesh-150-19", "mesh-200-2", "pairs-140-1", "shadowed-120-14"]


def whole_process(*arguments: Any, **environment: str) -> tuple[dict[str, Any], float, float]:
    """The result of `cutsolver solve`, with the process's seconds and peak megabytes."""
    command = [sys.executable, "-m", "cutsolver", "solve", "--json", *map(str, arguments)]
    start = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=os.environ | environment
    ) as process:
        assert process.stdout is not None
        result = json.load(process.stdout)
        usage = os.wait4(process.pid, 0)[2]
    return result, time.perf_counter() - start, usage.ru_maxrss / 1000


def meshes(options: argparse.Namespace) -> None:
    common.header("nodes", "optima", "slowest solve (s)", "slowest process (s)", "most memory (MB)")
    for nodes in range(50, 101, 10):
        results = [cutsolver.solve(common.mesh(nodes, seed)) for seed in range(1, 6)]
        runs = [whole_process(common.INSTANCES / f"mesh-{nodes}-{s}.json") for s in range(1, 6)]
        optima = " ".join(common.interval(r.lower_bound, r.upper_bound) for r in results)
        slowest = max(r.seconds for r in results), max(run[1] for run in runs)
        common.row(nodes, optima, *map(common.seconds, slowest), f"{max(r[2] for r in runs):.0f}")


def large(options: argparse.Namespace) -> None:
    common.header("network", "bounds", "seconds")
    paths = [common.INSTANCES / f"mesh-{n}-{s}.json" for n in (120, 150, 200) for s in range(1, 6)]
    for path in paths + options.measured:
        result = cutsolver.solve(instance := cutsolver.read(path), time_limit=60, threads=2)
        bounds = common.interval(result.lower_bound, result.upper_bound)
        common.row(instance.name, bounds, common.seconds(result.seconds))
        if options.save and path in paths:
            kept = {k: v for k, v in result.to_dict().items() if k != "statistics"}
            path.with_suffix(".solution.json").write_text(json.dumps(kept) + "\n")


def threads(options: argparse.Namespace) -> None:
    common.header("network", "one thread (s)", "two threads (s)", "ratio")
    for name in options.long_proofs:
        family, size, seed = name.split("-")
        size_name = "links" if family == "pairs" else "nodes"
        instance = cutsolver.generate(family, seed=int(seed), **{size_name: int(size)})
        one, two = (cutsolver.solve(instance, threads=n, time_limit=60) for n in (1, 2))
        times = (common.time_or_bounds(result.to_dict()) for result in (one, two))
        common.row(name, *times, f"{one.seconds / two.seconds:.2f}")


def overheads(options: argparse.Namespace) -> None:
    common.header("work", "measured")
    batch = [cutsolver.generate("pairs", links=30, seed=seed) for seed in range(1000, 2000)]
    times = [cutsolver.solve(instance).seconds for instance in batch]
    common.row("1,000 x 30 pairs", f"mean {sum(times):.2f} ms, slowest {1000 * max(times):.1f} ms")
    with tempfile.TemporaryDirectory() as folder:
        for label in ("first run, compiling", "kernels cached"):
            spent = whole_process(common.INSTANCES / "mesh-50-1.json", NUMBA_CACHE_DIR=folder)[1]
            common.row(f"mesh-50-1, {label}", f"{spent:.2f} s")
        cutsolver.convert(cutsolver.generate("mesh", nodes=1000), path := Path(folder, "big.json"))
        result, spent, memory = whole_process(path, "--time-limit", 20)
        bounds = common.interval(result["lower_bound"], result["upper_bound"])
        common.row("1,000 nodes, limit 20 s", f"{bounds} in {spent:.1f} s and {memory:.0f} MB")


def main() -> None:
    parts = {part.__name__: part for part in (meshes, large, threads, overheads)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--measured", nargs="*", type=Path, default=[], help="more for `large`")
    parser.add_argument("--save", action="store_true", help="renew the solutions in instances/")
    parser.add_argument("--long-proofs", nargs="+", default=_LONG_PROOFS)
    options = parser.parse_args()
    common.begin()
    for name in options.parts:
        parts[name](options)


if __name__ == "__main__":
    main()
