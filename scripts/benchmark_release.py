"""Start-up and the shipped meshes, beside another version in an environment of its own.

Usage: benchmark_release.py OTHER_PYTHON
"""

import subprocess
import sys
import tempfile
import time

import common

_MESHES = """
import sys, time, cutsolver
paths = [f"{sys.argv[1]}/mesh-{n}-{s}.json" for n in sys.argv[2:] for s in range(1, 6)]
networks = [cutsolver.read(path) for path in paths]
cutsolver.solve(networks[0])
start = time.perf_counter()
[cutsolver.solve(network) for network in networks]
print(time.perf_counter() - start)
"""
_WORK = {
    "`--version`": ["-m", "cutsolver", "--version"],
    "`solve` mesh-50-1, whole process": [
        "-m",
        "cutsolver",
        "solve",
        common.INSTANCES / "mesh-50-1.json",
    ],
    "30 meshes of 50 to 100 nodes": [
        "-c",
        _MESHES,
        common.INSTANCES,
        *map(str, range(50, 101, 10)),
    ],
    "5 meshes of 120 nodes": ["-c", _MESHES, common.INSTANCES, "120"],
}


def seconds(python: str, arguments: list[object]) -> float:
    with tempfile.TemporaryDirectory() as away_from_the_checkout:
        start = time.perf_counter()
        printed = subprocess.check_output([python, *arguments], cwd=away_from_the_checkout)
    return float(printed) if arguments[0] == "-c" else time.perf_counter() - start


if __name__ == "__main__":
    common.begin()
    common.header("best of nine", "this version (s)", "the other (s)")
    for name, arguments in _WORK.items():
        turns = [[seconds(p, arguments) for p in (sys.executable, sys.argv[1])] for _ in range(9)]
        common.row(name, *(common.seconds(min(times)) for times in zip(*turns, strict=True)))
