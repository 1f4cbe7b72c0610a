"""Parts of the solver that could be left out: each is switched off, and raced against the whole.

A part is tried on the kind of network that it is there for.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from statistics import mean
from typing import Any, NamedTuple
from unittest import mock

import common
import networkx
import numpy as np
from scipy.sparse.csgraph import shortest_path

import cutsolver
from cutsolver import Instance
from cutsolver.scheduling import planner
from tables.table import Cells, Options, Row, Table, answer, grouped, proved

_FIRST_SEED = 301


class _Ablation(NamedTuple):
    part: str
    switched_off: Callable[[], AbstractContextManager[Any]]
    case: str
    run: Callable[[int, float], Any]
    """From a seed and a time limit to a result or a schedule."""
    seeds: int
    limit: float


def _solve(family: str, size: int, seed: int, limit: float, **problem: Any) -> Any:
    return cutsolver.solve(common.generate(family, size, seed), time_limit=limit, **problem)


def _schedule(family: str, size: int, seed: int, limit: float, **problem: Any) -> Any:
    return cutsolver.schedule(common.generate(family, size, seed), time_limit=limit, **problem)


_frame = partial(_schedule, "mesh", rates="fixed")


def _conflict_graph(seed: int, limit: float) -> Any:
    graph = networkx.gnm_random_graph(200, 500, seed)
    return cutsolver.solve(Instance.from_conflict_graph(graph), time_limit=limit)


def _long_flows(count: int, seed: int, limit: float) -> Any:
    """A frame for unit flows across a mesh of 50 nodes, each over up to seven hops."""
    mesh = common.generate("mesh", 50, seed)
    linked = np.zeros((50, 50), bool)
    linked[mesh.senders, mesh.receivers] = True
    hops = shortest_path(linked, unweighted=True)
    hops[hops > 7] = 0
    sources = np.argsort(-hops.max(axis=1), kind="stable")[:count]
    flows = [(source, hops[source].argmax()) for source in sources]
    radio = {"power": mesh.power, "noise": mesh.noise, "threshold": mesh.thresholds[0]}
    network = Instance.from_positions(mesh.positions, exponent=3, flows=flows, **radio)
    return cutsolver.schedule(network, rates="fixed", time_limit=limit)


def _mycielski_frame(seed: int, limit: float) -> Any:
    """On this graph, a frame can need a whole slot more than the fractional optimum suggests."""
    demands = np.random.default_rng(seed).integers(1, 3, 11)
    graph = Instance.from_conflict_graph(networkx.mycielski_graph(4), demands=demands)
    return cutsolver.schedule(graph, time_limit=limit)


def _returning_none(target: str) -> Callable[[], AbstractContextManager[Any]]:
    return partial(mock.patch, target, return_value=None)


def _without_overlap() -> AbstractContextManager[Any]:
    def partition_alone(estimator: Any, ties: Any, parts: Any, size: int) -> Any:
        yield
        return parts

    return mock.patch("cutsolver.power.blocks.overlap.overlapping", partition_alone)


def _phase(name: str, *trial: Any) -> _Ablation:
    """The ablation of one phase of the scheduling planner."""
    (phase,) = (each for each in planner.PHASES if each.run.__name__ == name)
    others = tuple(each for each in planner.PHASES if each is not phase)
    switched_off = partial(mock.patch.object, planner, "PHASES", others)
    return _Ablation(f"phase `{name}`", switched_off, *trial)


_ABLATIONS = (
    _Ablation(
        "struction",
        _returning_none("cutsolver.methods.activation.reduced"),
        "conflict graphs of 200 vertices",
        _conflict_graph,
        seeds=10,
        limit=4,
    ),
    _Ablation(
        "the lanes' local search",
        _returning_none("cutsolver.search.lanes.space.LaneSpace.local_search"),
        "meshes of 2,500 nodes",
        partial(_solve, "mesh", 2500),
        seeds=2,
        limit=12,
    ),
    _Ablation(
        "overlapping blocks",
        _without_overlap,
        "continuous powers, 50 `d2d` links",
        partial(_solve, "d2d", 50, objective="rate", power_control=True),
        seeds=3,
        limit=4,
    ),
    _phase(
        "max_weight_schedule", "Shannon rates, 600 links", partial(_schedule, "demands", 600), 2, 4
    ),
    _phase("clique_bound", "frames, 70 nodes", partial(_frame, 70), 3, 4),
    _phase("recolouring", "frames, 50 nodes", partial(_frame, 50), 3, 4),
    _phase("single_paths", "a frame for one long flow", partial(_long_flows, 1), 3, 4),
    _phase("core_bounds", "frames, 60 nodes", partial(_frame, 60), 3, 4),
    _phase("first_order_dive", "frames, 80 nodes", partial(_frame, 80), 2, 6),
    _phase("ladder_bounds", "Shannon rates, 80 nodes", partial(_schedule, "mesh", 80), 2, 6),
    _phase("warm_start", "Shannon rates, 600 links", partial(_schedule, "demands", 600), 2, 10),
    _phase("integer_routes", "a frame for ten flows", partial(_long_flows, 10), 2, 4),
    _phase(
        "master_dives", "frames on 2 channels, 24 nodes", partial(_frame, 24, channels=2), 10, 2
    ),
    _phase("branching", "frames of a Mycielski graph", _mycielski_frame, 10, 2),
)


def ablations(options: Options) -> Iterator[Row]:
    _conflict_graph(0, options.limit(4))  # It loads SCIP, which the first case should not pay for.
    for ablation in _ABLATIONS:
        with ablation.switched_off():  # Even the quick mode shows that each switch still exists.
            pass
    for ablation in options.some(_ABLATIONS):
        about = {"part": ablation.part, "case": ablation.case, "limit": ablation.limit}
        for seed in options.some(range(_FIRST_SEED, _FIRST_SEED + ablation.seeds)):
            for is_on, setting in ((True, nullcontext), (False, ablation.switched_off)):
                with setting():
                    found = ablation.run(seed, options.limit(ablation.limit))
                yield about | {"seed": seed, "on": is_on} | answer(found)


def render(rows: list[Row]) -> Cells:
    def cell(runs: list[Row]) -> str:
        if all(run["status"] == "optimal" for run in runs):
            return f"{common.seconds(common.geometric_mean(run['seconds'] for run in runs))} s"
        lower = mean(run["lower_bound"] for run in runs)
        upper = mean(run["upper_bound"] for run in runs)
        return f"[{lower:.4g}, {upper:.4g}], {proved(runs)} proved"

    yield "part", "tried on", "limit", "with it", "without it"
    for part, runs in grouped(rows, "part").items():
        by_setting = grouped(runs, "on")
        limit = f"{runs[0]['limit']} s"
        yield part, runs[0]["case"], limit, cell(by_setting[True]), cell(by_setting[False])


TABLES = {"ablations": Table(ablations, render)}
