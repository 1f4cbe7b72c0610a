"""`auto` beside CP-SAT, and beside HiGHS on M1."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from itertools import product
from pathlib import Path

import common

import cutsolver
from tables.table import Cells, Options, Row, Table, answer

_NETWORKS = [
    *(("pairs", 100), ("pairs", 140)),
    *(("weighted", 100), ("queues", 100), ("shadowed", 80), ("spread", 50), ("lattice", 100)),
    *(("weighted-pairs", 140), ("sparse", 200), ("graph", 200), ("graph", 300)),
]


def _race(network: cutsolver.Instance, limit: float, options: Options) -> Row:
    answers = {"auto": answer(cutsolver.solve(network, time_limit=limit))}
    if find_spec("ortools") or not options.quick:
        with tempfile.TemporaryDirectory() as folder:
            cutsolver.convert(network, path := Path(folder, "instance.json"))
            peer = Path(__file__).with_name("peer_cpsat.py")
            printed = subprocess.check_output([sys.executable, peer, path, str(limit), "1"])
        answers["CP-SAT"] = answer(json.loads(printed))
    answers["HiGHS"] = answer(cutsolver.solve(network, "m1", engine="highs", time_limit=limit))
    common.require_agreement(network.name, list(answers.values()))
    return {"network": network.name, "answers": answers}


def generated(options: Options) -> Iterator[Row]:
    for family, size in options.some(_NETWORKS):
        yield _race(common.generate(family, size, 101), options.limit(20), options)


def meshes(options: Options) -> Iterator[Row]:
    for nodes, seed in options.some(product((80, 90, 100), range(101, 105))):
        yield _race(common.generate("mesh", nodes, seed), options.limit(60), options)


def measured(options: Options) -> Iterator[Row]:
    assert options.data is not None
    paths = [*options.data.rglob("grenoble*.k7*"), *sorted(options.data.rglob("15-15-*"))]
    for path in options.some(paths):
        yield _race(cutsolver.read(path), options.limit(10), options)


def render(rows: list[Row]) -> Cells:
    yield "network", *rows[0]["answers"], "ratio"
    for row in rows:
        ours, *peers = answers = row["answers"].values()
        best = min(peers, key=lambda peer: (peer["status"] != "optimal", peer["seconds"]))
        ratio = ">" * (best["status"] != "optimal") + f"{best['seconds'] / ours['seconds']:.0f}"
        cells = map(common.time_or_bounds, answers)
        yield row["network"], *cells, ratio if ours["status"] == "optimal" else ""


def render_with_mean(rows: list[Row]) -> Cells:
    yield from render(rows)
    times = [[each["seconds"] for each in row["answers"].values()] for row in rows]
    means = map(common.geometric_mean, zip(*times, strict=True))
    ratio = common.geometric_mean(min(peers) / ours for ours, *peers in times)
    yield "geometric mean", *map(common.seconds, means), f"{ratio:.0f}"


TABLES = {
    "peer-meshes": Table(meshes, render_with_mean),
    "peers": Table(generated, render),
    "measured": Table(measured, render, needs_data=True),
}
