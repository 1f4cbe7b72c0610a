"""Site selection: `auto` beside M2, M1 on HiGHS, and CP-SAT. Those start from its answer."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import common

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped

_CASES = [(14, 80, 8), (25, 400, 3)]
"""The sites, the points, and the limit in seconds."""
_LARGE_CASES = [(36, 600, 5), (42, 750, 3), (50, 1000, 2)]
"""The sites, the points, and the number of seeds."""


def _cp_sat(network: cutsolver.Instance, limit: float, start: cutsolver.Result) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "instance.json")
        cutsolver.convert(network, path)
        peer = Path(__file__).with_name("peer_cpsat_sites.py")
        links = json.dumps([link.index for link in start.links])
        printed = subprocess.check_output([sys.executable, peer, path, str(limit), "1", links])
    return answer(json.loads(printed))


def measure(options: Options) -> Iterator[Row]:
    for sites, points, seconds in options.some(_CASES):
        network = cutsolver.generate("sites", sites=sites, points=points, seed=101)
        limit = options.limit(seconds)
        ours = cutsolver.solve(network, time_limit=limit)
        m2 = cutsolver.solve(network, "m2", start=ours, time_limit=limit)
        m1 = cutsolver.solve(network, "m1", engine="highs", start=ours, time_limit=limit)
        answers = {"`auto`": answer(ours), "`m2`": answer(m2), "`m1` on HiGHS": answer(m1)}
        if find_spec("ortools") or not options.quick:
            answers["CP-SAT"] = _cp_sat(network, limit, ours)
        common.require_agreement(network.name, list(answers.values()))
        yield {"sites": sites, "points": points, "answers": answers}


def render(rows: list[Row]) -> Cells:
    yield "sites, points", *rows[0]["answers"]
    for row in rows:
        size = f"{row['sites']}, {row['points']:,}"
        yield size, *map(common.value_and_time, row["answers"].values())


def measure_large(options: Options) -> Iterator[Row]:
    for sites, points, seeds in options.pick(_LARGE_CASES, [(14, 80, 1)]):
        for seed in range(101, 101 + seeds):
            network = cutsolver.generate("sites", sites=sites, points=points, seed=seed)
            found = cutsolver.solve(network, threads=2, time_limit=options.limit(60))
            yield {"size": f"{sites}, {points:,}", "seed": seed} | answer(found)


def render_large(rows: list[Row]) -> Cells:
    yield "sites, points", "by seed, from 101 on"
    for size, group in grouped(rows, "size").items():
        yield size, ", ".join(map(common.time_or_gap, group))


TABLES = {"sites": Table(measure, render), "large-sites": Table(measure_large, render_large)}
