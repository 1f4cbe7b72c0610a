"""Problems beyond the plain one: rules, lists, a user's model, and choices of channel and power."""

import csv
import runpy
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import mean, median

import common
import networkx
import numpy as np
import pyscipopt

import cutsolver
from cutsolver import Constraint, Instance, generate, solve
from tables.table import Cells, Options, Row, Table, answer, grouped

_EXAMPLES = Path(__file__).parents[2] / "examples"
_POWERS = {"objective": "rate", "power_control": True, "threads": 2}


def _quadrants(seed: int, limit: float, **method: str) -> Row:
    mesh = generate("weighted", nodes=80, seed=seed)
    quadrant = (mesh.positions[mesh.senders] > np.median(mesh.positions, axis=0)) @ [1, 2]
    rows = [Constraint(quadrant == number, upper=3) for number in range(4)]
    return answer(solve(mesh.replace(constraints=rows), time_limit=limit, **method))


def _pricing(seed: int, _: float) -> Row:
    network = generate("pairs", links=30, seed=seed)
    random = np.random.default_rng(seed)

    def call() -> None:
        pairs = random.permutation(30).reshape(-1, 2)
        rows = [Constraint(pair, [1, -1], 0, 0) for pair in pairs[:5]]
        rows += [Constraint(pair, upper=1) for pair in pairs[5:10]]
        solve(network.replace(weights=random.random(30), constraints=rows))

    return {"status": "optimal", "seconds": median(_timed(call) for _ in range(50))}


def _best(seed: int, limit: float) -> Row:
    mesh = generate("weighted", nodes=80, seed=seed)
    start = time.perf_counter()
    complete = cutsolver.best_sets(mesh, 100, time_limit=limit).complete
    return {"status": "optimal" if complete else "open", "seconds": time.perf_counter() - start}


def _fixed_charges(seed: int, limit: float) -> Row:
    mesh = generate("weighted", nodes=50, seed=seed)
    model = pyscipopt.Model()
    model.hideOutput()
    model.setParam("limits/time", limit)
    x = [model.addVar(vtype="B", obj=-weight) for weight in mesh.weights]
    sends = [model.addVar(vtype="B", obj=0.3 * mesh.weights.mean()) for _ in mesh.ids]
    for link, sender in zip(x, mesh.senders, strict=True):
        model.addCons(link <= sends[sender])
    seconds = _timed(lambda: (cutsolver.add_sinr_constraint(model, mesh, x), model.optimize()))
    return {"status": model.getStatus(), "seconds": seconds}


def _receiver(name: str, links: int, objective: str, seed: int, limit: float) -> Row:
    network = runpy.run_path(str(_EXAMPLES / f"{name}.py"))["network"](links, seed)
    result = solve(network, objective=objective, time_limit=limit)
    return answer(result) | {"calls": result.statistics["function_calls"]}


def _family(family: str, links: int, **options: object) -> Callable[[int, float], Row]:
    return lambda seed, limit: answer(
        solve(generate(family, links=links, seed=seed), time_limit=limit, **options)
    )


def _sparse_mesh(seed: int, limit: float) -> Row:
    places = np.random.default_rng(seed).uniform(0, 1, (300, 2))
    reach = np.sqrt(5 / 300 / np.pi)
    radio = {"exponent": 4, "power": 1, "noise": reach**-4 / 10, "threshold": 10}
    return answer(solve(Instance.from_positions(places, **radio), time_limit=limit, threads=2))


def _weighted_graph(seed: int, limit: float) -> Row:
    random = np.random.default_rng(seed)
    edges = np.triu(random.random((300, 300)) < 5 / 299, 1)
    graph = Instance.from_conflict_graph(edges, random.integers(1, 201, 300))
    return answer(solve(graph, time_limit=limit))


def _one_flow(seed: int, limit: float) -> Row:
    mesh = generate("mesh", nodes=100, seed=seed)
    hops = dict(networkx.all_pairs_shortest_path_length(networkx.DiGraph(mesh.links)))
    ends = next((a, b) for a in hops for b in hops[a] if hops[a][b] == 7)
    radio = {"power": mesh.power, "noise": mesh.noise, "threshold": mesh.thresholds[0]}
    network = Instance.from_positions(mesh.positions, exponent=3, flows=[(*ends, 1)], **radio)
    return answer(cutsolver.schedule(network, rates="fixed", time_limit=limit))


def _timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


