"""How close the decisions of one or more methods come to their optima."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cutsolver.studies.reports.figures import line_style, literal, new_axes
from cutsolver.studies.reports.summary import Row


def plot_ratios(methods: Mapping[str, Sequence[Row]]) -> Any:
    """Each method's ratios in rising order. Where optima are open, the truth lies in a band."""
    ax, marks = new_axes(), {}
    for series, (name, rows) in enumerate(methods.items()):
        if not rows:
            continue
        ranked, style = sorted(rows, key=lambda row: row["ratio"]), line_style(series)
        least, most = ([row[key] for row in ranked] for key in ("ratio", "ratio_at_most"))
        edges, label = np.linspace(0, 100, len(rows) + 1), f"{literal(name)}: " * bool(name)
        ax.stairs(least, edges, baseline=None, label=f"{label}mean {np.mean(least):.3f}", **style)
        if least != most:
            band = ax.stairs(
                sorted(most), edges, baseline=least, fill=True, color=style["color"], alpha=0.2
            )
            marks["up to the ratio to the best known value"] = band
        if failed := [k for k, row in enumerate(ranked) if not row.get("feasible", True)]:
            places = (edges[failed] + edges[1] / 2), np.array(least)[failed]
            marks["infeasible: its working links"] = ax.scatter(*places, 16, style["color"], "x")
    for label, mark in marks.items():
        mark.set_label(label)
    ax.set(
        xlim=(0, 100), xlabel="networks, from the worst (%)", ylabel="value over the upper bound"
    )
    if any(methods.values()):
        ax.legend(loc="lower right")
    return ax
