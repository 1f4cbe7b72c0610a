"""Pictures of a comparison: its final bounds, its times, its ratios, and its bounds over time."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from cutsolver.studies.reports.figures import colour_of, line_style, literal, new_axes, save
from cutsolver.studies.reports.score_plot import plot_ratios
from cutsolver.studies.reports.summary import (
    Row,
    as_shown,
    by_instance,
    lower_bound_of,
    upper_bound_of,
    value_of,
)

_Groups: TypeAlias = dict[str, list[Row]]
"""The rows that did not fail, by instance."""

_MOST_INTERVALS = 40
"""The instances whose final bounds are drawn. More would make the picture too wide to read."""
_MOST_PANELS = 9
"""The instances whose bounds over time are drawn, each in a panel of its own."""
_PANELS_ACROSS = 3


def write_plots(rows: Sequence[Row], folder: Path, suffix: str) -> list[Path]:
    """Save each picture in the format that `suffix` names, and return the files."""
    written = []
    for name, ax in _pictures(rows):
        path = folder / f"{name}.{suffix}"
        save(ax, path)
        written.append(path)
    return written


def _pictures(rows: Sequence[Row]) -> Iterator[tuple[str, Any]]:
    """Each picture's name and axes."""
    groups = by_instance(rows)
    if not groups:
        return
    methods = list(dict.fromkeys(row["method"] for row in rows))
    yield "intervals", _intervals(_hardest(groups, _MOST_INTERVALS), methods)
    yield "profile", _profile(groups, methods)
    yield "ratios", _ratios(groups, methods)
    yield "bounds", _bounds_over_time(_hardest(groups, _MOST_PANELS), methods)


def _intervals(groups: _Groups, methods: list[str]) -> Any:
    """[LB, UB] for each instance, as in Figure 3 of Capone et al. (2011). A lone dot is a proof."""
    places_per_instance = len(methods) + 1  # One stays empty, as a gap.
    width = max(7, 2 + 0.16 * len(groups) * places_per_instance)
    ax = new_axes(width, 5)
    for place, group in enumerate(groups.values()):
        ax.axvspan(place - 0.5, place + 0.5, color="0.95" if place % 2 else "white", zorder=0)
        for row in group:
            series = methods.index(row["method"])
            x = place + (series + 1) / places_per_instance - 0.5
            colour = colour_of(series)
            bounds = [lower_bound_of(row), upper_bound_of(row)]
            ax.plot([x, x], bounds, "-_", color=colour, lw=2.5, ms=9)
            ax.plot(x, as_shown(row, value_of(row)), "o", color=colour)
    labels = [f"{literal(name, 24)} ({group[0]['links']})" for name, group in groups.items()]
    ax.set_xticks(range(len(groups)), labels, rotation=40, ha="right")
    ax.set(xlabel="instance (links)", ylabel="best solution (dot) to proved bound")
    ax.set_xlim(-0.5, len(groups) - 0.5)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(axis="y", color="0.88")
    _legend(ax.figure, methods, linestyle="-", marker="o")
    return ax


def _profile(groups: _Groups, methods: list[str]) -> Any:
    """The performance profile of Dolan and Moré (2002), over the times of the proofs."""
    slowdowns: dict[str, list[float]] = {method: [] for method in methods}
    for group in groups.values():
        times = {row["method"]: row["seconds"] for row in group if row["status"] == "optimal"}
        for method, seconds in times.items():
            slowdowns[method].append(seconds / min(times.values()))
    largest = max((factor for factors in slowdowns.values() for factor in factors), default=1)
    right_edge = 2 * largest

    ax = new_axes()
    for series, factors in enumerate(slowdowns.values()):
        # The curve rises by one instance at each factor, and then runs level to the edge.
        proved = np.array([*range(len(factors) + 1), len(factors)])
        steps = [1, *sorted(factors), right_edge]
        ax.step(steps, proved / len(groups), where="post", **line_style(series))
    ax.set(xscale="log", xlim=(0.9, right_edge), ylim=(-0.03, 1.03))
    ax.set(xlabel="time, as a multiple of the fastest proof", ylabel="share of instances proved")
    _legend(ax.figure, methods)
    return ax


def _ratios(groups: _Groups, methods: list[str]) -> Any:
    """Each method's distribution of quality, drawn as that of a score is."""
    ratios: dict[str, list[Row]] = {method: [] for method in methods}
    for group in groups.values():
        for row in group:
            if row["status"] != "infeasible":
                as_scored = {"ratio": row["quality"], "ratio_at_most": row["quality_at_most"]}
                ratios[row["method"]].append(as_scored)
    return plot_ratios(ratios)


def _bounds_over_time(groups: _Groups, methods: list[str]) -> Any:
    """A figure with a panel for each instance. Returns the axes of the last."""
    columns = min(_PANELS_ACROSS, len(groups))
    lines = math.ceil(len(groups) / columns)
    figure = Figure((1.5 + 4 * columns, 0.6 + 3 * lines), layout="constrained")
    for place, group in enumerate(groups.values(), 1):
        ax = figure.add_subplot(lines, columns, place)
        _draw_traces(group, methods, ax)
    _legend(figure, methods)
    return ax


def _draw_traces(group: list[Row], methods: list[str], ax: Any) -> None:
    """Each method's lower and upper bound on one instance, with dots where they end."""
    for row in group:
        final_bounds = [lower_bound_of(row), upper_bound_of(row)]
        points = [*row["trace"], [row["seconds"], *final_bounds]]
        times, lower, upper = np.array(points, float).T
        style = line_style(methods.index(row["method"]))
        found = np.where(lower != 0, lower, np.nan)  # It is drawn from the first solution.
        ax.step(times, found, where="post", **style)
        ax.step(times, upper, where="post", **style)
        ax.plot([times[-1], times[-1]], final_bounds, "o", color=style["color"], ms=4)
    ax.set(xscale="log", xlabel="seconds", ylabel="lower and upper bound")
    ax.set_title(literal(group[0]["instance"]))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))


def _hardest(groups: _Groups, count: int) -> _Groups:
    """The `count` instances that took longest over all methods, in their own order."""
    seconds = {name: sum(row["seconds"] for row in group) for name, group in groups.items()}
    quickest_first = sorted(groups, key=lambda name: seconds[name])
    kept = set(quickest_first[-count:])
    return {name: group for name, group in groups.items() if name in kept}


def _legend(figure: Any, methods: list[str], **style: Any) -> None:
    handles = [Line2D([], [], **(line_style(series) | style)) for series in range(len(methods))]
    labels = [literal(method) for method in methods]
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
