"""What a total power budget costs in time, for each objective on one channel."""

from collections.abc import Iterator
from statistics import mean

import common

import cutsolver
from tables.table import Cells, Options, Row, Table, answer, grouped, proved

_RATES = {"objective": "rate", "power_control": True}
_CASES = {
    "max-min, 20 `d2d` links": ("d2d", 20, {"objective": "max-min"}),
    "max-min, 500 `d2d` links": ("d2d", 500, {"objective": "max-min"}),
    "proportional fairness, 200 `d2d` links": ("d2d", 200, {"objective": "proportional-fair"}),
    "sum-rate, 16 `gaussian` links": ("gaussian", 16, _RATES),
    "sum-rate, 12 `d2d` links": ("d2d", 12, _RATES),
    "energy efficiency, 8 `gaussian` links": (
        "gaussian",
        8,
        {"objective": "energy-efficiency", "circuit_power": 1},
    ),
    "on/off sum-rate, 30 `d2d` links": ("d2d", 30, {"objective": "rate"}),
    "links at fixed powers, mesh of 60": ("mesh", 60, {}),
    "links at least powers, mesh of 60": ("mesh", 60, {"power_control": True}),
}
_BUDGET_SHARE = 0.4
"""Of the total power in the optimum without a budget, so that the budget binds."""


def budgets(options: Options) -> Iterator[Row]:
    for name, (family, size, problem) in options.some(_CASES.items()):
        limited = problem | {"time_limit": options.limit(5)}
        cutsolver.solve(common.generate(family, 6, 1).replace(total_power=1), **limited)  # Warm-up.
        for seed in options.some(range(101, 106)):
            free = cutsolver.solve(common.generate(family, size, seed), **limited)
            total = _BUDGET_SHARE * sum(link.power for link in free.links)
            network = common.generate(family, size, seed).replace(total_power=total)
            budgeted = cutsolver.solve(network, **limited)
            yield {"problem": name, "free": answer(free), "budgeted": answer(budgeted)}


def render_budgets(rows: list[Row]) -> Cells:
    yield "problem", "seconds without a budget", "with one", "ratio", "proved with one"
    for name, runs in grouped(rows, "problem").items():
        free = mean(run["free"]["seconds"] for run in runs)
        budgeted = mean(run["budgeted"]["seconds"] for run in runs)
        times = common.seconds(free), common.seconds(budgeted)
        yield name, *times, f"{budgeted / free:.1f}", proved([run["budgeted"] for run in runs])


TABLES = {"budgets": Table(budgets, render_budgets)}
