"""`auto` on meshes, on two threads, on many small networks, and from an empty cache."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import common

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped, solve_in_a_process

_LONG_PROOFS = [("mesh", 240, 1), ("mesh", 240, 2), ("mesh", 240, 3)]
_FIRST_CALLS = {
    "`solve`, a mesh of 100 nodes": "c.solve(c.generate('mesh', nodes=100))",
    "`solve_many`, the sum-rate of 30 links": "c.solve_many(np.random.default_rng(0).exponential("
    "size=(20, 30, 30)), rows='sender', power=1, noise=0.1, objective='rate')",
    "`schedule`, a frame for 50 nodes": "c.schedule(c.generate('mesh'), rates='fixed')",
    "`schedule`, Shannon rates on 20 links": "c.schedule(c.generate('demands'))",
    "`compile`": "c.compile()",
}


def meshes(options: Options) -> Iterator[Row]:
    for nodes in options.some(range(50, 101, 10)):
        for seed in options.some(range(1, 6)):
            mesh = common.mesh(nodes, seed)
            yield {"nodes": nodes} | solve_in_a_process(mesh) | answer(cutsolver.solve(mesh))


def render_meshes(rows: list[Row]) -> Cells:
    yield "nodes", "optima", "slowest solve (s)", "slowest process (s)", "most MB"
    for nodes, runs in grouped(rows, "nodes").items():
        optima = " ".join(common.interval(r["lower_bound"], r["upper_bound"]) for r in runs)
        slowest = (common.seconds(max(r[key] for r in runs)) for key in ("seconds", "process"))
        yield nodes, optima, *slowest, max(r["megabytes"] for r in runs)


def large_meshes(options: Options) -> Iterator[Row]:
    for nodes in options.some((120, 150, 200)):
        for seed in options.some(range(1, 6)):
            result = cutsolver.solve(common.mesh(nodes, seed), time_limit=30, threads=2)
            yield {"nodes": nodes, "seed": seed} | answer(result)


def render_large_meshes(rows: list[Row]) -> Cells:
    yield "nodes", *(f"seed {seed}" for seed in grouped(rows, "seed"))
    for nodes, runs in grouped(rows, "nodes").items():
        yield nodes, *map(common.value_and_time, runs)


def threads(options: Options) -> Iterator[Row]:
    for case in options.some(_LONG_PROOFS):
        network = common.generate(*case)
        limit = options.limit(60)
        one, two = (answer(cutsolver.solve(network, threads=n, time_limit=limit)) for n in (1, 2))
        yield {"network": network.name, "one": one, "two": two}


def render_threads(rows: list[Row]) -> Cells:
    yield "network", "one thread (s)", "two threads (s)", "ratio"
    for row in rows:
        one, two = row["one"], row["two"]
        ratio = f"{one['seconds'] / two['seconds']:.2f}"
        yield row["network"], *map(common.time_or_bounds, (one, two)), ratio


def extremes(options: Options) -> Iterator[Row]:
    seeds = range(1000, options.pick(2000, 1010))
    times = [cutsolver.solve(common.generate("pairs", 30, seed)).seconds for seed in seeds]
    huge = common.generate("mesh", options.pick(1000, 100), 1)
    summary = {"count": len(times), "mean": sum(times) / len(times), "slowest": max(times)}
    yield summary | {"huge": solve_in_a_process(huge, time_limit=options.limit(20))}


def render_extremes(rows: list[Row]) -> Cells:
    [row], huge = rows, rows[0]["huge"]
    yield "work", "measured"
    times = f"mean {1000 * row['mean']:.1f} ms, slowest {1000 * row['slowest']:.1f} ms"
    yield f"{row['count']:,} networks of 30 pairs", times
    bounds = common.interval(huge["lower_bound"], huge["upper_bound"])
    yield "a mesh of 1,000 nodes", f"{bounds} in {huge['process']:.1f} s and {huge['megabytes']} MB"


def first_calls(options: Options) -> Iterator[Row]:
    for name, call in options.some(_FIRST_CALLS.items()):
        times = []
        with tempfile.TemporaryDirectory() as cache:
            command = [sys.executable, "-c", f"import cutsolver as c, numpy as np; {call}"]
            for _ in range(2):
                start = time.perf_counter()
                empty = options.pick({"NUMBA_CACHE_DIR": cache}, {})
                subprocess.run(command, env=os.environ | empty, check=True, capture_output=True)
                times.append(time.perf_counter() - start)
        yield {"call": name, "seconds": times}


def render_first_calls(rows: list[Row]) -> Cells:
    yield "call", "first process (s)", "next process (s)"
    yield from ((row["call"], *map(common.seconds, row["seconds"])) for row in rows)


TABLES = {
    "meshes": Table(meshes, render_meshes),
    "large-meshes": Table(large_meshes, render_large_meshes),
    "threads": Table(threads, render_threads),
    "extremes": Table(extremes, render_extremes),
    "first-calls": Table(first_calls, render_first_calls),
}
