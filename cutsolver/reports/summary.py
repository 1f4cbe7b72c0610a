"""What the rows of a comparison say together."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from cutsolver.constants import GAP_TOLERANCE
from cutsolver.results.result import ratio_of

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

    known = {
        name: max((row["lower_bound"] for row in group if _has_a_set(row)), default=0)
        for name, group in by_instance(rows).items()
    }

    def rated(row: Row) -> Row:
        def ratio(to: float) -> float:
            if not (_has_a_set(row) or row["status"] == "infeasible"):
                return 0.0
            return ratio_of(row["lower_bound"], to, row.get("log_weight", 0))

        bound, value = best[row["instance"]], known[row["instance"]]
        return row | {"best_bound": bound, "quality": ratio(bound), "quality_at_most": ratio(value)}

    return tuple(row if row["status"] == "failed" else rated(row) for row in rows)


def lower_bound_of(row: Row) -> float:
    """A row holds None for -inf, as JSON does."""
    lower: float | None = row["lower_bound"]
    return -np.inf if lower is None else lower


def _mean(values: list[float | None]) -> float | None:
    """None where there are no values, or one is infinite."""
    if not values or None in values:
        return None
    return float(np.mean(np.array(values)))


def _has_a_set(row: Row) -> bool:
    """Without one, the lower bound is the value of no set."""
    return not row.get("unsolved", row["status"] in ("infeasible", "undecided"))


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
        best = max(group, key=lambda row: (_has_a_set(row), lower_bound_of(row)))
        tightest = min(group, key=lambda row: row["upper_bound"])
        lower, upper = best["lower_bound"], tightest["upper_bound"]
        # Rows of the first release do not say whether their weights have a unit.
        whole = tightest.get("whole", isinstance(lower, int) and isinstance(upper, int))
        if _has_a_set(best) and lower > upper + (0 if whole else abs(upper) * 2 * GAP_TOLERANCE):
            found.append(
                f"on {name}, {best['method']} found {best['lower_bound']}, "
                f"but {tightest['method']} proved at most {tightest['upper_bound']}"
            )
    return found
