"""Proofs of about a minute: cut into runs, on local workers, and on imagined ones."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import common

import cutsolver
from tables.replay import replay
from tables.table import Cells, Options, Row, Table

_RUNS = 10
_RESUMED = (("mesh", 240, 2, "weight"), ("weighted", 200, 1, "weight"), ("d2d", 130, 4, "rate"))
_SPREAD = ((240, 2), (240, 1))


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


def workers(options: Options) -> Iterator[Row]:
    for nodes, seed in options.some(_SPREAD):
        network = common.generate("mesh", options.pick(nodes, 100), seed)
        results = [cutsolver.solve(network, workers=count) for count in (None, 1, 2)]
        if len({result.upper_bound for result in results}) > 1:
            raise SystemExit(f"CONTRADICTION on {network.name}")
        yield {"network": network.name, "seconds": [result.seconds for result in results]}


def render_workers(rows: list[Row]) -> Cells:
    yield "network", "no cluster (s)", "one worker (s)", "two workers (s)", "ratio"
    for row in rows:
        _, one, two = row["seconds"]
        yield row["network"], *map(common.seconds, row["seconds"]), f"{one / two:.2f}"


def predicted(options: Options) -> Iterator[Row]:
    for nodes, seed in _SPREAD[:1]:
        network = common.generate("mesh", options.pick(nodes, 100), seed)
        for size in (1, 16, 256):
            _, imagined = replay(network, size)
            times = {"seconds": imagined.now, "busy": imagined.busy}
            yield {"network": network.name, "workers": size} | times


def render_predicted(rows: list[Row]) -> Cells:
    yield "network", "workers", "predicted (s)", "predicted speed-up", "all units (s)"
    alone = {row["network"]: row["seconds"] for row in rows if row["workers"] == 1}
    for row in rows:
        times = common.seconds(row["seconds"]), f"{alone[row['network']] / row['seconds']:.1f}"
        yield row["network"], row["workers"], *times, common.seconds(row["busy"])


TABLES = {
    "resuming": Table(resuming, render_resuming),
    "workers": Table(workers, render_workers),
    "predicted": Table(predicted, render_predicted),
}
