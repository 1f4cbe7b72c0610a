"""Labelling a stack of matrices on two workers, and reading at ten times the usual size."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import common
import numpy as np

import cutsolver

RADIO = {"power": 1, "noise": 1e-9, "threshold": 2}
MATRIX = {"rows": "sender", "values": "linear", "over": "nodes"}


def labelling(folder: Path) -> None:
    networks = (
        cutsolver.generate("pairs", links=20, side=200, seed=seed) for seed in range(10_000)
    )
    np.save(folder / "stack.npy", [network.gain[:20, 20:] for network in networks])
    flags = [f"--{key}={value}" for key, value in (RADIO | MATRIX | {"over": "links"}).items()]
    command = [
        sys.executable,
        "-m",
        "cutsolver",
        "compare",
        "stack.npy",
        "--workers=2",
        "-o",
        "out",
    ]
    start = time.perf_counter()
    subprocess.run(command + flags, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    spent, labels = time.perf_counter() - start, np.load(folder / "out" / "labels.npy")
    print(f"\n{np.count_nonzero(labels.min(axis=1) >= 0):,} matrices labelled in {spent:.1f} s")


def write(kind: str, nodes: int, folder: Path) -> tuple[Path, dict[str, object]]:
    network, path = cutsolver.generate("shadowed", nodes=nodes), folder / f"{nodes}.{kind}"
    radio = {"power": 0.01, "noise": 1e-13, "threshold": 10}
    if kind == "json":
        cutsolver.convert(network, path)
        return path, {}
    if kind == "measurements":
        rows = (f"{i},{j},{g:.6g}\n" for (i, j), g in np.ndenumerate(network.gain) if i != j)
        path.write_text("src,dst,gain_linear\n" + "".join(rows))
        return path, {**radio}
    (np.save if kind == "npy" else np.savetxt)(path, network.gain)
    return path, radio | MATRIX


def reading(folder: Path) -> None:
    common.header("format", "file (MB)", "seconds", "memory (MB)")
    for kind in ("json", "measurements", "csv", "npy"):
        figures = []
        for nodes in (300, 949):  # The second has ten times the entries.
            path, options = write(kind, nodes, folder)
            start = time.perf_counter()
            cutsolver.read(path, **options)
            spent = time.perf_counter() - start
            tracemalloc.start()
            cutsolver.read(path, **options)
            figures.append(
                (path.stat().st_size / 1e6, spent, tracemalloc.get_traced_memory()[1] / 1e6)
            )
            tracemalloc.stop()
        common.row(
            kind, *(f"{small:.2g} to {big:.3g}" for small, big in zip(*figures, strict=True))
        )


if __name__ == "__main__":
    common.begin()
    with tempfile.TemporaryDirectory() as scratch:
        labelling(Path(scratch))
        reading(Path(scratch))
