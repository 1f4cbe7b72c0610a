"""How close each decision comes to its optimum."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cutsolver.reports.figures import COLOURS, new_axes
from cutsolver.reports.summary import Row


def plot_ratios(rows: Sequence[Row]) -> Any:
    ax, ranked = new_axes(), sorted(rows, key=lambda row: row["ratio"])
    keys = "ratio", "ratio_at_most", "feasible"
    least, most, feasible = (np.array([row[key] for row in ranked]) for key in keys)
    place, loose = 100 * (np.arange(len(rows)) + 0.5) / len(rows), least < most
    if loose.any():
        ax.vlines(place[loose], least[loose], most[loose], color="0.7", label="optimum not proved")
    kinds = (feasible, "o", "feasible"), (~feasible, "x", "infeasible: its working links")
    for (shown, marker, label), colour in zip(kinds, COLOURS, strict=False):
        if shown.any():
            ax.scatter(place[shown], least[shown], s=16, marker=marker, color=colour, label=label)
    ax.axhline(
        least.mean(), color="0.3", linestyle="--", linewidth=1, label=f"mean {least.mean():.3f}"
    )
    ax.set(xlim=(0, 100), xlabel="decisions, from the worst (%)", ylabel="value over the optimum")
    ax.legend(loc="lower right")
    return ax
