"""Figures 1 to 3 of Jagannath et al., with the exact optimum beside the bound."""

import argparse
from collections.abc import Sequence
from functools import cache
from typing import Any

import common
import numpy as np
from matplotlib.figure import Figure

import cutsolver
from cutsolver.studies.reports import figures

DENSITIES = {"1": lambda nodes: 1.0, "0.5": lambda nodes: 0.5, "N^-0.5": lambda nodes: nodes**-0.5}
NODES = (5, 10, 15, 20, 30, 40)
BUDGETS = (1, 5, 10, 25, 50, 100)


@cache  # The panels share some points.
def sample(nodes: int, density: str, budget: float, runs: int) -> np.ndarray:
    """For each run: the bound, the optimum and the rounding."""
    family = {"nodes": nodes, "density": DENSITIES[density](nodes)}
    packings = (
        cutsolver.pack(cutsolver.generate("packing", seed=s, **family), budget) for s in range(runs)
    )
    return np.array([(p.relaxation_bound, p.lower_bound, p.rounded) for p in packings])


def draw(ax: Any, x: Sequence[float], curves: dict[str, list[np.ndarray]], **labels: str) -> None:
    for colour, (label, samples) in zip(figures.COLOURS, curves.items(), strict=False):
        bound, optimum, _ = np.mean(samples, axis=1).T
        ax.plot(x, bound, "--", color=colour)
        ax.plot(x, optimum, "o-", color=colour, label=label)
    ax.set(ylabel="nodes: optimum (solid), bound (dashed)", **labels)
    ax.legend(frameon=False)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=50)
    parser.add_argument("--output", default="packing.png")
    options = parser.parse_args()
    runs = options.runs
    axes = Figure((12, 4), layout="constrained").subplots(1, 3)
    by_size = {f"density {d}": [sample(n, d, 10, runs) for n in NODES] for d in DENSITIES}
    by_budget = {f"density {d}": [sample(15, d, e, runs) for e in BUDGETS] for d in DENSITIES}
    sparse = {f"budget {e}": [sample(n, "N^-0.5", e, runs) for n in NODES] for e in (1, 10, 100)}
    draw(axes[0], NODES, by_size, xlabel="N", title="budget 10")
    draw(axes[1], BUDGETS, by_budget, xlabel="budget", title="N = 15")
    draw(axes[2], NODES, sparse, xlabel="N", title="density N^-0.5")
    figures.save(axes[0], options.output)

    common.header("networks", "count", "bound within 1", "widest gap", "rounding optimal")
    larger = {f"N = 100, density 1, budget {e}": [sample(100, "1", e, runs)] for e in (10, 1000)}
    panels = {"left": by_size, "middle": by_budget, "right": sparse}
    groups = {f"{name} panel": list(curves.values()) for name, curves in panels.items()} | larger
    for label, samples in groups.items():
        bound, optimum, rounded = np.reshape(samples, (-1, 3)).T
        within = np.mean(bound - optimum <= 1)
        exact = np.mean(rounded == optimum)
        widest = max(bound - optimum)
        common.row(label, len(bound), f"{within:.1%}", f"{widest:.2f}", f"{exact:.1%}")


if __name__ == "__main__":
    main()
