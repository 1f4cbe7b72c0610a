"""Time this checkout against an earlier commit, side by side on one thread.

python scripts/race_release.py 8d46944
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import geometric_mean

ROOT = Path(__file__).parents[1]
_RATE = {"objective": "rate"}
_CORE = [
    *(("mesh", {"nodes": nodes}, {}) for nodes in (120, 150, 200)),
    ("weighted", {"nodes": 120}, {}),
    ("queues", {"nodes": 120}, {}),
    ("shadowed", {"nodes": 80}, {}),
    ("spread", {"nodes": 50}, {}),
    ("lattice", {"nodes": 144}, {}),
    ("weighted-pairs", {"links": 120}, {}),
    ("graph", {"links": 200}, {}),
]
_OTHERS = [
    ("d2d", {"links": 50}, _RATE),
    ("d2d", {"links": 30}, _RATE | {"channels": 3}),
    ("d2d", {"links": 14}, _RATE | {"power_control": True}),
    ("connections", {"links": 50}, {"power_control": True}),
    ("rooms", {"access_points": 36}, _RATE),
]
_PROGRAM = """
import json, sys, cutsolver
cutsolver.compile()
cutsolver.solve(cutsolver.generate("graph", links=100))  # It loads SCIP.
for family, size, options in json.loads(sys.argv[1]):
    seeds = [{}] if family == "lattice" else [{"seed": seed} for seed in (111, 112, 113)]
    networks = [cutsolver.generate(family, **size, **seed) for seed in seeds]
    print([cutsolver.solve(each, time_limit=12, **options).seconds for each in networks])
"""


def seconds_in(folder: Path) -> list[list[float]]:
    """By case and seed. A time-out counts as its time."""
    command = [sys.executable, "-c", _PROGRAM, json.dumps(_CORE + _OTHERS)]
    lines = subprocess.check_output(command, cwd=folder, env=os.environ | {"PYTHONPATH": "."})
    return list(map(json.loads, lines.splitlines()))


def main(commit: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "cutsolver"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        earlier = seconds_in(Path(folder))
    means = []
    for case, old, new in zip(_CORE + _OTHERS, earlier, seconds_in(ROOT), strict=True):
        ratios = [a / b for a, b in zip(old, new, strict=True)]
        means.append(geometric_mean(ratios))
        print(*case, f"{means[-1]:.2f} times as fast, and at least {min(ratios):.2f}")
    print(f"the first {len(_CORE)} together: {geometric_mean(means[: len(_CORE)]):.2f}")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
