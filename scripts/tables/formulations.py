"""M1 against M2: as Capone et al. compared them, on equal links, and one ingredient at a time."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import common

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped, proved

_AS_PUBLISHED = "+no-dominance+heuristics=none"
PAPER = {"M1": f"m1{_AS_PUBLISHED}", "Figure 2": f"m2-iterative{_AS_PUBLISHED}"}
EQUAL = {"M1, SCIP": "m1", "M1, HiGHS": "m1@highs", "`m2`": "m2", "`auto`": "auto"}
LADDER = {
    "Figure 2, as published": PAPER["Figure 2"],
    "dominated links dropped": "m2-iterative+heuristics=none",
    "primal heuristics": "m2-iterative",
    "one tree": "m2+no-fractional+no-sender-branching",
    "covers at fractional points": "m2+no-cliques+engine-cuts+no-sender-branching",
    "cliques": "m2+no-group-covers+engine-cuts+no-sender-branching",
    "group covers": "m2+engine-cuts+no-sender-branching",
    "SCIP's cuts and presolve off": "m2@scip+no-sender-branching",
    "branching on senders": "m2@scip",
    "the tableau, with probing": "m2",
}
TAIL = {"M1, HiGHS": "m1@highs", "`m2`": "m2"}
_SLOW_M1 = 0.5
"""Seconds. On a mesh that M1 solves sooner, the set-up decides the ratio."""


def race(methods: dict[str, str], most: int, limit: float, options: Options) -> Iterator[Row]:
    """On the shipped meshes of up to `most` nodes."""
    cases = options.some(product(range(50, most + 1, 10), range(1, 6)))
    meshes = {(mesh := common.mesh(*case)).name: mesh for case in cases}
    study = cutsolver.compare(meshes.values(), methods, time_limit=options.limit(limit))
    for row in study.rows:
        keys = "instance", "method", "links", "model_links", "root_bound", "tree_nodes"
        nodes = meshes[row["instance"]].node_count
        yield {"nodes": nodes} | {key: row[key] for key in keys} | answer(row)


def race_on_fresh_meshes(options: Options) -> Iterator[Row]:
    for nodes, seed in options.some(product(range(50, 101, 10), range(101, 105))):
        mesh = cutsolver.generate("mesh", nodes=nodes, seed=seed)
        for row in cutsolver.compare(mesh, TAIL, time_limit=options.limit(60)).rows:
            yield {"nodes": nodes, "instance": mesh.name, "method": row["method"]} | answer(row)


def _mean(runs: list[Row], key: str) -> float:
    return sum(run[key] or 0 for run in runs) / len(runs)


def _time(runs: list[Row]) -> str:
    mean = common.seconds(common.geometric_mean(run["seconds"] for run in runs))
    return mean if all(r["status"] == "optimal" for r in runs) else f">{mean} ({proved(runs)})"


def render_paper(rows: list[Row]) -> Cells:
    yield "nodes", "links", *(f"{m}: {what}" for m in PAPER for what in ("seconds", "UB - LB"))
    for nodes, runs in grouped(rows, "nodes").items():
        cells = [nodes, f"{_mean(runs, 'links'):.0f}"]
        for own in grouped(runs, "method").values():
            cells += [_time(own), f"{_mean(own, 'upper_bound') - _mean(own, 'lower_bound'):.1f}"]
        yield cells


def render_equal(rows: list[Row]) -> Cells:
    yield "nodes", "links in the model", *EQUAL, "faster M1 over `m2`"
    for nodes, runs in (grouped(rows, "nodes") | {"all": rows}).items():
        methods = grouped(runs, "method")
        times = ([run["seconds"] for run in own] for own in grouped(runs, "instance").values())
        ratio = common.geometric_mean(min(scip, highs) / m2 for scip, highs, m2, _ in times)
        links = f"{_mean(methods['`m2`'], 'model_links'):.0f}"
        yield nodes, links, *map(_time, methods.values()), f"{ratio:.1f}"


def render_tail(rows: list[Row]) -> Cells:
    yield "nodes", *TAIL, "meshes where M1 is slow", "M1 over `m2` on those", "the least"
    for nodes, runs in (grouped(rows, "nodes") | {"all": rows}).items():
        times = [[run["seconds"] for run in own] for own in grouped(runs, "instance").values()]
        ratios = [m1 / m2 for m1, m2 in times if m1 > _SLOW_M1]
        cells = [nodes, *map(_time, grouped(runs, "method").values())]
        cells.append(f"{len(ratios)} of {len(times)}")
        if ratios:
            yield *cells, f"{common.geometric_mean(ratios):.1f}", f"{min(ratios):.1f}"
        else:
            yield *cells, "", ""


def render_ladder(rows: list[Row]) -> Cells:
    yield "ingredient added", "seconds", "root bound", "tree nodes"
    for name, runs in grouped(rows, "method").items():
        root = _mean(runs, "root_bound")
        nodes = _mean(runs, "tree_nodes")
        yield name, _time(runs), f"{root:.1f}", f"{nodes:,.0f}"


TABLES = {
    "paper": Table(partial(race, PAPER, 100, 30), render_paper),
    "formulations": Table(partial(race, EQUAL, 100, 60), render_equal),
    "m2-tail": Table(race_on_fresh_meshes, render_tail),
    "ladder": Table(partial(race, LADDER, 50, 30), render_ladder),
}
