"""Pictures of a comparison."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cutsolver.studies.reports.figures import line_style, literal, new_axes, save
from cutsolver.studies.reports.score_plot import plot_ratios
from cutsolver.studies.reports.summary import Row, by_instance, lower_bound_of

_MOST_INTERVALS = 40
_MOST_PANELS = 9


def write_plots(rows: Sequence[Row], folder: Path, kind: str) -> list[Path]:
    """Save each picture in the format `kind`, and return the files."""
    written = []
    for name, ax in _pictures(rows):
        path = folder / f"{name}.{kind}"
        save(ax, path)
        written.append(path)
    return written


def _pictures(rows: Sequence[Row]) -> Iterator[tuple[str, Any]]:
    """Each picture's name and axes."""
    groups = by_instance(rows)
    if not groups:
        return
    methods = list(dict.fromkeys(row["method"] for row in rows))
    yield "intervals", intervals(_hardest(groups, _MOST_INTERVALS), methods)
    yield "profile", profile(groups, methods)
    ratios: dict[str, list[Row]] = {method: [] for method in methods}
    for row in (row for group in groups.values() for row in group if row["status"] != "infeasible"):
        ratios[row["method"]].append(
            {"ratio": row["quality"], "ratio_at_most": row["quality_at_most"]}
        )
    yield "ratios", plot_ratios(ratios)
    shown = _hardest(groups, _MOST_PANELS)
    columns = min(3, len(shown))
    lines = math.ceil(len(shown) / columns)
    figure = Figure((1.5 + 4 * columns, 0.6 + 3 * lines), layout="constrained")
    for place, group in enumerate(shown.values(), 1):
        ax = bounds_over_time(group, methods, figure.add_subplot(lines, columns, place))
    _legend(figure, methods)
    yield "bounds", ax


def intervals(groups: dict[str, list[Row]], methods: list[str], ax: Any = None) -> Any:
    """[LB, UB] for each instance, as in Figure 3 of Capone et al. A lone dot is a proof."""
    ax = ax or new_axes(max(7, 2 + 0.16 * len(groups) * (len(methods) + 1)), 5)
    for place, group in enumerate(groups.values()):
        ax.axvspan(place - 0.5, place + 0.5, color="0.95" if place % 2 else "white", zorder=0)
        for row in group:
            series = methods.index(row["method"])
            x, colour = place + (series + 1) / (len(methods) + 1) - 0.5, line_style(series)["color"]
            lower = lower_bound_of(row)
            ax.plot([x, x], [lower, row["upper_bound"]], "-_", color=colour, lw=2.5, ms=9)
            ax.plot(x, lower, "o", color=colour)
    labels = [f"{literal(name, 24)} ({group[0]['links']})" for name, group in groups.items()]
    ax.set_xticks(range(len(groups)), labels, rotation=40, ha="right")
    ax.set(xlabel="instance (links)", ylabel="best solution (dot) to upper bound")
    ax.set_xlim(-0.5, len(groups) - 0.5)
    ax.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.grid(axis="y", color="0.88")
    _legend(ax.figure, methods, linestyle="-", marker="o")
    return ax


def bounds_over_time(group: list[Row], methods: list[str], ax: Any = None) -> Any:
    ax = ax or new_axes()
    for row in group:
        end = [row["seconds"], lower_bound_of(row), row["upper_bound"]]
        times, lower, upper = np.array([*row["trace"], end], float).T
        style = line_style(methods.index(row["method"]))
        for bound in (np.where(lower > 0, lower, np.nan), upper):
            ax.step(times, bound, where="post", **style)
        ax.plot([times[-1]] * 2, end[1:], "o", color=style["color"], ms=4)
    ax.set(xscale="log", xlabel="seconds", ylabel="lower and upper bound")
    ax.set_title(literal(group[0]["instance"]))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True))
    return ax


def profile(groups: dict[str, list[Row]], methods: list[str], ax: Any = None) -> Any:
    """The performance profile of Dolan and Moré (2002)."""
    ax = ax or new_axes()
    ratios: dict[str, list[float]] = {method: [] for method in methods}
    for group in groups.values():
        proofs = [row for row in group if row["status"] == "optimal"]
        for row in proofs:
            ratios[row["method"]].append(row["seconds"] / min(r["seconds"] for r in proofs))
    widest = 2 * max((ratio for own in ratios.values() for ratio in own), default=1)
    for series, own in enumerate(ratios.values()):
        shares = np.append(np.arange(len(own) + 1), len(own)) / len(groups)
        ax.step([1, *sorted(own), widest], shares, where="post", **line_style(series))
    ax.set(xscale="log", xlim=(0.9, widest), ylim=(-0.03, 1.03))
    ax.set(xlabel="time, as a multiple of the fastest proof", ylabel="share of instances proved")
    _legend(ax.figure, methods)
    return ax


def _hardest(groups: dict[str, list[Row]], count: int) -> dict[str, list[Row]]:
    """As many as a picture can hold, in their own order."""
    effort = {name: sum(row["seconds"] for row in group) for name, group in groups.items()}
    kept = set(sorted(effort, key=effort.__getitem__)[-count:])
    return {name: group for name, group in groups.items() if name in kept}


def _legend(figure: Any, methods: list[str], **style: Any) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], **(line_style(series) | style)) for series in range(len(methods))]
    labels = [literal(method) for method in methods]
    figure.legend(handles, labels, loc="outside upper center", ncols=4, frameon=False)
