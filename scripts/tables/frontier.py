"""The largest problems of each kind that a minute on two threads settles, or nearly so."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import common

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped


class _Case(NamedTuple):
    run: Callable[..., Any]
    family: str
    size: int
    problem: dict[str, Any]
    wanted_gap: float
    seed_count: int


_SOLVE = cutsolver.solve
_SCHEDULE = cutsolver.schedule
_POWERS = {"objective": "rate", "power_control": True}
_ALL_SERVED = {"objective": "rate", "serve_all": True, "power_levels": [10, 3, 1, 0.3]}
_CASES = {
    "a mesh of 300 nodes": _Case(_SOLVE, "mesh", 300, {}, 0, 3),
    "a mesh of 100 nodes on 3 channels": _Case(_SOLVE, "mesh", 100, {"channels": 3}, 0, 2),
    "a frame for 100 nodes": _Case(_SCHEDULE, "mesh", 100, {"rates": "fixed"}, 0.01, 2),
    "a Shannon schedule for 100 nodes": _Case(_SCHEDULE, "mesh", 100, {}, 0.1, 2),
    "continuous powers, 30 `d2d` links": _Case(_SOLVE, "d2d", 30, _POWERS, 0.05, 3),
    "the same, 20 links on 2 channels": _Case(
        _SOLVE, "d2d", 20, _POWERS | {"channels": 2}, 0.01, 3
    ),
    "20 `subbands` links, all served at 4 levels": _Case(
        _SOLVE, "subbands", 20, _ALL_SERVED, 0.01, 3
    ),
}


def frontier(options: Options) -> Iterator[Row]:
    for name, case in options.some(_CASES.items()):
        limits = {"threads": 2, "time_limit": options.limit(60)}
        if case.wanted_gap and case.run is _SOLVE:  # A schedule takes no gap at which to stop.
            limits["gap"] = case.wanted_gap
        for seed in options.some(range(101, 101 + case.seed_count)):
            network = common.generate(case.family, case.size, seed)
            found = case.run(network, **case.problem, **limits)
            yield {"case": name, "wanted": case.wanted_gap, "gap": found.gap} | answer(found)


def render_frontier(rows: list[Row]) -> Cells:
    def cell(run: Row) -> str:
        if run["status"] in ("optimal", "gap_limit"):
            return common.seconds(run["seconds"])
        return f"{run['gap']:.1%}"

    yield "problem", "wanted", "by seed, from 101 on"
    for name, runs in grouped(rows, "case").items():
        wanted_gap = runs[0]["wanted"]
        yield name, f"{wanted_gap:.0%}" if wanted_gap else "a proof", ", ".join(map(cell, runs))


TABLES = {"frontier": Table(frontier, render_frontier)}