_RULES = {
    "three links a quadrant, 80 nodes": _quadrants,
    "the same by `m1` on HiGHS": partial(_quadrants, method="m1", engine="highs"),
    "pricing, 30 links and ten rows": _pricing,
    "the 100 best sets, 80 nodes": _best,
    "fixed charges in a SCIP model, 50 nodes": _fixed_charges,
    "successive cancellation, 40 links": partial(
        _receiver, "successive_cancellation", 40, "weight"
    ),
    "MMSE sum-rate, 20 links": partial(_receiver, "mmse_receivers", 20, "rate"),
}
_CHOICES = {
    "continuous, 12 `d2d` on 2 channels": _family("d2d", 12, channels=2, **_POWERS),
    "the same to 1%, 20 on 4": _family("d2d", 20, channels=4, gap=0.01, **_POWERS),
    "`vehicles`, 16": _family("vehicles", 16, objective="rate", threads=2),
    "max-min, 100 `d2d`": _family("d2d", 100, objective="max-min"),
    "proportional-fair, 100 `d2d`": _family("d2d", 100, objective="proportional-fair"),
}
_HARD = {
    "`spread`, 80 nodes": lambda seed, limit: answer(
        solve(generate("spread", nodes=80, seed=seed), time_limit=limit, threads=2)
    ),
    "300 nodes, exponent 4, five neighbours": _sparse_mesh,
    "a weighted graph of 300 vertices, degree 5": _weighted_graph,
    "a frame for one flow of seven hops": _one_flow,
    "continuous to 0.1%, 20 `d2d`": _family("d2d", 20, gap=1e-3, **_POWERS),
    **{f"continuous, {n} `d2d`": _family("d2d", n, **_POWERS) for n in (50, 100)},
}


def measure(cases: dict[str, Callable[[int, float], Row]], options: Options) -> Iterator[Row]:
    for name, run in cases.items():
        for seed in options.some(range(101, 104)):
            yield {"case": name} | run(seed, options.limit(20))


def render(rows: list[Row]) -> Cells:
    def cell(run: Row) -> str:
        if run["status"] in ("optimal", "gap_limit"):
            return common.seconds(run["seconds"]) + (f", {run.get('calls', 0):,} calls") * (
                "calls" in run
            )
        return (
            f"{1 - run['lower_bound'] / run['upper_bound']:.1%}" if "upper_bound" in run else "open"
        )

    yield "case", "seed 101", "seed 102", "seed 103"
    for name, runs in grouped(rows, "case").items():
        yield name, *map(cell, runs)


def efficiencies(options: Options) -> Iterator[Row]:
    import h5py

    assert options.data is not None
    with h5py.File(options.data / "mixed-monotonic-gains.h5") as file:
        gains = file["channels"][:, :10, :10]
    with open(options.data / "mixed-monotonic-efficiency.csv") as file:
        known = [row for row in csv.DictReader(file) if row["links"] == "10"]
    asked = {"objective": "energy-efficiency", "circuit_power": 1, "amplifier_efficiency": 1 / 15}
    for row in options.some(known):
        matrix = gains[int(row["matrix"])]
        value = float(row["value"])
        network = cutsolver.Instance.from_link_gains(matrix, rows="receiver", power=1, noise=1)
        found = answer(solve(network, **asked))
        published = {"lower_bound": value - 1e-6, "upper_bound": value + 0.01}
        common.require_agreement(f"matrix {row['matrix']}", [found, published])
        yield found | {"published": float(row["seconds"])}


def render_efficiencies(rows: list[Row]) -> Cells:
    yield "matrices of 10 links", "`auto`", "as published"
    yield len(rows), *(common.seconds(mean(r[k] for r in rows)) for k in ("seconds", "published"))


def _wmmse_by_channel(network: Instance, channels: int) -> float:
    """WMMSE on each channel of the greedy allocation."""
    links = solve(network, "greedy", objective="rate", channels=channels).links
    channel = np.full(network.link_count, -1)
    channel[[link.index for link in links]] = [link.channel for link in links]
    asked = {"objective": "rate", "power_control": True}
    parts = (network.weights * (channel == number) for number in range(channels))
    return sum(solve(network, "wmmse", weights=own, **asked).lower_bound for own in parts)


def first_answers(options: Options) -> Iterator[Row]:
    for seed in options.some(range(101, 104)):
        network = generate("d2d", links=50, seed=seed)
        asked = {"channels": 4}
        limited = asked | {"time_limit": options.limit(2)}
        yield {
            "seed": seed,
            "auto": solve(network, **limited, **_POWERS).lower_bound,
            "wmmse": _wmmse_by_channel(network, **asked),
            "on/off": solve(network, "local-search", objective="rate", **limited).lower_bound,
        }


def render_first_answers(rows: list[Row]) -> Cells:
    yield "50 `d2d` on 4 channels", "`auto` in 2 s", "greedy, then WMMSE", "on/off local search"
    for row in rows:
        yield f"seed {row['seed']}", *(f"{row[key]:.1f}" for key in ("auto", "wmmse", "on/off"))


TABLES = {
    "own-model": Table(partial(measure, _RULES), render),
    "choices": Table(partial(measure, _CHOICES), render),
    "first-answers": Table(first_answers, render_first_answers),
    "hard-cases": Table(partial(measure, _HARD), render),
    "efficiency": Table(efficiencies, render_efficiencies, needs_data=True),
}
