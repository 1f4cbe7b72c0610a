"""What one more fact costs a stack, and what a limit or power control costs a list of sets."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import common
import numpy as np

import cutsolver
from tables.table import Cells, Options, Row, Table

_RADIO = {"rows": "sender", "power": 1, "noise": 0.01}
_OBJECTIVES = {"links": {"threshold": 2}, "sum-rate": {"objective": "rate"}}


def _least_seconds(call: Callable[[], Any]) -> float:
    times = []
    for _ in range(3):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def _further_facts(random: np.random.Generator, count: int, size: int) -> dict[str, Row]:
    """By a column's heading, the keywords that state it."""
    echo = {"self_interference": 0.05}
    two_each = {"required": np.argsort(random.random((count, size)))[:, :2].tolist()}
    return {
        "one required link": {"required": [3]},
        "two for each matrix": two_each,
        "`self_interference`": echo,
        "both": two_each | echo,
    }


def stack_facts(options: Options) -> Iterator[Row]:
    random = np.random.default_rng(101)
    for size, count in options.some(((10, options.pick(10_000, 50)), (20, 100))):
        gains = random.exponential(size=(count, size, size)) * (1 + 9 * np.eye(size))
        for name, problem in _OBJECTIVES.items():
            label = partial(cutsolver.solve_many, gains, threads=1, **_RADIO, **problem)
            plain = _least_seconds(label)
            ratios = {
                heading: _least_seconds(partial(label, **facts)) / plain
                for heading, facts in _further_facts(random, count, size).items()
            }
            yield {"objective": name, "links": size, "seconds": plain / count, "ratios": ratios}


def render_stack_facts(rows: list[Row]) -> Cells:
    yield "objective", "size", "microseconds", *rows[0]["ratios"]
    for row in rows:
        ratios = (f"{ratio:.1f}" for ratio in row["ratios"].values())
        yield row["objective"], row["links"], f"{1e6 * row['seconds']:,.0f}", *ratios


def sets_at_a_limit(options: Options) -> Iterator[Row]:
    for links in options.pick((40, 60), (20,)):
        network = common.generate("d2d", links, 101)
        for limit in options.some((0.3, 3)):
            sets = cutsolver.best_sets(network, 10, objective="rate", threads=1, time_limit=limit)
            outcome = {"values": sets.values.tolist(), "complete": sets.complete}
            yield {"links": links, "limit": limit} | outcome


def render_sets_at_a_limit(rows: list[Row]) -> Cells:
    yield "links", "limit (s)", "sets", "best", "last", "complete"
    for row in rows:
        values = row["values"]
        ends = f"{values[0]:.2f}", f"{values[-1]:.2f}"
        yield row["links"], row["limit"], len(values), *ends, "yes" if row["complete"] else "no"


def maximal_sets(options: Options) -> Iterator[Row]:
    random = np.random.default_rng(101)
    for size, count in options.some(((10, None), (14, None), (20, 100), (24, 100))):
        gains = random.exponential(size=(size, size)) + 15 * np.eye(size)
        network = cutsolver.Instance.from_link_gains(gains, threshold=2, **_RADIO)
        row: Row = {"links": size, "count": count, "runs": []}
        for power_control in (False, True):
            start = time.perf_counter()
            sets = cutsolver.best_sets(
                network, count, maximal=True, power_control=power_control, threads=1
            )
            row["runs"].append({"sets": len(sets), "seconds": time.perf_counter() - start})
        yield row


def render_maximal_sets(rows: list[Row]) -> Cells:
    yield "links", "wanted", "fixed powers", "power control"
    for row in rows:
        runs = (f"{run['sets']:,} in {common.seconds(run['seconds'])} s" for run in row["runs"])
        yield row["links"], row["count"] or "all", *runs


TABLES = {
    "stack-facts": Table(stack_facts, render_stack_facts),
    "sets-at-a-limit": Table(sets_at_a_limit, render_sets_at_a_limit),
    "maximal-sets": Table(maximal_sets, render_maximal_sets),
}
