"""Time this checkout against an earlier commit, side by side on one thread.

    python scripts/race_release.py 8b1927d

Each version runs in a process of its own, and the two take turns on each network, so that a change
in the machine's speed hits both alike. A short solve is repeated, and its best time counts.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean
from typing import Any, NamedTuple

ROOT = Path(__file__).parents[1]
SEEDS = (111, 112, 113)
TIME_LIMIT = 12
"""Seconds. A time-out counts as its time."""
MOST_REPEATS = 7
ENOUGH_SECONDS = 1.5
"""A network is not repeated once both versions together have spent so long on it."""


class Case(NamedTuple):
    family: str
    size: dict[str, int]
    options: dict[str, Any]


RATE = {"objective": "rate"}
CORE = [
    *(Case("mesh", {"nodes": nodes}, {}) for nodes in (120, 150, 200)),
    Case("weighted", {"nodes": 120}, {}),
    Case("queues", {"nodes": 120}, {}),
    Case("shadowed", {"nodes": 80}, {}),
    Case("spread", {"nodes": 50}, {}),
    Case("lattice", {"nodes": 144}, {}),
    Case("weighted-pairs", {"links": 120}, {}),
    Case("graph", {"links": 200}, {}),
]
OTHERS = [
    Case("d2d", {"links": 50}, RATE),
    Case("d2d", {"links": 30}, RATE | {"channels": 3}),
    Case("d2d", {"links": 14}, RATE | {"power_control": True}),
    Case("connections", {"links": 50}, {"power_control": True}),
    Case("rooms", {"access_points": 36}, RATE),
]

# It uses only the public interface, so that it runs under any release.
SOLVER = """
import json, sys, cutsolver
cutsolver.compile()
cutsolver.solve(cutsolver.generate("graph", links=100))  # It loads SCIP.
print(0, flush=True)
for line in sys.stdin:
    family, size, options = json.loads(line)
    print(cutsolver.solve(cutsolver.generate(family, **size), **options).seconds, flush=True)
"""


class Version:
    """A process that solves with the package in `folder`."""

    def __init__(self, folder: Path) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", SOLVER],
            cwd=folder,
            env=os.environ | {"PYTHONPATH": "."},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        self._process.stdout.readline()  # It has compiled its kernels.

    def seconds(self, case: Case) -> float:
        print(json.dumps(case), file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def close(self) -> None:
        self._process.communicate()


def speed_up(earlier: Version, current: Version, case: Case) -> float:
    """The earlier version's time over the current one's, on one network."""
    old_times, new_times = [], []
    while len(old_times) < MOST_REPEATS and sum(old_times + new_times) < ENOUGH_SECONDS:
        old_times.append(earlier.seconds(case))
        new_times.append(current.seconds(case))
    return min(old_times) / min(new_times)


def networks_of(case: Case) -> list[Case]:
    limited = case._replace(options=case.options | {"time_limit": TIME_LIMIT})
    if case.family == "lattice":  # It takes no seed.
        return [limited]
    return [limited._replace(size=case.size | {"seed": seed}) for seed in SEEDS]


def race(earlier: Version, current: Version) -> None:
    means = []
    for case in CORE + OTHERS:
        ratios = [speed_up(earlier, current, network) for network in networks_of(case)]
        means.append(geometric_mean(ratios))
        print(*case, f"{means[-1]:.2f} times as fast, and at least {min(ratios):.2f}", flush=True)
    print(f"the first {len(CORE)} together: {geometric_mean(means[: len(CORE)]):.2f}")


def main(commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "cutsolver"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        earlier = Version(Path(folder))
        current = Version(ROOT)
        race(earlier, current)
        earlier.close()
        current.close()


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
