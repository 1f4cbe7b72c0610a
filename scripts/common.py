"""What the benchmarks and the studies share."""

import inspect
import statistics
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import cutsolver
from cutsolver.methods.configuration import Configuration
from cutsolver.model.families import FAMILIES
from cutsolver.studies.jobs.warm_up import warm_up
from cutsolver.studies.processes.environment import environment

INSTANCES = Path(__file__).parents[1] / "instances"

warnings.simplefilter("ignore", cutsolver.InputWarning)


def begin(*methods: str) -> None:
    """Say where this runs, and get the compilation out of the way."""
    print(f"<!-- {environment()} -->")
    for method in methods or ("auto",):
        warm_up(Configuration.of(method, {}))


def mesh(nodes: int, seed: int) -> cutsolver.Instance:
    return cutsolver.read(INSTANCES / f"mesh-{nodes}-{seed}.json")


def generate(family: str, size: int, seed: int) -> cutsolver.Instance:
    """`size` is the family's first parameter."""
    names = list(inspect.signature(FAMILIES[family]).parameters)
    return cutsolver.generate(
        family, **{names[0]: size}, **{"seed": seed} if "seed" in names else {}
    )


def header(*names: str) -> None:
    print()
    row(*names)
    row("---", *["---:"] * (len(names) - 1))


def row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def seconds(value: float) -> str:
    return f"{value:.3f}" if value < 1 else f"{value:.1f}"


def interval(lower: float, upper: float) -> str:
    return f"{lower:.6g}" if lower == upper else f"[{lower:.6g}, {upper:.6g}]"


def time_or_bounds(answer: dict[str, Any]) -> str:
    """The seconds to a proof, or the limit and the bounds that it left."""
    if answer["status"] == "optimal":
        return seconds(answer["seconds"])
    return f">{answer['seconds']:.3g} {interval(answer['lower_bound'], answer['upper_bound'])}"


def value_and_time(answer: dict[str, Any]) -> str:
    value = f"{answer['lower_bound']:.6g} in " * (answer["status"] == "optimal")
    return value + time_or_bounds(answer)


def time_or_gap(answer: dict[str, Any]) -> str:
    """The seconds to a proof, or how far the bound lies over the answer."""
    if answer["status"] == "optimal":
        return seconds(answer["seconds"])
    return f"{answer['upper_bound'] / answer['lower_bound'] - 1:.1%}"


def geometric_mean(values: Iterable[float]) -> float:
    return statistics.geometric_mean(values)


def require_agreement(name: str, answers: Sequence[dict[str, Any]]) -> None:
    best = max(a["lower_bound"] for a in answers)
    tightest = min(a["upper_bound"] for a in answers)
    if best > tightest + 1e-6 * abs(tightest):
        raise SystemExit(
            f"CONTRADICTION on {name}: a solution of {best}, and a bound of {tightest}"
        )
