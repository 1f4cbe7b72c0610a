"""Labelling stacks, checking certificates, and reading large files."""

import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import common
import numpy as np

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped

_RADIO = {"rows": "sender", "power": 1, "noise": 0.01}
_MATRIX = {"rows": "sender", "values": "linear", "over": "nodes"}


def _timed(call: Callable[..., Any], *arguments: Any, **options: Any) -> tuple[Any, float]:
    start = time.perf_counter()
    return call(*arguments, **options), time.perf_counter() - start


def _enumerated(gains: np.ndarray) -> np.ndarray:
    size = gains.shape[1]
    masks = (np.arange(2**size)[:, None] >> np.arange(size) & 1).astype(float)
    best = []
    for block in np.array_split(gains, len(gains) // 20):
        signal = np.diagonal(block, axis1=1, axis2=2)[:, None] * masks
        floor = masks @ (block * (1 - np.eye(size))) + _RADIO["noise"]
        best.append(np.log2(1 + signal / floor).sum(axis=2).max(axis=1))
    return np.concatenate(best)


def _one_by_one(gains: np.ndarray) -> None:
    for gain in gains:
        cutsolver.solve(cutsolver.Instance.from_link_gains(gain, **_RADIO), objective="rate")


def small_labels(options: Options) -> Iterator[Row]:
    count = options.pick(10_000, 100)
    for boost in options.some((1, 10, 100)):
        gains = np.random.default_rng(101).exponential(size=(count, 10, 10))
        gains *= 1 + (boost - 1) * np.eye(10)
        labels, ours = _timed(cutsolver.solve_many, gains, objective="rate", **_RADIO)
        optima, numpy = _timed(_enumerated, gains)
        if not np.allclose(labels.lower_bound, optima, rtol=1e-12):
            raise SystemExit("CONTRADICTION between solve_many and the enumeration")
        loop = 50 * _timed(_one_by_one, gains[: count // 50])[1]
        yield {"boost": boost, "seconds": [total / count for total in (ours, numpy, loop)]}


def render_small_labels(rows: list[Row]) -> Cells:
    yield "own gain over the others'", "`solve_many`", "enumeration in NumPy", "a loop over `solve`"
    yield from ((row["boost"], *(f"{1e6 * s:,.0f}" for s in row["seconds"])) for row in rows)


def labels(options: Options) -> Iterator[Row]:
    networks = [common.generate("d2d", 50, 101 + seed) for seed in range(options.pick(300, 2))]
    gains = np.array([n.gain[np.ix_(n.senders, n.receivers)] for n in networks])
    first = networks[0]
    radio = {"power": first.power[0], "noise": first.noise[-1], "snr_gap": first.snr_gap}
    label = partial(
        cutsolver.solve_many, gains, rows="sender", objective="rate", threads=2, **radio
    )
    runs = {method: _timed(label, method) for method in ("auto", "fplinq", "greedy")}
    for method, (found, seconds) in runs.items():
        ratios = found.lower_bound / runs["auto"][0].upper_bound
        quality = {"proved": int(found.proved.sum()), "mean": ratios.mean(), "worst": ratios.min()}
        yield {"method": method, "seconds": seconds} | quality


def render_labels(rows: list[Row]) -> Cells:
    yield "method", "proved", "seconds", "mean over the optimum", "worst"
    for row in rows:
        ratios = (f"{row[key]:.3f}" for key in ("mean", "worst"))
        yield f"`{row['method']}`", row["proved"], common.seconds(row["seconds"]), *ratios


def scores(options: Options) -> Iterator[Row]:
    random = np.random.default_rng(101)
    count = options.pick(1000, 20)
    gains = random.exponential(size=(count, 10, 10)) * (1 + 9 * np.eye(10))
    mine = random.random((count, 10)) < 0.4
    for name, problem in (("links", {"threshold": 2}), ("sum-rate", {"objective": "rate"})):
        label = partial(cutsolver.solve_many, gains, **_RADIO, **problem)
        score = partial(cutsolver.score, gains, mine, **_RADIO, **problem)
        calls = label, score, partial(score, labels=label())
        yield {"problem": name, "seconds": [min(_timed(c)[1] for _ in range(5)) for c in calls]}


def render_scores(rows: list[Row]) -> Cells:
    yield "objective", "`solve_many`", "`score`", "`score` with labels"
    yield from ((row["problem"], *(f"{1e3 * s:.1f}" for s in row["seconds"])) for row in rows)


def new_weights(options: Options) -> Iterator[Row]:
    random = np.random.default_rng(101)
    gains = random.exponential(size=(20, 20)) * (1 + 9 * np.eye(20))
    cases = {
        "a conflict graph": (
            cutsolver.Instance.from_conflict_graph(np.triu(gains < 0.25)),
            "weight",
        ),
        "Rayleigh gains": (
            cutsolver.Instance.from_link_gains(gains, threshold=2, **_RADIO),
            "weight",
        ),
        "`d2d`, for the sum-rate": (common.generate("d2d", 20, 101), "rate"),
    }
    for name, (network, objective) in cases.items():
        queues = random.integers(0, 50, (options.pick(2000, 5), 20))
        solve = partial(cutsolver.solve, network, objective=objective)
        yield {"network": name, "seconds": np.median([_timed(solve, weights=w)[1] for w in queues])}


def render_new_weights(rows: list[Row]) -> Cells:
    yield "20 links", "milliseconds"
    yield from ((row["network"], f"{1e3 * row['seconds']:.2f}") for row in rows)


def certificates(options: Options) -> Iterator[Row]:
    for nodes in options.some((50, 100, 120, 150)):
        for seed in options.some(range(1, 6)):
            with tempfile.TemporaryDirectory() as folder:
                mesh = common.mesh(nodes, seed)
                path = Path(folder, "proof.json.gz")
                result = cutsolver.solve(mesh, certificate=path, time_limit=60)
                if not (verdict := cutsolver.check(mesh, path)):
                    raise SystemExit(verdict.fault)
                checked = {"check": verdict.seconds, "bytes": path.stat().st_size}
            yield {"nodes": nodes, "seed": seed} | answer(result) | checked


def render_certificates(rows: list[Row]) -> Cells:
    yield "nodes", "slowest solve (s)", "slowest check (s)", "most kB"
    for nodes, runs in grouped(rows, "nodes").items():
        solve, check, size = (max(r[key] for r in runs) for key in ("seconds", "check", "bytes"))
        yield nodes, common.seconds(solve), common.seconds(check), f"{size / 1000:.1f}"


def _write(kind: str, nodes: int, folder: Path) -> tuple[Path, dict[str, object]]:
    network = cutsolver.generate("shadowed", nodes=nodes)
    path = folder / f"{nodes}.{kind}"
    radio = {"power": 0.01, "noise": 1e-13, "threshold": 10}
    if kind == "json":
        cutsolver.convert(network, path)
        return path, {}
    if kind == "measurements":
        rows = (f"{i},{j},{g:.6g}\n" for (i, j), g in np.ndenumerate(network.gain) if i != j)
        path.write_text("src,dst,gain_linear\n" + "".join(rows))
        return path, {**radio}
    (np.save if kind == "npy" else np.savetxt)(path, network.gain)
    return path, radio | _MATRIX


def reading(options: Options) -> Iterator[Row]:
    for kind in ("json", "measurements", "csv", "npy"):
        with tempfile.TemporaryDirectory() as folder:
            path, flags = _write(kind, options.pick(950, 30), Path(folder))
            seconds = _timed(cutsolver.read, path, **flags)[1]
            tracemalloc.start()
            cutsolver.read(path, **flags)
            sizes = {"file": path.stat().st_size, "memory": tracemalloc.get_traced_memory()[1]}
            tracemalloc.stop()
        yield {"format": kind, "seconds": seconds} | sizes


def render_reading(rows: list[Row]) -> Cells:
    yield "format", "seconds", "file (MB)", "memory (MB)"
    for row in rows:
        sizes = (f"{row[key] / 1e6:.0f}" for key in ("file", "memory"))
        yield row["format"], common.seconds(row["seconds"]), *sizes


TABLES = {
    "small-labels": Table(small_labels, render_small_labels),
    "scores": Table(scores, render_scores),
    "new-weights": Table(new_weights, render_new_weights),
    "labels": Table(labels, render_labels),
    "certificates": Table(certificates, render_certificates),
    "reading": Table(reading, render_reading),
}
