"""Write the manual's tables of what works with what, from the methods' own declarations."""

import re
from collections.abc import Iterable
from pathlib import Path

from cutsolver.branch_and_cut import export
from cutsolver.methods import catalogue
from cutsolver.model.features import PLAIN, REQUIRED, F, Feature, Support
from cutsolver.scheduling import schedule

PAGE = Path(__file__).parents[1] / "docs" / "support.md"
VALUES = {"Weights": F.WEIGHTS, "Table rates": F.TABLE, "Shannon rates": F.SHANNON}
POWERS = {"fixed": F.FIXED_POWERS, "levels": F.LEVELS, "controlled": F.POWER_CONTROL}
RULES = {
    "Channels": F.CHANNELS,
    "Own gains, pins": F.CHANNELS | F.CHANNEL_GAINS | F.PINS,
    "Required links": REQUIRED,
    "Constraints": F.CONSTRAINTS,
    "Self-interference": F.SELF_INTERFERENCE,
}
CELLS = {
    "Broadcast": F.BROADCAST,
    "Costs": F.COSTS,
    "Radios": F.CHANNELS | F.RADIOS,
    "Budgets": F.BUDGETS,
}
EXTRAS = {
    "Start": F.START,
    "SINR function": F.FUNCTION,
    "Certificate": F.CERTIFICATE,
    "Checkpoint": F.CHECKPOINT,
    "Workers": F.WORKERS,
}
PROBLEMS = {
    "Weights": PLAIN,
    "Table rates": F.TABLE | F.FIXED_POWERS,
    "Shannon rates": F.SHANNON | F.FIXED_POWERS,
    "Power control": F.WEIGHTS | F.POWER_CONTROL,
    "Continuous powers": F.SHANNON | F.POWER_CONTROL,
    "Weights at levels": F.WEIGHTS | F.LEVELS,
    "Shannon rates at levels": F.SHANNON | F.LEVELS,
}


def allowed(declared: Iterable[Support], name: str, features: Feature) -> str:
    is_served = any(each.name == name and each.serves(features) for each in declared)
    return "yes" if is_served else ""


def by_problem(declared: list[Support], name: str, columns: dict[str, Feature]) -> list[list[str]]:
    rows = [["Value", "Powers", "Alone", *columns]]
    for value, curve in VALUES.items():
        for powers, kind in POWERS.items():
            cells = [allowed(declared, name, curve | kind | f) for f in (F(0), *columns.values())]
            if any(cells):
                rows.append([value, powers, *cells])
    return rows


def by_objective(declared: list[Support]) -> list[list[str]]:
    columns = {"Alone": F(0), **RULES, **CELLS, **EXTRAS}
    continuous = F.SHANNON | F.POWER_CONTROL
    objectives = {
        "`max-min`, `proportional-fair`": continuous | F.FAIRNESS,
        "`energy-efficiency`": continuous | F.EFFICIENCY,
        "`min-power`": F.WEIGHTS | F.POWER_CONTROL | F.MIN_POWER,
    }
    rows = [["Objective", *columns]]
    for name, own in objectives.items():
        rows.append([name, *(allowed(declared, "auto", own | other) for other in columns.values())])
    return rows


def by_method(declared: list[Support]) -> list[list[str]]:
    """For each method: the problems that it serves, and the features that it takes in any."""
    features = RULES | CELLS
    rows = [["Method", *PROBLEMS, *features]]
    for name in (*catalogue.METHOD_NAMES, "export"):
        cells = [allowed(declared, name, problem) for problem in PROBLEMS.values()]
        for feature in features.values():
            verdicts = [allowed(declared, name, problem | feature) for problem in PROBLEMS.values()]
            cells.append("yes" if any(verdicts) else "")
        rows.append([f"`{name}`", *cells])
    return rows


def tables() -> dict[str, list[list[str]]]:
    methods: list[Support] = list(catalogue.declared())
    traffic = {
        "Required links": F.REQUIRED_LINKS,
        "Flows": F.FLOWS,
        "SINR function": F.FUNCTION,
        "Certificate": F.CERTIFICATE,
    }
    return {
        "solve": by_problem(methods, "auto", RULES | EXTRAS),
        "cells": by_problem(methods, "auto", CELLS),
        "objectives": by_objective(methods),
        "schedule": by_problem(list(schedule.DECLARED), "optimal", RULES | CELLS | traffic),
        "methods": by_method([*methods, export.DECLARED]),
    }


def with_tables(page: str) -> str:
    for name, (header, *body) in tables().items():
        lines = (f"| {' | '.join(cells)} |\n" for cells in (header, ["---"] * len(header), *body))
        marker = f"<!-- declared: {name} -->\n"
        page = re.sub(rf"{marker}(\|.*\n)*", marker + "".join(lines), page)
    return page


if __name__ == "__main__":
    PAGE.write_text(with_tables(PAGE.read_text()))
