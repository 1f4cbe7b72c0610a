"""The sum-rate over continuous powers, and power control under thresholds."""

import csv
import time
from collections.abc import Iterator
from functools import partial
from statistics import mean

import common
import numpy as np

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped, solve_in_a_process

_GAP = 1e-3
_POWERS = {"objective": "rate", "power_control": True, "gap": _GAP}
_CASES = [
    *(("gaussian", 20, 60), ("gaussian", 30, 60), ("adhoc", 15, 60), ("adhoc", 20, 60)),
    *(("d2d", 12, 60), ("d2d", 16, 60), ("d2d", 20, 20)),
]
"""The family, its links, and the limit in seconds."""
_RACED = 5
"""Of the published matrices, so many are also given to the method mixed-monotonic."""


def families(options: Options) -> Iterator[Row]:
    for family, links, limit in options.some(_CASES):
        for seed in options.some(range(101, 106)):
            network = common.generate(family, links, seed)
            found = solve_in_a_process(network, time_limit=options.limit(limit), **_POWERS)
            wmmse = cutsolver.solve(network, "wmmse", **_POWERS).lower_bound
            on_off = cutsolver.solve(network, objective="rate").lower_bound
            yield {"networks": f"`{family}`, {links}", "wmmse": wmmse, "on_off": on_off} | found


def render_families(rows: list[Row]) -> Cells:
    yield "links", "seconds, or the gap left", "WMMSE", "on/off optimum", "most MB"
    for name, runs in grouped(rows, "networks").items():
        gaps = [1 - run["lower_bound"] / run["upper_bound"] for run in runs]
        times = [
            common.seconds(run["seconds"]) if gap <= _GAP else f"{gap:.1%}"
            for run, gap in zip(runs, gaps, strict=True)
        ]
        shares = [
            mean(run[key] / run["lower_bound"] for run in runs) for key in ("wmmse", "on_off")
        ]
        yield (
            name,
            ", ".join(times),
            *map("{:.1%}".format, shares),
            max(r["megabytes"] for r in runs),
        )


def published(options: Options) -> Iterator[Row]:
    """The values are published to an absolute 0.01."""
    import h5py

    assert options.data is not None
    with h5py.File(options.data / "mixed-monotonic-gains.h5") as file:
        gains = file["channels"][:]
    with open(options.data / "mixed-monotonic-results.csv") as file:
        known = [row for row in csv.DictReader(file) if row["links"] in ("10", "20")]
    for row in options.some(known):
        links = int(row["links"])
        number = int(row["matrix"])
        value = float(row["value"])
        matrix = gains[number, :links, :links]
        network = cutsolver.Instance.from_link_gains(matrix, rows="receiver", power=1, noise=0.01)
        solve = partial(cutsolver.solve, network, time_limit=options.limit(600), **_POWERS)
        answers = [answer(solve()), {"lower_bound": value, "upper_bound": value + 0.01}]
        common.require_agreement(f"matrix {number}", answers)
        raced = solve("mixed-monotonic").seconds if number < _RACED else None
        yield {"links": links, "published": float(row["seconds"]), "raced": raced} | answers[0]


def render_published(rows: list[Row]) -> Cells:
    yield "links", "matrices", "`auto`", "as published", "raced: `auto`", "`mixed-monotonic`"
    for links, runs in grouped(rows, "links").items():
        raced = [run for run in runs if run["raced"] is not None]
        columns = (runs, "seconds"), (runs, "published"), (raced, "seconds"), (raced, "raced")
        yield links, len(runs), *(common.seconds(mean(r[k] for r in each)) for each, k in columns)


def labels(options: Options) -> Iterator[Row]:
    gains = np.random.default_rng(101).exponential(size=(options.pick(1000, 2), 10, 10))
    label = partial(cutsolver.solve_many, rows="sender", power=1, noise=1, **_POWERS)
    label(gains[:20])
    start = time.perf_counter()
    label(gains)
    yield {"matrices": len(gains), "seconds": time.perf_counter() - start}


def render_labels(rows: list[Row]) -> Cells:
    yield "`gaussian` matrices of 10 links", "milliseconds each"
    yield from ((r["matrices"], f"{1000 * r['seconds'] / r['matrices']:.1f}") for r in rows)


def thresholds(options: Options) -> Iterator[Row]:
    for nodes in options.some((80, 100)):
        for seed in options.some(range(101, 106)):
            mesh = common.generate("mesh", nodes, seed)
            limit = options.limit(60)
            found = solve_in_a_process(mesh, power_control=True, threads=2, time_limit=limit)
            yield {"nodes": nodes} | found


def render_thresholds(rows: list[Row]) -> Cells:
    yield "nodes", "seconds, or the bounds left", "most MB"
    for nodes, runs in grouped(rows, "nodes").items():
        yield nodes, ", ".join(map(common.time_or_bounds, runs)), max(r["megabytes"] for r in runs)


TABLES = {
    "continuous-power": Table(families, render_families),
    "published-powers": Table(published, render_published, needs_data=True),
    "power-labels": Table(labels, render_labels),
    "mesh-powers": Table(thresholds, render_thresholds),
}
