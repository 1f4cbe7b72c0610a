"""What a short limit finds, on problems whose proofs take far longer."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import common

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped

_POWERS = {"objective": "rate", "power_control": True}
_LEVELS = {"objective": "rate", "power_levels_dbm": range(0, 41, 5)}
_EFFICIENCY = {"objective": "energy-efficiency", "circuit_power": 1}
_LIMITS = (0.5, 2)
"""Seconds."""


class _Case(NamedTuple):
    problem: str
    family: str
    links: int
    options: dict[str, Any]


_CASES = (
    _Case("continuous powers", "d2d", 20, _POWERS),
    _Case("continuous powers", "d2d", 50, _POWERS),
    _Case("9 power levels", "d2d", 25, _LEVELS),
    _Case("continuous powers on 4 channels", "subbands", 50, _POWERS),
    _Case("energy efficiency", "adhoc", 14, _EFFICIENCY),
    _Case("max-min", "d2d", 1000, {"objective": "max-min"}),
)


def early_bounds(options: Options) -> Iterator[Row]:
    for case in options.some(_CASES):
        name = f"{case.problem}, {case.links:,} `{case.family}` links"
        for seed in options.some(range(101, 104)):
            network = common.generate(case.family, case.links, seed)
            for limit in _LIMITS:
                result = cutsolver.solve(network, time_limit=options.limit(limit), **case.options)
                yield {"problem": name, "limit": limit} | answer(result)


def render_early_bounds(rows: list[Row]) -> Cells:
    yield "problem", *(f"gaps after {limit:g} s" for limit in _LIMITS)
    for name, runs in grouped(rows, "problem").items():
        by_limit = grouped(runs, "limit").values()
        yield name, *(", ".join(map(_gap, answers)) for answers in by_limit)


def _gap(run: Row) -> str:
    return f"{1 - run['lower_bound'] / run['upper_bound']:.1%}"


TABLES = {"early-bounds": Table(early_bounds, render_early_bounds)}
