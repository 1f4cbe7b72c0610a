"""What the rows of a comparison say together: their quality, means and contradictions.

A *row* is one method's answer on one instance, as `jobs/job.py` makes it. Its keys:

- `key`, `instance`, `method`, `status`: always there. A 'failed' row has `error`, and no results.
- `environment`: the versions and hardware, if a process ran the job.
- `lower_bound`, `upper_bound`, `gap`, `seconds`, `cpu_seconds`, `statistics`: as in a `Result`.
- `root_bound`, `root_finished`, `tree_nodes`, `cuts`, and those in `SETUP`: from the statistics.
- `links`: the instance's number of links. `whole`: whether all its values are whole numbers.
- `active`: [sender, receiver, channel, power] for each link of the best set.
- `trace`: [seconds, lower bound, upper bound] over time.
- `unsolved`: only if no set was found, and the empty one is not allowed.
- `log_weight`: only for a sum of logarithms, the total weight, by which its ratios are scaled.
- `minimised`: only if less is better. The upper bound is then the value of the best set.
- `rests_on`: only if the upper bound rests on a user's cuts, the names of their separators.

Rows that an earlier release stored lack some of them. A *group* is the rows of one instance.
Once all jobs have ended, `with_quality`, `primal_integral.py` and `library/standings.py` add keys
that set a row against its group and its record.
"""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from cutsolver.model.results.result import negated, ratio_of
from cutsolver.studies.reports.values import exceeds

Row: TypeAlias = dict[str, Any]

SECONDS_SHIFT = 1.0
"""Of the mean time. A larger shift gives quick instances less say, and slow ones more."""
NODES_SHIFT = 100.0
"""The same for the mean number of tree nodes."""
SETUP = ("engine", "model_links", "engine_cuts", "engine_presolve")
"""The keys that say what an engine got. Rows of the first three releases lack them."""


def has_a_set(row: Row) -> bool:
    """Whether the job found a solution. Without one, its lower bound is no value."""
    if "unsolved" in row:
        return not row["unsolved"]
    return row["status"] not in ("infeasible", "undecided")


def lower_bound_of(row: Row) -> float:
    """A row's lower bound as a number. Rows are strict JSON, in which null stands for none."""
    return -math.inf if row["lower_bound"] is None else row["lower_bound"]


def upper_bound_of(row: Row) -> float:
    return math.inf if row["upper_bound"] is None else row["upper_bound"]


def as_maximised(row: Row) -> tuple[float, float]:
    """A row's value and its proved bound. In a minimisation both are negated, so more is better."""
    bounds = lower_bound_of(row), upper_bound_of(row)
    return negated(*bounds) if row.get("minimised") else bounds


def value_of(row: Row) -> float:
    return as_maximised(row)[0]


def bound_of(row: Row) -> float:
    return as_maximised(row)[1]


def as_shown(row: Row, number: float) -> float:
    """A value or a bound in the form of `as_maximised`, with the sign that the row gives it."""
    return 0 - number if row.get("minimised") else number


