"""How close the decisions of one or more methods come to their optima."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from cutsolver.studies.reports.figures import line_style, literal, new_axes
from cutsolver.studies.reports.summary import Row


def plot_ratios(methods: Mapping[str, Sequence[Row]]) -> Any:
    """Draw each method's ratios in rising order, and return the axes.

    A row has `ratio` and `ratio_at_most`, and may have `feasible`.
    """
    ax = new_axes()
    marks: dict[str, Any] = {}  # Of each kind, the legend explains only one.
    for series, (name, rows) in enumerate(methods.items()):
        if rows:
            marks |= _draw_method(ax, name, rows, line_style(series))
    for meaning, mark in marks.items():
        mark.set_label(meaning)
    ax.set(
        xlim=(0, 100), xlabel="networks, from the worst (%)", ylabel="value over the upper bound"
    )
    if any(methods.values()):
        ax.legend(loc="lower right")
    return ax


def _draw_method(ax: Any, name: str, rows: Sequence[Row], style: dict[str, Any]) -> dict[str, Any]:
    """Draw one method's curve. Returns the further marks that it needed, by their meaning."""
    rising = sorted(rows, key=lambda row: row["ratio"])
    least = [row["ratio"] for row in rising]
    most = [row["ratio_at_most"] for row in rising]
    edges = np.linspace(0, 100, len(rows) + 1)
    prefix = f"{literal(name)}: " if name else ""
    ax.stairs(least, edges, baseline=None, label=f"{prefix}mean {np.mean(least):.3f}", **style)

    marks = {}
    colour = style["color"]
    if least != most:  # Where optima are open, the truth lies in a band.
        band = ax.stairs(sorted(most), edges, baseline=least, fill=True, color=colour, alpha=0.2)
        marks["up to the ratio to the best known value"] = band
    infeasible = [place for place, row in enumerate(rising) if not row.get("feasible", True)]
    if infeasible:
        middles = edges[infeasible] + edges[1] / 2
        crosses = ax.scatter(middles, np.array(least)[infeasible], s=16, c=colour, marker="x")
        marks["infeasible: its working links"] = crosses
    return marks
