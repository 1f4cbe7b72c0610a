"""Branch-and-price over channels, beside M1 on each channel where the objective is linear."""

from collections.abc import Iterator
from functools import partial

import common

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped, solve_in_a_process

_SIZES = (20, 2), (20, 4), (30, 3), (50, 2)
_ONE_THREAD = [(family, *size, 5) for family in ("d2d", "subbands") for size in _SIZES]
_TWO_THREADS = [
    *(("mesh", 50, 2, 5), ("mesh", 50, 3, 5), ("mesh", 50, 4, 5), ("d2d", 50, 4, 5)),
    ("mesh", 80, 2, 2),
]
"""The family, its size, the channels, and the number of seeds."""


def generated(cases: list, threads: int, limit: float, options: Options) -> Iterator[Row]:
    for family, size, channels, seeds in options.some(cases):
        for seed in options.some(range(101, 101 + seeds)):
            if family == "subbands":
                network = cutsolver.generate(family, links=size, channels=channels, seed=seed)
            else:
                network = common.generate(family, size, seed)
            problem = {"channels": channels, "objective": "weight" if family == "mesh" else "rate"}
            found = solve_in_a_process(
                network, time_limit=options.limit(limit), threads=threads, **problem
            )
            yield {"networks": f"`{family}`, {size} on {channels}", "seed": seed} | found


def render(rows: list[Row]) -> Cells:
    seeds = grouped(rows, "seed")
    yield "size and channels", *(f"seed {seed}" for seed in seeds), "most MB"
    for name, runs in grouped(rows, "networks").items():
        cells = [*map(common.time_or_bounds, runs), *[""] * (len(seeds) - len(runs))]
        yield name, *cells, max(run["megabytes"] for run in runs)


def _race(name: str, network: cutsolver.Instance, options: Options, **problem: object) -> Row:
    solve = partial(cutsolver.solve, network, time_limit=options.limit(10), **problem)
    answers = [answer(solve()), answer(solve("m1", engine="highs"))]
    common.require_agreement(name, answers)
    return {"network": name, "answers": answers}


def baselines(options: Options) -> Iterator[Row]:
    networks = {
        "`connections`, 30 links": cutsolver.generate("connections", links=30, dmax=40, seed=101),
        "`mesh`, 50 nodes": common.generate("mesh", 50, 101),
        "`rooms`, 9": common.generate("rooms", 9, 101),
    }
    for name, network in options.some(networks.items()):
        objective = "rate" if network.rate_table else "weight"
        yield _race(f"{name}, on 3", network, options, channels=3, objective=objective)


def grenoble(options: Options) -> Iterator[Row]:
    assert options.data is not None
    for threshold, channels in options.some((t, c) for t in (20, 30) for c in (2, 4, 16)):
        chosen = list(range(11, 27, 16 // channels))
        trace = next(options.data.rglob("grenoble*.k7*"))
        network = cutsolver.read(trace, trace_channel=chosen, threshold_db=threshold)
        yield _race(f"{threshold} dB, {channels} channels", network, options)


def render_baselines(rows: list[Row]) -> Cells:
    yield "network", "`auto`", "`m1` on HiGHS"
    yield from ((row["network"], *map(common.value_and_time, row["answers"])) for row in rows)


TABLES = {
    "channels": Table(partial(generated, _ONE_THREAD, 1, 30), render),
    "large-channels": Table(partial(generated, _TWO_THREADS, 2, 60), render),
    "channel-baselines": Table(baselines, render_baselines),
    "grenoble": Table(grenoble, render_baselines, needs_data=True),
}
