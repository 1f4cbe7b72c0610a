"""M1 against M2, in the form of Table I of Capone et al., and where the time of M2 goes."""

import cProfile
import pstats
from collections import Counter
from collections.abc import Iterator
from functools import partial

import common

import cutsolver
from cutsolver.problems import activation
from cutsolver.state.settings import Settings
from cutsolver.state.tracker import Tracker
from cutsolver.support.jit import KERNELS
from tables.table import Cells, Options, Row, Table, answer, grouped, proved

_COLUMNS = {
    "M1, SCIP": {"method": "m1"},
    "M1, HiGHS": {"method": "m1", "engine": "highs"},
    "M2, SCIP": {"method": "m2"},
    "M2 without cliques": {"method": "m2", "cliques": False},
    "`auto`": {"method": "auto"},
}
_PARTS = "SCIP", "kernels", "Python"


def race(nodes: int, columns: list[str], options: Options) -> Iterator[Row]:
    for seed in options.some(range(1, 6)):
        mesh, limit = common.mesh(nodes, seed), options.limit(20)
        answers = {
            name: answer(cutsolver.solve(mesh, time_limit=limit, **_COLUMNS[name]))
            for name in columns
        }
        common.require_agreement(mesh.name, list(answers.values()))
        yield {"network": mesh.name, "links": mesh.link_count, "answers": answers}


def render(rows: list[Row]) -> Cells:
    columns = list(rows[0]["answers"])
    yield "network", "links", "optimum", *columns
    for row in rows:
        answers = row["answers"].values()
        optimum = max(each["lower_bound"] for each in answers)
        yield row["network"], row["links"], optimum, *map(common.time_or_bounds, answers)
    means = (common.geometric_mean(r["answers"][c]["seconds"] for r in rows) for c in columns)
    yield "geometric mean", "", "", *map(common.seconds, means)


def shipped(options: Options) -> Iterator[Row]:
    for nodes in options.some(range(50, 101, 10)):
        for seed in options.some(range(1, 6)):
            result = cutsolver.solve(common.mesh(nodes, seed), "m2", time_limit=options.limit(60))
            yield {"nodes": nodes} | answer(result)


def render_shipped(rows: list[Row]) -> Cells:
    yield "nodes", "proved", "mean", "slowest"
    for nodes, runs in grouped(rows, "nodes").items():
        times = [run["seconds"] for run in runs]
        yield nodes, proved(runs), *map(common.seconds, (common.geometric_mean(times), max(times)))


def profile(options: Options) -> Iterator[Row]:
    kernels = {(k.py_func.__code__.co_filename, k.py_func.__name__) for k in KERNELS}
    for nodes in options.some((50, 80)):
        profiler, spent = cProfile.Profile(), Counter[str]()
        for seed in options.some(range(1, 6)):
            tracker = Tracker(common.mesh(nodes, seed), Settings("m2", options.limit(20)))
            profiler.runcall(activation.PROBLEM.run, tracker)
        for (file, _, name), timing in pstats.Stats(profiler).stats.items():
            in_scip = name == "solve" and file.endswith("scip.py")
            spent[_PARTS[0 if in_scip else 1 if (file, name) in kernels else 2]] += timing[2]
        yield {"nodes": nodes, "seconds": spent}


def render_profile(rows: list[Row]) -> Cells:
    yield "nodes", *_PARTS
    for row in rows:
        spent = Counter(row["seconds"])
        yield row["nodes"], *(f"{spent[part] / spent.total():.0%}" for part in _PARTS)


TABLES = {
    "formulations": Table(partial(race, 50, list(_COLUMNS)), render),
    "formulations-80": Table(partial(race, 80, ["M1, HiGHS", "M2, SCIP", "`auto`"]), render),
    "m2-meshes": Table(shipped, render_shipped),
    "m2-profile": Table(profile, render_profile),
}
