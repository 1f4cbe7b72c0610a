"""Proofs of about a minute: cut into runs, on local workers, and on imagined ones."""

import tempfile
import time
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import common

import cutsolver
from tables.replay import replay
from tables.table import Cells, Options, Row, Table

_RUNS = 10
_RESUMED = (("mesh", 240, 2, "weight"), ("weighted", 200, 1, "weight"), ("d2d", 130, 4, "rate"))
_SPREAD = (285, 3)
"""The nodes and the seed of the mesh that workers prove, a `hard` entry of the library."""
_QUICK_SPREAD = (200, 1)
_REAL_WORKERS = (None, 1, 2)
_IMAGINED_WORKERS = (2, 256)


def resuming(options: Options) -> Iterator[Row]:
    for family, size, seed, objective in options.some(_RESUMED):
        network = common.generate(family, options.pick(size, 100), seed)
        whole = cutsolver.solve(network, objective=objective)
        runs = []
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "saved.npz")
            status = ""
            most = 0
            while status != "optimal":
                limit = max(whole.seconds / _RUNS, 0.02)
                start = time.perf_counter()
                part = cutsolver.solve(
                    network, objective=objective, checkpoint=path, time_limit=limit
                )
                runs.append(time.perf_counter() - start)
                status = part.status
                most = max(most, path.stat().st_size)
        if abs(part.lower_bound - whole.lower_bound) > 2e-9 * whole.lower_bound:
            raise SystemExit(f"CONTRADICTION on {network.name}")
        yield {"network": network.name, "whole": whole.seconds, "runs": runs, "bytes": most}


def render_resuming(rows: list[Row]) -> Cells:
    yield "network", "unbroken (s)", "runs", "in all (s)", "ratio", "largest file (MB)"
    for row in rows:
        whole = row["whole"]
        total = sum(row["runs"])
        times = common.seconds(whole), len(row["runs"]), common.seconds(total)
        yield row["network"], *times, f"{total / whole:.2f}", f"{row['bytes'] / 1e6:.0f}"


@cache
def _real_run(nodes: int, seed: int, count: int | None) -> cutsolver.Result:
    """The proof of a mesh on so many local workers. The two tables below share these runs."""
    return cutsolver.solve(common.generate("mesh", nodes, seed), "search", workers=count)


def workers(options: Options) -> Iterator[Row]:
    nodes, seed = options.pick(_SPREAD, _QUICK_SPREAD)
    network = common.generate("mesh", nodes, seed)
    results = [_real_run(nodes, seed, count) for count in _REAL_WORKERS]
    if len({result.upper_bound for result in results}) > 1:
        raise SystemExit(f"CONTRADICTION on {network.name}")
    yield {"network": network.name, "seconds": [result.seconds for result in results]}


def render_workers(rows: list[Row]) -> Cells:
    yield "network", "no cluster (s)", "one worker (s)", "two workers (s)", "speed-up of two"
    for row in rows:
        alone, _, two = row["seconds"]
        yield row["network"], *map(common.seconds, row["seconds"]), f"{alone / two:.2f}"


def predicted(options: Options) -> Iterator[Row]:
    nodes, seed = options.pick(_SPREAD, _QUICK_SPREAD)
    network = common.generate("mesh", nodes, seed)
    alone = _real_run(nodes, seed, None)
    for count in _IMAGINED_WORKERS:
        result, imagined = replay(network, count)
        row = {
            "network": network.name,
            "workers": count,
            "alone": alone.seconds,
            "seconds": imagined.now,
            "busy": imagined.busy,
        }
        if result.upper_bound != alone.upper_bound:
            raise SystemExit(f"CONTRADICTION on {network.name}")
        if count in _REAL_WORKERS:
            row["real"] = _real_run(nodes, seed, count).seconds
        yield row


def render_predicted(rows: list[Row]) -> Cells:
    predictions = "predicted (s)", "predicted speed-up", "all units (s)"
    yield "network", "workers", *predictions, "real (s)", "predicted over real"
    for row in rows:
        seconds = row["seconds"]
        speed_up = f"{row['alone'] / seconds:.1f}"
        prediction = common.seconds(seconds), speed_up, common.seconds(row["busy"])
        check = "", ""
        if "real" in row:
            check = common.seconds(row["real"]), f"{seconds / row['real']:.2f}"
        yield row["network"], row["workers"], *prediction, *check


TABLES = {
    "resuming": Table(resuming, render_resuming),
    "workers": Table(workers, render_workers),
    "predicted": Table(predicted, render_predicted),
}
