"""Power control, packing, weights and rates, beside an explicit model where there is one."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import common
import numpy as np

import cutsolver
from tables import explicit_models
from tables.table import Cells, Options, Row, Table, answer, grouped, proved, solve_in_a_process

_PROOFS = [
    *(("d2d", 50), ("d2d-fair", 50), ("weighted", 100), ("weighted", 120), ("queues", 100)),
    *(("queues", 120), ("weighted-pairs", 140), ("graph", 100), ("graph", 200)),
]
_LARGE = [("d2d", 100), ("d2d", 500), ("weighted", 150), ("weighted-pairs", 200), ("sparse", 1000)]


def _with_models(seed: int) -> Iterator[tuple[str, Callable[..., Any], Callable[[float], Any]]]:
    """A name, our solve, and that of the explicit model under a time limit."""
    on_highs = explicit_models.solve
    for dmax in (10, 20, 40):
        network = cutsolver.generate("connections", links=50, dmax=dmax, seed=seed)
        ours = partial(cutsolver.solve, network, power_control=True)
        model = explicit_models.power_control(network)
        yield f"power control, 50 links, dmax {dmax}", ours, partial(on_highs, model)
    for nodes in (60, 200):
        network = common.generate("packing", nodes, seed)
        model = explicit_models.packing(network, 1000)
        yield (
            f"packing, {nodes} nodes",
            partial(cutsolver.pack, network, 1000),
            partial(on_highs, model),
        )
    for rooms in (9, 16, 36):
        ours = partial(cutsolver.solve, common.generate("rooms", rooms, seed), objective="rate")
        m1 = partial(ours, "m1", engine="highs")
        yield f"table rates, {rooms} rooms", ours, lambda limit, m1=m1: m1(time_limit=limit)


def models(options: Options) -> Iterator[Row]:
    for seed in options.some((101, 102)):
        for name, ours, model in options.some(_with_models(seed)):
            answers = [answer(ours(time_limit=10)), answer(model(options.limit(10)))]
            common.require_agreement(f"{name}, seed {seed}", answers)
            yield {"problem": name, "seed": seed, "answers": answers}


def render_models(rows: list[Row]) -> Cells:
    yield "problem", "optima", "cutsolver (s)", "model (s)"
    for name, runs in grouped(rows, "problem").items():
        sides = list(zip(*(run["answers"] for run in runs), strict=True))
        optima = ", ".join(common.interval(a["lower_bound"], a["upper_bound"]) for a in sides[0])
        yield name, optima, *(", ".join(map(common.time_or_bounds, side)) for side in sides)


def _fair_weights(network: cutsolver.Instance, slots: int = 12) -> np.ndarray:
    """The weights of proportional-fair scheduling, after some slots."""
    average = np.ones(network.link_count)
    for _ in range(slots):
        average *= 0.8
        for link in cutsolver.solve(network, objective="rate", weights=1 / average).links:
            average[link.index] += 0.2 * link.rate
    return 1 / average


def _case(family: str, size: int, seed: int) -> tuple[cutsolver.Instance, dict[str, Any]]:
    network = common.generate(family.removesuffix("-fair"), size, seed)
    if family.endswith("-fair"):
        network = network.with_weights(_fair_weights(network))
    return network, {"objective": "rate"} if family.startswith("d2d") else {}


def weights(options: Options) -> Iterator[Row]:
    for family, size in options.some(_PROOFS):
        for seed in options.some(range(101, 106)):
            network, problem = _case(family, size, seed)
            result = cutsolver.solve(network, time_limit=30, **problem)
            yield {"networks": f"`{family}`, {size}", "seed": seed} | answer(result)


def render_weights(rows: list[Row]) -> Cells:
    yield "family and size", "proved", "mean (s)", "slowest (s)"
    for name, runs in grouped(rows, "networks").items():
        times = [run["seconds"] for run in runs]
        yield name, proved(runs), *map(common.seconds, (common.geometric_mean(times), max(times)))


def large_weights(options: Options) -> Iterator[Row]:
    for family, size in options.some(_LARGE):
        for seed in options.some((101, 102)):
            network, problem = _case(family, size, seed)
            found = solve_in_a_process(network, time_limit=options.limit(20), threads=2, **problem)
            yield {"networks": f"`{family}`, {size}", "seed": seed} | found


def render_by_seed(rows: list[Row]) -> Cells:
    yield "networks", *(f"seed {seed}" for seed in grouped(rows, "seed")), "most MB"
    for name, runs in grouped(rows, "networks").items():
        yield name, *map(common.time_or_gap, runs), max(run["megabytes"] for run in runs)


TABLES = {
    "models": Table(models, render_models),
    "weights": Table(weights, render_weights),
    "large-weights": Table(large_weights, render_by_seed),
}
