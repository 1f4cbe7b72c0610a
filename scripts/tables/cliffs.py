"""What one more feature costs: side constraints, and a survey of all features and their pairs."""

from collections.abc import Callable, Iterator
from itertools import combinations
from typing import Any, NamedTuple

import common
import numpy as np

import cutsolver
from cutsolver import Constraint, Instance
from tables.table import Cells, Options, Row, Table, answer, grouped

_FIRST_SEED = 101
_DECIDED = ("optimal", "infeasible")


# Side constraints on weighted meshes.


def _count(mesh: Instance, random: np.random.Generator) -> list[Constraint]:
    return [Constraint(range(mesh.link_count), upper=14)]


def _budget(mesh: Instance, random: np.random.Generator) -> list[Constraint]:
    costs = random.integers(1, 101, mesh.link_count)
    return [Constraint(range(mesh.link_count), costs, upper=600)]


def _quadrants(mesh: Instance, random: np.random.Generator) -> list[Constraint]:
    quadrant = (mesh.positions[mesh.senders] > 5000) @ (1, 2)
    return [Constraint(quadrant == number, upper=4) for number in range(4)]


def _classes(mesh: Instance, random: np.random.Generator) -> list[Constraint]:
    kind = random.integers(4, size=mesh.link_count)
    return [Constraint(kind == number, lower=5) for number in range(4)]


def _longer_links(mesh: Instance, random: np.random.Generator) -> list[Constraint]:
    lengths = np.linalg.norm(mesh.positions[mesh.senders] - mesh.positions[mesh.receivers], axis=1)
    return [Constraint(lengths > np.median(lengths), lower=3)]


_SIDE_CONSTRAINTS = {
    "at most 14 links": (100, _count),
    "one budget, with random costs": (100, _budget),
    "at most 4 in each quadrant": (100, _quadrants),
    "at least 5 from each of four classes": (100, _classes),
    "at least 3 of the longer half": (80, _longer_links),
}


def _side_constraints(options: Options) -> Iterator[Row]:
    for name, (nodes, rows_of) in options.some(_SIDE_CONSTRAINTS.items()):
        for seed in options.some(range(_FIRST_SEED, _FIRST_SEED + 4)):
            mesh = common.generate("weighted", options.pick(nodes, 30), seed)
            network = mesh.replace(constraints=rows_of(mesh, np.random.default_rng(seed)))
            result = cutsolver.solve(network, time_limit=options.limit(20))
            row = {"rows": name, "nodes": nodes, "seed": seed, "auto": answer(result)}
            if seed == _FIRST_SEED:
                baseline = cutsolver.solve(
                    network, "m1", engine="highs", time_limit=options.limit(3)
                )
                row["m1"] = answer(baseline)
                common.require_agreement(name, [row["auto"], row["m1"]])
            yield row


def _time_or_bounds(found: Row) -> str:
    if found["status"] == "infeasible":
        return f"{common.seconds(found['seconds'])}, infeasible"
    return common.time_or_bounds(found)


def _render_side_constraints(rows: list[Row]) -> Cells:
    seeds = [f"seed {seed}" for seed in grouped(rows, "seed")]
    yield "rows", "nodes", *seeds, f"`m1` on HiGHS, {seeds[0]}"
    for name, group in grouped(rows, "rows").items():
        times = [_time_or_bounds(row["auto"]) for row in group]
        yield name, group[0]["nodes"], *times, _time_or_bounds(group[0]["m1"])


# The survey.


class _Problem(NamedTuple):
    network: Instance
    keywords: dict[str, Any]

    def stating(self, **facts: Any) -> "_Problem":
        return self._replace(network=self.network.replace(**facts))

    def asking(self, **keywords: Any) -> "_Problem":
        return self._replace(keywords=self.keywords | keywords)

    def with_rows(self, *rows: Constraint) -> "_Problem":
        return self.stating(constraints=[*self.network.constraints, *rows])


class _Hints(NamedTuple):
    """What a feature needs to bind, and still leave a solution."""

    optimum: np.ndarray
    """The links of the optimum without any feature."""
    others: np.ndarray
    """Those of an optimum under random weights."""
    random: np.random.Generator


def _random_costs(problem: _Problem, hints: _Hints) -> _Problem:
    count = problem.network.link_count
    costs = hints.random.integers(1, 101, count)
    return problem.with_rows(Constraint(range(count), costs, upper=30 * len(hints.optimum)))


def _least_count(problem: _Problem, hints: _Hints) -> _Problem:
    wanted = hints.random.random(problem.network.link_count) < 1 / 3
    return problem.with_rows(Constraint(wanted, lower=wanted[hints.optimum].sum() + 1))


def _forbidden_pairs(problem: _Problem, hints: _Hints) -> _Problem:
    pairs = [hints.random.choice(hints.optimum, 2, replace=False) for _ in range(5)]
    return problem.with_rows(*(Constraint(pair, upper=1) for pair in pairs))