def by_instance(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each instance's group, without the rows that failed."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if row["status"] != "failed":
            groups.setdefault(row["instance"], []).append(row)
    return groups


def best_row(group: Sequence[Row]) -> Row:
    """The row with the best solution."""
    return max(group, key=lambda row: (has_a_set(row), value_of(row)))


def best_value(group: Sequence[Row]) -> float:
    return value_of(best_row(group))


def is_whole(group: Sequence[Row]) -> bool:
    """Whether every value of one instance is a whole number."""
    stated = [row["whole"] for row in group if "whole" in row]
    if stated:
        return all(stated)
    # Rows of the first release do not say, so their own bounds must tell.
    bounds = [row[key] for row in group for key in ("lower_bound", "upper_bound")]
    return all(isinstance(bound, int) for bound in bounds)


def with_quality(rows: Sequence[Row]) -> tuple[Row, ...]:
    """The rows with three more keys, which set each against all methods on its instance.

    `best_bound` is the tightest bound. `quality` is the row's value over that, and
    `quality_at_most` is its value over the best value. The true ratio lies between the two.
    """
    groups = by_instance(rows)
    bounds = {name: _best_bound(group) for name, group in groups.items()}
    values = {name: best_value(group) for name, group in groups.items()}

    def rated(row: Row) -> Row:
        if row["status"] == "failed":
            return row
        name = row["instance"]
        return row | {
            "best_bound": as_shown(row, bounds[name]),
            "quality": _ratio(row, bounds[name]),
            "quality_at_most": _ratio(row, values[name]),
        }

    return tuple(map(rated, rows))


def _best_bound(group: Sequence[Row]) -> float:
    """The tightest bound. One that rests on a user's cuts counts only if there is no other."""
    proved = [row for row in group if "rests_on" not in row]
    return min(map(bound_of, proved or group))


def _ratio(row: Row, best: float) -> float:
    if not has_a_set(row) and row["status"] != "infeasible":
        return 0.0
    return ratio_of(value_of(row), best, row.get("log_weight", 0))


def summarise(rows: Sequence[Row], labels: list[str]) -> tuple[Row, ...]:
    """A line for each method, with its counts, its means, and the `ratio` of its time to the best.

    Means are over the `comparable_rows`. Those of the times and the tree nodes are shifted
    geometric means, and the others arithmetic. A time-out counts as its time. The best time is the
    least among the methods with most proofs. `comparison_tables.py` lists the keys that are shown.
    """
    comparable = comparable_rows(rows)
    lines = [_line_of_method(label, rows, comparable) for label in labels]

    most_proofs = max(line["optimal"] for line in lines)
    times = [line["seconds"] for line in lines if line["optimal"] == most_proofs]
    fastest = min((seconds for seconds in times if seconds), default=None)
    for line in lines:
        has_ratio = fastest is not None and line["seconds"] is not None
        line["ratio"] = line["seconds"] / fastest if has_ratio else None
    return tuple(lines)


def comparable_rows(rows: Sequence[Row]) -> list[Row]:
    """The rows of the instances that every method answered, apart from methods that always failed.

    In a mean over all its own rows, a method would gain by failing on the hard instances.
    """
    answering = {row["method"] for row in rows if row["status"] != "failed"}
    complete_groups = [
        group for group in by_instance(rows).values() if len(group) == len(answering)
    ]
    return [row for group in complete_groups for row in group]


def _line_of_method(label: str, rows: Sequence[Row], comparable: Sequence[Row]) -> Row:
    """One method's counts over all `rows`, and its means over the `comparable` ones."""
    statuses = [row["status"] for row in rows if row["method"] == label]
    averaged = [row for row in comparable if row["method"] == label]
    return {
        "method": label,
        "jobs": len(statuses),
        "optimal": statuses.count("optimal"),
        "failed": statuses.count("failed"),
        "gap": _mean([row["gap"] for row in averaged]),
        "quality": _mean([row["quality"] for row in averaged]),
        "quality_at_most": _mean([row["quality_at_most"] for row in averaged]),
        "tree_nodes": shifted_mean([row["tree_nodes"] for row in averaged], NODES_SHIFT),
        "seconds": shifted_mean([row["seconds"] for row in averaged], SECONDS_SHIFT),
        "primal_integral": _mean_of_those_with("primal_integral", averaged),
        "distance": _mean_of_those_with("distance", averaged),
        **setup_of(averaged),
    }


def setup_of(rows: Sequence[Row]) -> Row:
    """One method's engine and switches, its mean number of links, and its processor time."""

    def stated(key: str) -> list[Any]:
        return [row[key] for row in rows if row.get(key) is not None]

    # A switch counts as on if it was on in any job.
    setup = {key: max(stated(key), default=None) for key in SETUP}
    setup["model_links"] = _mean(stated("model_links"))
    times = stated("cpu_seconds")
    setup["cpu_seconds"] = shifted_mean(times, SECONDS_SHIFT) if len(times) == len(rows) else None
    return setup


def shifted_mean(values: Sequence[float], shift: float) -> float | None:
    """The geometric mean of value + shift, less the shift. The easiest do not dominate in it."""
    if not values:
        return None
    mean_logarithm = np.mean(np.log1p(np.divide(values, shift)))
    return shift * float(np.expm1(mean_logarithm))


def _mean(values: Sequence[float | None]) -> float | None:
    """The mean; or None if there are no values or one is missing, as a gap may be."""
    if not values or None in values:
        return None
    return float(np.mean(np.array(values)))


def _mean_of_those_with(key: str, rows: Sequence[Row]) -> float | None:
    """The mean of a key that all methods lack on some instances, such as those with no record."""
    return _mean([row[key] for row in rows if row.get(key) is not None])


def contradictions(rows: Sequence[Row]) -> list[str]:
    """A message for each instance on which a verified solution beats a proved bound."""
    messages = []
    for name, group in by_instance(rows).items():
        best = best_row(group)
        tightest = min(group, key=bound_of)
        whole = is_whole([best, tightest])
        if has_a_set(best) and exceeds(value_of(best), bound_of(tightest), whole):
            side = "at least" if best.get("minimised") else "at most"
            messages.append(
                f"on {name}, {best['method']} found {as_shown(best, value_of(best))}, "
                f"but {tightest['method']} proved {side} {as_shown(best, bound_of(tightest))}"
            )
    return messages
