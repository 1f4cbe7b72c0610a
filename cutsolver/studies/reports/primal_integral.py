"""The primal integral of Berthold (2013), which rewards a method for finding good answers early."""

import math
from collections.abc import Sequence

from cutsolver.studies.reports.summary import Row, as_shown, by_instance, has_a_set, value_of


def primal_gap(value: float, best: float) -> float:
    """The distance of two values over the larger of their sizes, or 1 if their signs differ."""
    if value == best:
        return 0.0
    if math.isinf(value) or value * best < 0:
        return 1.0
    return abs(best - value) / max(abs(best), abs(value))


def with_primal_integrals(rows: Sequence[Row], time_limit: float) -> tuple[Row, ...]:
    """The rows with `primal_integral`: the primal gap to the best known value, summed over time.

    All methods on an instance are followed for the same time, so that none gains by giving up
    early. That is the time limit, or the slowest method's time if that is longer.
    """
    groups = by_instance(rows)

    def with_its_integral(row: Row) -> Row:
        if row["status"] == "failed":
            return row
        group = groups[row["instance"]]
        best = _best_known(group)
        horizon = max(time_limit, *(other["seconds"] for other in group))
        return row | {"primal_integral": None if best is None else _integral(row, best, horizon)}

    return tuple(map(with_its_integral, rows))


def _best_known(group: Sequence[Row]) -> float | None:
    """The best value of any method or of a record, as maximised. None if there is no solution."""
    values = [value_of(row) for row in group if has_a_set(row)]
    values += [as_shown(row, row["record"]) for row in group if "record" in row]
    return max(values, default=None)


def _integral(row: Row, best: float, horizon: float) -> float:
    """The area under a step function, which is 1 until the first answer."""
    area = 0.0
    gap = 1.0
    since = 0.0
    for seconds, value in _answers(row):
        area += gap * (seconds - since)
        gap = primal_gap(value, best)
        since = seconds
    return area + gap * (horizon - since)


def _answers(row: Row) -> list[tuple[float, float]]:
    """The time and the maximised value of each answer that a row is known to have had."""
    if not has_a_set(row):
        return []
    answers = []
    for seconds, lower, upper in row["trace"]:
        value = upper if row.get("minimised") else lower
        if value is not None:
            answers.append((min(seconds, row["seconds"]), as_shown(row, value)))
    return [*answers, (row["seconds"], value_of(row))]