def _self_interference(problem: _Problem, hints: _Hints) -> _Problem:
    network = problem.network
    return problem.stating(
        self_interference=0.01 * network.gain[network.senders, network.receivers]
    )


def _real_weights(problem: _Problem, hints: _Hints) -> _Problem:
    weights = problem.network.weights
    return problem.stating(weights=weights * hints.random.uniform(0.5, 1.5, len(weights)))


def _rate_table(problem: _Problem, hints: _Hints) -> _Problem:
    lowest = problem.network.thresholds.max() or 2
    table = [(lowest, 1), (3 * lowest, 2), (9 * lowest, 3)]
    return problem.stating(rate_table=table).asking(objective="rate")


def _two_levels(problem: _Problem, hints: _Hints) -> _Problem:
    cap = problem.network.power.max()
    return problem.asking(power_levels=[cap, cap / 4])


_FEATURES: dict[str, Callable[[_Problem, _Hints], _Problem]] = {
    "required links": lambda problem, hints: problem.stating(required=hints.others[:2]),
    "a budget": _random_costs,
    "a least count": _least_count,
    "forbidden pairs": _forbidden_pairs,
    "self-interference": _self_interference,
    "real weights": _real_weights,
    "a rate table": _rate_table,
    "two levels": _two_levels,
    "power control": lambda problem, _: problem.asking(power_control=True),
    "two channels": lambda problem, _: problem.asking(channels=2),
}
_FAMILIES = {
    "mesh": (130, {}),
    "weighted": (100, {}),
    "shadowed": (70, {}),
    "pairs": (120, {}),
    "graph": (150, {}),
    "d2d": (45, {"objective": "rate"}),
    "gaussian": (12, {"objective": "rate", "power_control": True}),
}
_LIMIT = 1.0
_SLOW = 10
"""A solve that takes so many times as long as that of the plain problem counts as a cliff."""
_LEAST_SECONDS = 0.05
"""A quicker plain solve counts as this long, so that no ratio rests on a moment's noise."""


def _survey_of(family: str, options: Options) -> Iterator[Row]:
    size, keywords = _FAMILIES[family]
    plain = _Problem(common.generate(family, options.pick(size, 20), _FIRST_SEED), keywords)
    result = cutsolver.solve(plain.network, **keywords)
    weights = np.random.default_rng(0).random(plain.network.link_count)
    other = cutsolver.solve(plain.network, "greedy", weights=weights, **keywords)
    yield {"family": family, "size": size, "features": []} | answer(result)

    def solved_with(*names: str) -> Row | None:
        optima = np.flatnonzero(result.active), np.flatnonzero(other.active)
        hints = _Hints(*optima, np.random.default_rng(_FIRST_SEED))
        problem = plain
        try:
            for name in names:
                problem = _FEATURES[name](problem, hints)
            if problem == plain:
                return None
            limit = options.limit(_LIMIT)
            found = cutsolver.solve(problem.network, time_limit=limit, **problem.keywords)
        except cutsolver.InputError:
            return None
        return {"family": family, "size": size, "features": list(names)} | answer(found)

    # A feature that is not proved alone would only repeat itself in each of its pairs.
    proved_alone = []
    for name in options.some(_FEATURES):
        if (row := solved_with(name)) is not None:
            yield row
            if row["status"] in _DECIDED:
                proved_alone.append(name)
    for names in combinations(proved_alone, 2):
        if (row := solved_with(*names)) is not None:
            yield row


def _survey(options: Options) -> Iterator[Row]:
    for family in options.some(_FAMILIES):
        yield from _survey_of(family, options)


def _render_survey(rows: list[Row]) -> Cells:
    yield "family", "plain (s)", "problems", f"within {_SLOW} times", "worst alone", "worst pairs"
    for family, (plain, *others) in grouped(rows, "family").items():
        base = max(plain["seconds"], _LEAST_SECONDS)
        slow = [
            row for row in others if row["status"] not in _DECIDED or row["seconds"] > _SLOW * base
        ]
        slow.sort(key=lambda row: (_gap(row), row["seconds"]), reverse=True)
        worst = [
            "; ".join([_cliff(row, base) for row in slow if len(row["features"]) == count][:4])
            for count in (1, 2)
        ]
        quick = len(others) - len(slow)
        yield (
            f"`{family}`, {plain['size']}",
            common.seconds(plain["seconds"]),
            len(others),
            quick,
            *worst,
        )


def _gap(row: Row) -> float:
    return 0.0 if row["status"] in _DECIDED else 1 - max(row["lower_bound"], 0) / row["upper_bound"]


def _cliff(row: Row, base: float) -> str:
    cost = (
        f"{row['seconds'] / base:.0f} times"
        if row["status"] in _DECIDED
        else f"{_gap(row):.0%} open"
    )
    return f"{' with '.join(row['features'])} ({cost})"


TABLES = {
    "side-constraints": Table(_side_constraints, _render_side_constraints),
    "cliffs": Table(_survey, _render_survey),
}
