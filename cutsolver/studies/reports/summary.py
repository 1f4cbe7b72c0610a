"""What the rows of a comparison say together."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from cutsolver.model.results.result import ratio_of
from cutsolver.studies.reports.values import exceeds

Row: TypeAlias = dict[str, Any]
"""One method's answer on one instance."""

SECONDS_SHIFT, NODES_SHIFT = 1.0, 100.0
SETUP = ("engine", "model_links", "engine_cuts", "engine_presolve")
"""The keys that say what an engine got. Rows of the first three releases lack them."""


def shifted_mean(values: Sequence[float], shift: float) -> float | None:
    """The shifted geometric mean, under which the easiest instances do not dominate."""
    return shift * float(np.expm1(np.mean(np.log1p(np.divide(values, shift))))) if values else None


def by_instance(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows that did not fail."""
    groups: dict[str, list[Row]] = {}
    for row in rows:
        if row["status"] != "failed":
            groups.setdefault(row["instance"], []).append(row)
    return groups


def with_quality(rows: Sequence[Row]) -> tuple[Row, ...]:
    """Add the best bound that is proved, and each row's ratio to it and to the best value."""
    best = {  # One that rests on a user's cuts counts only if there is no other.
        name: min(("rests_on" in row, row["upper_bound"]) for row in group)[1]
        for name, group in by_instance(rows).items()
    }

    known = {name: best_value(group) for name, group in by_instance(rows).items()}

    def rated(row: Row) -> Row:
        def ratio(to: float) -> float:
            if not has_a_set(row) and row["status"] != "infeasible":
                return 0.0
            return ratio_of(lower_bound_of(row), to, row.get("log_weight", 0))

        bound, value = best[row["instance"]], known[row["instance"]]
        return row | {"best_bound": bound, "quality": ratio(bound), "quality_at_most": ratio(value)}

    return tuple(row if row["status"] == "failed" else rated(row) for row in rows)


def has_a_set(row: Row) -> bool:
    """Whether the job found a solution. Without one, its lower bound is no value."""
    return not row.get("unsolved", row["status"] in ("infeasible", "undecided"))


def lower_bound_of(row: Row) -> float:
    """Rows are strict JSON, in which null stands for no bound."""
    return -math.inf if row["lower_bound"] is None else row["lower_bound"]


def best_row(group: Sequence[Row]) -> Row:
    """Of one instance's rows, that with the best solution."""
    return max(group, key=lambda row: (has_a_set(row), lower_bound_of(row)))


def best_value(group: Sequence[Row]) -> float:
    return lower_bound_of(best_row(group))


def is_whole(group: Sequence[Row]) -> bool:
    """Whether every value of one instance is a whole number."""
    stated = [row["whole"] for row in group if "whole" in row]
    if stated:
        return all(stated)
    # Rows of the first release do not say, so their own bounds must tell.
    bounds = [row[key] for row in group for key in ("lower_bound", "upper_bound")]
    return all(isinstance(bound, int) for bound in bounds)


def summarise(rows: Sequence[Row], labels: list[str]) -> tuple[Row, ...]:
    """Means are over the instances that every method answered. A time-out counts as its time."""
    answering = {row["method"] for row in rows if row["status"] != "failed"}
    common = [
        row for group in by_instance(rows).values() if len(group) == len(answering) for row in group
    ]
    summary: list[Row] = []
    for label in labels:
        own = [row["status"] for row in rows if row["method"] == label]
        shared = [row for row in common if row["method"] == label]
        summary.append(
            {
                "method": label,
                "jobs": len(own),
                "optimal": own.count("optimal"),
                "failed": own.count("failed"),
                **{
                    key: _mean([row[key] for row in shared])
                    for key in ("gap", "quality", "quality_at_most")
                },
                "tree_nodes": shifted_mean([row["tree_nodes"] for row in shared], NODES_SHIFT),
                "seconds": shifted_mean([row["seconds"] for row in shared], SECONDS_SHIFT),
                **setup_of(shared),
            }
        )
    most_proofs = max(entry["optimal"] for entry in summary)
    fastest = min(
        (e["seconds"] for e in summary if e["seconds"] and e["optimal"] == most_proofs),
        default=None,
    )
    return tuple(
        e | {"ratio": fastest and e["seconds"] and e["seconds"] / fastest} for e in summary
    )


def _mean(values: Sequence[float | None]) -> float | None:
    """None if there are none, or if one is missing, as the gap is without a lower bound."""
    return None if not values or None in values else float(np.mean(np.array(values)))


def setup_of(rows: Sequence[Row]) -> Row:
    """One method's engine and switches, its mean number of links, and its processor time."""

    def known(key: str) -> list[Any]:
        return [row[key] for row in rows if row.get(key) is not None]

    links, times = known("model_links"), known("cpu_seconds")
    setup = {key: max(known(key), default=None) for key in SETUP}
    setup["model_links"] = float(np.mean(links)) if links else None
    timed = len(times) == len(rows)
    return setup | {"cpu_seconds": shifted_mean(times, SECONDS_SHIFT) if timed else None}


def contradictions(rows: Sequence[Row]) -> list[str]:
    """Every bound is proved and every solution verified, so no solution may beat any bound."""
    found = []
    for name, group in by_instance(rows).items():
        best = best_row(group)
        tightest = min(group, key=lambda row: row["upper_bound"])
        lower, upper = lower_bound_of(best), tightest["upper_bound"]
        if has_a_set(best) and exceeds(lower, upper, is_whole([best, tightest])):
            found.append(
                f"on {name}, {best['method']} found {best['lower_bound']}, "
                f"but {tightest['method']} proved at most {tightest['upper_bound']}"
            )
    return found
